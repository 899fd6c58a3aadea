import sys

import numpy as np
import openmm
import pytest
import yaml
from pydantic import ValidationError
from rdkit import Chem
from rdkit.Chem import rdDepictor, rdDistGeom

from ladderwork.config.load import load
from ladderwork.errors import InputError
from ladderwork.findings import Findings
from ladderwork.report.molecules import describe_molecules
from ladderwork.systems.molecules.offxml import FILE
from ladderwork.systems.molecules.reading import from_file, from_smiles, smiles_of
from ladderwork.systems.molecules.shapes import conformers
from ladderwork.systems.spec import SystemSpec
from ladderwork.systems.structure.geometry import torsion
from tests.shared.building import assemble, charges

LACTATE = "C[C@H](O)C(=O)[O-]"
FORMATE = """@<TRIPOS>MOLECULE
formate
4 3 1
SMALL
USER_CHARGES

@<TRIPOS>ATOM
1 C1 0.00 0.00 0.00 C.2 1 FMT 0.8
2 O1 1.13 0.55 0.00 O.co2 1 FMT -0.8
3 O2 -1.13 0.55 0.00 O.co2 1 FMT -0.8
4 H1 0.00 -1.12 0.00 H 1 FMT -0.2
@<TRIPOS>BOND
1 1 2 ar
2 1 3 ar
3 1 4 1
"""


@pytest.fixture
def sage(data):
    return f"molecule_forcefield: '{data / 'openff' / FILE}'"


def embedded(smiles):
    molecule = Chem.AddHs(Chem.MolFromSmiles(smiles))
    rdDistGeom.EmbedMolecule(molecule, randomSeed=3)
    return molecule


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("smiles: c1ccccc", "not valid SMILES"),
        ("smiles: CCO ethanol", "not valid SMILES"),
        ("smiles: C(C)(C)(C)(C)C", "not a possible molecule"),
        ("smiles: c1ccnc1", r"\[nH\]"),
        ("smiles: NO", "in quotes"),
        ("smiles: CC(O)C(=O)O", r"stereocentre at C \(heavy atom 2\) undefined"),
        ("smiles: C1CCC2CCCCC2C1", "stereocentre"),
        ("smiles: CC1(C)C2CCC1(C)C(=O)C2", "stereocentre"),
        ("smiles: CC=CC", "double bond"),
        ("smiles: CC1CCC(O)CC1", "stereocentre"),
        ("smiles: 'CC(=O)[O-].[Na+]'", "2 separate pieces"),
        ("smiles: '[Na+]'", "give it as `ion`"),
        ("smiles: '[CH3]'", "radical"),
        ("smiles: '[2H]OC'", "isotope"),
        ("smiles: CO, forcefield: charmm36", "does not mix"),
        ("smiles: CO, water: implicit", "no radii"),
        ("smiles: CO, ion: Na+", "cannot be given with"),
        ("ion: Na+, molecule_forcefield: .", "no effect without a molecule"),
        ("partner: {ion: Na+}", "no effect without a solute"),
        ("ion: Na+, partner: {ion: Cl-, smiles: CO}", "exactly one solute"),
        ("ion: Na+, partner: {ion: Xx}", "ion: `Xx` is unknown"),
        ("side_chain: K, water: none, partner: {ion: Cl-}", "needs explicit water"),
        ("ion: Na+, forcefield: charmm36, partner: {smiles: CO}", "does not mix"),
    ],
)
def test_bad_keys_are_refused_at_load(keys, message):
    with pytest.raises(ValidationError, match=message):
        SystemSpec.model_validate(yaml.safe_load(f"{{{keys}}}"))


@pytest.mark.parametrize(
    "smiles",
    [
        "COP(=O)([O-])OCC",
        "CC(N)=N",
        "CC(N)=[NH+]C",
        "NC12CC3CC(CC(C3)C1)C2",
        "C1CC2CCC1C2",
        "CN(C)CC",
    ],
)
def test_groups_that_have_no_isomers_need_no_marks(smiles):
    assert smiles_of(from_smiles(smiles)) == Chem.CanonSmiles(smiles)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdkit", None)
    with pytest.raises(ValidationError, match=r"\[molecules\]"):
        SystemSpec(smiles="CO")


