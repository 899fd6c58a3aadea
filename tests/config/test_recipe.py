"""`recipe: adsorption`: its cells are measured on built systems, and its choices must last."""

import json

import numpy as np
import pytest
import yaml
from scipy.spatial.distance import pdist

from ladderwork.cli.check import check
from ladderwork.config.campaign import Resolved
from ladderwork.config.fingerprint import claim, refuse_changed_physics, stage_hash
from ladderwork.config.load import load
from ladderwork.config.recipes import cell, sampling
from ladderwork.config.recipes.solute import measure_solute
from ladderwork.errors import InputError
from ladderwork.stages.check import check_analyses
from ladderwork.stages.soundness import unsound
from ladderwork.systems.build import assemble_system
from ladderwork.systems.forcefields import load_forcefield
from ladderwork.systems.solute import make_solute
from ladderwork.systems.spec import SystemSpec
from ladderwork.variables.height import Height
from ladderwork.variables.nearest import Nearest
from tests.shared.campaigns import finish, write_config

GRAPHENE, MONOLAYER = {"kind": "graphene"}, {"kind": "sam", "methylenes": 4, "heads": "OH"}
TOLUENE = {"side_chain": "Phe", "surface": GRAPHENE}
STAGES = ("build", "equilibrate", "production")


def loaded(folder, system=TOLUENE, **keys):
    return write_config(folder, {"a": {"recipe": "adsorption", "system": system, **keys}})[0]


def bulk(campaign):
    return [end.value for end in campaign.analysis.adsorption.bulk]


@pytest.mark.parametrize(
    "system",
    [
        TOLUENE,
        TOLUENE | {"surface": GRAPHENE | {"layers": 3}, "height": "4.5 nm"},
        TOLUENE | {"padding": "1.2 nm"},
        {"side_chain": "Ala", "surface": GRAPHENE | {"size": ["2.5 nm", "2.2 nm"]}, "waters": 400},
        {"ion": "Na+", "surface": MONOLAYER, "water_cap": "0.4 nm"},
        {"sequence": "RAW", "surface": MONOLAYER},
        {"side_chain": "Ser", "surface": {"kind": "metal", "element": "Au", "face": 110}},
        {"side_chain": "Lys", "surface": {"kind": "silica", "ph": 7}},
    ],
)
def test_in_the_bulk_range_the_solute_is_free(tmp_path, system):
    campaign = loaded(tmp_path, system).campaign
    built, _ = assemble_system(campaign.system, campaign.dynamics, 0, None)
    campaign.bias.check_system(campaign, built)
    check_analyses(campaign, built)
    solute = built.positions[built.select("solute and not element H", "")]
    length = pdist(solute).max(initial=0)
    assert np.diag(built.box)[:2].min() >= max(2, length + 1)
    # Water fills the cell from the slab's upper face to the top.
    slab, plane = cell.build_slab(campaign.system), built.groups["surface_plane"]
    face = slab.faces[1] - slab.positions[slab.plane, 2].mean()
    ceiling = built.box[2, 2] - built.positions[plane, 2].mean()
    low, high = bulk(campaign)
    gaps = np.array([low - face, ceiling - high]) - length / 2
    assert gaps.min() > cell.GAP - 0.02
    # A peptide has room for more than the one conformation that is built.
    if not system.keys() & {"height", "padding", "waters", "sequence"}:
        assert gaps.max() < cell.CHARGED_GAP + 0.2
    assert campaign.bias.span("ssd") == pytest.approx((face, high), abs=0.1)
    assert (campaign.ladder.kind == "rest2") == ("sequence" in system)


@pytest.mark.parametrize(
    ("sequence", "capped"), [("G", True), ("R", True), ("KR", False), ("WGGGGK", True)]
)
def test_a_peptide_is_sized_without_building_it(sequence, capped):
    spec = SystemSpec(sequence=sequence, capped=capped)
    atoms = make_solute(spec, load_forcefield("ff14sb", "tip3p"), None)[0].heavy_positions
    solute = measure_solute(spec, None)
    assert -0.1 < 2 * solute.radius - pdist(atoms).max() < 0.6
    assert abs(solute.heavy_atoms - len(atoms)) <= 1


