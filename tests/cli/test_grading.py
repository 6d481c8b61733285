"""`optimize` with free attributes: known optima, the written scene, resuming and refusals."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from calculix import results
from cases import box, rectangle, solved
from packages import read_strictly
from PIL import Image
from support import ROOT, files, read_image, run, wait_for, write

ROD = """\
# A heated strip.
attributes:
  k:
    free: {min: 0.01, max: 5, start: 1, smooth: 0.05}  # its conductivity
materials: {a: {properties: {conductivity: k}}}
geometry: {rectangle: {min: [0, 0], max: [1, 0.1]}}
cases: {c: {heat: [{at: xmin, temperature: 0}, {source: 1}]}}
"""
COOLEST = ["--minimize", "mean_temperature", "--subject-to", "mean_k <= 1"]
BEAM = {
    "attributes": {"s": {"free": {"min": 0, "max": 1, "start": 0.4, "smooth": 4}}},
    "materials": {
        "stiff": {"properties": {"youngs_modulus": 1000, "poisson_ratio": 0.3, "density": 2}},
        "soft": {"properties": {"youngs_modulus": 100, "poisson_ratio": 0.3, "density": 1}},
    },
    "geometry": rectangle(60, 20),
    "fill": {"mix": {"stiff": "s", "soft": "1 - s"}},
    "cases": {
        "c": {
            "supports": [{"at": "xmin", "hold": "xy"}],
            "loads": [{"at": "xmax", "force": [0, -1]}],
        }
    },
}
STIFFEST = ["--minimize", "compliance", "--subject-to", "volume_stiff <= 480", "--size", 3]


def optimize(scene, *flags, **options):
    path = write(scene if isinstance(scene, str) else json.dumps(scene))
    return run("optimize", path, "-o", "best.yaml", *flags, **options)


def trials(path="best.trials.csv"):
    with open(path, newline="") as log:
        return list(csv.DictReader(log))


def probe(field, points, path="best.yaml"):
    np.savetxt("points.csv", points, delimiter=",", header="x,y,z", comments="")
    lines = run("probe", path, "--points", "points.csv", "--fields", field).stdout.splitlines()
    return np.array([float(row[field]) for row in csv.DictReader(lines)])


def along(xs, y=0.0, z=0.0):
    return np.stack([xs, np.full_like(xs, y), np.full_like(xs, z)], axis=1)


def free(low, high, start, smooth, **keys):
    return {"free": {"min": low, "max": high, "start": start, "smooth": smooth} | keys}


def test_a_heated_strip_gets_the_conductivity_of_the_closed_form():
    done = optimize(ROD, *COOLEST)
    assert done.stderr == ""
    xs = np.linspace(0.05, 0.95, 19)
    assert probe("k", along(xs, 0.05)) == pytest.approx(2 * (1 - xs), abs=0.04)
    found, last = solved("best.yaml"), trials()[-1]
    assert found["mean_temperature"] == pytest.approx(1 / 4, rel=0.004)
    # What is reported is what `solve` finds, to the last digit.
    assert float(last["objective"]) == found["mean_temperature"]
    assert float(trials()[0]["objective"]) == pytest.approx(1 / 3, rel=1e-4)
    assert 0.995 < float(last["mean_k"]) <= 1
    assert Path("best.yaml").read_text() == ROD.replace(
        "free: {min: 0.01, max: 5, start: 1, smooth: 0.05}", '{file: "best.k.vti"}'
    )
    assert Image.open("best.trials.png").width > 800
    image, arrays = read_image("best.k.vti")
    nodes = image.GetOrigin()[0] + image.GetSpacing()[0] * np.arange(image.GetDimensions()[0])
    middle = arrays["k"][0, len(arrays["k"][0]) // 2]
    assert np.interp(xs, nodes, middle) == pytest.approx(2 * (1 - xs), abs=0.04)


def test_a_heated_ball_in_3d_gets_a_conductivity_in_proportion_to_the_radius():
    scene = {
        "attributes": {"k": free(0.01, 5, 1, 0.2)},
        "materials": {"a": {"properties": {"conductivity": "k"}}},
        "shapes": {"ball": {"sphere": {"radius": 1}}},
        "geometry": {"intersection": ["ball", box(2, 2, 2)]},
        "sets": {"rim": {"complement": "ball"}},
        "cases": {"c": {"heat": [{"at": "rim", "temperature": 0}, {"source": 1}]}},
    }
    optimize(scene, *COOLEST, "--size", 0.15, "--accuracy", 0.05)
    assert float(trials()[-1]["objective"]) == pytest.approx(1 / 16, rel=0.004)
    radii = np.linspace(0.3, 0.9, 4)
    assert probe("k", np.outer(radii, [0.6, 0.48, 0.64])) == pytest.approx(4 * radii / 3, abs=0.08)


def test_means_and_volumes_are_those_of_the_solid_that_a_section_stands_for():
    scene = {
        "attributes": {"k": free(0.01, 5, 1, 0.1)},
        "materials": {"a": {"properties": {"conductivity": "k"}}},
        "shapes": {"disc": {"circle": {"radius": 1}}},
        "geometry": {"intersection": ["disc", rectangle(2, 2)]},
        "sets": {"rim": {"complement": "disc"}},
        "cases": {"c": {"heat": [{"at": "rim", "temperature": 0}, {"source": 1}]}},
    }
    flags = [*COOLEST, "--subject-to", "volume <= 9", "--size", 0.08]
    # In a cylinder, k = 3r/2 gives a mean of 1/9.
    for section, volume, mean in [
        (["--section", "axisymmetric"], 2 * np.pi / 3, 1 / 16),
        (["--thickness", 3], 3 * np.pi / 4, 1 / 9),
    ]:
        optimize(scene, *flags, *section)
        for trial in trials()[-2:]:
            assert float(trial["volume"]) == pytest.approx(volume, rel=0.002)
            assert float(trial["objective"]) == pytest.approx(mean, rel=0.004)


def test_a_tubes_hoop_stress_is_evened_out():
    scene = {
        "attributes": {"grading": free(0.5, 4, 1, 1)},
        "materials": {
            "a": {"properties": {"youngs_modulus": "1e5 * grading", "poisson_ratio": 0.3}}
        },
        "geometry": rectangle(20, 0.2, low=(10, 0)),
        "cases": {
            "c": {
                "supports": [{"at": "ymin", "hold": "y"}],
                "loads": [{"at": "xmin", "pressure": 1}],
            }
        },
    }
    optimize(scene, "--minimize", "max_principal", "--section", "axisymmetric")
    stresses = [float(row["objective"]) for row in trials()]
    assert stresses[0] == pytest.approx(5 / 3, rel=0.01) and 1 <= stresses[-1] < 1.02
    radii = np.array([11.0, 15, 19])
    moduli, exact = probe("grading", along(radii, 0.1)), (radii / (0.7 * radii + 6)) ** (1 / 0.3)
    assert moduli / moduli[1] == pytest.approx(exact / exact[1], rel=0.03)


def test_fibres_turn_to_the_pull_while_a_parameter_finds_its_own_best():
    ply = {"youngs_modulus_x": "1000 * (2 - (cure - 3)^2 / 9)", "youngs_modulus": 100}
    scene = {
        "parameters": {"cure": {"value": 1, "min": 0, "max": 5}},
        "attributes": {"angle": free(-60, 60, 25, 4)},
        "materials": {"ply": {"properties": ply | {"shear_modulus": 50, "poisson_ratio": 0.3}}},
        "geometry": rectangle(10, 4),
        "fill": {"orient": {"fill": "ply", "turn": "angle"}},
        "cases": {"c": {"loads": [{"at": end, "pressure": -1} for end in ("xmin", "xmax")]}},
    }
    optimize(scene, "--minimize", "compliance", "--size", 2, "--accuracy", 0.1)
    assert float(trials()[-1]["objective"]) == pytest.approx(40 / 2000, rel=0.005)
    assert yaml.safe_load(Path("best.yaml").read_text())["parameters"]["cure"]["value"] == (
        pytest.approx(3, abs=0.15)
    )
    assert np.abs(probe("angle", along(np.arange(1.0, 10), 2))).max() < 2


def test_two_cases_and_two_fields_meet_their_limits_with_the_least_of_each():
    # Each strip conducts 0.1 through a length of 1, and even fields are the best for that.
    heat = [{"at": "xmin", "temperature": 0}, {"at": "xmax", "flux": 1}]
    scene = {
        "attributes": {"k": free(0.1, 5, 1, 0.3), "m": free(1, 90, 10, 0.3)},
        "materials": {
            "a": {"properties": {"conductivity": "k", "youngs_modulus": "m", "poisson_ratio": 0}}
        },
        "geometry": rectangle(1, 0.1),
        "sets": {"half": rectangle(0.5, 0.1)},
        "cases": {
            "hot": {"heat": heat},
            "pulled": {
                "supports": [{"at": "xmin", "hold": "xy"}],
                "loads": [{"at": "xmax", "pressure": -1}],
            },
        },
    }
    limits = ["hot_max_temperature <= 0.5", "pulled_max_displacement <= 0.025"]
    flags = [word for limit in limits for word in ("--subject-to", limit)]
    optimize(scene, "--minimize", "mean_k + mean_m / 20", *flags, "--size", 0.05)
    last = trials()[-1]
    assert (float(last["mean_k"]), float(last["mean_m"])) == pytest.approx((2, 40), rel=0.01)
    cases = json.loads(run("solve", "best.yaml", "--json").stdout)["cases"]
    assert 0.495 < cases["hot"]["max_temperature"] <= 0.5
    assert cases["hot"]["sets"]["half"]["max_temperature"] == pytest.approx(0.25, rel=0.02)
    assert 0.0247 < cases["pulled"]["max_displacement"] <= 0.025


def test_a_frequency_rises_as_the_mass_moves_to_the_support():
    # A bar that is held at one end: the mass that it must have is best put nearest to that end.
    scene = {
        "attributes": {"rho": free(1, 9, 5, 0.05)},
        "materials": {
            "a": {"properties": {"density": "rho", "youngs_modulus": 1, "poisson_ratio": 0}}
        },
        "geometry": rectangle(1, 0.05),
        "cases": {
            "c": {
                "supports": [{"at": "xmin", "hold": "x"}, {"at": "ymin", "hold": "y"}],
                "modes": 1,
            }
        },
    }
    optimize(scene, "--maximize", "frequency_1", "--subject-to", "mass >= 0.25", "--size", 0.03)
    # With densities of 9 and 1 on the two halves, tan(3ω/2) tan(ω/2) = 3.
    omegas = np.linspace(0.5, 1.04, 100001)
    exact = omegas[np.argmin(np.abs(np.tan(1.5 * omegas) * np.tan(omegas / 2) - 3))] / (2 * np.pi)
    assert float(trials()[-1]["objective"]) == pytest.approx(exact, rel=0.005)
    assert probe("rho", along(np.array([0.3, 0.7]), 0.02)) == pytest.approx([9, 1], abs=0.05)


@pytest.mark.parametrize("size", [1.5, 4])
def test_the_field_is_no_steeper_than_smooth_allows_on_any_mesh(size):
    optimize(BEAM, *STIFFEST[:-1], size, "--evaluations", 25, "--accuracy", 0.1)
    xs, ys = np.meshgrid(np.arange(0, 60.1, 0.25), np.arange(0, 20.1, 0.25))
    points = np.stack([xs.ravel(), ys.ravel(), 0 * xs.ravel()], axis=1)
    shares = probe("s", points).reshape(xs.shape)
    steepest = max(np.abs(np.diff(shares, axis=axis)).max() for axis in (0, 1)) / 0.25
    assert (
        0.6 / 4 < steepest <= 1.0001 / 4 and 0 <= shares.min() < 0.01 and 0.99 < shares.max() <= 1
    )


def test_within_leaves_all_else_at_its_start_and_reaches_the_objects_own_faces():
    within = {"intersection": ["geometry", {"circle": {"center": [0, 10], "radius": 31}}]}
    scene = BEAM | {"attributes": {"s": free(0, 1, 0.4, 4, within=within)}}
    optimize(scene, *STIFFEST, "--evaluations", 25, "--accuracy", 0.1)
    points = np.random.default_rng(0).uniform([0, 0, 0], [60, 20, 0], (4000, 3))
    is_outside = np.linalg.norm(points - [0, 10, 0], axis=1) > 31
    assert probe("s", points)[is_outside] == pytest.approx(0.4, abs=1e-9)
    assert probe("s", [[0, 0, 0], [10, 20, 0]]).min() > 0.9


@pytest.mark.parametrize("wall", [0, 900])
def test_a_limit_on_temperature_is_met_as_closely_on_any_scale(wall):
    # With k in proportion to √(1 − x), the end is 4/9 over the mean of k above the wall.
    scene = ROD.replace("temperature: 0", f"temperature: {wall}")
    limit = f"max_temperature <= {wall} + 0.4"
    optimize(scene, "--minimize", "mean_k", "--subject-to", limit, "--size", 0.04)
    assert float(trials()[-1]["mean_k"]) == pytest.approx(10 / 9, rel=0.005)


def test_the_range_that_is_printed_is_that_within_the_object():
    scene = BEAM | {"attributes": {"s": free(0, 1, 0.4, 30)}}
    said = optimize(scene, *STIFFEST, "--accuracy", 0.1).stdout
    xs, ys = np.meshgrid(np.arange(61.0), np.arange(21.0))
    shares = probe("s", np.stack([xs.ravel(), ys.ravel(), 0 * xs.ravel()], axis=1))
    printed = [float(own) for own in re.search(r"from (\S+) to (\S+)", said).groups()]
    assert printed == pytest.approx([shares.min(), shares.max()], abs=0.01) and printed[1] < 0.95


def test_a_trial_that_fails_is_stepped_back_from():
    soft = {"properties": {"youngs_modulus": "m", "poisson_ratio": 0.3, "density": 1}}
    scene = BEAM | {"parameters": {"m": {"value": 100, "min": 0, "max": 200}}}
    scene["materials"] = BEAM["materials"] | {"soft": soft}
    scene["fill"] = {"base": BEAM["fill"], "layers": [{"region": rectangle(60, 2), "fill": "soft"}]}
    flags = ["--minimize", "compliance + m", *STIFFEST[2:], "--evaluations", 20, "--accuracy", 0.5]
    assert "trials failed; in trial" in optimize(scene, *flags).stderr
    assert float(trials()[-1]["m"]) < 1 and trials()[-1]["status"] == "ok"


def test_going_on_never_loses_a_design_that_met_the_constraints():
    flags = ["--minimize", "volume_stiff", "--subject-to", "compliance <= 0.2", "--size", 20]
    for count in range(9, 17, 2):
        optimize(BEAM, *flags, "--accuracy", 0.1, "--evaluations", count)
        assert solved("best.yaml", "--accuracy", 0.1)["compliance"] <= 0.2


def test_a_start_at_which_the_results_are_flat_is_named():
    scene = BEAM | {"attributes": {"s": free(0, 1, 0, 4)}}
    scene["fill"] = {"mix": {"stiff": "s^4", "soft": "1 - s^4"}}
    said = optimize(scene, *STIFFEST[:3], "mean_s <= 0.3", "--size", 4, "--accuracy", 0.1).stderr
    assert "`s` is free, but a small change of it changes no result" in said


def test_a_free_attribute_is_its_start_until_it_is_optimized():
    write(json.dumps(BEAM | {"attributes": {"s": {"free": {"min": 0.2, "max": 0.6}}}}))
    assert probe("fraction_stiff", [[1, 1, 0], [50, 9, 0]], "scene.yaml") == pytest.approx(0.4)


def test_a_mean_guides_plain_parameters_too():
    scene = """
