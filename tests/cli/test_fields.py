"""Attributes as named fields in shapes, fills and properties, against closed forms."""

import re
from pathlib import Path

import meshio
import numpy as np
import pytest
from fields import BLOCK, attribute, box, centers, probe, refusal, report, saved
from support import read_image, run, write

POINTS = np.random.default_rng(1).uniform(-6, 6, (300, 3))
RADII = np.linalg.norm(POINTS, axis=1)
BALL = {"sphere": {"radius": 5}}


def test_attributes_use_each_other_and_lose_to_parameters_and_constants():
    attributes = {"b": "a + k + e", "a": "2 * x + depth", "k": "y", "e": "z"}
    scene = {"geometry": BALL, "parameters": {"k": 7}, "attributes": attributes}
    np.testing.assert_allclose(probe(scene, "b", POINTS), 2 * POINTS[:, 0] + 12 - RADII + np.e)


def test_a_parameter_named_depth_keeps_its_meaning_in_shapes():
    scene = {"parameters": {"depth": 2, "x": 1}, "geometry": BALL | {"offset": "depth + x"}}
    assert probe(scene, "distance", [3, 0, 0]) == 5


@pytest.mark.parametrize(
    "keys, words",
    [
        ({"attributes": {"a": "b", "b": "c", "c": "a + 1"}}, "cycle: a → b → c → a"),
        ({"geometry": BALL | {"offset": "a"}, "attributes": {"a": "depth"}}, "cycle"),
        (
            {"geometry": {"sphere": {"radius": "a"}}, "attributes": {"a": "x"}},
            "cannot depend on `a`",
        ),
        ({"attributes": {"a": {"by": "x", "table": [[0, 1], [2, 1], [1, 3]]}}}, "out of order"),
        ({"attributes": {"a": {"by": "x", "table": [[0, 1], [1, 2]], "smooth": 1}}}, "`smooth`"),
        ({"attributes": {"a0": "x"} | {f"a{i + 1}": f"a{i} * a{i}" for i in range(60)}}, "terms"),
        ({"geometry": BALL | {"offset": "2 * z"}}, "needs `bounds`"),
        ({"materials": {"m": {"properties": {"density": "x"}}}}, "zero or positive, but is -"),
        ({"materials": {"m": {"properties": {"bulk_modulus": "9 + x"}}}}, "alone"),
    ],
)
def test_faults_are_named(keys, words):
    assert words in refusal({"geometry": BALL} | keys)


def test_a_table_is_linear_between_rows_and_constant_beyond():
    expected = np.interp(POINTS[:, 0], [-2, 1, 4], [3, -1, 0.5])
    rows = [[-2, 3], [1, -1], [4, 0.5]]
    np.testing.assert_allclose(attribute({"by": "x", "table": rows}, POINTS), expected)
    write("Tensile tests\nrun;E (GPa);T [K]\n1;0,5;4\n2;-1;1\n3;3;-2\n", "curve.csv")
    table = {"file": "curve.csv", "x": "T", "y": "E (GPa)"}
    np.testing.assert_allclose(attribute({"by": "x", "table": table}, POINTS), expected)


CURVE = {"by": "210 + x", "table": {"file": "c.csv", "x": "T", "y": "E"}}


@pytest.mark.parametrize(
    "head",
    [
        "T,E\n°C,MPa",
        "T,E\nK,1",
        "T,E\ndegC,N/mm^2\n,",
        "T,E\n[K],[-]",
        "Batch,7,2024\nT,E",
        "T and E\nT,E,note",
    ],
)
def test_a_curves_header_is_the_row_with_its_names(head):
    write(f"{head}\n20,210000\n400,185000\n", "c.csv")
    assert attribute(CURVE, [0, 0, 0]) == pytest.approx([197500])
    assert report({"geometry": BALL, "attributes": {"a": CURVE}})["warnings"] == []


@pytest.mark.parametrize(
    "row", ["RT,210000", "20,n/a", "20,", ",210000", "20 °C,210 GPa", "K,9", "#DIV/0!,9,note"]
)
def test_a_curves_first_row_is_judged_as_the_others_are(row):
    write(f"T,E\n{row}\n400,185000\n1200,90500\n", "c.csv")
    assert "c.csv:2" in refusal({"geometry": BALL, "attributes": {"a": CURVE}})


