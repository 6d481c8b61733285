"""The faces of built and imported shapes, as lists, fields and sets."""

import json
import re

import numpy as np
import pytest
from cad import cad
from fields import box, probe, refusal, saved
from support import run

PLATE = box([0, 0, 0], [30, 20, 10])
BORED = """Box(1) = {0, 0, 0, 30, 20, 10}; Cylinder(2) = {12, 10, -1, 0, 0, 12, 4};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};"""
HOLE = {"cylinder": {"from": [12, 10, -1], "to": [12, 10, 11], "radius": 4}}


def faces(shape):
    return json.loads(run("faces", saved({"geometry": shape}), "--json").stdout)["faces"]


def with_face(shape, **keys):
    shapes = {"part": shape, "picked": {"face": {"of": "part", **keys}}}
    return {"shapes": shapes, "geometry": "part", "sets": {"picked": "picked"}}


def area_of_set(scene, *flags):
    done = run("mesh", saved(scene), "-o", "m.vtu", "--element", *flags)
    assert "set `" not in done.stderr
    return float(re.search(r"^set picked: .* (?:area|length) (\S+)", done.stdout, re.M)[1])


def test_each_kind_of_face_has_its_sizes():
    parts = [
        {"sphere": {"radius": 3}},
        {"torus": {"major_radius": 4, "minor_radius": 1}, "translate": [0, 0, 10]},
        {"cone": {"from": [0, 0, 20], "to": [0, 0, 24], "radius": 3}},
    ]
    ball, ring, base, side = faces({"union": parts})
    assert [face["kind"] for face in (ball, ring, base, side)] == [
        "sphere",
        "torus",
        "plane",
        "cone",
    ]
    areas = [face["area"] / np.pi for face in (ball, ring, base, side)]
    assert areas == pytest.approx([36, 16 * np.pi, 9, 15], rel=0.005)
    assert [ball["radius"], ring["radius"], ring["minor_radius"]] == pytest.approx([3, 4, 1], 1e-3)
    assert base["normal"] == pytest.approx([0, 0, -1], abs=1e-6)
    assert side["half_angle"] == pytest.approx(np.degrees(np.arctan(3 / 4)), abs=0.05)


def test_the_faces_of_a_cad_part_keep_their_numbers_at_another_tolerance():
    file = cad(BORED)
    coarse, fine = (faces({"mesh": {"file": file, "tolerance": own}}) for own in (0.02, 0.003))
    assert sorted(face["kind"] for face in fine) == ["cylinder"] + 6 * ["plane"]
    for one, other in zip(coarse, fine, strict=True):
        assert one["kind"] == other["kind"]
        assert one.get("normal") == pytest.approx(other.get("normal"), abs=1e-6)
    [bore] = [face for face in coarse if face["kind"] == "cylinder"]
    assert [bore["radius"], *bore["center"]] == pytest.approx([4, 12, 10, 5], rel=2e-3)


def test_fillets_are_faces_of_their_own():
    script = "Box(1) = {0, 0, 0, 30, 20, 10}; Fillet{1}{1, 3, 5, 7}{3}"
    found = faces({"mesh": {"file": cad(script)}})
    fillets = [face for face in found if face["kind"] == "cylinder"]
    assert len(found) == 10
    assert [face["area"] for face in fillets] == pytest.approx(4 * [15 * np.pi], rel=0.005)
    scene = with_face({"mesh": {"file": "a.step"}}, numbers=fillets[0]["number"])
    assert area_of_set(scene, "tet") == pytest.approx(15 * np.pi, rel=0.01)


@pytest.mark.parametrize(("near", "area"), [([0, 0, 5], 24 * 14), ([0, 9, 4], 24 * 1.5 * np.pi)])
def test_a_face_that_runs_smoothly_into_the_next_is_cut_out_of_the_mesh(near, area):
    scene = with_face({"box": {"size": [30, 20, 10], "round": 3}}, near=near)
    assert area_of_set(scene, "tet") == pytest.approx(area, rel=0.01)


@pytest.mark.parametrize("is_imported", [False, True])
def test_a_picked_bore_is_a_distance_and_a_set(is_imported):
    part = {"mesh": {"file": cad(BORED)}} if is_imported else {"difference": [PLATE, HOLE]}
    scene = with_face(part, near=[16, 10, 5])
    points = [[12, 10, 5], [18, 10, 5], [19, 10, 14]]
    assert probe(scene, "distance_picked", points) == pytest.approx([-4, -2, -5], abs=0.02)
    for flags in (["tet"], ["tet", "--order", 2]):
        assert area_of_set(scene, *flags) == pytest.approx(80 * np.pi, rel=0.01)


def test_an_offset_face_is_a_boss():
    scene = with_face({"difference": [PLATE, HOLE]}, near=[16, 10, 5])
    scene["geometry"] = {"intersection": ["part", {"shape": "picked", "offset": 2}]}
    volume = json.loads(run("check", saved(scene), "--json").stdout)["volume"]
    assert volume == pytest.approx(10 * np.pi * (36 - 16), rel=0.005)


