"""The cache of machine code, with the smallest kernel in new processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ladderwork

SCRIPT = """
import numba, numpy as np
from ladderwork.kernels import compiled, order
arguments = np.ones((2, 3)), np.zeros((2, 3))
assert compiled.Compiled(order._moved)(*arguments) == (6, 3)
code = compiled._machine_code(order._moved, tuple(map(numba.typeof, arguments)))
print("cached" if code.stats.cache_hits else "compiled")
"""


@pytest.fixture
def install(tmp_path):
    """A copy of the kernels, beside which nothing can be cached even by root."""
    package, source = tmp_path / "site" / "ladderwork", Path(ladderwork.__file__).parent
    shutil.copytree(source / "kernels", package / "kernels", ignore=lambda *_: ["__pycache__"])
    (package / "__init__.py").touch()
    (package / "kernels" / "__pycache__").touch()
    (tmp_path / "tmp").mkdir()
    return package / "kernels"


def workers(tmp_path, *environments):
    shared = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "XDG_"))}
    shared |= {"PYTHONPATH": tmp_path / "site", "HOME": tmp_path, "TMPDIR": tmp_path / "tmp"}
    started = [
        subprocess.Popen([sys.executable, "-c", SCRIPT], env=shared | own, stdout=subprocess.PIPE)
        for own in environments
    ]
    return [each.communicate()[0].decode().strip() for each in started]


def test_unlike_nodes_that_start_at_once_each_get_their_own_code(tmp_path, install):
    other = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    assert set(workers(tmp_path, {}, other, {}, other)) <= {"compiled", "cached"}
    assert workers(tmp_path, {}, other) == ["cached", "cached"]
    assert len(list((tmp_path / ".cache" / "ladderwork").iterdir())) == 2
    with (install / "lanes.py").open("a") as helper:
        helper.write("# A kernel is stale when any file that it draws on has changed.\n")
    assert workers(tmp_path, {}) == ["compiled"]


def test_a_home_that_cannot_be_written_and_a_damaged_cache(tmp_path, install):
    (tmp_path / ".cache").touch()
    assert workers(tmp_path, {}) + workers(tmp_path, {}) == ["compiled", "cached"]
    (code,) = (tmp_path / "tmp").rglob("*.nbc")
    code.write_bytes(b"")
    assert workers(tmp_path, {}) == ["compiled"]
