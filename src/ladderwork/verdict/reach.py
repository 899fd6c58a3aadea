"""A range must be sampled in full: not past windows or walls, behind a barrier or in the slab.

What the config or the built system shows is refused before any dynamics. The rest gets no number.
"""

from collections.abc import Container, Mapping

import numpy as np

from ladderwork.biases.base import BiasedCampaign
from ladderwork.errors import InputError
from ladderwork.evidence.campaign import Evidence, beyond_gap
from ladderwork.findings import Findings
from ladderwork.findings.advice import NEW_CAMPAIGN, NOT_LONGER, RUN_LONGER, UNKNOWN_GROWTH
from ladderwork.sampling.potentials import wrap
from ladderwork.systems.built import Built
from ladderwork.variables.distance import Distance
from ladderwork.variables.height import Height
from ladderwork.variables.separation import Separation
from ladderwork.variables.slab import CONTACT, centre_as_built, water_end
from ladderwork.verdict.passages import Walks

Range = tuple[float, float]

WIDEST_UNSEEN = 0.12  # nm, too narrow for a barrier and a well behind it
_WIDEST_ARC = 90.0  # degrees
_OVERSHOOT = 0.1  # of the bias's range
_MOST_MISSING = 0.03  # of a range's probability
_MOST_BEYOND = 0.05  # of a basin's probability
_POINTS = 721
_FRINGE_SAMPLES = 20
PAST_BIAS = "it goes on past the windows or walls of the bias"


def _span(campaign: BiasedCampaign, cv: str) -> Range | None:
    return campaign.bias.span(cv) if campaign.bias else None


def _beyond(values: np.ndarray, span: Range, periodic: bool) -> np.ndarray:
    """How far each value lies outside `span`."""
    offset = values - sum(span) / 2
    offset = (offset + 180) % 360 - 180 if periodic else offset
    return (np.abs(offset) - (span[1] - span[0]) / 2).clip(min=0)


def _slack(campaign: BiasedCampaign, cv: str, span: Range) -> float:
    least = WIDEST_UNSEEN if isinstance(campaign.cvs[cv], Separation) else 0.0
    return max(least, _OVERSHOOT * (span[1] - span[0]))


def _open_points(
    campaign: BiasedCampaign,
    cv: str,
    ends: Range,
    built: "Built | None",
    *,
    restrained: bool = True,
) -> np.ndarray:
    """Even points of a range, without those that the variable cannot take or a restraint bars."""
    walls = [each.walls(campaign.cvs) for each in campaign.restraints if each.cv == cv] * restrained
    variable, (low, high) = campaign.cvs[cv], ends
    if variable.periodic:
        high = low + (360 if high - low >= 360 else (high - low) % 360 or 360)
    else:
        least, most = variable.limits(built) if built else (0.0, np.inf)
        if isinstance(variable, Separation):
            least = variable.contact
        if built and (end := _water_end(campaign, cv, built)):
            most = min(most, end)
        low = max(low, least, *(each.lower for each in walls if each.lower is not None))
        high = min(high, most, *(each.upper for each in walls if each.upper is not None))
    points = np.linspace(low, high, _POINTS if low < high else 0)
    for each in walls if variable.periodic else ():
        points = points[each(points) == 0]
    return points


def _water_end(campaign: BiasedCampaign, cv: str, built: Built) -> float | None:
    variable = campaign.cvs[cv]
    if not isinstance(variable, Height | Distance):
        return None
    group, origin = variable.ends(built)
    return None if water_end(built, group) is not None else water_end(built, origin)


def free_end(evidence: Evidence, cv: str) -> float:
    """How far out the samples show the PMF of one face, with no wall of ours in the way."""
    campaign, span = evidence.campaign, _span(evidence.campaign, cv)
    sampled = float(np.quantile(evidence.values(cv)[evidence.pool.holds], 0.99))
    ends = [_open_points(campaign, cv, (0, sampled), evidence.built).max(initial=0)]
    ends += [span[1]] if span and campaign.bias and campaign.bias.confines else []
    ends += [(water + CONTACT) / 2] if (water := _water_end(campaign, cv, evidence.built)) else []
    return float(min(ends))


def check_within_bias(
    campaign: BiasedCampaign, cv: str, ends: Range, key: str, built: "Built | None" = None
) -> None:
    """Refuse a range that reaches well past the windows or walls of the bias."""
    span, variable = _span(campaign, cv), campaign.cvs[cv]
    # The limits of a count or a fraction are known only once the system is built.
    if not (span and campaign.bias and campaign.bias.confines and (built or variable.unit)):
        return
    beyond = _beyond(_open_points(campaign, cv, ends, built), span, variable.periodic)
    if beyond.max(initial=0) > _slack(campaign, cv, span):
        raise InputError(
            key,
            "reaches beyond the windows or walls of the bias, where nothing will be sampled",
            f"keep it within `bias.range`, {_shown(span, variable.unit)}, or widen that "
            f"({NEW_CAMPAIGN}, if this one has run)",
        )


