"""Materials with directions: their constants, their axes, and how they mix and are sampled."""

import csv
import json

import meshio
import numpy as np
import pytest
from PIL import Image
from scipy.linalg import expm, logm
from support import read_image, run, write
from tensors import PLY, gathered, rotation, stiffness, turned

HEAT = {"conductivity_x": 9, "conductivity": 1, "thermal_expansion_x": -1, "thermal_expansion": 30}
STEEL = {"youngs_modulus": 200, "poisson_ratio": 0.3, "conductivity": 50, "thermal_expansion": 12}
MATERIALS = {"ply": {"properties": PLY | HEAT}, "steel": {"properties": STEEL}}
CUBE = {"box": {"size": 20}}


def scene(geometry=CUBE, **keys):
    return write(json.dumps({"materials": MATERIALS, "geometry": geometry, **keys}))


def orient(fill="ply", **keys):
    return {"orient": {"fill": fill, **keys}}


def probe(path, fields, *points):
    np.savetxt("p.csv", points, delimiter=",", header="x,y,z", comments="")
    text = run("probe", path, "--points", "p.csv", "--fields", fields).stdout
    rows = list(csv.DictReader(text.splitlines()))
    return {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}


def axes_at(path, point):
    found = probe(path, "axes", point)
    return np.array([[found[f"axis_{own}_{part}"][0] for own in "xyz"] for part in "xyz"])


def assert_along(found, way):
    assert abs(found @ way) / np.linalg.norm(way) == pytest.approx(1, abs=1e-9)


def test_the_first_axis_is_kept_and_turn_is_about_z():
    found = axes_at(scene(fill=orient(z=[0, 1, 1], x=[1, 1, 0], turn="10 * x")), [3, 0, 0])
    z, x = np.array([0, 1, 1]) / 2**0.5, np.array([2, 1, -1]) / 6**0.5
    np.testing.assert_allclose(found, np.array([x, np.cross(z, x), z]).T @ rotation(30), atol=1e-9)


def test_a_turn_alone_adds_to_the_axes_around_it():
    around = {"around": "z", "center": [1, 0, 0]}
    fill = orient(
        orient(turn=45), z={"normal": {"sphere": {"radius": 1, "center": [1, 0, 0]}}}, x=around
    )
    assert_along(axes_at(scene(fill=fill), [4, 0, 0])[:, 0], [0, 1, 1])


SLANT = orient(x=[1, 0, 1], y="y")


@pytest.mark.parametrize(
    "modifiers, point, fibre",
    [
        ({"rotate": [0, 0, 90]}, [0, 0, 0], [0, 1, 1]),
        ({"mirror": "x"}, [0, 0, 0], [-1, 0, 1]),
        ({"scale": [3, 1, 1]}, [0, 0, 0], [3, 0, 1]),
        ({"twist": {"degrees": 90, "length": 10}}, [2, 0, 0], [1, np.pi / 10, 1]),
        ({"taper": {"range": [-10, 10], "scale": [1, 3]}}, [4, 0, 0], [2.2, 0, 1]),
        (
            {"bend": {"radius": 12}},
            [12 * np.sin(0.5), 12 - 12 * np.cos(0.5), 0],
            [np.cos(0.5), np.sin(0.5), 1],
        ),
    ],
)
def test_a_fibre_goes_as_a_line_drawn_in_its_shape(modifiers, point, fibre):
    assert_along(axes_at(scene(CUBE | {"fill": SLANT} | modifiers), point)[:, 0], fibre)


def test_axes_go_round_with_a_ring_of_parts():
    write(
        json.dumps({"materials": MATERIALS, "geometry": {"box": {"size": 2, "center": [5, 0, 0]}}}),
        "blade.yaml",
    )
    ring = {"part": {"file": "blade.yaml"}, "repeat": {"count": 8, "around": "z"}}
    assert_along(axes_at(scene(ring), [3.5, 3.5, 0])[:, 0], [1, 1, 0])


def test_a_profile_gives_its_axes_to_what_is_revolved_from_it():
    profile = {"circle": {"radius": 1, "center": [5, 0]}, "fill": orient(x=[0, 1, 1], z="x")}
    found = axes_at(scene({"revolve": {"profile": profile}}), [0, 5, 0])
    assert_along(found[:, 0], [1, 0, 1])
    assert_along(found[:, 2], [0, 1, 0])


