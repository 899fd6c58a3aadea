"""Independent runs of one campaign: their mean, and whether they scatter as their errors say."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc


class Pooled(NamedTuple):
    """Each is NaN where any run lacks a value or an error."""

    value: np.ndarray
    error: np.ndarray
    """From the runs' stated errors."""
    scatter: np.ndarray
    """The same error, from the spread of the runs' values."""
    chance: np.ndarray
    """That honest errors would give a spread as wide."""


def pool_repeats(values: np.ndarray, errors: np.ndarray) -> Pooled:
    """Runs lie along the first axis.

    The mean is not weighted: a run that missed a state has the smallest error of all.
    """
    count = len(values)
    error = np.sqrt(np.sum(errors**2, axis=0)) / count
    scatter = values.std(axis=0, ddof=1) / np.sqrt(count)
    with np.errstate(divide="ignore", invalid="ignore"):
        chi_squared = (count - 1) * np.where(scatter == 0, 0, scatter / error) ** 2
    value = np.where(np.isfinite(error), values.mean(axis=0), np.nan)
    return Pooled(value, error, scatter, chdtrc(count - 1, chi_squared))


def pool_profiles(values: np.ndarray, errors: np.ndarray) -> tuple[Pooled, float]:
    """Free energies (runs, bins), each with a zero of its own, and the chance of their spread.

    One slow motion moves all bins together, so they count as a single comparison.
    """
    pooled = pool_repeats(values, errors)
    known = np.isfinite(pooled.value) & (pooled.error > 0)
    if not known.any():
        return pooled, 1.0
    shifts = np.average(values[:, known], axis=1, weights=pooled.error[known] ** -2)
    shifts -= shifts.mean()
    pooled, freedom = pool_repeats(values - shifts[:, None], errors), len(values) - 1
    excess = np.mean((pooled.scatter[known] / pooled.error[known]) ** 2)
    return pooled, float(chdtrc(freedom, freedom * excess))