def test_a_structure_is_measured_from_its_file_or_the_mirror(data):
    mirror = data / "structures"
    protein = measure_solute(SystemSpec(structure="pdb:1PGB"), mirror)
    assert (protein.heavy_atoms, protein.charge, protein.flexible) == (436, -4, False)
    assert 1.4 < protein.radius < 2
    hairpin = measure_solute(SystemSpec(structure=mirror / "5awl.pdb"), None)
    assert hairpin.flexible and hairpin.radius > 1.6  # ten residues, unfolded


@pytest.mark.parametrize(
    ("keys", "charge"),
    [
        ({}, 0),
        ({"ligands": {"FMT": {"smiles": "O=CO"}}}, 0),
        ({"ligands": {"FMT": {"smiles": "O=C[O-]"}}}, -2),
        ({"prepare": {"keep": ["CA"]}}, 2),
        ({"prepare": {"mutations": ["T6K"]}}, 1),
        ({"prepare": {"mutations": ["T6H"], "protonation": {"6": "HIP"}}}, 1),
    ],
)
def test_all_that_charges_a_structure_widens_its_gap(data, tmp_path, keys, charge):
    lines = (data / "structures" / "5awl.pdb").read_text().splitlines()
    lines = [line for line in lines if line.startswith("ATOM") and int(line[22:26]) >= 6]
    rows = [("CA", "CA", "CA", 20, 0, 0)]
    for number in (21, 22):
        rows += [("C", "C", "FMT", number, 0, 0), ("O1", "O", "FMT", number, 1.1, 0.6)]
        rows += [("O2", "O", "FMT", number, -1.1, 0.6)]
    lines += [
        f"HETATM{900 + i:5d} {name:<4} {residue:>3} A{number:4d}    "
        f"{x:8.3f}{y:8.3f}{4.0 * number - 60:8.3f}  1.00  0.00          {element:>2}"
        for i, (name, element, residue, number, x, y) in enumerate(rows)
    ]
    (path := tmp_path / "a.pdb").write_text("\n".join(lines))
    spec = SystemSpec(structure=path, surface=GRAPHENE | {"size": ["2 nm", "2 nm"]}, **keys)
    solute = measure_solute(spec, None)
    assert solute.charge == charge
    assert cell.gap(spec, solute, cell.measure_film(spec)) == (1.0 if charge else 0.6)


def test_the_nearest_atom_can_stand_for_the_height(tmp_path):
    system = {"side_chain": "Ser", "surface": {"kind": "silica"}}
    by_height = loaded(tmp_path, system).campaign
    campaign = loaded(tmp_path, system, cvs={"ssd": {"kind": "nearest"}}).campaign
    assert campaign.system == by_height.system
    assert bulk(campaign) == pytest.approx(np.array(bulk(by_height)) - 0.16, abs=0.011)
    assert campaign.bias.span("ssd")[0] == 0.2
    check_analyses(campaign, assemble_system(campaign.system, campaign.dynamics, 0, None)[0])


def test_a_rough_face_is_followed_into_its_hollows_and_kept_from_the_bulk(tmp_path):
    system = {"side_chain": "Ala", "surface": MONOLAYER | {"heads": {"OEG": 1, "CH3": 1}}}
    campaign = loaded(tmp_path, system).campaign
    built, _ = assemble_system(campaign.system, campaign.dynamics, 0, None)
    height, heads = campaign.cvs["ssd"], built.groups["surface_plane"]
    levels = built.positions[heads, 2] - height.origin(built)[2]
    assert -height.seam < levels.min() < -0.4
    assert campaign.bias.span("ssd")[0] < levels.min() + 0.2
    assert bulk(campaign)[0] > levels.max() + cell.GAP - 0.01
    assert not list(unsound(campaign, built))
    for variable in (Height(kind="height"), Nearest(kind="nearest")):
        ((fault, certain),) = unsound(campaign.model_copy(update={"cvs": {"s": variable}}), built)
        assert (fault.key, certain) == ("cvs.s.seam", variable.kind == "nearest")
        assert "0.6 nm" in fault.fix


