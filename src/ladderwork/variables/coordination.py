"""A smooth count of the atoms around a group, or between it and a surface."""

from typing import Literal

import numpy as np
import openmm

from ladderwork.errors import InputError
from ladderwork.spec import spelt
from ladderwork.systems.built import Built
from ladderwork.units import Length
from ladderwork.variables.base import BOX_HEIGHT, Variable
from ladderwork.variables.groups import require_upright_cell
from ladderwork.variables.height import Height
from ladderwork.variables.lateral import SOFTENING

_TAIL = 12  # widths, beyond which an atom counts less than 1e-5
# For each atom of the system. Trying so many pairs costs a CPU as much as a list of neighbours,
# which alone doubles the time of a step.
_FEW_PAIRS = 16


class Coordination(Variable):
    """The sum over pairs of 1 / (1 + exp((r − radius) / width)), or a count in a cylinder."""

    unit = ""

    kind: Literal["coordination"]
    of: str = "solute and not element H"
    """The atoms whose neighbours are counted."""
    by: str = "water and name O"
    """The atoms that are counted."""
    above: str | None = None
    """A slab, such as `surface`. With it, the atoms are counted in the upright cylinder that runs
    from its reference plane to the centre of `of`."""
    radius: Length = spelt("0.35 nm")
    """Of the sphere around each atom, or of the cylinder. An atom counts half there."""
    width: Length = spelt("0.02 nm")
    """The length over which an atom's count fades."""

    def force(self, built: Built) -> openmm.Force:
        centres, counted = built.select(self.of, "of"), built.select(self.by, "by")
        if len(np.intersect1d(centres, counted)):
            raise InputError("by", "shares atoms with `of`", "select separate groups")
        reach, box = self.radius + _TAIL * self.width, built.box
        if box is not None and reach > (most := np.diag(box).min() / 2):
            raise InputError(
                "radius",
                f"with {_TAIL} widths reaches {reach:.2f} nm, past half of the cell, {most:.2f} nm",
                "lower it or `width`, or enlarge the cell",
            )
        if self.above:
            return self._in_cylinder(built, self.above, counted)
        if len(centres) * len(counted) <= _FEW_PAIRS * len(built.positions):
            force = openmm.CustomHbondForce(self._below("distance(d1, a1)", self.radius))
            for atoms, add in ((centres, force.addDonor), (counted, force.addAcceptor)):
                for atom in atoms.tolist():
                    add(atom, -1, -1, [])
        else:
            force = openmm.CustomNonbondedForce(self._below("r", self.radius))
            for _ in built.positions:
                force.addParticle([])
            force.addInteractionGroup(centres.tolist(), counted.tolist())
        force.setNonbondedMethod(force.CutoffNonPeriodic if box is None else force.CutoffPeriodic)
        force.setCutoffDistance(reach)
        return force

    def limits(self, built: Built) -> tuple[float, float]:
        centres = 1 if self.above else len(built.select(self.of, "of"))
        return 0.0, float(centres * len(built.select(self.by, "by")))

    def _below(self, value: str, end: float | str) -> str:
        """The logistic function through tanh, since exp overflows in single precision."""
        return f"(1 - tanh(({value} - {end})/{2 * self.width!r}))/2"

    def _in_cylinder(self, built: Built, slab: str, counted: np.ndarray) -> openmm.Force:
        require_upright_cell(built, "coordination")
        height = Height(kind="height", of=self.of, above=slab)
        inside = (
            self._below("across", self.radius),
            self._below("level", "h"),
            self._below("0", "level"),
        )
        force = height.height_force(
            built,
            f"{'*'.join(inside)}; across = pointdistance(x1, y1, 0, x3, y3, {SOFTENING}); "
            f"level = z3 - z2 - {BOX_HEIGHT}*floor((z3 - z2 - h/2)/{BOX_HEIGHT} + 0.5)",
            counted,
        )
        force.setUsesPeriodicBoundaryConditions(True)
        return force
