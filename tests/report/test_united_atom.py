import json

import numpy as np
import pandas as pd
import pytest

from ladderwork.cli import main
from ladderwork.config.load import load
from ladderwork.errors import InputError
from ladderwork.report.united_atom import export_pmfs
from tests.conftest import ROOT
from tests.shared.campaigns import write_config

PLACES = 0.21 + 0.02 * np.arange(50)
PMF = 20 * ((0.3 / PLACES) ** 12 - (0.3 / PLACES) ** 6) + 0.05
SCREEN = {
    "matrix": {"system.side_chain": ["A", "Ser"], "system.surface.layers": [1, 2]},
    "system": {"surface": {"kind": "graphene", "size": ["2.2 nm", "2.2 nm"]}},
    "cvs": {"ssd": {"kind": "height"}},
    "analysis": {"adsorption": {"cv": "ssd", "bulk": ["1 nm", "1.2 nm"]}},
}


def pretend(resolved, verdict="converged", value=-3.0, empty=(1,), pmf=PMF):
    (resolved.folder / "tables").mkdir(parents=True, exist_ok=True)
    energies = np.where(np.isin(np.arange(50), empty), np.nan, pmf)
    table = pd.DataFrame({"ssd": PLACES, "free_energy": energies})
    table.to_csv(resolved.folder / "tables" / "adsorption.csv", index=False)
    results = {"adsorption_free_energy": {"value": value}}
    summary = {"format": 1, "verdict": verdict, "warnings": [], "results": results}
    (resolved.folder / "summary.json").write_text(json.dumps(summary))


def test_only_sound_pmfs_are_written_on_an_even_grid_with_a_zero_tail(tmp_path, monkeypatch):
    campaigns, out = write_config(tmp_path, {"sheet": SCREEN}), tmp_path / "out"
    monkeypatch.setattr("ladderwork.report.united_atom.is_done", lambda *_: True)
    pretend(campaigns[0])
    pretend(campaigns[1], "unconverged")
    pretend(campaigns[2], value=None)
    pretend(campaigns[3], empty=(20,))
    first, *others = export_pmfs(campaigns, out).values()
    assert first == out / "sheet-1" / "ALA.dat"
    for reason, said in zip(others, ["--provisional", "no zero", "0.610 nm"], strict=True):
        assert said in reason
    places, energies = np.loadtxt(first, delimiter=",").T
    assert places == pytest.approx(PLACES[2:])
    assert energies == pytest.approx(np.where(PLACES < 1, PMF, 0)[2:], abs=1e-4)

    second = export_pmfs(campaigns, out, provisional=True)[campaigns[1].name]
    assert "unconverged" in second.read_text().splitlines()[0]
    export_pmfs(campaigns, out)
    assert list(out.rglob("*.dat")) == [first]


def test_repeats_are_averaged_and_a_pmf_without_its_wall_is_left_out(tmp_path, monkeypatch):
    ranges = {"cv": "ssd", "adsorbed": ["0.2 nm", "0.6 nm"], "bulk": ["1 nm", "1.2 nm"]}
    keys = SCREEN | {"matrix": {"system.side_chain": ["A"]}, "analysis": {"adsorption": ranges}}
    (first,) = write_config(tmp_path, {"sheet": keys | {"repeats": 2}})
    monkeypatch.setattr("ladderwork.report.united_atom.is_done", lambda *_: True)
    pretend(first)
    pretend(first.other_repeats()[0], pmf=2 * PMF)
    (path,) = export_pmfs([first], tmp_path).values()
    expected = 1.5 * np.where(PLACES < 1, PMF, 0)[2:]
    assert np.loadtxt(path, delimiter=",")[:, 1] == pytest.approx(expected, abs=1e-4)
    pretend(first, empty=range(6))
    assert "short of the wall" in export_pmfs([first], tmp_path)[first.name]


def test_the_command_says_what_it_left_out(tmp_path, capsys):
    write_config(tmp_path, {"sheet": SCREEN})
    with pytest.raises(SystemExit) as exit:
        main(["united-atom", str(tmp_path / "config.yaml"), "--out", str(tmp_path / "out")])
    assert exit.value.code == 1
    assert "sheet-Ser-2: left out, since it has not been analysed" in capsys.readouterr().out
    with pytest.raises(InputError, match="no campaign with an `adsorption`"):
        export_pmfs(load(ROOT / "config" / "examples" / "screen.yaml"), tmp_path)


def test_the_screen_of_side_chains_has_a_file_for_his(tmp_path, monkeypatch):
    keys = SCREEN | {"matrix": {"system.side_chain": ["His", "Hip"]}}
    campaigns, out = write_config(tmp_path, {"sheet": keys}), tmp_path / "out" / "sheet"
    monkeypatch.setattr("ladderwork.report.united_atom.is_done", lambda *_: True)
    for each in campaigns:
        pretend(each)
    export_pmfs(campaigns, out.parent)
    assert sorted(path.stem for path in out.iterdir()) == ["HIE", "HIP", "HIS"]
    assert (out / "HIS.dat").read_text() == (out / "HIE.dat").read_text()
    pretend(campaigns[0], "unconverged")
    export_pmfs(campaigns, out.parent)
    assert [path.stem for path in out.iterdir()] == ["HIP"]


def test_a_sheet_of_two_surfaces_is_not_mixed_in_one_folder(tmp_path):
    rows = ["name,system.side_chain,system.surface.layers", "a,Ala,1", "s,Ser,2"]
    (tmp_path / "rows.csv").write_text("\n".join(rows))
    keys = {key: value for key, value in SCREEN.items() if key != "matrix"}
    campaigns = write_config(tmp_path, {"mixed": keys | {"sheet": "rows.csv"}})
    with pytest.raises(InputError, match=r"mixed-a and mixed-s.* different surfaces"):
        export_pmfs(campaigns, tmp_path / "out")
