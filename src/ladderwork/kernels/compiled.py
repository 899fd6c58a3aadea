"""Machine code for the kernels, and its cache.

numba's own cache notices no change outside a function's file, and its index is not safe against
two writers with different code. So each processor, source and signature has a folder to itself,
into which all writers put the same thing.
"""

import hashlib
import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core.codegen import get_host_cpu_features

# Without numba's run time, kernels count no references and allocate nothing.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_CONFIG: Any = numba.config
log = logging.getLogger(__name__)

helper: Any = numba.njit(**_OPTIONS | {"forceinline": True, "no_cpython_wrapper": True})
"""For a function that only kernels call."""


@cache
def processor() -> str:
    """What numba compiles for: this machine, unless NUMBA_CPU_NAME or its features say else."""
    name, features = _CONFIG.CPU_NAME, _CONFIG.CPU_FEATURES
    features = get_host_cpu_features() if features is None else features
    return f"{name or llvmlite.binding.get_host_cpu_name()} {features}"


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def cache_folder() -> Path | None:
    """The first place that is the user's own and can be written to."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    places = [
        Path(each, "ladderwork") for each in (os.environ.get("NUMBA_CACHE_DIR"), home) if each
    ]
    sources = [file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))]
    name = "kernels-" + _digest(sources, processor(), numba.__version__, sys.version)
    for place in (*places, Path(tempfile.gettempdir(), f"ladderwork-{os.getuid()}")):
        with suppress(OSError):
            place.mkdir(0o700, parents=True, exist_ok=True)
            if place.stat().st_uid == os.getuid():
                (place / name).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=place / name).close()
                return place / name
    log.warning("Every job compiles the CPU kernels: set NUMBA_CACHE_DIR to a writable folder.")
    return None


@cache
def _machine_code(function: Callable, signature: tuple) -> Any:
    if root := cache_folder():
        folder, before = root / _digest(function.__name__, str(signature)), _CONFIG.CACHE_DIR
        _CONFIG.CACHE_DIR = str(folder)
        try:
            return numba.njit(signature, cache=True, **_OPTIONS)(function)
        except Exception:  # a damaged file can raise anything, and a full disk must not stop a run
            shutil.rmtree(folder, ignore_errors=True)
        finally:
            _CONFIG.CACHE_DIR = before
    return numba.njit(signature, **_OPTIONS)(function)


class Compiled:
    """`function`, compiled for the types of its first call. Later calls must keep to them."""

    def __init__(self, function: Callable) -> None:
        self._function = function
        self._entry: Callable | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self._entry is None:
            signature = tuple(map(numba.typeof, arguments))
            self._entry = _machine_code(self._function, signature).get_overload(signature)
        return self._entry(*arguments)
