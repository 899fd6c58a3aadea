"""Installed outside the checkout, Ladderwork runs a campaign from an empty folder."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_the_well(tmp_path, campaigns, cores, source):
    """The dependencies come from pip's index, or its cache."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")}

    def call(*words, cwd=tmp_path):
        subprocess.run(list(map(str, words)), cwd=cwd, env=environment, check=True)

    package, scripts = f"git+{ROOT.as_uri()}", tmp_path / "environment" / "bin"
    if source == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT)
        (package,) = tmp_path.glob("*.whl")
    call(sys.executable, "-m", "venv", "--without-pip", scripts.parent)
    pip = sys.executable, "-m", "pip", "--python", scripts / "python"
    call(*pip, "install", "--quiet", "--no-compile", package)
    work = tmp_path / "my work"
    call(scripts / "ladderwork", "init", work)
    options = "--cores", cores, "--quiet", "rules", "--configfile", campaigns / "well.yaml"
    call(scripts / "ladderwork", "run", *options, cwd=work)
    found = json.loads((work / "results/well/summary.json").read_text())["results"]
    energy = found["adsorption_free_energy"]
    assert abs(energy["value"] + 38.21) < 3 * energy["error"]
    assert (work / "results/well/report.html").exists()
