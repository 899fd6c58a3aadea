"""Windows that remember their start, on a well with a lagging hidden coordinate."""

from itertools import pairwise

import numpy as np
import pytest

from ladderwork.analyses.adsorption.results import target_within
from ladderwork.evidence.campaign import Evidence
from ladderwork.stages.analyse import judge
from ladderwork.store.run import SAMPLES
from ladderwork_analysis.adsorption import adsorption
from tests.shared.campaigns import sample, write_config
from tests.shared.lagging import ADSORBED, BULK, exact, lagging_campaign
from tests.shared.undrawn import Undrawn
from tests.shared.wells import KT

NAME = "adsorption_free_energy"


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    monkeypatch.setattr("ladderwork_analysis.plots.awus.draw_round", lambda *_: None)


def sampled(folder, length, **bias):
    campaign = lagging_campaign(folder, length, **bias)
    return Evidence(sample(write_config(folder, {"well": campaign})[0]))


def pooled(evidence):
    """The analysis's estimate, whatever the verdict makes of it."""
    values = evidence.values("ssd")
    target = target_within(evidence, values, (*ADSORBED, *BULK))
    return adsorption(evidence.pool, values, ADSORBED, BULK, KT, target=target).estimates[NAME]


def judged(evidence):
    findings = Undrawn(evidence.resolved.folder / "again")
    judge(evidence, findings)
    return findings


def assert_removes_what_was_felt(evidence):
    """But for a constant under each revision of the bias."""
    run, starts = evidence.production, [*evidence.course.spells[-1].tables(np.inf), None]
    for start, stop in pairwise(starts):
        rows = np.arange(run.iterations)[start:stop]
        (removed,) = evidence.bias.felt(run, [0], rows, {"ssd": run.values("ssd")[rows, 0]})
        assert np.ptp(removed - run.samples["bias"][rows, 0]) < 1e-9


def test_the_published_protocol_is_wrong_by_many_errors(tmp_path):
    evidence = sampled(tmp_path, 300, protocol="published")
    value, error = pooled(evidence)
    assert evidence.rounds[-1].is_flat(evidence.campaign.bias)
    assert value < exact() - 6 * error


def test_walkers_correct_the_windows(tmp_path):
    evidence = sampled(tmp_path, 1800, max_rounds=8)
    first, last = evidence.rounds[0], evidence.rounds[-1]
    assert first.lag > 5 * KT
    assert last.is_flat(evidence.campaign.bias) and last.walk.round_trips
    assert [part.label for part in evidence.parts] == ["production"]
    assert evidence.first < evidence.course.spells[-1].revisions[0][0]
    assert_removes_what_was_felt(evidence)
    value, error = pooled(evidence)
    assert abs(value - exact()) < 3 * error < 2 * KT


def test_running_longer_repairs_a_bias_that_keeps_the_walkers_out_of_the_well(tmp_path):
    poor = {"max_rounds": 1, "first_boost": 2.5}
    short = sampled(tmp_path, 150, **poor)
    assert len(short.course.spells) > 1 and short.crossings < short.campaign.bias.least_crossings
    findings = judged(short)
    assert findings.verdict == "unconverged" and findings.results[NAME].error is None
    stored = (short.production.folder / SAMPLES).read_bytes()

    evidence = sampled(tmp_path, 1800, **poor)
    assert (evidence.production.folder / SAMPLES).read_bytes().startswith(stored)
    assert evidence.first >= evidence.course.spells[-1].start > 0
    assert [part.label for part in evidence.parts] == ["production"]
    assert_removes_what_was_felt(evidence)
    value, error = pooled(evidence)
    assert abs(value - exact()) < 3 * error < 2 * KT


def test_the_gap_between_umbrella_windows_from_the_two_ends_enters_the_error(tmp_path):
    found = {}
    for starts in ("equilibrated", "ends"):
        campaign = lagging_campaign(tmp_path / starts, 4, kind="umbrella", starts=starts)
        campaign["production"]["exchange_every"] = "0.04 ps"
        campaign["equilibration"]["length"] = "20 ps"
        (resolved,) = write_config(tmp_path / starts, {"well": campaign})
        found[starts] = pooled(Evidence(sample(resolved)))
    assert found["equilibrated"].value < exact() - 3 * found["equilibrated"].error
    assert abs(found["ends"].value - exact()) < 2 * found["ends"].error
