"""What `solve` says, writes and refuses."""

import json
import resource
import signal
import subprocess

import meshio
import numpy as np
import pytest
from cases import CLAMP, ROLLERS, STEEL, box, rectangle, scene, solved
from PIL import Image
from pytest import approx
from support import files, run

BAR = box(10, 2, 2)
PULL = [{"at": "xmax", "pressure": -50}]
TWO = {"union": [BAR, box(14, 2, 2, low=(12, 0, 0))]}
HINGED = {"union": [BAR, box(14, 4, 2, low=(10, 2, 0))]}
AWAY = {"sets": {"away": {"sphere": {"center": [50, 0, 0], "radius": 1}}}}
CORE = {"sets": {"core": box(7, 1.8, 1.8, low=(3, 0.2, 0.2))}}
HOT = {"at": "xmin", "temperature": 9}


@pytest.mark.parametrize("command", ["solve", "mesh -o job.inp --element tet --order 2 --case c"])
@pytest.mark.parametrize(
    "shape, case, keys, words",
    [
        (TWO, {"supports": CLAMP, "loads": PULL}, {}, "nothing holds the piece at (1"),
        (BAR, {"loads": PULL}, {}, "loads that move it along x, by a force of 200"),
        (BAR, {"supports": ROLLERS[:1], "loads": [{"acceleration": [0, 0, -1e4]}]}, {}, "along z"),
        (BAR, {"loads": [{"at": "xmax", "traction": [0, "1 - z", "y - 1"]}]}, {}, "that turn it"),
        (BAR, {"supports": [{"at": "away", "hold": "x"}], "loads": PULL}, AWAY, "`away` is empty"),
        (
            BAR,
            {"supports": [*CLAMP, {"at": "ymin", "move": {"y": 1}}]},
            {},
            "`xmin` and `ymin` con",
        ),
        (BAR, {"heat": [{"source": 1}]}, {}, "nothing sets the temperature"),
        (BAR, {"heat": [HOT, {"at": "surface", "temperature": 5}]}, {}, "held at both 9 and 5"),
        (
            BAR,
            {"heat": [{"at": "core", "temperature": own} for own in (0, 9)]},
            CORE,
            "both 0 and 9",
        ),
        (
            BAR,
            {"loads": [{"at": "surface", "pressure": 100}, {"at": "xmax", "force": [1, 0, 0]}]},
            {},
            "along x",
        ),
        ({"sphere": {"radius": 3}}, {"supports": CLAMP, "modes": 1}, {}, "no flat face at `xmin`"),
        (BAR, {"supports": CLAMP}, {}, "nothing to solve"),
        (BAR, {"modes": 1}, {"materials": {"a": {}}}, "has no property `youngs_modulus`"),
        (BAR, {"loads": [{"at": "xmx", "pressure": 1}]}, {}, "did you mean `xmax`"),
        (
            BAR,
            {"supports": CLAMP, "loads": [{"at": "ymax", "pressure": "sqrt(x - 5)"}]},
            {},
            " at (",
        ),
    ],
)
def test_a_case_that_has_no_answer_gives_no_numbers(command, shape, case, keys, words):
    name, *flags = command.split()
    done = run(name, scene(shape, case, **keys), *flags, "--size", 1, code=2)
    assert words in done.stderr and done.stdout == "" and files() == ["scene.yaml"]


@pytest.mark.parametrize(
    "properties, flags, words",
    [
        ({"youngs_modulus": "max(x - 5, 0)"}, [], "the stiffness is zero or infinite at"),
        ({}, ["--at", "5,1,2.5"], "(5, 1, 2.5) is outside the object"),
        ({}, ["--case", "d"], "unknown case `d`"),
        ({}, ["--field", "mode_1"], "unknown result `mode_1`"),
        ({}, ["-o", "r.inp"], "`mesh --case`"),
        ({}, ["--thickness", 2], "for a 2D scene"),
        ({}, ["--size", 0.001], "elements"),
    ],
)
def test_what_cannot_be_done_is_refused(properties, flags, words):
    path = scene(BAR, {"supports": CLAMP, "loads": PULL}, properties)
    assert words in run("solve", path, *flags, code=2).stderr


def test_a_piece_that_hangs_by_an_edge_is_refused():
    path = scene(HINGED, {"supports": CLAMP, "loads": PULL}, operators={"family": "minmax"})
    assert "piece" in run("solve", path, code=2).stderr


def test_an_inner_corner_is_named_and_left_out():
    shape = {"polygon": {"points": [[0, 0], [20, 0], [20, 5], [10, 5], [10, 10], [0, 10]]}}
    path = scene(shape, {"supports": ROLLERS[:2], "loads": PULL})
    found = solved(path)
    [singular] = found["singular"]
    assert singular == {"kind": "a sharp inner corner", "at": approx([10, 5, 0])}
    assert found["max_mises_singular"] > 1.5 * found["max_mises"] > 75
    done = run("solve", path, "--at", "9.99,4.99")
    assert "a sharp inner corner, as at (10, 5, 0)" in done.stdout
    assert "is near a singular place" in done.stderr


