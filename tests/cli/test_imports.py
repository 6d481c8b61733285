"""Meshes in the forms that exporters write, against the closed forms of boxes."""

import csv
import json

import numpy as np
import pytest
import trimesh
from support import run, write

PLACES = np.random.default_rng(1).uniform([-7, -7, -7], [27, 7, 7], (300, 3))
QUADS = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
CORNERS = [f"{x} {y} {z}" for x in (-5, 5) for y in (-5, 5) for z in (-5, 5)]


def box(size, x=0):
    excess = np.abs(PLACES - [x, 0, 0]) - np.array(size) / 2
    return -np.linalg.norm(np.maximum(excess, 0), axis=1) - np.minimum(excess.max(axis=1), 0)


def cube(side, x=0, way=1):
    """Triangles that face outward, inward (−1) or both ways (0)."""
    triangles = trimesh.creation.box([side] * 3).triangles + np.array([x, 0, 0])
    return triangles[:, ::way] if way else np.vstack([triangles, triangles[:, ::-1]])


def field(name, code=0):
    np.savetxt("places.txt", PLACES)
    scene = write(json.dumps({"geometry": {"mesh": {"file": name}}}))
    done = run("probe", scene, "--points", "places.txt", code=code)
    rows = csv.DictReader(done.stdout.splitlines())
    return np.array([float(row["distance"]) for row in rows]), done.stderr


def of_triangles(*parts):
    corners = np.vstack(parts).reshape(-1, 3)
    faces = np.arange(len(corners)).reshape(-1, 3)
    trimesh.Trimesh(corners, faces, process=False).export("m.stl")
    return field("m.stl")


def assert_clean(found, expected, tolerance=1e-9):
    np.testing.assert_allclose(found[0], expected, atol=tolerance)
    assert found[1] == ""


def obj(faces, first=1):
    lines = [f"v {corner}" for corner in CORNERS]
    return "\n".join(lines + ["f " + " ".join(str(i + first) for i in face) for face in faces])


def test_two_sided_faces_count_once():
    rng = np.random.default_rng(2)
    assert_clean(of_triangles(rng.permutation(cube(10, way=0))), box(10))
    assert_clean(of_triangles(cube(10, way=-1)[:5], cube(10)), box(10))
    assert_clean(of_triangles(cube(10, way=0), cube(6, way=0)), np.minimum(box(10), -box(6)))
    assert_clean(field(write(obj(QUADS + [face[::-1] for face in QUADS]), "m.obj")), box(10))


@pytest.mark.parametrize("ways", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_each_body_keeps_its_cavity_whichever_way_round_it_is(ways):
    first, second = ways
    parts = [cube(10, 0, first), cube(6, 0, -first), cube(3, 0, first)]
    values, said = of_triangles(*parts, cube(8, 20, second), cube(5, 20, -second))
    bodies = [np.minimum(box(10), -box(6)), box(3), np.minimum(box(8, 20), -box(5, 20))]
    np.testing.assert_allclose(values, np.max(bodies, axis=0), atol=1e-9)
    assert ("turned" in said) == (-1 in ways)


def test_a_core_that_fills_its_cavity_is_solid():
    values, _ = of_triangles(cube(10), cube(6, way=-1), cube(6))
    np.testing.assert_allclose(values, box(10), atol=1e-9)


def test_bodies_that_share_a_wall_are_one():
    mirrored = (cube(10) * [-1, 1, 1] + [10, 0, 0])[:, ::-1]
    assert_clean(of_triangles(cube(10), mirrored), box([20, 10, 10], 5))


def test_vertices_that_differ_by_rounding_are_joined_but_a_gap_is_not():
    noise = np.random.default_rng(3).uniform(-1, 1, (12, 3, 3))
    assert_clean(of_triangles(cube(10) + 5e-6 * noise), box(10), 1e-4)
    assert "holes" in of_triangles(cube(10) + 0.01 * noise)[1]


def test_a_sheet_is_refused():
    for faces in (QUADS[:1], [QUADS[0], QUADS[0][::-1]]):
        assert "encloses nothing" in field(write(obj(faces) + "\n", "m.obj"), code=2)[1]


LISTS = "\n".join(CORNERS + ["4 " + " ".join(map(str, face)) for face in QUADS]) + "\n"
PLY = "ply\nformat ascii 1.0\ncomment end_header is below\nelement vertex 8\n" + "".join(
    f"property float {axis}\n" for axis in "xyz"
)
STRIPS = "21 0 1 2 3 6 7 4 5 0 1 -1 0 2 4 6 -1 1 5 3 7 -1\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("unused.obj", "v 9 9 9\n" + obj(QUADS, first=2)),
        ("paths.obj", "# C:\\parts\\\nmtllib a\\\n" + obj(QUADS).replace("f 1 2", "f 1 \\\n2")),
        ("normals.obj", "vn -1.#IND00 -nan(ind) 0\n" + obj(QUADS)),
        ("edges.off", "OFF\n8 7 0\n" + LISTS + "2 0 7\n"),
        ("dimensions.off", "nOFF\n3\n8 6 0\n" + LISTS),
        (
            "weights.off",
            "4OFF 8 6 0\n"
            + "".join(corner.replace("5", "10") + " 2\n" for corner in CORNERS)
            + "".join(LISTS.splitlines(True)[8:]),
        ),
        (
            "strips.ply",
            PLY
            + "element tristrips 1\nproperty list int int vertex_indices\nend_header\n"
            + "\n".join([*CORNERS, STRIPS]),
        ),
    ],
)
def test_ordinary_spellings(name, text):
    assert_clean(field(write(text, name)), box(10))


def test_faces_that_would_be_lost_are_an_error():
    assert "beyond the 5 faces" in field(write("OFF\n8 5 0\n" + LISTS, "m.off"), code=2)[1]
    assert "spline" in field(write(obj(QUADS) + "\nsurf 0 1 0 1 1 2 3 4\n", "m.obj"), code=2)[1]
