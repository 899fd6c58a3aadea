"""OPES: its equations, its force, its checkpoints, and campaigns with exact answers."""

import pickle

import numpy as np
import openmm
import pytest

from ladderwork.biases.opes.potential import OpesPotential
from ladderwork.biases.opes.report import report_opes, warn_of_barrier
from ladderwork.errors import InputError
from ladderwork.evidence.campaign import Evidence
from ladderwork.findings import Findings
from ladderwork.ladders.base import State
from ladderwork.sampling.potentials import Walls
from ladderwork.stages import build, check
from ladderwork_analysis.hills.grid import Axis, HillGrid
from ladderwork_analysis.hills.opes import START, Density, Learner
from tests.shared.campaigns import sample, write_config
from tests.shared.toys import particles
from tests.shared.undrawn import Undrawn
from tests.shared.wells import CENTRE, KT, exact_free_energy, well_campaign

AXES = {
    "x": Axis(0.2, 1.0, 40, 0.0),
    "y": Axis(-180.0, 180.0, 44, 0.0, periodic=True),
    "z": Axis(-1.0, 1.0, 48, 0.0),
}
OPES = {"kind": "opes", "cvs": ["ssd"], "range": [["0.25 nm", "0.95 nm"]], "walkers": 2}


def test_the_bias_is_the_published_function_of_the_kernels():
    axis, barrier = Axis(-180.0, 180.0, 720, 0.0, periodic=True), 30.0
    density = Density(HillGrid((axis,)), KT, barrier)
    centres, shares = np.array([175.0, -150, 20]), np.array([1, 0.1, 0.01])
    density.add(centres[:, None], np.array([8.0]), shares)

    def probability(s):
        return np.exp(-(((s[:, None] - centres + 180) % 360 - 180) ** 2) / 128) @ shares

    s, p = np.linspace(-180, 180, 101), 1 - KT / barrier
    exact = (
        p * KT * np.log(probability(s) / probability(centres).mean() + np.exp(-barrier / p / KT))
    )
    assert density.grid.at(density.bias, [s]) == pytest.approx(exact, abs=0.03)
    assert density.bias.min() == pytest.approx(-barrier)


@pytest.mark.parametrize(("spread", "width"), [(0.01, 0.01), (0.3, 0.02), (1e-4, 0.005)])
def test_the_first_width_is_measured_within_bounds(spread, width):
    learner = Learner(HillGrid((Axis(0.0, 1.0, 200, 0.0),)), KT, 30.0, 2)
    for n in range(START):
        assert not learner.bias.any()
        learner.observe(np.array([[0.35], [0.65]]) + spread * (-1) ** n)
    assert learner.bias.any()
    assert learner.first_widths == pytest.approx([width])


@pytest.mark.parametrize("start", [0.3, 1.8])
def test_a_deep_well_is_learnt_from_either_end(start):
    """With the published weights, the start in bulk would need 10⁷ times its first stretch."""
    axis, random = Axis(0.2, 2.0, 200, 0.0), np.random.default_rng(1)
    learner, place = Learner(HillGrid((axis,)), KT, 55.0, 2), np.full(2, start)
    energy = -45 * np.exp(-(((axis.nodes - 0.3) / 0.12) ** 2))
    total = energy
    for _ in range(5000):
        for move, chance in zip(random.normal(0, 0.05, (3, 2)), random.random((3, 2)), strict=True):
            rise = np.diff(np.interp([place, place + move], axis.nodes, total), axis=0)[0]
            place = place + move * (axis.holds(place + move) & (chance < np.exp(-rise / KT)))
        if learner.observe(place[:, None]):
            total = energy + learner.bias
    left = np.interp(0.3, axis.nodes, total) - total[100:].mean()
    # 1/γ of the well stays. About 15 crossings give the level to kT/2.
    assert left == pytest.approx(-45 * KT / 55, abs=2 * KT)


