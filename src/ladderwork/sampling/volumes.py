"""What the `volumes` stage of NV(p)T has found: each temperature's volume and its pressure."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ladderwork.sampling.setting import Setting
from ladderwork.store.run import Run
from ladderwork_analysis.constants import BAR
from ladderwork_analysis.fluids.expansion import (
    compliance,
    expansivity,
    fit_expansion,
    fit_pair,
    mean_volume,
)
from ladderwork_analysis.timeseries import detect_equilibration, mean_with_error

if TYPE_CHECKING:
    import pandas as pd


def _settled(moving: Run) -> Iterator[tuple[float, np.ndarray]]:
    """Each temperature, with its samples from when the volume has relaxed."""
    for state, samples in zip(moving.states, moving.samples.T, strict=True):
        first = max(len(samples) // 10, detect_equilibration(samples["volume"]))
        yield state.temperature, samples[first:]


def _measured(moving: Run, pressure: float) -> "pd.DataFrame":
    import pandas as pd

    rows = []
    for temperature, kept in _settled(moving):
        volume = mean_volume(kept["volume"], kept["pressure"] - pressure, temperature)
        rows.append((temperature, *volume, compliance(kept["volume"], temperature)))
    columns = ["temperature", "measured_volume", "measured_volume_error", "compliance"]
    return pd.DataFrame(rows, columns=columns)


def fitted_volumes(moving: Run, pressure: float) -> np.ndarray:
    temperatures, volumes, errors, _ = _measured(moving, pressure).to_numpy().T
    if len(volumes) != 2:
        return fit_expansion(temperatures, volumes, errors)
    slopes = [
        expansivity(kept["volume"], kept["potential"] + BAR * pressure * kept["volume"], each)
        for each, kept in _settled(moving)
    ]
    return fit_pair(temperatures, volumes, errors, slopes)


def volume_table(setting: Setting) -> "pd.DataFrame":
    """For each temperature: the measured volume, −∂V/∂p, the fitted volume and its pressure."""
    folder = setting.resolved.run_folder("volumes")
    fixed = Run(folder / "check").samples
    pressures = np.array([mean_with_error(column) for column in fixed["pressure"].T])
    return _measured(Run(folder / "npt"), setting.campaign.pressure).assign(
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
