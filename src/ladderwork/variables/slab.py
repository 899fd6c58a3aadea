"""A slab that spans the cell, and the room above it."""

import numpy as np

from ladderwork.systems.built import Built
from ladderwork.variables.groups import centre_weights

CONTACT = 0.3  # nm, from the centres of a slab's atoms to those of the water that wets it
_THINNEST_FILM = 0.6  # nm


def fixed_atoms(built: Built) -> np.ndarray:
    """Those that cannot leave their place: the surface, and all without mass."""
    massless = [i for i in np.flatnonzero(built.masses == 0) if not built.system.isVirtualSite(i)]
    return np.union1d(massless, built.groups.get("surface", [])).astype(int)


def centre_as_built(built: Built, atoms: np.ndarray) -> np.ndarray:
    """Of no atoms, the middle of the cell."""
    if not len(atoms):
        return np.zeros(3) if built.box is None else built.box.sum(axis=0) / 2
    return np.average(built.positions[atoms], axis=0, weights=centre_weights(built, atoms))


def water_end(built: Built, origin: np.ndarray) -> float | None:
    """The height above the atoms `origin` at which a cap, or the slab's periodic image, begins.

    None unless they belong to a slab.
    """
    box, fixed = built.box, fixed_atoms(built)
    if box is None or not len(origin):
        return None
    slab = fixed if np.isin(origin, fixed).all() else origin
    places = built.positions[slab] @ np.linalg.inv(box) % 1
    if not np.histogramdd(places[:, :2], 3, [(0, 1)] * 2)[0].all():
        return None
    heights = built.positions[np.union1d(slab, fixed), 2] - centre_as_built(built, origin)[2]
    heights = np.sort(np.concatenate([[0], heights % box[2, 2], heights % box[2, 2] + box[2, 2]]))
    (films,) = np.nonzero(np.diff(heights) > _THINNEST_FILM)
    return float(heights[films[0] + 1]) - CONTACT if len(films) else None
