"""`repeats`: independent runs, pooled."""

import json

import numpy as np
import pandas as pd
import pytest

from ladderwork.analyses.findings import Findings
from ladderwork.analyses.repeats import report_repeats
from ladderwork.store.run import read_events
from ladderwork_analysis.repeats import pool_repeats
from tests.analyses.wells import exact_free_energy, well_campaign
from tests.campaigns import finish, write_config

NAME = "adsorption_free_energy"


def test_a_second_repeat_keeps_the_first_and_pools_with_it(tmp_path):
    campaign = well_campaign(tmp_path, 5, 500)
    campaign["analysis"]["pmf"] = {"cvs": ["ssd"], "bins": [8], "range": [["0.3 nm", "0.9 nm"]]}
    (single,) = write_config(tmp_path, {"well": campaign})
    alone = finish(single)
    pmf = pd.read_csv(single.folder / "tables" / "pmf_ssd.csv")

    summary = finish(write_config(tmp_path, {"well": campaign | {"repeats": 2}})[0])
    assert len(read_events(single.run_folder("production"))) == 1
    folder = single.folder / "repeats" / "2"
    first, second = (
        s["results"][NAME] for s in (alone, json.loads((folder / "summary.json").read_text()))
    )
    pooled = summary["results"][NAME]
    assert first["value"] != second["value"]
    assert pooled["value"] == pytest.approx((first["value"] + second["value"]) / 2)
    assert pooled["error"] == pytest.approx(np.hypot(first["error"], second["error"]) / 2)
    assert pooled["value"] == pytest.approx(exact_free_energy(5), abs=3 * pooled["error"])
    assert summary["performance"]["simulated_ns"] == 2 * alone["performance"]["simulated_ns"]
    mean = (pmf.free_energy + pd.read_csv(folder / "tables" / "pmf_ssd.csv").free_energy) / 2
    table = pd.read_csv(single.folder / "tables" / "pmf_ssd.csv")
    assert table.free_energy.to_numpy() == pytest.approx(mean - mean.min(), abs=1e-6)
    assert (single.folder / "figures" / "repeats.png").exists()


def pooled_with(folder, value, verdict="converged"):
    (resolved,) = write_config(folder, {"well": well_campaign(folder, 5, 10)})
    findings = Findings(folder)
    findings.test("Own", True, "", "", "")
    findings.result("x", 1.0, 0.1, "kJ/mol")
    other = {"verdict": verdict, "results": {"x": {"value": value, "error": value and 0.1}}}
    report_repeats(resolved.campaign, {folder / "2": other}, findings)
    return findings


def test_repeats_that_disagree_fail_and_take_their_error_from_the_spread(tmp_path):
    findings = pooled_with(tmp_path, 3.0)
    assert [test.name for test in findings.tests if not test.passed] == ["Spread of the repeats"]
    assert (findings.results["x"].value, findings.results["x"].error) == pytest.approx((2, 1))


def test_a_repeat_without_a_value_leaves_no_mean(tmp_path):
    findings = pooled_with(tmp_path, None, "unconverged")
    assert findings.results["x"].value is None and findings.verdict == "unconverged"


def test_honest_errors_fail_the_spread_test_at_its_stated_rate():
    trials = 20_000
    values = np.random.default_rng(1).normal(size=(4, trials))
    failed = (pool_repeats(values, np.ones_like(values)).chance < 0.05).mean()
    assert failed == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / trials))
