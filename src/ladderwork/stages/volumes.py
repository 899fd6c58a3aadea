"""NV(p)T: each temperature's volume at the target pressure, fitted and then checked."""

import logging
from typing import Any

from ladderwork.config.campaign import Resolved
from ladderwork.config.fingerprint import claim
from ladderwork.files import write_atomically
from ladderwork.ladders.base import State
from ladderwork.sampling.setting import Setting
from ladderwork.sampling.starts import equilibrated, temperatures_of
from ladderwork.sampling.volumes import fitted_volumes, pressure_warnings, volume_table

# The pressure forgets its past within about 0.1 ps.
SAMPLE_STEPS = 50
log = logging.getLogger(__name__)


def run(resolved: Resolved, cores: int = 1) -> dict[str, Any]:
    setting, campaign = Setting(resolved, cores), resolved.campaign
    folder, model = claim(resolved, "volumes"), setting.plain_model()
    states = [State(temperature, rung=k) for k, temperature in enumerate(temperatures_of(setting))]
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
        moving.checkpoint.by_state(), fitted_volumes(moving, campaign.pressure), strict=True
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
