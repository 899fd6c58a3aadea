"""How unlike the PDB a backbone is."""

from typing import Literal

import numpy as np
import openmm
from pydantic import Field

from ladderwork.library.source import LibrarySource, load_library
from ladderwork.spec import spelt
from ladderwork.systems.built import Built
from ladderwork.variables.base import Variable
from ladderwork.variables.pdb_terms import Backbone, Term, combined


class BackbonePmf(Variable):
    """Σ w in kT over a backbone's torsions and distances, from a library's pseudo-PMFs."""

    unit = ""

    kind: Literal["pdb_pmf"]
    library: LibrarySource
    """The `library.npz` that `ladderwork library` wrote, or a recipe from which the workflow
    builds one, like `{ids: corpus}`."""
    of: str = "protein"
    """The residues that count. For DNA, write `solute`."""
    terms: list[Term] = Field(spelt(["phi_psi"]), min_length=1)
    """What is summed: each residue's φ/ψ map, each of a nucleotide's seven torsions, and every
    distance between backbone atoms of two amino acids or of two nucleotides."""

    def _backbone(self, built: Built) -> Backbone:
        return Backbone(built, load_library(self.library, "library"), self.of, self.terms)

    def force(self, built: Built) -> openmm.Force:
        backbone = self._backbone(built)
        forces = [part.force(built) for part in backbone.parts()]
        if backbone.maps:
            forces.append(_map_force(backbone, built))
        if len(forces) == 1 and not backbone.pairs:
            return forces[0]
        named = {f"part{number}": force for number, force in enumerate(forces)}
        return combined(built, " + ".join(named), named, backbone.pairs)

    def limits(self, built: Built) -> tuple[float, float]:
        backbone = self._backbone(built)
        ends = [part.limits() for part in backbone.parts()]
        low, high = np.sum(ends + [(w.min(), w.max()) for *_, w in backbone.maps], axis=0)
        return float(low), float(high)


def _map_force(backbone: Backbone, built: Built) -> openmm.Force:
    force, maps = openmm.CMAPTorsionForce(), {}
    for atoms, name, w in backbone.maps:
        if name not in maps:
            maps[name] = force.addMap(len(w), w.ravel(order="F").tolist())
        force.addTorsion(maps[name], *atoms)
    force.setUsesPeriodicBoundaryConditions(built.box is not None)
    return force