def learnt(names, steps, bias=None, first=1):
    """Two walkers on each of two rungs wander, at times behind the walls."""
    states = [State(t, rung=r, window=w) for w in range(2) for r, t in enumerate([300, 400])]
    axes = {name: AXES[name] for name in names}
    walls = {n: Walls(a.low, a.high, 2e4) for n, a in axes.items() if not a.periodic}
    bias = bias or OpesPotential(names, HillGrid(tuple(axes.values())), states, 25.0, 1, walls)
    for step in range(first, steps + 1):
        random = np.random.default_rng(step)
        reach = 0.2 if step <= START else 1.1
        values = {n: a.low + (a.high - a.low) * reach * random.random(4) for n, a in axes.items()}
        bias.update(step, values)
    return bias


class Coordinate:
    def __init__(self, name):
        self.name = name

    def force(self, built):
        force = openmm.CustomExternalForce(self.name)
        force.addParticle(0)
        return force


@pytest.mark.parametrize("names", ["y", "xy", "zyx"])
def test_openmm_feels_the_bias_of_its_rung_and_the_walls(names):
    bias, built = learnt(names, 25), particles([1.0], [[0, 0, 0]])
    forces = bias.forces(built, {name: Coordinate(name) for name in names})
    built.system.addForce(forces[0])
    reference = openmm.Platform.getPlatformByName("Reference")
    context = openmm.Context(built.system, openmm.VerletIntegrator(0.001), reference)
    points = np.random.default_rng(0).uniform([0, -180, -1.2], [1.2, 180, 1.2], (20, 3))
    for state in (0, 3, 1, None, 1):
        if state is None:
            learnt(names, 28, bias, first=26)
            continue
        bias.load(context, forces, state)
        found = []
        for point in points:
            context.setPositions([point])
            found.append(context.getState(energy=True).getPotentialEnergy()._value)
        assert found == pytest.approx(bias.energy(state, dict(zip("xyz", points.T, strict=True))))


def test_a_wall_pulls_a_distant_start_with_a_bounded_force():
    energies = learnt("x", 0).energy(0, {"x": np.array([1.0, 1.01, 2.0, 3.0, 4.0])})
    assert energies[:2] == pytest.approx([0, 1])
    assert np.diff(energies[2:]) == pytest.approx([np.sqrt(2 * 40 * 2e4)] * 2)


@pytest.mark.parametrize("stop", [7, 401])
def test_a_restored_bias_goes_on_as_if_it_had_not_stopped(stop):
    whole, resumed = learnt("x", 420), pickle.loads(pickle.dumps(learnt("x", 0)))
    resumed.restore(learnt("x", stop).snapshot())
    learnt("x", 420, resumed, first=stop + 1)
    np.testing.assert_equal(resumed.snapshot(), whole.snapshot())


def toy(folder, depth, length, bias, **keys):
    campaign = well_campaign(folder, depth, length, bias=OPES | bias, **keys)
    return write_config(folder, {"toy": campaign})[0]


@pytest.fixture(scope="module")
def well(tmp_path_factory):
    """Two rungs, extended once from its checkpoint."""
    folder = tmp_path_factory.mktemp("opes")
    sample(toy(folder, 25, 20, {"barrier": "35 kJ/mol"}))
    return Evidence(sample(toy(folder, 25, 400, {"barrier": "35 kJ/mol"})))


def test_the_estimators_remove_the_bias_that_each_sample_felt(well):
    run, bias = well.production, well.bias
    iterations, own = np.arange(run.iterations), run.samples["bias"]
    for state, rung in enumerate(bias.rungs):
        (felt,) = bias.felt(run, [state], iterations, {"ssd": run.values("ssd")[:, state]})
        lasts, offsets = np.array([(t, d.aim()[1]) for t, d in bias.replay(run, rung)]).T
        then = np.searchsorted(lasts, (iterations + 1) * run.header.steps_per_iteration)
        assert felt + offsets[then] == pytest.approx(own[:, state], abs=1e-4)


