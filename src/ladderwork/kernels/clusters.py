"""Atoms in compact clusters, one to a vector, and clusters in groups of as many.

Neighbours are found anew at every evaluation, from the present bounds of clusters and groups. So
no pair can be missed, whatever moves: a stale order costs only time.
"""

import math
from typing import NamedTuple

import numpy as np

from ladderwork.kernels.compiled import helper
from ladderwork.kernels.lanes import WIDTH, count_bits, greater, item, load, load8, store, to_bits

GROUP = WIDTH * WIDTH
# Atoms are sorted again when they have moved this far, nm: on average, or any one.
STALE_RMS, STALE_MOST = 0.07, 0.6
FARTHEST = 1e9  # nm. Beyond it a coordinate is as lost as a NaN.
_NOWHERE = 1e15  # the lower bound of an empty cluster
_ROUNDING = 1e-4  # nm, added to the reach of bounds
# For each byte, the places of its set bits.
_SET_BITS = np.array([sorted(range(8), key=lambda k: ~n >> k & 1) for n in range(256)], np.int32)


class Order(NamedTuple):
    """Mobile atoms come first and then fixed ones, each padded to whole groups."""

    atom: np.ndarray
    """By slot; −1 for padding."""
    slot: np.ndarray
    """By atom."""
    image: np.ndarray
    """By atom, the box vectors that brought it into the cell when it was sorted."""
    sorted_at: np.ndarray
    mobile_slots: int

    @classmethod
    def of(cls, fixed: np.ndarray) -> "Order":
        parts = [np.flatnonzero(fixed == which) for which in (False, True)]
        parts = [np.pad(part, (0, -len(part) % GROUP), constant_values=-1) for part in parts]
        count = len(fixed)
        never = np.full((count, 3), np.inf)
        return cls(
            np.concatenate(parts), np.zeros(count, int), np.zeros((count, 3)), never, len(parts[0])
        )


def keep_sorted(order: Order, positions: np.ndarray, box: np.ndarray) -> bool:
    """Sort the atoms again if their order is stale. False if a position is lost."""
    moved, most = 0.0, 0.0
    for atom in range(len(positions)):
        step = 0.0
        for axis in range(3):
            if not abs(positions[atom, axis]) < FARTHEST:
                return False
            step += (positions[atom, axis] - order.sorted_at[atom, axis]) ** 2
        moved, most = moved + step, max(most, step)
    if moved < order.mobile_slots * STALE_RMS**2 and most < STALE_MOST**2:
        return True
    inside = np.empty_like(positions)
    for atom in range(len(positions)):
        for axis in range(3):
            inside[atom, axis] = order.sorted_at[atom, axis] = positions[atom, axis]
        for vector in range(2, -1, -1):
            order.image[atom, vector] = np.floor(inside[atom, vector] / box[vector, vector])
            for axis in range(3):
                inside[atom, axis] -= order.image[atom, vector] * box[vector, axis]
    for start, stop in ((0, order.mobile_slots), (order.mobile_slots, len(order.atom))):
        while stop > start and order.atom[stop - 1] < 0:
            stop -= 1
        _bisect(order.atom[start:stop], inside)
    for slot in range(len(order.atom)):
        if order.atom[slot] >= 0:
            order.slot[order.atom[slot]] = slot
    return True


@helper
def _bisect(atoms: np.ndarray, positions: np.ndarray) -> None:
    """Halve the atoms across their longest side, down to groups and then to clusters."""
    pending, keys = [(0, len(atoms))], np.empty(len(atoms))
    while pending:
        start, stop = pending.pop()
        if stop - start <= WIDTH:
            continue
        longest, length = 0, -1.0
        for axis in range(3):
            low, high = np.inf, -np.inf
            for atom in atoms[start:stop]:
                low, high = min(low, positions[atom, axis]), max(high, positions[atom, axis])
            if high - low > length:
                longest, length = axis, high - low
        for k in range(start, stop):
            keys[k] = positions[atoms[k], longest]
        unit = GROUP if stop - start > GROUP else WIDTH
        middle = start + (stop - start + unit - 1) // unit // 2 * unit
        _select(keys, atoms, start, stop, middle)
        pending.append((start, middle))
        pending.append((middle, stop))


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


