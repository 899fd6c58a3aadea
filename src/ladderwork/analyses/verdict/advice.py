"""What to do about failed tests: one length that serves them all, or why no length will."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from ladderwork.analyses.findings import Criterion, Findings
from ladderwork.errors import InputError

if TYPE_CHECKING:
    from ladderwork.config.campaign import Campaign
    from ladderwork.stages.pool import Evidence

LONGER = "raise `production.length`, which extends the finished run."
RUN_LONGER = LONGER[0].upper() + LONGER[1:]
NOT_LONGER = "A longer run will not help."
NEW_CAMPAIGN = "in a campaign with a new name"
UNKNOWN_GROWTH = 4.0  # where nothing has yet happened to count

_LEAST_GROWTH, _MOST_GROWTH = 2.0, 1000.0
_MARGIN = 1.5  # for the noise in a count


def growth(measured: float, required: float) -> float:
    """How many times as long a run must be for a count that grows with its length."""
    return _MARGIN * required / measured if measured > 0 else UNKNOWN_GROWTH


def length_helps(test: Criterion) -> bool:
    return LONGER[1:] in test.advice


def advise(evidence: "Evidence", findings: Findings) -> None:
    """Put a figure into every piece of advice to run longer."""
    failed = [test for test in findings.tests if not test.passed and test.judged]
    factor = max([_LEAST_GROWTH, *(test.longer for test in failed if length_helps(test))])
    sentence = _how_long(evidence, min(factor, _MOST_GROWTH))
    if stuck := [test.name for test in failed if test.rejects and not length_helps(test)]:
        sentence = f"first follow the advice under “{stuck[0]}”: length alone is no cure."

    def specific(text: str) -> str:
        return text.replace(LONGER, sentence).replace(
            RUN_LONGER, sentence[0].upper() + sentence[1:]
        )

    findings.tests[:] = [replace(test, advice=specific(test.advice)) for test in findings.tests]
    findings.warnings[:] = map(specific, findings.warnings)


def _how_long(evidence: "Evidence", factor: float) -> str:
    campaign, run = evidence.campaign, evidence.production
    done = run.iterations * run.interval
    digit = 10.0 ** (math.floor(math.log10(factor * done)) - 1)
    rounded = math.ceil(factor * done / digit - 1e-9) * digit
    length = math.ceil(rounded / run.interval - 1e-9) * run.interval
    shown = f"{length / 1000:.12g} ns" if length >= 1000 else f"{length:.12g} ps"
    times = f"{length / done:.2g}" if length < 10 * done else f"{length / done:.0f}"
    if length <= campaign.production.length:
        return f"let production go on: it needs about {shown}, {times} times what has run."
    return (
        f"raise `production.length` to `{shown}`, {times} times what has run, which extends the "
        f"finished run.{_other_edits(campaign, length)}"
    )


def _other_edits(campaign: "Campaign", length: float) -> str:
    """Analyses that cut the run into pieces refuse too many of them."""
    production = campaign.production.model_copy(update={"length": length})
    longer, edits = campaign.model_copy(update={"production": production}), ""
    for key, analysis in campaign.analysis.requested():
        try:
            analysis.check(longer)
        except InputError as error:
            edits += f" For `{error.within(key).key}`, {error.fix}."
    return edits
