"""Homogenization: a gyroid's time and memory, and muSpectre's time for the same accuracy."""

import json
import time
from pathlib import Path
from typing import Any

import numpy as np
from harness import THREADS, isograde, peak_mebibytes, seconds, table
from numpy.typing import NDArray

Floats = NDArray[np.float64]

YOUNG, POISSON = 1.0, 0.3
# The solid is where the gyroid's function is within this of zero: 0.32 of the cell.
LEVEL = 0.5
GYROID = f"""
materials: {{solid: {{properties: {{youngs_modulus: {YOUNG}, poisson_ratio: {POISSON}}}}}}}
geometry:
  function:
    expression: {LEVEL} - abs(sin(x) * cos(y) + sin(y) * cos(z) + sin(z) * cos(x))
grid: {{bounds: {{min: [0, 0, 0], max: [2 * pi, 2 * pi, 2 * pi]}}}}
"""
# muSpectre's residual: the loosest that adds little to its grid's error.
PEER_TOLERANCE = 1e-2
# The pairs of axes in the order xx yy zz yz xz xy.
PAIRS = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]


def peer(count: int) -> tuple[Floats, float]:
    """muSpectre's stiffness with a true void and linear tetrahedra, and its seconds."""
    import muSpectre as mu

    began = time.perf_counter()
    x, y, z = (np.indices([count] * 3) + 0.5) * 2 * np.pi / count
    field = np.sin(x) * np.cos(y) + np.sin(y) * np.cos(z) + np.sin(z) * np.cos(x)
    elements = mu.linear_finite_elements.gradient_3d_5tet
    cell = mu.Cell([count] * 3, [1.0] * 3, mu.Formulation.small_strain, *elements)
    kind = mu.material.MaterialLinearElastic1_3d
    phases = [kind.make(cell, "void", 0.0, 0.0), kind.make(cell, "solid", YOUNG, POISSON)]
    for pixel, is_solid in enumerate((np.abs(field) <= LEVEL).ravel(order="F")):
        phases[int(is_solid)].add_pixel(pixel)
    cell.initialise()
    weights = np.array(elements[1]) / np.sum(elements[1])
    columns = []
    for i, j in PAIRS:
        strain = np.zeros((3, 3))
        strain[i, j] += 0.5
        strain[j, i] += 0.5
        silent = mu.Verbosity.Silent
        solver = mu.solvers.KrylovSolverCG(cell, PEER_TOLERANCE, 10_000, silent)
        # The problem is linear, so its first Newton step is accepted.
        found = mu.solvers.newton_cg(cell, strain, solver, 1e9, 1e-12, silent)
        stress = found.stress.reshape(3, 3, len(weights), -1, order="F").mean(axis=-1) @ weights
        columns.append([stress[pair] for pair in PAIRS])
    return np.array(columns).T, time.perf_counter() - began


def ours(scene: Path, count: int) -> tuple[Floats, float]:
    found: dict[str, Any] = {}

    def solve() -> None:
        found.update(json.loads(isograde("homogenize", scene, "--json", "--resolution", count)))

    best = seconds(solve, runs=3 if count <= 64 else 1)
    return np.array(found["stiffness"]), best


def gyroid(folder: Path) -> None:
    """Errors are the most in C11, C12 and C44, against isograde's at 128³."""
    scene = folder / "gyroid.yaml"
    scene.write_text(GYROID)
    runs = [("isograde", THREADS, count, *ours(scene, count)) for count in (8, 16, 32, 64, 128)]
    entries = ([0, 0, 3], [0, 1, 3])
    finest = runs[-1][3][entries]
    runs += [("muSpectre", 1, count, *peer(count)) for count in (16, 32)]
    rows = (
        (name, threads, f"{count}³", 100 * np.abs(found[entries] / finest - 1).max(), time)
        for name, threads, count, found, time in runs
    )
    table("A gyroid's six loads", ["program", "threads", "voxels", "error, %", "seconds"], rows)


def large(folder: Path) -> None:
    scene = folder / "gyroid.yaml"
    scene.write_text(GYROID)
    began = time.perf_counter()
    peak = peak_mebibytes(folder, "homogenize", scene, "--resolution", 256)
    row = ("256³", time.perf_counter() - began, round(peak))
    table("A large cell", ["voxels", "seconds", "peak, MiB"], [row])
