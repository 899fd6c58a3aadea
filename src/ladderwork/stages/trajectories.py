"""Production's frames as XTC files, by state and by replica, with a topology."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ladderwork.config.campaign import Resolved
from ladderwork.files import write_atomically
from ladderwork.store.run import Run
from ladderwork.systems.built import Built


def run(resolved: Resolved) -> dict[str, Any]:
    production, folder = Run(resolved.run_folder("production")), resolved.folder / "trajectories"
    built = Built.load(resolved.run_folder("build"))
    write_atomically(folder / "topology.pdb", built.pdb_text(production.header.frame_atoms))
    frames, written = len(production.frame_iterations), []
    for index in range(len(production.states) if frames else 0):
        written.append(_write(folder / f"state_{index}.xtc", production.frames_of_state(index)))
        written.append(_write(folder / f"replica_{index}.xtc", production.frames_of_replica(index)))
    for stale in {*folder.glob("state_*.xtc"), *folder.glob("replica_*.xtc")} - set(written):
        if stale.stem.partition("_")[2].isdigit():
            stale.unlink()
    return {"frames": frames, "files": [path.name for path in written]}


def _write(path: Path, frames: Iterable[bytes]) -> Path:
    """Frame by frame, since a trajectory may not fit in memory."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as stream:
            stream.writelines(frames)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return path