@helper
def pack(order: Order, positions: np.ndarray, box: np.ndarray, charges: np.ndarray) -> np.ndarray:
    """[cluster, (x, y, z, charge), lane], in the precision of `charges`.

    Padding has no charge, and sits on an atom of its cluster so as not to widen it.
    """
    packed = np.zeros((len(order.atom) // WIDTH, 4, WIDTH), charges.dtype)
    for cluster in range(len(packed)):
        first = order.atom[cluster * WIDTH]
        for lane in range(WIDTH if first >= 0 else 0):
            atom = item(order.atom, cluster * WIDTH + lane)
            packed[cluster, 3, lane] = item(charges, atom) if atom >= 0 else 0
            at = 3 * (atom if atom >= 0 else first)
            a, b, c = item(order.image, at), item(order.image, at + 1), item(order.image, at + 2)
            for axis in range(3):
                shift = a * box[0, axis] + b * box[1, axis] + c * box[2, axis]
                packed[cluster, axis, lane] = item(positions, at + axis) - shift
    return packed


@helper
def bounds(order: Order, packed: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of clusters and of groups, as [vector, (lower xyz, −upper xyz), lane]; and of everything."""
    count = len(packed) // WIDTH
    clusters = np.full((count, 6, WIDTH), _NOWHERE, np.float32)
    groups = np.full(((count + WIDTH - 1) // WIDTH, 6, WIDTH), _NOWHERE, np.float32)
    whole = np.full(6, _NOWHERE)
    for cluster in range(len(packed)):
        group = cluster // WIDTH
        for axis in range(3 if order.atom[cluster * WIDTH] >= 0 else 0):
            low = high = packed[cluster, axis, 0]
            for lane in range(1, WIDTH):
                value = packed[cluster, axis, lane]
                low, high = min(low, value), max(high, value)
            for side, value in ((axis, low), (axis + 3, -high)):
                clusters[group, side, cluster % WIDTH] = value
                at = group // WIDTH, side, group % WIDTH
                groups[at], whole[side] = min(groups[at], value), min(whole[side], value)
    return clusters, groups, whole


@helper
def in_reach(boxes: np.ndarray, own: int, vector: int, shift: tuple, cutoff: float) -> int:
    """Bits for the boxes of one `vector` that, once shifted, come within the cut-off of `own`."""
    at, ours = 6 * WIDTH * vector, 6 * WIDTH * (own // WIDTH) + own % WIDTH
    x = _gap(boxes, at, ours, shift[0])
    y = _gap(boxes, at + WIDTH, ours + WIDTH, shift[1])
    z = _gap(boxes, at + 2 * WIDTH, ours + 2 * WIDTH, shift[2])
    return to_bits(x * x + y * y + z * z < (cutoff + _ROUNDING) ** 2)


@helper
def _gap(boxes: np.ndarray, at: int, ours: int, shift: float) -> np.ndarray:
    above = load(boxes, at) + (item(boxes, ours + 3 * WIDTH) + shift)
    below = load(boxes, at + 3 * WIDTH) + (item(boxes, ours) - shift)
    return greater(greater(above, below), 0)


@helper
def near_groups(
    groups: np.ndarray, whole: np.ndarray, own: int, box: np.ndarray, cutoff: float
) -> list[tuple[int, tuple]]:
    """Each image of a group, from `own` on, that comes within the cut-off of `own`; its shift."""

    def images(axis: int, offset: float) -> range:
        low, high = (
            groups[own // WIDTH, axis, own % WIDTH],
            -groups[own // WIDTH, axis + 3, own % WIDTH],
        )
        first = (low - cutoff - _ROUNDING + whole[axis + 3] - offset) / box[axis, axis]
        last = (high + cutoff + _ROUNDING - whole[axis] - offset) / box[axis, axis]
        return range(math.ceil(first), math.floor(last) + 1)

    found = []
    for c in images(2, 0.0):
        for b in images(1, c * box[2, 1]):
            for a in images(0, c * box[2, 0] + b * box[1, 0]):
                x = a * box[0, 0] + b * box[1, 0] + c * box[2, 0]
                shift = x, b * box[1, 1] + c * box[2, 1], c * box[2, 2]
                for vector in range(own // WIDTH, len(groups)):
                    bits = in_reach(groups, own, vector, shift, cutoff)
                    while bits:
                        group = vector * WIDTH + count_bits((bits & -bits) - 1)
                        bits &= bits - 1
                        if group >= own:
                            found.append((group, shift))
    return found


@helper
def append(queue: np.ndarray, count: int, bits: int, base: int) -> int:
    """Add `base` plus the place of each set bit, without a branch. Returns the new count."""
    for first in range(0, WIDTH, 8):
        byte = bits >> first & 255
        store(queue, count, load8(_SET_BITS, 8 * byte) + (base + first))
        count += count_bits(byte)
    return count