def test_a_curves_row_without_numbers_or_with_a_cell_missing_is_named():
    scene = {"geometry": BALL, "attributes": {"a": CURVE}}
    write("T,E\nRT,n/a\n400,185000\n1200,90500\n", "c.csv")
    assert "left out" in report(scene)["warnings"][0]
    write("T E G\n20 210000 81000\n400 71000\n", "c.csv")
    assert "fewer than 3 cells" in refusal(scene)


def test_a_graded_offset_and_shell_have_their_closed_forms():
    grown = {"geometry": BALL | {"offset": "t"}, "attributes": {"t": "1 + 0.3 * x"}}
    np.testing.assert_allclose(probe(grown, "distance", POINTS), 6 + 0.3 * POINTS[:, 0] - RADII)
    slopes = [0.3, 0, 0] - POINTS / RADII[:, None]
    np.testing.assert_allclose(probe(grown, "gradient", POINTS), slopes, atol=1e-12)
    # r = 6 + 0.3 x is an ellipsoid about its focus.
    found = report(grown)
    assert found["volume"] == pytest.approx(4 / 3 * np.pi * 6**3 / (1 - 0.09) ** 2, rel=0.005)
    assert 6 / 0.7 <= found["bounds"]["max"][0] < 12
    hollow = {"geometry": BALL | {"shell": "2 + 0.3 * x"}}
    cavity = 4 / 3 * np.pi * 3**3 / (1 - 0.09) ** 2
    assert report(hollow)["volume"] == pytest.approx(4 / 3 * np.pi * 125 - cavity, rel=0.005)


def test_a_grid_agrees_with_the_closed_form_where_a_shape_reads_others():
    pins = [{"sphere": {"center": [x, 1, 0], "radius": 1}} for x in (-6, 0, 7)]
    thickened = {"halfspace": {"normal": "z"}, "offset": "3 * exp(distance(pins))"}
    scene = {
        "operators": {"family": "minmax"},
        "shapes": {"pins": {"union": pins}},
        "geometry": {
            "intersection": [thickened, {"sphere": {"radius": 9}}],
            "translate": [1, 2, 3],
        },
    }
    run("build", saved(scene), "-o", "g.vti", "--resolution", 70)
    image, arrays = read_image("g.vti")
    p = centers(image) - [1, 2, 3]
    near = np.max([1 - np.linalg.norm(p - [x, 1, 0], axis=-1) for x in (-6, 0, 7)], axis=0)
    expected = np.minimum(3 * np.exp(near) - p[..., 2], 9 - np.linalg.norm(p, axis=-1))
    np.testing.assert_allclose(arrays["distance"], expected, atol=5e-5)


def test_a_function_of_a_distance_is_normalized_as_one_of_position():
    def scene(expression):
        function = {"function": {"expression": expression}}
        return {"shapes": {"ball": BALL}, "geometry": {"intersection": [function, BLOCK]}}

    both = [scene("3 * distance(ball) + x"), scene("3 * (5 - hypot(x, y, z)) + x")]
    found, expected = (probe(own, "distance,gradient,hessian", POINTS[RADII > 2]) for own in both)
    np.testing.assert_allclose(found, expected, atol=1e-4)


BAR = {"geometry": box([0, 0, 0], [40, 4, 2]), "attributes": {"rho": "0.1 + 0.04 * x"}}
BONE = {"youngs_modulus": "6850 * rho^1.49", "poisson_ratio": 0.3, "density": "rho"}


