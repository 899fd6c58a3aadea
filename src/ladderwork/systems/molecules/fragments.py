"""Small molecules as pieces of a system. Errors get their config key here."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import numpy as np
from openmm import app
from rdkit import Chem

from ladderwork.errors import InputError
from ladderwork.systems.fragment import Fragment, OwnParameters, add_residue
from ladderwork.systems.molecules.ligands import place_ligand
from ladderwork.systems.molecules.offxml import load_smirnoff
from ladderwork.systems.molecules.options import Ligand
from ladderwork.systems.molecules.reading import from_file, from_smiles, smiles_of
from ladderwork.systems.molecules.shapes import conformers, is_flexible
from ladderwork.systems.molecules.smirnoff import create_molecule_system
from ladderwork.systems.structure.residues import Residue

RESIDUE = "MOL"


@contextmanager
def _at(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise (error if error.key else error.within(key)) from None


def _read(source: str | Path, notes: list[str]) -> Chem.Mol:
    return from_file(source, notes) if isinstance(source, Path) else from_smiles(source)


def _key(source: str | Path) -> str:
    return "system.molecule" if isinstance(source, Path) else "system.smiles"


def _fragment(
    molecule: Chem.Mol, residue: Residue, names: list[str], forcefield: Path | None, key: str
) -> Fragment:
    """Atoms beyond `names` are numbered by element: C1, C2, O1, H1. It has no positions yet."""
    model = load_smirnoff(forcefield)
    system = create_molecule_system(molecule, model)
    symbols = [atom.GetSymbol() for atom in molecule.GetAtoms()]
    for symbol in symbols[len(names) :]:
        names.append(next(f"{symbol}{n}" for n in count(1) if f"{symbol}{n}" not in names))
    chain = app.Topology().addChain(residue.chain)
    bonds = [(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) for bond in molecule.GetBonds()]
    add_residue(chain, residue.name, zip(names, symbols, strict=True), bonds)
    (made,) = chain.residues()
    made.id, made.insertionCode = str(residue.number), residue.insertion
    return Fragment(chain.topology, own=[OwnParameters(system, model.title, key, ("amber",))])


def _summary(molecule: Chem.Mol) -> str:
    atoms = Counter(atom.GetSymbol() for atom in molecule.GetAtoms())
    order = sorted(atoms, key=lambda symbol: (symbol != "C", symbol != "H", symbol))
    formula = "".join(f"{symbol}{atoms[symbol] if atoms[symbol] > 1 else ''}" for symbol in order)
    return (
        f"{smiles_of(molecule)}: {formula}, of charge {Chem.GetFormalCharge(molecule)}. Its "
        "protonation and tautomer are as written, whatever the pH."
    )


def make_molecule(
    source: str | Path, forcefield: Path | None, notes: list[str]
) -> tuple[Fragment, str]:
    """From SMILES or a file, with its name for the methods paragraph."""
    with _at(key := _key(source)):
        molecule = _read(source, notes)
        fragment = _fragment(molecule, Residue(RESIDUE, "A", 1), [], forcefield, key)
        given = [each.GetPositions() / 10 for each in molecule.GetConformers()]
        fragment.positions = (given or conformers(molecule))[0]
    notes.append(f"Read the molecule as {_summary(molecule)}")
    return fragment, f"the molecule {smiles_of(molecule)} ({fragment.own[0].title})"


def _read_ligand(ligand: Ligand) -> Chem.Mol:
    if ligand.molecule:
        return from_file(ligand.molecule, [])
    return from_smiles(str(ligand.smiles), any_isomer=True)


def ligand_charge(ligand: Ligand) -> int:
    return Chem.GetFormalCharge(_read_ligand(ligand))


def make_ligand(
    ligand: Ligand, residue: Residue, forcefield: Path | None, notes: list[str]
) -> tuple[Fragment, str]:
    with _at(key := f"system.ligands.{residue.name}"):
        molecule, names = place_ligand(_read_ligand(ligand), residue)
        fragment = _fragment(molecule, residue, names, forcefield, key)
    fragment.positions = molecule.GetConformer().GetPositions() / 10
    notes.append(f"Gave {residue} the bonds and hydrogens of {_summary(molecule)}")
    return fragment, f"{residue.name} ({smiles_of(molecule)}; {fragment.own[0].title})"


def survey(source: str | Path) -> tuple[np.ndarray, int, bool]:
    """The heavy atoms of some conformers in nm, the charge, and whether it is flexible."""
    with _at(_key(source)):
        molecule = _read(source, [])
        shapes = [each.GetPositions() / 10 for each in molecule.GetConformers()]
        try:
            shapes += list(conformers(molecule))
        except InputError:
            if not shapes:
                raise
    heavy = [atom.GetAtomicNum() > 1 for atom in molecule.GetAtoms()]
    atoms = np.array(shapes)[:, heavy if any(heavy) else slice(None)]
    return atoms, Chem.GetFormalCharge(molecule), is_flexible(molecule)
