"""Free walkers under an AWUS bias: what a stretch of their run shows, and the bias it teaches."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ladderwork.biases.awus import Awus
from ladderwork.biases.pushed import PEAK, Pushed
from ladderwork.biases.windows import Table, Windows
from ladderwork.config.campaign import Campaign
from ladderwork.store.run import Run
from ladderwork_analysis.bias_fit import Fit, FitKind, fit_profile
from ladderwork_analysis.transitions import by_replica
from ladderwork_analysis.window_profile import Profile, window_profile
from ladderwork_analysis.window_walk import Reach, Walk, corrected, end_to_end, unevenness

TABLE_POINTS = 1001
TABLE_MARGIN = 0.1  # of the range, on each side; the walls keep replicas well inside it
BINS_PER_WINDOW = 3
FEWEST_CHOSEN_BINS = 100  # few, broad windows must still resolve a narrow well
SETTLING = 0.2  # of a stretch is left out, in which the bias makes its first and largest move
# A push is what a whole stretch adds to the bias, averaged over the range, in kT. Walkers that
# keep to a third of the range raise that third by three times as much.
LEAST_PUSH, STUCK_PUSH, MOST_PUSH = 1.0, 4.0, 12.0
HIGHEST_HILL = 0.5  # kT, so that a very short stretch still changes the bias gently


def awus_of(campaign: Campaign) -> Awus:
    assert isinstance(campaign.bias, Awus)
    return campaign.bias


def profile_edges(awus: Awus) -> np.ndarray:
    bins = BINS_PER_WINDOW * (len(awus.centres) - 1)
    return np.linspace(*awus.bounds, max(bins, FEWEST_CHOSEN_BINS if awus.add_windows else 0) + 1)


def negated(awus: Awus, fit: Fit) -> Table:
    low, high = awus.bounds
    margin = TABLE_MARGIN * (high - low)
    grid = np.linspace(low - margin, high + margin, TABLE_POINTS)
    return Table(float(grid[0]), float(grid[-1]), (-fit(grid)).tolist())


def next_push(push: float, walk: Walk) -> float:
    """Harder for as long as the walkers do not cross, and gentler once they do."""
    if walk.round_trips:
        return max(LEAST_PUSH, push / 3)
    return min(MOST_PUSH, max(STUCK_PUSH, 2 * push))


def _pushers(campaign: Campaign) -> list[int]:
    rung = campaign.ladder.reference_rung
    return [k for k, state in enumerate(campaign.states) if state.rung == rung]


def pushed_bias(
    campaign: Campaign, table: Table, push: float, iterations: Sequence[int], steps: int
) -> Pushed:
    """`table`, pushed over a range of `iterations` that have so many `steps` each."""
    awus, pushers = awus_of(campaign), _pushers(campaign)
    rise = min(push / (len(iterations) * len(pushers)), HIGHEST_HILL / PEAK)
    return Pushed(
        awus.cv,
        np.zeros(len(campaign.states)),
        0.0,
        walls=awus.walls,
        base=table,
        pushers=pushers,
        rise=rise / campaign.reference.beta,
        interval=steps,
        since=iterations[0],
    )


@dataclass
class Stretch:
    """The iterations of `run` from `start` to `stop`, over which `bias` was held or pushed."""

    campaign: Campaign
    run: Run
    bias: Windows
    start: int
    stop: int
    reach: Reach

    @property
    def first(self) -> int:
        """The first settled iteration, counted from `start`."""
        return int(SETTLING * (self.stop - self.start))

    @cached_property
    def _values(self) -> np.ndarray:
        return self.run.values(self.bias.cv)[self.start : self.stop, _pushers(self.campaign)]

    def passages(self, first: int) -> tuple[int, int]:
        """Those that end `first` iterations after `start`, or later."""
        rows = slice(self.start, self.stop)
        along = by_replica(self.run.values(self.bias.cv)[rows], self.run.samples["replica"][rows])
        return end_to_end(along, self.reach, first)

    def _table_after(self, iterations: int) -> Table:
        if isinstance(self.bias, Pushed):
            return self.bias.after(self.bias.count(self._values[:iterations]))
        assert self.bias.table
        return self.bias.table

    @cached_property
    def mean_bias(self) -> Windows:
        """Over the settled part. The PMF is minus this, less kT ln of the walkers' density."""
        if not isinstance(self.bias, Pushed):
            return self.bias
        table = self.bias.mean(self._values, self.first)
        return awus_of(self.campaign).potential(self.campaign, self.run.states, table)

    @cached_property
    def walk(self) -> Walk:
        assert self.mean_bias.table
        grid = np.linspace(*self.reach, 101)
        moments = np.linspace(self.first, len(self._values), 25).astype(int)
        mean = self.mean_bias.table(grid)
        rise = self.bias.rise if isinstance(self.bias, Pushed) else 0.0
        return Walk(
            self.passages(self.first),
            unevenness(self._values[self.first :], self.reach, 1 / self.campaign.reference.beta),
            max(float(np.ptp(self._table_after(moment)(grid) - mean)) for moment in moments),
            rise * self._values[self.first :].size * self.campaign.reference.beta,
        )

    @cached_property
    def profile(self) -> Profile:
        return window_profile(
            list(self._values[self.first :].T),
            [lambda s: self.mean_bias.energy(0, {self.bias.cv: s})] * self._values.shape[1],
            1 / self.campaign.reference.beta,
            profile_edges(awus_of(self.campaign)),
        )

    def learnt(self, kind: FitKind) -> tuple[Table, dict[str, float]]:
        """The next bias, and the parameters of its fit.

        Walkers that have pushed it and not crossed both ways say only which way it is wrong, so it
        then goes on from where they left it.
        """
        if isinstance(self.bias, Pushed) and not self.walk.round_trips:
            return self._table_after(len(self._values)), {}
        kT = 1 / self.campaign.reference.beta
        assert self.mean_bias.table
        edges = profile_edges(awus_of(self.campaign))
        working = corrected(self._values[self.first :], self.mean_bias.table, kT, edges)
        fit = fit_profile(working, kind, kT)
        return negated(awus_of(self.campaign), fit), fit.parameters
