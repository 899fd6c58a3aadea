"""A user's slab and a user's solute, among the water and solutes that Ladderwork builds."""

import json
import math

import numpy as np
import openmm
import pytest
from openmm import app
from scipy.spatial import KDTree

from ladderwork.engine.slab_tail import slab_tail
from ladderwork.engine.volume import VolumeMap
from ladderwork.errors import InputError
from ladderwork.systems.build import assemble_system
from ladderwork.systems.forcefields import load_forcefield
from ladderwork.systems.parts.joining import require_mixing
from ladderwork.systems.parts.reading import model_of
from ladderwork.systems.parts.writing import system_of
from ladderwork.systems.prepared.part import PreparedSolute
from ladderwork.systems.surfaces.graphene import Graphene
from ladderwork.systems.surfaces.prepared import PreparedSlab
from tests.shared.building import assemble, evaluate, force_of
from tests.shared.campaigns import write_config
from tests.shared.molecules import prepared_files
from tests.shared.topologies import write
from tests.systems.test_psf import write as write_psf
from tests.validation.gromacs_export import write_files

REFERENCE = openmm.Platform.getPlatformByName("Reference")
SPRING = {"restraint": "1000 kJ/mol/nm^2"}
GRAPHENE = {"kind": "graphene", "size": ["1.7 nm", "1.7 nm"]}
CELL = {"height": "1.8 nm", "waters": 40}
SPACING = 0.288
TIP3P = "OW 8 16 0 A 0.315075 0.635968"


def system(dynamics="{}", **keys):
    return assemble(json.dumps(keys, default=str), dynamics)


def slab_of(**keys):
    return PreparedSlab(kind="prepared", **keys).build(None, None)


def gold(folder, box=None, defaults="1 2", more="", charge=0, inside="", rows=None):
    """Three layers of a hexagonal cell with one atom in each."""
    top = f"""[ defaults ]\n{defaults}\n[ atomtypes ]\nAU 79 196.97 0 A 0.2629 22.13\n{more}
[ moleculetype ]\nAU 1\n[ atoms ]\n1 AU 1 AU AU 1 {charge}\n{inside}
[ system ]\ngold\n[ molecules ]\nAU {len(rows) if rows else 3}\n"""
    depth = SPACING * math.sqrt(3) / 2
    rows = rows or [(n * SPACING / 2, n * depth / 3, 1 + 0.235 * n) for n in range(3)]
    box = box or f"{SPACING} {depth:.8f} 3 0 0 {SPACING / 2} 0 0 0"
    return write(folder, top, [(n, "AU", "AU", *row) for n, row in enumerate(rows, 1)], box)


def over_gold(files, **keys):
    surface = {"kind": "prepared", "size": ["1.7 nm", "1.7 nm"]} | files
    return system(surface=surface, **{"height": "2.2 nm", "waters": 20} | keys)


@pytest.mark.parametrize("held", [{}, SPRING], ids=["fixed", "restrained"])
def test_our_graphene_comes_back_from_gromacs_files_with_the_same_energy(held, tmp_path):
    ours = system(side_chain="Ser", surface=GRAPHENE | held, **CELL)
    files = write_files(ours, tmp_path, ours.positions, ours.box)
    surface = {"kind": "prepared", "atoms": "resname GRA", **files, **held}
    back = system(side_chain="Ser", surface=surface, **CELL)
    assert back.box == pytest.approx(ours.box, abs=1e-8)
    assert back.masses == pytest.approx(ours.masses)
    assert {k: v.tolist() for k, v in back.groups.items()} == {
        k: v.tolist() for k, v in ours.groups.items()
    }
    sheet, mobile = ours.groups["surface"], ours.masses > 0
    lift = (back.positions - ours.positions)[sheet[0]]
    assert np.abs(lift).max() < 0.01  # so water's dividing surface is where it was measured
    shaken = ours.positions + np.random.default_rng(1).normal(0, 0.003, (len(mobile), 3))
    for springs in (f for f in ours.system.getForces() if f.getName() == "SurfaceRestraint"):
        for index, atom in enumerate(sheet.tolist()):
            springs.setParticleParameters(index, atom, [1000, *(ours.positions[atom] + lift)])
    expected, found = (evaluate(b.system, shaken, platform=REFERENCE) for b in (ours, back))
    assert found[0] == pytest.approx(expected[0], abs=1e-4)
    assert found[1][mobile] == pytest.approx(expected[1][mobile], abs=1e-3)


