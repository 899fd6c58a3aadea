"""The released commits, and their code as git has it."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

RELEASES = {"first": "0bbcacf"}
HERE = Path(__file__).parent
SHIPPED = ("src", "analysis", "workflow", "config", "envs", "Snakefile")


def unpack(commit, tree):
    command = ["git", "-C", HERE.parents[1], "archive", commit, *SHIPPED]
    archive = subprocess.run(command, capture_output=True, check=False)
    if archive.returncode:
        pytest.fail(
            f"These tests need the released commit {commit}, and git says: "
            f"{archive.stderr.decode().strip()}\n"
            "  Fix: run them in a full clone; `git fetch --unshallow` completes a shallow one.",
            pytrace=False,
        )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tree, filter="data")
    return tree


def run_released(tree, script, folder):
    """What a script of this folder prints, run in `folder` with the code in `tree`."""
    path = os.pathsep.join(str(tree / part) for part in ("src", "analysis"))
    proof = f"import ladderwork; assert ladderwork.__file__.startswith({str(tree)!r})"
    start = f"{proof}; import runpy; runpy.run_path({str(HERE / script)!r}, run_name='__main__')"
    done = subprocess.run(
        [sys.executable, "-c", start],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
