"""`fit` and `recover` on points that are made here from closed forms."""

import json
import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import trimesh
import yaml
from parts import TEMPLATE, TRUTH, parameter_error, part_field, part_scan
from scipy.spatial.transform import Rotation
from support import ROOT, files, run, wait_for, write
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

PRIMITIVE = re.compile(r"\b(box|cylinder|sphere|cone|torus|halfspace|extrude):")
TURN = Rotation.from_euler("xyz", [25, -40, 70], degrees=True)


def save(points, name="scan.xyz"):
    np.savetxt(name, points)
    return name


def fitted(*flags):
    done = run("fit", "scene.yaml", "scan.xyz", "-o", "fit.yaml", *flags)
    parameters = yaml.safe_load(Path("fit.yaml").read_text())["parameters"]
    return {name: float(entry["value"]) for name, entry in parameters.items()}, done


def agreement(scene, is_inside, reach, turn=None):
    """Intersection over union with a solid, on random points."""
    points = np.random.default_rng(1).uniform(-reach, reach, (40_000, 3))
    save(points if turn is None else turn.apply(points), "probes.xyz")
    printed = run("probe", scene, "--points", "probes.xyz", "--fields", "distance").stdout
    found, true = np.loadtxt(printed.splitlines()[1:], delimiter=",")[:, 3] > 0, is_inside(points)
    return (found & true).sum() / (found | true).sum()


def recovered(*flags, source="scan.xyz"):
    done = run("recover", source, "-o", "found.yaml", *flags)
    return sorted(PRIMITIVE.findall(Path("found.yaml").read_text())), done


@pytest.mark.parametrize("seed", [0, 1])
def test_fit_finds_the_thesis_part_from_all_ones_and_changes_only_the_values(seed):
    write(TEMPLATE)
    save(part_scan(seed)[0])
    values, done = fitted("--seed", seed, "--residuals", "errors.vtp")
    assert parameter_error(values) < 0.02 and "RMS error" in done.stdout and done.stderr == ""
    assert re.sub(r"value: [^,]+", "value: 1", Path("fit.yaml").read_text()) == TEMPLATE
    reader = vtkXMLPolyDataReader()
    reader.SetFileName("errors.vtp")
    reader.Update()
    residuals = vtk_to_numpy(reader.GetOutput().GetPointData().GetArray("residual"))
    assert len(residuals) == 10_714 and np.abs(residuals).max() < 1e-3


def test_a_robust_loss_shrugs_off_noise_and_outliers_the_same_on_any_threads():
    write(TEMPLATE)
    save(part_scan(2, noise=0.01, outliers=0.05)[0])
    values, _ = fitted("--loss", "cauchy")
    assert parameter_error(values) < 0.1
    assert fitted("--loss", "cauchy", "--threads", 1)[0] == values


@pytest.mark.parametrize("method", ["lm", "annealing", "genetic", "hybrid"])
def test_each_method_fits_a_turned_and_twisted_shape(method):
    """The angle moves a frame, and the taper is differenced: both ways to a derivative."""
    write("""
parameters:
  angle: {value: 10, min: -40, max: 60}
  long: {value: "2 + 0.5", min: 1, max: 6}
  flare: {value: 1, min: 0.5, max: 3}
geometry:
  ellipsoid: {radii: [long, 1, 1.5]}
  taper: {range: [-2, 2], scale: flare}
  rotate: {axis: z, degrees: angle}""")
    points = np.random.default_rng(0).normal(size=(800, 3))
    points *= [3, 1, 1.5] / np.linalg.norm(points, axis=1, keepdims=True)
    points[:, :2] *= 1 + 0.4 * (points[:, 2:] + 2) / 4
    save(Rotation.from_euler("z", 30, degrees=True).apply(points))
    values, _ = fitted("--method", method)
    assert values == pytest.approx({"angle": 30, "long": 3, "flare": 1.4}, rel=0.005)


def test_fit_says_what_the_points_do_not_settle():
    write("""
parameters:
  unused: {value: 7, min: 0, max: 9}
  a: {value: 0.1, min: 0, max: 2}
  b: {value: 0.1, min: 0, max: 2}
  x: {value: 0, min: -1, max: 0.1}
  y: {value: 0.5, min: -1, max: 1}
geometry: {sphere: {center: [x, y, 0], radius: a + b}}""")
    save(trimesh.creation.icosphere(3, radius=2).vertices + [0.15, 0, 0])
    values, done = fitted()
    assert (values["unused"], values["x"]) == (7, 0.1)
    assert re.findall(r"do not determine `(\w+)`", done.stderr) == ["unused", "a", "b"]
    assert "`x` rests on its bound `max`" in done.stderr


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "no row of numbers"),
        ("1 2 3\n4 five 6\n", "`five` is not a number"),
        ("1 2 3\n" * 200, "at one place"),
        ("".join(f"{i} {2 * i} 0\n" for i in range(200)), "on one line"),
        ("1 2 3\n4 5 7\n", "at least"),
    ],
)
def test_useless_points_get_a_clear_error(text, cause):
    write(text, "scan.xyz")
    assert cause in run("fit", write(TEMPLATE), "scan.xyz", "-o", "a.yaml", code=2).stderr
    assert cause in run("recover", "scan.xyz", "-o", "a.yaml", code=2).stderr
    assert files() == ["scan.xyz", "scene.yaml"]


