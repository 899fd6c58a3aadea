"""One molecule, with all its hydrogens, from SMILES or from an SDF, MOL or MOL2 file."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from rdkit import Chem, rdBase
from rdkit.Chem import rdDistGeom, rdEnumerateStereoisomers

from ladderwork.errors import InputError
from ladderwork.systems.molecules.shapes import turn_acids_syn
from ladderwork.systems.structure.residues import Doubt
from ladderwork.text import decode

MOST_ATOMS = 500
_ATTEMPTS = 20  # to give an isomer a shape, after which it counts as impossible
_FLAT = 0.02  # Å, the thickness of a drawing
_MOST_STRETCH = 0.3  # of the sum of two covalent radii, by which a real bond differs from it
# Written as if they had isomers, which resonance or a moving proton makes one.
_NO_CENTRE = Chem.MolFromSmarts("[$([#7X3]),$([#15,#16](~[OD1])~[OD1])]")
_NO_ISOMERS = [Chem.MolFromSmarts(bond) for bond in ("*=[ND1]", "[$(C[NX3])]=[NX3+]")]


def smiles_of(molecule: Chem.Mol) -> str:
    return Chem.MolToSmiles(Chem.RemoveHs(molecule))


def from_smiles(text: str, *, any_isomer: bool = False) -> Chem.Mol:
    options = Chem.SmilesParserParams()
    options.sanitize = options.removeHs = options.allowCXSMILES = options.parseName = False
    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(text, options) if re.fullmatch(r"[!-~]+", text) else None
    if molecule is None:
        fix = "check its brackets, ring numbers and symbols; phenol is `Oc1ccccc1`"
        raise InputError("", f"`{text}` is not valid SMILES", fix)
    for atom in molecule.GetAtoms():
        atom.SetAtomMapNum(0)
    _sanitise(molecule, f"`{text}`")
    Chem.AssignStereochemistry(molecule, cleanIt=True, force=True)
    _check(molecule, f"`{text}`")
    if not any_isomer:
        _require_one_isomer(molecule, f"`{text}`")
    return Chem.AddHs(molecule)


def from_file(path: Path, notes: list[str]) -> Chem.Mol:
    """It keeps a conformer only if the file has three dimensions. The content tells the format."""
    text = (decode(path.read_bytes()) if path.is_file() else "") or ""
    tripos = "@<TRIPOS>MOLECULE" in text
    count = text.count("@<TRIPOS>MOLECULE") if tripos else len(re.findall("(?m)^M  END", text))
    if count > 1:
        raise InputError("", f"{path.name} holds {count} molecules", "give a file with one")
    with rdBase.BlockLogs():
        if tripos:
            molecule = Chem.MolFromMol2Block(text, removeHs=False)
        else:
            molecule = Chem.MolFromMolBlock(text, sanitize=False, removeHs=False)
    if molecule is None:
        fix = "give an SDF file, or a MOL2 file with hydrogens and SYBYL atom types such as `C.ar`"
        raise InputError("", f"{path.name} cannot be read as a molecule", fix)
    _sanitise(molecule, path.name)
    _check(molecule, path.name)
    if tripos:
        _check_tripos(molecule, path.name, notes)
    elif "atom.dprop.PartialCharge" in text:
        notes.append(_charges_unused(path.name))
    is_3d = molecule.GetConformer().GetPositions()[:, 2].any() or molecule.GetConformer().Is3D()
    if is_3d:
        Chem.AssignStereochemistryFrom3D(molecule)
    else:
        with rdBase.BlockLogs():  # only a sanitising read takes stereochemistry from a drawing
            molecule = Chem.MolFromMolBlock(text, removeHs=False) or molecule
    if not is_3d or _is_drawing(molecule):
        molecule.RemoveAllConformers()
        notes.append(f"{path.name} is a flat drawing, so its shape was generated.")
    _require_one_isomer(molecule, path.name)
    whole = Chem.AddHs(molecule, addCoords=True)
    if added := whole.GetNumAtoms() - molecule.GetNumAtoms():
        notes.append(f"Added {added} hydrogens to fill the valences in {path.name}.")
        turn_acids_syn(whole)
    return whole


def _is_drawing(molecule: Chem.Mol) -> bool:
    """Whether it lies in a plane, with a tetrahedral atom or a bond's length that cannot."""
    points = molecule.GetConformer().GetPositions()
    points = points - points.mean(axis=0)
    if np.ptp(points @ np.linalg.eigh(points.T @ points)[1][:, 0]) > _FLAT:
        return False
    atoms = list(molecule.GetAtoms())
    radii = [Chem.GetPeriodicTable().GetRcovalent(atom.GetAtomicNum()) for atom in atoms]
    bonds = [(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) for bond in molecule.GetBonds()]
    return any(
        atom.GetTotalDegree() > 3 and (atom.GetDegree() > 2 or atom.IsInRing()) for atom in atoms
    ) or any(
        abs(np.linalg.norm(points[a] - points[b]) / (radii[a] + radii[b]) - 1) > _MOST_STRETCH
        for a, b in bonds
    )


def _charges_unused(name: str) -> Doubt:
    return Doubt(f"The partial charges in {name} were not used: the force field assigns its own.")


