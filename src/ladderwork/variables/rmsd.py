"""Root-mean-square deviation from a reference structure."""

import math
from typing import Literal

import numpy as np
import openmm

from ladderwork.errors import InputError
from ladderwork.systems.built import Built
from ladderwork.variables.groups import kept_together
from ladderwork.variables.reference import Referenced


class Rmsd(Referenced):
    """The RMSD from a reference after the best superposition, all atoms weighing the same."""

    unit = "nm"

    kind: Literal["rmsd"]
    of: str = "solute and name CA"
    """The atoms that are superposed and compared."""

    def force(self, built: Built) -> openmm.Force:
        atoms = built.select(self.of, "of")
        if len(atoms) < 3:
            raise InputError(
                "of", f"`{self.of}` selects too few atoms to superpose", "select three or more"
            )
        reference = np.zeros_like(built.positions)
        reference[atoms] = self.positions(built, atoms)
        return kept_together(openmm.RMSDForce(reference, atoms.tolist()), built, atoms)

    def limits(self, built: Built) -> tuple[float, float]:
        return 0.0, math.inf