def test_a_mirror_image_has_the_mirrored_tensor():
    random = np.random.default_rng(1).normal(size=(6, 6))
    matrix = random @ random.T + np.eye(6)
    constants = {f"c{i + 1}{j + 1}": matrix[i, j] for i in range(6) for j in range(i, 6)}
    geometry = CUBE | {"fill": "a", "mirror": "y", "rotate": [10, 20, 30]}
    found = probe(
        scene(geometry, materials={"a": {"properties": constants}}), "stiffness", [0, 0, 0]
    )
    expected = turned(matrix, rotation(10, 20, 30) @ np.diag([1, -1, 1]))
    np.testing.assert_allclose(gathered(found, "stiffness", 6)[0], expected, atol=1e-8)


@pytest.mark.parametrize(
    "rule, forth, back",
    [
        ("voigt", np.array, np.array),
        ("reuss", np.linalg.inv, np.linalg.inv),
        ("geometric", logm, expm),
    ],
)
def test_a_mixture_turns_each_tensor_first(rule, forth, back):
    fill = {
        "gradient": {"from": orient(turn=20), "to": orient(turn=-70), "by": "x", "range": [0, 4]}
    }
    path = scene(fill=fill, mixing={"youngs_modulus": rule, "conductivity": rule})
    found = probe(path, "stiffness,conductivity_tensor", [1, 0, 0])
    mandel = np.outer(*[[1, 1, 1, 2**0.5, 2**0.5, 2**0.5]] * 2)
    for stem, own, form in [
        ("stiffness", stiffness(), mandel),
        ("conductivity", np.diag([9, 1, 1]), 1),
    ]:
        first, second = (forth(turned(own, rotation(angle)) * form) for angle in (20, -70))
        expected = back(0.75 * first + 0.25 * second) / form
        np.testing.assert_allclose(gathered(found, stem, len(own))[0], expected, atol=1e-7)


def test_a_fibre_and_its_opposite_are_the_same():
    ends = [orient(x=way, z="z") for way in ([1, 0.1, 0], [-1, 0.1, 0])]
    fill = {"gradient": {"from": ends[0], "to": ends[1], "by": "x", "range": [-1, 1]}}
    assert_along(axes_at(scene(fill=fill), [0, 0, 0])[:, 0], [1, 0, 0])


def test_isotropic_materials_keep_their_own_rule_beside_a_ply():
    materials = MATERIALS | {"pore": {"properties": STEEL | {"conductivity": 0}}}
    fill = {
        "base": {"mix": {"steel": 3, "pore": 1}},
        "layers": [{"region": {"sphere": {"radius": 1}}, "fill": "ply"}],
    }
    path = scene(materials=materials, fill=fill, mixing={"conductivity": "mori_tanaka"})
    found = probe(path, "conductivity_x", [5, 0, 0], [0, 0, 0])["conductivity_x"]
    np.testing.assert_allclose(found, [50 * 2 * 0.75 / 2.25, 9])


@pytest.mark.parametrize(
    "keys, words",
    [
        (
            {"materials": {"a": {"properties": PLY | {"poisson_ratio_yz": 1.1}}}},
            "`poisson_ratio_yz` 1.1, `youngs_modulus_y` 10",
        ),
        (
            {"materials": {"a": {"properties": {"conductivity": 1, "conductivity_xy": 2}}}},
            "`conductivity_xy` 2",
        ),
        (
            {"fill": {"mix": {"ply": 1, "steel": 1}}, "mixing": {"youngs_modulus": "mori_tanaka"}},
            "cannot mix the stiffness of `ply`",
        ),
        ({"fill": orient(x="x")}, "needs two of"),
        ({"fill": orient(x="x", z="-x")}, "`x` and `z` are parallel"),
        ({"fill": orient(x={"around": "z"}, z="z")}, "undefined at (0, 0, 2): its `x` is zero"),
        (
            {"materials": {"a": {"properties": PLY | {"poisson_ratio_yz": "z"}}}},
            "not positive definite at (0, 0, 2)",
        ),
        (
            {"materials": {"a": {"properties": {"youngs_modulus_x": 1, "youngs_modulus": 1}}}},
            "lacks `shear_modulus_yz`",
        ),
    ],
)
def test_what_is_unsound_is_refused_by_name(keys, words):
    write("x,y,z\n0,0,2\n", "p.csv")
    assert (
        words
        in run("probe", scene(**keys), "--points", "p.csv", "--fields", "stiffness", code=2).stderr
    )


