"""The long-range correction of a pair force, as OpenMM computes it."""

import math

import numpy as np
import openmm
from openmm import unit


def lennard_jones_like(force: openmm.NonbondedForce) -> openmm.NonbondedForce:
    """A force with its cut-off and switch, and no particles yet."""
    plain = openmm.NonbondedForce()
    plain.setNonbondedMethod(plain.CutoffPeriodic)
    plain.setCutoffDistance(force.getCutoffDistance())
    plain.setUseSwitchingFunction(force.getUseSwitchingFunction())
    plain.setSwitchingDistance(force.getSwitchingDistance())
    return plain


def tail_coefficient(force: openmm.NonbondedForce | openmm.CustomNonbondedForce) -> float:
    """Volume times the energy of a lattice so wide that only the correction is left.

    `force` is used up.
    """
    count = force.getNumParticles()
    side = max(2, math.ceil(count ** (1 / 3)))
    spacing = 1.1 * force.getCutoffDistance().value_in_unit(unit.nanometer)
    system = openmm.System()
    for _ in range(count):
        system.addParticle(1)
    system.setDefaultPeriodicBoxVectors(*np.eye(3) * side * spacing)
    system.addForce(force)
    reference = openmm.Platform.getPlatformByName("Reference")
    context = openmm.Context(system, openmm.VerletIntegrator(1), reference)
    context.setPositions(spacing * np.indices((side,) * 3).reshape(3, -1).T[:count])
    energy = context.getState(energy=True).getPotentialEnergy()
    return energy.value_in_unit(unit.kilojoule_per_mole) * (side * spacing) ** 3