def _check_tripos(molecule: Chem.Mol, name: str, notes: list[str]) -> None:
    """MOL2 has no formal charges, so RDKit infers them from the hydrogens."""
    atoms = list(molecule.GetAtoms())
    bare = not any(atom.GetAtomicNum() == 1 for atom in atoms)
    carbon_ion = any(atom.GetAtomicNum() == 6 and atom.GetFormalCharge() for atom in atoms)
    if any(atom.GetTotalNumHs() for atom in atoms) or (bare and carbon_ion):
        problem = f"{name} lacks hydrogens, without which MOL2 does not define the charges"
        raise InputError("", problem, "add them, or give an SDF file or `smiles`")
    given = [float(a.GetPropsAsDict().get("_TriposPartialCharge", 0)) for a in atoms]
    if any(given):
        if round(sum(given)) != (charge := Chem.GetFormalCharge(molecule)):
            problem = (
                f"the charges in {name} add up to {sum(given):+.2f}, but its atoms and bonds make "
                f"`{smiles_of(molecule)}`, of charge {charge:+d}"
            )
            raise InputError("", problem, "give an SDF file or `smiles`, which state the charges")
        notes.append(_charges_unused(name))


def _sanitise(molecule: Chem.Mol, name: str) -> None:
    try:
        with rdBase.BlockLogs():
            Chem.SanitizeMol(molecule)
    except Chem.MolSanitizeException as error:
        fix = "write every charge, like `[NH3+]`, and an aromatic NH as `[nH]`; atoms count from 0"
        raise InputError("", f"{name} is not a possible molecule ({error})", fix) from None


def _check(molecule: Chem.Mol, name: str) -> None:
    atoms = list(molecule.GetAtoms())
    count = len(atoms) + sum(atom.GetTotalNumHs() for atom in atoms)
    if (pieces := len(Chem.GetMolFrags(molecule))) != 1:
        fix = "give one: counter-ions are added for you, and a second solute goes in `partner`"
        raise InputError("", f"{name} has {pieces} separate pieces", fix)
    if count == 1 and atoms[0].GetFormalCharge():
        raise InputError("", f"{name} is a single ion", "give it as `ion`, like `ion: Na+`")
    if count > MOST_ATOMS:
        problem = f"{name} has {count} atoms, and the limit is {MOST_ATOMS}"
        raise InputError("", problem, "give it as a `structure` or a `prepared` system")
    for atom in atoms:
        place = f"{atom.GetSymbol()}, atom {atom.GetIdx() + 1} of {name},"
        if not atom.GetAtomicNum():
            raise InputError("", f"{place} is a placeholder", "write out the group")
        if atom.GetIsotope():
            raise InputError("", f"{place} is an isotope, which is not modelled", "leave it plain")
        if atom.GetNumRadicalElectrons():
            fix = "write its hydrogens and its charge in the brackets, like `[NH3+]`"
            raise InputError("", f"{place} is a radical, which the model lacks", fix)
    if smiles_of(molecule) == "O":
        raise InputError("", f"{name} is water", "select one of the solvent's, like `resid 0`")


def _isomers(heavy: Chem.Mol, only_possible: bool) -> Iterator[Chem.Mol]:
    enumerator, seen = rdEnumerateStereoisomers.StereoisomerEnumerator(heavy), set()
    while (isomer := enumerator.next()) is not None:
        if (name := Chem.MolToInchi(isomer)) not in seen and (
            not only_possible
            or rdDistGeom.EmbedMolecule(Chem.AddHs(isomer), _ATTEMPTS, randomSeed=1) >= 0
        ):
            seen.add(name)
            yield isomer


def _require_one_isomer(molecule: Chem.Mol, name: str) -> None:
    heavy = Chem.RemoveHs(molecule)
    centres = {match[0] for match in heavy.GetSubstructMatches(_NO_CENTRE)}
    bonds = {frozenset(m) for pattern in _NO_ISOMERS for m in heavy.GetSubstructMatches(pattern)}
    open_atoms, open_bonds = [], []
    for each in Chem.FindPotentialStereo(heavy):
        if each.specified == Chem.StereoSpecified.Specified:
            continue
        if each.type == Chem.StereoType.Atom_Tetrahedral and each.centeredOn not in centres:
            open_atoms.append(heavy.GetAtomWithIdx(each.centeredOn))
        elif each.type == Chem.StereoType.Bond_Double:
            bond = heavy.GetBondWithIdx(each.centeredOn)
            if frozenset((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx())) not in bonds:
                open_bonds.append(bond)
    if not open_atoms and not open_bonds:
        return
    # The bridgeheads of a cage, such as adamantane, can be put together in only one way.
    rings = heavy.GetRingInfo()
    caged = not open_bonds and all(rings.NumAtomRings(a.GetIdx()) > 1 for a in open_atoms)
    with rdBase.BlockLogs():
        isomers = list(islice(_isomers(heavy, caged), 2))
    if caged and len(isomers) == 1:
        return

    def label(atom: Chem.Atom) -> str:
        return f"{atom.GetSymbol()} (heavy atom {atom.GetIdx() + 1})"

    places = [f"the stereocentre at {label(atom)}" for atom in open_atoms]
    places += [f"the double bond from {label(bond.GetBeginAtom())}" for bond in open_bonds]
    examples = " or ".join(f"`{Chem.MolToSmiles(m)}`" for m in isomers)
    raise InputError(
        "",
        f"{name} leaves {' and '.join(places)} undefined",
        f"give the isomer that you mean, such as {examples}",
    )