def test_an_attribute_keeps_a_name_that_is_now_a_field():
    assert probe(scene(attributes={"axis_x": "2 * x"}), "axis_x", [3, 0, 0])["axis_x"] == [6]


WOUND = orient(x={"around": "z"}, z="z")


def test_a_grid_has_the_axes_as_vectors():
    run(
        "build",
        scene(fill=WOUND),
        "-o",
        "a.vti",
        "--voxel",
        2,
        "--fields",
        "axes,stiffness_11,distance",
    )
    image, arrays = read_image("a.vti")
    z, y, x = np.indices(arrays["distance"].shape) * 2.0 + np.reshape(
        image.GetOrigin()[::-1], (3, 1, 1, 1)
    )
    is_solid = arrays["distance"] > 0
    expected = np.stack([-y, x, 0 * z], -1) / np.hypot(x, y)[..., None] * is_solid[..., None]
    np.testing.assert_allclose(arrays["axis_x"], expected, atol=1e-6)
    assert arrays["stiffness_11"][is_solid & (x == y)] == pytest.approx(
        turned(stiffness(), rotation(45))[0, 0]
    )


@pytest.mark.parametrize("name", ["m.vtu", "m.xdmf", "m.msh"])
def test_a_voxel_that_spans_plies_has_their_mean(name):
    layers = [
        {"region": {"halfspace": {"point": [0, 0, -5], "normal": "z"}}, "fill": orient(turn=90)}
    ]
    run("mesh", scene(fill={"base": "ply", "layers": layers}), "-o", name, "--size", 20)
    data = {key: values[0] for key, values in meshio.read(name).cell_data.items()}
    plies = [(0.75, np.eye(3)), (0.25, rotation(90))]
    mean = sum(share * turned(stiffness(), axes) for share, axes in plies)
    np.testing.assert_allclose(gathered(data, "stiffness", 6)[0], mean, atol=0.05)
    held = sum(
        share * turned(stiffness(), axes)[:3, :3] @ np.abs(axes) @ [-1, 30, 30]
        for share, axes in plies
    )
    found = np.diag(gathered(data, "thermal_expansion", 3)[0])
    np.testing.assert_allclose(found, np.linalg.solve(mean[:3, :3], held), atol=0.01)
    assert_along(data["axis_x"][0], [1, 0, 0])


