"""What is doubtful in a scene is said by every command that it affects, and by no other."""

import re

import numpy as np
import pytest
from support import read_image, run, write

MATERIALS = """
parameters: {k: {value: 1, min: 0.9, max: 1.1}}
materials: {a: {properties: {conductivity: 1}}, b: {properties: {conductivity: 2}}}
grid: {resolution: 12}
"""
OF_GEOMETRY = [
    "build -o a.vti --fields distance",
    "probe --at 0,0,0 --fields distance",
    "mesh -o a.stl --size 2 --tolerance 0.3",
    "fit points.xyz -o a.yaml --method lm",
]
OF_FILL = [
    "check",
    "build -o a.vdb",
    "build -o a.png",
    "slice -o a.png --size 50",
    "slice -o a.png --layers",
    "render -o a.png --size 50x50",
    "mesh -o a.vtu",
    "homogenize",
    "optimize -o a.yaml --minimize volume --evaluations 2",
    "optimize -o a.yaml --minimize conductivity --evaluations 2",
]


def said(command, text):
    np.savetxt("points.xyz", [[4, 0, 0], [0, 2, 0], [0, 0, 2], [-4, 0, 0]])
    name, *words = command.split()
    return run(name, write(text), *words).stderr


@pytest.mark.parametrize("command", OF_GEOMETRY + OF_FILL)
def test_a_shell_of_a_field_that_is_no_distance(command):
    text = MATERIALS + "geometry: {shape: {sphere: {radius: 2 * k}, scale: [2, 1, 1]}, shell: 1}"
    assert said(command, text).count("this shell relies on a field that is not a true") == 1


@pytest.mark.parametrize("command", OF_GEOMETRY + OF_FILL)
def test_a_grading_by_such_a_field_concerns_only_the_fill(command):
    text = MATERIALS + "geometry: {sphere: {radius: 2 * k}, scale: [2, 1, 1]}\n"
    text += "fill: {gradient: {from: a, to: b, by: depth, range: [0, 1]}}"
    assert ("the grading relies on" in said(command, text)) == (command in OF_FILL)


@pytest.mark.parametrize("command", [OF_GEOMETRY[2], *OF_FILL])
def test_a_wall_that_is_graded_to_nothing(command):
    text = MATERIALS + "geometry: {box: {size: 4 * k}, shell: 1 + x}"
    assert said(command, text).count("so nothing is left there") == 1


@pytest.mark.parametrize("command", [own for own in OF_FILL if not re.search("homog|conduc", own)])
def test_an_object_that_its_bounds_cut_off(command):
    text = MATERIALS.replace("12}", "12, bounds: {min: [-3, -3, -3], max: [3, 3, 1]}}")
    assert "cut off by `bounds` at max z" in said(command, text + "geometry: {sphere: {radius: 2}}")


def test_the_best_trial_of_a_search_is_empty():
    text = MATERIALS + "geometry: {difference: [{sphere: {radius: 1}}, {sphere: {radius: k}}]}"
    assert "the object is empty" in said("optimize -o a.yaml --minimize volume-k", text)


@pytest.mark.parametrize("command", ["check", "homogenize"])
def test_a_property_that_seems_meant_for_a_solver(command):
    properties = "conductivity: 1, densty: 2, conductivity_zx: 3, density_1: 5, price: 4"
    text = f"materials: {{a: {{properties: {{{properties}}}}}}}\ngeometry: {{box: {{size: 1}}}}"
    warnings = said(command + " --resolution 4", text)
    assert re.findall(r"`(\w+)` has no effect", warnings) == ["densty", "conductivity_zx"]
    assert "did you mean `conductivity_xz`?" in warnings
    assert "did you mean `density`?" in warnings


@pytest.mark.parametrize(
    "command, flag",
    [
        ("check --set k=1.1", "--set"),
        ("homogenize --sweep k=1:1.1:2", "--sweep"),
        ("build -o a.vdb --sign positive-inside", "--sign"),
    ],
)
def test_an_idle_flag(command, flag):
    assert f"`{flag}` has no effect" in said(command, MATERIALS + "geometry: {box: {size: 1}}")


@pytest.mark.parametrize("command", ["slice", "render"])
def test_stripes_on_a_single_material(command):
    assert "`--stripes` has no" in said(
        f"{command} -o a.png --stripes", "geometry: {box: {size: 1}}"
    )


def test_a_varied_parameter_that_nothing_uses():
    text = MATERIALS + "geometry: {box: {size: 1}}"
    assert "`k` is varied, but has no" in said("optimize -o a.yaml --minimize volume", text)
    assert "no effect" not in said("optimize -o a.yaml --minimize k", text)


def test_a_plain_merge_of_what_is_always_plain():
    said("build -o a.vti --shard 0/1 --voxel 0.5", "geometry: {box: {size: 1}}")
    assert "`--plain` has no effect" in run("merge", "-o", "a.vti", "--plain").stderr


@pytest.mark.parametrize(
    "height, family, is_off", [(10, "sardf", True), (10, "minmax", False), (8, "sardf", False)]
)
def test_flush_operands_are_named_where_they_move_the_contour(height, family, is_off):
    skin, core = "{box: {size: [100, 50, 10]}, shell: 1.5}", f"{{radius: 8, height: {height}}}"
    text = f"operators: {{family: {family}}}\ngeometry: {{union: [{skin}, {{cylinder: {core}}}]}}"
    warnings = said("build -o a.vti --voxel 0.5 --fields distance", text)
    image, arrays = read_image("a.vti")
    column = arrays["distance"][:, image.GetDimensions()[1] // 2, image.GetDimensions()[0] // 2]
    below = np.flatnonzero(column > 0)[-1]
    top = image.GetOrigin()[2] + 0.5 * (below + column[below] / (column[below] - column[below + 1]))
    assert (abs(top - 5) > 0.05) == is_off == ("operands are flush" in warnings)
    if is_off:
        assert float(re.search(r"lies (\S+) mm", warnings)[1]) == pytest.approx(top - 5, rel=0.1)


@pytest.mark.parametrize(
    "radii, heights, words",
    [
        ([5, 0.5, 0.5], [0, 0.5, 10], "turns inside out"),
        ([0.5, 5, 5], [0, 0.5, 10], "past all its sections"),
        ([3, 5, 5, 3], [0, 3, 6, 9], None),
    ],
)
def test_a_smooth_loft_that_overshoots(radii, heights, words):
    pairs = zip(heights, radii, strict=True)
    sections = ", ".join(f"{{z: {z}, profile: {{circle: {{radius: {r}}}}}}}" for z, r in pairs)
    text = f"geometry: {{loft: {{smooth: true, sections: [{sections}]}}}}"
    warnings = said("probe --at 0,0,1", text)
    assert words in warnings if words else not warnings


def test_a_smooth_sweep_whose_radius_overshoots():
    sweep = "{path: [[0, 0, 0], [0, 0, 0.5], [0, 0, 10]], radius: [0.5, 5, 5], smooth: true}"
    assert "`radius` swings to" in said("probe --at 0,0,1", f"geometry: {{sweep: {sweep}}}")
