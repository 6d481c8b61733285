"""What printers and solvers are handed: layer stacks, DAMASK's materials, and the examples."""

import re
import subprocess
from pathlib import Path

import damask
import numpy as np
import pytest
from packages import filament, moves, read_strictly
from PIL import Image
from support import FENICSX, ROOT, files, run, write

TILE = """units: cm
materials: {a: {color: "#000000"}, unused: {color: "#000000"}, b: {color: "#10c0ff"}}
geometry: {box: {min: [0, 0, 0], max: [0.508, 0.254, 0.027]}}
fill: {gradient: {from: a, to: b, by: x, range: [0, 1.016]}}
"""
CELL = """
materials:
  'no': {properties: {youngs_modulus: 1e11, poisson_ratio: 0.25, density: 1000}}
  'b: "x" #': {properties: {youngs_modulus: 5e11, poisson_ratio: 0.25, density: 3000}}
geometry:
  difference: [{box: {min: [0, 0, 0], max: [6, 3, 2]}}, {box: {min: [0, 2, 0], max: [1, 3, 1]}}]
fill: {gradient: {from: 'no', to: 'b: "x" #', by: x, range: [1, 5]}}
grid: {voxel: 1}
"""


@pytest.mark.parametrize(
    "printer, voxel",
    [
        ("j750", [25.4 / 600, 25.4 / 300, 0.027]),
        ("j750-fine", [25.4 / 600, 25.4 / 300, 0.014]),
        ("j5", [25.4 / 300, 25.4 / 300, 0.01875]),
    ],
)
def test_a_printers_layers_are_pure_colours_on_its_voxels(printer, voxel):
    done = run("slice", write(TILE), "--layers", "--printer", printer, "-o", "stack/slice.png")
    pictures = [Image.open(path) for path in sorted(Path("stack").iterdir())]
    assert {picture.mode for picture in pictures} == {"RGBA"}
    pixels = np.stack(pictures)
    colors, counts = np.unique(pixels.reshape(-1, 4), axis=0, return_counts=True)
    assert colors.tolist() == [[0, 0, 0, 0], [0, 0, 0, 255], [16, 192, 255, 255]]
    solid = np.ptp(np.argwhere(pixels[..., 3]), axis=0)[::-1] + 1
    np.testing.assert_allclose(solid, np.array([5.08, 2.54, 0.27]) / voxel, atol=0.99)
    assert counts[2] / counts[1:].sum() == pytest.approx(0.25, abs=0.002)
    said = np.array(re.findall(r"(\d+) voxels, (\S+) cm³", done.stdout + done.stderr), float)
    np.testing.assert_allclose(said.T, [counts[1:], counts[1:] * np.prod(voxel) / 1000], rtol=1e-5)


def test_layers_that_a_printer_would_misread_are_refused():
    def refusal(scene, *flags):
        return run("slice", write(scene), "--layers", "-o", "a.png", *flags, code=2).stderr

    seven = "materials: {a: , b: , c: , d: , e: , f: , g: }\ngeometry: {box: {size: 1}}\n"
    seven += "fill: {mix: {a: 1, b: 1, c: 1, d: 1, e: 1, f: 1, g: 1}}"
    assert "at most 6 materials" in refusal(seven, "--printer", "j750")
    assert "one colour" in refusal(TILE.replace("10c0ff", "000000"), "--rgba")
    assert "not both" in refusal(TILE, "--printer", "j5", "--voxel", 1)
    assert "unknown printer" in refusal(TILE, "--printer", "j751")
    assert files() == ["scene.yaml"]


def test_damask_finds_each_voxels_stiffness_in_its_materials():
    run("mesh", write(CELL), "-o", "a.vti")
    grid, config = damask.GeomGrid.load("a.vti"), damask.ConfigMaterial.load("material.yaml")
    assert config.is_valid and config.is_complete
    assert len(config["material"]) == grid.material.max() + 1
    phases = [config["phase"][own["constituents"][0]["phase"]] for own in config["material"]]
    shares = np.array([0, 1, 3, 5, 7, 8]) / 8
    along = [phases[id] for id in grid.material[:, 0, 0]]
    assert [phase["rho"] for phase in along] == pytest.approx(1000 + 2000 * shares)
    for key, factor in [("C_11", 1.2), ("C_12", 0.4), ("C_44", 0.4)]:
        found = [phase["mechanical"]["elastic"][key] for phase in along]
        assert found == pytest.approx(factor * (1e11 + 4e11 * shares), rel=1e-6)
    assert 0 < phases[grid.material[0, 2, 0]]["mechanical"]["elastic"]["C_11"] < 1.3e8


@pytest.mark.parametrize("more", ["", ", specific_heat: 5, density: 2"])
def test_damask_gets_all_that_heat_needs_or_none_of_it(more):
    properties = f"youngs_modulus: 9, poisson_ratio: 0.3, conductivity: 50{more}"
    write(f"{{materials: {{a: {{properties: {{{properties}}}}}}}, geometry: {{box: {{size: 5}}}}}}")
    done = run("mesh", "scene.yaml", "-o", "a.vti", "--resolution", 8)
    grid, phases = (
        damask.GeomGrid.load("a.vti"),
        damask.ConfigMaterial.load("material.yaml")["phase"],
    )
    assert list(grid.cells) == [8, 8, 8]
    if more:
        assert phases["a"]["thermal"] == {"K_11": 50, "C_p": 5}
        assert (grid.initial_conditions["T"] == 293.15).all()
    else:
        assert "thermal" not in phases["a"] and "`conductivity` has no effect" in done.stderr


def test_a_material_yaml_of_something_else_is_kept():
    run("mesh", write(CELL), "-o", "a.vti")
    assert "material.yaml" not in run("mesh", "scene.yaml", "-o", "a.vti", "-q").stderr
    earlier = Path("material.yaml").read_text()
    assert "b.material.yaml" in run("mesh", "scene.yaml", "-o", "b.vti", "--levels", 2, "-q").stderr
    assert Path("material.yaml").read_text() == earlier
    assert len(damask.ConfigMaterial.load("b.material.yaml")["material"]) == 3


def example(name):
    return subprocess.check_output([ROOT / "examples" / name / "run.sh"], text=True)


@pytest.mark.viewers
@pytest.mark.parametrize("name, within", [("dolfinx", 0.001), ("gmsh", 0.005)])
def test_a_solvers_example_meets_its_closed_form(name, within, monkeypatch):
    if name == "dolfinx":
        monkeypatch.setenv("PYTHON", str(FENICSX))
    found, exact = re.findall(r"^(?:dolfinx|Gmsh|closed form): +(\S+)", example(name), re.M)
    assert float(found) == pytest.approx(float(exact), rel=within)


@pytest.mark.viewers
def test_a_step_file_becomes_a_graded_print_on_two_extruders(monkeypatch):
    monkeypatch.setenv("ISOGRADE_CACHE", "")
    example("step-to-print")
    within_an_eye = 5 * 75**0.5 + 100 * np.arcsin(0.5)
    volume = 6 * (600 + 2 * (75 * np.pi - within_an_eye))
    assert read_strictly("link.3mf")[1][0][2].volume == pytest.approx(volume, rel=0.005)
    stiff, soft = filament("link.gcode")
    assert stiff == pytest.approx(soft, rel=0.05) and stiff > volume / 8
    left, right = moves("link.gcode")
    assert left[1, 0] == pytest.approx(right[0, 0], abs=1)
    assert right[1, 0] - left[0, 0] == pytest.approx(80, abs=1)
