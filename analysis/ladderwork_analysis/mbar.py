"""The MBAR equations, solved from chunks of the reduced-potential matrix.

With offsets a_k = f_k + ln N_k, MBAR minimises the convex function
Σ_n ln Σ_k e^(a_k − u_kn) − Σ_k N_k a_k. Its gradient and Hessian are sums over samples, so the
matrix is never held whole, as pymbar would hold it several times.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

_TOLERANCE = 1e-9  # on each state's gradient, per sample
_MOST_STEPS = 400
# Keeps products of two probabilities clear of subnormal numbers, which are very slow.
_LOWEST_EXPONENT = -300.0


class Gap(Exception):
    """The states fall into `groups` that share no samples, so no free energy links them."""

    def __init__(self, groups: list[list[int]]) -> None:
        super().__init__(groups)
        self.groups = groups

    def __str__(self) -> str:
        return "no overlap between states " + " and ".join(map(_spans, self.groups))


def _spans(states: list[int]) -> str:
    runs = np.split(states, np.flatnonzero(np.diff(states) != 1) + 1)
    return "[" + ", ".join(f"{r[0]}-{r[-1]}" if len(r) > 1 else f"{r[0]}" for r in runs) + "]"


@dataclass(frozen=True)
class Solution:
    offsets: np.ndarray
    log_mixture: np.ndarray  # ln Σ_k e^(a_k − u_kn) of each sample
    shared: np.ndarray  # Σ_n p_in p_jn: how many samples two states have in common

    @property
    def hessian(self) -> np.ndarray:
        return np.diag(self.shared.sum(axis=1)) - self.shared


def memberships(reduced: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """p_kn, the probability that sample n came from state k, and the log of the mixture."""
    p = offsets[:, None] - reduced
    peak = p.max(axis=0)
    p -= peak
    np.exp(np.maximum(p, _LOWEST_EXPONENT, out=p), out=p)
    total = p.sum(axis=0)
    p /= total
    return p, peak + np.log(total)


def first_guess(reduced: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Free energies from mean works, chained along the tree of the most similar states."""
    size = len(reduced)
    work = (reduced - reduced[state, np.arange(len(state))]).clip(-1e7, 1e7)
    mean = np.array([work[:, state == k].mean(axis=1) for k in range(size)])
    order, parent = breadth_first_order(
        minimum_spanning_tree(np.abs(mean + mean.T) + 1), 0, directed=False
    )
    free = np.zeros(size)
    for k in order[1:]:
        free[k] = free[parent[k]] + (mean[parent[k], k] - mean[k, parent[k]]) / 2
    return free


def solve(
    chunks: Callable[[], Iterable[np.ndarray]], counts: np.ndarray, guess: np.ndarray
) -> Solution:
    """Damped Newton steps from the free energies `guess`; each reads `chunks()` once."""

    def evaluate(offsets: np.ndarray) -> Solution:
        shared, mixture = np.zeros((len(counts), len(counts))), []
        for reduced in chunks():
            p, log_mixture = memberships(reduced, offsets)
            shared += p @ p.T
            mixture.append(log_mixture)
        return Solution(offsets, np.concatenate(mixture), shared)

    best, damping = evaluate(guess + np.log(counts)), 1e-7
    for _ in range(_MOST_STEPS):
        gradient = best.shared.sum(axis=1) - counts
        if np.abs(gradient / counts).max() < _TOLERANCE:
            return best
        step = np.linalg.solve(best.hessian + damping * np.diag(counts), -gradient)
        trial = evaluate(best.offsets + step)
        rise = (trial.log_mixture - best.log_mixture).sum() - counts @ step
        if rise <= 1e-14 * (np.abs(best.log_mixture).sum() + counts @ (1 + np.abs(best.offsets))):
            best, damping = trial, max(damping / 10, 1e-13)
        else:
            damping *= 10
    if len(connected_groups(best.shared)) > 1:
        return best  # The minimum is flat across a gap, which the caller reports.
    raise ArithmeticError(f"MBAR did not converge in {_MOST_STEPS} steps")


def connected_groups(shared: np.ndarray) -> list[np.ndarray]:
    """Groups of states, merged for as long as two groups have a sample's worth in common."""
    member = np.eye(len(shared))
    while True:
        count, label = connected_components(member @ shared @ member.T >= 1, directed=False)
        if count == len(member):
            return [np.flatnonzero(row) for row in member]
        member = np.eye(count)[:, label] @ member


def similarity(shared: np.ndarray) -> np.ndarray:
    """The overlap of each pair, scaled so that equal states have 1, however many there are."""
    own = np.diag(shared)
    return np.sqrt(shared * shared.T / np.outer(own, own))


def overlapping_groups(shared: np.ndarray, least: float) -> list[np.ndarray]:
    """Groups of states that chains of a `similarity` of at least `least` join."""
    count, label = connected_components(similarity(shared) >= least, directed=False)
    return [np.flatnonzero(label == group) for group in range(count)]
