"""A solute or a slab that another program has parameterised, taken out of its files."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from openmm import app
from pydantic import Field

from ladderwork.errors import InputError
from ladderwork.systems.built import Built
from ladderwork.systems.fragment import Fragment, OwnParameters, SpecialPair, subset
from ladderwork.systems.parts.model import EXCEPTION, Model
from ladderwork.systems.parts.reading import model_of
from ladderwork.systems.parts.writing import system_of
from ladderwork.systems.prepared.files import FORMATS, PreparedFiles, keys_of
from ladderwork.systems.prepared.groups import dissolved_atoms
from ladderwork.systems.prepared.partners import special_pairs
from ladderwork.systems.prepared.read import Reading, read_files, read_start
from ladderwork.systems.prepared.seams import settle_in_cell

# The factor on the Coulomb energy of a 1-4 pair tells the families apart.
_SCALES = {"amber": 1 / 1.2, "charmm": 1.0}
# GLYCAM does not scale them either, but has AMBER's saturated carbon, which CHARMM has not.
_AMBER_CARBON = (0.339967, 0.457730)  # σ in nm, ε in kJ/mol
_ROUNDING = 0.02  # e, of a net charge
_IF_KNOWN = "if the model is known to mix with it by the Lorentz–Berthelot rules, add `mixes_with`"


@dataclass
class Part:
    model: Model
    topology: app.Topology
    """With every bond, also those across the cell."""
    positions: np.ndarray
    box: np.ndarray | None
    families: tuple[str, ...]
    special: list[SpecialPair]
    notes: list[str]

    def built(self) -> Built:
        """On its own, for selections and geometry. No Context is made of it."""
        method = app.NoCutoff if self.box is None else app.CutoffPeriodic
        system = system_of(self.model, {"nonbondedMethod": method}, self.box)
        return Built(system, self.topology, self.positions)

    def own(self, title: str, key: str) -> OwnParameters:
        system = system_of(self.model, {})
        return OwnParameters(
            system, title, key, self.families, special=(*self.special,), otherwise=_IF_KNOWN
        )

    def require_whole_charge(self) -> None:
        if abs((charge := self.model.charges.sum()) - round(charge)) > _ROUNDING:
            raise InputError(
                "",
                f"has a net charge of {charge:+.3f} e, which no number of ions can neutralise",
                "correct the charges in the files, or check `atoms`",
            )


class PreparedPart(PreparedFiles):
    atoms: str | None = None
    """A selection of whole molecules, if the files hold more than is wanted."""
    mixes_with: tuple[Literal["amber", "charmm"], ...] | None = Field(None, min_length=1)
    """The families of `forcefield` that it mixes with by the Lorentz–Berthelot rules. Unless
    given, the one whose scaling of 1-4 pairs it has; GLYCAM goes with `amber`."""
    special_pairs: Literal["keep", "drop"] = "keep"
    """What becomes of the files' own pairs (`nonbond_params`, NBFIX) with other atoms."""

    @property
    def origin(self) -> str:
        return f"{self.source.name} ({FORMATS[self.format]} format)"

    def usual_atoms(self, topology: app.Topology) -> np.ndarray:
        """Those that are taken without `atoms`."""
        return dissolved_atoms(topology)

    def read(self) -> Part:
        start = read_start(self)
        reading = read_files(self, start, _plain_options)
        built, notes = reading.built, reading.built.notes + reading.built.warnings
        if self.atoms:
            atoms = np.sort(built.select(self.atoms, "atoms"))
        elif not len(atoms := self.usual_atoms(built.topology)):
            raise InputError(self.format, "has only water and ions", "select them with `atoms`")
        whole = model_of(built.system, self.format)
        _require_whole_molecules(built, atoms)
        model, topology = whole.taken(atoms), subset(built.topology, atoms)
        self._require_joinable(model, topology)
        if left := len(whole) - len(atoms):
            notes.append(f"Left out the other {left} atoms of {self.source.name}.")
        if special := special_pairs(reading, whole, atoms):
            names = ", ".join(pair.name for pair in special)
            fate = "were dropped" if self.special_pairs == "drop" else "act on such water and ions"
            notes.append(f"The special pairs of {self.source.name} with {names} {fate}.")
        return Part(
            model,
            topology,
            built.positions[atoms],
            start.box if built.box is None else built.box,
            self.mixes_with or self._families(reading, model),
            special if self.special_pairs == "keep" else [],
            notes,
        )

    def _require_joinable(self, model: Model, topology: app.Topology) -> None:
        if any(form.kind == "CustomExternalForce" and terms for form, terms in model.terms.items()):
            raise InputError(
                self.format,
                "has position restraints or another outside force, which cannot follow its atoms "
                "into a new cell",
                "take them out; a slab's `restraint` and `equilibration.stages` hold atoms",
            )
        for atom in topology.atoms():
            if model.masses[atom.index] and not atom.element:
                raise InputError(
                    self.format,
                    f"{atom.name} of {atom.residue.name} is of no known element",
                    "give its atomic number in the files; coarse beads do not mix with water here",
                )

    def _families(self, reading: Reading, model: Model) -> tuple[str, ...]:
        def unmixable(why: str) -> InputError:
            return InputError(
                self.format,
                f"{why}, so it mixes with neither AMBER nor CHARMM force fields",
                f"solvate it in its own program and give it as `system.prepared`; {_IF_KNOWN}",
            )

        if reading.gromacs and (rule := reading.gromacs.parameters.rule) != 2:
            raise unmixable(f"combines σ geometrically (rule {rule}), as OPLS and GROMOS do")
        products = [
            (model.charges[[*pair]].prod(), values[0]) for pair, values in model.terms[EXCEPTION]
        ]
        scales = [scaled / full for full, scaled in products if scaled and abs(full) > 1e-6]
        if not scales:
            return self.families_without_pairs()
        scale = float(np.median(scales))
        if not (families := [name for name, own in _SCALES.items() if abs(scale - own) < 0.01]):
            raise unmixable(f"scales the charges of 1-4 pairs by {scale:.3g}")
        types = np.column_stack([model.sigma, model.epsilon])
        if np.isclose(types, _AMBER_CARBON, rtol=5e-4).all(axis=1).any():
            return ("amber",)
        return (*families,)

    def families_without_pairs(self) -> tuple[str, ...]:
        return (*_SCALES,)