def test_files_give_the_molecule_that_they_hold(tmp_path):
    solid, flat = embedded(LACTATE), Chem.MolFromSmiles(LACTATE)
    rdDepictor.Compute2DCoords(flat)
    path = tmp_path / "a.sdf"
    for each in (solid, Chem.RemoveHs(solid), flat):
        path.write_text(Chem.MolToMolBlock(each) + "$$$$\n", encoding="utf-16")
        molecule = from_file(path, [])
        assert smiles_of(molecule) == LACTATE and molecule.GetNumAtoms() == 11
        assert molecule.GetNumConformers() == (each is not flat)
    path.write_text(FORMATE)
    assert smiles_of(from_file(path, notes := [])) == "O=C[O-]" and "not used" in notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FORMATE * 2, "holds 2 molecules"),
        (FORMATE.replace("FMT 0.8", "FMT 1.8"), "add up to"),
        (FORMATE.replace("C.2", "c2").replace("O.co2", "o"), "SYBYL"),
        (Chem.MolToMolBlock(Chem.MolFromSmiles("CC(O)CC")), "stereocentre"),
        ("<html>", "cannot be read"),
    ],
    ids=range(5),
)
def test_files_that_do_not_define_one_molecule(tmp_path, text, message):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=message):
        from_file(tmp_path / "a", [])


def drawn(smiles, *, hydrogens=True, scale=1.0, axes=(0, 1, 2)):
    """A drawing in a MOL file whose header says 3D."""
    molecule = Chem.MolFromSmiles(smiles)
    molecule = Chem.AddHs(molecule) if hydrogens else molecule
    rdDepictor.Compute2DCoords(molecule)
    conformer = molecule.GetConformer()
    conformer.SetPositions(np.ascontiguousarray(scale * conformer.GetPositions()[:, axes]))
    return Chem.MolToMolBlock(molecule).replace("2D", "3D")


@pytest.mark.parametrize(
    ("smiles", "keys"),
    [
        ("C1CCCCC1", {}),
        ("C1CCCCC1", {"hydrogens": False}),
        ("CC(C)(C)O", {"hydrogens": False}),
        ("CC(C)(C)O", {"axes": (2, 0, 1)}),
        ("C/C=C\\C", {}),
        ("c1ccccc1", {"hydrogens": False, "scale": 0.55}),
        (LACTATE, {}),
    ],
)
def test_a_drawing_is_known_whatever_its_header_says(tmp_path, smiles, keys):
    (path := tmp_path / "a.sdf").write_text(drawn(smiles, **keys))
    molecule = from_file(path, notes := [])
    assert not molecule.GetNumConformers() and "flat drawing" in notes[0]
    assert smiles_of(molecule) == smiles


def test_a_molecule_that_is_truly_flat_keeps_its_coordinates(tmp_path):
    for text in (FORMATE, drawn("CCCC", hydrogens=False)):
        (path := tmp_path / "a").write_text(text)
        assert from_file(path, []).GetNumConformers() == 1


def test_acids_and_amides_start_in_their_usual_forms():
    molecule = from_smiles("OC(=O)CNC(C)=O")
    positions = conformers(molecule)[0]
    for pattern in ("O=CO[H]", "O=CN[#6]"):
        atoms = list(molecule.GetSubstructMatch(Chem.MolFromSmarts(pattern.replace("H", "#1"))))
        assert abs(torsion(*positions[atoms])) < 30


def test_a_file_and_its_smiles_give_one_system(sage, tmp_path):
    (tmp_path / "a.sdf").write_text(Chem.MolToMolBlock(embedded(LACTATE)))
    sources = (f"smiles: '{LACTATE}'", f"molecule: '{tmp_path / 'a.sdf'}'")
    built = [assemble(f"{{{source}, {sage}, water: none}}") for source in sources]
    assert len({openmm.XmlSerializer.serialize(each.system) for each in built}) == 1
    assert len({np.sign(torsion(*each.positions[:4])) for each in built}) == 1
    assert built[0].system.getNumConstraints() == 5


def test_a_charged_molecule_over_a_surface_is_neutralised_and_cited(sage, tmp_path):
    cell = "surface: {kind: graphene, size: [2 nm, 2 nm]}, waters: 60, height: 2.2 nm"
    keys = f"{{smiles: 'C[NH3+]', {sage}, {cell}}}"
    built = assemble(keys)
    assert charges(built)[built.groups["solute"]].sum() == pytest.approx(1)
    assert charges(built).sum() == pytest.approx(0, abs=1e-6)
    assert "the molecule C[NH3+] (OpenFF Sage 2.3.0) over" in built.description
    findings = Findings(tmp_path)
    describe_molecules(SystemSpec(**yaml.safe_load(keys)), built.description, findings)
    assert len(findings.citations) == 3 and "not to adsorption" in findings.methods[-1]


