"""What a recipe needs to know of the solute, found quickly and without random numbers."""

import tempfile
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from openmm import app
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path

from ladderwork.errors import InputError
from ladderwork.systems.forcefields import load_forcefield
from ladderwork.systems.fragment import Fragment
from ladderwork.systems.parameters import net_charge
from ladderwork.systems.solute import make_solute
from ladderwork.systems.solutes.ions import IONS
from ladderwork.systems.solutes.peptide import residues_of
from ladderwork.systems.spec import SystemSpec
from ladderwork.systems.structure.edits import mutate, set_protonation
from ladderwork.systems.structure.fetch import fetch_entry
from ladderwork.systems.structure.geometry import template
from ladderwork.systems.structure.protonation import side_chain_charge
from ladderwork.systems.structure.residues import AMINO_ACIDS, D_PARENTS, NUCLEOTIDES, Residue

RISE = 0.35  # nm for each residue of an extended strand
END = 0.4  # nm from the last Cα to the end of a cap
ZIGZAG = 0.127  # nm for each bond of a stretched chain
TORSIONS = 3  # the most in a molecule that counts as rigid
LONGEST_PEPTIDE = 20  # residues; a longer structure is taken to keep its fold


@dataclass(frozen=True)
class Solute:
    radius: float
    """From its centre to its farthest heavy atom in nm, when it is stretched out."""
    heavy_atoms: int
    charge: int
    flexible: bool = False
    thickness: float = 0.0
    """Along its shortest axis in nm, if it keeps its shape."""


def _rigid(positions: np.ndarray, charge: int) -> Solute:
    centred = positions - positions.mean(axis=0)
    shortest = np.linalg.eigh(centred.T @ centred)[1][:, 0]
    radius, thickness = np.linalg.norm(centred, axis=1).max(), np.ptp(centred @ shortest)
    return Solute(float(radius), len(positions), charge, thickness=float(thickness))


@cache
def _residue(name: str) -> tuple[float, int]:
    """How far its heavy atoms reach from its Cα, and their number."""
    atoms = template(name)[0]
    heavy = np.array([at for atom, at in atoms.items() if atom[0] != "H" and atom != "OXT"])
    return float(np.linalg.norm(heavy - atoms["CA"], axis=1).max()), len(heavy)


def _charge(residues: list[Residue], ph: float) -> int:
    return sum(-1 if r.name in NUCLEOTIDES else side_chain_charge(r, ph) for r in residues)


def _peptide(names: list[str], cap_atoms: int = 0, charge: int = 0) -> Solute:
    reaches, atoms = zip(*map(_residue, names), strict=True)
    places = RISE * np.arange(len(names))
    # A side chain near an end can reach beyond the backbone, but a lone one only on one side.
    ends = [max(END, *(np.array(reaches) - along)) for along in (places, places[::-1])]
    length = places[-1] + ends[0] + (ends[1] if len(names) > 1 else END)
    return Solute(float(length / 2), sum(atoms) + cap_atoms, charge, flexible=True)


def _kept_charge(spec: SystemSpec, residue: Residue) -> int:
    """Of a ligand, or of a common ion."""
    if residue.name in spec.ligands:
        from ladderwork.systems.molecules.fragments import ligand_charge  # an extra

        return ligand_charge(spec.ligands[residue.name])
    symbols = [residue.symbols[name] for name in residue.atoms]
    return sum(charge for ion, charge in IONS.items() if symbols == [ion.rstrip("2+-")])