@pytest.mark.parametrize("transition, kinds", [(0, ["the edge of an interface"]), (1, [])])
def test_a_graded_interface_is_not_singular(transition, kinds):
    soft = STEEL | {"youngs_modulus": 50000, "thermal_expansion": 20e-6}
    layer = {"region": {"halfspace": {"point": [5, 0], "normal": "x"}}, "fill": "b"}
    keys = {"materials": {"a": {"properties": STEEL}, "b": {"properties": soft}}}
    keys["fill"] = {
        "base": "a",
        "layers": [layer | ({"transition": transition} if transition else {})],
    }
    found = solved(
        scene(rectangle(10, 4), {"temperature": 120, "stress_free": 20}, **keys), "--refinements", 8
    )
    assert [own["kind"] for own in found["singular"]] == kinds


def test_a_narrow_load_that_fades_is_not_singular():
    loads = [{"at": "ymax", "pressure": "1000 * exp(-(x - 50)^2)"}]
    found = solved(
        scene(rectangle(100, 20), {"supports": [ROLLERS[1]], "loads": loads}), at=[(50, 20)]
    )
    assert found["singular"] == [] and found["at"][0]["stress"][1] == approx(-1000, rel=0.01)
    assert found["max_mises"] > 0.99 * found["at"][0]["mises"]


def test_a_narrow_hertz_contact_has_its_total_and_its_peak_below_the_surface():
    """The block is 80 half-widths deep, and so nearly a half-space."""
    loads = [{"at": "ymax", "pressure": "1000 * sqrt(max(0, 1 - (2 * (x - 50))^2))"}]
    path = scene(rectangle(100, 40), {"supports": [ROLLERS[1]], "loads": loads})
    found = solved(path, "--section", "plane-strain", "--refinements", 8)
    assert found["reactions"]["ymin"][1] == approx(250 * np.pi, rel=0.005)
    assert found["max_mises"] == approx(1000 / 1.79, rel=found["error"]) and found["error"] < 0.03


def test_a_source_that_the_mesh_misses_is_a_warning():
    heat = [HOT, {"source": "max(0, 1e-4 - hypot(x - 5, y - 1))"}]
    assert "zero at every point" in run("solve", scene(rectangle(10, 2), {"heat": heat})).stderr


@pytest.mark.parametrize(
    "case",
    [
        {"supports": CLAMP, "loads": [{"at": "xmax", "force": [0, 0, -5]}]},
        {"supports": CLAMP, "loads": [{"acceleration": [0, 0, -5]}]},
        {"supports": [*CLAMP, {"at": "xmax", "move": {"z": 1}}]},
    ],
)
def test_a_plane_model_has_no_z(case):
    assert "along z" in run("solve", scene(rectangle(10, 2), case), code=2).stderr


def test_a_roller_holds_a_polygon_from_turning_and_is_refused_on_voxels():
    turns = np.arange(12) * np.pi / 6
    shape = {"polygon": {"points": (10 * np.c_[np.cos(turns), np.sin(turns)]).tolist()}}
    case = {
        "supports": [{"at": "surface", "hold": "normal"}],
        "loads": [{"acceleration": ["-y", "x"]}],
    }
    assert solved(scene(shape, case), "--refinements", 0)["max_mises"] > 0
    assert "would lock" in run("mesh", "scene.yaml", "-o", "j.inp", "--case", "c", code=2).stderr


def test_an_accuracy_that_is_not_reached_is_a_warning():
    shape = {"difference": [rectangle(10, 10), {"circle": {"radius": 1}}]}
    path = scene(shape, {"supports": ROLLERS[:2], "loads": PULL})
    assert "the stress may be out by" in run("solve", path, "--refinements", 0).stderr


def test_a_large_displacement_is_a_warning():
    path = scene(BAR, {"supports": ROLLERS, "loads": PULL}, {"youngs_modulus": 200})
    assert "beyond linear theory" in run("solve", path).stderr


def test_a_body_that_is_free_to_expand_has_no_stress_and_is_not_refined():
    found = solved(scene(BAR, {"temperature": "20 + x", "stress_free": 20}))
    assert found["max_mises"] < 1e-3 and found["refinements"] == 0


def test_a_force_is_for_the_whole_thickness():
    case = {"supports": ROLLERS[:2], "loads": [{"at": "xmax", "force": [60, 0]}]}
    found = solved(scene(rectangle(10, 2), case), "--thickness", 3)
    assert found["max_mises"] == approx(10) and found["reactions"]["xmin"][0] == approx(-60)


def test_stalled_iterations_give_way_to_the_direct_solver():
    bent = {"supports": ROLLERS[:1], "loads": [{"at": "xmax", "pressure": "50 * (y - 1)"}]}
    path = scene(BAR, bent, {"poisson_ratio": 0.499999})
    found = solved(path, "--size", 0.5, at=[(10, 0, 0)])
    assert found["iterations"] > 500
    assert found["at"][0]["displacement"][0] == approx(50 * 10 / 200000, rel=1e-5)


