"""What ±1 kJ/mol costs on the demo's system: by the recipe, the paper's protocol and AWH."""

import json
import time

import numpy as np

from tests.conftest import ROOT
from tests.shared.campaigns import finish, shipped, write_config
from tests.validation.gromacs_awh import read_awh
from tests.validation.real_runs import NAME, by_gromacs, needs_gromacs

DEMO = shipped(ROOT / "config" / "config.yaml", "demo")
SHARED = {
    "system": DEMO["system"],
    "production": {"length": "10 ns", "until": {NAME: "1 kJ/mol"}, "exchange_every": "1 ps"},
    "analysis": DEMO["analysis"],
}
PROTOCOLS = {
    "recipe": SHARED
    | {
        "recipe": "adsorption",
        "dynamics": {"cutoff": "0.8 nm"},
        "ladder": {"temperature": "320 K"},
    },
    # Its windows, rounds and span of temperatures, but with the demo's faster dynamics.
    "paper": SHARED
    | {
        "dynamics": DEMO["dynamics"],
        "ladder": {"kind": "temperature", "lowest": "320 K", "highest": "413 K", "replicas": 5},
        "ensemble": "nvt",
        "cvs": DEMO["cvs"],
        "bias": {
            "kind": "awus",
            "protocol": "published",
            "cv": "ssd",
            "range": DEMO["bias"]["range"],
            "spacing": "1.03 A",
            "spring": "1 kcal/mol/A^2",
            "round_length": "200 ps",
            "fit": "dlvo",
            "max_rounds": 3,
        },
    },
}


def timed(workdir, name, seed):
    """Its result, and the core-minutes of all stages, summed over every try."""
    (resolved,) = write_config(workdir / f"{name}{seed}", {name: PROTOCOLS[name]}, seed=seed)
    ledger, began = workdir / f"{name}{seed}" / "minutes.json", time.process_time()
    minutes = json.loads(ledger.read_text()) if ledger.exists() else 0
    if not (resolved.folder / "summary.json").exists():
        try:
            finish(resolved, cores=1)  # in this process, whose clock then sees all of it
        finally:
            minutes += (time.process_time() - began) / 60
            ledger.write_text(json.dumps(minutes))
    summary = json.loads((resolved.folder / "summary.json").read_text())
    result = summary["results"][NAME]
    print(f"\n{name} {seed}: {summary['verdict']}, {result}, {minutes:.1f} core-minutes", end="")
    assert summary["verdict"] == "converged"
    return resolved, result["value"], result["error"]


@needs_gromacs
def test_core_hours_to_one_kilojoule(workdir):
    """The costs are shown and not required. All three must agree."""
    found = [timed(workdir, "recipe", seed) for seed in (1, 2)] + [timed(workdir, "paper", 1)]
    seeds = range(1, 5)
    mean, error = by_gromacs(workdir, found[0][0], 1200, seeds)
    minutes = np.mean([read_awh(workdir / f"awh{seed}").cpu_seconds[-1] for seed in seeds]) / 60
    print(f"\nAWH: {len(seeds) * minutes * error**2:.1f} core-minutes, scaled to ±1 kJ/mol")
    for _, value, own_error in found:
        assert abs(value - mean) < 3 * np.hypot(own_error, error)