def _structure(spec: SystemSpec, path: Path) -> Solute:
    # These load gemmi and PDBFixer, which other campaigns do without.
    from ladderwork.systems.structure.files import read_entry
    from ladderwork.systems.structure.selection import select_residues

    entry = read_entry(path, spec.prepare, [])
    stretches, others = select_residues(entry, spec.prepare, [], spec.ligands)
    residues = [residue for stretch in stretches for residue in stretch]
    whole = residues + [residue for residue in others if residue.name in spec.ligands]
    heavy = [at for r in whole for name, at in r.atoms.items() if r.symbols.get(name) != "H"]
    for residue in residues:
        residue.name = D_PARENTS.get(residue.name, residue.name)
    # The build judges these keys, which may name residues that it has yet to add or replace.
    with suppress(InputError):
        mutate(residues, spec.prepare.mutations, [])
        set_protonation(residues, spec.prepare.protonation)
    charge = _charge(residues, spec.prepare.ph) + sum(_kept_charge(spec, r) for r in others)
    given = _rigid(np.array(heavy), charge)
    if len(residues) > LONGEST_PEPTIDE:
        return given
    names = [residue.name for residue in residues if residue.name in AMINO_ACIDS]
    radius = max(given.radius, _peptide(names).radius if names else 0)
    return Solute(radius, given.heavy_atoms, given.charge, flexible=True)


def _molecule(source: str | Path) -> Solute:
    from ladderwork.systems.molecules.fragments import survey  # an extra

    shapes, charge, flexible = survey(source)
    each = [_rigid(positions, charge) for positions in shapes]
    thickness = 0.0 if flexible else min(shape.thickness for shape in each)
    return Solute(max(shape.radius for shape in each), shapes.shape[1], charge, flexible, thickness)


def _prepared(molecule: Fragment, charge: int) -> Solute:
    """Its files give no bond orders, so each inner bond outside a ring counts as a torsion."""
    light, count = (None, app.element.hydrogen), len(molecule)
    bonds = [
        (a.index, b.index)
        for a, b in molecule.topology.bonds()
        if a.element not in light and b.element not in light
    ]
    pairs = np.array(bonds, int).reshape(-1, 2)

    def graph(links: np.ndarray) -> csr_array:
        return csr_array((np.ones(len(links)), tuple(links.T)), shape=(count, count))

    given = _rigid(molecule.heavy_positions, charge)
    if molecule.topology.getNumResidues() > LONGEST_PEPTIDE:
        return given
    inner = np.flatnonzero((np.bincount(pairs.ravel(), minlength=count)[pairs] > 1).all(axis=1))
    pieces = [connected_components(graph(np.delete(pairs, n, 0)), False)[0] for n in inner]
    if (
        np.count_nonzero(np.array(pieces) > connected_components(graph(pairs), False)[0])
        <= TORSIONS
    ):
        return given
    steps = shortest_path(graph(pairs), directed=False)
    stretched = ZIGZAG * steps[np.isfinite(steps)].max() / 2
    return Solute(max(given.radius, stretched), given.heavy_atoms, charge, flexible=True)


def measure_solute(spec: SystemSpec, mirror: Path | None) -> Solute:
    if spec.partner:
        fix = "remove it, or remove `recipe` and give `cvs`, `bias` and `analysis` yourself"
        raise InputError("system.partner", "the recipe adsorbs one solute, and not a pair", fix)
    if source := spec.smiles or spec.molecule:
        return _molecule(source)
    if peptide := spec.peptide:
        residues, (start, end) = residues_of(peptide, spec.protonation), peptide.caps
        charge = _charge(residues, spec.ph) + end - start
        return _peptide([residue.name for residue in residues], 3 * start + 2 * end, charge)
    if isinstance(spec.structure, Path):
        return _structure(spec, spec.structure)
    if spec.pdb_id and not mirror:
        raise InputError(
            "system.structure",
            "the recipe sizes the cell from this entry before anything is downloaded",
            "give the path of its file, or set `pdb_mirror` to a folder that holds it",
        )
    if spec.pdb_id:
        with tempfile.TemporaryDirectory() as scratch:
            fetch_entry(spec.pdb_id, mirror, entry := Path(scratch, spec.pdb_id))
            return _structure(spec, entry)
    forcefield = load_forcefield(spec.forcefield, spec.solvent)
    molecule = make_solute(spec, forcefield, None)[0]
    if not len(molecule):
        fix = "name one, like `side_chain: Phe`, `ion: Na+` or `sequence: KLS`"
        raise InputError("system", "has no solute to adsorb", fix)
    charge = net_charge(molecule.topology, forcefield, molecule.own)
    if spec.prepared_solute:
        return _prepared(molecule, charge)
    return _rigid(molecule.heavy_positions, charge)