def test_a_tiled_sheet_has_the_bonded_terms_of_one_that_was_built_whole(tmp_path):
    forcefield = load_forcefield("ff14sb", "tip3p")

    def sheet(width, depth):
        slab = Graphene(kind="graphene", size=[f"{width} nm", f"{depth} nm"]).build(
            forcefield, None
        )
        atoms, box = list(slab.topology.atoms()), np.diag([*slab.size, 3])
        for first, second in slab.seams:
            slab.topology.addBond(atoms[first], atoms[second])
        slab.topology.setPeriodicBoxVectors(box)
        made = forcefield.createSystem(slab.topology, app.CutoffPeriodic, 0.9)
        slab.apply(made, None)
        return made, slab

    small, one = sheet(1.23, 1.278)
    (tmp_path / "s.xml").write_text(openmm.XmlSerializer.serialize(small))
    with (tmp_path / "s.cif").open("w") as stream:
        app.PDBxFile.writeFile(one.topology, 10 * one.positions, stream)
    files = {"openmm": tmp_path / "s.xml", "coordinates": tmp_path / "s.cif"}
    tiled, (large, whole) = slab_of(**files, size=["2 nm", "3 nm"]), sheet(2.46, 3.834)
    assert tiled.size == pytest.approx(whole.size)
    gaps, twins = KDTree(whole.positions).query(tiled.positions)
    assert gaps.max() < 1e-4
    options = {"nonbondedMethod": app.CutoffPeriodic, "nonbondedCutoff": 0.9}
    joined = system_of(model_of(tiled.own[0].system, ""), options, np.diag([*tiled.size, 3]))
    shaken = whole.positions + np.random.default_rng(1).normal(0, 0.01, whole.positions.shape)
    expected = evaluate(large, shaken, platform=REFERENCE)[0]
    assert evaluate(joined, shaken[twins], platform=REFERENCE)[0] == pytest.approx(expected)


def test_a_hexagonal_cell_tiles_a_rectangle_with_its_bonds(tmp_path):
    """A triangular net of springs at rest, in a cell of 4 × 4 atoms."""
    places = [(i, j) for j in range(4) for i in range(4)]
    atoms = "".join(f"{n} AU 1 AU AU {n} 0\n" for n in range(1, 17))
    bonds = "".join(
        f"{n} {places.index(((i + a) % 4, (j + b) % 4)) + 1} 1 0.3 1000\n"
        for n, (i, j) in enumerate(places, 1)
        for a, b in ((1, 0), (0, 1), (-1, 1))
    )
    top = f"""[ defaults ]\n1 2\n[ atomtypes ]\nAU 79 197 0 A 0.26 1\n[ moleculetype ]\nNET 1
[ atoms ]\n{atoms}[ bonds ]\n{bonds}[ system ]\nnet\n[ molecules ]\nNET 1\n"""
    rows = [(1, "AU", "AU", 0.3 * (i + j / 2), 0.15 * math.sqrt(3) * j, 1) for i, j in places]
    files = write(tmp_path, top, rows, f"1.2 {0.6 * math.sqrt(3):.8f} 3 0 0 0.6 0 0 0")
    slab = slab_of(**files, size=["3 nm", "2 nm"])
    assert slab.size == pytest.approx((3.6, 1.2 * math.sqrt(3)))
    own = slab.own[0].system
    own.setDefaultPeriodicBoxVectors(*np.diag([*slab.size, 3]))
    assert force_of(own, openmm.HarmonicBondForce).getNumBonds() == 3 * 96
    own.removeForce(1)
    assert evaluate(own, slab.positions, platform=REFERENCE)[0] == pytest.approx(0, abs=1e-8)


