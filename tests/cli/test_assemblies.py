"""Shapes with fills of their own, parts and includes."""

import json
from pathlib import Path

import meshio
import numpy as np
import pytest
from fields import box, centers, probe, refusal, report, saved
from support import read_image, run

MATERIALS = {"a": {}, "b": {}, "c": {}}
A, B, C = np.eye(3)
ALONG_X = {"gradient": {"from": "a", "to": "b", "by": "x", "range": [0, 4]}}
BAR = box([0, -0.5, -0.5], [4, 0.5, 0.5]) | {"fill": ALONG_X}


def fractions(geometry, points, **keys):
    return probe({"materials": MATERIALS, "geometry": geometry, **keys}, "fractions", points)


def ball(x, radius, fill=None):
    return {"sphere": {"center": [x, 0, 0], "radius": radius}} | ({"fill": fill} if fill else {})


def save(name, scene):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(json.dumps(scene, indent=1))


@pytest.mark.parametrize(
    "modifiers, point",
    [
        ({"translate": [10, 20, 0]}, [11, 20, 0]),
        ({"rotate": [0, 0, 90], "scale": 3}, [0, 3, 0]),
        ({"mirror": "x"}, [-1, 0, 0]),
        ({"bend": {"radius": 5}}, [5 * np.sin(0.2), 5 - 5 * np.cos(0.2), 0]),
        ({"repeat": {"count": [3, 2, 1], "step": [5, 2, 0]}}, [11, 2, 0]),
        ({"repeat": {"count": [2, 1, 1], "step": [2, 0, 0]}}, [3, 0, 0]),
        ({"translate": [1, 0, 0], "repeat": {"count": 4, "around": "z"}}, [0, -2, 0]),
        ({"offset": 0.3}, [1, 0.7, 0]),
    ],
    ids=str,
)
def test_a_fill_moves_with_its_shape(modifiers, point):
    np.testing.assert_allclose(fractions(BAR | modifiers, point), [[0.75, 0.25, 0]], atol=1e-9)


def test_depth_is_the_shapes_own_before_its_modifiers():
    by_depth = {"gradient": {"from": "a", "to": "b", "by": "depth", "range": [0, 1]}}
    geometry = {"union": [box([-9] * 3, [9] * 3), ball(0, 1, by_depth) | {"scale": 2}]}
    found = fractions(geometry, [[1.5, 0, 0], [5, 0, 0]], fill="c")
    np.testing.assert_allclose(found, [[0.75, 0.25, 0], C])


def test_the_last_shape_wins_and_a_cut_shows_what_lies_beneath():
    ring = {"difference": [ball(0, 3, "b"), ball(0, 1, "c")]}
    geometry = {"union": [ball(0, 2, "a"), ring, ball(4, 2)]}
    found = fractions(geometry, [[x, 0, 0] for x in (0.5, 1.5, 2.5, 5)], fill="c")
    np.testing.assert_array_equal(found, [A, B, B, C])


def test_a_cut_assembly_claims_nothing_in_its_hole():
    pair = {"difference": [{"union": [ball(-1, 2, "b"), ball(1, 2, "c")]}, ball(0, 0.5)]}
    found = fractions({"union": [ball(0, 5, "a"), pair]}, [[x, 0, 0] for x in (-2, 0, 2, 4)])
    np.testing.assert_array_equal(found, [B, A, C, A])


def test_an_intersection_has_the_fill_of_its_last_operand_that_has_one():
    geometry = {"intersection": [ball(0, 2, "c"), ball(0, 3, "b"), ball(0, 4)]}
    np.testing.assert_array_equal(fractions(geometry, [0, 0, 0]), [B])


def test_a_fill_on_a_name_replaces_that_shapes_own_but_not_those_within():
    shapes = {"pin": {"union": [ball(0, 2), ball(0, 1, "c")], "fill": "a"}}
    geometry = {"union": ["pin", {"shape": "pin", "fill": "b", "translate": [9, 0, 0]}]}
    found = fractions(geometry, [[x, 0, 0] for x in (0, 1.5, 9, 10.5)], shapes=shapes)
    np.testing.assert_array_equal(found, [C, A, C, B])


def test_a_profile_carries_its_fill_along():
    core = {"circle": {"radius": 1}, "fill": "b"}
    rod = {"extrude": {"profile": {"union": [{"circle": {"radius": 2}}, core]}, "height": 2}}
    geometry = {"union": [ball(0, 5, "c"), rod]}
    found = fractions(geometry, [[0, 0, 0.9], [0, 0, 2]])
    np.testing.assert_array_equal(found, [B, C])


