"""GROMACS's accelerated weight histogram method along the height of a built solute."""

import json
import re
import resource
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ladderwork.engine.volume import VolumeMap
from ladderwork.files import write_atomically
from ladderwork.systems.built import Built
from ladderwork.variables.groups import centre_weights
from ladderwork_analysis.constants import BOLTZMANN
from tests.validation.gromacs_export import export, gmx, langevin, mdrun, read_xvg

RECORD = "awh.json"
SAMPLE_STEPS = 10  # between AWH's samples of the height
SAMPLES_PER_UPDATE = 10
OVERSHOOT = 0.1  # nm, by which the solute may leave the range


def run_awh(
    campaign: Path,
    folder: Path,
    *,
    span: tuple[float, float],
    temperature: float,
    length: float,
    seed: int,
    box: np.ndarray | None = None,
    every: float = 100.0,
    timestep: float = 0.004,
    friction: float = 1.0,
    spring: float = 20_000.0,
    diffusion: float = 1e-4,
    first_error: float = 15.0,
) -> None:
    """Run on one thread until `length`, with a checkpoint and a PMF after each `every`.

    `campaign` holds a built system, whose restraints and ladder play no part. Units are nm, ps, K
    and kJ/mol. `box` is the cell's vectors, if not the built ones. A second call goes on.
    """
    options = {
        "span": list(span),
        "temperature": temperature,
        "seed": seed,
        "box": None if box is None else np.asarray(box).tolist(),
        "every": every,
        "timestep": timestep,
        "friction": friction,
        "spring": spring,
        "diffusion": diffusion,
        "first_error": first_error,
    }
    if not (folder / RECORD).exists():
        offset = _set_up(Built.load(campaign / "run" / "build"), folder, options)
        write_atomically(
            folder / RECORD, json.dumps({"options": options, "offset": offset, "cpu": []})
        )
    record = json.loads((folder / RECORD).read_text())
    if record["options"] != options:
        raise ValueError(f"{folder} holds a run with other settings: {record['options']}")
    steps = round(every / timestep)
    while (done := _steps_done(folder)) < round(length / timestep):
        before = _child_seconds()
        mdrun(folder, "-cpi", "state.cpt", "-cpt", 1e6, "-nsteps", steps - done % steps)
        record["cpu"].append([(_steps_done(folder) - done) * timestep, _child_seconds() - before])
        write_atomically(folder / RECORD, json.dumps(record))


@dataclass(frozen=True)
class Profiles:
    times: np.ndarray
    """ps."""
    cpu_seconds: np.ndarray
    """Spent by each time."""
    heights: np.ndarray
    pmfs: np.ndarray
    """(times, heights), kJ/mol."""
    temperature: float

    def adsorption_free_energy(self, adsorbed, bulk) -> np.ndarray:
        """At each time, −kT ln of the ratio of the two ranges' mean densities."""
        kT = BOLTZMANN * self.temperature

        def density(span):
            if span[0] < self.heights[0] - 1e-4 or span[1] > self.heights[-1] + 1e-4:
                raise ValueError(f"{span} is not within {self.heights[[0, -1]]} nm")
            points = span[0] + (np.arange(2000) + 0.5) / 2000 * (span[1] - span[0])
            return np.array(
                [np.exp(-np.interp(points, self.heights, w) / kT).mean() for w in self.pmfs]
            )

        return -kT * np.log(density(adsorbed) / density(bulk))


def read_awh(folder: Path) -> Profiles:
    """What a run has so far; it may still be going."""
    record = json.loads((folder / RECORD).read_text())
    with tempfile.TemporaryDirectory() as scratch:
        gmx(folder, "awh", "-o", Path(scratch, "awh.xvg"))
        tables = {float(p.stem.removeprefix("awh_t")): read_xvg(p) for p in Path(scratch).iterdir()}
    times = np.array(sorted(time for time in tables if time))
    picoseconds, seconds = np.sum(record["cpu"], axis=0)
    return Profiles(
        times,
        times * seconds / picoseconds,
        tables[times[0]][:, 0] + record["offset"],
        np.array([tables[time][:, 1] for time in times]),
        record["options"]["temperature"],
    )


def _set_up(built: Built, folder: Path, options: dict) -> float:
    """Returns the height at which GROMACS's coordinate is zero."""
    box = built.box if options["box"] is None else np.array(options["box"])
    positions, _ = VolumeMap.of(built).carry(built.positions, built.box, box)
    (low, high), plane = options["span"], built.groups["surface_plane"]
    steps = round(options["every"] / options["timestep"])
    if steps % (SAMPLE_STEPS * SAMPLES_PER_UPDATE):
        raise ValueError(f"`every` must be a multiple of {SAMPLE_STEPS * SAMPLES_PER_UPDATE} steps")
    # GROMACS measures no further than half of the cell. A fixed plane gives way to a point in the
    # middle of the range, of which grompp warns.
    fixed = not built.masses[plane].any()
    offset = (low + high) / 2 if fixed else 0.0
    if high - offset + OVERSHOOT > 0.49 * box[2, 2]:
        raise ValueError(f"the range must end below {0.49 * box[2, 2] + offset - OVERSHOOT:.2f} nm")
    solute = built.groups["solute"]
    pull = {
        "pull-ngroups": 1,
        "pull-group1-name": "solute",
        "pull-group1-weights": _weights(built, solute, centre_weights(built, solute)),
        "pull-coord1-groups": "0 1",
    }
    if fixed:
        pull["pull-coord1-origin"] = f"0 0 {positions[plane, 2].mean() + offset}"
    else:
        pull |= {
            "pull-ngroups": 2,
            "pull-group2-name": "surface_plane",
            "pull-group2-weights": _weights(built, plane, np.ones(len(plane))),
            "pull-coord1-groups": "2 1",
        }
    settings = {
        **langevin(*(options[key] for key in ("temperature", "seed", "timestep", "friction"))),
        "nsteps": -1,
        "nstenergy": steps,
        "pull": "yes",
        **pull,
        "pull-coord1-geometry": "direction",
        "pull-coord1-vec": "0 0 1",
        "pull-coord1-dim": "N N Y",
        "pull-coord1-type": "external-potential",
        "pull-coord1-potential-provider": "awh",
        "pull-nstxout": SAMPLE_STEPS * SAMPLES_PER_UPDATE,
        "pull-nstfout": 0,
        "awh": "yes",
        "awh-seed": options["seed"],
        "awh-nstout": steps,
        "awh-nstsample": SAMPLE_STEPS,
        "awh-nsamples-update": SAMPLES_PER_UPDATE,
        "awh1-ndim": 1,
        "awh1-error-init": options["first_error"],
        "awh1-dim1-coord-index": 1,
        "awh1-dim1-start": low - offset,
        "awh1-dim1-end": high - offset,
        "awh1-dim1-force-constant": options["spring"],
        "awh1-dim1-diffusion": options["diffusion"],
    }
    export(built, folder, settings, positions, box, warnings=int(fixed))
    return offset


def _weights(built: Built, atoms: np.ndarray, wanted: np.ndarray) -> str:
    """GROMACS multiplies them by the masses, which heavy hydrogens have changed."""
    return " ".join(f"{weight:.6g}" for weight in wanted / built.masses[atoms])


def _steps_done(folder: Path) -> int:
    if not (folder / "state.cpt").exists():
        return 0
    return int(re.search(r"^step = (\d+)", gmx(folder, "dump", "-cp", "state.cpt"), re.M)[1])


def _child_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
