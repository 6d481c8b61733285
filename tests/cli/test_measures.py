"""`check --measure` against closed forms."""

import json

import numpy as np
import pytest
from fields import box, saved
from support import run

TURNED = {"rotate": [10, 20, 30]}


def measured(geometry, **keys):
    done = run("check", saved({"geometry": geometry, **keys}), "--json", "--measure")
    return json.loads(done.stdout)


def ball(radius, center=(0, 0, 0)):
    return {"sphere": {"radius": radius, "center": center}}


@pytest.mark.parametrize("radius", [0.3, 3.5, 4.9])
def test_a_hollow_cube(radius):
    found = measured({"difference": [{"box": {"size": 10}}, ball(radius)]})
    assert found["surface_area"] == pytest.approx(600 + 4 * np.pi * radius**2, rel=0.002)
    assert found["least_wall"] == pytest.approx(5 - radius, rel=0.02)
    assert np.abs(found["least_wall_at"]).max() == pytest.approx((5 + radius) / 2, rel=0.02)
    assert found["largest_pore"] == pytest.approx(2 * radius, rel=0.02)
    assert (found["pieces"], found["sealed_voids"]) == (1, 1)
    assert np.linalg.norm(found["sealed_voids_at"][0]) == pytest.approx(radius)


def test_a_lattice_has_its_struts_and_the_ball_between_them():
    lattice = {"lattice": {"type": "cubic", "cell": 4, "radius": 0.3}}
    found = measured({"intersection": [box([-2, -2, -2], [10, 10, 10]), lattice]})
    assert found["least_wall"] == pytest.approx(0.6, rel=0.02)
    assert found["largest_pore"] == pytest.approx(4 * np.sqrt(2) - 0.6, rel=0.02)


def test_a_thin_ring_has_its_area():
    found = measured({"torus": {"major_radius": 10, "minor_radius": 0.2}} | TURNED)
    assert found["surface_area"] == pytest.approx(4 * np.pi**2 * 2, rel=0.005)
    assert found["least_wall"] == pytest.approx(0.4, rel=0.02)


@pytest.mark.parametrize(("tip", "wall"), [([[30, 0]], 2), ([[30, 0], [30, 0.7]], 0.7)])
def test_the_rim_of_a_wedge_is_no_wall_but_a_blunt_end_is(tip, wall):
    profile = {"polygon": {"points": [[0, 0], *tip, [20, 2], [0, 2]]}}
    found = measured({"extrude": {"profile": profile, "height": 15}} | TURNED)
    assert found["least_wall"] == pytest.approx(wall, rel=0.02)


def test_a_cone_has_no_wall_and_a_box_no_pore():
    assert (
        measured({"cone": {"from": [0, 0, 0], "to": [0, 0, 4], "radius": 3}})["least_wall"] is None
    )
    found = measured({"box": {"size": [3, 4, 5]}})
    assert (found["largest_pore"], found["least_wall"]) == (0, pytest.approx(3))


def test_pieces_are_counted_for_the_object_and_for_each_material():
    rattle = {"union": [{"difference": [ball(5), ball(4)]}, ball(2), ball(1, [9, 0, 0])]}
    fill = {"base": "a", "layers": [{"region": box([-9, -9, -0.5], [7, 9, 0.5]), "fill": "b"}]}
    found = measured(rattle, materials={"a": {}, "b": {}}, fill=fill)
    assert (found["pieces"], found["sealed_voids"]) == (3, 1)
    assert found["material_pieces"] == {"a": 5, "b": 2}
    assert found["interface_areas"] == {"a/b": pytest.approx(2 * np.pi * (9 + 3.75), rel=0.005)}


def test_a_gradient_has_its_interface_where_the_shares_are_equal():
    fill = {"gradient": {"from": "a", "to": "b", "by": "depth", "range": [0, 4]}}
    found = measured(ball(5), materials={"a": {}, "b": {}}, fill=fill)
    assert found["interface_areas"]["a/b"] == pytest.approx(36 * np.pi, rel=0.005)


def test_a_flat_scene_has_lengths():
    hole = {"circle": {"radius": 3, "center": [1, 1]}}
    found = measured({"difference": [{"rectangle": {"size": [20, 12]}}, hole]})
    assert found["surface_area"] == pytest.approx(64 + 6 * np.pi, rel=0.001)
    assert [found["least_wall"], found["largest_pore"]] == pytest.approx([2, 6], rel=0.02)
    assert (found["pieces"], found["sealed_voids"]) == (1, 1)


def test_optimize_knows_the_measures():
    hollow = {"difference": [{"box": {"size": 10}}, ball("r")]}
    scene = saved({"parameters": {"r": {"value": 2, "min": 1, "max": 4.8}}, "geometry": hollow})
    run(
        "optimize",
        scene,
        "--maximize",
        "surface_area",
        "--subject-to",
        "least_wall >= 1",
        "-o",
        "best.yaml",
    )
    found = json.loads(run("check", "best.yaml", "--json").stdout)
    assert found["volume"] == pytest.approx(1000 - 4 / 3 * np.pi * 4**3, rel=0.01)
