"""What a job costs before its first step, beside an interpreter that loads OpenMM and mdtraj."""

import os
import subprocess
import sys

import numpy as np

from tests.analyses.wells import well_campaign
from tests.campaigns import sample, write_config


def cpu_seconds(*arguments):
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    before = sum(os.times()[2:4])
    subprocess.run([sys.executable, *map(str, arguments)], check=True, env=environment)
    return sum(os.times()[2:4]) - before


def test_a_job_with_nothing_left_to_do(tmp_path):
    resolved = sample(write_config(tmp_path, {"well": well_campaign(tmp_path, 5, 1)})[0])
    (tmp_path / "job.json").write_text(resolved.model_dump_json(exclude_unset=True))
    job = "-m", "ladderwork", "stage", "production", tmp_path / "job.json", tmp_path / "done.json"
    turns = [(cpu_seconds(*job), cpu_seconds("-c", "import openmm.app, mdtraj")) for _ in range(4)]
    ours, floor = np.median(turns[1:], axis=0)
    print(f"\na job starts in {ours:.2f} s, {ours / floor:.1f} times the imports' {floor:.2f} s")
    assert (tmp_path / "done.json").exists()