def test_a_unit_cell_of_gold_becomes_a_fixed_slab_under_water(tmp_path):
    built = over_gold(gold(tmp_path), ion="Na+")
    surface = built.positions[built.groups["surface"]]
    assert len(surface) == 3 * 6 * 8 and not built.masses[built.groups["surface"]].any()
    assert len(built.groups["surface_plane"]) == 6 * 8
    tree = KDTree(surface % np.diag(built.box), boxsize=np.diag(built.box))
    assert len(tree.query_pairs(SPACING + 1e-3)) == 6 * 8 * (3 * 3 + 2 * 3)
    assert (surface[:, :2] % np.diag(built.box)[:2] < np.diag(built.box)[:2] - 1e-9).all()
    assert "the slab of topol.top (GROMACS format), with 144 atoms (144 fixed)" in built.description


def test_a_special_pair_with_water_is_kept_or_refused(tmp_path):
    files = gold(tmp_path, more=f"{TIP3P}\n[ nonbond_params ]\nAU OW 1 0.33 2.0")
    kept, dropped = over_gold(files), over_gold(files | {"special_pairs": "drop"})
    assert "with OW were dropped" in str(dropped.notes)
    box, positions = np.diag(kept.box), kept.positions
    steps = (
        positions[kept.select("water and name O", "")][:, None] - positions[kept.groups["surface"]]
    )
    distances = np.linalg.norm(steps - box * np.rint(steps / box), axis=-1)

    def pairs(sigma, epsilon):
        near = distances[distances < 0.8]
        return np.sum(4 * epsilon * ((sigma / near) ** 12 - (sigma / near) ** 6))

    def energy(built):
        """With the tail correction that the engine runs it under, which leaves out the slab."""
        for force in slab_tail(built, VolumeMap.of(built)):
            built.system.addForce(force)
        return evaluate(built.system, positions, platform=REFERENCE)[0]

    for built in (kept, dropped):
        for force in built.system.getForces():
            getattr(force, "setUseSwitchingFunction", bool)(False)
    mixed = pairs((0.2629 + 0.31507524) / 2, math.sqrt(22.13 * 0.635968))
    assert energy(kept) - energy(dropped) == pytest.approx(pairs(0.33, 2.0) - mixed, abs=0.01)
    with pytest.raises(InputError, match=r"special pair with OW.*water here has other"):
        over_gold(files, water="spce")


SQUARE = [(0.3 * i, 0.3 * j, 1) for i in range(4) for j in range(4)]


def test_an_adatom_as_the_plane_and_pairs_that_miss_the_solute_are_warned_of(tmp_path):
    more = "CG 6 12 0 A 0.355 0.29\n[ nonbond_params ]\nAU CG 1 0.32 1.3"
    files = gold(tmp_path, "1.2 1.2 3", more=more, rows=[*SQUARE, (0.15, 0.15, 1.35)])
    plane, pairs = over_gold(files, side_chain="Ala").warnings
    assert "highest atoms, of AU" in plane and "types CG do not act" in pairs
    assert not over_gold(files | {"plane": "index 0 to 15"}, ion="Na+").warnings


