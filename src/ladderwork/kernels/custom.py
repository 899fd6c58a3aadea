"""A CustomNonbondedForce that is Lennard-Jones by another name, such as a table with NBFIX.

Each reader spells it differently, and solute scaling wraps it. So its coefficients are measured.
"""

import copy
import re

import numpy as np
import openmm

MOST_KINDS = 200
_RADII = np.array([0.25, 0.4, 0.15, 0.6, 0.95])  # of the cut-off: two to solve, and three to check
_CALLED = re.compile(r"(\w+)\s*\(")


class CustomPairs:
    def __init__(self, force: openmm.CustomNonbondedForce) -> None:
        self._force, count = force, force.getNumParticles()
        own = np.array([force.getParticleParameters(atom) for atom in range(count)])
        groups = map(force.getInteractionGroupParameters, range(force.getNumInteractionGroups()))
        sides = [np.isin(np.arange(count), list(side)) for group in groups for side in group]
        rows, self.kinds = np.unique(np.column_stack([own, *sides]), axis=0, return_inverse=True)
        self._parameters, member = np.hsplit(rows, [own.shape[1]])
        # A pair counts once for each interaction group that holds it.
        self._counts = np.full((len(rows),) * 2, 0 if sides else 1)
        for first, second in zip(member.T[::2] > 0, member.T[1::2] > 0, strict=True):
            self._counts += np.outer(first, second) | np.outer(second, first)
        self._pairs = np.argwhere(np.triu(self._counts))
        self._probe: openmm.Context | None = None
        self.defaults = {
            force.getGlobalParameterName(k): force.getGlobalParameterDefaultValue(k)
            for k in range(force.getNumGlobalParameters())
        }

    def is_lennard_jones(self) -> bool:
        force = self._force
        functions = map(force.getTabulatedFunction, range(force.getNumTabulatedFunctions()))
        # Any other function could hide a step or a narrow well between the radii.
        tables = map(force.getTabulatedFunctionName, range(force.getNumTabulatedFunctions()))
        if (
            not len(self._pairs)
            or len(self._counts) > MOST_KINDS
            or force.getNumComputedValues()
            or force.getNumEnergyParameterDerivatives()
            or not set(_CALLED.findall(force.getEnergyFunction())) <= {"sqrt", *tables}
            or not all(isinstance(each, openmm.Discrete2DFunction) for each in functions)
        ):
            return False
        # A soft core, say, shows only away from the defaults.
        moved = [{name: 0.7 * value + 0.1 for name, value in self.defaults.items()}]
        for values in [self.defaults, *(moved if self.defaults else [])]:
            basis, forces = self._measure(values, _RADII)
            fitted = np.linalg.solve(basis[:2], forces[:2])
            if not np.all(np.abs(basis @ fitted - forces) <= 1e-7 * np.abs(basis) @ np.abs(fitted)):
                return False
        return True

    def coefficients(self, values: dict[str, float]) -> np.ndarray:
        """[kind, kind, (A, B)] of A/r¹² − B/r⁶, at these values of the global parameters."""
        table, (first, second) = np.zeros((*self._counts.shape, 2)), self._pairs.T
        fitted = np.linalg.solve(*self._measure(values, _RADII[:2]))
        table[first, second] = table[second, first] = fitted.T
        return table * self._counts[..., None]

    def _measure(
        self, values: dict[str, float], radii: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """By radius: the forces that A = 1 and B = 1 would give, and that on each pair of kinds."""
        self._probe = probe = self._probe or self._isolated_pairs()
        for name in self.defaults:
            probe.setParameter(name, values[name])
        cutoff, forces = self._force.getCutoffDistance()._value, []
        positions = np.zeros((len(self._pairs), 2, 3))
        positions[..., 1] = 2 * cutoff * np.arange(len(self._pairs))[:, None]
        for radius in (radii := cutoff * radii):
            positions[:, 1, 0] = radius
            probe.setPositions(positions.reshape(-1, 3))
            forces.append(probe.getState(forces=True).getForces(asNumpy=True)._value[1::2, 0])
        return np.column_stack([12 / radii**13, -6 / radii**7]), np.array(forces)

    def _isolated_pairs(self) -> openmm.Context:
        force, system = self._force, openmm.System()
        probe = openmm.CustomNonbondedForce(force.getEnergyFunction())
        probe.setNonbondedMethod(probe.CutoffNonPeriodic)
        probe.setCutoffDistance(force.getCutoffDistance())
        for name, value in self.defaults.items():
            probe.addGlobalParameter(name, value)
        for k in range(force.getNumPerParticleParameters()):
            probe.addPerParticleParameter(force.getPerParticleParameterName(k))
        for k in range(force.getNumTabulatedFunctions()):
            function = copy.deepcopy(force.getTabulatedFunction(k))
            probe.addTabulatedFunction(force.getTabulatedFunctionName(k), function)
        for parameters in self._parameters[self._pairs.ravel()].tolist():
            system.addParticle(1)
            probe.addParticle(parameters)
        system.addForce(probe)
        reference = openmm.Platform.getPlatformByName("Reference")
        return openmm.Context(system, openmm.VerletIntegrator(1), reference)
