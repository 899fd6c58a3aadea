from pathlib import Path

import pytest
import yaml
from pydantic import ValidationError

from ladderwork.config.load import load as load_config
from ladderwork.errors import InputError
from ladderwork.systems.build import assemble_system
from ladderwork.systems.dynamics import Dynamics
from ladderwork.systems.spec import SystemSpec

SAM = "kind: sam, chains: [4, 4]"


def load(text, folder="."):
    return SystemSpec.model_validate(yaml.safe_load(text), context={"folder": folder})


def test_the_reference_campaigns_load_as_written(campaigns):
    sections = [
        campaign["system"]
        for path in campaigns.glob("*.yaml")
        for campaign in yaml.safe_load(path.read_text())["campaigns"].values()
        if "recipe" not in campaign  # which leaves its system for the loader to complete
    ]
    specs = [SystemSpec.model_validate(s, context={"folder": campaigns}) for s in sections]
    assert {spec.periodic for spec in specs} == {None, True}
    assert {spec.pdb_id for spec in specs} == {None, "5AWL"}
    for spec in specs:
        assert SystemSpec.model_validate(spec.model_dump(mode="json")) == spec


@pytest.mark.parametrize(
    "text",
    [
        "{sequence: AA, water: none}",
        "{sequence: AA, box: 4 nm, shape: dodecahedron, salt: 150 mM}",
        f"{{ion: Na+, surface: {{{SAM}, ionised: 1}}, height: 3 nm, water_cap: 5 A}}",
        "{surface: {kind: graphene, size: [2 nm, 2 nm], restraint: 1 kcal/mol/A^2}}",
    ],
)
def test_a_saved_spec_loads_again(text):
    spec = load(text)
    assert SystemSpec.model_validate(spec.model_dump(mode="json")) == spec


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{box: 40 nm}", r"box: makes about 6\.4e\+06 atoms, and the limit is 5,000,000"),
        ("{surface: {kind: sam, chains: [1000, 1000]}}", "chains: makes about"),
        ("{surface: {kind: graphene, size: [1000 nm, 1000 nm]}}", "size: makes about"),
        (f"{{sequence: {'A' * 6000}}}", "6,000 residues, and the limit is 5,000"),
    ],
    ids=["box", "sam", "graphene", "sequence"],
)
def test_too_many_atoms_are_refused_at_load(text, message):
    with pytest.raises((InputError, ValidationError), match=message):
        load(text)


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("{ion: Na+, padding: 1000 nm}", "padding"),
        (f"{{surface: {{{SAM}}}, height: 1e5 nm}}", "height"),
    ],
)
def test_too_large_a_cell_is_refused_before_it_is_filled(text, key):
    with pytest.raises(InputError, match=f"system.{key}: makes about"):
        assemble_system(load(text), Dynamics(timestep="2 fs", cutoff="0.8 nm"), 0, None)


def test_names_take_their_published_spelling():
    spec = load("{forcefield: ff99SB, water: SPC/E, ion: na+}")
    assert (spec.forcefield, spec.solvent, spec.ion) == ("ff99sb", "spce", "Na+")
    assert load("{forcefield: ff19SB}").solvent == "opc"


def test_only_a_cell_without_a_given_volume_is_sized_by_padding():
    assert load("{sequence: AA}").sized_by_padding
    assert load("{waters: 300}").sized_by_padding
    for text in (
        "{box: 3 nm}",
        f"{{surface: {{{SAM}}}, height: 3 nm}}",
        "{sequence: A, water: none}",
    ):
        assert not load(text).sized_by_padding


def test_a_structure_file_is_fingerprinted_by_content(tmp_path):
    (tmp_path / "a.pdb").write_text("END\n")
    spec = load("{structure: a.pdb}", tmp_path)
    assert spec.pdb_id is None
    assert spec.model_dump(context={"by_content": True})["structure"].startswith("sha256:")


@pytest.mark.parametrize(
    ("text", "key", "words"),
    [
        ("{ion: Na+, sequence: AA}", "sequence", "keep one"),
        ("{ion: Na}", "ion", "`Na+`"),
        ("{sequence: AXA}", "sequence", "`X` at position 2"),
        ("{structure: 'pdb:../x'}", "structure", "not a PDB id"),
        ("{structure: nowhere.pdb}", "structure", "does not exist"),
        ("{forcefield: charm36}", "forcefield", "write `charmm36`"),
        ("{forcefield: null}", "forcefield", "ff14sb"),
        ("{forcefield: charmm36, water: opc}", "water", "`tip3p`"),
        ("{cation: Cl-}", "cation", "Na+"),
        ("{water: none}", "water", "nothing to simulate"),
        ("{sequence: AA, water: implicit, salt: 0.1 M}", "salt", "explicit water"),
        ("{box: [3 nm, 3 nm]}", "box", "three lengths"),
        ("{box: 3 nm, padding: 1 nm}", "padding", "keep one"),
        ("{box: [3 nm, 3 nm, 4 nm], shape: dodecahedron}", "box", "one length"),
        ("{height: 3 nm}", "height", "without `surface`"),
        ("{capped: false}", "capped", "without `sequence`"),
        (f"{{surface: {{{SAM}}}, clearance: 1 nm}}", "clearance", "without a solute"),
        (f"{{surface: {{{SAM}}}, box: 3 nm}}", "box", "`height`"),
        (f"{{surface: {{{SAM}}}, water_cap: 1 A}}", "water_cap", "one layer"),
        ("{surface: {kind: sam, chains: [4, 5]}}", "chains", "6 rows"),
        (f"{{surface: {{{SAM}, heads: SH}}}}", "heads", "COOH"),
        (f"{{surface: {{{SAM}, heads: {{OH: 99, CH3: 1}}}}}}", "heads", "no chain to CH3"),
        (f"{{surface: {{{SAM}, heads: OH, ionised: 1}}}}", "ionised", "COOH and NH2"),
        (f"{{surface: {{{SAM}, ionised: 17}}}}", "ionised", "at most 16"),
        (f"{{surface: {{{SAM}, mobile_methylenes: 11}}}}", "mobile_methylenes", "at most 10"),
        (f"{{surface: {{{SAM}, spacing: 3 A}}}}", "spacing", "close-packed"),
    ],
)
def test_bad_input_names_its_key_and_fix(text, key, words):
    with pytest.raises(ValidationError) as caught:
        load(text)
    (found,) = caught.value.errors()
    error = found["ctx"]["error"]
    assert isinstance(error, InputError)
    assert (error.key or found["loc"][-1]) == key
    assert words in str(error)


def test_a_prepared_system_takes_no_building_keys(campaigns):
    prepared = "prepared: {openmm: toys/well.xml, coordinates: toys/well.pdb}"
    with pytest.raises(ValidationError, match="salt: has no effect on a prepared system"):
        load(f"{{{prepared}, salt: 1 M}}", campaigns)


def test_every_cell_of_the_nvpt_paper_finds_its_volume():
    """The paper's own cube of water is under tension with our cut-off."""
    for resolved in load_config(Path(__file__).parents[2] / "config" / "papers" / "nvpt_remd.yaml"):
        assert resolved.campaign.equilibration_stages[-1].ensemble == "npt"
