"""Contexts whose non-bonded forces run on the kernels."""

import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any

import openmm

from ladderwork.kernels.interactions import Interactions

if TYPE_CHECKING:
    from ladderwork.kernels.evaluator import Evaluator, Sums

# What OpenMM's CPU platform computes faster than its Reference platform. For all else it uses
# the same code, and loses time in handing each step between its threads.
_VECTORISED = (
    openmm.NonbondedForce,
    openmm.CustomNonbondedForce,
    openmm.GBSAOBCForce,
    openmm.CustomGBForce,
    openmm.CustomManyParticleForce,
    openmm.GayBerneForce,
)


class FastSystem:
    """A System as it is now, ready for the kernels. Raises `Uncovered` if they cannot run it."""

    def __init__(self, system: openmm.System) -> None:
        self._source = Interactions(system)

    @cached_property
    def _rest(self) -> openmm.System:
        rest = copy.deepcopy(self._source.system)
        for index in sorted(self._source.taken, reverse=True):
            rest.removeForce(index)
        return rest

    @cached_property
    def _sums(self) -> "Sums":
        from ladderwork.kernels.evaluator import Sums  # numba is slow to import

        return Sums(self._source)

    def context(
        self,
        integrator: openmm.Integrator,
        properties: dict[str, str] | None = None,
        *,
        dynamics: bool = False,
    ) -> openmm.Context:
        """On a copy of the System. `properties` are for the CPU platform, if that has work left.

        With `dynamics`, only `getState` gives an energy. Fixed atoms' forces are never complete.
        """
        from ladderwork.kernels.evaluator import Evaluator

        evaluator, system = Evaluator(self._source, self._sums), copy.deepcopy(self._rest)
        # OpenMM pickles the function if it can, and a lambda stops that.
        force = openmm.PythonForce(lambda state: evaluator(state), self._source.defaults)
        force.setUsesPeriodicBoundaryConditions(True)
        force.setForceGroup(self._source.force.getForceGroup())
        threaded = any(map(_is_vectorised, system.getForces()))
        system.addForce(force)
        platform = openmm.Platform.getPlatformByName("CPU" if threaded else "Reference")
        context = _Context(system, integrator, platform, (properties or {}) if threaded else {})
        context.evaluator, evaluator.wants = evaluator, (not dynamics, True)
        return context


class _Context(openmm.Context):
    evaluator: "Evaluator"

    def getState(self, *arguments: Any, **asked: Any) -> openmm.State:
        before, self.evaluator.wants = self.evaluator.wants, (True, True)
        if not arguments:
            energy = bool(asked.get("energy") or asked.get("getEnergy"))
            # Other integrators may need the forces for the kinetic energy.
            plain = isinstance(self._integrator, openmm.LangevinMiddleIntegrator)
            self.evaluator.wants = (
                energy,
                bool(asked.get("forces") or asked.get("getForces") or not plain),
            )
        try:
            return super().getState(*arguments, **asked)
        finally:
            self.evaluator.wants = before


def _is_vectorised(force: openmm.Force) -> bool:
    if isinstance(force, openmm.CustomCVForce):
        inner = map(force.getCollectiveVariable, range(force.getNumCollectiveVariables()))
        return any(map(_is_vectorised, inner))
    return isinstance(force, _VECTORISED)
