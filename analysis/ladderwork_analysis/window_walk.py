"""What free walkers show of a bias: whether they cross its range, and how evenly they fill it."""

from dataclasses import dataclass

import numpy as np

from ladderwork_analysis.pmf import bin_centres
from ladderwork_analysis.transitions import count_passages
from ladderwork_analysis.wham import Bias
from ladderwork_analysis.window_profile import Profile

PARTS = 10  # of the range; a contact well can lie wholly within the first
MOST_PUSH_A_TRIP = 1  # kT
PRIOR = 0.03  # of the mean count is added to each bin: an empty one moves by 3.5 kT at most
LEAST_ERROR = 0.2  # kT
Reach = tuple[float, float]


@dataclass(frozen=True)
class Walk:
    passages: tuple[int, int]
    """From the lowest tenth to the highest along a continuous replica, and back."""
    unevenness: float
    """kT ln of the most samples in a tenth over the fewest, an empty one counting as one."""
    swing: float
    """The furthest that the bias strayed from its mean shape."""
    push: float
    """What the walkers added to the bias, averaged over the range, in kT."""

    @property
    def round_trips(self) -> int:
        return min(self.passages)

    def is_free(self, most_swing: float) -> bool:
        """A bias that moves can drive walkers across, and their passages then prove nothing."""
        return self.swing <= most_swing and self.push <= MOST_PUSH_A_TRIP * self.round_trips


def reach_of(samples: np.ndarray, low: float, high: float) -> Reach:
    """The part of the range that windows could hold the variable in. `samples` has a column each.

    A range may begin far up a repulsive wall, which no walker need climb.
    """
    means, widths = samples.mean(axis=0), samples.std(axis=0)
    first, last = max(low, (means - widths).min()), min(high, (means + widths).max())
    # Windows that all slid into one well say nothing of where the range ends.
    most = (high - low) / 4
    return float(min(first, low + most)), float(max(last, high - most))


def end_to_end(along: np.ndarray, reach: Reach, first: int = 0) -> tuple[int, int]:
    """Passages up and down that end at row `first` or later. `along` has a column per replica."""
    part = (reach[1] - reach[0]) / PARTS

    def counts(rows: np.ndarray) -> np.ndarray:
        return np.array(count_passages(rows < reach[0] + part, rows > reach[1] - part, 1).counts)

    up, down = counts(along) - (counts(along[:first]) if first else 0)
    return int(up), int(down)


def unevenness(values: np.ndarray, reach: Reach, kT: float) -> float:
    counts = np.histogram(values.clip(*reach), PARTS, reach)[0]
    return float(kT * np.log(counts.max() / max(1, counts.min())))


def corrected(values: np.ndarray, bias: Bias, kT: float, edges: np.ndarray) -> Profile:
    """The PMF to fit the next bias to: minus `bias`, less kT ln of the density under it.

    It has a value in every bin, since a fit swings freely through a stretch that has none. Its
    errors are those between neighbours: what all bins share is no reason to smooth a barrier.
    """
    counts = np.histogram(values, edges)[0]
    counts = counts + max(1, PRIOR * counts.mean())
    centres = bin_centres(edges)
    level = -bias(centres) - kT * np.log(counts)
    return Profile(centres, level - level.min(), kT * np.hypot(LEAST_ERROR, counts**-0.5), [])
