"""Temperature replica exchange (Sugita and Okamoto 1999)."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ladderwork.errors import InputError
from ladderwork.ladders.base import MAX_STATES, SpacedLadder, State
from ladderwork.units import Temperature


class TemperatureLadder(SpacedLadder):
    """Rungs differ in temperature. Results refer to the coldest."""

    kind: Literal["temperature"]
    lowest: Temperature | None = None
    """First rung of a geometric series."""
    highest: Temperature | None = None
    """Last rung of the series."""
    temperatures: list[Temperature] | None = Field(None, min_length=1, max_length=MAX_STATES)
    """Every rung, in place of a series."""

    @model_validator(mode="after")
    def _has_one_start(self) -> Self:
        if self.temperatures and self.lowest:
            raise InputError("lowest", "is given together with `temperatures`", "remove one")
        return self

    def rungs(self) -> list[State]:
        spaced = self._temperatures(self.temperatures, self.lowest, self.highest)
        return [State(temperature, rung=rung) for rung, temperature in enumerate(spaced)]
