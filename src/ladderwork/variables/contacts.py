"""The smooth fraction of native contacts."""

from typing import Literal

import numpy as np
import openmm
from pydantic import Field
from scipy.spatial import KDTree

from ladderwork.errors import InputError
from ladderwork.spec import spelt
from ladderwork.systems.built import Built
from ladderwork.units import Length
from ladderwork.variables.reference import Referenced


class Contacts(Referenced):
    """The mean over native pairs of 1 / (1 + exp((r − tolerance·r₀) / width))."""

    unit = ""

    kind: Literal["contacts"]
    of: str = "solute and not element H"
    """The atoms among which contacts are sought."""
    cutoff: Length = spelt("0.45 nm")
    """A pair is native if its distance r₀ in the reference is below this."""
    separation: int = Field(4, ge=1)
    """How many residues apart a pair in one chain must be at least."""
    tolerance: float = Field(1.8, ge=1)
    """A contact counts half at this multiple of r₀."""
    width: Length = spelt("0.02 nm")
    """The length over which a contact fades."""

    def force(self, built: Built) -> openmm.Force:
        pairs, lengths = self.native_pairs(built)
        # The logistic function through tanh, since exp overflows in single precision.
        force = openmm.CustomBondForce(
            f"(1 - tanh((r - midpoint)/{2 * self.width!r}))/{2 * len(pairs)}"
        )
        force.addPerBondParameter("midpoint")
        for (first, second), length in zip(pairs.tolist(), lengths, strict=True):
            force.addBond(first, second, [self.tolerance * length])
        force.setUsesPeriodicBoundaryConditions(built.box is not None)
        return force

    def limits(self, built: Built) -> tuple[float, float]:
        return 0.0, 1.0

    def native_pairs(self, built: Built) -> tuple[np.ndarray, np.ndarray]:
        """Atom pairs (n, 2) and their distances in the reference."""
        atoms = built.select(self.of, "of")
        positions = self.positions(built, atoms)
        residues = [built.mdtraj_topology.atom(index).residue for index in atoms]
        residue, chain = np.array([(each.index, each.chain.index) for each in residues]).T
        pairs = KDTree(positions).query_pairs(self.cutoff, output_type="ndarray")
        first, second = pairs.T
        apart = np.abs(residue[first] - residue[second]) >= self.separation
        pairs = pairs[apart | (chain[first] != chain[second])]
        if not len(pairs):
            raise InputError(
                "reference" if self.reference is None else "cutoff",
                f"the reference has no contacts within {self.cutoff:g} nm among `{self.of}`",
                "give a folded structure as `reference`, or raise `cutoff`",
            )
        lengths = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
        return atoms[pairs], lengths