def test_a_grid_of_many_coated_copies_has_each_ones_grading():
    by_depth = {"gradient": {"from": "a", "to": "b", "by": "depth + x / 10", "range": [0, 1]}}
    copies = ball(0, 0.9, by_depth) | {"repeat": {"count": [6, 5, 4], "step": 2}}
    scene = {"materials": MATERIALS, "geometry": copies}
    run("build", saved(scene), "-o", "a.vti", "--voxel", 0.13)
    image, arrays = read_image("a.vti")
    own = centers(image) - 2 * np.round(centers(image) / 2).clip(0, [5, 4, 3])
    depth = 0.9 - np.linalg.norm(own, axis=-1)
    expected = (depth + own[..., 0] / 10).clip(0, 1)
    np.testing.assert_allclose(
        arrays["fraction_b"][depth > 1e-4], expected[depth > 1e-4], atol=1e-5
    )


def test_a_mesh_conforms_to_the_fills_of_copies():
    core = {"base": "a", "layers": [{"region": box([-0.4] * 3, [0.4] * 3), "fill": "b"}]}
    blocks = box([-1] * 3, [1] * 3) | {"fill": core, "repeat": {"count": [2, 1, 1], "step": 3}}
    geometry = {"union": [box([-2, -2, -2], [5, 2, 0.1]), blocks]}
    scene = {"materials": MATERIALS, "geometry": geometry, "fill": "c"}
    run("mesh", saved(scene), "-o", "a.vtu", "--element", "tet", "--size", 1)
    mesh = meshio.read("a.vtu")
    corners = mesh.points[mesh.cells[0].data]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
    found = [volumes @ mesh.cell_data[f"fraction_{name}"][0] for name in "abc"]
    np.testing.assert_allclose(found, [16 - 1.024, 1.024, 58.8 - 8.8], rtol=1e-6)


PIN = {
    "parameters": {"length": 4},
    "materials": {"a": {"properties": {"density": 2}}, "hard": {"properties": {"density": 5}}},
    "geometry": box([0, -1, -1], ["length", 1, 1]),
    "fill": {"gradient": {"from": "a", "to": "hard", "by": "x", "range": [0, "length"]}},
}


def test_parts_have_their_own_parameters_and_share_materials_by_name():
    save("parts/pin.yaml", PIN)
    short = {"part": {"file": "parts/pin.yaml"}}
    long = {"part": {"file": "parts/pin.yaml", "set": {"length": "2 * length"}}}
    geometry = {"union": [short, long | {"translate": [0, 5, 0]}]}
    scene = {"parameters": {"length": 5}, "materials": {"a": {}}, "geometry": geometry}
    np.testing.assert_allclose(probe(scene, "density", [[1, 0, 0], [1, 5, 0]]), [2.75, 2.3])
    assert report(scene)["mass"] == pytest.approx(3.5 * 4 * 14, rel=1e-3)
    assert run("probe", saved({"geometry": short}), "--at", "0,0,0").stdout.count("fraction_") == 2


def test_a_part_has_the_field_that_it_has_alone():
    cross = {"geometry": {"union": [box([-3, -1, -1], [3, 1, 1]), box([-1, -3, -1], [1, 3, 1])]}}
    save("cross.yaml", cross)
    points = np.random.default_rng(1).uniform(-2, 2, (50, 3))
    geometry = {"union": [{"part": {"file": "cross.yaml"}}, ball(900, 100)]}
    whole = {"geometry": geometry, "operators": {"family": "minmax"}}
    np.testing.assert_array_equal(*(probe(own, "distance", points) for own in (cross, whole)))


CONDUCTORS = {"resin": 3, "glass": 70, "soft": 1, "hard": 9}


def blend(x, names, rule=None):
    """A scene of a ball in which the materials are mixed evenly."""
    materials = {name: {"properties": {"conductivity": CONDUCTORS[name]}} for name in names}
    keys = {
        "materials": materials,
        "geometry": ball(x, 1),
        "fill": {"mix": dict.fromkeys(names, 1)},
    }
    return keys | ({"mixing": {"conductivity": rule}} if rule else {})


def placed(*scenes):
    for index, scene in enumerate(scenes):
        save(f"{index}.yaml", scene)
    return {"union": [{"part": {"file": f"{index}.yaml"}} for index in range(len(scenes))]}


