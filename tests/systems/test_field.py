from unittest import mock

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial import KDTree

from ladderwork.systems.built import Built
from ladderwork.systems.surfaces.cap import balance_cap
from ladderwork.systems.surfaces.field import VOLTS, salt_in_bulk, slope_between_charged_faces
from ladderwork.systems.surfaces.thiols import HEADS
from tests.shared.building import CPU, assemble, charges
from tests.systems.test_surfaces import SAM, SHEET, slab


def step(layer):
    return VOLTS * layer.charges @ layer.positions[:, 2] / np.prod(layer.size)


@pytest.mark.parametrize("methylenes", [2, 3, 11])
@pytest.mark.parametrize("head", HEADS)
def test_a_chain_is_its_own_image_through_its_middle(head, methylenes):
    layer = slab(chains=(1, 2), methylenes=methylenes, heads=head)
    one = slice(len(layer) // 2)
    centred = layer.positions[one] - layer.positions[one].mean(axis=0)
    distances, twins = KDTree(centred).query(-centred)
    assert distances.max() < 1e-3
    assert layer.charges[twins] == pytest.approx(layer.charges[one])
    assert set(twins[layer.fixed[layer.fixed < len(twins)]]) <= set(layer.fixed)
    assert np.mean(layer.faces) == pytest.approx(layer.positions[:, 2].mean(), abs=1e-3)


def test_the_sulfurs_made_a_step_of_volts_and_two_like_faces_make_none():
    keys = {"chains": (4, 4), "methylenes": 3, "heads": "CH3"}
    bare = slab(**keys, balanced=False)
    dipole = 16 * bare.charges[:4] @ bare.positions[:4, 2]  # of S-CH2
    assert VOLTS * dipole / np.prod(bare.size) == pytest.approx(1.86, abs=0.005)
    assert step(slab(**keys)) == pytest.approx(0, abs=0.005)


def test_the_upper_face_is_as_it_was_and_the_water_nearly_as_deep():
    keys = {"chains": (4, 4), "methylenes": 3, "ionised": 1}
    new, old = slab(**keys), slab(**keys, balanced=False)
    assert new.positions[new.plane] == pytest.approx(old.positions[old.plane])
    assert new.positions[new.site] == pytest.approx(old.positions[old.site])
    assert new.charges.sum() == pytest.approx(-1)
    assert np.ptp(new.faces) - np.ptp(old.faces) < 0.153  # one more C-C bond


@pytest.mark.parametrize("mobile", [1, 2, 5])
def test_two_methylenes_always_hold_a_chain(mobile):
    layer = slab(chains=(1, 2), methylenes=6, mobile_methylenes=mobile)
    assert len(layer.fixed) == 2 * 3 * max(6 - 2 * mobile, 2)
    assert ("Only" in layer.notes[0]) == (mobile == 5)


@pytest.mark.parametrize("water", ["tip3p", "opc"])
@pytest.mark.parametrize(("dipole", "too_thin"), [(0.4, False), (-9.0, True)])
def test_a_cap_is_turned_rigidly_to_cancel_the_dipole(water, dipole, too_thin):
    keys = f"height: 2.4 nm, water_cap: 0.5 nm, waters: 1, water: {water}"
    built = assemble(f"{{surface: {{{SHEET}}}, {keys}}}")
    sites = 4 if water == "opc" else 3
    cap, before = built.select("water", "")[:-sites], built.positions.copy()
    with mock.patch("ladderwork.systems.surfaces.cap._dipole_without_field", return_value=dipole):
        balance_cap(built, cap, 0.004, 1, CPU, "auto")
    added = charges(built) @ (built.positions - before)[:, 2]
    assert 0 < added < -dipole if too_thin else added == pytest.approx(-dipole)
    assert bool(built.warnings) == too_thin
    shapes = [
        np.linalg.norm(waters - np.roll(waters, 1, axis=1), axis=2)
        for waters in (each[cap].reshape(-1, sites, 3) for each in (built.positions, before))
    ]
    assert shapes[0] == pytest.approx(shapes[1])


def test_a_lone_counter_ion_and_its_surface_are_a_capacitor():
    """Its energy is e² z / (2 ε ε0 A)."""
    for share in (0.25, 0.5):
        slope = slope_between_charged_faces(1, (-1, 0), 3.4, 2.0, 97, share)
        assert slope == pytest.approx(1745.9 / (2 * 97 * 3.4))
    assert slope_between_charged_faces(1, (-1, -1), 3.4, 2.0, 97, 0.5) == 0
    assert slope_between_charged_faces(-1, (-1, 0), 3.4, 2.0, 97, 0.25) < 0


def test_a_charged_solute_over_a_charged_slab_is_warned_of_unless_there_is_salt(tmp_path):
    text = f"{{ion: Cl-, surface: {{{SAM}, heads: NH2, ionised: 1}}, height: 2.4 nm}}"
    assemble(text).save(tmp_path)
    (warning,) = Built.load(tmp_path).warnings
    assert "+2.6 kJ/mol/nm" in warning
    assert not assemble(text.replace("}, ", "}, salt: 0.5 M, ")).warnings
    assert not assemble(text.replace("ion: Cl-", "side_chain: Ser")).warnings


@pytest.mark.parametrize(("ionised", "is_mixed"), [(0, False), (1, True), ("100%", False)])
def test_acids_beside_their_anions_are_warned_of_as_slow(ionised, is_mixed):
    built = assemble(f"{{surface: {{{SAM}, ionised: {ionised}}}, height: 2.8 nm}}")
    assert any("turn its proton" in text for text in built.warnings) == is_mixed


@pytest.mark.parametrize(("middle", "half"), [(0.05, 4.0), (0.3, 2.5)])
def test_the_salt_in_bulk_is_that_of_the_poisson_boltzmann_equation(middle, half):
    """From eψ/kT in the middle of a film to its face, in Debye lengths of 0.1 M."""
    debye, ions = 0.304 / np.sqrt(0.1), 0.0602
    _, field, co_ions = solve_ivp(
        lambda _, y: [y[1], np.sinh(y[0]), np.exp(-y[0])], (0, half), [middle, 0, 0], rtol=1e-8
    ).y[:, -1]
    salt, area = 0.1 * co_ions / half, 1 / (2 * ions * debye * field)
    assert salt < 0.08
    found = salt_in_bulk(salt, (-1, -1), area, 2 * half * debye, 78.4)
    assert found == pytest.approx(0.1, rel=0.1)


def test_salt_that_charged_faces_concentrate_is_warned_of():
    surface = "{kind: silica, size: [1.7 nm, 2 nm], layers: 2, ph: 9}"
    (warning,) = assemble(f"{{ion: K+, surface: {surface}, height: 3 nm, salt: 0.3 M}}").warnings
    assert "0.3 M acts as about" in warning