@pytest.mark.parametrize("degrees, slope", [(45, 1), (-45, -1)])
def test_a_section_draws_the_fibres(degrees, slope):
    run("slice", scene(fill=orient(turn=degrees)), "-o", "s.png")
    gray = np.asarray(Image.open("s.png").convert("L"), dtype=float)
    rows, columns = (side // 2 for side in gray.shape)
    down, right = np.gradient(gray[rows - 100 : rows + 100, columns - 100 : columns + 100])
    assert slope * np.sum(down * right) > 0.3 * np.sum(down**2 + right**2)


def homogenized(path, resolution=8):
    return json.loads(run("homogenize", path, "--json", "--resolution", resolution).stdout)


def test_a_cell_of_plies_is_their_laminate():
    angles, shares = [(10, 20, 30), (0, 0, -60)], [0.7, 0.3]
    fills = [orient(x=list(rotation(*own)[:, 0]), y=list(rotation(*own)[:, 1])) for own in angles]
    layers = [{"region": {"halfspace": {"point": [0, 0, -4], "normal": "z"}}, "fill": fills[1]}]
    found = homogenized(scene(fill={"base": fills[0], "layers": layers}))

    def exchanged(matrix, across):
        """Swaps the roles of the components that the layers do not share with their fluxes."""
        is_across = np.isin(range(len(matrix)), across)[:, None]
        return np.where(is_across, np.eye(len(matrix)), matrix) @ np.linalg.inv(
            np.where(is_across, matrix, np.eye(len(matrix)))
        )

    def laminate(tensors, across):
        return exchanged(
            sum(share * exchanged(own, across) for share, own in zip(shares, tensors, strict=True)),
            across,
        )

    conductors = [turned(np.diag([9, 1, 1]), rotation(*own)) for own in angles]
    np.testing.assert_allclose(found["conductivity"], laminate(conductors, [2]), atol=2e-3)
    # Heating is a seventh strain.
    plies = []
    for own in angles:
        free = turned(np.diag([-1, 30, 30]), rotation(*own))
        elastic = np.column_stack(
            [np.eye(6), -free[[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]] * [1, 1, 1, 2, 2, 2]]
        )
        plies.append(elastic.T @ turned(stiffness(), rotation(*own)) @ elastic)
    expected = laminate(plies, [2, 3, 4])
    np.testing.assert_allclose(found["stiffness"], expected[:6, :6], atol=0.03)
    strain = -np.linalg.solve(expected[:6, :6], expected[:6, 6])
    np.testing.assert_allclose(np.diag(found["thermal_expansion"]), strain[:3], atol=0.05)


def test_a_stretched_conductor_with_a_hole_is_the_isotropic_one():
    # Stretching x by 2 makes a conductivity of 4 along it 1. The array's value is Rayleigh's.
    hole = {"circle": {"radius": (0.5 / np.pi) ** 0.5}, "scale": [2, 1]}
    materials = {"a": {"properties": {"conductivity_x": 4, "conductivity": 1}}}
    path = scene(
        {"complement": hole},
        materials=materials,
        grid={"bounds": {"min": [-1, -0.5], "max": [1, 0.5]}},
    )
    np.testing.assert_allclose(
        np.diag(homogenized(path, 128)["conductivity"])[:2], [4 * 0.324654, 0.324654], rtol=0.005
    )


def sweep(rows):
    names = [f"c{i + 1}{j + 1}" for i in range(6) for j in range(i, 6)]
    lines = [",".join(["share", "solid_fraction", "density", *names, "converged"])]
    lines += [
        ",".join(map(str, [share, share, 2 * share, *own[np.triu_indices(6)], 1]))
        for share, own in rows
    ]
    write("\n".join(lines), "t.csv")
    return scene(materials={"foam": {"homogenized": {"file": "t.csv", "by": "0.4 + x / 25"}}})


def test_a_table_is_followed_between_its_rows_and_not_beyond():
    path = sweep([(share, share**2 * stiffness()) for share in (0.8, 0.1, 0.3)])
    found = probe(path, "stiffness,density", [2.5, 0, 0])
    np.testing.assert_allclose(
        gathered(found, "stiffness", 6)[0], 0.25 * stiffness(), rtol=1e-4, atol=1e-9
    )
    assert found["density"] == pytest.approx([1])
    message = run("mesh", path, "-o", "m.vtu", "--size", 2, code=2).stderr
    assert "`by` must be from 0.1 to 0.8, the range of t.csv, but is not at (-" in message


def test_a_table_whose_cell_falls_apart_is_refused_at_its_row():
    message = run("check", sweep([(0, 0 * stiffness()), (1, stiffness())]), code=2).stderr
    assert "not positive definite" in message and "t.csv:2" in message


def test_a_table_may_begin_with_row_numbers():
    path = sweep([(share, share**2 * stiffness()) for share in (0.1, 0.3, 0.8)])
    with open("t.csv", encoding="utf-8") as file:
        lines = file.read().splitlines()
    write("\n".join(f"{n},{line}" for n, line in zip(["", 0, 1, 2], lines, strict=True)), "t.csv")
    assert probe(path, "density", [2.5, 0, 0])["density"] == pytest.approx([1])


def isotropic(modulus, **more):
    return {"properties": {"youngs_modulus": modulus, "poisson_ratio": 0.25, **more}}


def test_a_rule_for_the_stiffness_holds_where_a_ply_has_run_out():
    materials = {"a": isotropic(10), "b": isotropic(40), "ply": MATERIALS["ply"]}
    fill = {"mix": {"a": 1, "b": 1, "ply": "max(x, 0)"}}
    path = scene(materials=materials, fill=fill, mixing={"stiffness": "reuss"})
    assert probe(path, "stiffness_44", [-1, 0, 0])["stiffness_44"] == pytest.approx([16 / 2.5])


def test_fields_with_the_names_of_constants_leave_a_scene_open():
    path = scene(materials={"rubber": isotropic(3, c10=0.4, c01=0.1, c11=-0.01)})
    assert "rename them" in run("check", path).stderr
    assert probe(path, "c10", [0, 0, 0])["c10"] == pytest.approx([0.4])
    assert "not positive definite" in run("mesh", path, "-o", "m.inp", "--size", 5, code=2).stderr


def test_a_void_in_series_with_a_ply_is_refused():
    materials = {"void": isotropic(0), "ply": {"properties": PLY}}
    fill = {"mix": {"void": 1, "ply": 1}}
    path = scene(materials=materials, fill=fill, mixing={"stiffness": "reuss"})
    assert "no solver can take" in run("mesh", path, "-o", "m.inp", "--size", 5, code=2).stderr
