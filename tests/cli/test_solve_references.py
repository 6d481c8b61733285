"""`solve` against closed forms and published problems, with no flags for the mesh.

Each bound is one that docs/solving.md states.
"""

import numpy as np
import pytest
from cases import CLAMP, ROLLERS, STEEL, box, rectangle, scene, solved
from pytest import approx

PI = np.pi
QUARTER = {"intersection": [{"circle": {"radius": 2}}, rectangle(3, 3)]}
BORE = {"circle": {"radius": 1}}
NAFEMS = {"youngs_modulus": 210000}


def ring(properties, **keys):
    case = {"supports": ROLLERS[:2], "loads": [{"at": "bore", "pressure": 1}]}
    return scene({"difference": [QUARTER, BORE]}, case, properties, sets={"bore": BORE}, **keys)


def test_a_pressed_hollow_ball():
    hole = {"sphere": {"radius": 1}}
    shape = {"difference": [{"intersection": [{"sphere": {"radius": 2}}, box(3, 3, 3)]}, hole]}
    case = {"supports": ROLLERS, "loads": [{"at": "hole", "pressure": 100}]}
    ways = np.abs(np.random.default_rng(1).normal(size=(20, 3)))
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    found = solved(scene(shape, case, sets={"hole": hole}), at=ways)
    stresses = np.array([found["max_mises"], *(point["mises"] for point in found["at"])])
    assert np.abs(stresses / (150 * 8 / 7) - 1).max() < found["error"] <= 0.01
    assert found["reactions"]["xmin"] == approx([-25 * PI, 0, 0], abs=1e-3)
    assert found["singular"] == []


def test_a_spherical_cavity_under_tension():
    shape = {"difference": [rectangle(30, 30), BORE]}
    case = {"supports": [ROLLERS[1]], "loads": [{"at": "ymax", "pressure": -1}]}
    equator, pole = solved(scene(shape, case), "--section", "axisymmetric", at=[(1, 0), (0, 1)])[
        "at"
    ]
    assert equator["stress"][1] == approx(45 / 22, rel=0.01)
    assert [pole["stress"][0], pole["stress"][2]] == approx([-15 / 22] * 2, abs=0.02)


def test_a_graded_tube():
    path = ring({"youngs_modulus": "1000 * (x^2 + y^2)"})
    bore, rim = solved(path, "--section", "plane-strain", at=[(1, 0), (2, 0)])["at"]
    assert bore["displacement"][0] == approx(1.024783e-3, rel=1e-4)
    assert [bore["stress"][1], rim["stress"][1]] == approx([0.697564, 1.318661], rel=0.01)


def test_a_wound_tube():
    ply = {"youngs_modulus_x": 140, "youngs_modulus": 10, "shear_modulus_xy": 5}
    path = ring(ply, fill={"orient": {"fill": "a", "x": {"around": "z"}, "z": "z"}})
    [bore] = solved(path, at=[(1, 0)])["at"]
    assert bore["displacement"][0] == approx(0.0291694, rel=1e-3)
    assert bore["stress"][1] == approx(3.783713, rel=0.01)


def elliptic(quarter):
    """The outline of NAFEMS LE1 and LE10 within a quarter, and its outer edge."""
    inner, outer = (
        {"function": {"expression": f"1 - hypot(x / {a}, y / {b})"}}
        for a, b in [(2, 1), (3.25, 2.75)]
    )
    return {"difference": [{"intersection": [outer, quarter]}, inner]}, {"complement": outer}


def test_nafems_le1():
    shape, rim = elliptic(rectangle(4, 4))
    case = {"supports": ROLLERS[:2], "loads": [{"at": "rim", "pressure": -10}]}
    [point] = solved(scene(shape, case, NAFEMS, sets={"rim": rim}), at=[(2, 0)])["at"]
    assert point["stress"][1] == approx(92.658, rel=0.01)


def test_nafems_le10_with_its_outer_face_clamped():
    shape, rim = elliptic(box(4, 4, 0.6))
    case = {"supports": [*ROLLERS[:2], {"at": "rim", "hold": "xyz"}]}
    case["loads"] = [{"at": "zmax", "pressure": 1}]
    found = solved(scene(shape, case, NAFEMS, sets={"rim": rim}), at=[(2, 0, 0.6)])
    assert found["at"][0]["stress"][1] == approx(-5.24, rel=0.01)
    assert found["at"][0]["displacement"][2] == approx(-0.092e-3, rel=0.01)
    assert [own["kind"] for own in found["singular"]] == ["the edge of a support"]


