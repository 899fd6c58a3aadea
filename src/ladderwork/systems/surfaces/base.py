"""What every kind of surface provides."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Self

import numpy as np
import openmm
from openmm import app

from ladderwork.spec import Formerly, Spec
from ladderwork.systems.built import Built
from ladderwork.systems.fragment import Fragment


@dataclass(kw_only=True)
class Slab(Fragment):
    """A surface's atoms, at any z, with its wetted side up. Indices count within the slab."""

    title: str
    """Its name in the methods paragraph."""
    size: tuple[float, float]
    """The cell's x and y lengths."""
    faces: tuple[float, float]
    """The z of the Gibbs dividing surfaces of water below and above it, as it was built."""
    charges: np.ndarray
    underside_charge: int = 0
    """The part of the net charge that is on the lower face."""
    fixed: np.ndarray
    plane: np.ndarray
    """The atoms whose mean z is the reference plane."""
    site: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    """The atoms of ionised groups."""
    paired: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    """Anions beside each of which a cation starts. From elsewhere it would take nanoseconds."""
    centre: tuple[float, float]
    """The x and y over which a solute starts."""
    seams: np.ndarray = field(default_factory=lambda: np.empty((0, 2), int))
    """Bonds across the cell's boundary. The topology leaves them out, so the slab stays whole."""
    notes: list[str] = field(default_factory=list)

    def apply(self, system: openmm.System, atoms: np.ndarray) -> None:
        """Make the seams of the slab, which is `atoms` of the system, periodic."""
        for force in system.getForces() if len(self.seams) else ():
            if isinstance(force, openmm.NonbondedForce):
                force.setExceptionsUsePeriodicBoundaryConditions(True)
            elif hasattr(force, "setUsesPeriodicBoundaryConditions"):
                force.setUsesPeriodicBoundaryConditions(True)


class Surface(Spec):
    """A kind of surface: its config keys, and the slab that they describe."""

    switch_width: ClassVar[float] = 0.0
    """Over which Lennard-Jones is switched off, in nm, if nothing else asks for a switch."""
    attraction: ClassVar[float] = 1.0
    """How many times as strongly as graphene it may bind an atom, for a recipe's bias."""

    balanced: Annotated[bool, Formerly(False)] = True
    """Whether the slab is built so that it puts no field across the water: a monolayer has its
    head groups on both faces, silica is ionised on both, and a water cap is turned to cancel the
    slab's dipole."""

    @abstractmethod
    def build(self, forcefield: app.ForceField, rng: np.random.Generator) -> Slab:
        """The slab, whose residues it teaches to the force field."""

    def under_cap(self) -> Self:
        """The surface to build when fixed water hides its underside."""
        return self

    def adjust(self, built: Built) -> None:
        """Change the parameterised system where residue templates cannot, as for restraints."""

    def methods(self) -> list[tuple[str, ...]]:
        """Sentences on the model and its limits, each followed by its references."""
        return []
