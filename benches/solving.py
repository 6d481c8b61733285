"""The solver on an eighth of a hollow ball under pressure, beside CalculiX and NGSolve."""

import json
import os
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
from harness import THREADS, isograde, peak_mebibytes, seconds, table

YOUNG, POISSON, PRESSURE, RIM = 200000, 0.3, 100, 3
BALL = f"""
materials:
  steel: {{properties: {{youngs_modulus: {YOUNG}, poisson_ratio: {POISSON}, density: 8e-9}}}}
shapes:
  hole: {{sphere: {{radius: 1}}}}
  octant: {{box: {{min: [0, 0, 0], max: [9, 9, 9]}}}}
  eighth: {{intersection: [{{sphere: {{radius: {RIM}}}}}, octant]}}
geometry: {{difference: [eighth, hole]}}
sets: {{hole: hole}}
cases:
  pressed:
    supports: &mirrors [{{at: xmin, hold: x}}, {{at: ymin, hold: y}}, {{at: zmin, hold: z}}]
    loads: [{{at: hole, pressure: {PRESSURE}}}]
  ringing: {{supports: *mirrors, modes: 6}}
"""
# Lamé's von Mises stress on the cavity, and the points there at which it is compared.
MISES = 1.5 * PRESSURE * RIM**3 / (RIM**3 - 1)
WAYS = np.abs(np.random.default_rng(0).normal(size=(50, 3)))
POINTS = (1 + 1e-5) * WAYS / np.linalg.norm(WAYS, axis=1, keepdims=True)
QUADRATIC = ["--element", "tet", "--order", 2]


def scene_in(folder: Path) -> Path:
    (folder / "ball.yaml").write_text(BALL)
    return folder / "ball.yaml"


def solved(scene: Path, case: str, *flags: object, runs: int = 3) -> tuple[dict[str, Any], float]:
    """A case's results, and the seconds of the whole command."""
    found: dict[str, Any] = {}

    def solve() -> None:
        found.update(json.loads(isograde("solve", scene, "--case", case, "--json", *flags)))

    best = seconds(solve, runs=runs)
    return found["cases"][case], best


def calculix(folder: Path) -> None:
    """On one mesh. Our time includes the meshing, and CalculiX's does not."""
    scene, size = scene_in(folder), ["--size", 0.195]
    found, ours = solved(scene, "pressed", *size, "--refinements", 0)
    _, modes = solved(scene, "ringing", *size, "--refinements", 0)
    isograde("mesh", scene, "-o", folder / "job.inp", "--case", "pressed", *QUADRATIC, *size)
    settings = os.environ | {"OMP_NUM_THREADS": str(THREADS)}
    theirs = seconds(
        lambda: subprocess.run(
            ["ccx", "job"], cwd=folder, env=settings, capture_output=True, check=True
        ),
        runs=1,
    )
    columns = ["unknowns", "seconds", "CalculiX's", "ratio", "six modes, in static solves"]
    table(
        "Beside CalculiX", columns, [[found["unknowns"], ours, theirs, theirs / ours, modes / ours]]
    )


def large(folder: Path) -> None:
    """The time after meshing is the whole command's, less that of `mesh` to an `.xdmf`."""
    scene, flags = scene_in(folder), ["--size", 0.085, "--refinements", 0]
    found, whole = solved(scene, "pressed", *flags, runs=2)
    mesh = folder / "mesh.xdmf"
    meshing = seconds(lambda: isograde("mesh", scene, "-o", mesh, *QUADRATIC, *flags[:2]), runs=2)
    peak = peak_mebibytes(folder, "solve", scene, "--case", "pressed", *flags) * 2**20
    row = [found["unknowns"], found["iterations"], whole, whole - meshing, peak / found["unknowns"]]
    columns = ["unknowns", "iterations", "seconds", "after meshing", "bytes for each unknown"]
    table("A large model", columns, [row])


def peer(order: int, at_cavity: float) -> tuple[int, float, float]:
    """NGSolve's unknowns, error and seconds, on a curved mesh that is graded by hand."""
    import ngsolve as ng
    from netgen import occ

    began = time.perf_counter()
    ng.SetNumThreads(THREADS)
    origin = occ.Pnt(0, 0, 0)
    hole = occ.Sphere(origin, 1)
    hole.faces.name, hole.faces.maxh = "hole", at_cavity
    box = occ.Box(origin, occ.Pnt(9, 9, 9))
    for name, axis in zip("xyz", (occ.X, occ.Y, occ.Z), strict=True):
        box.faces.Min(axis).name = name
    with ng.TaskManager():
        shape = occ.OCCGeometry(occ.Sphere(origin, RIM) * box - hole)
        mesh = ng.Mesh(shape.GenerateMesh(maxh=0.8, grading=0.2)).Curve(order)
        space = ng.VectorH1(mesh, order=order, dirichletx="x", dirichlety="y", dirichletz="z")
        shear = YOUNG / (2 + 2 * POISSON)
        lame = 2 * shear * POISSON / (1 - 2 * POISSON)

        def stress(field: Any) -> Any:
            return 2 * shear * ng.Sym(ng.Grad(field)) + lame * ng.div(field) * ng.Id(3)

        trial, test = space.TnT()
        energy = ng.InnerProduct(stress(trial), ng.Sym(ng.Grad(test))) * ng.dx
        stiffness = ng.BilinearForm(energy, symmetric=True).Assemble()
        loads = ng.LinearForm(-PRESSURE * ng.specialcf.normal(3) * test * ng.ds("hole")).Assemble()
        moved = ng.GridFunction(space)
        moved.vec.data = stiffness.mat.Inverse(space.FreeDofs(), "sparsecholesky") * loads.vec
    mises = np.sqrt(1.5) * ng.Norm(ng.Deviator(stress(moved)))
    error = max(abs(mises(mesh(*(1.0005 * point))) * 1.0005**3 / MISES - 1) for point in POINTS)
    return space.ndof, error, time.perf_counter() - began


def ngsolve(folder: Path) -> None:
    """Errors are the most in von Mises stress at 50 points of the cavity. Times include meshing."""
    places = ["--at=" + ",".join(map(str, point)) for point in POINTS]
    found, best = solved(scene_in(folder), "pressed", *places)
    error = max(abs(point["mises"] / MISES - 1) for point in found["at"])
    rows: list[list[object]] = [["isograde, by default", found["unknowns"], 100 * error, best]]
    for order, size in [(2, 0.1), (2, 0.05), (3, 0.2), (3, 0.12), (4, 0.3)]:
        unknowns, error, taken = peer(order, size)
        rows.append([f"NGSolve, degree {order}, size {size}", unknowns, 100 * error, taken])
    table("Beside NGSolve", ["solver", "unknowns", "error, %", "seconds"], rows)