def test_faces_are_picked_by_their_numbers_or_by_several_points():
    listed = faces(PLATE)
    ends = [face for face in listed if abs(face["normal"][0]) > 0.9]
    by_number = with_face(PLATE, numbers=[face["number"] for face in ends])
    by_point = with_face(PLATE, near=[face["point"] for face in ends])
    assert area_of_set(by_number, "tet") == area_of_set(by_point, "hex") == 400


def test_a_flat_shape_has_its_sides_as_faces():
    ring = {"difference": [{"rectangle": {"size": [20, 12]}}, {"circle": {"radius": 3}}]}
    assert sorted(face["area"] for face in faces(ring)) == pytest.approx(
        [12, 12, 6 * np.pi, 20, 20], 0.005
    )
    assert area_of_set(with_face(ring, near=[3, 0]), "tri") == pytest.approx(6 * np.pi, rel=0.01)


@pytest.mark.parametrize("near", [[30, 10, 10], [15, 10, 90]])
def test_a_point_on_an_edge_or_far_away_is_refused_with_the_candidates(near):
    assert "plane" in refusal(with_face(PLATE, near=near))


def test_a_number_that_no_face_has_is_refused():
    assert "there is no face 7: the shape has 6 faces" in refusal(with_face(PLATE, numbers=7))


PATCHES = {
    "disc": (
        PLATE,
        {"cylinder": {"from": [15, 10, 10], "to": [15, 10, 12], "radius": 4}},
        16 * np.pi,
    ),
    "small disc": (PLATE, {"sphere": {"center": [14.3, 9.1, 10], "radius": 0.6}}, 0.36 * np.pi),
    "rectangle": (PLATE, box([3.1, 4.2, 9], [4.1, 7.7, 11]), 3.5),
    "over an edge": (PLATE, box([5.3, -1, 7.4], [11.3, 3.3, 11]), 6 * (3.3 + 2.6)),
    "cap": (
        {"sphere": {"radius": 10}},
        {"halfspace": {"point": [0, 0, 6.3], "normal": "-z"}},
        74 * np.pi,
    ),
    "trim": (PLATE, {"trim": {"surface": "geometry", "region": box([3, 3, 9], [9.2, 8, 11])}}, 31),
}


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("name", PATCHES)
def test_the_outline_of_a_set_is_cut_into_tetrahedra(name, order):
    geometry, patch, area = PATCHES[name]
    scene = {"geometry": geometry, "sets": {"picked": patch}}
    assert area_of_set(scene, "tet", "--order", order) == pytest.approx(area, rel=0.01)
    done = run("mesh", saved(scene), "-o", "m.vtu", "--element", "tet")
    assert "warning" not in done.stderr


def test_the_ends_of_a_set_are_cut_into_triangles():
    scene = {
        "geometry": {"circle": {"radius": 10}},
        "sets": {"picked": {"rectangle": {"min": [5, -20], "max": [20, 20]}}},
    }
    assert area_of_set(scene, "tri") == pytest.approx(20 * np.pi / 3, rel=0.002)


def test_a_set_that_picks_a_face_with_some_slack_leaves_the_mesh_coarse():
    def count(sets):
        scene = saved({"geometry": PLATE, "sets": sets})
        return int(run("mesh", scene, "-o", "m.vtu", "--element", "tet").stdout.split()[0])

    assert count({"end": box([-1, -1, -1], [0.05, 21, 11])}) < 1.1 * count({})


def test_a_chamfer_is_a_cone_though_its_corners_lie_on_a_sphere_too():
    script = "Cylinder(1) = {0, 0, 0, 0, 0, 5, 20}; Chamfer{1}{1}{1}{1}"
    kinds = sorted(face["kind"] for face in faces({"mesh": {"file": cad(script)}}))
    assert kinds == ["cone", "cylinder", "plane", "plane"]


def test_rounded_solids_are_divided_where_their_roundings_begin():
    kinds = [face["kind"] for face in faces({"box": {"size": [30, 20, 10], "round": 3}})]
    assert [kinds.count(kind) for kind in ("plane", "cylinder", "sphere")] == [6, 12, 8]
    puck = faces({"cylinder": {"radius": 5, "height": 4}, "offset": 1})
    assert [face["kind"] for face in puck] == ["plane", "torus", "cylinder", "torus", "plane"]


def test_a_point_that_its_face_has_moved_away_from_gets_a_warning():
    def warnings(bore):
        lug = {"difference": [{"box": {"size": [30, 30, 3]}}, {"cylinder": {"radius": bore}}]}
        pin = {"face": {"of": "geometry", "near": [5, 0, -0.2]}}
        return run("check", saved({"geometry": lug, "sets": {"pin": pin}})).stderr

    assert warnings(5) == warnings(4.8) == ""
    assert re.search(r"lies on no face; it picks face \d \(plane, 1.3 away\)", warnings(3))
