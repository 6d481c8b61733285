"""Meshes solved by CalculiX, against closed forms."""

import re
import subprocess
from pathlib import Path

import meshio
import numpy as np
import pytest
from support import ROOT, run, write


def solve(step):
    """Returns the rows of numbers that the step prints."""
    write(f"*INCLUDE, INPUT=part.inp\n{step}\n*END STEP\n", "job.inp")
    done = subprocess.run(["ccx", "job"], capture_output=True, text=True, timeout=600)
    assert "*ERROR" not in done.stdout and "Job finished" in done.stdout, done.stdout
    lines = Path("job.dat").read_text().splitlines()
    return np.array([line.split() for line in lines if re.match(r"\s+-?\d", line)], dtype=float)


@pytest.mark.parametrize("flags, tolerance", [("", 0.005), ("--element tet", 0.02)])
def test_the_example_bar_stretches_by_its_closed_form_at_default_settings(flags, tolerance):
    command = [ROOT / "examples/calculix/run.sh", *flags.split()]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    force = float(re.search(r"CalculiX: +(\S+)", printed)[1])
    stretch = force * 100 * np.log(6) / (100 * (420_000 - 70_000))
    assert stretch == pytest.approx(0.1, rel=tolerance)


def heat_flow_error(*flags):
    """The conductivity is k = r, so that Q = 2π h ΔT / (1/a − 1/b)."""
    write("""
materials: {inner: {properties: {conductivity: 10}}, outer: {properties: {conductivity: 20}}}
shapes: {bore: {cylinder: {radius: 10}}, tube: {cylinder: {radius: 20, height: 2}}}
geometry: {difference: [tube, bore]}
fill: {gradient: {from: inner, to: outer, by: "hypot(x, y)", range: [10, 20]}}
parameters: {skin: 0}
sets: {hot: {shape: bore, offset: skin}, cold: {complement: {cylinder: {radius: 20 - skin}}}}""")
    run("mesh", "scene.yaml", "-o", "part.inp", *flags)
    flows = solve("""*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0
*STEP\n*HEAT TRANSFER, STEADY STATE\n1, 1\n*BOUNDARY\nHOT, 11, 11, 100\nCOLD, 11, 11, 0
*NODE PRINT, NSET=HOT\nRFL""")
    return abs(flows[:, 1].sum() / (2 * np.pi * 2 * 100 / (1 / 10 - 1 / 20)) - 1)


def test_heat_flow_through_a_graded_tube_converges():
    hexahedra = [heat_flow_error("--voxel", h, "--set", f"skin={0.71 * h}") for h in (2, 1, 0.5)]
    assert hexahedra[0] > 1.3 * hexahedra[1] > 1.3**2 * hexahedra[2] and hexahedra[2] < 0.05
    tets = ["--element", "tet", "--set", "skin=0.01"]
    coarse, fine = (heat_flow_error(*tets, "--voxel", h) for h in (2, 1))
    assert fine < coarse and fine < 0.005


@pytest.mark.parametrize("flags", ["", "--element tet --order 2"])
def test_odd_names_and_very_small_numbers_reach_the_solver(flags):
    properties = "{youngs_modulus: 1e-7/3, poisson_ratio: 0, density: 1.2345678912345678e-21}"
    write(f"""
name: "*STEP\\n*END STEP"
materials: {{'Stahl, gehärtet *1': {{properties: {properties}}}}}
geometry: {{box: {{min: [0, 0, 0], max: [4e-4 / 3, 1e-4, 1e-4]}}}}
sets:
  entrée, côté gauche: {{halfspace: {{normal: x}}}}
  xmin: {{halfspace: {{normal: y}}}}
grid: {{voxel: 1e-4 / 3}}""")
    done = run("mesh", "scene.yaml", "-o", "part.inp", *flags.split())
    assert "named ENTREE_COTE_GAUCHE" in done.stderr and "named XMIN_2" in done.stderr
    lines = Path("part.inp").read_text(encoding="ascii").splitlines()
    entries = [line.split(",") for line in lines if not line.startswith("*")]
    assert max(map(len, entries)) <= 16 and max(len(word) for row in entries for word in row) <= 20
    moves = solve("""*BOUNDARY\nENTREE_COTE_GAUCHE, 1, 3\n*STEP\n*STATIC
*DLOAD\nEALL, GRAV, 1e12, 1, 0, 0\n*NODE PRINT, NSET=XMAX\nU""")
    expected = 1.2345678912345678e-21 * 1e12 * (4e-4 / 3) ** 2 / (2 * 1e-7 / 3)
    assert moves[:, 1].mean() == pytest.approx(expected, rel=1e-3, abs=0)


def test_a_2d_scene_solves_in_plane_stress():
    write("""
materials: {a: {properties: {youngs_modulus: 200, poisson_ratio: 0}}}
geometry: {rectangle: {size: [10, 2]}}""")
    run("mesh", "scene.yaml", "-o", "part.inp", "--voxel", 0.5)
    forces = solve("""*BOUNDARY\nXMIN, 1, 2\n*STEP\n*STATIC\n*BOUNDARY\nXMAX, 1, 1, 0.1
*NODE PRINT, NSET=XMAX\nRF""")
    assert forces[:, 1].sum() == pytest.approx(200 * 2 * 0.01, rel=1e-5)


def test_levels_bound_the_materials_and_the_error_is_reported():
    bar = ROOT / "examples/calculix/bar.yaml"
    done = run("mesh", bar, "-o", "part.inp", "--voxel", 2, "--levels", 6)
    assert len([name for name in meshio.read("part.inp").cell_sets if "MIX" in name]) == 6
    assert "largest binning error: fraction 0.09," in done.stdout


def test_a_missing_property_names_the_material():
    write("""
materials: {a: {properties: {youngs_modulus: 1, poisson_ratio: 0}}, glue: }
geometry: {box: {size: 1}}""")
    assert "`glue` has no property" in run("mesh", "scene.yaml", "-o", "a.inp", code=2).stderr
