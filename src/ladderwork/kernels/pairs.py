"""Pairs within the cut-off: each cluster, in a vector, against its neighbours one by one.

Forces are in single precision. Energies are in double, for exchange and the pressure.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ladderwork.kernels.batches import (
    BATCH,
    folded,
    following,
    items,
    looked_up,
    repeated,
    rows,
    subtract_sums,
)
from ladderwork.kernels.compiled import Compiled, helper
from ladderwork.kernels.lanes import (
    WIDTH,
    filled,
    greater,
    inverse_root,
    item,
    keep,
    load,
    store,
    total,
)
from ladderwork.kernels.neighbours import (
    BLOCK,
    LANES,
    PADDING,
    ROUNDING,
    Clusters,
    Queues,
    aligned,
    copy_candidates,
    mark,
    near_atoms,
    near_groups,
    pack,
)
from ladderwork.kernels.order import Order
from ladderwork.kernels.screening import screened

_LANE_BITS = 1 << LANES


class Potential(NamedTuple):
    """Of a pair, in the precision of one of the two sums."""

    coefficients: np.ndarray
    """[kind, kind, (A, B)] of A/r¹² − B/r⁶."""
    table: np.ndarray
    """[kind, (A, B), lane]: room for those of the cluster in hand."""
    screening: np.ndarray
    cutoff: float
    switch: float


class PairSum:
    def __init__(self, kinds: np.ndarray, excluded: csr_array) -> None:
        self._kinds = kinds.astype(int)
        self._excluded = excluded.indices.astype(int), excluded.indptr.astype(int)
        self._pack, self._sum, self._room = Compiled(pack), Compiled(_sum), 0

    def _make_room(self, slots: int, images: int) -> None:
        self._room, self._queues = images, Queues.empty(slots, images)
        self._clusters, self._pushes = Clusters.empty(slots), aligned((slots + 1, 4), np.float32)
        self._copies = aligned(self._queues.copies.shape, np.float64)
        self._copies[: 3 * WIDTH] = PADDING

    def __call__(
        self,
        order: Order,
        positions: np.ndarray,
        box: np.ndarray,
        charges: np.ndarray,
        has_core: np.ndarray,
        potentials: tuple[Potential, ...],
        wants_energy: bool,
        forces: np.ndarray,
    ) -> float:
        """If `forces` has rows, they gain all pairs but those of two fixed atoms."""
        needed = self._room or 32
        while needed:
            if needed > self._room:
                self._make_room(len(order.atom), 2 * needed)
            clusters, atoms = self._clusters, order.atom
            self._pack(clusters, atoms, order.image, positions, box, charges, self._kinds, has_core)
            self._pushes.fill(0)
            energy, needed = self._sum(
                *(clusters, self._queues, self._copies, *potentials),
                *(atoms, order.slot, self._excluded, box, wants_energy),
                *(order.mobile_groups if len(forces) else 0, self._pushes, forces),
            )
        return energy


def _sum(
    clusters: Clusters,
    queues: Queues,
    copies: np.ndarray,
    single: Potential,
    double: Potential,
    atoms: np.ndarray,
    slot_of: np.ndarray,
    excluded: tuple,
    box: np.ndarray,
    wants_energy: bool,
    pushed_groups: int,
    pushes: np.ndarray,
    forces: np.ndarray,
) -> tuple[float, int]:
    """The energy, and 0; or else a number of images that `queues` has no room for."""
    energy, reach = 0.0, double.cutoff + ROUNDING
    for group in range(len(clusters.packed) // WIDTH if wants_energy else pushed_groups):
        images = (
            near_groups(clusters, queues, group, box, reach)
            if clusters.present[group * WIDTH]
            else 0
        )
        if images > len(queues.groups):
            return 0.0, images
        for own in range(group * WIDTH, (group + 1) * WIDTH):
            if not clusters.present[own]:
                break
            mark(queues, own, atoms, slot_of, excluded, np.intp(1))
            candidates, full, bare = near_atoms(clusters, queues, own, images, reach)
            if wants_energy:
                copy_candidates(queues, candidates, clusters.exact, copies)
                energy += _energy(clusters, queues, copies, double, own, full, bare)
            if group < pushed_groups:
                _push(clusters, queues, single, own, full, bare, pushes)
            mark(queues, own, atoms, slot_of, excluded, np.intp(0))
    for atom in range(len(forces)):
        for axis in range(3):
            forces[atom, axis] += item(pushes, 4 * slot_of[atom] + axis)
    return energy, 0


@helper
def _take_up(clusters: Clusters, packed: np.ndarray, potential: Potential, own: int) -> tuple:
    """A cluster's x, y, z, charges and squared cut-offs, which are 0 for padding; and its table."""
    table, at = potential.table, own * BLOCK
    for lane in range(WIDTH):
        row = 2 * len(table) * item(clusters.kinds, own * WIDTH + lane)
        for kind in range(len(table)):
            table[kind, 0, lane] = item(potential.coefficients, row + 2 * kind)
            table[kind, 1, lane] = item(potential.coefficients, row + 2 * kind + 1)
    x, y, z = load(packed, at), load(packed, at + WIDTH), load(packed, at + 2 * WIDTH)
    real = (load(_LANE_BITS, 0) & ~clusters.present[own]) < 1
    return x, y, z, load(packed, at + 3 * WIDTH), keep(real, filled(x, potential.cutoff**2))


