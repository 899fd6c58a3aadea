"""Pairs within the cut-off: each cluster, in a vector, against one neighbouring atom at a time."""

from typing import Any, NamedTuple

import numpy as np

from ladderwork.kernels.clusters import GROUP, Order, append, bounds, in_reach, near_groups, pack
from ladderwork.kernels.compiled import helper
from ladderwork.kernels.lanes import (
    WIDTH,
    filled,
    from_bits,
    greater,
    inverse_root,
    item,
    keep,
    lesser,
    load,
    load4,
    store,
    to_bits,
    total,
    totals,
)
from ladderwork.kernels.screening import screened

_BLOCK = 4 * WIDTH  # one packed cluster
_LANES = np.arange(WIDTH, dtype=np.int32)


class Pairs(NamedTuple):
    """The pair potential, in single precision for forces and in double for energies."""

    charges: np.ndarray
    """Times the root of Coulomb's constant."""
    kinds: np.ndarray
    """By atom, its place in `coefficients`."""
    coefficients: np.ndarray
    """[kind, kind, (A, B)] of A/r¹² − B/r⁶."""
    has_core: np.ndarray
    """By kind, whether any of those is not zero."""
    screening: np.ndarray
    cutoff: float
    switch: float
    excluded: np.ndarray
    excluded_from: np.ndarray
    """Atom k's partners are `excluded[excluded_from[k] : excluded_from[k + 1]]`."""


