"""Atoms sorted into compact clusters, one to a vector, and clusters into groups of as many.

A stale order costs only time, since neighbours are found from the atoms' present positions.
"""

import math

import numpy as np

from ladderwork.kernels.compiled import Compiled, helper
from ladderwork.kernels.lanes import WIDTH

GROUP = WIDTH * WIDTH
# Atoms are sorted again when they have moved this far, nm: on average, or any one.
STALE_RMS, STALE_MOST = 0.05, 0.7
FARTHEST = 1e9  # nm. Beyond it a coordinate is as lost as a NaN.


class Order:
    """Mobile atoms come first and then fixed ones, each padded to whole groups."""

    def __init__(self, fixed: np.ndarray) -> None:
        parts = [np.flatnonzero(fixed == which) for which in (False, True)]
        padded = [np.pad(part, (0, -len(part) % GROUP), constant_values=-1) for part in parts]
        self.atom = np.concatenate(padded)
        """By slot; −1 for padding."""
        self.slot = np.zeros(len(fixed), int)
        self.image = np.zeros((len(fixed), 3))
        """By atom, the box vectors that brought it into the cell when it was sorted."""
        self.mobile_groups = len(padded[0]) // GROUP
        self._spans = (0, len(parts[0])), (len(padded[0]), len(padded[0]) + len(parts[1]))
        self._sorted_at = np.full((len(fixed), 3), np.inf)
        self._moved, self._bisect = Compiled(_moved), Compiled(_bisect)

    def update(self, positions: np.ndarray, box: np.ndarray) -> None:
        summed, most = self._moved(positions, self._sorted_at)
        if summed < self._spans[0][1] * STALE_RMS**2 and most < STALE_MOST**2:
            return
        if not np.abs(positions).max() < FARTHEST:
            raise ValueError("A particle's coordinate is NaN.")
        self._sorted_at, inside = positions.copy(), positions.T.copy()
        for vector in (2, 1, 0):
            self.image[:, vector] = images = np.floor(inside[vector] / box[vector, vector])
            inside -= np.outer(box[vector], images)
        for start, stop in self._spans:
            atoms = self.atom[start:stop]
            self._bisect(atoms, inside, np.empty(len(atoms)), np.empty(len(atoms), int))
            self.slot[atoms] = np.arange(start, stop)


def _moved(positions: np.ndarray, before: np.ndarray) -> tuple[float, float]:
    """The sum of the squared displacements, and the largest."""
    summed = most = 0.0
    for atom in range(len(positions)):
        step = 0.0
        for axis in range(3):
            step += (positions[atom, axis] - before[atom, axis]) ** 2
        summed, most = summed + step, step if step > most else most
    return summed, most


def _bisect(atoms: np.ndarray, inside: np.ndarray, keys: np.ndarray, stops: np.ndarray) -> None:
    """Halve the atoms across their longest side, down to groups and then to clusters."""
    start, stop, depth = 0, len(atoms), 0
    while stop - start > WIDTH or depth:
        if stop - start <= WIDTH:
            start, stop, depth = stop, stops[depth - 1], depth - 1
            continue
        longest, length = 0, -1.0
        for axis in range(3):
            low, high = math.inf, -math.inf
            for k in range(start, stop):
                value = inside[axis, np.uintp(atoms[k])]
                low, high = value if value < low else low, value if value > high else high
            if high - low > length:
                longest, length = axis, high - low
        for k in range(start, stop):
            keys[k] = inside[longest, np.uintp(atoms[k])]
        unit = GROUP if stop - start > GROUP else WIDTH
        middle = start + (stop - start + unit - 1) // unit // 2 * unit
        _select(keys, atoms, start, stop, middle)
        stops[depth], stop, depth = stop, middle, depth + 1


@helper
def _select(keys: np.ndarray, atoms: np.ndarray, start: int, stop: int, middle: int) -> None:
    """Quickselect: the smallest keys and their atoms go before `middle`."""
    while stop - start > 1:
        low, high, pivot = start, stop - 1, keys[middle]
        while low <= high:
            while keys[low] < pivot:
                low += 1
            while keys[high] > pivot:
                high -= 1
            if low <= high:
                keys[low], keys[high] = keys[high], keys[low]
                atoms[low], atoms[high] = atoms[high], atoms[low]
                low, high = low + 1, high - 1
        if high < middle < low:
            return
        start, stop = (start, high + 1) if middle <= high else (low, stop)
