"""The distance to the nearest atom, the tilt and coordination numbers."""

import numpy as np
import openmm
import pytest
from scipy.special import expit, logsumexp

from ladderwork.errors import InputError
from ladderwork.variables.base import BOX_HEIGHT
from tests.shared.toys import particles

BOX = np.array([1.5, 1.6, 3.0])
RANDOM = np.random.default_rng(1)
# A rough face, with its plane at z = 0.5 nm, and an atom deep beneath it.
SITES = np.array([[0.3 * x, 0.4 * y, 0.45 + 0.1 * (y % 2)] for x in range(5) for y in range(4)])
SOLUTE = np.array([[1.4, 0.1, 1.0], [1.55, 0.15, 1.1], [1.45, -0.05, 1.05]])
WATERS = SOLUTE[0] + RANDOM.uniform(-0.5, 0.3, (12, 3))
OF, SLAB = np.arange(3), np.arange(3, 24)


@pytest.fixture
def built():
    positions = np.vstack([SOLUTE, SITES, [[1.4, 0.1, 0.1]], WATERS])
    toy = particles([40] * 3 + [0] * 21 + [40] * 12, positions, BOX, ["MOL"] * 24 + ["WTR"] * 12)
    bonds = openmm.HarmonicBondForce()
    for atom in (1, 2):
        bonds.addBond(0, atom, 0.1, 0)
    toy.system.addForce(bonds)
    toy.groups = {"solute": OF, "surface": SLAB, "surface_plane": SLAB[:-1]}
    return toy


def shortest(vectors):
    return vectors - BOX * np.round(vectors / BOX)


def nearest(positions, centres=None):
    centres = positions[OF].mean(axis=0) if centres is None else centres
    vectors = centres[..., None, :] - positions[SLAB[:-1]]
    vectors[..., :2] = shortest(vectors)[..., :2]
    return -0.02 * logsumexp(-np.linalg.norm(vectors, axis=-1) / 0.02, axis=-1)


def axis(positions):
    vector = positions[[1, 2]].mean(axis=0) - positions[0]
    return vector[2] / np.linalg.norm(vector)


def normal(positions):
    vector = np.cross(positions[1] - positions[0], positions[2] - positions[0])
    return vector[2] / np.linalg.norm(vector)


def around(positions):
    r = np.linalg.norm(shortest(positions[OF, None] - positions[24:]), axis=-1)
    return expit((0.35 - r) / 0.02).sum()


def between(positions):
    centre, waters = positions[OF].mean(axis=0), positions[24:]
    across = np.linalg.norm(shortest(waters - centre)[:, :2], axis=1)
    margins = [0.35 - across, centre[2] - waters[:, 2], waters[:, 2] - 0.5]
    return expit(np.array(margins) / 0.02).prod(axis=0).sum()


PLANE = ["index 0", "index 1", "index 2"]
CASES = {
    nearest: {"kind": "nearest"},
    axis: {"kind": "tilt", "axis": ["index 0", "index 1 2"]},
    normal: {"kind": "tilt", "plane": PLANE},
    lambda positions: -normal(positions): {"kind": "tilt", "plane": PLANE, "signed": False},
    around: {"kind": "coordination", "by": "resname WTR"},
    between: {"kind": "coordination", "by": "resname WTR", "above": "surface"},
}


def assert_right(exact, built, measure):
    moves = np.random.default_rng(2).normal(0, 1e-5, built.positions.shape)
    moves[SLAB] = 0
    slope = (exact(built.positions + moves) - exact(built.positions - moves)) / 2
    assert abs(exact(built.positions)) > 0.1
    for moved in ([], OF, SLAB, [25]):
        positions = built.positions.copy()
        positions[moved] += BOX * [1, -2, 1]
        value, gradient = measure(positions)
        assert value == pytest.approx(exact(built.positions), abs=2e-4)
        assert np.sum(gradient * moves) == pytest.approx(slope, rel=2e-3)


@pytest.mark.parametrize("exact", CASES, ids=lambda exact: exact.__name__)
def test_value_and_gradient_in_every_image(exact, built, variable, meter):
    cpu = openmm.Platform.getPlatformByName("CPU")
    assert_right(exact, built, meter(variable(**CASES[exact]), built, cpu)[1])


@pytest.mark.parametrize(("few", "form"), [(16, "Hbond"), (0, "Nonbonded")])
def test_coordination_of_few_pairs_and_of_many(
    few, form, built, variable, meter, platform, monkeypatch
):
    monkeypatch.setattr("ladderwork.variables.coordination._FEW_PAIRS", few)
    counter = variable(**CASES[around])
    assert form in type(counter.force(built)).__name__
    assert_right(around, built, meter(counter, built, platform)[1])


def test_nearest_is_precise_far_from_the_face_and_follows_the_box(built, variable, meter, platform):
    context, measure = meter(variable(kind="nearest"), built, platform)
    assert_right(nearest, built, measure)
    context.setPeriodicBoxVectors(*np.diag(BOX * [1, 1, 3]))
    context.setParameter(BOX_HEIGHT, 9)
    built.positions[OF, 2] += 6
    value, gradient = measure(built.positions)
    assert value == pytest.approx(nearest(built.positions), abs=1e-4)
    assert gradient[OF, 2].sum() == pytest.approx(1, abs=0.01)


def test_the_volume_element_is_what_a_free_point_finds(built, variable):
    points = np.random.default_rng(3).uniform([0, 0, 0.55], [*BOX[:2], 1.1], (100_000, 3))
    edges, envelope = np.linspace(0.2, 0.5, 7), variable(kind="nearest").envelope(built)
    counts = np.histogram(nearest(built.positions, points), edges)[0]
    middles = edges[:-1, None] + (np.arange(10) + 0.5) * 0.005
    expected = envelope.volume_element(middles).mean(axis=1) * 0.05 / 0.55 * len(points)
    assert counts[2:] == pytest.approx(expected[2:], rel=4 / np.sqrt(counts.min()))
    assert expected[2] > 1.1 * 0.05 / 0.55 * len(points)
    assert envelope.volume_element(np.array([3, 6])) == pytest.approx(1, abs=0.02)
    origin = variable(kind="nearest").origin(built)
    along = variable(kind="nearest").along(points[:9] - origin, built)
    assert along == pytest.approx(nearest(built.positions, points[:9]))


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"kind": "nearest", "smoothing": "0.002 nm"}, "smoothing"),
        ({"kind": "nearest", "above": "resname XYZ"}, "above"),
        ({"kind": "tilt", "axis": ["solute", "index 0 1 2"]}, "axis"),
        ({"kind": "tilt", "plane": ["index 0", "index 0 1", "index 1"]}, "plane"),
        ({"kind": "tilt", "axis": ["solute", "name ZZ"]}, "axis.1"),
        ({"kind": "coordination", "by": "all"}, "by"),
        ({"kind": "coordination", "by": "resname WTR", "radius": "0.7 nm"}, "radius"),
    ],
)
def test_what_cannot_be_measured_is_named(keys, key, built, variable):
    with pytest.raises(InputError) as caught:
        variable(**keys).force(built)
    assert caught.value.key == key
