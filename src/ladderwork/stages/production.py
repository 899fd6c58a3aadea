"""The campaign's ladder, in its ensemble, under its bias."""

from typing import Any

import numpy as np

from ladderwork.biases.awus import Awus
from ladderwork.biases.base import BiasPotential
from ladderwork.biases.umbrella import Umbrella
from ladderwork.config.campaign import Resolved
from ladderwork.engine.plan import neighbour_sweeps
from ladderwork.stages.fingerprint import claim
from ladderwork.stages.setting import Setting
from ladderwork.stages.volumes import ensemble_options, rung_starts
from ladderwork.stages.windows import approach, load_rounds
from ladderwork.store.checkpoint import Configuration
from ladderwork.store.run import Run

FEWEST_UPDATES = 20  # of a changing bias, before `until` looks at the run


def production_bias(resolved: Resolved) -> BiasPotential | None:
    campaign = resolved.campaign
    if isinstance(campaign.bias, Awus):
        return campaign.bias.potential(campaign, campaign.states, load_rounds(resolved)[-1].learnt)
    return campaign.bias.potential(campaign, campaign.states) if campaign.bias else None


def _starts(setting: Setting) -> list[Configuration]:
    resolved, campaign = setting.resolved, setting.campaign
    states, by_rung = campaign.states, rung_starts(setting)
    if isinstance(campaign.bias, Umbrella):
        windows = approach(setting, campaign.bias, resolved.run_folder("production"))
        chosen = [windows[state.window] for state in states]
    elif isinstance(campaign.bias, Awus):
        # Under a good bias the variable is spread evenly, so the replicas start that way.
        windows = load_rounds(resolved)[-1].run.checkpoint.by_state()
        places = (np.arange(len(states)) + 0.5) / len(states) * len(windows)
        chosen = [windows[int(place)] for place in places]
    else:
        return [by_rung[state.rung] for state in states]
    starts = [Configuration(each.positions, each.box) for each in chosen]
    if campaign.ensemble != "nvpt":
        return starts
    boxes = ensemble_options(setting)["boxes"]
    return [setting.carried(s, boxes[state.rung]) for s, state in zip(starts, states, strict=True)]


def run(resolved: Resolved, cores: int = 1) -> dict[str, Any]:
    setting, campaign = Setting(resolved, cores), resolved.campaign
    folder, states, built = claim(resolved, "production"), campaign.states, setting.built
    has_pressure = setting.volume_map is not None and setting.volume_map.mobile.sum() > 1
    model, start = setting.model(production_bias(resolved)), _starts(setting)
    steps, frame_atoms = campaign.steps_per_iteration, campaign.production.frame_atoms
    options = ensemble_options(setting) | {
        "sweeps": neighbour_sweeps(states, bool(campaign.bias and campaign.bias.exchanges_windows)),
        "published_exchange": campaign.publishes_exchange,
        "pressure_stride": campaign.pressure_stride if has_pressure else 0,
        "frame_stride": campaign.frame_stride,
        "frame_atoms": built.select(frame_atoms, "production.frame_atoms").tolist(),
    }

    def advance(iterations: int) -> Run:
        length = iterations * steps * campaign.dynamics.step
        return setting.run(folder, "production", model, states, start, length, steps, **options)

    if campaign.production.until:
        from ladderwork.stages.until import sample_until  # which analyses this stage's run

        updates = model.bias.interval if model.bias else 0
        done = sample_until(resolved, advance, FEWEST_UPDATES * updates // steps)
    else:
        done = advance(campaign.iterations)
    return {"iterations": done.iterations, "simulated_ns": done.simulated_ns}
