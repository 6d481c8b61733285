"""`labels`, and `volume` as a distance."""

import json
from pathlib import Path

import numpy as np
import pytest
from fields import probe, refusal, report, saved
from simplices import Mesh
from support import run

Z, Y, X = np.indices([34] * 3) - 16.3
REACH = np.sqrt(X**2 + Y**2 + Z**2)
BALL = np.where(REACH < 8, 1, np.where(REACH < 14, 2 + (X + 0.4 * Y > 0), 0))


def nrrd(values, notes=(), spacing=(1, 1, 1)):
    """`values` are indexed by z, y and x, and then by layer if there are several."""
    is_layered = values.ndim == 4
    sizes = [*values.shape[3:], *values.shape[2::-1]]
    steps = " ".join(f"({x},{y},{z})" for x, y, z in np.diag(spacing))
    lines = [
        "NRRD0004\ntype: short\nendian: little\nencoding: raw\nspace: left-posterior-superior",
        f"dimension: {values.ndim}\nsizes: {' '.join(map(str, sizes))}",
        f"space directions: {'none ' * is_layered}{steps}",
        f"kinds: {'list ' * is_layered}domain domain domain",
        *notes,
    ]
    Path("a.seg.nrrd").write_bytes(
        "\n".join([*lines, "\n"]).encode() + values.astype("<i2").tobytes()
    )
    return "a.seg.nrrd"


def segment(index, name, value, layer):
    keys = {
        "ID": f"id{index}",
        "Name": name,
        "LabelValue": value,
        "Layer": layer,
        "Color": "1 0 0.2",
    }
    return "\n".join(f"Segment{index}_{key}:={own}" for key, own in keys.items())


def volumes(labels, **keys):
    found = report({"geometry": {"labels": labels}, **keys})["materials"]
    return {name: own["volume"] for name, own in found.items()}


def test_the_mesh_is_smooth_and_gapless_and_each_label_keeps_its_volume():
    scene = {"geometry": {"labels": {"file": nrrd(BALL)}}}
    mesh = Mesh(json.dumps(scene))
    mesh.assert_sound()
    for label in (1, 2, 3):
        volume = mesh.volumes @ mesh.data[f"fraction_label_{label}"]
        assert volume == pytest.approx((label == BALL).sum(), rel=0.01)
    found = json.loads(run("check", saved(scene), "--json", "--measure").stdout)
    assert found["surface_area"] == pytest.approx(4 * np.pi * 14**2, rel=0.01)
    assert (found["pieces"], found["sealed_voids"]) == (1, 0)
    assert set(found["material_pieces"].values()) == {1}


def test_the_field_is_a_distance_on_uneven_voxels():
    squat = np.sqrt(X**2 + Y**2 + (2 * Z) ** 2) < 13
    scene = {"geometry": {"labels": {"file": nrrd(squat, spacing=(0.5, 0.5, 1))}}}
    ways = np.random.default_rng(1).normal(size=(200, 3))
    radii = np.linspace(2, 8, 200)
    points = [8.15, 8.15, 16.3] + ways * (radii / np.linalg.norm(ways, axis=1))[:, None]
    errors = probe(scene, "distance", points) - (6.5 - radii)
    # The voxels place a flat pole only to half of their longest side.
    assert np.abs(errors).max() < 1 / 3 and errors.std() < 0.08


def test_labels_without_a_fill_are_void_and_a_fill_may_be_graded():
    graded = {"gradient": {"from": "a", "to": "b", "by": "z", "range": [2.3, 30.3]}}
    found = volumes(
        {"file": nrrd(BALL), "fills": {2: "c", 3: graded}}, materials={"a": {}, "b": {}, "c": {}}
    )
    wanted = {"a": (BALL == 3).sum() / 2, "b": (BALL == 3).sum() / 2, "c": (BALL == 2).sum()}
    assert found == pytest.approx(wanted, rel=0.01)


def test_thin_and_tiny_labels_keep_their_volumes():
    values = (REACH < 14).astype(int)
    values[10:24, 10:24, 12], values[10:24, 16, 20], values[16, 9, 22] = 2, 3, 4
    found = volumes({"file": nrrd(values)})
    assert [found["label_2"], found["label_3"]] == pytest.approx([196, 14], rel=0.03)
    # A volume is measured at 32 points of each voxel, which is coarse for a single one.
    assert found["label_4"] == pytest.approx(1, rel=0.15)


def test_an_object_that_the_scan_cuts_has_its_depth_from_the_cut():
    scene = {"geometry": {"labels": {"file": nrrd(BALL[16:])}}}
    assert probe(scene, "distance", [[16.3, 16.3, 1]]) == pytest.approx([1.5], abs=0.01)
    assert report(scene)["volume"] == pytest.approx((BALL[16:] > 0).sum(), rel=0.005)


def test_slicers_segments_have_their_names_and_the_smaller_covers_the_larger():
    layers = np.stack([REACH < 6, REACH < 12], axis=-1)
    file = nrrd(layers, [segment(0, "tumour", 1, 0), segment(1, "left lobe", 1, 1)])
    core, whole = layers.sum(axis=(0, 1, 2))
    assert volumes({"file": file}) == pytest.approx(
        {"tumour": core, "left lobe": whole - core}, rel=0.01
    )
    assert f"overlap in {core} voxels" in run("check", "scene.yaml").stderr
    alone = volumes({"file": file, "fills": {"left lobe": "liver"}}, materials={"liver": {}})
    assert alone == pytest.approx({"liver": whole}, rel=0.01)
    assert "left lobe" in refusal(
        {"geometry": {"labels": {"file": file, "fills": {"left lob": "solid"}}}}
    )


def test_without_smoothing_a_flat_step_stays_where_it_is():
    values = np.zeros((12, 12, 12), int)
    values[2:10, 2:10, 2:5], values[6:10, 2:10, 5] = 1, 1
    scene = {"geometry": {"labels": {"file": nrrd(values), "smooth": False}}}
    assert probe(scene, "distance", [[4.5, 6, 4], [5.5, 6, 7]]) == pytest.approx([0, 0], abs=0.01)


def test_a_grey_image_is_no_label_map():
    grey = np.arange(20**3).reshape(20, 20, 20)
    assert "use `volume`" in refusal({"geometry": {"labels": {"file": nrrd(grey)}}})


@pytest.mark.parametrize("solid", [{"level": 500}, {"label": 1}])
def test_a_volume_as_a_distance_takes_a_shell(solid):
    values = (REACH < 12) if "label" in solid else 500 + 500 * np.tanh((12 - REACH) / 2)
    volume = {"file": nrrd(values), "distance": True, **solid}
    found = report({"geometry": {"volume": volume, "shell": 3}})
    assert found["volume"] == pytest.approx(4 / 3 * np.pi * (12**3 - 9**3), rel=0.015)
    assert found["warnings"] == []


def test_samples_that_equal_the_level_are_void_in_a_distance_too():
    volume = {"file": nrrd((REACH < 12).astype(int) + (REACH < 8)), "level": 1}
    found = report({"geometry": {"volume": volume | {"distance": True}}})
    # The solid ends at the first samples that equal the level, within a voxel of the ball.
    assert 8 < (found["volume"] * 3 / (4 * np.pi)) ** (1 / 3) < 9