def test_the_rest_adapts_to_what_is_given(tmp_path):
    plain = loaded(tmp_path).campaign
    for keys in (
        {"analysis": {"adsorption": {"bulk": ["1.7 nm", "2 nm"]}}},
        {"bias": {"range": [["0.3 nm", "2 nm"]]}},
        {"bias": {"kind": "awus", "range": ["0.3 nm", "2 nm"]}},
    ):
        far = loaded(tmp_path, **keys).campaign
        assert bulk(far) == [1.7, 2] and far.bias.span("ssd")[1] == 2
        assert far.system.waters > 1.2 * plain.system.waters
    short = loaded(tmp_path, dynamics={"cutoff": "0.8 nm", "friction": "3 /ps"}).campaign
    assert 1.6 <= min(short.system.surface.size) < 2 and short.dynamics.friction == 3
    lateral = {
        "cvs": {"r": {"kind": "gyration"}},
        "bias": {"cvs": ["r"], "range": [["1 A", "3 A"]]},
    }
    assert list(loaded(tmp_path, **lateral).campaign.cvs) == ["r", "ssd"]
    tilt = {"kind": "tilt", "axis": ["name CB", "name CZ"], "signed": False}
    both = loaded(tmp_path, cvs={"t": tilt}, bias={"cvs": ["ssd", "t"]}).campaign.bias
    assert (both.span("ssd"), both.span("t")) == (plain.bias.span("ssd"), (0, 1))
    assert loaded(tmp_path, bias=None).campaign.bias is None
    rungs = {"temperatures": ["300 K", "400 K"]}
    ladder = loaded(tmp_path, {"sequence": "A", "surface": GRAPHENE}, ladder=rungs).campaign.ladder
    assert (ladder.kind, ladder.temperatures) == ("rest2", [300, 400])
    assert plain.production.until
    assert not loaded(tmp_path, production={"length": "2 ns"}).campaign.production.until


@pytest.mark.parametrize("kind", sampling.BIASES)
def test_each_kind_of_bias_is_completed(tmp_path, monkeypatch, kind):
    named = loaded(tmp_path, bias={"kind": kind}).campaign
    assert named.bias.span("ssd")[1] == bulk(named)[1]
    monkeypatch.setattr(sampling, "BIAS", kind)
    assert loaded(tmp_path).campaign == named


def test_salt_moves_the_bulk_of_a_charge_from_a_charged_surface(tmp_path):
    system = {"ion": "Na+", "surface": {"kind": "sam", "methylenes": 4, "ionised": 1}}
    assert bulk(loaded(tmp_path, system | {"salt": "0.15 M"}).campaign)[0] > 2 * 0.78


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"system": {"prepared": {"openmm": "a.xml"}}}, "a.system.prepared: has its own cell"),
        ({"system": {"side_chain": "Phe"}}, "a.system.surface: .* needs a surface"),
        ({"system": {"surface": GRAPHENE}}, "a.system: has no solute"),
        ({"system": {"structure": "pdb:1L2Y", "surface": GRAPHENE}}, "(?s)structure: .*pdb_mirror"),
        ({"system": TOLUENE | {"surface": {"kind": "grapheen"}}}, "write `graphene`"),
        ({"system": TOLUENE | {"height": "1.5 nm"}}, "a.system.height: leaves 1.15 nm of water"),
        ({"system": TOLUENE | {"water": "implicit"}}, "needs explicit water"),
        ({"cvs": {"ssd": {"kind": "distance"}}}, "a.cvs.ssd.kind: the recipe's ranges"),
        ({"bias": {"range": [["0.3 nm", 2]]}}, r"a.bias.range.0.1: `2` has no unit"),
        ({"bias": {"spring": "1 kJ/mol/A^2"}}, r"unknown key \(the recipe chose `bias.kind: "),
        ({"bias": ["opes"]}, "a.bias: needs keys and values"),
        ({"dynamics": {"timestep": "3 fs"}}, "a.dynamics.timestep: 3 fs does not go into"),
        ({"recipe": "absorption"}, "(?s)a.recipe: .*write `adsorption`"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, **keys)


def test_each_campaign_of_a_screen_has_its_own_cell(tmp_path):
    entry = {"recipe": "adsorption", "system": TOLUENE, "matrix": {"system.side_chain": ["A", "W"]}}
    small, large = write_config(tmp_path, {"a": entry})
    assert small.campaign.system.waters < large.campaign.system.waters
    assert small.campaign.bias.barrier < large.campaign.bias.barrier


def choose_otherwise(monkeypatch):
    """As a later release might."""
    monkeypatch.setattr(cell, "GAP", 1.2)
    monkeypatch.setattr(cell, "BULK", 0.2)
    monkeypatch.setattr(sampling, "FRICTION", "7 /ps")
    monkeypatch.setitem(sampling.BIASES, "opes", {"walkers": 5, "bins": [50]})


