"""How well replicas move along the ladder."""

import numpy as np
from numpy.typing import ArrayLike


def round_trips(states: np.ndarray, top: int | None = None) -> np.ndarray:
    """Each replica's completed trips from one end of the ladder to the other and back.

    `states` is (iterations, replicas), the rung that each replica was on. Unless given, the
    `top` rung is that of a ladder with one rung for each replica.
    """
    top = states.shape[1] - 1 if top is None else top
    crossings = [np.count_nonzero(np.diff(walk[(walk == 0) | (walk == top)])) for walk in states.T]
    return np.array(crossings) // 2


def acceptance(accepted: ArrayLike, attempts: ArrayLike) -> np.ndarray:
    """The accepted fraction of each pair's swaps; NaN for a pair that was never tried."""
    attempts = np.asarray(attempts)
    return np.asarray(accepted) / np.where(attempts > 0, attempts, np.nan)
