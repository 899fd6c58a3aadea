"""The pool beside plain pymbar: one PMF with errors from a 24-rung temperature ladder."""

import time
import tracemalloc

import numpy as np
import pytest

from ladderwork_analysis.pmf import binned_pmf
from ladderwork_analysis.pool import Pool, Series

BETA = 1 / np.geomspace(1, 1.5, 24)
EDGES = np.linspace(-3, 3, 51)


def ladder(length):
    """The energy of 6,000 harmonic modes, and the coordinate of one more."""
    random, state = np.random.default_rng(0), np.tile(np.arange(24), length)
    x = random.normal(0, BETA[state] ** -0.5)
    return state, random.gamma(3000, 1 / BETA[state]) + x**2 / 2, x


def pooled(state, energy, x):
    """Free energies, CPU seconds and peak GB, the input arrays aside."""
    tracemalloc.start()
    start = time.process_time()
    iteration = np.arange(len(x)) // 24
    pool = Pool([Series(lambda s: np.outer(BETA, energy[s]), state, iteration, energy, [x])], 24)
    binned_pmf(pool, [x], [EDGES], 1)
    seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    return pool.free_energies, seconds, peak


def test_beside_pymbar():
    import pymbar

    state, energy, x = ladder(100_000)
    free, seconds, peak = pooled(state, energy, x)
    start = time.process_time()
    # From its default start of zero, pymbar takes over a quarter of an hour.
    reduced = np.outer(BETA, energy[np.argsort(state)])
    plain = pymbar.MBAR(reduced, np.bincount(state), initialize="BAR")
    theirs = time.process_time() - start
    print(f"\n24 x 100,000: {seconds:.1f} s and {peak:.2f} GB, with the PMF and its errors")
    print(f"pymbar, free energies alone: {theirs:.1f} s, {theirs / seconds:.1f} times as long")
    assert free == pytest.approx(plain.f_k, abs=1e-5)


def test_growth_with_ten_times_the_samples():
    (few, *small), (many, *large) = pooled(*ladder(100_000)), pooled(*ladder(1_000_000))
    seconds, peak = np.divide(large, small)
    print(f"\nten times the samples: {seconds:.1f} times the time, {peak:.1f} times the memory")
    assert many == pytest.approx(few, abs=0.1)
