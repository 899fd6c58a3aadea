"""The adsorbed layer as found from the PMF, what experiments compare with, and pymbar's check."""

import subprocess
import sys

import numpy as np
import pytest

from ladderwork.evidence.campaign import Evidence
from ladderwork.verdict.second_opinion import ENERGY, judge_pymbar
from tests.shared.campaigns import sample
from tests.shared.lines import (
    DISTANCE,
    assert_right,
    boltzmann_integral,
    judged,
    line_campaign,
    loaded,
    nm,
    verdict_on,
)
from tests.shared.undrawn import Undrawn
from tests.shared.wells import KT

WELL = "24*((0.3/{0})^12-(0.3/{0})^6)*step(0.9-{0})+2000*max(0, {0}-1.4)^2"
HILLS = {"kind": "metadynamics", "cvs": ["s"], "widths": nm(0.05), "range": [nm(0.2, 1.6)]}


def potential(s):
    return 24 * ((0.3 / s) ** 12 - (0.3 / s) ** 6) * (s < 0.9)


@pytest.fixture(scope="module", params=[None, HILLS | {"bias_factor": 5, "walkers": 2}])
def run(request, tmp_path_factory):
    """A single state, and walkers under a bias that changes."""
    folder = tmp_path_factory.mktemp("standard")
    analysis = {"adsorption": {"cv": "s", "bulk": nm(1.0, 1.4), "layer_thickness": "0.8 nm"}}
    length = 600 if request.param else 2000
    campaign = line_campaign(folder, WELL.format("s"), 0.35, length, analysis=analysis)
    resolved = sample(loaded(folder, campaign | {"bias": request.param}))
    return resolved, judged(resolved)


def test_the_layer_the_excess_and_the_standard_free_energy_are_exact(run):
    results = run[1].results
    assert run[1].verdict == "converged", run[1].warnings
    start, end = (results[f"adsorbed_{name}"].value for name in ("from", "to"))
    assert (start, end) == pytest.approx((0.295, 0.595), abs=0.01)
    mean = boltzmann_integral(potential, start, end) / (end - start)
    assert_right(results["adsorption_free_energy"], -KT * np.log(mean))
    excess = boltzmann_integral(potential, 0.1, 1.0) - 1.0
    assert_right(results["surface_excess"], excess)
    assert results["surface_excess"].unit == "nm"
    assert_right(results["standard_adsorption_free_energy"], -KT * np.log(1 + excess / 0.8))


def test_pymbar_stands_beside_the_result(run):
    ours, theirs = run[1].results["adsorption_free_energy"], run[1].pymbar["adsorption_free_energy"]
    assert (theirs["our_value"], theirs["our_error"]) == (ours.value, ours.error)
    assert theirs["value"] != ours.value
    assert theirs["value"] == pytest.approx(ours.value, abs=3 * theirs["error"])
    assert 0.5 < theirs["error"] / ours.error < 3


def test_a_wrong_solution_disagrees_with_pymbar(run, tmp_path):
    evidence, findings = Evidence(run[0]), Undrawn(tmp_path)
    evidence.pool._solution.log_mixture[:] += 2 * evidence.target()
    judge_pymbar(evidence, findings)
    assert findings.verdict == "unconverged" and ENERGY in findings.warnings[0]


def test_the_binding_free_energy_at_one_molar_is_exact(tmp_path):
    analysis = {"adsorption": {"cv": "r", "adsorbed": nm(0.25, 0.6), "bulk": nm(1.0, 1.4)}}
    energy = f"2*({WELL.format('r')}); r=sqrt(x^2+y^2+z^2)"
    campaign = line_campaign(tmp_path, energy, 0.35, 4000, cvs={"r": DISTANCE}, analysis=analysis)
    volume = boltzmann_integral(
        lambda r: 2 * potential(r) - KT * np.log(4 * np.pi * r**2), 0.25, 0.6
    )
    results = verdict_on(tmp_path, campaign).results
    assert_right(results["binding_free_energy"], -KT * np.log(volume * 0.602214))
    assert "surface_excess" not in results
    assert [name for name, each in results.items() if each.headline] == ["binding_free_energy"]


def test_pymbar_loads_only_when_needed_and_says_nothing():
    script = """
import sys, numpy as np, ladderwork.stages.analyse
from ladderwork_analysis.pool import Pool, Series
from ladderwork_analysis.second_opinion import SecondOpinion
assert "pymbar" not in sys.modules
x = np.random.default_rng(0).normal(size=100_000)
series = Series(lambda part: 0 * x[None, part], np.zeros(len(x), int), np.arange(len(x)), 0 * x)
opinion = SecondOpinion(Pool([series], 1))
mean, error = opinion.mean(0 * x, x)
assert opinion.samples == 20_000 and abs(error * 20_000**0.5 - 1) < 0.02 and abs(mean) < 3 * error
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
