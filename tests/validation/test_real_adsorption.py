"""Adsorption of real solutes, against other seeds, GROMACS's AWH and published wells."""

import numpy as np
import pytest

from ladderwork.systems.molecules.offxml import FILE
from tests.conftest import ROOT
from tests.shared.campaigns import shipped
from tests.validation.real_runs import (
    NAME,
    PUBLISHED,
    by_gromacs,
    needs_gromacs,
    on_graphene,
    pooled,
    seeded,
)

GOLD = {
    "recipe": "adsorption",
    "system": {
        "side_chain": "Ser",
        "surface": {"kind": "metal", "element": "Au", "size": ["1.7 nm", "1.9 nm"], "layers": 3},
    },
    "dynamics": {"cutoff": "0.8 nm"},
    "ensemble": "nvpt",
    "equilibration": {"length": "20 ps"},
    "volumes": {"length": "60 ps", "check_length": "10 ps"},
    "production": {"length": "10 ns", "until": {NAME: "1.5 kJ/mol"}},
    "analysis": {"adsorption": {"adsorbed": ["0.23 nm", "0.45 nm"]}},
}
SODIUM = shipped(ROOT / "config" / "examples" / "sodium_on_monolayer.yaml", "sodium")
SHELL = {"kind": "coordination", "radius": "0.31 nm", "width": "0.025 nm"}
SODIUM_AND_SHELL = {
    "system": SODIUM["system"],
    "dynamics": {"cutoff": "0.8 nm", "friction": "0.2 /ps"},
    "equilibration": {"length": "20 ps"},
    "ladder": {"kind": "none", "temperature": "310 K"},
    "ensemble": "nvt",
    "cvs": SODIUM["cvs"] | {"shell": SHELL, "site": {"kind": "distance", "to": "site"}},
    "bias": {
        "kind": "opes",
        "cvs": ["ssd", "shell"],
        "range": [["0.14 nm", "0.94 nm"], [0, 7]],
        "barrier": "40 kJ/mol",
        "walkers": 2,
    },
    "production": {"length": "11 ns", "exchange_every": "2 ps", "frame_every": "20 ps"},
    "analysis": SODIUM["analysis"],
}


@needs_gromacs
def test_the_demo_over_five_seeds(workdir, cores):
    demo = shipped(ROOT / "config" / "config.yaml", "demo")
    resolved, summaries = seeded(workdir, "demo", demo, range(1, 6), cores)
    ours, theirs = pooled(summaries), by_gromacs(workdir, resolved, 1200, range(1, 5))
    assert abs(ours[0] - theirs[0]) < 2 * np.hypot(ours[1], theirs[1])


@pytest.mark.parametrize("residue", PUBLISHED)
def test_side_chains_on_graphene(workroot, campaigns, cores, residue):
    summary = on_graphene(workroot, campaigns, residue, cores, side_chain=residue)
    well, (published, allowed) = summary["results"]["well_depth"], PUBLISHED[residue]
    assert summary["verdict"] == "converged"
    assert abs(well["value"] - published) < allowed + 2 * well["error"]


@needs_gromacs
def test_sodium_over_the_monolayer(workdir, cores):
    short = seeded(workdir / "short", "sodium", SODIUM, range(1, 6), cores)[1]
    resolved, summaries = seeded(workdir, "sodium", SODIUM_AND_SHELL, range(1, 4), cores)
    ours, theirs = pooled(summaries), by_gromacs(workdir, resolved, 6000, range(1, 4))
    assert abs(ours[0] - theirs[0]) < 2 * np.hypot(ours[1], theirs[1])
    for result in (summary["results"][NAME] for summary in short):
        assert result["error"] is None or abs(result["value"] - ours[0]) < 3 * result["error"]


@needs_gromacs
def test_methanol_on_gold(workdir, cores):
    """The published well, about −9 kJ/mol at 0.26 nm under CHARMM, is shown and not required."""
    resolved, summaries = seeded(workdir, "gold", GOLD, range(1, 3), cores)
    for results in (summary["results"] for summary in summaries):
        print(f"\nwell {results['well_depth']} at {results['well_position']}; published −9 at 0.26")
    ours, theirs = pooled(summaries), by_gromacs(workdir, resolved, 4000, range(1, 3))
    assert abs(ours[0] - theirs[0]) < 2 * np.hypot(ours[1], theirs[1])


def test_toluene_from_smiles_beside_its_side_chain_twin(workroot, campaigns, data, cores):
    """Their force fields differ, so they may differ as much as either does from GAFF.

    This one runs in windows and its twin under OPES, so each also checks the other's method.
    """
    windows = {"bias": {"kind": "umbrella"}, "production": {"until": {NAME: "2.5 kJ/mol"}}}
    sage = {"smiles": "Cc1ccccc1", "molecule_forcefield": str(data / "openff" / FILE)}
    summaries = [
        on_graphene(workroot, campaigns, "Phe", cores, side_chain="Phe"),
        on_graphene(workroot, campaigns, "sage", cores, windows, side_chain=None, **sage),
    ]
    assert {summary["verdict"] for summary in summaries} == {"converged"}
    wells = [summary["results"]["well_depth"] for summary in summaries]
    error = np.hypot(*(well["error"] for well in wells))
    assert abs(wells[0]["value"] - wells[1]["value"]) < PUBLISHED["Phe"][1] + 2 * error
