"""The tests of the pooled samples on which every verdict rests."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ladderwork.analyses.findings import Findings
from ladderwork.biases.awus import LEAST_CROSSINGS
from ladderwork.biases.windows import Windows
from ladderwork_analysis.pool import Estimate, Gap

if TYPE_CHECKING:
    from ladderwork.stages.pool import Evidence

LEAST_OVERLAP = 0.03
LEAST_SAMPLES = 50  # effective
LEAST_CORRELATION_TIMES = 50
MOST_ERRORS_APART = 3

LONGER = "raise `production.length`, which extends the finished run."
RUN_LONGER = LONGER[0].upper() + LONGER[1:]
_CLOSER = "Put rungs or windows closer together there, in a campaign with a new name."


def can_pool(evidence: "Evidence") -> bool:
    """False if production ended before any sample was mapped into all of the rungs' boxes."""
    return len(evidence.parts[0].iterations) > 0


def judge_pool(evidence: "Evidence", findings: Findings) -> None:
    if evidence.campaign.publishes_exchange:
        findings.test(
            "Exchange rule",
            False,
            "`published` breaks detailed balance, so the ensemble is not exact",
            "an exact rule",
            "Use these samples for comparison only.",
        )
    if evidence.crossings is not None:
        findings.test(
            "Crossings of the AWUS range",
            evidence.crossings >= LEAST_CROSSINGS,
            f"{evidence.crossings} in production",
            f"at least {LEAST_CROSSINGS}; until then the results lean on the short rounds",
            RUN_LONGER,
        )
    if not can_pool(evidence):
        judge_samples("the reference state", 0, findings)
        findings.warn("Production is too short to pool, so the analyses were not run.")
        return
    required = f"at least {LEAST_OVERLAP}"
    try:
        pool = evidence.pool
    except Gap as gap:
        findings.test("Overlap", False, _describe(evidence, gap), required, _CLOSER)
        findings.warn("No free energy can be given across a gap between states.")
        return
    if pool.n_states > 1:
        overlap, *pair = _weakest_link(pool.overlap)
        between = " and ".join(_name(evidence, state) for state in sorted(pair))
        measured = f"{overlap:.2g} at the weakest link, between {between}"
        findings.test("Overlap", overlap >= LEAST_OVERLAP, measured, required, _CLOSER)
    judge_samples("the reference state", pool.effective_samples(), findings)
    blocks, part = pool.blocks[0], evidence.parts[0]
    # g = 1 + 2τ, in units of the pooled samples' spacing.
    times = 2 * blocks.length / blocks.inefficiency
    length = (part.run.iterations - part.first) * part.run.interval
    findings.test(
        "Run length",
        times >= LEAST_CORRELATION_TIMES,
        f"{times:.0f} correlation times of {length / times:.3g} ps",
        f"at least {LEAST_CORRELATION_TIMES}, for the errors to be reliable",
        RUN_LONGER,
    )
    _judge_means(evidence, findings)


def judge_samples(where: str, count: float, findings: Findings) -> None:
    findings.test(
        f"Effective samples in {where}",
        count >= LEAST_SAMPLES,
        f"{int(count)}",
        f"at least {LEAST_SAMPLES}",
        RUN_LONGER,
    )


def errors_apart(first: Estimate, second: Estimate) -> np.ndarray:
    """The difference in units of its error; NaN where either has none, and 0 if they are equal."""
    spread, change = np.hypot(first.error, second.error), np.abs(first.value - second.value)
    rounding = 1e-9 * (1 + np.abs(first.value))
    return change / np.maximum(spread, rounding)


def _judge_means(evidence: "Evidence", findings: Findings) -> None:
    signals = {"the energy": evidence.target()}
    for name, variable in evidence.campaign.cvs.items():
        values = evidence.values(name)
        if variable.periodic:
            signals[f"cos {name}"] = np.cos(np.radians(values))
            signals[f"sin {name}"] = np.sin(np.radians(values))
        else:
            signals[name] = values
    # A sample that is impossible in the reference state has no weight there.
    matrix = np.nan_to_num(list(signals.values()), posinf=0)
    apart = errors_apart(*evidence.pool.halves(lambda weights: matrix @ weights))
    if np.isnan(apart).any():
        measured = "a half is too short to give an error"
    else:
        measured = f"{apart.max():.1f} errors apart at most, in {list(signals)[apart.argmax()]}"
    findings.test(
        "Halves' means",
        bool((apart <= MOST_ERRORS_APART).all()),
        measured,
        f"at most {MOST_ERRORS_APART} errors apart",
        RUN_LONGER,
    )


def _weakest_link(overlap: np.ndarray) -> tuple[float, int, int]:
    """The poorest overlap on the best chain through all states, and the states that it joins.

    Dividing by the diagonal makes equal states overlap by 1, however many there are.
    """
    own = np.diag(overlap)
    similarity = np.sqrt(overlap * overlap.T / np.outer(own, own))
    tree = minimum_spanning_tree(2 - similarity).tocoo()
    first, second = (int(ends[tree.data.argmax()]) for ends in (tree.row, tree.col))
    return float(similarity[first, second]), first, second


def _name(evidence: "Evidence", pooled: int) -> str:
    part, k = evidence.states[pooled]
    state, details = part.run.states[k], []
    if len({each.rung for each in part.run.states}) > 1:
        details.append(f"{state.solute_temperature:.0f} K")
    if isinstance(bias := part.bias, Windows) and bias.spring:
        details.append(f"window at {bias.centre(k):.3g} {evidence.campaign.cvs[bias.cv].unit}")
    owner = "" if part is evidence.parts[0] else f"{part.label} "
    return f"{owner}state {k}" + (f" ({', '.join(details)})" if details else "")


def _describe(evidence: "Evidence", gap: Gap, most: int = 4) -> str:
    """Each group is cut off from the state before its first."""
    cuts = [
        f"{_name(evidence, start - 1)} and {_name(evidence, start)}"
        for start in sorted(min(group) for group in gap.groups)[1:]
    ]
    more = f"; and {len(cuts) - most} more" if len(cuts) > most else ""
    return "a gap between " + "; ".join(cuts[:most]) + more
