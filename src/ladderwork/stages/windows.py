"""Umbrella windows at the reference rung: carrying replicas to them, and the AWUS rounds."""

import logging
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ladderwork.biases.awus import Awus
from ladderwork.biases.umbrella import WindowedBias
from ladderwork.biases.windows import MovingWindows, Table, Windows
from ladderwork.config.campaign import Campaign, Resolved
from ladderwork.engine.plan import neighbour_sweeps
from ladderwork.files import read_versioned, write_atomically, write_versioned
from ladderwork.ladders.base import MAX_STATES, State
from ladderwork.stages.fingerprint import claim
from ladderwork.stages.setting import Setting
from ladderwork.stages.volumes import ensemble_options, rung_starts
from ladderwork.store.checkpoint import Configuration
from ladderwork.store.run import Run
from ladderwork_analysis.bias_fit import fit_profile
from ladderwork_analysis.timeseries import detect_equilibration
from ladderwork_analysis.window_gaps import poorly_covered
from ladderwork_analysis.window_profile import window_profile

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
APPROACH_STEPS = 25
BINS_PER_WINDOW = 3
FEWEST_CHOSEN_BINS = 100  # few, broad windows must still resolve a narrow well
TABLE_POINTS = 1001
TABLE_MARGIN = 0.1  # of the range, on each side; the walls keep replicas well inside it
SETTLING = 0.1  # of each round is dropped at least: the windows start under another bias
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Round:
    number: int
    run: Run
    bias: Windows
    """What the round ran under."""
    profile: "pd.DataFrame"
    """s, free_energy and error from all rounds so far; their fit; free_energy plus `bias.table`."""
    learnt: Table
    """Minus the fit."""
    parameters: dict[str, float]
    gaps: list[list[float]]
    added: list[float]
    """Centres of the windows that the next round has beyond the even ones."""

    @property
    def span(self) -> float:
        """Of the residual PMF, where it was sampled."""
        return float(self.profile.residual.max() - self.profile.residual.min())

    def is_flat(self, awus: Awus) -> bool:
        covered = not self.gaps and self.profile.residual.notna().all()
        return bool(covered and self.span <= awus.flatness)


def settled_from(run: Run) -> int:
    """Replicas that still lag behind their windows show in the bias energy."""
    lagging = detect_equilibration(run.samples["bias"].sum(axis=1))
    return max(int(np.ceil(SETTLING * run.iterations)), lagging)


def _awus(campaign: Campaign) -> Awus:
    assert isinstance(campaign.bias, Awus)
    return campaign.bias


def _window_states(campaign: Campaign, centres: np.ndarray) -> list[State]:
    return [replace(campaign.reference, window=window) for window in range(len(centres))]


def approach(setting: Setting, bias: WindowedBias, folder: Path) -> list[Configuration]:
    """A configuration for each window, slid there from the equilibrated one."""
    campaign = setting.campaign
    start = rung_starts(setting)[campaign.ladder.reference_rung]
    probe = setting.run(
        folder / "origin",
        "starting point",
        setting.model(None, scaled=False),
        [campaign.reference],
        [start],
        campaign.dynamics.step,
    )
    states = _window_states(campaign, bias.centres)
    fixed = bias.windows(campaign, states)
    moving = MovingWindows(
        fixed.cv,
        fixed.centres,
        fixed.spring,
        fixed.periodic,
        origin=float(probe.values(bias.cv)[0, 0]),
        # The last third lets the replicas catch up with their windows.
        steps=max(1, round(2 / 3 * bias.approach_length / campaign.dynamics.step)),
        interval=APPROACH_STEPS,
    )
    model, length = setting.model(moving, scaled=False), bias.approach_length
    arrived = setting.run(
        folder / "approach", "approach to the windows", model, states, [start] * len(states), length
    )
    return arrived.checkpoint.by_state()


def _round_bias(campaign: Campaign, earlier: list[Round]) -> Windows:
    awus, table = _awus(campaign), earlier[-1].learnt if earlier else None
    if table and len(earlier) == 1:
        table = replace(table, energies=[awus.first_boost * energy for energy in table.energies])
    return awus.round_potential(earlier[-1].added if earlier else [], table)


def _continued(last: Round, bias: Windows) -> list[Configuration]:
    """Each window goes on from its own end, and a new one from the nearest end."""
    ends, reached = last.run.checkpoint.by_state(), last.run.values(bias.cv)[-1]
    own = dict(zip(last.bias.centres.tolist(), ends, strict=True))
    return [own.get(centre) or ends[np.abs(reached - centre).argmin()] for centre in bias.centres]


def _added(awus: Awus, earlier: list[Round], sampled: Run) -> list[float]:
    """Those of earlier rounds stay. There are never more than of the even windows."""
    added = earlier[-1].added if earlier else []
    if not awus.add_windows:
        return added
    places = poorly_covered(sampled.values(awus.cv)[settled_from(sampled) :])
    places = places[(places > awus.bounds[0]) & (places < awus.bounds[1])]
    return (added + places.tolist())[: min(len(awus.centres), MAX_STATES - len(awus.centres))]


