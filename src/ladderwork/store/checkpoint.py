"""The checkpoint: all that a run needs in order to go on, committed at once."""

import io
import logging
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from ladderwork.errors import LadderworkError
from ladderwork.files import check_version, write_atomically

FORMAT = 1
LATEST, PREVIOUS = "checkpoint.npz", "checkpoint.previous.npz"
_DAMAGE = (ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile)
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Configuration:
    positions: np.ndarray
    box: np.ndarray | None
    velocities: np.ndarray | None = None
    history: dict[str, np.ndarray] = field(default_factory=dict)
    """What a bias's own integrator remembers."""


@dataclass(frozen=True)
class Checkpoint:
    """Plain arrays, so that a run resumes on other hardware and another number of workers.

    It holds no generator: swaps and volume moves draw from the seed and the step's number, and
    the thermostat is seeded anew by each segment.
    """

    iteration: int
    """Iterations done."""
    seconds: float
    """Wall time that they took."""
    replica_of_state: np.ndarray
    positions: np.ndarray
    velocities: np.ndarray
    boxes: np.ndarray
    """By replica, like positions and velocities. Zeros stand for no box, or no velocities yet."""
    sizes: dict[str, int]
    """Bytes of each output file that belong to these iterations."""
    bias: dict[str, np.ndarray]
    history: dict[str, np.ndarray] = field(default_factory=dict)
    """Each entry of `Configuration.history`, by replica."""

    @classmethod
    def of(
        cls,
        replicas: list[Configuration],
        iteration: int,
        seconds: float,
        replica_of_state: np.ndarray,
        sizes: dict[str, int],
        bias: dict[str, np.ndarray],
    ) -> "Checkpoint":
        positions = np.array([r.positions for r in replicas])
        velocities = [0 * r.positions if r.velocities is None else r.velocities for r in replicas]
        boxes = [np.zeros((3, 3)) if r.box is None else r.box for r in replicas]
        arrays = positions, np.array(velocities), np.array(boxes)
        history = {k: np.array([r.history[k] for r in replicas]) for k in replicas[0].history}
        return cls(iteration, seconds, replica_of_state, *arrays, sizes, bias, history)

    def configuration(self, replica: int) -> Configuration:
        box, velocities = self.boxes[replica], self.velocities[replica]
        return Configuration(
            self.positions[replica],
            box if box.any() else None,
            velocities if velocities.any() else None,
            {name: values[replica] for name, values in self.history.items()},
        )

    def by_state(self) -> list[Configuration]:
        return [self.configuration(replica) for replica in self.replica_of_state]

    def save(self, folder: Path) -> None:
        arrays: dict[str, Any] = {"format": FORMAT}
        for name in (each.name for each in fields(self)):
            value = getattr(self, name)
            if isinstance(value, dict):
                arrays |= {f"{name}/{key}": item for key, item in value.items()}
            else:
                arrays[name] = value
        content = io.BytesIO()
        np.savez(content, allow_pickle=False, **arrays)
        write_atomically(folder / LATEST, content.getvalue(), keep_previous=folder / PREVIOUS)


def _read(path: Path) -> Checkpoint:
    with np.load(path, allow_pickle=False) as archive:
        check_version(path, int(archive["format"]), FORMAT)
        arrays = dict(archive)

    def prefixed(prefix: str) -> dict[str, np.ndarray]:
        return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}

    sizes = {name: int(size) for name, size in prefixed("sizes/").items()}
    for name, size in sizes.items():
        output = path.parent / name
        if size and (not output.exists() or output.stat().st_size < size):
            raise ValueError(f"{name} is shorter than it was")
    return Checkpoint(
        int(arrays["iteration"]),
        float(arrays["seconds"]),
        arrays["replica_of_state"],
        arrays["positions"],
        arrays["velocities"],
        arrays["boxes"],
        sizes,
        prefixed("bias/"),
        prefixed("history/"),
    )


def committed_iterations(folder: Path) -> int:
    """Reads no coordinates, so it is cheap for any size of run. 0 if there is no checkpoint."""
    for name in (LATEST, PREVIOUS):
        with suppress(FileNotFoundError, *_DAMAGE), np.load(folder / name) as archive:
            return int(archive["iteration"])
    return 0


def load_checkpoint(folder: Path, *, set_aside: bool = False) -> Checkpoint | None:
    """The newest whole checkpoint; None if the run has not begun.

    A writer passes `set_aside`, so that a damaged checkpoint never becomes the previous one.
    """
    damage = []
    for name in (LATEST, PREVIOUS):
        try:
            checkpoint = _read(folder / name)
        except FileNotFoundError:
            continue
        except _DAMAGE as error:
            damage.append(f"{folder / name} is damaged ({error})")
            continue
        if damage and set_aside:
            log.warning("%s; going back to iteration %d", damage[0], checkpoint.iteration)
            (folder / LATEST).replace(folder / "checkpoint.damaged.npz")
        return checkpoint
    if damage:
        raise LadderworkError(
            f"{'; '.join(damage)}.\n  Fix: restore {folder} from a backup, or move it away to run "
            "this stage again."
        )
    return None


def holds_sampling(folder: Path) -> bool:
    """Whether any run in or under the folder has committed an iteration."""
    folders = {path.parent for path in folder.rglob("checkpoint*.npz")}
    return any((found := load_checkpoint(each)) and found.iteration for each in folders)
