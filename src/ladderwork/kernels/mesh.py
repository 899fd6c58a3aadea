"""The reciprocal half of particle-mesh Ewald, with OpenMM's splines of order 5.

Essmann et al. 1995, doi:10.1063/1.470117. An atom's five weights along z share one vector.
"""

import math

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
_OVERHANG = ORDER - 1, ORDER - 1, 8  # of the grid, so that no row has to wrap round


class Mesh:
    def __init__(self, alpha: float, shape: tuple[int, ...], real: type) -> None:
        self._alpha, self._shape = alpha, shape
        self._spline = _SPLINE.astype(real)
        self._moduli = tuple(map(_moduli, shape))
        self._box = b""
        self._influence = np.empty((*shape[:2], shape[2] // 2 + 1), real)
        self._weigh, self._spread, self._gather = map(Compiled, (_weigh, _spread, _gather))

    def _transform(self, charges: np.ndarray, positions: np.ndarray, box: np.ndarray) -> tuple:
        if box.tobytes() != self._box:
            self._box, self._inverse = box.tobytes(), np.linalg.inv(box)
            self._weigh(self._inverse, self._alpha, self._moduli, self._influence)
        grid, *placed = self._spread(charges, positions, self._inverse, self._shape, self._spline)
        return scipy.fft.rfftn(grid), placed

    def energy(self, charges: np.ndarray, positions: np.ndarray, box: np.ndarray) -> float:
        """With the charges' energy in their own clouds, and in a neutralising background."""
        waves = self._transform(charges, positions, box)[0]
        planes = ((waves.real**2 + waves.imag**2) * self._influence).sum(axis=(0, 1))
        # A real transform leaves out the mirror images of all planes but the first and the middle.
        waves_energy = planes.sum() / 2 + planes[1 : (self._shape[2] + 1) // 2].sum() / 2
        own = self._alpha / math.sqrt(math.pi) * np.square(charges).sum()
        background = math.pi * charges.sum() ** 2 / (2 * box.diagonal().prod() * self._alpha**2)
        return float(waves_energy - own - background)

    def add_forces(
        self, charges: np.ndarray, positions: np.ndarray, box: np.ndarray, forces: np.ndarray
    ) -> None:
        waves, placed = self._transform(charges, positions, box)
        waves *= self._influence
        potential = scipy.fft.irfftn(waves, self._shape, norm="forward", overwrite_x=True)
        self._gather(potential, charges, *placed, self._inverse, self._spline, forces)


def _moduli(size: int) -> np.ndarray:
    """|b(m)|⁻² of Eq. 4.4. At an odd order it is zero midway, and takes its neighbours' value."""
    phases = np.exp(2j * np.pi * np.outer(np.arange(size), np.arange(8)) / size)
    moduli = np.abs(phases @ _SPLINE[0]) ** 2
    return np.where(moduli < 1e-7, np.roll(moduli, 1), moduli)


def _weigh(inverse: np.ndarray, alpha: float, moduli: tuple, influence: np.ndarray) -> None:
    nx, ny = influence.shape[:2]
    scale = inverse[0, 0] * inverse[1, 1] * inverse[2, 2] / math.pi
    for i in range(nx):
        a = i if 2 * i < nx else i - nx
        for j in range(ny):
            b = j if 2 * j < ny else j - ny
            across = (a * inverse[0, 0]) ** 2 + (a * inverse[1, 0] + b * inverse[1, 1]) ** 2
            for k in range(influence.shape[2]):
                m2 = across + (a * inverse[2, 0] + b * inverse[2, 1] + k * inverse[2, 2]) ** 2
                below = m2 * moduli[0][i] * moduli[1][j] * moduli[2][k]
                influence[i, j, k] = scale * math.exp(-((math.pi / alpha) ** 2) * m2) / below
    influence[0, 0, 0] = 0


@helper
def _padded(shape: tuple, like: np.ndarray) -> tuple[np.ndarray, int, int]:
    """An empty grid with its overhang, and its strides along x and y."""
    nx, ny, nz = shape[0] + _OVERHANG[0], shape[1] + _OVERHANG[1], shape[2] + _OVERHANG[2]
    return np.zeros((nx, ny, nz), like.dtype), ny * nz, nz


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
    charges: np.ndarray,
    positions: np.ndarray,
    inverse: np.ndarray,
    shape: tuple,
    spline: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The grid of charge; and each atom's first point on the padded grid, and its offsets."""
    padded, along_x, along_y = _padded(shape, charges)
    corners, offsets = np.zeros(len(charges), np.intp), np.empty((len(charges), 3), charges.dtype)
    for axis, stride in enumerate((along_x, along_y, 1)):
        a, b, c, size = inverse[0, axis], inverse[1, axis], inverse[2, axis], shape[axis]
        for atom in range(len(charges)):
            place = positions[atom, 0] * a + positions[atom, 1] * b + positions[atom, 2] * c
            place = (place - np.floor(place)) * size
            cell = min(int(place), size - 1)
            corners[atom] += cell * stride
            offsets[atom, axis] = place - cell
    weights = np.empty(16, charges.dtype)
    for atom in range(len(charges)):
        if charges[atom]:
            store(weights, 0, _weights(spline, offsets[atom, 0]) * charges[atom])
            store(weights, 8, _weights(spline, offsets[atom, 1]))
            row, corner = _weights(spline, offsets[atom, 2]), corners[atom]
            for j in range(ORDER):
                share = row * item(weights, 8 + j)
                for i in range(ORDER):
                    at = corner + i * along_x + j * along_y
                    store(padded, at, load8(padded, at) + share * item(weights, i))
    grid = np.zeros(shape, charges.dtype)
    for i in range(padded.shape[0]):
        for j in range(padded.shape[1]):
            x, y = i % shape[0], j % shape[1]
            for k in range(shape[2]):
                grid[x, y, k] += padded[i, j, k]
            for k in range(ORDER - 1):
                grid[x, y, k] += padded[i, j, shape[2] + k]
    return grid, corners, offsets


def _gather(
    potential: np.ndarray,
    charges: np.ndarray,
    corners: np.ndarray,
    offsets: np.ndarray,
    inverse: np.ndarray,
    spline: np.ndarray,
    forces: np.ndarray,
) -> None:
    nx, ny, nz = potential.shape
    padded, along_x, along_y = _padded(potential.shape, charges)
    for i in range(padded.shape[0]):
        for j in range(padded.shape[1]):
            x, y = i % nx, j % ny
            for k in range(nz):
                padded[i, j, k] = potential[x, y, k]
            for k in range(ORDER - 1):
                padded[i, j, nz + k] = potential[x, y, k]
    weights = np.empty(32, charges.dtype)
    for atom in range(len(charges)):
        if not charges[atom]:
            continue
        for axis in range(2):
            store(weights, 16 * axis, _weights(spline, offsets[atom, axis]))
            store(weights, 16 * axis + 8, _slopes(spline, offsets[atom, axis]))
        row = _weights(spline, offsets[atom, 2])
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
        c = nz * total(by_z * _slopes(spline, offsets[atom, 2]))
        for axis in range(3):
            slope = a * inverse[axis, 0] + b * inverse[axis, 1] + c * inverse[axis, 2]
            forces[atom, axis] -= charges[atom] * slope
