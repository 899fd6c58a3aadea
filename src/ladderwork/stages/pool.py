"""The evidence of a campaign: its runs, and their samples pooled for MBAR."""

import tempfile
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import mdtraj
import numpy as np

from ladderwork.biases.awus import Awus
from ladderwork.biases.base import BiasPotential
from ladderwork.biases.umbrella import WindowedBias
from ladderwork.config.campaign import Resolved
from ladderwork.engine.exchange import rescaled_potential
from ladderwork.ladders.base import State
from ladderwork.stages.production import production_bias, production_course
from ladderwork.stages.repair import Spell
from ladderwork.stages.setting import Setting
from ladderwork.stages.volumes import pressure_warnings, volume_table
from ladderwork.stages.windows import Round, load_rounds
from ladderwork.store.run import Run
from ladderwork_analysis.constants import BAR
from ladderwork_analysis.pool import Pool, Series
from ladderwork_analysis.timeseries import settled_start
from ladderwork_analysis.transitions import by_replica, count_passages
from ladderwork_analysis.window_walk import end_to_end

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Sampled:
    """The part of one run that enters the pool, flattened over iterations and then states."""

    label: str
    run: Run
    bias: BiasPotential | None
    first: int
    """The first iteration that is kept."""
    pressure: float
    """Of the pV term, bar; 0 at fixed volume."""
    has_windows: bool = False

    @cached_property
    def iterations(self) -> np.ndarray:
        """With boxes that differ, only the iterations that were mapped into all of them."""
        run = self.run
        every = run.mapped_iterations if run.header.mapped_stride else np.arange(run.iterations)
        return every[every >= self.first]

    @cached_property
    def samples(self) -> np.ndarray:
        strided = self.run.header.mapped_stride
        return self.run.samples[self.iterations if strided else slice(self.first, None)].ravel()

    @cached_property
    def state(self) -> np.ndarray:
        return np.tile(np.arange(len(self.run.states)), len(self.iterations))

    @cached_property
    def _mapped(self) -> np.ndarray | None:
        if not self.run.header.mapped_stride:
            return None
        kept = self.run.mapped[self.run.mapped_iterations >= self.first]
        return kept.reshape(-1, kept.shape[-1])

    def values(self, rung: State, part: slice = slice(None)) -> dict[str, np.ndarray]:
        """The variables as they are in the rung's box."""
        records = self.samples[part] if self._mapped is None else self._mapped[part, rung.rung]
        return dict(zip(self.run.header.cvs, records["cvs"].T, strict=True))

    @cached_property
    def _felt(self) -> dict[int, np.ndarray]:
        """By state, a bias that changed during the run. It is too dear to replay for each slice."""
        states = self.run.states
        felt: dict[int, np.ndarray] = {}
        if self.bias and self.bias.interval:
            iterations = np.repeat(self.iterations, len(states))
            for rung in {state.rung for state in states}:
                own = [k for k, state in enumerate(states) if state.rung == rung]
                biases = self.bias.felt(self.run, own, iterations, self.values(states[own[0]]))
                felt.update(zip(own, biases, strict=True))
        return felt

    def biased_by(self, owner: "Sampled", k: int, part: slice) -> np.ndarray | float:
        """The bias that state `k` of `owner` puts on these samples."""
        if owner is self and self._felt:
            return self._felt[k][part]
        return owner.bias.energy(k, self.values(owner.run.states[k], part)) if owner.bias else 0.0

    def unbiased(self, rung: State, part: slice = slice(None)) -> np.ndarray:
        """The reduced potential in the rung, without any bias."""
        if self._mapped is not None:
            mapped = self._mapped[part, rung.rung]
            return rung.beta * mapped["potential"] - mapped["log_jacobian"]
        own = np.array([state.scaling for state in self.run.states])[self.state[part]]
        energy = rescaled_potential(self.samples[part], own, rung.scaling)
        if self.pressure:
            energy = energy + BAR * self.pressure * self.samples["volume"][part]
        return rung.beta * energy

    def target(self, rung: State) -> np.ndarray:
        """`unbiased`, but infinite for a sample that does not count."""
        counts = self.bias.holds(self.values(rung)) if self.bias else True
        return np.where(counts | (not np.any(counts)), self.unbiased(rung), np.inf)


