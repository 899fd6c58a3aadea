"""What the kernels take over from a System, as arrays."""

import copy
import math
from functools import cached_property

import numpy as np
import openmm

from ladderwork.kernels.custom import MOST_KINDS, CustomPairs
from ladderwork.kernels.tail import lennard_jones_like, tail_coefficient

COULOMB = 138.93545764438198  # kJ nm/mol/e², as OpenMM has it
_INVALID = "the system's non-bonded force is not valid"  # and OpenMM will say how


class Uncovered(Exception):
    """Why the kernels cannot run this system."""


class Interactions:
    """A periodic NonbondedForce, and the custom forces that only add to its Lennard-Jones."""

    def __init__(self, system: openmm.System) -> None:
        self.system, forces = system, system.getForces()  # which last only as long as it does
        self.force = force = _covered(forces, system.getNumParticles())
        self.cutoff = force.getCutoffDistance()._value
        alpha, *grid = force.getPMEParameters()
        self.alpha = alpha._value if force.getNonbondedMethod() == force.PME else 0.0
        self.grid = tuple(grid)
        self.fixed = np.array(
            [
                not system.getParticleMass(atom)._value and not system.isVirtualSite(atom)
                for atom in range(system.getNumParticles())
            ]
        )
        self.defaults = {
            force.getGlobalParameterName(k): force.getGlobalParameterDefaultValue(k)
            for k in range(force.getNumGlobalParameters())
        }
        self._names = list(self.defaults)
        self._particles = self._with_offsets("Particle", _rows(force, "Particle", 3))
        exceptions = _rows(force, "Exception", 5)
        self.excepted = exceptions[:, :2].astype(int)
        self._exceptions = self._with_offsets("Exception", exceptions[:, 2:])
        if min(each[:, 0, 1:].min(initial=0) for each in (self._particles, self._exceptions)) < 0:
            raise Uncovered(_INVALID)
        self.switch = _switch(force) if self._particles[..., 2].any() else None
        self.taken = [k for k, each in enumerate(forces) if each is force]
        """Indices of the forces that the kernels replace."""
        self._custom: list[CustomPairs] = []
        self._corrected: list[openmm.CustomNonbondedForce] = []
        for index, each in enumerate(forces):
            if isinstance(each, openmm.CustomNonbondedForce) and self._take(each):
                self.taken.append(index)
        own = self._particles[..., 1:].reshape(len(self.fixed), -1)
        labels = np.column_stack([own, *(each.kinds for each in self._custom)])
        _, self._examples, self.kinds = np.unique(labels, True, True, axis=0)
        if len(self._examples) > MOST_KINDS:
            raise Uncovered(f"the system has over {MOST_KINDS} sets of Lennard-Jones parameters")

    def _with_offsets(self, name: str, plain: np.ndarray) -> np.ndarray:
        """[row, (1, each global parameter), (charge, σ, ε)]: what each of those multiplies."""
        terms = np.zeros((len(plain), 1 + len(self._names), 3))
        terms[:, 0] = plain
        for k in range(getattr(self.force, f"getNum{name}ParameterOffsets")()):
            parameter, row, *scales = getattr(self.force, f"get{name}ParameterOffset")(k)
            terms[row, 1 + self._names.index(parameter)] += scales
        return terms

    def _take(self, force: openmm.CustomNonbondedForce) -> bool:
        excluded = map(force.getExclusionParticles, range(force.getNumExclusions()))
        if (
            force.getNonbondedMethod() != force.CutoffPeriodic
            or force.getCutoffDistance()._value != self.cutoff
            or force.getForceGroup() != self.force.getForceGroup()
            or self.switch not in (None, _switch(force))
            or (force.getUseLongRangeCorrection() and force.getNumGlobalParameters())
            or set(map(frozenset, excluded)) != set(map(frozenset, self.excepted.tolist()))
            or not (pairs := CustomPairs(force)).is_lennard_jones()
        ):
            return False
        self._custom.append(pairs)
        self._corrected += [force] if force.getUseLongRangeCorrection() else []
        self.switch, self.defaults = _switch(force), self.defaults | pairs.defaults
        return True

    def at(self, values: dict[str, float]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Charges times √COULOMB, `Potential.coefficients` and `Exceptions.terms`."""
        factors = np.array([1, *(values[name] for name in self._names)])
        charges, sigma, epsilon = (factors @ self._particles).T
        sigma, epsilon = sigma[self._examples], epsilon[self._examples]
        table = _coefficients(np.add.outer(sigma, sigma) / 2, np.sqrt(np.outer(epsilon, epsilon)))
        for each in self._custom:
            kinds = each.kinds[self._examples]
            table += each.coefficients(values)[np.ix_(kinds, kinds)]
        product, sigma, epsilon = (factors @ self._exceptions).T
        terms = np.column_stack([COULOMB * product, _coefficients(sigma, epsilon)])
        return math.sqrt(COULOMB) * charges, table, terms

    @cached_property
    def tail(self) -> float:
        """The volume times the long-range corrections."""
        forces = list(map(copy.deepcopy, self._corrected))
        if self.force.getUseDispersionCorrection():
            forces.append(lennard_jones_like(self.force))
            for sigma, epsilon in self._particles[:, 0, 1:].tolist():
                forces[-1].addParticle(0, sigma, epsilon)
        return sum(map(tail_coefficient, forces))


def _covered(forces: list[openmm.Force], atoms: int) -> openmm.NonbondedForce:
    found = [force for force in forces if isinstance(force, openmm.NonbondedForce)]
    if len(found) != 1:
        raise Uncovered(f"the system has {'several' if found else 'no'} standard non-bonded forces")
    force, method = found[0], found[0].getNonbondedMethod()
    (alpha, *grid), cutoff = force.getPMEParameters(), force.getCutoffDistance()._value
    bad_switch = force.getUseSwitchingFunction() and not 0 <= _switch(force) < cutoff
    offsets = force.getNumParticleParameterOffsets()
    split = force.getReciprocalSpaceForceGroup() not in (-1, force.getForceGroup())
    for reason, holds in {
        "the system has no periodic cell": not force.usesPeriodicBoundaryConditions(),
        "the system uses plain Ewald or LJ-PME": method in (force.Ewald, force.LJPME),
        "the system's PME grid is not set": method == force.PME
        and (min(grid) < 5 or not alpha._value),
        "the system's direct space is set apart": split or not force.getIncludeDirectSpace(),
        "the system's tail correction has parameter offsets": offsets
        and force.getUseDispersionCorrection(),
        _INVALID: bad_switch or force.getNumParticles() != atoms,
    }.items():
        if holds:
            raise Uncovered(reason)
    return force


def _rows(force: openmm.NonbondedForce, name: str, width: int) -> np.ndarray:
    rows = map(getattr(force, f"get{name}Parameters"), range(getattr(force, f"getNum{name}s")()))
    plain = [[getattr(value, "_value", value) for value in row] for row in rows]
    return np.array(plain, float).reshape(-1, width)


def _switch(force: openmm.NonbondedForce | openmm.CustomNonbondedForce) -> float:
    switched = force.getUseSwitchingFunction()
    return (force.getSwitchingDistance() if switched else force.getCutoffDistance())._value


def _coefficients(sigma: np.ndarray, epsilon: np.ndarray) -> np.ndarray:
    return np.stack([4 * epsilon * sigma**12, 4 * epsilon * sigma**6], axis=-1)