@helper
def _separations(cluster: tuple, copies: np.ndarray, places: tuple) -> tuple:
    dx = repeated(cluster[0]) - items(copies, places, 1, 0)
    dy = repeated(cluster[1]) - items(copies, places, 1, WIDTH)
    dz = repeated(cluster[2]) - items(copies, places, 1, 2 * WIDTH)
    return dx, dy, dz, dx * dx + dy * dy + dz * dz


@helper
def _coulomb(
    potential: Potential, cluster: tuple, copies: np.ndarray, places: tuple, r2: Any, bare: Any
) -> Any:
    screen = screened(potential.screening, r2 - potential.cutoff**2 / 2)
    return (bare - screen) * (repeated(cluster[3]) * items(copies, places, 1, 3 * WIDTH))


@helper
def _lennard_jones(potential: Potential, kinds: tuple, r2: Any, inverse: Any) -> tuple:
    """The energy, and the force over r."""
    inverse2 = inverse * inverse
    inverse6 = inverse2 * inverse2 * inverse2
    repulsion = rows(potential.table, kinds, 2 * WIDTH, 0) * inverse6
    excess = repulsion - rows(potential.table, kinds, 2 * WIDTH, WIDTH)
    energy, force = excess * inverse6, (repulsion + excess) * (6 * inverse6 * inverse2)
    if potential.switch < potential.cutoff:
        steepness = 1 / (potential.cutoff - potential.switch)
        t = greater(r2 * inverse * steepness - potential.switch * steepness, 0)
        share, bump = 1 + t * t * t * (t * (15 - 6 * t) - 10), t - t * t
        force = force * share + (30 * steepness) * bump * bump * energy * inverse
        energy *= share
    return energy, force


@helper
def _allowed(queues: Queues, slots: tuple) -> Any:
    return (items(queues.blocked, slots, 1, 0) & repeated(load(_LANE_BITS, 0))) < 1


@helper
def _energy(
    clusters: Clusters,
    queues: Queues,
    copies: np.ndarray,
    potential: Potential,
    own: int,
    full: int,
    bare: int,
) -> float:
    cluster = _take_up(clusters, clusters.exact, potential, own)
    energy = filled(cluster[0], 0)
    for k in range(0, full, BATCH):
        places = following(queues.full, k)
        slots, r2 = looked_up(queues.slots, places), _separations(cluster, copies, places)[3]
        inverse = inverse_root(r2)
        pair = _lennard_jones(potential, looked_up(clusters.kinds, slots), r2, inverse)[0]
        pair += _coulomb(potential, cluster, copies, places, r2, inverse)
        energy += folded(keep((r2 < repeated(cluster[4])) & _allowed(queues, slots), pair))
    for k in range(0, bare, BATCH):
        places = following(queues.bare, k)
        r2 = _separations(cluster, copies, places)[3]
        pair = _coulomb(potential, cluster, copies, places, r2, inverse_root(r2))
        energy += folded(keep(r2 < repeated(cluster[4]), pair))
    return total(energy)


@helper
def _push(
    clusters: Clusters,
    queues: Queues,
    potential: Potential,
    own: int,
    full: int,
    bare: int,
    pushes: np.ndarray,
) -> None:
    cluster, copies = _take_up(clusters, clusters.packed, potential, own), queues.copies
    fx = fy = fz = filled(cluster[0], 0)
    for k in range(0, full, BATCH):
        places = following(queues.full, k)
        slots = looked_up(queues.slots, places)
        dx, dy, dz, r2 = _separations(cluster, copies, places)
        inverse = inverse_root(r2)
        force = _lennard_jones(potential, looked_up(clusters.kinds, slots), r2, inverse)[1]
        force += _coulomb(potential, cluster, copies, places, r2, inverse * inverse * inverse)
        force = keep((r2 < repeated(cluster[4])) & _allowed(queues, slots), force)
        dx, dy, dz = force * dx, force * dy, force * dz
        fx, fy, fz = fx + folded(dx), fy + folded(dy), fz + folded(dz)
        subtract_sums(pushes, slots, dx, dy, dz)
    for k in range(0, bare, BATCH):
        places = following(queues.bare, k)
        dx, dy, dz, r2 = _separations(cluster, copies, places)
        inverse = inverse_root(r2)
        force = _coulomb(potential, cluster, copies, places, r2, inverse * inverse * inverse)
        force = keep(r2 < repeated(cluster[4]), force)
        dx, dy, dz = force * dx, force * dy, force * dz
        fx, fy, fz = fx + folded(dx), fy + folded(dy), fz + folded(dz)
        subtract_sums(pushes, looked_up(queues.slots, places), dx, dy, dz)
    for axis, part in enumerate((fx, fy, fz)):
        store(copies, BLOCK, part)
        for lane in range(WIDTH):
            pushes[own * WIDTH + lane, axis] += item(copies, BLOCK + lane)
