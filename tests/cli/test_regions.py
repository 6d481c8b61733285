"""Interfaces as sets, and the tags of the materials' regions."""

import re

import meshio
import numpy as np
import pytest
from fields import refusal, saved
from support import run

PIPES = {
    "materials": {"wall": {}, "hot": {}, "cold": {}},
    "geometry": {"box": {"size": 10}},
    "fill": {
        "base": "wall",
        "layers": [
            {"region": {"cylinder": {"radius": 2}, "translate": [2.5, 0, 0]}, "fill": "hot"},
            {"region": {"cylinder": {"radius": 1}, "translate": [-2.5, 0, 0]}, "fill": "cold"},
        ],
    },
}


def area_vectors(points, triangles):
    a, b, c = points[triangles].transpose(1, 0, 2)
    return np.cross(b - a, c - a) / 2, (a + b + c) / 3


@pytest.mark.parametrize(("pair", "sign"), [(["wall", "hot"], -1), (["hot", "wall"], 1)])
def test_an_interface_faces_out_of_its_first_material(pair, sign):
    run(
        "mesh",
        saved(PIPES | {"sets": {"wet": {"between": pair}}}),
        "-o",
        "m.msh",
        "--element",
        "tet",
    )
    mesh = meshio.read("m.msh")
    blocks = zip(mesh.cells, mesh.cell_sets["wet"], strict=True)
    vectors, middles = area_vectors(
        mesh.points, np.vstack([b.data[at] for b, at in blocks if b.dim == 2])
    )
    assert np.linalg.norm(vectors, axis=1).sum() == pytest.approx(40 * np.pi, rel=0.01)
    assert (sign * (vectors * (middles - [2.5, 0, 0])).sum(axis=1) > 0).all()


def test_each_boundary_of_a_region_is_tagged_once():
    scene = PIPES | {"geometry": {"cylinder": {"radius": 5, "height": 10}}}
    done = run("mesh", saved(scene), "-o", "m.msh", "-o", "m.xdmf", "--element", "tet")
    names = {
        name: tag for name, (tag, axes) in meshio.read("m.msh").field_data.items() if axes == 2
    }
    assert [names[own] for own in ("wall/outside", "wall/hot", "wall/cold")] == [7, 10, 11]
    assert "10 wall/hot, 11 wall/cold" in done.stdout
    facets = meshio.read("m.facets.xdmf")
    triangles, tags = facets.cells[0].data, facets.cell_data["facets"][0].ravel()
    assert len(np.unique(np.sort(triangles), axis=0)) == len(triangles)
    areas = np.bincount(tags, np.linalg.norm(area_vectors(facets.points, triangles)[0], axis=1))
    # The ends keep the tags of ZMIN and ZMAX.
    assert areas[[5, 6, 7, 10, 11]] / np.pi == pytest.approx([25, 25, 100, 40, 20], rel=0.012)


def test_an_interface_of_steps_or_of_nothing_gets_a_warning():
    sets = {"wet": {"between": ["wall", "hot"]}, "none": {"between": ["hot", "cold"]}}
    said = run("mesh", saved(PIPES | {"sets": sets}), "-o", "m.vtu", "--voxel", 0.5).stderr
    assert re.search("`wet` are steps", said) and "`none` is empty" in said


def test_between_takes_two_known_materials_and_is_no_shape():
    assert "two different" in refusal(PIPES | {"sets": {"a": {"between": ["hot", "hot"]}}})
    assert "unknown material `hat`" in refusal(
        PIPES | {"sets": {"a": {"between": ["wall", "hat"]}}}
    )
    assert "no shape" in refusal(PIPES | {"geometry": {"between": ["wall", "hot"]}})