parameters: {a: {value: 1, min: 0, max: 9}}
attributes: {t: a * x^2}
geometry: {box: {min: [0, 0, 0], max: [3, 1, 1]}}
"""
    optimize(scene, "--maximize", "a", "--subject-to", "mean_t <= 12")
    found = yaml.safe_load(Path("best.yaml").read_text())["parameters"]["a"]["value"]
    assert found == pytest.approx(4, rel=0.002)


def test_an_included_attribute_is_overridden_and_the_result_moves_with_its_folder():
    write(ROD[: ROD.index("materials")].replace("  k:", "  k:  # shared"), "library.yaml")
    scene = "include: library.yaml\n" + ROD[ROD.index("materials") :]
    run("optimize", write(scene), "-o", "out/best.yaml", *COOLEST, "--size", 0.05)
    os.rename("out", "moved")
    assert solved("moved/best.yaml")["mean_temperature"] == pytest.approx(1 / 4, rel=0.004)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_resumes_to_the_same_optimum(stop):
    flags = [*map(str, STIFFEST[:-1]), "1.5", "--accuracy", "0.1"]
    run("optimize", write(json.dumps(BEAM)), "-o", "whole.yaml", *flags)
    whole = [float(row["objective"]) for row in trials("whole.trials.csv")]
    with subprocess.Popen(
        ["isograde", "optimize", "scene.yaml", "-o", "best.yaml", *flags]
    ) as first:
        wait_for(lambda: Path("best.trials.state").exists() and len(trials()) >= 3)
        first.send_signal(stop)
    assert first.returncode == (-stop if stop == signal.SIGKILL else 130)
    before = Path("best.trials.csv").read_text()
    assert Path("best.yaml").exists() == (stop == signal.SIGINT) and len(trials()) < len(whole) - 5
    assert "came from the log" in optimize(BEAM, *flags).stdout
    assert Path("best.trials.csv").read_text().startswith(before)
    assert len(trials()) <= len(whole) + 2
    assert float(trials()[-1]["objective"]) == pytest.approx(whole[-1], rel=2e-4)


def test_it_says_when_the_trials_ran_out_and_then_goes_on_or_repeats_nothing():
    flags = [*STIFFEST, "--accuracy", 0.1, "--evaluations"]
    assert "the trials ran out" in optimize(BEAM, *flags, 6).stderr and len(trials()) == 6
    assert "ran out" not in optimize(BEAM, *flags, 90).stderr
    log, field = Path("best.trials.csv").read_text(), Path("best.s.vti").read_bytes()
    Path("best.s.vti").unlink()
    optimize(BEAM, *flags, 90)
    assert (Path("best.trials.csv").read_text(), Path("best.s.vti").read_bytes()) == (log, field)
    Path("best.trials.state").write_bytes(Path("best.trials.state").read_bytes()[:-8])
    assert "has lost the `.state`" in optimize(BEAM, *flags, 3).stderr and len(trials()) == 3


def test_limits_that_cannot_be_met_are_an_error_and_no_scene_is_written():
    flags = ["--minimize", "mass", "--subject-to", "compliance <= 0.01", "--size", 4]
    said = optimize(BEAM, *flags, "--accuracy", 0.1, code=1).stderr
    assert "the constraints were not met" in said and "`compliance <= 0.01` has 0.11" in said
    assert not {"best.yaml", "best.s.vti"} & set(files())


def test_a_field_that_changes_nothing_and_one_that_the_mesh_blurs_are_named():
    attributes = BEAM["attributes"] | {"spare": free(0, 1, 0.5, 0.5)}
    said = optimize(BEAM | {"attributes": attributes}, *STIFFEST, "--evaluations", 3).stderr
    assert "`spare` is free, but a small change of it changes no result" in said
    assert "`spare` changes over no less than 2.4" in said and "`s` " not in said


GROWN = {"shape": rectangle(60, 20), "offset": "s"}
CASE = BEAM["cases"]["c"]
VOID = {"properties": {"youngs_modulus": 0, "poisson_ratio": 0.3, "density": 0}}
RISING = {
    "base": BEAM["fill"],
    "layers": [{"region": rectangle(70, "w - 22", low=(-9, -20)), "fill": "soft"}],
}
PORES = {
    "packing": {"kind": "circles", "min": [0, 0], "max": [60, 20], "radius": 2, "fraction": "s / 4"}
}
WIDTH = {"w": {"value": 20, "min": 10, "max": 30}}


@pytest.mark.parametrize(
    ("change", "flags", "words"),
    [
        ({"geometry": GROWN}, [], "the geometry depends on it"),
        (
            {
                "fill": {
                    "base": "soft",
                    "layers": [{"region": {"function": {"expression": "s - y"}}, "fill": "stiff"}],
                }
            },
            [],
            "its surface would move",
        ),
        (
            {
                "geometry": {
                    "shape": rectangle(60, 20) | {"fill": BEAM["fill"]},
                    "translate": [0, 1],
                }
            },
            [],
            "is moved with that shape",
        ),
        (
            {"cases": {"c": CASE | {"loads": [{"at": "xmax", "pressure": "s"}]}}},
            [],
            "a load or heat cannot depend on it",
        ),
        ({"parameters": WIDTH, "geometry": rectangle(60, "w")}, [], "`w` moves a surface"),
        (
            {"materials": BEAM["materials"] | {"soft": VOID}},
            [],
            "with `s` at its `min`, the stiffness",
        ),
        (
            {"attributes": {"s": free(0, 1, 0.4, 4, within=rectangle(2, 2, low=(1, 1)))}},
            [],
            "no room to change",
        ),
        (
            {"parameters": WIDTH, "attributes": {"s": free(0, "w", 0, 4)}},
            [],
            "`w` changes the `min`",
        ),
        ({"parameters": WIDTH, "fill": RISING}, [], "`w` moves a surface"),
        (
            {"geometry": {"difference": [rectangle(60, 20), PORES]}},
            [],
            "a packing, a foam or a face",
        ),
        ({}, ["--subject-to", "volume_stiff >= 479"], "no room to change"),
        ({}, ["--subject-to", "least_wall >= 1"], "`least_wall` has no gradient"),
        ({}, ["--subject-to", "complience <= 1"], "did you mean `compliance`"),
        ({}, ["--run", "true"], "another solver gives no gradient"),
        ({}, ["--evaluations", 1], "--evaluations"),
        ({"attributes": {"s": free(1, 1, 1, 4)}}, [], "`min` of `s` must be below its `max`"),
        ({"attributes": {"s": free(0, 1, 2, 4)}}, [], "`start` of `s` is 2, outside"),
        (
            {"attributes": {"s": free(0, 1, 1, 4) | {"smooth": 2}}},
            [],
            "`smooth` belongs with `file`",
        ),
    ],
)
def test_what_one_mesh_cannot_follow_is_refused_with_its_cause(change, flags, words):
    assert words in optimize(BEAM | change, *STIFFEST, *flags, code=2).stderr
    assert set(files()) <= {"scene.yaml", "best.trials.csv"}


def test_a_parts_free_attribute_is_refused():
    write(json.dumps(BEAM), "part.yaml")
    scene = {"geometry": {"part": {"file": "part.yaml"}}, "cases": BEAM["cases"]}
    assert "is in a `part`" in optimize(scene, *STIFFEST, code=2).stderr


def test_the_bracket_example_predicts_its_resolved_lattice(monkeypatch):
    # The script runs Gmsh, which is in this Python's environment.
    own, rest = os.environ["PATH"].split(os.pathsep, 1)
    monkeypatch.setenv("PATH", os.pathsep.join([own, str(Path(sys.executable).parent), rest]))
    script = ROOT / "examples/stiffest-lattice/run.sh"
    lines = subprocess.run([script], check=True, capture_output=True, text=True).stdout.splitlines()
    even, predicted, resolved = (float(line.split(":")[1]) for line in lines[-3:])
    assert predicted == pytest.approx(resolved, rel=0.1) and resolved < 0.7 * even
    [(_, _, printed)] = read_strictly("lattice.3mf")[1]
    assert printed.is_watertight and printed.volume * 4.43e-3 == pytest.approx(13.5, rel=0.02)


def test_the_barrier_example_lowers_the_stress_as_calculix_confirms():
    subprocess.run([ROOT / "examples/thermal-barrier/run.sh"], check=True)
    first, last = trials()[0], trials()[-1]
    assert float(last["max_mises"]) < 0.72 * float(first["max_mises"])
    assert float(last["max_temperature_metal"]) <= 800 < float(first["max_temperature_metal"])
    found = results("nose")
    is_metal = np.linalg.norm(found["nodes"], axis=1) < 8.001
    assert found["NDTEMP"][is_metal].max() == pytest.approx(
        float(last["max_temperature_metal"]), abs=1
    )
    xx, yy, zz, *shears = found["STRESS"].T
    squares = (xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2 + 6 * np.square(shears).sum(axis=0)
    assert np.sqrt(squares / 2).max() == pytest.approx(float(last["max_mises"]), rel=0.05)
