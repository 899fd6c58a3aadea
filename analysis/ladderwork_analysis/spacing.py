"""Where to put a ladder's rungs so that every pair swaps equally often.

If the change in reduced potential between two states is Gaussian with deviation σ, swaps are
accepted at the rate erfc(σ/2), and σ adds up along the ladder as a length.
"""

import numpy as np
from numpy.polynomial import Polynomial
from scipy.interpolate import PchipInterpolator
from scipy.special import erfc, erfcinv

MEASURABLE = 0.05  # a lower acceptance rests on the tails, which a short run does not sample
MOST_SAMPLES = 1000
SMOOTH_DEGREE = 3


def swap_acceptance(forward: np.ndarray, backward: np.ndarray) -> float:
    """From u_j − u_i on the samples of state i, and u_i − u_j on those of j.

    The two states are independent, so every pair of samples counts as an attempt.
    """
    forward, backward = (each[:: -(-len(each) // MOST_SAMPLES)] for each in (forward, backward))
    return float(np.exp(-np.maximum(forward[:, None] + backward, 0)).mean())


def distance(forward: np.ndarray, backward: np.ndarray) -> float:
    """σ between two states. Far apart, it follows from the typical cost of a swap, σ²."""
    accepted = swap_acceptance(forward, backward)
    if accepted >= MEASURABLE:
        return float(2 * erfcinv(accepted))
    cost = max(0.0, float(np.median(forward) + np.median(backward)))
    return float(max(2 * erfcinv(MEASURABLE), np.sqrt(cost)))


def pair_count(length: float, acceptance: float) -> int:
    """Into how many even steps to cut `length` to come nearest to `acceptance`."""
    exact = length / (2 * erfcinv(acceptance))
    counts = np.maximum(1, [np.floor(exact), np.ceil(exact)])
    return int(counts[np.argmin(np.abs(expected_acceptance(length / counts) - acceptance))])


def expected_acceptance(step: np.ndarray | float) -> np.ndarray:
    return erfc(np.divide(step, 2))


def even_positions(positions: list[float], distances: list[float], pairs: int) -> list[float]:
    """`pairs` + 1 positions at equal distances, given the `distances` between `positions`.

    One rung's noise lengthens one of its steps and shortens the other, so a smooth curve through
    the summed distances is nearer the truth than the steps are.
    """
    ranks, fine = np.linspace(0, 1, len(positions)), np.linspace(0, 1, 2001)
    along = np.concatenate([[0], np.cumsum(distances)])
    if len(positions) > SMOOTH_DEGREE + 1:
        along = Polynomial.fit(ranks, along, SMOOTH_DEGREE)(ranks)
    # The slope keeps the rungs apart where the states are alike.
    along = np.maximum.accumulate(along) + 1e-3 * ranks
    curve = PchipInterpolator(ranks, along)(fine)
    wanted = np.interp(np.linspace(curve[0], curve[-1], pairs + 1), curve, fine)
    return [0.0, *PchipInterpolator(ranks, positions)(wanted[1:-1]).round(6).tolist(), 1.0]
