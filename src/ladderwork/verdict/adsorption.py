"""The tests of an adsorption free energy."""

from typing import Protocol

import numpy as np

from ladderwork.biases.base import BiasedCampaign
from ladderwork.evidence.campaign import Evidence
from ladderwork.findings import Findings
from ladderwork.findings.advice import LONGER, NEW_CAMPAIGN, RUN_LONGER, UNKNOWN_GROWTH
from ladderwork.variables.coordination import Coordination
from ladderwork.verdict import reach
from ladderwork.verdict.agreement import judge_agreement
from ladderwork.verdict.length import is_short
from ladderwork.verdict.passages import Walks, judge_links
from ladderwork.verdict.precision import judge_error, judge_samples
from ladderwork.verdict.reference import judge_bulk
from ladderwork_analysis import adsorption as estimator
from ladderwork_analysis.pool import Estimate

_CORE = 0.9  # of the adsorbed probability, from the side away from bulk
_MOST_CUT = 0.2  # of a range's probability, beyond the bias on another variable: 0.2 kT
_RANGES = "the adsorbed and bulk ranges"


class Ranges(Protocol):
    @property
    def cv(self) -> str: ...
    @property
    def ranges(self) -> dict[str, tuple[float, float]]: ...


def judge_sampling(
    spec: Ranges,
    found: estimator.Adsorption,
    adsorbed: tuple[float, float],
    evidence: Evidence,
    findings: Findings,
) -> bool:
    """Whether both ranges were sampled in full and are linked, so that a number can be given.

    It raises the error in `found` to the least that the passages allow.
    """
    values, bulk = evidence.values(spec.cv), spec.ranges["bulk"]
    ranges = {"adsorbed": adsorbed, "bulk": bulk}
    inside = {key: (values >= low) & (values <= high) for key, (low, high) in ranges.items()}
    cuts = {
        f"the {key} range": reach.goes_on(evidence, members, [spec.cv], _MOST_CUT)
        for key, members in inside.items()
    }
    if any(cuts.values()):
        narrow = "put `restraints` where the bias ends, for the result of that part alone"
        reach.judge_reach(evidence, findings, _RANGES, cuts, narrow)
        return False
    for key in ranges:
        if key in found.unsampled:
            _report_unsampled(spec, key, ranges[key], evidence, findings)
        elif inside[key].any():
            count = evidence.pool.effective_samples(where=inside[key])
            judge_samples(f"the {key} range", count, findings)
    if found.unsampled:
        return False
    faults = {
        f"the {key} range": reach.unsampled_part(evidence, spec.cv, ends, inside[key], always=True)
        for key, ends in spec.ranges.items()
    }
    if "adsorbed" not in spec.ranges:
        faults["the adsorbed layer"] = reach.unsampled_near_contact(evidence, spec.cv, adsorbed[1])
    narrow = "give `adsorbed` and `bulk` within what was sampled"
    reach.judge_reach(evidence, findings, _RANGES, faults, narrow)
    walks, outward = Walks(evidence), np.sign(bulk[0] - adsorbed[0])
    along, near = walks.values[spec.cv], inside["adsorbed"]
    weights = evidence.pool.weights()[near]
    rim = np.quantile(outward * values[near], _CORE, weights=weights, method="inverted_cdf")
    link = walks.link(outward * along <= rim, (along >= bulk[0]) & (along <= bulk[1]))
    judge_links(findings, "the well and bulk", {"": link}, may_yet_pass=walks.may_yet_pass)
    name, kT = "adsorption_free_energy", 1 / evidence.campaign.reference.beta
    if not walks.are_windows:
        value, error = found.estimates[name]
        found.estimates[name] = Estimate(value, np.maximum(error, kT * link.least_error))
    return link.exists and not any(faults.values())


def advise_on_shell(campaign: BiasedCampaign, findings: Findings) -> None:
    """An ion that seldom passes is probably held by its water, which a height does not move."""
    bias = campaign.bias
    drives_shell = bias and any(
        isinstance(cv, Coordination) and bias.span(name) for name, cv in campaign.cvs.items()
    )
    is_stuck = any(test.rejects and not test.passed for test in findings.tests)
    if campaign.system.ion and is_stuck and not drives_shell:
        findings.warn(
            "An ion sheds water as it binds, and a bias on its place does not hasten that. If a "
            "longer run brings few passages, bias its `coordination` too, under OPES, "
            f"{NEW_CAMPAIGN}: see `ladderwork help opes`."
        )


def _report_unsampled(
    spec: Ranges,
    key: str,
    ends: tuple[float, float],
    evidence: Evidence,
    findings: Findings,
) -> None:
    values, bias = evidence.values(spec.cv)[evidence.pool.holds], evidence.campaign.bias
    visits = np.count_nonzero((values >= ends[0]) & (values <= ends[1]))
    span = bias.span(spec.cv) if bias else None
    if span is None:
        advice = f"Add an `awus` bias on `{spec.cv}` over both ranges, {NEW_CAMPAIGN}."
        if visits or is_short(evidence):
            advice += f" Or, since it may only be rare, {LONGER}"
    elif evidence.pool.left_out and not is_short(evidence):
        advice = f"Close the gap between the windows, {NEW_CAMPAIGN}."
    elif ends[0] < span[0] or ends[1] > span[1]:
        advice = (
            f"Keep `{key}` within `bias.range`, {span[0]:g} to {span[1]:g} nm, or widen that "
            f"{NEW_CAMPAIGN}."
        )
    else:
        advice = (
            f"{RUN_LONGER} If it stays out of reach, use a stronger bias (for OPES, a higher "
            f"`barrier`) {NEW_CAMPAIGN}."
        )
    findings.test(
        f"Sampling of the {key} range",
        False,
        f"the {key} range"
        + f", {ends[0]:.3g} to {ends[1]:.3g} nm," * bool(np.isfinite(ends[0]))
        + " was not sampled"
        + (f" throughout, and often enough for an error ({visits} samples)" if visits else "")
        + f", so no adsorption free energy is given; {spec.cv} stayed between "
        f"{values.min():.2f} and {values.max():.2f} nm",
        "repeated visits",
        advice,
        longer=UNKNOWN_GROWTH,
        rejects=True,
    )


def judge_results(
    found: estimator.Adsorption, evidence: Evidence, findings: Findings, target: np.ndarray | None
) -> None:
    if not found.has_well:
        findings.warn(
            "The PMF has no well within the adsorbed range: it is as low at an end as anywhere "
            "inside, so `well_depth` and `well_position` are not given."
        )
    elif missing := [name for name, each in found.estimates.items() if np.isnan(each.value)]:
        findings.warn(f"There are too few samples for {', '.join(missing)}. {RUN_LONGER}")
    name, what = "adsorption_free_energy", "the adsorption free energy"
    judge_agreement(
        evidence.pool, findings, what, lambda w: np.asarray(found.statistic(w))[0], target=target
    )
    kT = 1 / evidence.campaign.reference.beta
    judge_error(findings, what, {name: found.estimates[name].error}, kT)
    judge_bulk(found, findings)
