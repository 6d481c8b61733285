"""A part like that of the thesis's fitting experiment: a box less two cylinders."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

NAMES = ["x", "y", "z", "length", "width", "height", "ax", "ay", "ar", "bx", "by", "br"]
TRUTH = np.array([-5, -4, -2, 10, 5, 4, -2, -1, 1.5, 3, -2, 1])
BOUNDS = [(0.1, 15) if name in NAMES[3:6] + ["ar", "br"] else (-10, 10) for name in NAMES]
POINTS = 10_714

_PARAMETERS = "".join(
    f"  {name}: {{value: 1, min: {low}, max: {high}}}\n"
    for name, (low, high) in zip(NAMES, BOUNDS, strict=True)
)
TEMPLATE = f"""\
# A box less two cylinders.
parameters:
{_PARAMETERS}
geometry:
  difference:
    - box: {{min: [x, y, z], max: [x + length, y + width, z + height]}}  # the body
    - cylinder: {{center: [ax, ay, 0], radius: ar}}
    - cylinder: {{center: [bx, by, 0], radius: br}}
"""


def part_field(values: Floats, points: Floats) -> Floats:
    """Positive inside, under min and max."""
    excess = np.abs(points - values[:3] - values[3:6] / 2) - values[3:6] / 2
    field = -np.linalg.norm(np.maximum(excess, 0), axis=1) - np.minimum(excess.max(axis=1), 0)
    for x, y, radius in (values[6:9], values[9:]):
        field = np.minimum(field, np.hypot(points[:, 0] - x, points[:, 1] - y) - radius)
    return np.asarray(field)


def part_scan(seed: int, noise: float = 0, outliers: float = 0) -> tuple[Floats, Floats]:
    """Points and outward normals. `noise` is a standard deviation, as a share of the diagonal."""
    random, low, size = np.random.default_rng(seed), TRUTH[:3], TRUTH[3:6]
    density, samples = 100, []
    for axis, side in np.ndindex(3, 2):
        points = low + size * random.random((int(density * size.prod() / size[axis]), 3))
        points[:, axis] = low[axis] + side * size[axis]
        samples.append(
            np.hstack([points, np.tile(np.eye(3)[axis] * (2 * side - 1), (len(points), 1))])
        )
    for x, y, radius in (TRUTH[6:9], TRUTH[9:]):
        angles = random.uniform(0, 2 * np.pi, int(density * 2 * np.pi * radius * size[2]))
        away = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        points = (
            radius * away + [x, y, low[2]] + np.outer(random.random(len(away)), [0, 0, size[2]])
        )
        samples.append(np.hstack([points, -away]))
    rows = np.vstack(samples)
    rows = random.permutation(rows[np.abs(part_field(TRUTH, rows[:, :3])) < 1e-9])[:POINTS]
    points = rows[:, :3] + random.normal(0, noise * np.linalg.norm(size), (POINTS, 3))
    stray = int(outliers * POINTS)
    points[:stray] = low + size * random.uniform(-0.25, 1.25, (stray, 3))
    return points, rows[:, 3:]


def parameter_error(values: dict[str, float]) -> float:
    """The worst error, whichever cylinder took which hole."""
    found = np.array([values[name] for name in NAMES])
    swapped = np.concatenate([found[:6], found[9:], found[6:9]])
    return float(min(np.abs(found - TRUTH).max(), np.abs(swapped - TRUTH).max()))