def test_a_parts_matrix_is_its_own_first_material():
    geometry = placed(blend(5, ["glass"]), blend(0, ["resin", "glass"], "mori_tanaka"))
    maxwell = 3 * (70 + 6 + 67) / (70 + 6 - 67 / 2)
    assert probe({"geometry": geometry}, "conductivity", [0, 0, 0]) == pytest.approx(maxwell)


@pytest.mark.parametrize("other, expected", [(None, 5), ("geometric", 3)])
def test_a_parts_rule_holds_for_no_other_part_and_not_for_the_scene(other, expected):
    geometry = placed(blend(0, ["resin", "glass"], "reuss"), blend(5, ["soft", "hard"], other))
    geometry["union"].append(ball(10, 1, {"mix": {"glass": 1, "hard": 1}}))
    found = probe({"geometry": geometry}, "conductivity", [[0, 0, 0], [5, 0, 0], [10, 0, 0]])
    assert found == pytest.approx([2 / (1 / 3 + 1 / 70), expected, 39.5])


def test_a_parts_blend_is_one_phase_where_it_meets_another_material():
    cube = blend(0, ["resin", "glass"], "reuss") | {"geometry": box([0, 0, 0], [0.9, 1, 1])}
    rest = blend(0, ["soft"]) | {"geometry": box([0.9, 0, 0], [1, 1, 1])}
    run("mesh", saved({"geometry": placed(cube, rest)}), "-o", "a.vtu", "--resolution", 1)
    found = meshio.read("a.vtu").cell_data["conductivity"][0]
    assert found == pytest.approx(0.9 * 2 / (1 / 3 + 1 / 70) + 0.1, rel=1e-3)


def test_nearly_pure_mixtures_of_two_parts_do_not_share_a_material_of_a_deck():
    parts = [blend(0, ["glass", "resin"], "reuss"), blend(0, ["glass", "soft"], "reuss")]
    for at, (part, trace) in enumerate(zip(parts, ["resin", "soft"], strict=True)):
        part |= {
            "geometry": box([at, 0, 0], [at + 1, 1, 1]),
            "fill": {"mix": {"glass": 0.996, trace: 0.004}},
        }
    run("mesh", saved({"geometry": placed(*parts)}), "-o", "a.inp", "--voxel", 1)
    cards = Path("a.inp").read_text().split("*CONDUCTIVITY")[1:]
    expected = [1 / (0.996 / 70 + 0.004 / trace) for trace in (1, 3)]
    assert sorted(float(card.split()[0]) for card in cards) == pytest.approx(expected, rel=1e-5)


def test_a_part_without_a_rule_takes_the_scenes():
    scene = {"geometry": placed(blend(0, ["soft", "hard"])), "mixing": {"conductivity": "reuss"}}
    assert probe(scene, "conductivity", [0, 0, 0]) == pytest.approx(1.8)


def test_parts_that_mix_the_same_materials_differently_are_reported():
    first = blend(0, ["resin", "glass"], "mori_tanaka")
    for other, words in [(None, "by another rule"), ("mori_tanaka", "with another matrix")]:
        scene = {"geometry": placed(first, blend(5, ["glass", "resin"], other))}
        assert words in run("check", saved(scene)).stderr
    scene = {"geometry": placed(first, blend(5, ["glass", "resin"], "reuss"))}
    assert "by another rule" in refusal(scene)


def test_a_varying_property_moves_with_its_part():
    save(
        "bone.yaml",
        {"materials": {"a": {"properties": {"density": "5 + x"}}}, "geometry": ball(0, 2)},
    )
    moved = {"part": {"file": "bone.yaml"}, "translate": [100, 0, 0]}
    np.testing.assert_allclose(probe({"geometry": moved}, "density", [101, 0, 0]), [6])
    assert "placed twice" in refusal(
        {"geometry": {"union": [moved, {"part": {"file": "bone.yaml"}}]}}
    )


@pytest.mark.parametrize(
    "keys, part, words",
    [
        ({"materials": {"a": {"properties": {"density": 3}}}}, {}, "is 3 here, but 2 in pin.yaml"),
        ({"units": "m"}, {}, "the `units` of pin.yaml are mm"),
        ({}, {"set": {"lenght": 1}}, "length"),
        ({}, {"set": {"length": -1}}, "--> pin.yaml:"),
        ({}, {"file": "scene.yaml"}, "cycle: scene.yaml → scene.yaml"),
        ({}, {"file": "none.yaml"}, "none.yaml"),
    ],
)
def test_a_fault_in_a_part_is_named(keys, part, words):
    save("pin.yaml", PIN)
    assert words in refusal({"geometry": {"part": {"file": "pin.yaml", **part}}, **keys})


