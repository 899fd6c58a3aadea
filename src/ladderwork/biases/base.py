"""What every bias provides: its config keys, and the potential that the engine runs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import openmm

from ladderwork.biases.langevin import CustomLangevin
from ladderwork.errors import InputError, suggest
from ladderwork.ladders.base import State
from ladderwork.spec import Spec
from ladderwork.systems.built import Built
from ladderwork.variables.base import Variable

if TYPE_CHECKING:
    from ladderwork.config.campaign import Campaign
    from ladderwork.store.run import Run

Values = Mapping[str, np.ndarray]
"""Variable name -> values."""
DIRECTION_GROUPS = (26, 27)
"""Force groups that are in no energy, and act only through a bias's own integrator."""


class BiasPotential(ABC):
    """The bias of every state of one run, inside OpenMM and as a function of the variables.

    The two must agree: dynamics use the first, exchange and the estimators the second. Every
    worker holds a copy, so it must pickle and may change only through `update`.
    """

    interval: int = 0
    """Steps between calls of `update`; 0 for a bias that never changes."""
    transient: float = 0.0
    """The least fraction of a run that the estimators leave out while the bias builds up."""

    @abstractmethod
    def forces(self, built: Built, cvs: Mapping[str, Variable]) -> list[openmm.Force]: ...

    @abstractmethod
    def load(self, context: openmm.Context, forces: list[openmm.Force], state: int) -> None:
        """Give `context`, whose System holds `forces`, the present bias of `state`."""

    @abstractmethod
    def energy(self, state: int, values: Values) -> np.ndarray:
        """The present bias of `state` at `values`, kJ/mol."""

    def directions(self, built: Built) -> list[openmm.Force]:
        """Forces for `integrator` to read, which go into `DIRECTION_GROUPS` in turn."""
        return []

    def integrator(
        self, temperature: float, friction: float, timestep: float
    ) -> CustomLangevin | None:
        """A new integrator for one replica, or None for plain Langevin dynamics."""
        return None

    def update(self, step: int, values: Values) -> np.ndarray | None:
        """Adapt to the variables of all states at `step`. Returns records of type `record`."""
        return None

    @property
    def record(self) -> np.dtype | None:
        """The type of the rows that `update` adds to the run's `bias` stream."""
        return None

    def snapshot(self) -> dict[str, np.ndarray]:
        """What `update` has changed, for the checkpoint."""
        return {}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:  # noqa: B027
        """Return to a `snapshot`."""

    def holds(self, values: Values) -> np.ndarray | bool:
        """Which samples count. One from behind a wall of the bias could outweigh all others."""
        return True

    def felt(
        self, run: "Run", states: Sequence[int], iterations: np.ndarray, values: Values
    ) -> list[np.ndarray]:
        """What the estimators remove: the bias of each of one rung's `states` on samples from
        these `iterations` of `run`. One that changes gives its value then, less its offset c(t)."""
        return [self.energy(state, values) for state in states]


class Bias(Spec):
    """A kind of bias. Errors' keys are relative to the `bias` section."""

    @property
    def copies(self) -> int:
        """How many times production runs the ladder: once for each window or walker."""
        return 1

    @property
    def exchanges_windows(self) -> bool:
        return False

    @property
    def has_energy(self) -> bool:
        """False if its force is no gradient, so that the samples are not of an equilibrium."""
        return True

    @property
    def window_cv(self) -> str | None:
        """The variable along which production's copies are windows; None if they are walkers."""
        return None

    @property
    def confines(self) -> bool:
        """Whether windows or walls keep the samples within `span`."""
        return False

    def span(self, cv: str) -> tuple[float, float] | None:
        """The range of `cv` over which it drives the sampling; None if it leaves `cv` alone."""
        return None

    @abstractmethod
    def check(self, campaign: "Campaign") -> None:
        """Refuse what the config alone shows to be wrong."""

    @abstractmethod
    def check_system(self, campaign: "Campaign", built: Built) -> None:
        """Refuse what does not fit the built system."""

    @abstractmethod
    def potential(self, campaign: "Campaign", states: Sequence[State]) -> BiasPotential:
        """The bias as production starts with it."""


def named_variable(cvs: Mapping[str, Variable], name: str, key: str) -> Variable:
    if name not in cvs:
        fix = suggest(name, cvs) if cvs else "define it under `cvs`"
        raise InputError(key, f"no variable is called `{name}`", fix)
    return cvs[name]


def check_reachable(variable: Variable, built: Built, values: Sequence[float], key: str) -> None:
    low, high = variable.limits(built)
    if min(values) < low or max(values) > high:
        raise InputError(
            key,
            f"reaches from {min(values):g} to {max(values):g} {variable.unit}, but in this system "
            f"and box the variable stays between {low:.3g} and {high:.3g} {variable.unit}",
            "narrow the range, or enlarge the box",
        )
