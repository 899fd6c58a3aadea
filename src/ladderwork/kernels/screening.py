"""What Ewald's sum or a reaction field takes from Coulomb's law, as a polynomial in r²."""

from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import hyp1f1

from ladderwork.kernels.compiled import helper
from ladderwork.kernels.lanes import item

# Of the largest value. Forces then have an error of about 1e-5, and energies none that matters.
FORCE_ERROR, ENERGY_ERROR = 4e-6, 1e-9


def screening(cutoff: float, alpha: float, dielectric: float, *, force: bool) -> np.ndarray:
    """Falling coefficients of s(r² − cutoff²/2): a pair's energy is q q′(1/r − s), or its force
    over r is q q′(1/r³ − s). Without an `alpha` it is the reaction field of this `dielectric`."""
    if alpha:
        # erf(αr)/r and its derivative, in forms that are smooth at r = 0.
        def exact(x: np.ndarray) -> np.ndarray:
            order = 1.5 if force else 0.5
            scale = alpha ** (2 * order) * (2 if force else 1) / (order * np.sqrt(np.pi))
            return scale * hyp1f1(order, order + 1, -(alpha**2) * (x + cutoff**2 / 2))

        series = Chebyshev.interpolate(exact, 40, [-(cutoff**2) / 2, cutoff**2 / 2])
        error = (FORCE_ERROR if force else ENERGY_ERROR) * exact(series.domain[0])
        kept = np.flatnonzero(np.abs(series.coef) > error)[-1] + 1
        return series.truncate(kept).convert(kind=Polynomial).coef[::-1].copy()
    k = (dielectric - 1) / (2 * dielectric + 1) / cutoff**3
    return np.array([0, 2 * k] if force else [-k, 1 / cutoff + k * cutoff**2 / 2])


@helper
def screened(terms: np.ndarray, x: Any) -> Any:
    value = x * item(terms, 0) + item(terms, 1)
    for k in range(2, len(terms)):
        value = value * x + item(terms, k)
    return value