@pytest.mark.parametrize(
    ("files", "keys", "message"),
    [
        ({"box": "0 0 0"}, {}, r"surface\.box: the files give no box"),
        ({"box": "0.288 0.25 3 0 0 0.1055 0 0 0"}, {}, "does not tile a rectangle"),
        ({"box": "1.5 1.2 3", "rows": SQUARE}, {}, "along x a gap of 0.60 nm"),
        ({"box": "1.2 0.9 3", "rows": SQUARE}, {}, "0.000 nm from one of its image"),
        ({"box": "0.3 0.3 0.6", "rows": [(0, 0, 0), (0, 0, 0.3)]}, {}, "fills the cell along z"),
        ({"box": "0.3 0.3 4", "rows": [(0, 0, 0), (0, 0, 1)]}, {}, "no single slab"),
        ({"defaults": "1 3"}, {}, r"(?s)geometrically.*mixes_with"),
        ({"charge": 0.01}, {}, r"net charge of \+0.060"),
        ({"inside": "[ position_restraints ]\n1 1 9 9 9"}, {}, "has position restraints"),
        ({}, {"fixed": "all", **SPRING}, "no effect on a fixed slab"),
    ],
)
def test_a_slab_that_cannot_be_used_is_refused(files, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        slab_of(**gold(tmp_path, **files), **keys)


def test_a_polar_slab_from_a_psf_is_warned_of(tmp_path):
    files = write_psf(tmp_path, [(1, "ION", "O", "OT", 0.2, 16), (2, "ION", "C", "CT", -0.2, 12)])
    crd = (
        files["coordinates"].read_text().replace("   0.00000   0.00000 A", "   0.00000   2.00000 A")
    )
    files["coordinates"].write_text(crd)
    built = over_gold(files | {"box": ["0.4 nm", "0.4 nm", "3 nm"]})
    assert "dipole puts -4.5 V" in built.warnings[0]


def test_a_solute_from_a_prmtop_keeps_its_energy_and_its_family(data):
    files = prepared_files(data)["amber"]
    built = system(prepared_solute=files, water="none")
    whole = app.AmberPrmtopFile(str(files["amber"])).createSystem(constraints=app.HBonds)
    alone = system_of(model_of(whole, "").taken(np.arange(22)), {})
    expected = evaluate(alone, built.positions, platform=REFERENCE)[0]
    assert evaluate(built.system, built.positions, platform=REFERENCE)[0] == pytest.approx(expected)
    assert built.system.getNumConstraints() == 12 and built.masses[0] == 3
    assert "ACE-ALA-NME, with the parameters of alanine-dipeptide.prmtop" in built.description


def test_a_solute_of_another_family_is_refused(data):
    files = prepared_files(data)["charmm"]
    with pytest.raises(InputError, match=r"(?s)does not mix with AMBER.*charmm36.*mixes_with"):
        system(prepared_solute=files, water="none")
    assert system(prepared_solute=files | {"mixes_with": ["amber"]}, water="none").box is None
    with pytest.raises(InputError, match=r"prepared_solute\.atoms: cuts a molecule"):
        system(prepared_solute=files | {"atoms": "resid 0"}, water="none")


@pytest.mark.parametrize(
    ("carbon", "family", "other"),
    [("0.339967 0.457730", "amber", "charmm"), ("0.358141 0.234304", "charmm", "amber")],
    ids=["GLYCAM", "CHARMM"],
)
def test_unscaled_pairs_are_told_apart_by_their_carbon(carbon, family, other, tmp_path):
    atoms = "\n".join(f"{n} C 1 SUG C{n} {n} {0.1 if n < 3 else -0.1}" for n in range(1, 5))
    top = f"""[ defaults ]\n1 2 yes 1 1\n[ atomtypes ]\nC 6 12.01 0 A {carbon}
[ moleculetype ]\nSUG 3\n[ atoms ]\n{atoms}
[ bonds ]\n1 2 1 0.15 2e5\n2 3 1 0.15 2e5\n3 4 1 0.15 2e5\n[ pairs ]\n1 4 1
[ system ]\nsugar\n[ molecules ]\nSUG 1\n"""
    rows = [(1, "SUG", f"C{n}", 0.125 * n, 0.083 * (n % 2), 0) for n in range(1, 5)]
    own = PreparedSolute(**write(tmp_path, top, rows)).make()[0].own
    require_mixing(own, family, "tip3p")
    with pytest.raises(InputError, match="does not mix"):
        require_mixing(own, other, "tip3p")


def test_the_recipe_takes_a_users_solute_over_a_users_slab(data, tmp_path):
    solute = {key: str(path) for key, path in prepared_files(data)["amber"].items()}
    surface = {"kind": "prepared"} | {key: str(path) for key, path in gold(tmp_path).items()}
    keys = {"prepared_solute": solute, "surface": surface}
    campaign = write_config(tmp_path, {"a": {"recipe": "adsorption", "system": keys}})[0].campaign
    assert campaign.ladder.kind == "rest2"
    built, _ = assemble_system(campaign.system, campaign.dynamics, 0, None)
    assert len(built.groups["solute"]) == 22 and np.diag(built.box)[:2].min() >= 2
    assert abs(sum(model_of(built.system, "").charges)) < 1e-3
