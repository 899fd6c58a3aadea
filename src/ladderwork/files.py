"""Files that are either whole or absent, and that carry a format version."""

import json
import os
from pathlib import Path
from typing import Any

from ladderwork.errors import LadderworkError

MANIFEST_FORMAT = 1  # of the file that marks a job as complete


def write_atomically(path: Path, content: str | bytes, keep_previous: Path | None = None) -> None:
    """Write, fsync and rename. The file that is replaced moves to `keep_previous`, if given."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        if keep_previous and path.exists():
            path.replace(keep_previous)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def write_versioned(
    path: Path, version: int, content: dict[str, Any], indent: int | None = 1
) -> None:
    text = json.dumps({"format": version, **content}, indent=indent, allow_nan=False)
    write_atomically(path, text + "\n")


def check_version(path: Path, found: int, version: int) -> None:
    if found > version:
        raise LadderworkError(
            f"{path} has format {found}, and this release reads up to {version}.\n"
            "  Fix: upgrade Ladderwork."
        )


def read_versioned(path: Path, version: int) -> dict[str, Any]:
    content = json.loads(path.read_text())
    check_version(path, content.pop("format"), version)
    return content


def cache_folder() -> Path:
    """Where downloads are kept for all of a user's campaigns."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ladderwork"
