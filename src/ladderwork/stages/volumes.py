"""NV(p)T: each temperature's volume at the target pressure, fitted and then checked."""

import logging
from typing import TYPE_CHECKING, Any

import numpy as np

from ladderwork.config.campaign import Resolved
from ladderwork.files import write_atomically
from ladderwork.ladders.base import State
from ladderwork.stages.equilibrate import equilibrated
from ladderwork.stages.fingerprint import claim
from ladderwork.stages.setting import Setting
from ladderwork.store.checkpoint import Configuration
from ladderwork.store.run import Run
from ladderwork_analysis.expansion import compliance, fit_expansion, mean_volume
from ladderwork_analysis.timeseries import detect_equilibration, mean_with_error

if TYPE_CHECKING:
    import pandas as pd

# The pressure forgets its past within about 0.1 ps.
SAMPLE_STEPS = 50
log = logging.getLogger(__name__)


def _temperatures(setting: Setting) -> list[float]:
    return sorted({rung.temperature for rung in setting.campaign.ladder.rungs()})


def run(resolved: Resolved, cores: int = 1) -> dict[str, Any]:
    setting, campaign = Setting(resolved, cores), resolved.campaign
    folder, model = claim(resolved, "volumes"), setting.plain_model()
    states = [State(temperature, rung=k) for k, temperature in enumerate(_temperatures(setting))]
    moving = setting.run(
        folder / "npt",
        "volumes",
        model,
        states,
        [equilibrated(setting)] * len(states),
        campaign.volumes.length,
        SAMPLE_STEPS,
        pressure=campaign.pressure,
        pressure_stride=1,
    )
    assert setting.volume_map
    start = []
    for last, volume in zip(
        moving.checkpoint.by_state(), _fit(setting, moving).volume, strict=True
    ):
        assert last.box is not None
        start.append(setting.carried(last, setting.volume_map.resized(last.box, volume)))
    length = campaign.volumes.check_length
    setting.run(
        folder / "check",
        "pressure check",
        model,
        states,
        start,
        length,
        SAMPLE_STEPS,
        pressure_stride=1,
    )
    table = volume_table(setting)
    write_atomically(resolved.folder / "tables" / "volumes.csv", table.to_csv(index=False))
    for warning in pressure_warnings(table, campaign.pressure):
        log.warning("%s: %s", resolved.name, warning)
    return {"volumes": table.volume.tolist()}


def _fit(setting: Setting, moving: Run) -> "pd.DataFrame":
    import pandas as pd

    rows = []
    for state, samples in zip(moving.states, moving.samples.T, strict=True):
        kept = samples[max(len(samples) // 10, detect_equilibration(samples["volume"])) :]
        excess = kept["pressure"] - setting.campaign.pressure
        measured = mean_volume(kept["volume"], excess, state.temperature)
        rows.append((state.temperature, *measured, compliance(kept["volume"], state.temperature)))
    columns = ["temperature", "measured_volume", "measured_volume_error", "compliance"]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(volume=fit_expansion(*table[columns[:3]].to_numpy().T))


def volume_table(setting: Setting) -> "pd.DataFrame":
    """For each temperature: the measured volume, −∂V/∂p, the fitted volume and its pressure."""
    folder = setting.resolved.run_folder("volumes")
    fixed = Run(folder / "check").samples
    pressures = np.array([mean_with_error(column) for column in fixed["pressure"].T])
    return _fit(setting, Run(folder / "npt")).assign(
        volume=fixed["volume"][0], pressure=pressures[:, 0], pressure_error=pressures[:, 1]
    )


def pressure_warnings(table: "pd.DataFrame", target: float) -> list[str]:
    error = np.hypot(table.pressure_error, table.measured_volume_error / table.compliance)
    off = table[np.abs(table.pressure - target) > 3 * error]
    return [
        f"At {row.temperature:.1f} K the fitted volume gives {row.pressure:.0f} ± "
        f"{row.pressure_error:.0f} bar, not {target:.0f} bar. Raise `volumes.length`, in a "
        "campaign with a new name."
        for row in off.itertuples()
    ]


def rung_starts(setting: Setting) -> list[Configuration]:
    """For each rung, an unbiased configuration in the box that the rung starts in."""
    rungs = setting.campaign.ladder.rungs()
    if setting.campaign.ensemble != "nvpt":
        return [equilibrated(setting)] * len(rungs)
    last = Run(setting.resolved.run_folder("volumes") / "check").checkpoint.by_state()
    chosen = [last[_temperatures(setting).index(rung.temperature)] for rung in rungs]
    return [Configuration(each.positions, each.box) for each in chosen]


def ensemble_options(setting: Setting) -> dict[str, Any]:
    """The fields of `Plan` that set the campaign's ensemble."""
    if setting.campaign.ensemble == "nvpt":
        return {"boxes": [start.box for start in rung_starts(setting)]}
    return {"pressure": setting.campaign.pressure} if setting.campaign.ensemble == "npt" else {}
