"""The bias that walkers push, and what is read from their paths."""

import numpy as np
import openmm
import pytest

from ladderwork.biases.pushed import CELLS, Pushed
from ladderwork.biases.windows import Table, Walls
from ladderwork.variables.height import Height
from ladderwork_analysis.bias_fit import fit_profile
from ladderwork_analysis.window_profile import Profile, mean_of_sides
from ladderwork_analysis.window_walk import corrected, end_to_end
from tests.toys import particles

GRID = np.linspace(0.2, 1.2, 51)


def pushed(since=0):
    base = Table(0.1, 1.3, np.sin(np.linspace(0, 5, 601)).tolist())
    keys = {"base": base, "pushers": [0, 2], "rise": 0.1, "interval": 5, "since": since}
    return Pushed("s", np.zeros(3), 0.0, walls=Walls(0.2, 1.2, 100.0), **keys)


def test_even_visits_change_nothing():
    bias = pushed()
    assert bias.after(np.ones(CELLS))(GRID) == pytest.approx(bias.base(GRID), abs=1e-6)


def test_openmm_feels_each_push_and_the_mean_is_of_what_was_felt():
    bias, built = pushed(), particles([0, 1], [[1, 1, 0], [1, 1, 0.5]], [2, 2, 4])
    forces = bias.forces(built, {"s": Height(kind="height", of="index 1", above="index 0")})
    built.system.addForce(forces[0])
    platform = openmm.Platform.getPlatformByName("Reference")
    context = openmm.Context(built.system, openmm.VerletIntegrator(0.001), platform)
    context.setPositions(built.positions)
    path, felt = np.random.default_rng(0).normal(0.5, 0.05, (10, 3)), []
    for step, values in enumerate(path):
        bias.load(context, forces, 0)
        felt.append(context.getState(energy=True).getPotentialEnergy()._value)
        assert felt[-1] == pytest.approx(bias.energy(0, {"s": 0.5}), abs=1e-6)
        bias.update(step, {"s": values})
    assert felt[-1] > felt[0] + 1
    assert bias.mean(path[:, [0, 2]], 3)(0.5) == pytest.approx(np.mean(felt[3:]), abs=1e-6)


def test_a_push_resumes_from_its_own_checkpoint_alone():
    bias, same, later = pushed(), pushed(), pushed(since=7)
    bias.update(5, {"s": np.full(3, 0.5)})
    for other in (same, later):
        other.restore(bias.snapshot())
    assert same.table == bias.table != bias.base == later.table


def test_replicas_trapped_at_both_ends_do_not_cross():
    trapped = np.tile([0.05, 0.95], (6, 1))
    assert end_to_end(trapped, (0, 1)) == (0, 0)
    walk = np.array([[0.05], [0.95], [0.2], [0.95], [0.5], [0.05]])
    assert (end_to_end(walk, (0, 1)), end_to_end(walk, (0, 1), 2)) == ((1, 1), (0, 1))


def test_the_mean_of_two_sides_has_no_step_where_one_of_them_ends():
    s, error = np.arange(5.0), np.ones(5)
    low = Profile(s, np.array([0, 4, 8, 12, np.nan]), error, [])
    high = Profile(s, np.array([np.nan, 0, 2, 4, 6]), error, [])
    assert mean_of_sides(low, high)[0].free_energy == pytest.approx([0, 4, 7, 10, 12])


def test_a_few_stray_visits_put_no_spike_in_the_next_bias():
    visits = np.append(np.random.default_rng(0).uniform(0.55, 0.9, 400), [0.36] * 3 + [0.48] * 3)
    working = corrected(visits, lambda s: 50 * (0.9 - s), 2.5, np.linspace(0.3, 0.9, 31))
    s = np.linspace(0.3, 0.9, 200)
    assert np.ptp(fit_profile(working, "dlvo+spline", 2.5)(s) + 50 * (0.9 - s)) < 4 * 2.5