def check_unrestrained(campaign: BiasedCampaign, cv: str, ends: Range, key: str) -> None:
    """Refuse a range whose mean density a restraint's wall would lower."""
    for number, restraint in enumerate(campaign.restraints):
        if (
            restraint.cv == cv
            and (walls := restraint.walls(campaign.cvs))(np.array(ends)).max() > 1e-6
        ):
            inside = np.clip(ends, walls.lower, walls.upper)
            raise InputError(
                key,
                f"reaches past the wall of `restraints.{number}`, which is part of the PMF there",
                f"keep it within {_shown(tuple(inside), 'nm')}"
                if inside[0] < inside[1]
                else "move it inside the wall",
            )


def check_in_water(campaign: BiasedCampaign, built: Built, cv: str, ends: Range, key: str) -> None:
    """Refuse a range that reaches into a cap, or into the slab's periodic image."""
    if (end := _water_end(campaign, cv, built)) is not None and ends[1] > end:
        raise _past_water(key, ends[1], end)


def check_reaches_contact(campaign: BiasedCampaign, built: Built, cv: str, key: str) -> None:
    """Refuse to look for the adsorbed layer from windows that stop short of the surface."""
    span, contact = _span(campaign, cv), nearest_approach(campaign, cv, built)
    if span and campaign.bias and campaign.bias.confines and span[0] > contact + WIDEST_UNSEEN:
        raise InputError(
            key,
            f"cannot be found, since the bias stops at {span[0]:g} nm, short of contact",
            f"give it, or start `bias.range` below {contact:.2f} nm ({NEW_CAMPAIGN}, if this one "
            "has run)",
        )


def check_bias_in_water(campaign: BiasedCampaign, built: Built) -> None:
    """Windows may press against the far face, but not lie within it."""
    for cv in campaign.cvs if campaign.bias and campaign.bias.confines else ():
        span = _span(campaign, cv)
        if span and (end := _water_end(campaign, cv, built)) and span[1] > end + CONTACT:
            raise _past_water("bias.range", span[1], end)


def _past_water(key: str, reach: float, end: float) -> InputError:
    return InputError(
        key,
        f"reaches {reach:g} nm, but the water ends {end:.2f} nm above the surface, where a frozen "
        "cap or the slab's periodic image begins",
        f"end it at {np.floor(100 * end) / 100:.2f} nm at most, and better {2 * CONTACT:g} nm "
        "short of that, or make the cell taller",
    )


def within_bias(evidence: Evidence) -> np.ndarray:
    """The mask of the pooled samples that lie within the windows or walls of the bias."""
    campaign, inside = evidence.campaign, np.ones(evidence.pool.size, bool)
    for cv, variable in campaign.cvs.items():
        if campaign.bias and campaign.bias.confines and (span := _span(campaign, cv)):
            inside &= _beyond(evidence.values(cv), span, variable.periodic) == 0
    return inside


def confined_target(evidence: Evidence) -> np.ndarray:
    """The reference state `within_bias`. The few samples beyond can outweigh all the others."""
    inside = within_bias(evidence) & evidence.pool.holds
    return np.where(inside, evidence.target(), np.inf) if inside.any() else evidence.target()


def unsampled_part(
    evidence: Evidence, cv: str, ends: Range, inside: np.ndarray, *, always: bool = False
) -> str:
    """What of a range was never sampled and may matter, or nothing. `inside` masks its samples.

    Without a bias on `cv` the samples end where the PMF rises, and a wall looks like a barrier.
    Such a stretch, or one behind a restraint, counts only if it `always` does.
    """
    campaign, values = evidence.campaign, evidence.values(cv)
    variable, span = campaign.cvs[cv], _span(campaign, cv)
    if (beyond_gap(evidence) & inside).any():
        return "part of it lies beyond a gap between windows"
    points = _open_points(campaign, cv, ends, evidence.built, restrained=not always)
    if not (span or always) or len(points) < 2:
        return ""
    sampled = np.sort(values[evidence.pool.holds])
    if variable.periodic:
        sampled = np.concatenate([sampled + 360 * turn for turn in range(-2, 3)])
    # Points between the same two samples make up one stretch without any.
    slot, step = np.searchsorted(sampled, points), np.diff(points).min()
    outside = _beyond(points, span, variable.periodic) > 0 if span else np.zeros(len(points), bool)
    widest = WIDEST_UNSEEN if isinstance(variable, Height | Distance) else np.inf
    widest = _WIDEST_ARC if variable.periodic else widest
    for each in np.flatnonzero(np.bincount(slot) > 1):
        stretch, past = points[slot == each], outside[slot == each].sum() * step
        if len(stretch) * step > widest or (
            span and past and _may_hide_weight(evidence, cv, span, stretch, past, inside)
        ):
            return f"`{cv}` was never between {_shown(stretch[[0, -1]], variable.unit, 'and')}"
    return ""