@pytest.mark.parametrize("command", ["fit scene.yaml --method annealing", "recover --method gp"])
def test_a_time_limit_or_ctrl_c_writes_the_best_so_far(command):
    write(TEMPLATE)
    words = [*command.split(), save(part_scan(0)[0]), "-o"]
    assert "time limit" in run(*words, "limited.yaml", "--time-limit", 0.01).stderr
    with subprocess.Popen(["isograde", *words, "a.yaml"], stderr=subprocess.PIPE) as process:
        wait_for(Path(".a.yaml.partial").exists)
        time.sleep(0.4)
        process.send_signal(signal.SIGINT)
        assert b"interrupted" in process.stderr.read()
    assert process.returncode == 130
    for scene in ("limited.yaml", "a.yaml"):
        run("probe", scene, "--at", "0,0,0")
    assert files() == ["a.yaml", "limited.yaml", "scan.xyz", "scene.yaml"]


@pytest.mark.parametrize("turn", [None, TURN])
@pytest.mark.parametrize("normals", ["none", "inward"])
def test_recover_gives_the_thesis_part_as_three_primitives(turn, normals):
    points, outward = (turn.apply(array) if turn else array for array in part_scan(0))
    save(points if normals == "none" else np.hstack([points, -outward]))
    kinds, done = recovered()
    assert kinds == ["box", "cylinder", "cylinder"] and done.stderr == ""
    assert agreement("found.yaml", lambda p: part_field(TRUTH, p) > 0, 6, turn) > 0.995


def test_recover_copes_with_noise_and_is_repeatable():
    save(part_scan(3, noise=0.003, outliers=0.02)[0])
    assert recovered()[0] == ["box", "cylinder", "cylinder"]
    first = Path("found.yaml").read_text()
    assert agreement("found.yaml", lambda p: part_field(TRUTH, p) > 0, 6) > 0.98
    recovered("--threads", 1)
    assert Path("found.yaml").read_text() == first


@pytest.mark.parametrize("method", ["genetic", "incremental", "programming"])
def test_the_thesis_searches_find_the_part_too(method):
    save(np.hstack(part_scan(0)))
    assert recovered("--method", method)[0] == ["box", "cylinder", "cylinder"]
    assert agreement("found.yaml", lambda p: part_field(TRUTH, p) > 0, 6) > 0.98


@pytest.mark.parametrize("flags", [[], ["--primitives", "given.yaml"]])
def test_recover_finds_a_tree_that_has_no_left_deep_form(flags):
    centers = np.array([[-2, 0, 0], [-0.5, 0, 0], [1.5, 0.8, 0], [1.5, -0.8, 0]])
    balls = [
        f"  {n}: {{sphere: {{center: {c.tolist()}, radius: 2}}}}\n"
        for n, c in zip("abcd", centers, strict=True)
    ]
    shapes = write("shapes:\n" + "".join(balls) + "  spare: {box: {size: 1}}\n", "given.yaml")
    geometry = "geometry: {union: [{intersection: [a, b]}, {intersection: [c, d]}]}"
    run("mesh", write(Path(shapes).read_text() + geometry), "-o", "part.stl", "--resolution", 70)
    assert recovered(*flags, source="part.stl")[0] == ["sphere"] * 4

    def is_inside(points):
        a, b, c, d = (np.linalg.norm(points - center, axis=1) < 2 for center in centers)
        return (a & b) | (c & d)

    assert agreement("found.yaml", is_inside, 3.6) > 0.99


def test_recover_finds_a_tilted_cone_and_torus():
    cone = "{cone: {from: [0, 0, 0], to: [2, 1, 5], radius: 2.5, top_radius: 1}}"
    torus = "{torus: {center: [3, 0, 1], axis: [1, 3, 1], major_radius: 2.5, minor_radius: 0.7}}"
    run("mesh", write(f"geometry: {{union: [{cone}, {torus}]}}"), "-o", "part.ply")
    assert recovered(source="part.ply")[0] == ["cone", "torus"]
    true, found = (
        json.loads(run("check", s, "--json").stdout) for s in ("scene.yaml", "found.yaml")
    )
    assert found["volume"] == pytest.approx(true["volume"], rel=0.01)


def test_recover_keeps_a_small_hole_in_a_thin_sheet():
    sheet = trimesh.creation.annulus(r_min=2, r_max=50, height=1, sections=64)
    sheet.export("part.stl")
    assert recovered(source="part.stl")[0] == ["cylinder", "cylinder"]


def test_recover_says_when_the_fit_is_poor():
    run("mesh", ROOT / "scenes/gyroid.yaml", "-o", "part.stl", "--resolution", 50)
    assert "the fit is poor" in recovered("--time-limit", 4, source="part.stl")[1].stderr


def test_the_example_goes_from_a_scan_to_a_graded_mesh():
    printed = subprocess.check_output(ROOT / "examples/scan-to-mesh/run.sh", text=True)
    holes = np.pi * (7**2 * 8 + 2 * 3.5**2 * 6)
    volume = 28 * (44 * 6 + 8 * 18 + 18) + np.pi * 14**2 * 8 / 2 - holes
    assert float(re.search(r"volume (\d+)", printed)[1]) == pytest.approx(volume, rel=0.015)
    assert Path("graded.inp").read_text().count("*MATERIAL") > 10
