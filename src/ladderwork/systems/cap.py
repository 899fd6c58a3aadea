"""A cap of fixed water that leaves no field in the mobile water."""

import copy
import math

import numpy as np
import openmm
from openmm import unit
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from ladderwork.systems.built import Built
from ladderwork.systems.field import E2_OVER_EPSILON0, VOLTS, charges_of

_TEMPERATURE, _FRICTION = 300, 5  # K, 1/ps
_SETTLING, _LENGTH, _EVERY = 6.0, 14.0, 0.04  # ps
_STRONGEST = 3.0  # a pull that lines waters up to about 97%


def balance_cap(
    built: Built, cap: np.ndarray, timestep: float, seed: int, platform: openmm.Platform
) -> None:
    """Turn the cap's waters until they cancel the dipole of the rest of the cell.

    Under Ewald summation a mean dipole puts a field across the water. Most of it comes from the
    head groups and the water on them, so it has to be measured.
    """
    dipole = _dipole_without_field(built, timestep, seed, platform)
    left = dipole + turn_waters(built, cap, -dipole)
    assert built.box is not None
    step, rest = (VOLTS * each / (built.box[0, 0] * built.box[1, 1]) for each in (dipole, left))
    built.notes.append(f"Turned the cap's waters to cancel a potential step of {step:.2f} V.")
    if abs(rest) > 0.01:
        built.warnings.append(
            f"The water cap is too thin to cancel the surface's dipole, and {rest:.1f} V of it "
            "polarises the water. Raise `system.water_cap`, or remove it."
        )


def turn_waters(built: Built, waters: np.ndarray, wanted: float) -> float:
    """Turn each about its oxygen to add `wanted` e nm along z. Returns what could be added."""
    count = len({built.mdtraj_topology.atom(atom).residue.index for atom in waters.tolist()})
    atoms = waters.reshape(count, -1)
    oxygens = built.positions[atoms[:, :1]]
    arms = built.positions[atoms] - oxygens
    dipoles = np.einsum("ma,max->mx", charges_of(built.system)[atoms], arms)
    tilts = np.arccos(dipoles[:, 2] / np.linalg.norm(dipoles, axis=1))
    axes = np.cross(dipoles, [0, 0, 1])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)

    def turns(pull: float) -> Rotation:
        """As dipoles turn in a field, so that a strong one lines them all up."""
        angles = tilts - 2 * np.arctan(np.tan(tilts / 2) * math.exp(-pull))
        return Rotation.from_rotvec(axes * angles[:, None])

    def added(pull: float) -> float:
        return float((turns(pull).apply(dipoles) - dipoles)[:, 2].sum())

    possible = float(np.clip(wanted, added(-_STRONGEST), added(_STRONGEST)))
    pull = brentq(lambda pull: added(pull) - possible, -_STRONGEST, _STRONGEST)
    built.positions[atoms] = oxygens + np.einsum("mxy,may->max", turns(pull).as_matrix(), arms)
    return possible


def _dipole_without_field(
    built: Built, timestep: float, seed: int, platform: openmm.Platform
) -> float:
    """The mean M_z in e nm under Yeh and Berkowitz's term M_z² / 2ε₀V, which lifts the field."""
    system, charges = copy.deepcopy(built.system), charges_of(built.system)
    assert built.box is not None
    moves = built.masses > 0
    for atom in filter(system.isVirtualSite, range(len(moves))):
        moves[atom] = moves[system.getVirtualSite(atom).getParticle(0)]
    # No charge crosses the slab's lowest plane, so heights may wrap there.
    seam, height = built.positions[built.groups["surface"], 2].min(), built.box[2, 2]
    mobile = openmm.CustomExternalForce(f"q * (z - {height} * floor((z - {seam}) / {height}))")
    mobile.addPerParticleParameter("q")
    for atom in np.flatnonzero(moves).tolist():
        mobile.addParticle(atom, [charges[atom]])
    fixed = float(charges[~moves] @ built.positions[~moves, 2])
    stiffness = E2_OVER_EPSILON0 / np.linalg.det(built.box)
    term = openmm.CustomCVForce(f"{stiffness} / 2 * (mobile + {fixed})^2")
    term.addCollectiveVariable("mobile", mobile)
    system.addForce(term)

    integrator = openmm.LangevinMiddleIntegrator(_TEMPERATURE, _FRICTION, timestep)
    integrator.setRandomNumberSeed(seed or 1)
    context = openmm.Context(system, integrator, platform)
    context.setPositions(built.positions * unit.nanometer)
    openmm.LocalEnergyMinimizer.minimize(context, 100, 100)
    context.setVelocitiesToTemperature(_TEMPERATURE, seed or 1)
    integrator.step(round(_SETTLING / timestep))
    dipoles = []
    for _ in range(round(_LENGTH / _EVERY)):
        integrator.step(round(_EVERY / timestep))
        dipoles.append(term.getCollectiveVariableValues(context)[0])
    return fixed + float(np.mean(dipoles))
