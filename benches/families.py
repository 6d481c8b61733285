"""The operator families on one 2D part: error against the true distance, and cost."""

from pathlib import Path

import h5py
import numpy as np
from harness import ROOT, isograde, sampling, table
from parts import Floats
from scipy.spatial import KDTree

RECTANGLES = [np.array([12, 4]), np.array([4, 9])]
CIRCLES = [(np.array([10, 4]), 2.5), (np.array([4, 9]), 2.0)]


def is_solid(points: Floats) -> Floats:
    first, second = (((points > 0) & (points < corner)).all(axis=1) for corner in RECTANGLES)
    boss, bite = (np.linalg.norm(points - center, axis=1) < r for center, r in CIRCLES)
    return np.asarray((first | second | boss) & ~bite)


def true_distance(points: Floats) -> Floats:
    """To the nearest of many points on the primitives, of those where the solid really ends."""
    shares = np.linspace(0, 1, 200_001)[:, None]
    around = np.hstack([np.cos(2 * np.pi * shares), np.sin(2 * np.pi * shares)])
    outlines = [center + radius * around for center, radius in CIRCLES]
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    for corners in (square * corner for corner in RECTANGLES):
        outlines += [corners[i] + shares * (corners[i + 1] - corners[i]) for i in range(4)]
    outline = np.vstack(outlines)
    sides = np.array([is_solid(outline + 1e-9 * (2 * step - 1)) for step in square])
    distances, _ = KDTree(outline[sides.any(axis=0) & ~sides.all(axis=0)]).query(points)
    return np.asarray(np.where(is_solid(points), distances, -distances))


def compare(folder: Path) -> None:
    scene, output, rows = folder / "a.yaml", folder / "a.h5", []
    for family in ("minmax", "sardf", "rfunction", "exact"):
        scene.write_text((ROOT / "benches/families.yaml").read_text().replace("sardf", family))
        isograde("build", scene, "--resolution", 180, "-o", output)
        with h5py.File(output) as file:
            found, origin, step = file["distance"][0], file.attrs["origin"], file.attrs["spacing"]
        points = origin[:2] + (np.indices(found.shape).reshape(2, -1).T[:, ::-1] + 0.5) * step[:2]
        errors = np.abs(found.ravel() - true_distance(points))
        rows.append(
            (
                family,
                float(np.sqrt(np.mean(errors**2))),
                errors.max(),
                sampling(scene, "distance")["sample"],
            )
        )
    costs = ([*row[:3], row[3] / rows[0][3]] for row in rows)
    table("Operator families", ["family", "RMS error", "worst error", "time ÷ min/max"], costs)