@pytest.mark.parametrize(
    ("keys", "sizes", "charge"),
    [
        ("ion: Na+, partner: {ion: Cl-}, salt: 1 M", (1, 1), (1, -1)),
        ("side_chain: Lys, partner: {smiles: 'CC(=O)[O-]'}, SAGE", (17, 7), (1, -1)),
        ("smiles: CO, partner: {smiles: CO}, SAGE", (6, 6), (0, 0)),
    ],
)
def test_a_pair_is_two_named_groups_that_start_apart(sage, keys, sizes, charge):
    built = assemble(f"{{{keys.replace('SAGE', sage)}, waters: 50, box: 2.2 nm}}")
    first, second = (built.select(name, "") for name in ("solute", "partner"))
    assert (len(first), len(second)) == sizes
    assert [charges(built)[atoms].sum() for atoms in (first, second)] == pytest.approx(
        charge, abs=1e-3
    )
    gaps = np.linalg.norm(built.positions[first, None] - built.positions[second], axis=2)
    assert 0.44 < gaps.min() < 0.7


@pytest.mark.parametrize(("smiles", "ladder"), [("Cc1ccccc1", "none"), ("CCCCCCCCO", "rest2")])
def test_the_recipe_heats_only_a_flexible_molecule(tmp_path, smiles, ladder):
    system = f"{{smiles: {smiles}, surface: {{kind: graphene}}}}"
    (tmp_path / "c.yaml").write_text(f"campaigns: {{a: {{recipe: adsorption, system: {system}}}}}")
    (resolved,) = load(tmp_path / "c.yaml", overrides={"results": str(tmp_path)})
    assert resolved.campaign.ladder.kind == ladder


@pytest.fixture
def complex_with(sage, tmp_path):
    """A dipeptide and the heavy atoms of a lactate, in another order than its SMILES."""
    peptide = assemble("{sequence: H-GG, water: none}")
    lactate = Chem.RenumberAtoms(Chem.RemoveHs(embedded(LACTATE)), [5, 3, 1, 0, 2, 4])
    points = lactate.GetConformer().GetPositions()

    def build(ligand, offset=(0, 0, 9)):
        placed = points - points[0] + peptide.positions[0] * 10 + offset
        lines = [line for line in peptide.pdb_text().splitlines() if line.startswith("ATOM")]
        lines += [
            f"HETATM{900 + i:5d}  {atom.GetSymbol()}{i}  LAC A  40    {x:8.3f}{y:8.3f}{z:8.3f}"
            f"  1.00  0.00           {atom.GetSymbol()}"
            for i, (atom, (x, y, z)) in enumerate(zip(lactate.GetAtoms(), placed, strict=True))
        ]
        (path := tmp_path / "a.pdb").write_text("\n".join(lines))
        return assemble(f"{{structure: '{path}', ligands: {ligand}, {sage}, water: none}}"), placed

    return build


@pytest.mark.parametrize("smiles", [LACTATE, LACTATE.replace("[C@H]", "C")])
def test_a_ligand_keeps_its_place_and_gets_the_free_molecules_charges(complex_with, sage, smiles):
    built, placed = complex_with(f"{{LAC: {{smiles: '{smiles}'}}}}")
    *_, ligand = built.topology.residues()
    assert (ligand.name, ligand.chain.id, ligand.id) == ("LAC", "A", "40")
    atoms = list(ligand.atoms())
    for atom in atoms[:6]:
        assert built.positions[atom.index] * 10 == pytest.approx(
            placed[int(atom.name[1])], abs=1e-3
        )
    free = assemble(f"{{smiles: '{LACTATE}', {sage}, water: none}}")
    assert charges(built)[[atom.index for atom in atoms]] == pytest.approx(charges(free))
    assert len(built.groups["solute"]) == len(built.positions)


@pytest.mark.parametrize(
    ("ligand", "offset", "message"),
    [
        ("{LAC: {smiles: 'C[C@@H](O)C(=O)[O-]'}}", 9, "another stereoisomer"),
        ("{LAC: {smiles: OCCC(=O)O}}", 9, "not bonded as in"),
        ("{LAC: {smiles: CCO}}", 9, "C3 O3, but `CCO` has C2 O1"),
        ("{LIG: {smiles: CCO}}", 9, "choose from LAC"),
        (f"{{LAC: {{smiles: '{LACTATE}'}}}}", 1.4, "bonded to GLY A:1"),
    ],
)
def test_a_ligand_that_is_not_the_files_is_refused(complex_with, ligand, offset, message):
    with pytest.raises(InputError, match=message) as caught:
        complex_with(ligand, (0, 0, offset))
    assert caught.value.key.startswith("system.ligands")