def test_parts_that_multiply_or_nest_without_end_are_refused():
    save("0.yaml", {"parameters": {"n": 0}, "geometry": ball(0, 1)})
    for level in range(1, 40):
        inner = [{"part": {"file": f"{level - 1}.yaml", "set": {"n": f"2*n+{i}"}}} for i in (0, 1)]
        save(f"{level}.yaml", {"parameters": {"n": 0}, "geometry": {"union": inner}})
    assert "at most 10000 different parts" in run("check", "25.yaml", code=2).stderr
    assert "nested more than 32 deep" in run("check", "39.yaml", code=2).stderr


def test_includes_bring_names_and_find_their_own_files():
    save("lib/base.yaml", {"parameters": {"r": 1, "far": 7}, "materials": {"b": {}}})
    shapes = {"dot": ball("far", "r"), "rows": {"spheres": {"file": "rows.csv"}}}
    save(
        "lib/shapes.yaml", {"include": ["base.yaml"], "shapes": shapes, "attributes": {"t": "2*x"}}
    )
    Path("lib/rows.csv").write_text("x,y,z,r\n-20,0,0,3\n")
    scene = {
        "include": ["lib/shapes.yaml", "lib/base.yaml"],
        "parameters": {"r": 2},
        "materials": {"a": {}},
        "geometry": {"union": ["dot", "rows"]},
    }
    found = probe(scene, "distance,fractions,t", [[7, 0, 0], [-20, 0, 0]])
    np.testing.assert_allclose(found, [[2, 1, 0, 14], [3, 1, 0, -40]])
    assert "replaces" not in run("check", "scene.yaml").stderr


def test_a_fault_in_an_included_file_points_into_it():
    Path("first.yaml").write_text("parameters:\r\n  r: 1\r\n")
    Path("second.yaml").write_text("parameters: {r: 2}\nshapes:\n  dot: {sphere: {radius: -r}}")
    scene = {"include": ["first.yaml", "second.yaml"], "geometry": ball(0, 1)}
    assert "second.yaml:3:26" in refusal(scene)
    Path("second.yaml").write_text("parameters: {r: 2}\nshapse: {}")
    assert "second.yaml:2:1" in refusal(scene)
    Path("second.yaml").write_text("include: scene.yaml")
    assert "cycle: scene.yaml → second.yaml → scene.yaml" in refusal(scene)
    Path("second.yaml").write_text("parameters: {r: 2}")
    assert "this `r` replaces the one in first.yaml" in run("check", "scene.yaml").stderr


@pytest.mark.parametrize(
    "scene", [{"geometry": {"part": {"file": "a.yaml"}}}, {"include": "a.yaml", "geometry": "dot"}]
)
def test_shards_of_scenes_whose_files_differ_do_not_merge(scene):
    grid = {"grid": {"resolution": 8, "bounds": {"min": [-2] * 3, "max": [2] * 3}}}
    for index in (0, 1):
        save("a.yaml", {"shapes": {"dot": ball(0, 1 + index)}, "geometry": "dot"})
        run("build", saved(scene | grid), "-o", "g.h5", "--shard", f"{index}/2")
    parts = sorted(Path().glob("g.part*.h5"))
    assert "different" in run("merge", *parts, "-o", "whole.vti", code=2).stderr


def test_many_overlapping_shapes_each_keep_their_own_fill_on_a_grid():
    middles = np.random.default_rng(3).uniform(2, 18, (60, 3))
    fill = {"gradient": {"from": "a", "to": "b", "by": "depth", "range": [0, 2]}}
    balls = [{"sphere": {"center": at.tolist(), "radius": 2}, "fill": fill} for at in middles]
    grid = {"voxel": 0.25, "bounds": {"min": [0] * 3, "max": [20] * 3}}
    scene = {"materials": {"a": {}, "b": {}}, "geometry": {"union": balls}, "grid": grid}
    run("build", saved(scene), "-o", "g.vti")
    points = (np.indices([80] * 3).transpose(1, 2, 3, 0)[..., ::-1] + 0.5) * 0.25
    expected, is_clear = np.zeros([80] * 3), np.ones([80] * 3, bool)
    for middle in middles:
        depth = 2 - np.linalg.norm(points - middle, axis=-1)
        expected = np.where(depth > 0, depth / 2, expected)
        is_clear &= abs(depth) > 1e-3
    found = read_image("g.vti")[1]["fraction_b"]
    assert abs(found - expected)[is_clear].max() < 1e-4