def _may_hide_weight(
    evidence: Evidence, cv: str, span: Range, stretch: np.ndarray, past: float, inside: np.ndarray
) -> bool:
    """Whether a stretch, `past` of it beyond the bias, is wide or borders on a high density."""
    if past > _slack(evidence.campaign, cv, span):
        return True
    periodic = evidence.campaign.cvs[cv].periodic
    weights = evidence.pool.weights(evidence.unwalled_target) * inside
    values, fringe = evidence.values(cv), _beyond(stretch, span, periodic).min()
    bordering = _beyond(values, (stretch[0], stretch[-1]), periodic) <= fringe
    return bool(fringe and weights[bordering].sum() * past / fringe > _MOST_MISSING * weights.sum())


def nearest_approach(campaign: BiasedCampaign, cv: str, built: Built) -> float:
    """A value of `cv` at which its groups touch, however they are turned."""
    variable = campaign.cvs[cv]
    assert isinstance(variable, Height | Distance)
    group, origin = (
        built.positions[end] - centre_as_built(built, end) for end in variable.ends(built)
    )
    reach = np.linalg.norm(group, axis=1).max() + CONTACT
    if isinstance(variable, Height) or _water_end(campaign, cv, built):
        return float(reach + origin[:, 2].max())
    return float(reach + np.linalg.norm(origin, axis=1).max())


def unsampled_near_contact(evidence: Evidence, cv: str, end: float) -> str:
    """As `unsampled_part`, of the whole way from the surface's wall up to `end`."""
    campaign, values = evidence.campaign, evidence.values(cv)
    ends, inside = (nearest_approach(campaign, cv, evidence.built), end), values < end
    return unsampled_part(evidence, cv, ends, inside, always=True) or cut_by_bias(evidence, inside)


def goes_on(
    evidence: Evidence,
    inside: np.ndarray | bool = True,
    but: Container[str] = (),
    share: float = _MOST_BEYOND,
) -> str:
    """Why a set of samples is only a part of its ensemble, along a variable other than `but`.

    The density where the samples end is taken to last, for at most the length of the bias's range.
    """
    campaign, weights = evidence.campaign, evidence.pool.weights(evidence.unwalled_target) * inside
    for cv in campaign.cvs if campaign.bias and campaign.bias.confines else ():
        if cv in but or not (span := _span(campaign, cv)):
            continue
        length, middle, values = span[1] - span[0], sum(span) / 2, evidence.values(cv)
        most = 180 if campaign.cvs[cv].periodic else 1.5 * length
        points = _open_points(campaign, cv, (middle - most, middle + most), evidence.built)
        offsets = wrap(values - middle) if campaign.cvs[cv].periodic else values - middle
        for side in (-1, 1):
            beyond = side * offsets - length / 2
            room = (side * (points - middle)).max(initial=0) - length / 2
            over = beyond[(beyond > 0) & evidence.pool.holds]
            end = float(np.quantile(over, 0.9)) if len(over) >= _FRINGE_SAMPLES else 0.0
            width = end / 2 or _OVERSHOOT * length
            density = weights[(beyond > end - width) & (beyond <= end)].sum() / width
            if density * (room - end) > share * weights.sum():
                return f"{PAST_BIAS}, along `{cv}`"
    return ""


def warn_of_part(
    evidence: Evidence, findings: Findings, what: str, inside: np.ndarray | bool = True
) -> bool:
    """Whether an average over `inside` would depend on where the bias ends."""
    if fault := goes_on(evidence, inside):
        findings.warn(
            f"No {what} can be given for the whole ensemble, since {fault}. Confine such averages "
            "to a `region` within the range of the bias; or put `restraints` at its ends, "
            f"{NEW_CAMPAIGN}."
        )
    return bool(fault)


def cut_by_bias(evidence: Evidence, inside: np.ndarray) -> str:
    """Why a set of samples with no range of its own, such as a basin, is not whole; or nothing."""
    weights = evidence.pool.weights(evidence.unwalled_target) * inside
    if (beyond_gap(evidence) & inside).any():
        return "part of it lies beyond a gap between windows"
    if weights[~within_bias(evidence)].sum() > _MOST_BEYOND * weights.sum():
        return PAST_BIAS
    return ""


def judge_reach(
    evidence: Evidence, findings: Findings, what: str, faults: Mapping[str, str], narrow: str
) -> None:
    """`faults` has what is unsampled of each range by name. `narrow` is the edit that drops it."""
    found = [f"{name} has no number, since {fault}" for name, fault in faults.items() if fault]
    otherwise = f"{narrow}; or else make the bias reach there, {NEW_CAMPAIGN}."
    findings.test(
        f"Reach of the samples over {what}",
        not found,
        "; ".join(found[:3]) or "nothing that could matter was left out",
        "samples throughout, as a well may lie behind a barrier",
        f"{RUN_LONGER} If it stays out of reach and cannot matter, {otherwise}"
        if Walks(evidence).may_yet_pass and not any(PAST_BIAS in fault for fault in found)
        else f"{NOT_LONGER} If what was left out cannot matter, {otherwise}",
        withholds=(),
        longer=UNKNOWN_GROWTH,
    )


def _shown(ends: "Range | np.ndarray", unit: str, word: str = "to") -> str:
    return f"{ends[0]:.3g} {word} {ends[1]:.3g} {unit}".strip()