def test_a_varying_property_reaches_grids_masses_and_solvers():
    scene = BAR | {"materials": {"bone": {"properties": BONE}}}
    assert report(scene)["mass"] == pytest.approx(320 * 0.9, rel=0.005)
    run("build", "scene.yaml", "-o", "g.vti", "--voxel", 0.5, "--fields", "distance,youngs_modulus")
    image, arrays = read_image("g.vti")
    expected = 6850 * np.abs(0.1 + 0.04 * centers(image)[..., 0]) ** 1.49 * (arrays["distance"] > 0)
    np.testing.assert_allclose(arrays["youngs_modulus"], expected, rtol=1e-5)

    done = run("mesh", "scene.yaml", "-o", "m.inp", "-o", "m.vtu", "--voxel", 1, "--levels", 9)
    mesh = meshio.read("m.vtu")
    left = mesh.points[mesh.cells[0].data, 0].min(axis=1)
    means = np.diff([6850 * (0.1 + 0.04 * x) ** 2.49 / 0.0996 for x in (left, left + 1)], axis=0)[0]
    np.testing.assert_allclose(mesh.cell_data["youngs_modulus"][0].ravel(), means, rtol=1e-4)
    binned = np.zeros_like(means)
    cards = r"ELSET=MIX\d+\n([\d,\s]+)\*MATERIAL.*?\*ELASTIC\n([^,]+)"
    for members, modulus in re.findall(cards, Path("m.inp").read_text(), re.S):
        binned[np.array(re.findall(r"\d+", members), int) - 1] = float(modulus)
    error = 100 * np.max(np.abs(binned - means) / np.maximum(binned, means))
    reported = float(re.search(r"youngs_modulus (\S+)%", done.stdout + done.stderr)[1])
    assert reported == pytest.approx(error, abs=1) and 5 < error < 30


@pytest.mark.parametrize("rule", ["voigt", "reuss", "mori_tanaka", "hashin_shtrikman_upper"])
def test_varying_properties_mix_as_constants_of_the_same_value(rule):
    names = ["youngs_modulus", "poisson_ratio", "thermal_expansion", "density", "specific_heat"]

    def mixed(*values):
        first, second = (dict(zip(names, own, strict=True)) for own in (values, [9, 0.1, 4, 2, 5]))
        scene = {
            "geometry": BLOCK,
            "materials": {
                "a": {"properties": first},
                "b": {"properties": second | {"shear_modulus": 9 / 2.2}},
            },
            "fill": {"mix": {"a": 2, "b": 1}},
            "mixing": dict.fromkeys([*names[:3], "shear_modulus"], rule),
        }
        return probe(scene, ",".join([*names, "shear_modulus"]), [2, 0, 0])

    varying = mixed("50 * x", "0.2 * x", "x", "4 * x", "x / 2")
    np.testing.assert_allclose(varying, mixed(100, 0.4, 2, 8, 1), rtol=1e-12)


def test_probed_points_are_converted_to_the_scenes_unit():
    write("x [m],y [m],z [m]\n0.003,0,0\n", "p.csv")
    done = run("probe", saved({"units": "mm", "geometry": BALL}), "--points", "p.csv")
    assert [float(cell) for cell in done.stdout.splitlines()[1].split(",")[:4]] == [3, 0, 0, 2]


@pytest.mark.parametrize("element, corners", [("tet", 4), ("tri", 3)])
def test_a_simplex_has_the_mean_of_a_quadratic_property(element, corners):
    shape = BALL if element == "tet" else {"circle": {"radius": 5}}
    scene = {"geometry": shape, "materials": {"m": {"properties": {"density": "1 + x^2"}}}}
    run("mesh", saved(scene), "-o", "m.vtu", "--element", element, "--size", 3)
    mesh = meshio.read("m.vtu")
    x = mesh.points[mesh.cells[0].data, 0]
    means = 1 + (x.sum(axis=1) ** 2 + (x**2).sum(axis=1)) / (corners * (corners + 1))
    np.testing.assert_allclose(mesh.cell_data["density"][0].ravel(), means, rtol=1e-5)


def test_a_formula_that_underflows_single_precision_keeps_its_value_among_many_points():
    faint = {"function": {"expression": "exp(-x * x) ^ 0.01 * 10 - 1", "normalize": False}}
    within = {"intersection": [{"box": {"size": 40}}, faint]}
    ball = {"sphere": {"center": [15, 0, 0], "radius": 2.9}}
    scene = {"operators": {"family": "minmax"}, "geometry": {"union": [ball, within]}}
    x = np.linspace(11.5, 12.5, 400)
    found = probe(scene, "distance", np.column_stack([x, 0 * x, 0 * x]))
    assert np.allclose(np.ravel(found), 10 * np.exp(-0.01 * x * x) - 1)
