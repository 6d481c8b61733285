"""Faces, label maps, measures and `map` from Python."""

import meshio
import numpy as np
import pytest

import isograde as ig


def test_a_listed_face_is_picked_and_drawn():
    rod = ig.cylinder(radius=2, height=5)
    [side] = [face for face in ig.Scene(geometry=rod).faces() if face["kind"] == "cylinder"]
    scene = ig.Scene(geometry=rod, shapes={"side": ig.face(rod, near=side["point"])})
    found = scene.probe([[0.5, 0, 0]], fields=["distance_side"])["distance_side"]
    assert found == pytest.approx([-1.5], abs=0.01)
    assert scene.draw_faces().png.startswith(b"\x89PNG")


def test_an_array_of_labels_is_measured_and_has_its_interface_as_a_set():
    values = np.ones((6, 8, 10), np.uint8)
    values[..., 4:] = 7
    scene = ig.Scene(
        geometry=ig.labels(values, spacing=1, fills={1: "a", 7: "b"}),
        materials={"a": {}, "b": {}},
        sets={"joint": ig.between("a", "b")},
    )
    assert scene.check(measure=True)["interface_areas"] == {"a/b": pytest.approx(48)}
    assert len(scene.mesh(voxel=1).face_sets["joint"]) == 48


def test_a_mesh_from_meshio_gets_the_materials():
    meshio.write(
        "own.vtu", meshio.Mesh(np.vstack([[0, 0, 0], np.eye(3)]), [("tetra", [[0, 1, 2, 3]])])
    )
    scene = ig.Scene(geometry=ig.box(size=4), materials={"a": {"properties": {"density": "3 + x"}}})
    [path] = scene.map("own.vtu", "mapped.vtu")
    assert meshio.read(path).cell_data["density"][0] == pytest.approx(3.25)