def test_a_well_on_two_rungs_has_its_exact_free_energy(well, tmp_path):
    findings = Undrawn(tmp_path)
    well.campaign.analysis.adsorption.run(well, findings)
    found = findings.results["adsorption_free_energy"]
    assert found.error < 1
    assert found.value == pytest.approx(exact_free_energy(25), abs=3 * found.error)


@pytest.mark.parametrize("adsorbed", [None, ["0.38 nm", "0.55 nm"]])
def test_a_wall_through_the_well_starts_the_bias_and_gives_no_number(tmp_path, adsorbed):
    bias = {"barrier": "35 kJ/mol", "range": [[f"{CENTRE} nm", "0.95 nm"]]}
    analysis = {"adsorption": {"cv": "ssd", "adsorbed": adsorbed, "bulk": ["0.75 nm", "0.95 nm"]}}
    resolved = toy(tmp_path, 25, 150, bias, ladder={"kind": "none"}, analysis=analysis)
    evidence, findings = Evidence(sample(resolved)), Undrawn(tmp_path)
    assert (evidence.values("ssd") > 0.7).mean() > 0.05
    resolved.campaign.analysis.adsorption.run(evidence, findings)
    assert findings.results["adsorption_free_energy"].value is None
    assert any("bias" in test.measured + test.advice for test in findings.tests if not test.passed)


def test_the_report_cites_the_method_and_shows_the_bias(well, tmp_path):
    findings = Findings(tmp_path)
    report_opes(well.course, findings)
    assert "a barrier of 35 kJ/mol and a kernel every 0.4 ps from each of 2" in findings.methods[0]
    assert "Invernizzi" in findings.citations[0]
    assert (tmp_path / "figures" / "opes_bias_ssd.png").exists()
    assert not findings.warnings


def test_the_advice_on_a_low_barrier_works(tmp_path):
    def outcome(barrier):
        folder = tmp_path / str(barrier)
        resolved = toy(folder, 45, 150, {"barrier": f"{barrier} kJ/mol"}, ladder={"kind": "none"})
        evidence, findings = Evidence(sample(resolved)), Findings(folder)
        warn_of_barrier(evidence.course, findings)
        return findings.warnings, (evidence.values("ssd") > 0.75).mean()

    (warning,), in_bulk = outcome(22)
    assert "to 0.95 nm" in warning and "`barrier: 44 kJ/mol` in a campaign with a new" in warning
    assert in_bulk < 0.01
    warnings, in_bulk = outcome(44)
    assert not warnings and in_bulk > 0.1


def test_a_range_that_starts_inside_the_surface_needs_no_higher_barrier(tmp_path):
    bias = {"barrier": "44 kJ/mol", "range": [["-0.2 nm", "0.95 nm"]]}
    resolved, findings = toy(tmp_path, 45, 150, bias, ladder={"kind": "none"}), Findings(tmp_path)
    warn_of_barrier(Evidence(sample(resolved)).course, findings)
    assert not findings.warnings


@pytest.mark.parametrize(
    ("bias", "message"),
    [
        ({"barrier": "5 kJ/mol"}, r"bias\.barrier.*between 2 and 150 kT"),
        ({"range": None}, r"bias\.range.*needs two ends"),
        ({"range": [["0.2 nm", "4 nm"]]}, r"bias\.range\.0.*stays between"),
        ({"cvs": ["ssd", "ssd"]}, "names a variable twice"),
        ({"widths": ["0.001 nm"]}, r"bias\.widths\.0.*one cell"),
        ({"bins": [10]}, r"bias\.bins\.0.*too few"),
        ({"bins": [10**9]}, r"bias\.bins.*GiB"),
        ({"kernel_every": "5 ps"}, r"bias\.kernel_every.*unbiased start"),
    ],
)
def test_bad_input_is_refused_before_dynamics(tmp_path, bias, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        resolved = toy(tmp_path, 25, 50, {"barrier": "35 kJ/mol"} | bias)
        build.run(resolved)
        check.run(resolved)
