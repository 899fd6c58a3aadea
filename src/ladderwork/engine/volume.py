"""The invertible map that carries a configuration from one box into another.

Volume moves, the test-volume pressure and NV(p)T exchange all use it. Molecules move rigidly.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ladderwork.systems.built import Built


def volume_of(box: np.ndarray) -> float:
    return float(box[0, 0] * box[1, 1] * box[2, 2])


def fixed_atoms(built: Built) -> np.ndarray:
    massless = np.flatnonzero(built.masses == 0)
    return np.array([i for i in massless if not built.system.isVirtualSite(int(i))], int)


def slab_atoms(built: Built) -> np.ndarray:
    """Atoms that hold the cell's area: the surface, and whatever is fixed."""
    return np.union1d(fixed_atoms(built), built.groups.get("surface", [])).astype(int)


@dataclass(frozen=True)
class VolumeMap:
    """Scales the centres of mobile molecules about `origin`, or along z only.

    Along z, the layer from `origin[2]` to `thickness` above it holds the slab and keeps its
    size, with any molecule in it; the gap up to the slab's next image takes all of the change.
    """

    molecule: np.ndarray
    averaging: csr_array
    """Turns positions into molecules' centres of mass."""
    mobile: np.ndarray
    """By molecule."""
    slab_image: np.ndarray
    """By atom: which periodic image of the slab holds it; 0 for a mobile atom."""
    solute: np.ndarray
    """Molecules that `wrap` keeps together."""
    along_z: bool
    origin: np.ndarray
    thickness: float
    built_volume: float

    @classmethod
    def of(cls, built: Built, along_z: bool = False, held: np.ndarray | None = None) -> "VolumeMap":
        """A slab always scales along z. Without one, the centre of the `held` atoms stays put."""
        molecule = built.molecule_labels()
        weights = built.masses + 1e-9
        weights /= np.bincount(molecule, weights)[molecule]
        averaging = csr_array((weights, (molecule, np.arange(len(molecule)))))
        mobile = np.ones(molecule.max() + 1, bool)
        mobile[molecule[slab_atoms(built)]] = False
        origin = np.zeros(3) if held is None else built.positions[held].mean(axis=0)
        thickness, image = 0.0, np.zeros(len(molecule))
        assert built.box is not None
        if not mobile.all():
            # The slab may straddle the cell's boundary: the fluid is the widest gap in it.
            slab, length = ~mobile[molecule], built.box[2, 2]
            heights = built.positions[slab, 2]
            heights = heights[np.argsort(heights % length)]
            gaps = np.diff(heights % length, prepend=heights[-1] % length - length)
            along_z, origin = True, np.array([0, 0, heights[gaps.argmax()]])
            thickness = max(0.0, length - gaps.max())
            image[slab] = (built.positions[slab, 2] - origin[2] + gaps.max() / 2) // length
        solute = np.unique(molecule[np.asarray(built.groups.get("solute", []), int)])
        volume = volume_of(built.box)
        return cls(molecule, averaging, mobile, image, solute, along_z, origin, thickness, volume)

    def resized(self, box: np.ndarray, volume: float) -> np.ndarray:
        ratio = volume / volume_of(box)
        return box * ([1, 1, ratio] if self.along_z else np.cbrt(ratio))

    def carry(
        self, positions: np.ndarray, box: np.ndarray, target: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """The positions in the `target` box, and ln of the map's Jacobian."""
        centres = self.averaging @ positions - self.origin
        if self.along_z:
            old, new = box[2, 2], target[2, 2]
            stretch = (new - self.thickness) / (old - self.thickness)
            image, height = np.divmod(centres[:, 2], old)
            into_gap = np.maximum(height - self.thickness, 0)
            shifts = np.zeros_like(centres)
            shifts[:, 2] = self.mobile * (into_gap * (stretch - 1) + image * (new - old))
            positions = positions + np.outer(self.slab_image, [0, 0, new - old])
            scaled = np.count_nonzero(self.mobile & (height >= self.thickness))
        else:
            stretch = target[0, 0] / box[0, 0]
            shifts, scaled = centres * (stretch - 1), centres.size
        return positions + shifts[self.molecule], float(scaled * np.log(stretch))

    def wrap(self, positions: np.ndarray, box: np.ndarray) -> np.ndarray:
        """Whole mobile molecules brought into the cell, which starts at the slab's underside."""
        centres = self.averaging @ positions - self.origin
        centres[self.solute] = centres[self.solute[:1]]
        shifts = np.zeros_like(centres)
        for axis in (2, 1, 0):
            images = np.floor((centres[:, axis] + shifts[:, axis]) / box[axis, axis])
            shifts -= (self.mobile * images)[:, None] * box[axis]
        return positions + shifts[self.molecule]
