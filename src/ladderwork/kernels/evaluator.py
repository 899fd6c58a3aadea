"""The function that OpenMM calls for the non-bonded energy and forces."""

import math
from typing import NamedTuple

import numpy as np
import openmm
from scipy.sparse import csr_array

from ladderwork.kernels.compiled import Compiled
from ladderwork.kernels.exceptions import Exceptions, sum_exceptions
from ladderwork.kernels.interactions import Interactions
from ladderwork.kernels.lanes import WIDTH
from ladderwork.kernels.mesh import Mesh
from ladderwork.kernels.neighbours import aligned
from ladderwork.kernels.order import Order
from ladderwork.kernels.pairs import PairSum, Potential
from ladderwork.kernels.screening import screening

_NO_FORCES = np.zeros((0, 3))
_PRECISIONS = np.float32, np.float64


class _Terms(NamedTuple):
    """The interactions at one value of each global parameter. Pairs are (forces', energy's)."""

    charges: tuple[np.ndarray, ...]
    potentials: tuple[Potential, ...]
    exceptions: tuple[Exceptions, ...]
    has_core: np.ndarray


class Sums:
    """What all Contexts of one System share, so that they take turns in the processor's cache."""

    def __init__(self, source: Interactions) -> None:
        self._source, count = source, len(source.fixed)
        field = source.cutoff, source.alpha, source.force.getReactionFieldDielectric()
        self._screening = [screening(*field, force=force) for force in (True, False)]
        both = np.concatenate([source.excepted, source.excepted[:, ::-1]])
        self._pairs = PairSum(source.kinds, csr_array((np.ones(len(both)), both.T), (count, count)))
        self._exceptions = Compiled(sum_exceptions)
        self._meshes = [
            Mesh(source.alpha, source.grid, count, real) for real in _PRECISIONS if source.alpha
        ]
        self._terms: dict[tuple[float, ...], _Terms] = {}

    def _terms_at(self, values: tuple[float, ...]) -> _Terms:
        source = self._source
        charges, table, terms = source.at(dict(zip(source.defaults, values, strict=True)))
        ends = source.cutoff, source.cutoff if source.switch is None else source.switch
        potentials = tuple(
            Potential(
                np.ascontiguousarray(table, real),
                aligned((len(table), 2, WIDTH), real),
                each.astype(real),
                *ends,
            )
            for real, each in zip(_PRECISIONS, self._screening, strict=True)
        )
        counted = terms.any(axis=1) | bool(source.alpha)
        periodic = source.force.getExceptionsUsePeriodicBoundaryConditions()
        exceptions = tuple(
            Exceptions(
                np.ascontiguousarray(source.excepted[kept]),
                terms[kept],
                source.alpha,
                source.cutoff,
                periodic,
            )
            for kept in (counted & ~source.fixed[source.excepted].all(axis=1), counted)
        )
        has_core = table.any(axis=(1, 2)).astype(int)
        return _Terms(tuple(map(charges.astype, _PRECISIONS)), potentials, exceptions, has_core)

    def __call__(
        self,
        values: tuple[float, ...],
        order: Order,
        positions: np.ndarray,
        box: np.ndarray,
        wants_energy: bool,
        forces: np.ndarray,
    ) -> float:
        """Adds to `forces`, if it has rows. The energy is NaN unless it is wanted."""
        if values not in self._terms:
            self._terms[values] = self._terms_at(values)
        (rough, charges), potentials, exceptions, has_core = self._terms[values]
        energy = self._pairs(
            order, positions, box, charges, has_core, potentials, wants_energy, forces
        )
        if len(forces):
            self._exceptions(exceptions[0], charges, self._screening[0], positions, box, forces)
            if self._meshes:
                self._meshes[0].add_forces(rough, positions, box, forces)
        if not wants_energy:
            return math.nan
        energy += self._exceptions(
            exceptions[1], charges, self._screening[1], positions, box, _NO_FORCES
        )
        if self._meshes:
            energy += self._meshes[1].energy(charges, positions, box)
        return energy + self._source.tail / box.diagonal().prod()


class Evaluator:
    """One Context's. OpenMM does not say which of energy and forces it needs, so `wants` does."""

    def __init__(self, source: Interactions, sums: Sums) -> None:
        self._source, self._sums, self._order = source, sums, Order(source.fixed)
        self._positions = np.empty((len(source.fixed), 3))
        self.wants = True, True

    def __call__(self, state: openmm.State) -> tuple[float, np.ndarray]:
        try:
            return self._evaluate(state)
        except KeyboardInterrupt:  # OpenMM passes on only an exception's text
            raise RuntimeError("Interrupted from the keyboard.") from None

    def _evaluate(self, state: openmm.State) -> tuple[float, np.ndarray]:
        names, positions = self._source.defaults, self._positions
        # The public getters spend a tenth of a small system's step on units.
        state._getVectorAsNumpy(openmm.State.Positions, positions)
        a, b, c = openmm._openmm.State_getPeriodicBoxVectors(state)
        if not min(a[0], b[1], c[2]) >= 1.999999 * self._source.cutoff:
            raise ValueError("The periodic box has shrunk to less than twice the cut-off.")
        box = np.array((*a, *b, *c), float).reshape(3, 3)
        self._order.update(positions, box)
        values = tuple(map(state.getParameters().__getitem__, names)) if names else ()
        (wants_energy, wants_forces), forces = self.wants, np.zeros(positions.shape)
        wanted = forces if wants_forces else _NO_FORCES
        return self._sums(values, self._order, positions, box, wants_energy, wanted), forces