class PreparedSolute(PreparedPart):
    """A solute with its own parameters. Water and plain ions in its files are left out."""

    def families_without_pairs(self) -> tuple[str, ...]:
        return (self.format,) if self.format in _SCALES else (*_SCALES,)

    def make(self) -> tuple[Fragment, str, list[str]]:
        """The solute, its name for the methods paragraph, and notes."""
        key = "system.prepared_solute"
        with keys_of(key):
            part = self.read()
            part.require_whole_charge()
            built = part.built()
            if part.box is not None and len(settle_in_cell(built, self.format)):
                problem = "has a molecule that is bonded to its own image"
                raise InputError(self.format, problem, "give a slab as `surface: {kind: prepared}`")
            if len(still_atoms(built)):
                raise InputError(self.format, "has fixed atoms", "give every atom its mass")
        part.topology.setPeriodicBoxVectors(None)
        part = replace(part, model=replace(part.model, periodic=False))
        names = "-".join(residue.name for residue in part.topology.residues())
        name = names if part.topology.getNumResidues() < 6 else "the solute"
        title = f"{name}, with the parameters of {self.origin}"
        own = part.own(self.source.name, key)
        return Fragment(part.topology, built.positions, own=[own]), title, part.notes


def still_atoms(built: Built) -> np.ndarray:
    massless = np.flatnonzero(built.masses == 0).tolist()
    return np.array([atom for atom in massless if not built.system.isVirtualSite(atom)], int)


def _plain_options(periodic: bool) -> dict[str, Any]:
    """The system that it joins sets the cut-off, and constrains the bonds to hydrogen."""
    method = app.CutoffPeriodic if periodic else app.NoCutoff
    return {"nonbondedMethod": method, "constraints": None, "removeCMMotion": False}


def _require_whole_molecules(built: Built, atoms: np.ndarray) -> None:
    molecule = built.molecule_labels()
    if len(cut := np.setdiff1d(np.flatnonzero(np.isin(molecule, molecule[atoms])), atoms)):
        atom = list(built.topology.atoms())[cut[0]]
        problem = f"cuts a molecule: it leaves out {atom.name} of {atom.residue.name}"
        raise InputError("atoms", problem, "select whole molecules")
