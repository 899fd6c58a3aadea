"""The campaign's ladder, in its ensemble, under its bias."""

from functools import partial
from typing import Any

from ladderwork.biases.awus import Awus
from ladderwork.biases.base import BiasPotential
from ladderwork.biases.umbrella import Umbrella
from ladderwork.config.campaign import Resolved
from ladderwork.engine.plan import neighbour_sweeps
from ladderwork.stages.approach import approach, in_own_boxes, window_sweeps
from ladderwork.stages.fingerprint import claim
from ladderwork.stages.repair import Course
from ladderwork.stages.second_start import with_second_starts
from ladderwork.stages.setting import Setting
from ladderwork.stages.volumes import ensemble_options, rung_starts
from ladderwork.stages.windows import load_rounds, walker_starts
from ladderwork.store.checkpoint import Configuration
from ladderwork.store.run import Run

FEWEST_UPDATES = 20  # of a changing bias, before `until` looks at the run


def production_bias(resolved: Resolved) -> BiasPotential | None:
    """As production starts with it."""
    campaign = resolved.campaign
    if isinstance(campaign.bias, Awus):
        return campaign.bias.potential(campaign, campaign.states, load_rounds(resolved)[-1].learnt)
    return campaign.bias.potential(campaign, campaign.states) if campaign.bias else None


def production_course(resolved: Resolved) -> Course | None:
    """None unless production may repair its bias."""
    bias = resolved.campaign.bias
    repairs = isinstance(bias, Awus) and bias.is_two_sided
    return Course(resolved, load_rounds(resolved)) if repairs else None


def _starts(setting: Setting) -> list[Configuration]:
    resolved, campaign = setting.resolved, setting.campaign
    if isinstance(campaign.bias, Umbrella):
        windows = approach(setting, campaign.bias, resolved.run_folder("production"))
        return in_own_boxes(setting, [windows[state.window] for state in campaign.states])
    if isinstance(campaign.bias, Awus):
        return walker_starts(setting, load_rounds(resolved)[-1])
    by_rung = rung_starts(setting)
    return with_second_starts(
        setting,
        campaign.production.second_start,
        [by_rung[state.rung] for state in campaign.states],
    )


def run(resolved: Resolved, cores: int = 1) -> dict[str, Any]:
    setting, campaign = Setting(resolved, cores), resolved.campaign
    folder, states, built = claim(resolved, "production"), campaign.states, setting.built
    has_pressure = setting.volume_map is not None and setting.volume_map.mobile.sum() > 1
    bias, course, start = production_bias(resolved), production_course(resolved), _starts(setting)
    steps, frame_atoms = campaign.steps_per_iteration, campaign.production.frame_atoms
    options = ensemble_options(setting) | {
        "sweeps": window_sweeps(states, campaign.bias)
        if isinstance(campaign.bias, Umbrella)
        else neighbour_sweeps(states, bool(campaign.bias and campaign.bias.exchanges_windows)),
        "published_exchange": campaign.publishes_exchange,
        "pressure_stride": campaign.pressure_stride if has_pressure else 0,
        "frame_stride": campaign.frame_stride,
        "frame_atoms": built.select(frame_atoms, "production.frame_atoms").tolist(),
    }

    def sample(under: BiasPotential | None, iterations: int) -> Run:
        model, length = setting.model(under), iterations * steps * campaign.dynamics.step
        return setting.run(folder, "production", model, states, start, length, steps, **options)

    advance = partial(course.advance, sample) if course else partial(sample, bias)
    if campaign.production.until:
        from ladderwork.stages.until import sample_until  # which analyses this stage's run

        updates = bias.interval if bias else 0
        done = sample_until(resolved, advance, FEWEST_UPDATES * updates // steps)
    else:
        done = advance(campaign.iterations)
    return {"iterations": done.iterations, "simulated_ns": done.simulated_ns}
