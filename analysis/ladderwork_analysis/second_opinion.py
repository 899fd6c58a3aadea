"""A pool's decorrelated samples, solved by pymbar, whose errors are asymptotic ones."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

import numpy as np

from ladderwork_analysis.pool import FEWEST_SAMPLES, Estimate, Pool, kish_size

MOST_SAMPLES = 20_000
MOST_ELEMENTS = 500_000  # of the matrix, which pymbar holds several times
_LEAST_LEFT = 25  # effective samples of the wanted state
_ABSENT = 500.0  # kT above any sample that a state has
_UNKNOWN = Estimate(np.nan, np.nan)


@contextmanager
def _quietly() -> Iterator[None]:
    """pymbar logs advice on JAX and on its own modules as it loads, and more as it solves."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    finally:
        logging.disable(before)


class SecondOpinion:
    """Takes arrays over the pool's samples. An estimate is NaN where too few are left for it."""

    def __init__(self, pool: Pool, target: np.ndarray | None = None) -> None:
        most = min(MOST_SAMPLES, MOST_ELEMENTS // int(np.count_nonzero(pool.counts)))
        # Under a flat bias a narrow well holds few of the samples, and thinning must leave it some.
        longest = kish_size(pool.weights(target)) / _LEAST_LEFT
        reduced, counts, self._rows = pool.decorrelated(most, longest)
        self.samples, self._mbar = len(self._rows), None
        # A constant for each sample changes no result, and keeps large energies from the solver.
        self._shift = reduced.min(axis=0)
        self._pool = pool
        if self.samples >= FEWEST_SAMPLES:
            with _quietly():
                solver = {"method": "adaptive", "tol": 1e-9, "options": {"maxiter": 100}}
                self._mbar = import_module("pymbar").MBAR(
                    reduced - self._shift,
                    counts,
                    initial_f_k=pool.free_energies[pool.counts > 0],
                    solver_protocol=(solver,),
                )

    def log_ratio(self, target: np.ndarray, top: np.ndarray, bottom: np.ndarray) -> Estimate:
        """ln(⟨top⟩/⟨bottom⟩) in the state `target`, of two quantities that are never negative."""
        factors = np.array([top[self._rows], bottom[self._rows]], float)
        weights = self._pool.weights(target)[self._rows]
        if not self._mbar or min(map(kish_size, factors * weights)) < FEWEST_SAMPLES:
            return _UNKNOWN
        with _quietly():
            states = self._finite(target[self._rows] - np.log(factors))
            found = self._mbar.compute_perturbed_free_energies(states)
        return Estimate(found["Delta_f"][0, 1], found["dDelta_f"][0, 1])

    def mean(self, target: np.ndarray, values: np.ndarray) -> Estimate:
        """⟨values⟩ in the state `target`."""
        if not self._mbar:
            return _UNKNOWN
        low, spread = values[self._rows].min(), np.ptp(values[self._rows])
        if not spread:
            return Estimate(low, 0.0)
        log, error = self.log_ratio(target, 1 + (values - low) / spread, np.ones(len(values)))
        return Estimate(low + spread * np.expm1(log), spread * np.exp(log) * error)

    def _finite(self, states: np.ndarray) -> np.ndarray:
        states = states - self._shift
        return np.where(np.isfinite(states), states, states[np.isfinite(states)].max() + _ABSENT)