def pretend_sampled(monkeypatch, resolved, stages):
    for stage in stages:
        claim(resolved, stage)
    for module in ("config.recipes.choices", "stages.fingerprint"):
        monkeypatch.setattr(
            f"ladderwork.{module}.holds_sampling", lambda path: path.name != "build"
        )


def test_a_run_that_exists_keeps_its_choices(tmp_path, monkeypatch):
    first = loaded(tmp_path, repeats=2)
    job = first.other_repeats()[0].model_dump_json(exclude_unset=True)
    claim(Resolved.model_validate_json(job), "build")
    assert json.loads((first.folder / "run/recipe.json").read_text())["format"] == 1
    choose_otherwise(monkeypatch)
    assert loaded(tmp_path, repeats=2).campaign == first.campaign
    assert loaded(tmp_path, repeats=3).campaign.system == first.campaign.system
    assert loaded(tmp_path / "new").campaign.system != first.campaign.system
    # Nothing has been sampled, so another solute gets a cell of its own.
    other = TOLUENE | {"side_chain": "Trp"}
    assert loaded(tmp_path, other).campaign == loaded(tmp_path / "new", other).campaign


def test_an_edit_changes_no_choice_of_a_stage_that_has_sampled(tmp_path, monkeypatch):
    first = loaded(tmp_path, production={"length": "1 ns"})
    pretend_sampled(monkeypatch, first, STAGES)
    choose_otherwise(monkeypatch)
    nearer = loaded(
        tmp_path, production={"length": "1 ns"}, analysis={"adsorption": {"bulk": ["1 nm", "12 A"]}}
    )
    assert bulk(nearer.campaign) == [1, 1.2]
    assert all(stage_hash(nearer, stage) == stage_hash(first, stage) for stage in STAGES)
    longer = loaded(tmp_path, production={"frame_every": "2 ps", "until": sampling.TARGET})
    refuse_changed_physics(longer)
    assert (longer.campaign.production.length, bulk(longer.campaign)) == (1e5, bulk(first.campaign))
    for keys, change in (
        ({"system": TOLUENE | {"surface": MONOLAYER}}, "surface.kind: was graphene"),
        ({"bias": {"kind": "awus"}}, "bias.kind: was opes"),
        ({"system": TOLUENE | {"side_chain": "Trp"}}, "side_chain: was Phe"),
    ):
        with pytest.raises(InputError, match=change):
            refuse_changed_physics(loaded(tmp_path, **keys))


def test_the_bias_may_change_after_equilibration(tmp_path, monkeypatch):
    first = loaded(tmp_path)
    pretend_sampled(monkeypatch, first, STAGES[:2])
    choose_otherwise(monkeypatch)
    other = loaded(tmp_path, bias={"kind": "awus"})
    assert stage_hash(other, "equilibrate") == stage_hash(first, "equilibrate")
    assert other.campaign.bias.span("ssd") == first.campaign.bias.span("ssd")


def test_check_prints_choices_that_can_be_pasted_back(tmp_path, capsys):
    first = loaded(tmp_path)
    check(tmp_path / "config.yaml", systems=0)
    lines = [line for line in capsys.readouterr().out.splitlines() if line.startswith("    ")]
    written = {"system": {**TOLUENE, "surface": dict(GRAPHENE)}}
    for dotted, value in yaml.safe_load("\n".join(lines)).items():
        *sections, key = dotted.split(".")
        place = written
        for section in sections:
            place = place.setdefault(section, {})
        place[key] = value
    (spelt,) = write_config(tmp_path, {"a": written})
    assert spelt.campaign == first.campaign.model_copy(update={"recipe": None})


def test_it_runs_through_every_stage(tmp_path):
    resolved = loaded(
        tmp_path,
        {"side_chain": "Ala", "surface": GRAPHENE},
        dynamics={"cutoff": "0.6 nm"},
        equilibration={"length": "0.2 ps"},
        bias={"kernel_every": "8 fs"},
        production={"length": "0.6 ps", "exchange_every": "0.02 ps"},
    )
    summary = finish(resolved)
    assert summary["verdict"] == "unconverged" and "adsorption_free_energy" in summary["results"]
    (again,) = load(tmp_path / "config.yaml", overrides={"results": str(resolved.results)})
    assert again.campaign == resolved.campaign