def load_rounds(resolved: Resolved, count: int | None = None) -> list[Round]:
    """The first `count` finished rounds; by default, those up to the one that ends the loop."""
    import pandas as pd

    rounds: list[Round] = []
    while len(rounds) != count and not (count is None and rounds and _ends(resolved, rounds[-1])):
        folder = resolved.run_folder("windows") / f"round_{len(rounds) + 1}"
        stored = read_versioned(folder / "fit.json", FORMAT)
        rounds.append(
            Round(
                len(rounds) + 1,
                Run(folder),
                _round_bias(resolved.campaign, rounds),
                pd.DataFrame(stored["profile"], dtype=float),
                Table(**stored["learnt"]),
                stored["parameters"],
                stored["gaps"],
                stored.get("added", []),
            )
        )
    return rounds


def _ends(resolved: Resolved, last: Round) -> bool:
    awus = _awus(resolved.campaign)
    return last.is_flat(awus) or last.number >= awus.max_rounds


def run(resolved: Resolved, number: int, cores: int = 1) -> dict[str, Any]:
    """Round `number`, from 1."""
    from ladderwork_analysis.plots.awus import draw_round

    setting, campaign = Setting(resolved, cores), resolved.campaign
    awus, windows = _awus(campaign), claim(resolved, "windows")
    folder, earlier = windows / f"round_{number}", load_rounds(resolved, number - 1)
    # The stored fit is the next stage's bias, so it is made once.
    if not (folder / "fit.json").exists():
        bias = _round_bias(campaign, earlier)
        states = _window_states(campaign, bias.centres)
        sampled = setting.run(
            folder,
            f"AWUS round {number}",
            setting.model(bias),
            states,
            _continued(earlier[-1], bias) if earlier else approach(setting, awus, windows),
            awus.round_length,
            max(1, round(awus.sample_every / campaign.dynamics.step)),
            sweeps=neighbour_sweeps(states, awus.exchange),
            **ensemble_options(setting),
        )
        runs = [*((each.run, each.bias) for each in earlier), (sampled, bias)]
        learnt = _learn(campaign, runs) | {"added": _added(awus, earlier, sampled)}
        write_versioned(folder / "fit.json", FORMAT, learnt)
    this, name = load_rounds(resolved, number)[-1], f"awus_round_{number}"
    table = this.profile.rename(columns={"s": awus.cv})
    write_atomically(resolved.folder / "tables" / f"{name}.csv", table.to_csv(index=False))
    label = f"{awus.cv} ({campaign.cvs[awus.cv].unit or 'no unit'})"
    (resolved.folder / "figures").mkdir(exist_ok=True)
    draw_round(this.profile, label, resolved.folder / "figures" / name)
    flat = this.is_flat(awus)
    log.info(
        "%s, AWUS round %d: the residual PMF spans %.1f kJ/mol over %.0f%% of the range%s",
        resolved.label,
        number,
        this.span,
        100 * this.profile.residual.notna().mean(),
        ", which is flat" if flat else "",
    )
    return {"round": number, "flat": flat, "done": _ends(resolved, this)}


def _learn(campaign: Campaign, runs: list[tuple[Run, Windows]]) -> dict[str, Any]:
    """The PMF from the windows of all rounds, and its fit."""
    awus, kT = _awus(campaign), 1 / campaign.reference.beta
    samples, biases = [], []
    for sampled, bias in runs:
        for window, values in enumerate(sampled.values(awus.cv)[settled_from(sampled) :].T):
            samples.append(values)
            biases.append(lambda s, bias=bias, window=window: bias.energy(window, {awus.cv: s}))
    low, high = awus.bounds
    bins = BINS_PER_WINDOW * (len(awus.centres) - 1)
    edges = np.linspace(low, high, max(bins, FEWEST_CHOSEN_BINS if awus.add_windows else 0) + 1)
    profile = window_profile(samples, biases, kT, edges)
    fit, applied = fit_profile(profile, awus.fit, kT), runs[-1][1].table
    columns = {
        "s": profile.centres,
        "free_energy": profile.free_energy,
        "error": profile.error,
        "fit": fit(profile.centres),
        "residual": profile.free_energy + (applied(profile.centres) if applied else 0),
    }
    margin = TABLE_MARGIN * (high - low)
    grid = np.linspace(low - margin, high + margin, TABLE_POINTS)
    return {
        "profile": {
            name: [float(value) if np.isfinite(value) else None for value in column]
            for name, column in columns.items()
        },
        "learnt": asdict(Table(float(grid[0]), float(grid[-1]), (-fit(grid)).tolist())),
        "parameters": fit.parameters,
        "gaps": profile.gaps,
    }
