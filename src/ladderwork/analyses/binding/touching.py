"""The saved frames in which a solute touches a slab's upper face, and averages over them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ladderwork.analyses.base import Analysis
from ladderwork.biases.base import BiasedCampaign
from ladderwork.errors import InputError
from ladderwork.evidence.campaign import Evidence
from ladderwork.evidence.frames import Frames, periodic_box, select_saved
from ladderwork.findings import Findings
from ladderwork.findings.advice import LONGER, UNKNOWN_GROWTH
from ladderwork.spec import spelt
from ladderwork.systems.built import Built
from ladderwork.units import Length
from ladderwork.variables.groups import heavy_atoms
from ladderwork.variables.height import Height
from ladderwork.verdict.frames import judge_frames, supported
from ladderwork.verdict.reach import cut_by_bias, goes_on, judge_reach
from ladderwork_analysis.conformations.clusters import MOST_FRAMES
from ladderwork_analysis.pool import FEWEST_SAMPLES, kish_size

_IMAGES = np.indices((3, 3)).reshape(2, -1).T - 1


@dataclass(frozen=True)
class Scene:
    """One frame, with the slab as it was built and the solute in the cell over it."""

    solute: np.ndarray
    slab: np.ndarray
    plane: float
    box: np.ndarray

    @property
    def tiled_slab(self) -> np.ndarray:
        """(9 images, atoms, 3)."""
        return self.slab + (_IMAGES @ self.box[:2])[:, None]


@dataclass(frozen=True)
class Touches:
    frames: Frames
    atoms: np.ndarray
    """The solute's heavy atoms, which are the columns of `heights` and `gaps`."""
    heights: np.ndarray
    gaps: np.ndarray
    """To the nearest heavy atom of the slab."""
    inside: np.ndarray
    """The mask of the frames that touch."""

    def means(self, values: np.ndarray, findings: Findings, what: str) -> tuple[np.ndarray, ...]:
        """Of the columns of (frames, columns) over the touching frames, and their errors."""
        frames, inside = self.frames, self.inside
        chosen, judged = values[inside].astype(float), values.astype(float)
        pool = frames.pool([inside, *values.T[:: max(1, values.shape[1] // 32)]])
        means, errors = pool.estimate(lambda w: w[inside] @ chosen / w[inside].sum())
        # Each window is judged about its own mean, which must be that of its touching frames.
        for rows in np.split(np.arange(len(frames)), len(frames.states)):
            if inside[rows].any():
                judged[rows[~inside[rows]]] = judged[rows[inside[rows]]].mean(axis=0)
        judge_frames(frames, judged, findings, what, inside)
        return means, np.where(
            np.ptp(chosen, axis=0) > 0, supported(frames, values, errors), np.nan
        )


class WhileTouching(Analysis):
    of: str = "solute"
    """The solute. Its hydrogens do not count."""
    above: str = "surface"
    """The slab. Its hydrogens and its lower face do not count."""
    cutoff: Length = spelt("0.45 nm")
    """The solute touches the slab if any of their atoms are closer than this."""

    def check_system(self, campaign: BiasedCampaign, built: Built) -> None:
        periodic_box(built)
        solute, slab = (select_saved(campaign, built, getattr(self, k), k) for k in ("of", "above"))
        if len(np.intersect1d(solute, slab)):
            raise InputError("above", "shares atoms with `of`", "select separate groups")

    def scenes(self, frames: Frames, built: Built) -> Iterator[Scene]:
        solute, plane = Height(kind="height", of=self.of, above=self.above).ends(built)
        slab = built.select(self.above, "above")
        middle = built.positions[slab, 2].mean()
        for positions, box in frames.coordinates(np.concatenate([solute, slab])):
            molecule, sheet = np.split(positions, [len(solute)])
            # A slab that nothing holds may have drifted along z, and across the cell's boundary.
            turns = np.exp(2j * np.pi * (sheet[:, 2] - built.positions[slab, 2]) / box[2, 2])
            drift = np.array([0, 0, box[2, 2] * np.angle(turns.sum()) / (2 * np.pi)])
            molecule, sheet = molecule - drift, sheet - drift
            sheet -= _cells(sheet - built.positions[slab], box, 0.5) @ box
            molecule -= _cells(molecule.mean(axis=0) - [0, 0, middle], box, 0) @ box
            level = float(sheet[np.searchsorted(slab, plane), 2].mean())
            yield Scene(molecule, sheet, level, box)

    def touches(self, evidence: Evidence, findings: Findings, what: str) -> Touches | None:
        """None, with the reason, if the frames cannot support `what`."""
        frames, built = Frames(evidence, evidence.reference, MOST_FRAMES), evidence.built
        if not frames.usable(findings, what):
            return None
        solute, slab = built.select(self.of, "of"), built.select(self.above, "above")
        ours, theirs = (np.isin(atoms, heavy_atoms(built, atoms)) for atoms in (solute, slab))
        heights, gaps = np.empty((2, len(frames), ours.sum()))
        for row, scene in enumerate(self.scenes(frames, built)):
            molecule, sheet = scene.solute[ours], scene.tiled_slab[:, theirs].reshape(-1, 3)
            heights[row] = molecule[:, 2] - scene.plane
            gaps[row] = KDTree(sheet, 64, False, balanced_tree=False).query(molecule)[0]
        inside = (gaps < self.cutoff).any(axis=1)
        if not _judge(frames, inside, evidence, findings, what):
            return None
        findings.method(
            f"The solute counted as touching the surface within {self.cutoff:g} nm between heavy "
            "atoms."
        )
        return Touches(frames, solute[ours], heights, gaps, inside)


def _cells(vectors: np.ndarray, box: np.ndarray, shift: float) -> np.ndarray:
    return np.floor(vectors @ np.linalg.inv(box) + shift)


def _judge(
    frames: Frames, inside: np.ndarray, evidence: Evidence, findings: Findings, what: str
) -> bool:
    weights, bias = frames.weights * inside, evidence.campaign.bias
    worth = kish_size(weights[inside])
    findings.test(
        f"Touching frames for the {what}",
        worth >= FEWEST_SAMPLES,
        f"{inside.sum()} frames touch the surface, and are worth {worth:.0f} of equal weight",
        f"at least {FEWEST_SAMPLES}",
        f"Raise `cutoff` if the solute binds through water, or {LONGER}",
        longer=UNKNOWN_GROWTH,
    )
    if worth < FEWEST_SAMPLES or not (bias and bias.confines):
        return bool(worth >= FEWEST_SAMPLES)
    # The pooled samples that lie where touching frames do, along the biased variables.
    alike = np.ones(evidence.pool.size, bool)
    for name in filter(bias.span, evidence.campaign.cvs):
        values, seen = evidence.values(name), frames.values[name][inside]
        alike &= (values >= seen.min()) & (values <= seen.max())
    fault = cut_by_bias(evidence, alike) or goes_on(evidence, alike)
    judge_reach(
        evidence, findings, f"the {what}", {"the touching solute": fault}, "leave this analysis out"
    )
    return not fault