class Evidence:
    """All that the analyses read. Arrays over "pooled samples" follow `parts`, concatenated."""

    def __init__(self, resolved: Resolved) -> None:
        self.resolved, self.campaign = resolved, resolved.campaign
        self.setting = Setting(resolved)
        self.built = self.setting.built
        self.rungs = self.campaign.ladder.rungs()
        self.reference = self.campaign.ladder.reference_rung
        """The rung that results refer to; also its state in production's first window."""
        self.production = Run(resolved.run_folder("production"))
        self._course = course = production_course(resolved)
        self.spells: list[Spell] = course.begun(self.production) if course else []
        """Of an AWUS production that may repair its bias. Only the last is analysed."""
        self.bias = (
            course.last_stretch(self.production).mean_bias if course else production_bias(resolved)
        )
        if self.bias:
            self.bias.restore(self.production.checkpoint.bias)
        self.rounds: list[Round] = (
            load_rounds(resolved) if isinstance(self.campaign.bias, Awus) else []
        )

    @cached_property
    def runs(self) -> dict[str, Run]:
        """The engine's runs in every stage, by their folder under `run/`."""
        root = self.resolved.folder / "run"
        folders = sorted({path.parent for path in root.rglob("checkpoint*.npz")})
        return {folder.relative_to(root).as_posix(): Run(folder) for folder in folders}

    @cached_property
    def first(self) -> int:
        """The first iteration of production that counts as equilibrated."""
        since = self.spells[-1].start if self.spells else 0
        samples = self.production.samples[since:]
        betas = np.array([state.beta for state in self.production.states])
        # Sums over all states do not jump when replicas swap.
        signals = [samples["potential"] @ betas, np.nan_to_num(samples["volume"]).sum(axis=1)]
        values = {name: self.production.values(name)[since:] for name in self.campaign.cvs}
        signals += [each.sum(axis=1) for each in self._continuous(values)]
        transient = int(self.bias.transient * len(samples)) if self.bias else 0
        return since + max(transient, *map(settled_start, signals))

    def _continuous(self, values: dict[str, np.ndarray]) -> list[np.ndarray]:
        """The variables, with an angle as its cosine and its sine."""
        return [
            np.cos(np.radians(each - shift)) if self.campaign.cvs[name].periodic else each
            for name, each in values.items()
            for shift in ((0, 90) if self.campaign.cvs[name].periodic else (0,))
        ]

    @property
    def is_repairing(self) -> bool:
        """Whether production ended while its bias was being pushed. `bias` is then a mean."""
        return bool(self.spells and self.spells[-1].push)

    @cached_property
    def crossings(self) -> int | None:
        """How often production's replicas crossed an AWUS range under its last, fixed bias.

        Under `crossing` that is between the outer tenths, and as many times up as down; under
        `published`, between the outer thirds.
        """
        if not isinstance(awus := self.campaign.bias, Awus):
            return None
        run, (low, high) = self.production, awus.bounds
        along = by_replica(run.values(awus.cv), run.samples["replica"])
        if self._course:
            since, reach = self.spells[-1].start, self._course.track.reach
            passages = end_to_end(along[since:], reach, self.first - since)
            return 0 if self.is_repairing else 2 * min(passages)
        along, third = along[self.first :], (high - low) / 3
        return sum(count_passages(along < low + third, along > high - third, 1).counts)

    @property
    def least_crossings(self) -> int:
        """With fewer `crossings`, no result has an error."""
        return self.campaign.bias.least_crossings if isinstance(self.campaign.bias, Awus) else 0

    @cached_property
    def parts(self) -> list[Sampled]:
        """Production first, then the AWUS rounds for as long as it cannot do without them.

        A slow motion that windows miss shifts the pooled result. So once walkers have crossed the
        range, in a round or in production, windows have no say.
        """
        rounds = self.rounds if (self.crossings or 0) < self.least_crossings else []
        if rounds and self.spells:
            crossed = [each for each in rounds[-1:] if each.walk and each.walk.round_trips]
            windows = [] if self.crossings else [each for each in rounds if not each.walk]
            rounds = crossed or windows
        pressure = self.campaign.pressure if self.campaign.ensemble == "npt" else 0.0
        fixed = bool(self.campaign.bias and self.campaign.bias.window_cv)
        return [Sampled("production", self.production, self.bias, self.first, pressure, fixed)] + [
            Sampled(f"round {r.number}", r.run, r.bias, r.first, pressure, not r.walk)
            for r in rounds
        ]

    @cached_property
    def sides(self) -> np.ndarray | None:
        """For each pooled sample, the end of the range that its window started from: −1, 1, or 0
        if it has no window. None if no sample has a side."""
        if not isinstance(bias := self.campaign.bias, WindowedBias):
            return None
        sides = [bias.sides(p.run.states)[p.state] * p.has_windows for p in self.parts]
        return np.concatenate(sides) if any(each.any() for each in sides) else None

    @property
    def states(self) -> list[tuple[Sampled, int]]:
        """The pool's states, each as a part and one of its run's states."""
        return [(part, k) for part in self.parts for k in range(len(part.run.states))]

    def _rung(self, rung: int | None) -> State:
        return self.rungs[self.reference if rung is None else rung]

    def values(self, cv: str, rung: int | None = None) -> np.ndarray:
        """A variable over the pooled samples, in the box of `rung` (default: the reference)."""
        return np.concatenate([part.values(self._rung(rung))[cv] for part in self.parts])

    def target(self, rung: int | None = None) -> np.ndarray:
        """The pooled samples' unbiased reduced potential in `rung`, for `pool.estimate`."""
        return np.concatenate([part.target(self._rung(rung)) for part in self.parts])

    @property
    def unwalled_target(self) -> np.ndarray:
        """`target`, with the samples that a bias disowns. They show what its walls have cut off."""
        return np.concatenate([part.unbiased(self._rung(None)) for part in self.parts])

    def _reduced(self, sampled: Sampled, part: slice) -> np.ndarray:
        unbiased = [sampled.unbiased(rung, part) for rung in self.rungs]
        rows = []
        for owner, k in self.states:
            state = owner.run.states[k]
            rows.append(unbiased[state.rung] + state.beta * sampled.biased_by(owner, k, part))
        return np.array(rows)

    @cached_property
    def pool(self) -> Pool:
        """MBAR over the states of every part that connect with the reference rung."""
        series, offset, reference = [], 0, self._rung(None)
        for part in self.parts:
            slow = self._continuous(part.values(reference))
            time = np.repeat(part.iterations, len(part.run.states))
            reduced = partial(self._reduced, part)
            walkers = 1 if part.has_windows else len(part.run.states) // len(self.rungs)
            target = part.target(reference)
            series.append(Series(reduced, offset + part.state, time, target, slow, walkers))
            offset += len(part.run.states)
        wanted = [k for k, s in enumerate(self.production.states) if s.rung == self.reference]
        return Pool.around(wanted, series, offset, self.sides)

    def trajectory(self, state: int, *, equilibrated: bool = True) -> mdtraj.Trajectory | None:
        """Production's frames in `state`, of the saved atoms; None if there are none."""
        run = self.production
        keep = run.frame_iterations >= (self.first if equilibrated else 0)
        if not keep.any():
            return None
        topology = self.built.mdtraj_topology.subset(run.header.frame_atoms)
        with tempfile.NamedTemporaryFile(suffix=".xtc") as file:
            frames = zip(run.frames_of_state(state), keep, strict=True)
            file.writelines(frame for frame, kept in frames if kept)
            file.flush()
            return mdtraj.load_xtc(file.name, top=topology)

    @cached_property
    def volumes(self) -> "pd.DataFrame":
        """What the `volumes` stage of an NV(p)T campaign found."""
        return volume_table(self.setting)

    @property
    def warnings(self) -> list[str]:
        """What the sampling stages have to say."""
        campaign, warnings = self.campaign, []
        if campaign.ensemble == "nvpt":
            warnings += pressure_warnings(self.volumes, campaign.pressure)
        if isinstance(campaign.bias, Awus) and not (last := self.rounds[-1]).is_flat(campaign.bias):
            warnings.append(
                f"AWUS stopped at its limit of {last.number} round(s) before its bias was good: "
                f"{last.outcome}. The bias is still removed exactly, but it samples the range "
                "less evenly."
            )
        if self.is_repairing:
            warnings.append(
                "The walkers did not cross the AWUS range, and production ended while it was "
                "repairing the bias. Raise `production.length`, which goes on with the repair."
            )
        if self.production.iterations > campaign.iterations:
            warnings.append("The stored run is longer than `production.length`; all of it is used.")
        return warnings