def test_nafems_t4():
    cooled = [{"at": side, "convection": 750, "ambient": 0} for side in ("xmax", "ymax")]
    case = {"heat": [{"at": "ymin", "temperature": 100}, *cooled]}
    [point] = solved(scene(rectangle(0.6, 1), case, {"conductivity": 52}), at=[(0.6, 0.2)])["at"]
    assert point["temperature"] == approx(18.2538, rel=1e-3)


def test_nafems_fv32():
    shape = {"polygon": {"points": [[0, -2.5], [10, -0.5], [10, 0.5], [0, 2.5]]}}
    case = {"supports": [{"at": "xmin", "hold": "xy"}], "modes": 6}
    found = solved(scene(shape, case, {"youngs_modulus": 200e9, "density": 8000}))
    right = [44.617, 130.009, 162.689, 245.986, 379.717, 391.404]
    assert np.abs(np.divide(found["frequencies"], right) - 1).max() < found["error"] <= 1e-3


def test_a_heated_bimetal_strip():
    soft = STEEL | {"youngs_modulus": 100000, "thermal_expansion": 19e-6}
    keys = {"materials": {"a": {"properties": STEEL}, "b": {"properties": soft}}}
    keys["fill"] = {
        "base": "b",
        "layers": [{"region": {"halfspace": {"normal": "y"}}, "fill": "a"}],
    }
    path = scene(rectangle(20, 1, low=(-20, -1)), {"temperature": 120, "stress_free": 20}, **keys)
    found = solved(path, at=[(0, y) for y in (-1, -1e-6, 1e-6, 1)])
    # The force and the moment on a section are zero, which gives its stretch and its curvature.
    moduli, free = np.repeat([200000, 100000], 2), np.repeat([12e-4, 19e-4], 2)
    stretch, bend = np.linalg.solve([[3, -1 / 2], [-1 / 2, 1]], [43e-4, -2.5e-4])
    right = moduli * (stretch + bend * np.array([-1, 0, 0, 1]) - free)
    assert [point["stress"][0] for point in found["at"]] == approx(right, abs=0.05)
    assert [own["kind"] for own in found["singular"]] == ["the edge of an interface"]


def test_a_spinning_disc():
    spin = {"spin": {"axis": "z", "radians_per_second": 1000}}
    [middle] = solved(scene({"circle": {"radius": 100}}, {"loads": [spin]}), at=[(0, 0)])["at"]
    assert middle["stress"][:2] == approx([3.3 / 8 * 8e-9 * 1e6 * 1e4] * 2, rel=0.01)


def test_a_tube_that_conducts_heat_through_its_wall():
    heat = [{"at": "xmin", "temperature": 120}, {"at": "xmax", "temperature": 20}]
    ends = [{"at": side, "hold": "y"} for side in ("ymin", "ymax")]
    path = scene(rectangle(20, 2, low=(10, 0)), {"supports": ends, "heat": heat, "stress_free": 20})
    found = solved(path, "--section", "axisymmetric", at=[(10, 1)])
    hoop = 200000 * 12e-6 * 100 / (2 * 0.7 * np.log(2)) * (1 - 8 / 3 * np.log(2))
    assert found["at"][0]["stress"][2] == approx(hoop, rel=0.01)
    flow = 2 * PI * 50 * 2 * 100 / np.log(2)
    assert found["heat_flows"] == approx({"xmin": flow, "xmax": -flow}, rel=1e-5)
    assert found["mean_temperature"] == approx(20 + 100 * (0.5 / np.log(2) - 1 / 3), rel=1e-5)


def test_a_ball_that_makes_heat():
    case = {"heat": [{"source": 3}, {"at": "surface", "convection": 2, "ambient": 20}]}
    found = solved(scene({"sphere": {"radius": 10}}, case))
    assert found["max_temperature"] == approx(20 + 3 * 10 / (3 * 2) + 3 * 100 / (6 * 50), rel=1e-4)


def test_the_modes_of_a_free_ball():
    """Lamb's first torsional mode, five times over."""
    found = solved(scene({"sphere": {"radius": 10}}, {"modes": 5}))
    speed = np.sqrt(200000 / 2.6 / 8e-9)
    assert found["frequencies"] == approx([2.501133 * speed / (2 * PI * 10)] * 5, rel=1e-3)


@pytest.mark.parametrize("scale", [1e-6, 1e5])
def test_the_units_do_not_matter(scale):
    case = {"supports": CLAMP, "loads": [{"at": "xmax", "pressure": -3}], "modes": 1}
    shape = box(10 * scale, 2 * scale, 2 * scale)
    found = solved(scene(shape, case, {"poisson_ratio": 0}), "--refinements", 0)
    assert [found["max_mises"], found["max_displacement"] / scale] == approx([3, 1.5e-4], rel=1e-5)
    assert found["compliance"] == approx(12 * 1.5e-4 * scale**3, rel=1e-6)
    assert found["singular"] == []