def sum_pairs(
    pairs: Pairs, order: Order, positions: np.ndarray, box: np.ndarray, forces: np.ndarray | None
) -> float:
    """The energy; or, given `forces`, add to them instead, without the pairs of fixed atoms."""
    packed = pack(order, positions, box, pairs.charges)
    clusters, groups, whole = bounds(order, packed)
    slots, real = len(order.atom), packed.dtype
    kinds, present, cored = _label(pairs, order)
    # For the cluster in hand: by slot, the lanes that exclude it; by cluster, the slots so marked.
    blocked, marked = np.zeros(slots, np.int32), np.zeros(len(packed), np.int32)
    table = np.zeros((len(pairs.has_core), 2, WIDTH), real)
    pushes, energy = np.zeros((slots, 4), real), 0.0
    for group in range((slots if forces is None else order.mobile_slots) // GROUP):
        near = near_groups(groups, whole, group, box, pairs.cutoff)
        room = len(near) * WIDTH + 1
        others, shifts = np.empty(room + WIDTH, np.int32), np.empty((len(near), 3), real)
        copies, origins = np.empty(room * _BLOCK, real), np.empty(room * _BLOCK, np.int32)
        full, bare = np.empty(room * WIDTH, np.int32), np.empty(room * WIDTH, np.int32)
        starts = np.empty(len(near), np.int32)
        for k, (other, shift) in enumerate(near):
            starts[k], shifts[k, 0], shifts[k, 1], shifts[k, 2] = (
                other * WIDTH,
                shift[0],
                shift[1],
                shift[2],
            )
        for own in range(group * WIDTH, (group + 1) * WIDTH):
            if not present[own]:
                break
            _mark(pairs, order, own, blocked, marked, 1)
            _tabulate(pairs, kinds, own, present[own], table)
            count = 0
            for k in range(len(starts)):
                shift = item(shifts, 3 * k), item(shifts, 3 * k + 1), item(shifts, 3 * k + 2)
                bits = in_reach(clusters, own, starts[k] // WIDTH, shift, pairs.cutoff)
                count = append(others, count, bits & (-1 << max(own - starts[k], 0)), k * WIDTH)
            # The neighbours' images are copied out, and queued by what their pairs need.
            n_full = n_bare = 0
            for k in range(count):
                image = item(others, k) // WIDTH
                other, at = item(starts, image) + item(others, k) % WIDTH, k * _BLOCK
                hits = _copy_image(packed, own, other, shifts, image, copies, at, pairs.cutoff)
                store(origins, at, load(_LANES, 0) + other * WIDTH)
                hits, needs = hits & item(present, other), item(cored, other) | item(marked, other)
                n_full = append(full, n_full, hits & needs, at)
                n_bare = append(bare, n_bare, hits & ~needs, at)
            queues = full[:n_full], bare[:n_bare]
            around = copies, origins, kinds, table, blocked
            if forces is None:
                energy += _energy(pairs, packed, own, present[own], queues, around)
            else:
                _push(pairs, packed, own, present[own], queues, around, pushes)
            _mark(pairs, order, own, blocked, marked, 0)
    if forces is not None:
        for atom in range(len(forces)):
            for axis in range(3):
                forces[atom, axis] += item(pushes, 4 * order.slot[atom] + axis)
    return energy


@helper
def _label(pairs: Pairs, order: Order) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each slot's kind; and each cluster's bits for atoms, and for those with Lennard-Jones."""
    kinds = np.zeros(len(order.atom), np.int32)
    present, cored = (
        np.zeros(len(kinds) // WIDTH, np.int32),
        np.zeros(len(kinds) // WIDTH, np.int32),
    )
    for slot in range(len(kinds)):
        if order.atom[slot] >= 0:
            kinds[slot] = kind = item(pairs.kinds, order.atom[slot])
            present[slot // WIDTH] |= 1 << slot % WIDTH
            cored[slot // WIDTH] |= item(pairs.has_core, kind) << slot % WIDTH
    return kinds, present, cored


@helper
def _mark(
    pairs: Pairs, order: Order, own: int, blocked: np.ndarray, marked: np.ndarray, on: int
) -> None:
    """Mark the pairs of cluster `own` that do not count, or clear those marks."""
    marked[own] = -on
    for lane in range(WIDTH):
        blocked[own * WIDTH + lane] = -on << lane  # each pair within the cluster counts once
    for lane in range(WIDTH):
        atom = item(order.atom, own * WIDTH + lane)
        if atom >= 0:
            for k in range(item(pairs.excluded_from, atom), item(pairs.excluded_from, atom + 1)):
                slot = item(order.slot, item(pairs.excluded, k))
                blocked[slot] = on * (blocked[slot] | 1 << lane)
                marked[slot // WIDTH] = on * (marked[slot // WIDTH] | 1 << slot % WIDTH)


@helper
def _tabulate(pairs: Pairs, kinds: np.ndarray, own: int, present: int, table: np.ndarray) -> None:
    """A and B of each lane with every kind."""
    for lane in range(WIDTH):
        row = 2 * len(table) * item(kinds, own * WIDTH + lane)
        for kind in range(len(table)):
            table[kind, 0, lane] = item(pairs.coefficients, row + 2 * kind)
            table[kind, 1, lane] = item(pairs.coefficients, row + 2 * kind + 1)


@helper
def _copy_image(
    packed: np.ndarray,
    own: int,
    other: int,
    shifts: np.ndarray,
    image: int,
    copies: np.ndarray,
    at: int,
    cutoff: float,
) -> int:
    """Returns bits for its atoms that are within the cut-off of any atom of `own`."""
    x = load(packed, other * _BLOCK) + item(shifts, 3 * image)
    y = load(packed, other * _BLOCK + WIDTH) + item(shifts, 3 * image + 1)
    z = load(packed, other * _BLOCK + 2 * WIDTH) + item(shifts, 3 * image + 2)
    store(copies, at, x)
    store(copies, at + WIDTH, y)
    store(copies, at + 2 * WIDTH, z)
    store(copies, at + 3 * WIDTH, load(packed, other * _BLOCK + 3 * WIDTH))
    nearest = filled(x, np.inf)
    for lane in range(WIDTH):
        nearest = lesser(_separations((x, y, z), packed, own * _BLOCK + lane)[3], nearest)
    return to_bits(nearest < cutoff * cutoff)


@helper
def _separations(cluster: tuple, atoms: np.ndarray, at: int) -> tuple:
    dx = cluster[0] - item(atoms, at)
    dy = cluster[1] - item(atoms, at + WIDTH)
    dz = cluster[2] - item(atoms, at + 2 * WIDTH)
    return dx, dy, dz, dx * dx + dy * dy + dz * dz


@helper
def _cluster(packed: np.ndarray, own: int) -> tuple:
    at = own * _BLOCK
    x, y, z = load(packed, at), load(packed, at + WIDTH), load(packed, at + 2 * WIDTH)
    return x, y, z, load(packed, at + 3 * WIDTH)


@helper
def _lennard_jones(pairs: Pairs, table: np.ndarray, kind: int, r2: Any, inverse: Any) -> tuple:
    """The energy, and the force over r."""
    inverse2 = inverse * inverse
    inverse6 = inverse2 * inverse2 * inverse2
    repulsion, attraction = load(table, 2 * WIDTH * kind), load(table, (2 * kind + 1) * WIDTH)
    repulsion *= inverse6
    energy = (repulsion - attraction) * inverse6
    force = (repulsion + repulsion - attraction) * (6 * inverse6 * inverse2)
    if pairs.switch < pairs.cutoff:
        steepness = 1 / (pairs.cutoff - pairs.switch)
        t = greater((r2 * inverse - pairs.switch) * steepness, 0)
        share = 1 + t * t * t * (t * (15 - 6 * t) - 10)
        bump = t - t * t
        force = force * share + (30 * steepness) * bump * bump * energy * inverse
        energy *= share
    return energy, force


@helper
def _energy(
    pairs: Pairs, packed: np.ndarray, own: int, present: int, queues: tuple, around: tuple
) -> float:
    copies, origins, kinds, table, blocked = around
    cluster, reach = _cluster(packed, own), pairs.cutoff**2
    energy = filled(cluster[0], 0)
    for at in queues[0]:
        slot, r2 = item(origins, at), _separations(cluster, copies, at)[3]
        inverse, charges = inverse_root(r2), cluster[3] * item(copies, at + 3 * WIDTH)
        pair = _lennard_jones(pairs, table, item(kinds, slot), r2, inverse)[0]
        pair += charges * (inverse - screened(pairs.screening, r2 - reach / 2))
        energy += keep((r2 < reach) & from_bits(present & ~item(blocked, slot)), pair)
    for at in queues[1]:
        r2 = _separations(cluster, copies, at)[3]
        charges = cluster[3] * item(copies, at + 3 * WIDTH)
        pair = charges * (inverse_root(r2) - screened(pairs.screening, r2 - reach / 2))
        energy += keep(r2 < reach, pair)
    return total(energy)


@helper
def _push(
    pairs: Pairs,
    packed: np.ndarray,
    own: int,
    present: int,
    queues: tuple,
    around: tuple,
    pushes: np.ndarray,
) -> None:
    copies, origins, kinds, table, blocked = around
    cluster, reach = _cluster(packed, own), pairs.cutoff**2
    fx = fy = fz = filled(cluster[0], 0)
    for at in queues[0]:
        slot = item(origins, at)
        dx, dy, dz, r2 = _separations(cluster, copies, at)
        inverse, charges = inverse_root(r2), cluster[3] * item(copies, at + 3 * WIDTH)
        force = _lennard_jones(pairs, table, item(kinds, slot), r2, inverse)[1]
        force += charges * (inverse * inverse * inverse - screened(pairs.screening, r2 - reach / 2))
        force = keep((r2 < reach) & from_bits(present & ~item(blocked, slot)), force)
        dx, dy, dz = force * dx, force * dy, force * dz
        fx, fy, fz = fx + dx, fy + dy, fz + dz
        store(pushes, 4 * slot, load4(pushes, 4 * slot) - totals(dx, dy, dz))
    for at in queues[1]:
        slot = item(origins, at)
        dx, dy, dz, r2 = _separations(cluster, copies, at)
        inverse, charges = inverse_root(r2), cluster[3] * item(copies, at + 3 * WIDTH)
        force = charges * (inverse * inverse * inverse - screened(pairs.screening, r2 - reach / 2))
        force = keep(r2 < reach, force)
        dx, dy, dz = force * dx, force * dy, force * dz
        fx, fy, fz = fx + dx, fy + dy, fz + dz
        store(pushes, 4 * slot, load4(pushes, 4 * slot) - totals(dx, dy, dz))
    store(copies, 0, fx)
    store(copies, WIDTH, fy)
    store(copies, 2 * WIDTH, fz)
    for lane in range(WIDTH):
        for axis in range(3):
            pushes[own * WIDTH + lane, axis] += item(copies, axis * WIDTH + lane)
