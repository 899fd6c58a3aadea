"""The reciprocal half of particle-mesh Ewald, with OpenMM's splines of order 5.

Essmann et al. 1995, doi:10.1063/1.470117. An atom's five weights along z share one vector.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from ladderwork.kernels.compiled import Compiled, helper
from ladderwork.kernels.lanes import filled, item, load8, store, total

ORDER = 5
# [power of the atom's place in its cell, grid point]
_SPLINE = np.array(
    [
        [1, 11, 11, 1, 0, 0, 0, 0],
        [-4, -12, 12, 4, 0, 0, 0, 0],
        [6, -6, -6, 6, 0, 0, 0, 0],
        [-4, 12, -12, 4, 0, 0, 0, 0],
        [1, -4, 6, -4, 1, 0, 0, 0],
    ]
) / math.factorial(ORDER - 1)


class _Work(NamedTuple):
    padded: np.ndarray
    """The grid with an overhang, so that no row has to wrap round."""
    corners: np.ndarray
    offsets: np.ndarray
    """By atom, its first point on that grid, and its place in its cell."""
    weights: np.ndarray
    spline: np.ndarray


class Mesh:
    def __init__(self, alpha: float, shape: tuple[int, ...], atoms: int, real: type) -> None:
        self._alpha, self._shape, self._box = alpha, shape, b""
        self._grid: np.ndarray = np.empty(shape, real)
        self._work = _Work(
            np.zeros(np.add(shape, (ORDER - 1, ORDER - 1, 8)), real),
            np.zeros(atoms, int),
            np.zeros((3, atoms), real),
            np.zeros(32, real),
            _SPLINE.astype(real),
        )
        x, y, z = np.ix_(*map(_moduli, shape))
        self._moduli = x * y * z[..., : shape[2] // 2 + 1]
        self._influence: np.ndarray = np.empty((*shape[:2], shape[2] // 2 + 1), real)
        self._spread, self._gather = Compiled(_spread), Compiled(_gather)

    def _transform(self, charges: np.ndarray, positions: np.ndarray, box: np.ndarray) -> np.ndarray:
        if box.tobytes() != self._box:
            self._box, self._inverse = box.tobytes(), np.linalg.inv(box)
            self._weigh()
        self._spread(self._work, charges, positions, self._inverse, self._grid)
        return scipy.fft.rfftn(self._grid)

    def _weigh(self) -> None:
        waves = [scipy.fft.fftfreq(size, 1 / size) for size in self._shape]
        self._influence[...] = self._green(*waves)
        if np.tril(self._inverse, -1).any():
            # In a skewed cell the middle wave of an even grid has two lengths, as either sign.
            mirrored = (np.where(2 * each == -len(each), -each, each) for each in waves)
            self._influence[...] = (self._influence + self._green(*mirrored)) / 2

    def _green(self, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
        """What turns waves of charge into potential, for the half that a real transform has."""
        inverse, half = self._inverse, self._influence.shape[2]
        a, b, c = np.ix_(a, b, c[:half])
        squared = (a * inverse[0, 0]) ** 2 + (a * inverse[1, 0] + b * inverse[1, 1]) ** 2
        squared = squared + (a * inverse[2, 0] + b * inverse[2, 1] + c * inverse[2, 2]) ** 2
        squared[0, 0, 0] = np.inf
        below = squared * self._moduli * (math.pi / inverse.diagonal().prod())
        return np.exp(-((math.pi / self._alpha) ** 2) * squared) / below

    def energy(self, charges: np.ndarray, positions: np.ndarray, box: np.ndarray) -> float:
        """With the charges' energy in their own clouds, and in a neutralising background."""
        waves = self._transform(charges, positions, box)
        planes = ((waves.real**2 + waves.imag**2) * self._influence).sum(axis=(0, 1))
        # A real transform leaves out the mirror images of all planes but the first and the middle.
        waves_energy = planes.sum() / 2 + planes[1 : (self._shape[2] + 1) // 2].sum() / 2
        own = self._alpha / math.sqrt(math.pi) * np.square(charges).sum()
        background = math.pi * charges.sum() ** 2 / (2 * box.diagonal().prod() * self._alpha**2)
        return float(waves_energy - own - background)

    def add_forces(
        self, charges: np.ndarray, positions: np.ndarray, box: np.ndarray, forces: np.ndarray
    ) -> None:
        waves = self._transform(charges, positions, box)
        waves *= self._influence
        potential = scipy.fft.irfftn(waves, self._shape, norm="forward", overwrite_x=True)
        self._gather(self._work, charges, potential, self._inverse, forces)


def _moduli(size: int) -> np.ndarray:
    """|b(m)|⁻² of Eq. 4.4. At an odd order it is zero midway, and takes its neighbours' value."""
    phases = np.exp(2j * np.pi * np.outer(np.arange(size), np.arange(8)) / size)
    moduli = np.abs(phases @ _SPLINE[0]) ** 2
    return np.where(moduli < 1e-7, np.roll(moduli, 1), moduli)


@helper
def _weights(spline: np.ndarray, t: float) -> np.ndarray:
    weights = load8(spline, 32)
    for power in range(ORDER - 2, -1, -1):
        weights = weights * t + load8(spline, 8 * power)
    return weights


@helper
def _slopes(spline: np.ndarray, t: float) -> np.ndarray:
    slopes = load8(spline, 32) * 4
    for power in range(ORDER - 2, 0, -1):
        slopes = slopes * t + load8(spline, 8 * power) * power
    return slopes


def _spread(
    work: _Work, charges: np.ndarray, positions: np.ndarray, inverse: np.ndarray, grid: np.ndarray
) -> None:
    padded, corners, offsets, weights, spline = work
    (nx, ny, nz), along_y = grid.shape, padded.shape[2]
    along_x = along_y * padded.shape[1]
    for axis, stride in enumerate((along_x, along_y, 1)):
        a, b, c, size = inverse[0, axis], inverse[1, axis], inverse[2, axis], grid.shape[axis]
        for atom in range(len(charges)):
            x, y, z = (
                item(positions, 3 * atom),
                item(positions, 3 * atom + 1),
                item(positions, 3 * atom + 2),
            )
            place = x * a + y * b + z * c
            place = (place - np.floor(place)) * size
            cell = min(np.int32(place), size - 1)
            corners[atom] = cell * stride + (corners[atom] if axis else 0)
            offsets[axis, atom] = place - cell
    for at in range(padded.size):
        padded.flat[at] = 0
    for atom in range(len(charges)):
        if charges[atom]:
            store(weights, 0, _weights(spline, offsets[0, atom]) * charges[atom])
            store(weights, 8, _weights(spline, offsets[1, atom]))
            row, corner = _weights(spline, offsets[2, atom]), corners[atom]
            for j in range(ORDER):
                share = row * item(weights, 8 + j)
                for i in range(ORDER):
                    at = corner + i * along_x + j * along_y
                    store(padded, at, load8(padded, at) + share * item(weights, i))
    for i in range(padded.shape[0] - 1, -1, -1):
        for j in range(padded.shape[1] - 1, -1, -1):
            at = i * along_x + j * along_y
            home = nx * along_x if i >= nx else ny * along_y if j >= ny else 0
            if home:
                for k in range(at, at + nz + ORDER - 1):
                    padded.flat[k - home] += item(padded, k)
            else:
                for k in range(nz):
                    grid[i, j, k] = item(padded, at + k)
                for k in range(ORDER - 1):
                    grid[i, j, k] += item(padded, at + nz + k)


def _gather(
    work: _Work, charges: np.ndarray, potential: np.ndarray, inverse: np.ndarray, forces: np.ndarray
) -> None:
    padded, corners, offsets, weights, spline = work
    (nx, ny, nz), along_y = potential.shape, padded.shape[2]
    along_x = along_y * padded.shape[1]
    for i in range(padded.shape[0]):
        for j in range(padded.shape[1]):
            at = ((i - nx * (i >= nx)) * ny + j - ny * (j >= ny)) * nz
            for k in range(nz):
                padded[i, j, k] = item(potential, at + k)
            for k in range(ORDER - 1):
                padded[i, j, nz + k] = item(potential, at + k)
    for atom in range(len(charges)):
        if not charges[atom]:
            continue
        for axis in range(2):
            store(weights, 16 * axis, _weights(spline, offsets[axis, atom]))
            store(weights, 16 * axis + 8, _slopes(spline, offsets[axis, atom]))
        row = _weights(spline, offsets[2, atom])
        by_x = by_y = by_z = filled(row, 0)
        for i in range(ORDER):
            plain = sloped = filled(row, 0)
            for j in range(ORDER):
                values = load8(padded, corners[atom] + i * along_x + j * along_y)
                plain += values * item(weights, 16 + j)
                sloped += values * item(weights, 24 + j)
            by_x += plain * item(weights, 8 + i)
            by_y += sloped * item(weights, i)
            by_z += plain * item(weights, i)
        a, b = nx * total(by_x * row), ny * total(by_y * row)
        c = nz * total(by_z * _slopes(spline, offsets[2, atom]))
        for axis in range(3):
            slope = a * inverse[axis, 0] + b * inverse[axis, 1] + c * inverse[axis, 2]
            forces[atom, axis] -= charges[atom] * slope
