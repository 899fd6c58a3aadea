"""Adaptive windowed umbrella sampling (Wang, Stuart and Latour 2008)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field

from ladderwork.biases.umbrella import WindowedBias
from ladderwork.biases.windows import Table, Walls, Windows
from ladderwork.errors import InputError
from ladderwork.ladders.base import State
from ladderwork.spec import spelt
from ladderwork.units import Energy, Time

if TYPE_CHECKING:
    from ladderwork.config.campaign import Campaign

WALL_STIFFNESS = 10  # times the windows' spring
ADDED_STIFFNESS = 4
LEAST_CROSSINGS = 30  # of the range, for production to stand without the rounds


class Awus(WindowedBias):
    """Rounds of umbrella windows learn the PMF; production then runs the ladder under its
    negative, between walls at the ends of the range."""

    kind: Literal["awus"]
    round_length: Time = spelt("200 ps")
    """Of each window in each round."""
    sample_every: Time = spelt("0.2 ps")
    """Between samples in the windows."""
    fit: Literal["dlvo", "spline", "dlvo+spline"] = "dlvo+spline"
    """The curve that is fitted to each round's PMF."""
    flatness: Energy = spelt("2 kcal/mol")
    """The rounds end when the PMF plus the bias that a round ran under spans less than this."""
    max_rounds: int = Field(6, ge=1, le=100)
    """The rounds end here in any case, with a warning."""
    first_boost: float = Field(1.0, gt=0)
    """Factor on the first round's fit."""
    add_windows: bool | None = None
    """Whether each round adds stiffer windows where the last overlapped poorly. Unless given, it
    does so if `spacing` or `spring` is left out."""

    def completed(self, campaign: "Campaign") -> Self:
        whole = super().completed(campaign)
        chooses = self.add_windows is None and not (self.spacing and self.spring)
        return whole.model_copy(update={"add_windows": True}) if chooses else whole

    def check(self, campaign: "Campaign") -> None:
        super().check(campaign)
        variable = campaign.cvs[self.cv]
        if variable.periodic:
            raise InputError(
                "cv", "AWUS cannot fit a periodic variable", "use `umbrella` or `metadynamics`"
            )
        if "dlvo" in self.fit and variable.unit != "nm":
            raise InputError("fit", "a DLVO curve needs a separation in nm", "write `spline`")
        if len(self.centres) < 3:
            raise InputError("spacing", "gives fewer than 3 windows", "reduce it")
        if self.round_length < 10 * self.sample_every:
            raise InputError(
                "round_length", "holds fewer than 10 samples", "lengthen it, or cut `sample_every`"
            )

    @property
    def walls(self) -> Walls:
        return Walls(*self.bounds, WALL_STIFFNESS * self.stiffness.value)

    def round_potential(self, added: Sequence[float], table: Table | None) -> Windows:
        """The even windows and those `added`, in the order of their centres."""
        centres = np.concatenate([self.centres, added])
        order = np.argsort(centres, kind="stable")
        stiffening = np.where(order < len(self.centres), 1, ADDED_STIFFNESS)
        spring = self.stiffness.value
        return Windows(self.cv, centres[order], spring, False, table, self.walls, stiffening)

    def potential(
        self, campaign: "Campaign", states: Sequence[State], table: Table | None = None
    ) -> Windows:
        """Production's bias, given the `table` that the rounds have learnt."""
        return Windows(self.cv, np.zeros(len(states)), 0.0, table=table, walls=self.walls)
