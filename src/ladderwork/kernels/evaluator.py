"""The function that OpenMM calls for the non-bonded energy and forces."""

import math

import numpy as np
import openmm
from scipy.sparse import csr_array

from ladderwork.kernels.clusters import Order, keep_sorted
from ladderwork.kernels.compiled import Compiled
from ladderwork.kernels.exceptions import Exceptions, sum_exceptions
from ladderwork.kernels.interactions import Interactions
from ladderwork.kernels.mesh import Mesh
from ladderwork.kernels.pairs import Pairs, sum_pairs
from ladderwork.kernels.screening import screening


class Sums:
    """The forces in single precision, or the energy in double. All Contexts of a System share it."""

    def __init__(self, source: Interactions, *, force: bool) -> None:
        self._source, self._real = source, np.float32 if force else np.float64
        dielectric = source.force.getReactionFieldDielectric()
        self._screening = screening(source.cutoff, source.alpha, dielectric, force=force)
        both = np.concatenate([source.excepted, source.excepted[:, ::-1]])
        self._excluded = csr_array((np.ones(len(both)), both.T), (len(source.fixed),) * 2)
        self._wanted = ~(force & source.fixed[source.excepted].all(axis=1))
        self._terms: dict[tuple[float, ...], tuple[Pairs, Exceptions]] = {}
        self._pairs, self._exceptions = Compiled(sum_pairs), Compiled(sum_exceptions)
        self._mesh = Mesh(source.alpha, source.grid, self._real) if source.alpha else None

    def _at(self, values: tuple[float, ...]) -> tuple[Pairs, Exceptions]:
        if values not in self._terms:
            source, real = self._source, self._real
            charges, table, terms = source.at(dict(zip(source.defaults, values, strict=True)))
            pairs = Pairs(
                charges.astype(real),
                source.kinds.astype(int),
                np.ascontiguousarray(table, real),
                table.any(axis=(1, 2)).astype(int),
                self._screening.astype(real),
                source.cutoff,
                source.cutoff if source.switch is None else source.switch,
                self._excluded.indices.astype(int),
                self._excluded.indptr.astype(int),
            )
            wanted = self._wanted & (terms.any(axis=1) | bool(source.alpha))
            periodic = source.force.getExceptionsUsePeriodicBoundaryConditions()
            listed = np.ascontiguousarray(source.excepted[wanted]), terms[wanted]
            self._terms[values] = pairs, Exceptions(*listed, source.alpha, periodic)
        return self._terms[values]

    def __call__(
        self,
        values: tuple[float, ...],
        order: Order,
        positions: np.ndarray,
        box: np.ndarray,
        forces: np.ndarray | None,
    ) -> float:
        pairs, exceptions = self._at(values)
        energy = self._pairs(pairs, order, positions, box, forces)
        energy += self._exceptions(exceptions, pairs, positions, box, forces)
        if self._mesh and forces is not None:
            self._mesh.add_forces(pairs.charges, positions, box, forces)
        elif self._mesh:
            energy += self._mesh.energy(pairs.charges, positions, box)
        return energy


class Evaluator:
    """One Context's. OpenMM does not say which of energy and forces it needs, so `wants` does."""

    def __init__(self, source: Interactions, energy: Sums, forces: Sums) -> None:
        self._source, self._energy, self._forces = source, energy, forces
        self._order, self._keep_sorted = Order.of(source.fixed), Compiled(keep_sorted)
        self._positions = np.empty((len(source.fixed), 3))
        self.wants = True, True

    def __call__(self, state: openmm.State) -> tuple[float, np.ndarray]:
        source, positions = self._source, self._positions
        # The public getters spend a tenth of a small system's step on units.
        state._getVectorAsNumpy(openmm.State.Positions, positions)
        a, b, c = openmm._openmm.State_getPeriodicBoxVectors(state)
        if not min(a[0], b[1], c[2]) >= 1.999999 * source.cutoff:
            raise ValueError("The periodic box has shrunk to less than twice the cut-off.")
        box = np.array((*a, *b, *c), float).reshape(3, 3)
        if not self._keep_sorted(self._order, positions, box):
            raise ValueError("A particle's coordinate is NaN.")
        values = (
            tuple(map(state.getParameters().__getitem__, source.defaults))
            if source.defaults
            else ()
        )
        energy, forces = math.nan, np.zeros(positions.shape)
        if self.wants[0]:
            energy = self._energy(values, self._order, positions, box, None)
            energy += source.tail / (a[0] * b[1] * c[2])
        if self.wants[1]:
            self._forces(values, self._order, positions, box, forces)
        return energy, forces
