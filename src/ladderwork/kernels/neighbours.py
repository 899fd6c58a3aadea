"""Each cluster's neighbours, found anew at every evaluation.

The search narrows from the bounds of groups to those of clusters, and then to single atoms. No
list outlives the positions that it was made from, so no pair can be missed, whatever moves.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ladderwork.kernels.batches import BATCH
from ladderwork.kernels.compiled import helper
from ladderwork.kernels.lanes import (
    WIDTH,
    count_bits,
    filled,
    greater,
    item,
    lesser,
    load,
    load8,
    store,
    to_bits,
)

BLOCK = 4 * WIDTH  # a cluster's x, y, z and charges
ROUNDING = 1e-4  # nm, added to the cut-off in the search, which is in single precision
_NOWHERE = 1e15  # nm, the lower bound of an empty cluster
PADDING = -3.0  # nm. Queues are padded with an inert atom here, outside the cell.
LANES = np.arange(WIDTH, dtype=np.int32)
# For each byte, the places of its set bits.
_SET_BITS = np.array([sorted(range(8), key=lambda k: ~n >> k & 1) for n in range(256)], np.int32)


class Clusters(NamedTuple):
    """The atoms as the search and the kernel read them."""

    exact: np.ndarray
    packed: np.ndarray
    """[cluster, (x, y, z, charge), lane], in double and in single precision. Padding has no
    charge, and sits on an atom of its cluster."""
    kinds: np.ndarray
    """By slot."""
    present: np.ndarray
    cored: np.ndarray
    """By cluster: bits for its atoms, and for those that have Lennard-Jones."""
    bounds: np.ndarray
    """[vector, (lower x, y, z, −upper x, y, z), lane] of the clusters, then of the groups."""
    whole: np.ndarray

    @classmethod
    def empty(cls, slots: int) -> "Clusters":
        count, groups = slots // WIDTH, slots // WIDTH**2
        return cls(
            aligned((count, 4, WIDTH), np.float64),
            aligned((count, 4, WIDTH), np.float32),
            np.zeros(slots + 1, np.int32),
            np.zeros(count, np.int32),
            np.zeros(count, np.int32),
            aligned((groups + -(-groups // WIDTH), 6, WIDTH), np.float32),
            np.zeros(6),
        )


class Queues(NamedTuple):
    """The neighbours of the group and of the cluster in hand."""

    groups: np.ndarray
    shifts: np.ndarray
    """Of each image of a group that is near."""
    candidates: np.ndarray
    """Near clusters, as their image × WIDTH + their place in it."""
    hits: np.ndarray
    """Room for the bits that a stage of the search finds."""
    copies: np.ndarray
    slots: np.ndarray
    """Those clusters, packed and shifted, after a block of padding; and their atoms' slots."""
    full: np.ndarray
    bare: np.ndarray
    """Places in `copies` of the atoms with Lennard-Jones or an exclusion, and of the others."""
    blocked: np.ndarray
    marked: np.ndarray
    """By slot, bits for the lanes that exclude it; by cluster, bits for the slots that have any."""

    @classmethod
    def empty(cls, slots: int, images: int) -> "Queues":
        room = images * WIDTH + WIDTH
        queues = cls(
            np.zeros(images, np.int32),
            np.zeros((images, 3)),
            np.zeros(room, np.int32),
            np.zeros(room, int),
            aligned((room * BLOCK,), np.float32),
            aligned((room * BLOCK,), np.int32),
            np.zeros(room * WIDTH, np.int32),
            np.zeros(room * WIDTH, np.int32),
            np.zeros(slots + 1, np.int32),
            np.zeros(slots // WIDTH, np.int32),
        )
        queues.copies[: 3 * WIDTH], queues.slots[0], queues.blocked[slots] = PADDING, slots, -1
        return queues


def aligned(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Zeros that start on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def pack(
    clusters: Clusters,
    atoms: np.ndarray,
    image: np.ndarray,
    positions: np.ndarray,
    box: np.ndarray,
    charges: np.ndarray,
    kinds: np.ndarray,
    has_core: np.ndarray,
) -> None:
    """`atoms` and `image` are those of an `Order`."""
    exact, packed, bounds = clusters.exact, clusters.packed, clusters.bounds
    first_groups = len(packed) // WIDTH
    for at in range(0, bounds.size, WIDTH):
        store(bounds, at, filled(load(bounds, 0), _NOWHERE))
    for side in range(6):
        clusters.whole[side] = _NOWHERE
    for cluster in range(len(packed)):
        first, present, cored = atoms[cluster * WIDTH], 0, 0
        for lane in range(WIDTH if first >= 0 else 0):
            atom = item(atoms, cluster * WIDTH + lane)
            real, atom = int(atom >= 0), atom if atom >= 0 else first
            clusters.kinds[cluster * WIDTH + lane] = kind = item(kinds, atom)
            present, cored = present | real << lane, cored | item(has_core, kind) << lane
            packed[cluster, 3, lane] = exact[cluster, 3, lane] = real * item(charges, atom)
            a, b, c = item(image, 3 * atom), item(image, 3 * atom + 1), item(image, 3 * atom + 2)
            for axis in range(3):
                shift = a * item(box, axis) + b * item(box, 3 + axis) + c * item(box, 6 + axis)
                value = item(positions, 3 * atom + axis) - shift
                packed[cluster, axis, lane] = exact[cluster, axis, lane] = value
        clusters.present[cluster], clusters.cored[cluster] = present, cored
        group = cluster // WIDTH
        for side in range(6 if present else 0):
            low, sign = math.inf, 1 if side < 3 else -1
            for lane in range(WIDTH):
                value = sign * exact[cluster, side % 3, lane]
                low = value if value < low else low
            bounds[group, side, cluster % WIDTH] = low
            place = first_groups + group // WIDTH, side, group % WIDTH
            bounds[place] = min(bounds[place], low)
            clusters.whole[side] = min(clusters.whole[side], low)


@helper
def _in_reach(bounds: np.ndarray, own: int, vector: int, shift: tuple, reach: float) -> int:
    """Bits for the boxes of one `vector` that, once shifted, come within `reach` of box `own`."""
    at, ours = 6 * WIDTH * vector, 6 * WIDTH * (own // WIDTH) + own % WIDTH
    squared = filled(load(bounds, at), 0)
    for axis in range(3):
        low, high, moved = axis * WIDTH, (axis + 3) * WIDTH, np.float32(shift[axis])
        above = load(bounds, at + low) + moved + item(bounds, ours + high)
        below = load(bounds, at + high) - moved + item(bounds, ours + low)
        gap = greater(greater(above, below), 0)
        squared += gap * gap
    return to_bits(squared < reach * reach)


@helper
def near_groups(clusters: Clusters, queues: Queues, own: int, box: np.ndarray, reach: float) -> int:
    """List the images of the groups from `own` on that are near it. The count may pass the room."""
    bounds, first, count = clusters.bounds, len(clusters.packed), 0

    def images(axis: int, offset: float) -> Any:
        at = (first + own) // WIDTH, own % WIDTH
        low = bounds[at[0], axis, at[1]] + clusters.whole[axis + 3] - reach - offset
        high = reach - offset - bounds[at[0], axis + 3, at[1]] - clusters.whole[axis]
        return range(math.ceil(low / box[axis, axis]), math.floor(high / box[axis, axis]) + 1)

    for c in images(2, 0.0):
        for b in images(1, c * box[2, 1]):
            for a in images(0, c * box[2, 0] + b * box[1, 0]):
                x = a * box[0, 0] + b * box[1, 0] + c * box[2, 0]
                shift = x, b * box[1, 1] + c * box[2, 1], c * box[2, 2]
                for vector in range((first + own) // WIDTH, len(bounds)):
                    bits = _in_reach(bounds, first + own, vector, shift, reach)
                    while bits:
                        group = vector * WIDTH + count_bits((bits & -bits) - 1) - first
                        bits &= bits - 1
                        if group >= own and count < len(queues.groups):
                            queues.groups[count] = group
                            for axis in range(3):
                                queues.shifts[count, axis] = shift[axis]
                        count += group >= own
    return count


@helper
def near_atoms(
    clusters: Clusters, queues: Queues, own: int, images: int, reach: float
) -> tuple[int, int, int]:
    """Queue the near atoms of clusters from `own` on. Counts the candidates, full and bare."""
    packed, copies, shifts, count = clusters.packed, queues.copies, queues.shifts, 0
    for image in range(images):
        shift = item(shifts, 3 * image), item(shifts, 3 * image + 1), item(shifts, 3 * image + 2)
        group = item(queues.groups, image)
        bits = _in_reach(clusters.bounds, own, group, shift, reach)
        bits &= -1 << (own % WIDTH if group == own // WIDTH else 0)
        queues.hits[image] = bits
    # Appending has loops of its own: until a store's address is known, later loads may wait.
    for image in range(images):
        count = _append(queues.candidates, count, item(queues.hits, image), image * WIDTH)
    copy_candidates(queues, count, packed, copies)
    for k in range(count):
        at = (k + 1) * BLOCK
        x, y, z = load(copies, at), load(copies, at + WIDTH), load(copies, at + 2 * WIDTH)
        nearest = second = filled(x, math.inf)
        for lane in range(WIDTH):
            ours = own * BLOCK + lane
            dx, dy = x - item(packed, ours), y - item(packed, ours + WIDTH)
            dz = z - item(packed, ours + 2 * WIDTH)
            nearest, second = second, lesser(dx * dx + dy * dy + dz * dz, nearest)
        other = item(queues.slots, at) // WIDTH
        hits = to_bits(lesser(nearest, second) < reach * reach) & item(clusters.present, other)
        needs = item(clusters.cored, other) | item(queues.marked, other)
        queues.hits[k] = hits & needs | (hits & ~needs) << WIDTH
    full = bare = 0
    for k in range(count):
        hits = item(queues.hits, k)
        full = _append(queues.full, full, hits, (k + 1) * BLOCK)
        bare = _append(queues.bare, bare, hits >> WIDTH, (k + 1) * BLOCK)
    for k in range(BATCH):
        queues.full[full + k] = queues.bare[bare + k] = 0
    return count, full, bare


@helper
def copy_candidates(queues: Queues, count: int, packed: np.ndarray, copies: np.ndarray) -> None:
    for k in range(count):
        image, at = item(queues.candidates, k) // WIDTH, (k + 1) * BLOCK
        other = item(queues.groups, image) * WIDTH + item(queues.candidates, k) % WIDTH
        for axis in range(3):
            shift = item(queues.shifts, 3 * image + axis)
            store(copies, at + axis * WIDTH, load(packed, other * BLOCK + axis * WIDTH) + shift)
        store(copies, at + 3 * WIDTH, load(packed, other * BLOCK + 3 * WIDTH))
        store(queues.slots, at, load(LANES, 0) + other * WIDTH)


@helper
def mark(
    queues: Queues, own: int, atoms: np.ndarray, slot_of: np.ndarray, excluded: tuple, on: int
) -> None:
    """Mark the pairs of cluster `own` that do not count, or clear those marks."""
    (partners, starts), blocked, marked = excluded, queues.blocked, queues.marked
    marked[own] = -on
    for lane in range(WIDTH):
        blocked[own * WIDTH + lane] = -on << lane  # each pair within the cluster counts once
    for lane in range(WIDTH):
        atom = item(atoms, own * WIDTH + lane)
        if atom >= 0:
            for k in range(item(starts, atom), item(starts, atom + 1)):
                slot = item(slot_of, item(partners, k))
                blocked[slot] = on * (blocked[slot] | 1 << lane)
                marked[slot // WIDTH] = on * (marked[slot // WIDTH] | 1 << slot % WIDTH)


@helper
def _append(queue: np.ndarray, count: int, bits: int, base: int) -> int:
    """Add `base` plus the place of each set bit, without a branch. Returns the new count."""
    for first in range(0, WIDTH, 8):
        byte = bits >> first & 255
        store(queue, count, load8(_SET_BITS, 8 * byte) + (base + first))
        count += count_bits(byte)
    return count