def test_a_piece_that_hangs_on_next_to_nothing_gives_no_numbers():
    case = {"supports": CLAMP, "loads": PULL}
    path = scene(BAR, case, {"youngs_modulus": "1e-25 + max(0, x - 5)"})
    message = run("solve", path, "--size", 1, "--refinements", 0, code=2).stderr
    assert "singular" in message or "did not converge" in message


def test_a_model_too_large_for_the_memory_is_refused():
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (1500 << 20,) * 2)

    path = scene(BAR, {"supports": CLAMP, "modes": 100})
    done = run("solve", path, "--size", 0.18, "--threads", 2, code=2, preexec_fn=limit)
    assert "100 modes would need about" in done.stderr and done.stdout == ""


def test_ctrl_c_stops_a_long_solve_and_leaves_no_file():
    path = scene(BAR, {"supports": CLAMP, "loads": PULL})
    words = ["isograde", "solve", path, "--size", "0.12", "--accuracy", "1e-4", "-o", "r.vtu"]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(2)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130 and process.stdout.read() == b""
    assert files() == ["scene.yaml"]


def test_flat_layers_are_solved():
    case = {"supports": ROLLERS, "loads": PULL}
    found = solved(scene(box(40, 20, 0.1), case), "--flat-layers", "--size", 5)
    assert found["max_displacement"] == approx(50 / 200000 * np.hypot(40, 6), rel=1e-4)
    assert found["unknowns"] < 5000


@pytest.mark.parametrize("name", ["r.vtu", "r.xdmf"])
def test_a_result_is_an_attribute_of_the_next_scene(name):
    tractions = {"x": [5, 0, 2], "y": [0, 7, 1], "z": [2, 1, 0]}
    ends = [(axis, end, sign) for axis in "xyz" for end, sign in [("min", -1), ("max", 1)]]
    loads = [
        {"at": a + end, "traction": [sign * own for own in tractions[a]]} for a, end, sign in ends
    ]
    path = scene(BAR, {"loads": loads})
    assert solved(path, "-o", name, at=[(1, 1, 1)])["at"][0]["stress"] == approx(
        [5, 7, 0, 1, 2, 0], abs=1e-4
    )
    assert meshio.read(name).point_data["mises"] == approx(np.sqrt(39 + 15), rel=1e-5)
    parts = ["xz", "yz", "mises"]
    attributes = {f"s_{own}": {"file": name, "array": "stress", "component": own} for own in parts}
    done = run(
        "probe",
        scene(BAR, {}, attributes=attributes),
        "--at",
        "3,1,1",
        "--fields",
        ",".join(attributes),
    )
    assert np.array(done.stdout.split()[1].split(",")[3:], float) == approx(
        [2, 1, np.sqrt(54)], rel=1e-5
    )


def test_each_case_has_its_own_files():
    cases = {"pull": {"supports": ROLLERS, "loads": PULL}, "a/b": {"heat": [HOT, {"source": 1}]}}
    done = run("solve", scene(BAR, {}, cases=cases), "-o", "r.vtu", "-o", "r.png", "--json")
    assert set(json.loads(done.stdout)["cases"]) == set(cases)
    assert files() == ["r.a_b.png", "r.a_b.vtu", "r.pull.png", "r.pull.vtu", "scene.yaml"]
    # The warmest end is the colour bar's yellow, and the coldest its purple.
    red, green, blue = np.asarray(Image.open("r.a_b.png").convert("RGB"), int)[:, :850].T
    assert ((green > blue + 90) & (red > blue + 80)).sum() > 5000 and (
        blue > green + 25
    ).sum() > 500


def test_the_threads_do_not_change_the_result():
    path = scene(BAR, {"supports": CLAMP, "loads": PULL})
    flags = ["--refinements", 0, "--size", 0.4, "--threads"]
    one, two = (solved(path, *flags, count) for count in (1, 2))
    assert one["max_displacement"] == approx(two["max_displacement"], rel=1e-10)
    assert one["iterations"] < 30 and one["unknowns"] > 10000


def test_optimize_knows_each_case_by_name():
    cases = {"pull": {"supports": ROLLERS[:2], "loads": [{"at": "xmax", "force": [600, 0]}]}}
    cases["ring"] = {"supports": [{"at": "xmin", "hold": "xy"}], "modes": 1}
    path = scene(
        rectangle(10, "h"), {}, cases=cases, parameters={"h": {"value": 4, "min": 1, "max": 5}}
    )
    limits = ["--subject-to", "pull_max_mises <= 200", "--subject-to", "ring_frequency_1 >= 1"]
    run("optimize", path, "-o", "best.yaml", "--minimize", "h", *limits)
    found = json.loads(run("solve", "best.yaml", "--case", "pull", "--json").stdout)
    assert found["cases"]["pull"]["max_mises"] == approx(200, rel=2e-3)
