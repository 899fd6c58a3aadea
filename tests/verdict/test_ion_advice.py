"""An ion that does not pass between the surface and bulk is told to bias its shell of water."""

import pytest

from ladderwork.findings import Findings
from ladderwork.verdict.adsorption import advise_on_shell
from tests.conftest import ROOT
from tests.shared.campaigns import shipped, write_config

SODIUM = shipped(ROOT / "config" / "examples" / "sodium_on_monolayer.yaml", "sodium")
WATCHED = SODIUM | {"cvs": SODIUM["cvs"] | {"shell": {"kind": "coordination"}}}
OPES = {"kind": "opes", "barrier": "40 kJ/mol", "range": [["0.14 nm", "0.94 nm"], [0, 7]]}


@pytest.mark.parametrize(
    ("campaign", "passes", "advised"),
    [
        (SODIUM, False, True),
        (WATCHED, False, True),
        (SODIUM, True, False),
        (WATCHED | {"bias": OPES | {"cvs": ["ssd", "shell"]}}, False, False),
        (shipped(ROOT / "config" / "config.yaml", "demo"), False, False),
    ],
)
def test_only_a_stuck_ion_with_an_unbiased_shell_is_advised(tmp_path, campaign, passes, advised):
    (resolved,), findings = write_config(tmp_path, {"ion": campaign}), Findings(tmp_path)
    findings.test("Passages", passes, "", "", "", rejects=True)
    findings.test("Error", False, "", "", "")
    advise_on_shell(resolved.campaign, findings)
    assert any("`coordination`" in warning for warning in findings.warnings) == advised
