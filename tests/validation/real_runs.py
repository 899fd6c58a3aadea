"""Adsorption runs of real solutes: over seeds, on graphene, and by GROMACS's AWH."""

import shutil

import numpy as np
import pytest
from scipy.stats import chi2

from ladderwork.config.load import load
from ladderwork.evidence.campaign import Evidence
from tests.shared.campaigns import finish, write_config
from tests.validation.gromacs_awh import read_awh, run_awh

NAME = "adsorption_free_energy"
# Saeedimasine, Brandt and Lyubartsev, doi:10.1021/acs.jpcb.0c08622, under GAFF and with no errors:
# the well in kJ/mol, and what the other force field may change it by.
PUBLISHED = {"Ala": (-6.51, 1), "Ser": (-8.14, 1), "Phe": (-23.02, 2)}
needs_gromacs = pytest.mark.skipif(not shutil.which("gmx"), reason="GROMACS is not installed")


def seeded(workdir, name, campaign, seeds, cores):
    """The last seed's campaign, and each one's summary."""
    runs = [write_config(workdir / f"s{seed}", {name: campaign}, seed=seed)[0] for seed in seeds]
    summaries = [finish(resolved, cores) for resolved in runs]
    for seed, summary in zip(seeds, summaries, strict=True):
        print(f"\nseed {seed}: {summary['verdict']}, {summary['results'][NAME]}", end="")
    return runs[-1], summaries


def pooled(summaries):
    """The mean and its error, of converged runs whose spread fits their errors."""
    assert {summary["verdict"] for summary in summaries} == {"converged"}
    values, errors = np.array(
        [[s["results"][NAME][k] for k in ("value", "error")] for s in summaries]
    ).T
    misfit = (((values - np.average(values, weights=errors**-2)) / errors) ** 2).sum()
    assert 0.005 < chi2.sf(misfit, len(values) - 1) < 0.995
    return values.mean(), np.linalg.norm(errors) / len(errors)


def by_gromacs(workdir, resolved, length, seeds):
    """The mean of AWH's runs in the reference rung's cell, and its error from their spread."""
    campaign, evidence, found = resolved.campaign, Evidence(resolved), []
    boxes, ranges = evidence.production.header.boxes, campaign.analysis.adsorption.ranges
    low, high = campaign.bias.span(campaign.analysis.adsorption.cv)
    # AWH narrows its updates only once it has covered its range, so that may not enter the wall.
    span = max(low, ranges["adsorbed"][0]), high
    for seed in seeds:
        run_awh(
            resolved.folder,
            workdir / f"awh{seed}",
            span=span,
            temperature=campaign.reference.temperature,
            length=length,
            seed=seed,
            box=boxes[evidence.reference] if boxes else None,  # NVT keeps the built cell
            friction=campaign.dynamics.friction,
        )
        assert "out of the initial stage" in (workdir / f"awh{seed}" / "md.log").read_text()
        profiles = read_awh(workdir / f"awh{seed}")
        found.append(profiles.adsorption_free_energy(ranges["adsorbed"], ranges["bulk"])[-1])
        print(f"\nAWH {seed}: {found[-1]:.2f} after {profiles.cpu_seconds[-1]:.0f} s", end="")
    return np.mean(found), np.std(found, ddof=1) / np.sqrt(len(found))


def on_graphene(workroot, campaigns, name, cores, keys=None, **solute):
    """The summary of toluene.yaml with another `solute` and further `keys`. Checks share runs."""
    overrides = {
        "results": str(workroot / "on_graphene" / name),
        "seed": 1,
        "campaigns": {"toluene": {"system": solute, **(keys or {})}},
    }
    (resolved,) = load(campaigns / "toluene.yaml", overrides=overrides)
    summary = finish(resolved, cores)
    found = [summary["results"][key] for key in (NAME, "well_depth", "well_position")]
    print(f"\n{name}: {summary['verdict']}, {summary['performance']}", *found, sep="\n")
    return summary
