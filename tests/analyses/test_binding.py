"""How a rod binds, from biased runs, against exact averages."""

from types import SimpleNamespace

import numpy as np
import pytest
from openmm import app

from ladderwork.analyses.binding.contacts import SurfaceContacts
from ladderwork.errors import InputError
from ladderwork_analysis.adsorption.poses import alike_atoms, cluster_poses
from tests.shared.building import assemble
from tests.shared.campaigns import sample
from tests.shared.lines import assert_right, failures, loaded, nm, umbrella
from tests.shared.rods import ADSORBED, BULK, GROUPS, boltzmann, placings, rod_campaign
from tests.shared.undrawn import analysed
from tests.shared.wells import KT

TOLERANCE = 0.08
ASKED = {
    "orientation": {"bins": [10, 4]},
    "surface_contacts": GROUPS,
    "poses": GROUPS | {"tolerance": f"{TOLERANCE} nm"},
}
WINDOWS = umbrella(0.2, 1.1, 0.15) | {"approach_length": "2 ps"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Too short for the verdict. tests/validation/test_binding.py has runs that converge."""
    folder = tmp_path_factory.mktemp("rod")
    campaign = rod_campaign(folder, 40, WINDOWS)
    del campaign["cvs"]["near"]
    resolved = sample(loaded(folder, campaign))
    return resolved, analysed(resolved, **campaign["analysis"], **ASKED)


@pytest.fixture(scope="module")
def exact():
    heights, gaps, weights = placings()
    return heights, gaps, weights, weights * (gaps < 0.45).any(axis=1)


def test_the_surface_over_height_and_tilt(run, exact):
    findings, (heights, _, weights, _) = run[1], exact
    table = findings.read("orientation").dropna()
    fine = (np.arange(12) + 0.5) / 12 - 0.5
    width = (BULK[1] - ADSORBED[0]) / 10
    energies = [
        -KT * np.log(boltzmann(s + width * fine[:, None], tilt + fine / 2).mean())
        for s, tilt in zip(table["s"], table["tilt"], strict=True)
    ]
    misfit = table["free_energy"] - energies
    misfit -= np.average(misfit, weights=table["error"] ** -2)
    assert len(table) > 20
    assert np.sqrt(np.mean((misfit / table["error"]) ** 2)) < 1.5

    centre, cosine = heights.mean(axis=1), np.diff(heights)[:, 0] / 0.4
    weights = weights * (centre >= ADSORBED[0]) * (centre <= ADSORBED[1])
    angle = np.degrees(np.arccos(cosine))
    assert_right(findings.results["adsorbed_tilt"], np.average(angle, weights=weights))
    order = np.average(1.5 * cosine**2 - 0.5, weights=weights)
    assert_right(findings.results["adsorbed_order"], order)


@pytest.mark.parametrize(("lowest", "is_whole"), [(0.0, False), (-1.0, True)])
def test_a_bias_over_some_tilts_gives_no_number_for_all(tmp_path, lowest, is_whole):
    bias = {"kind": "opes", "cvs": ["s", "tilt"], "barrier": "15 kJ/mol", "bins": [40, 40]}
    campaign = rod_campaign(tmp_path, 160, bias | {"range": [nm(0.2, 1.2), [lowest, 1]]})
    del campaign["cvs"]["near"]
    resolved = sample(loaded(tmp_path, campaign))
    findings = analysed(resolved, **campaign["analysis"], orientation=ASKED["orientation"])
    for name in ("adsorption_free_energy", "adsorbed_tilt"):
        assert (findings.results[name].value is not None) == is_whole
    if not is_whole:
        reach = failures(findings)["Reach of the samples over the adsorbed and bulk ranges"]
        assert "`restraints`" in reach.advice


def test_each_residues_contact(run, exact):
    table, (_, gaps, _, touching) = run[1].read("surface_contacts"), exact
    assert [name[:3] for name in table["residue"]] == ["HED", "TAL"]
    for values, column, error in (
        (gaps < 0.45, "probability", "error"),
        (gaps, "distance", "distance_error"),
    ):
        expected = np.average(values, axis=0, weights=touching)
        assert (np.abs(table[column] - expected) < 3.5 * table[error]).all()


def test_a_pose_holds_all_that_is_near_its_structure(run, exact):
    findings, (heights, _, _, touching) = run[1], exact
    table, left = findings.read("poses"), np.ones(len(heights), bool)
    for pose in table[:2].itertuples():
        positions = app.PDBFile(str(findings.folder / pose.structure)).getPositions(True)._value
        assert np.all(
            (positions[:2, :2].mean(axis=0) >= 0) & (positions[:2, :2].mean(axis=0) < 0.9)
        )
        near = left & (((heights - positions[:2, 2]) ** 2).mean(axis=1) < TOLERANCE**2)
        assert abs(pose.population - np.average(near, weights=touching)) < 3.5 * pose.error
        left &= ~near
    assert findings.results["pose_1_population"].value == pytest.approx(table["population"][0])


def test_windows_that_stop_short_of_the_surface_give_no_poses(tmp_path):
    bias = umbrella(0.55, 0.7, 0.15) | {"approach_length": "2 ps", "spring": "200 kJ/mol/nm^2"}
    campaign = rod_campaign(tmp_path, 20, bias) | {"analysis": {}}
    del campaign["cvs"]["near"]
    findings = analysed(sample(loaded(tmp_path, campaign)), poses=GROUPS)
    assert "Reach of the samples over the pose analysis" in failures(findings)
    assert findings.results["pose_1_population"].value is None


def test_mirror_images_of_a_ring_are_one_pose():
    elements = np.array(list("CCCCCCO"))
    kinds = alike_atoms(
        elements, np.array([[0, 1], [1, 2], [2, 3], [3, 4], [4, 5], [5, 0], [0, 6]])
    )
    assert kinds.tolist() == [0, 1, 2, 3, 2, 1, 4]
    on_edge = np.array([0.5, 0.62, 0.62, 0.5, 0.38, 0.38, 0.5])
    heights = np.array([on_edge, 1 - on_edge, np.full(7, 0.35)])
    assert cluster_poses(heights, kinds, 0.05, np.array([1, 1, 3])).labels.tolist() == [1, 1, 0]


def test_what_these_analyses_lack_is_named(tmp_path):
    campaign = rod_campaign(tmp_path, 2, None)
    for analysis, said in (
        ({"orientation": {}}, "from `analysis.adsorption`"),
        (campaign["analysis"] | {"orientation": {"tilt": "s"}}, "is not a tilt"),
    ):
        with pytest.raises(InputError, match=said):
            loaded(tmp_path, campaign | {"analysis": analysis})


def test_a_slab_that_drifts_keeps_its_faces_and_what_lies_on_them():
    sheet = "{kind: graphene, size: [1.7 nm, 1.7 nm]}"
    built = assemble(f"{{ion: Na+, surface: {sheet}, height: 3 nm, waters: 10}}")
    slab = built.groups["surface"]
    ripples = np.random.default_rng(0).normal(0, 0.01, (len(slab), 3))
    drifts, frames = np.linspace(-3, 3, 13), []
    for height in (0.35, -0.35):
        still = np.vstack(
            [built.positions[slab[0]] + [0, 0, height], built.positions[slab] + ripples]
        )
        frames += [
            ((still + np.array([0.4, 0, z])) % np.diag(built.box), built.box) for z in drifts
        ]
    scenes = list(SurfaceContacts().scenes(SimpleNamespace(coordinates=lambda _: frames), built))
    heights = [scene.solute[0, 2] - scene.plane for scene in scenes]
    assert heights == pytest.approx(np.repeat([0.35, 2.65], len(drifts)), abs=0.01)
    assert max(np.ptp(scene.slab[:, 2]) for scene in scenes) < 0.1
