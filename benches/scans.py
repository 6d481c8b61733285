"""Benchmarks of `fit` and `recover`."""

import re
import time
from functools import partial
from pathlib import Path

import igl
import numpy as np
import yaml
from harness import isograde, seconds, table
from parts import BOUNDS, NAMES, TEMPLATE, TRUTH, Floats, parameter_error, part_field, part_scan
from scipy.optimize import differential_evolution
from scipy.spatial.transform import Rotation


def fit(folder: Path) -> None:
    template, scan, output = folder / "template.yaml", folder / "scan.xyz", folder / "fit.yaml"
    template.write_text(TEMPLATE)

    def ours(points: Floats, seed: int, flags: str) -> tuple[float, float]:
        np.savetxt(scan, points)
        words = ["fit", template, scan, "-o", output, "--seed", seed, *flags.split()]
        elapsed = seconds(partial(isograde, *words), 1, [output])
        found = yaml.safe_load(output.read_text())["parameters"]
        return elapsed, parameter_error({name: float(found[name]["value"]) for name in NAMES})

    def scipy(points: Floats, seed: int) -> tuple[float, float]:
        """On 1,024 of the points, as isograde's own global search is."""
        start = time.perf_counter()
        found = differential_evolution(
            lambda values: np.mean(part_field(values, points[:1024]) ** 2),
            BOUNDS,
            seed=seed,
            atol=1e-6,
        )
        return time.perf_counter() - start, parameter_error(dict(zip(NAMES, found.x, strict=True)))

    def row(name: str, runs: list[tuple[float, float]]) -> list[object]:
        times, errors = np.array(runs).T
        solved = f"{(errors < 0.02).sum()} of {len(runs)}"
        return [
            name,
            solved,
            float(np.median(errors)),
            errors.max(),
            float(np.median(times)),
            times.max(),
        ]

    rows = [
        row(method, [ours(part_scan(seed)[0], seed, f"--method {method}") for seed in range(count)])
        for method, count in [("hybrid", 10), ("lm", 3), ("annealing", 3), ("genetic", 3)]
    ]
    noisy = [ours(part_scan(seed, 0.01, 0.05)[0], seed, "--loss cauchy") for seed in range(10)]
    rows.append(row("hybrid, `--loss cauchy`, 1% noise and 5% outliers", noisy))
    rows.append(row("SciPy's `differential_evolution`", [scipy(part_scan(0)[0], 0)]))
    columns = [
        "method",
        "all within 0.02",
        "median error",
        "worst error",
        "median (s)",
        "worst (s)",
    ]
    table("Fitting 12 parameters to 10,714 points", columns, rows)


def overlap(scene: Path, points: Floats, is_solid: Floats) -> float:
    np.savetxt(scene.with_suffix(".xyz"), points)
    printed = isograde(
        "probe", scene, "--points", scene.with_suffix(".xyz"), "--fields", "distance"
    )
    found, true = np.loadtxt(printed.splitlines()[1:], delimiter=",")[:, 3] > 0, is_solid > 0
    return float((found & true).sum() / (found | true).sum())


def recover(folder: Path, parts: list[Path]) -> None:
    scene, random = folder / "found.yaml", np.random.default_rng(0)

    def row(name: str, source: Path, method: str, points: Floats, is_solid: Floats) -> list[object]:
        start = time.perf_counter()
        printed = isograde("recover", source, "-o", scene, "--method", method)
        elapsed, count = time.perf_counter() - start, re.findall(r"(\d+) primitive", printed)[0]
        return [name, method, count, f"{overlap(scene, points, is_solid):.3f}", elapsed]

    def of_thesis_part(method: str, degrees: int) -> list[object]:
        turn = Rotation.from_rotvec(np.array([1, 2, 3]) / 14**0.5 * degrees, degrees=True)
        np.savetxt(folder / "scan.xyz", turn.apply(part_scan(0)[0]))
        points = random.uniform(-6, 6, (100_000, 3))
        name = f"box less two cylinders, turned {degrees}°"
        return row(name, folder / "scan.xyz", method, turn.apply(points), part_field(TRUTH, points))

    def of_mesh(path: Path) -> list[object]:
        vertices, faces = igl.read_triangle_mesh(str(path))
        shares = random.uniform(-0.1, 1.1, (100_000, 3))
        points = vertices.min(axis=0) + shares * np.ptp(vertices, axis=0)
        return row(
            path.name, path, "cover", points, igl.fast_winding_number(vertices, faces, points) - 0.5
        )

    methods = ["cover", "genetic", "incremental", "programming"]
    rows = [of_thesis_part(method, degrees) for method in methods for degrees in (0, 50)]
    columns = ["part", "method", "primitives", "intersection over union", "time (s)"]
    table("Recovering", columns, [*rows, *map(of_mesh, parts)])
