"""The periodic cell: its size, and where the slab, the solute and the water go in it."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ladderwork.errors import InputError
from ladderwork.systems.fragment import Fragment
from ladderwork.systems.size import ATOMS_PER_NM3, require_few_atoms
from ladderwork.systems.spec import SystemSpec
from ladderwork.systems.surfaces.base import Slab

_PADDING, _CLEARANCE = 1.0, 0.4  # nm
_CONTACT = 0.4  # nm; a solute nearer than this to an image touches it
# A cell that the builder sizes may still shrink at constant pressure.
_ROOM_TO_SHRINK = 1.1
_SHAPES = {
    "cube": np.eye(3),
    "dodecahedron": np.array([[1, 0, 0], [0, 1, 0], [0.5, 0.5, math.sqrt(0.5)]]),
}
_SHIFTS = np.array([shift for shift in itertools.product((-1, 0, 1), repeat=3) if any(shift)])


@dataclass(frozen=True)
class Cell:
    vectors: np.ndarray
    """Rows, in OpenMM's reduced form, so that the brick of their diagonal tiles space."""
    floor: float = 0.0
    """Mobile water fills the cell from this z up to its top."""

    @property
    def brick(self) -> np.ndarray:
        return np.diag(self.vectors)

    @property
    def free_volume(self) -> float:
        width, depth, height = self.brick
        return float(width * depth * (height - self.floor))

    def wrap(self, points: np.ndarray) -> np.ndarray:
        for axis in (2, 1, 0):
            cells = np.floor(points[:, axis] / self.brick[axis])
            points = points - np.outer(cells, self.vectors[axis])
        return points

    def distances(self, points: np.ndarray, others: np.ndarray, reach: float) -> np.ndarray:
        """From each point in the brick to the nearest image of `others`, at most `reach`."""
        tree = KDTree(self.with_images(others, reach)[0])
        return np.minimum(tree.query(points, distance_upper_bound=reach)[0], reach)

    def with_images(self, points: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """All images within `reach` of the brick, and the point that each is an image of."""
        shifts = np.vstack([np.zeros(3), _SHIFTS @ self.vectors])
        images = (self.wrap(points) + shifts[:, None]).reshape(-1, 3)
        near = np.flatnonzero(np.all((images > -reach) & (images < self.brick + reach), axis=1))
        return images[near], near % max(len(points), 1)


def arrange_in_bulk(
    spec: SystemSpec, solute: Fragment, cutoff: float, volume: float | None
) -> Cell:
    """Size the cell, to `volume` if the number of waters sets it, and centre the solute in it."""
    shape = _SHAPES[spec.shape]
    _align(solute, np.array(spec.box or (3, 2, 1)))
    if spec.box:
        vectors = shape * np.array(spec.box)[:, None]
    elif volume:
        vectors = shape * (volume / np.linalg.det(shape)) ** (1 / 3)
    else:
        radius = np.linalg.norm(solute.positions, axis=1).max(initial=0)
        smallest = _ROOM_TO_SHRINK * 2 * cutoff / shape[2, 2]
        vectors = shape * max(2 * (radius + (spec.padding or _PADDING)), smallest)
    cell = Cell(vectors)
    key = "system.box" if spec.box else "system.waters" if volume else "system.padding"
    require_few_atoms(ATOMS_PER_NM3 * cell.free_volume, key)
    require_room_for_cutoff(vectors, cutoff, key)
    _require_apart_from_images(solute, cell, key)
    solute.positions = solute.positions + cell.brick / 2
    return cell


def arrange_over_slab(
    spec: SystemSpec, solute: Fragment, slab: Slab, cutoff: float, volume: float | None
) -> Cell:
    """Stack the cap, the slab and the solute upwards from z = 0, and size the cell.

    Every fixed atom is then at the bottom, so the cell's height can change without moving one.
    `volume` is that of the mobile water and the solute, if the number of waters sets it.
    """
    width, depth = slab.size
    lift = (spec.water_cap or 0) - slab.faces[0]
    slab.positions = slab.positions + np.array([0, 0, lift])
    floor = slab.faces[1] + lift
    top = floor
    if len(solute):
        _align(solute, np.array([width, depth, 0]))
        lowest = slab.positions[:, 2].max() + (spec.clearance or _CLEARANCE)
        rise = lowest - solute.positions[:, 2].min()
        solute.positions = solute.positions + np.array([*slab.centre, rise])
        top = solute.positions[:, 2].max()
    if spec.height:
        height = spec.height
    elif volume:
        height = floor + volume / (width * depth)
    else:
        height = max(top + 2 * (spec.padding or _PADDING), _ROOM_TO_SHRINK * 2 * cutoff)
    key = "system.height" if spec.height else "system.waters" if volume else "system.padding"
    if height < top + _CONTACT:
        content = "the solute over the surface" if len(solute) else "water over the surface"
        raise InputError(
            key,
            f"a cell {height:.2f} nm high has no room for {content}, which reaches {top:.2f} nm",
            f"raise it until the cell is at least {top + _PADDING:.1f} nm high",
        )
    cell = Cell(np.diag([width, depth, height]), floor)
    require_few_atoms(ATOMS_PER_NM3 * width * depth * height, key)
    require_room_for_cutoff(cell.vectors[:2, :2], cutoff, "system.surface")
    require_room_for_cutoff(cell.vectors, cutoff, key)
    _require_apart_from_images(solute, cell, "system.surface")
    return cell


def require_room_for_cutoff(vectors: np.ndarray, cutoff: float, key: str) -> None:
    narrowest = np.diag(vectors).min()
    if narrowest < 2 * cutoff:
        raise InputError(
            key,
            f"the cell is {narrowest:.3f} nm across, less than twice the {cutoff:g} nm cut-off",
            f"enlarge it to {2 * cutoff:g} nm or more, "
            f"or lower `dynamics.cutoff` to {math.floor(narrowest * 50) / 100:g} nm",
        )


def image_distance(solute: Fragment, cell: Cell) -> float:
    """The least distance between an atom of the solute and an atom of one of its images."""
    if not len(solute):
        return math.inf
    tree = KDTree(solute.positions)
    return min(tree.query(solute.positions + shift)[0].min() for shift in _SHIFTS @ cell.vectors)


def _require_apart_from_images(solute: Fragment, cell: Cell, key: str) -> None:
    if not len(solute):
        return
    extent = np.ptp(solute.positions, axis=0)
    too_long = np.any(extent > np.linalg.norm(cell.vectors, axis=1))
    if too_long or image_distance(solute, cell) < _CONTACT:
        sizes = [" × ".join(f"{x:.2f}" for x in lengths) for lengths in (extent, cell.brick)]
        raise InputError(
            key,
            f"the solute ({sizes[0]} nm) does not fit in the cell ({sizes[1]} nm)",
            f"enlarge it until the cell is at least {extent.max() + _PADDING:.1f} nm across",
        )


def _align(solute: Fragment, room: np.ndarray) -> None:
    """Centre the solute on the origin, with its longer axes where there is more room."""
    if not len(solute):
        return
    centred = solute.positions - solute.positions.mean(axis=0)
    axes = np.empty((3, 3))
    axes[:, np.argsort(room)] = np.linalg.eigh(centred.T @ centred)[1]
    axes[:, 0] *= np.sign(np.linalg.det(axes))  # a reflection would turn L residues into D
    turned = centred @ axes
    solute.positions = turned - (turned.max(axis=0) + turned.min(axis=0)) / 2
