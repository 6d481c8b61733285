"""Measures a mesh of tetrahedra or triangles from its file, without the mesher's own report."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from numpy.typing import NDArray


@dataclass
class Soundness:
    elements: int
    least_angle: float
    percent_above_25: float
    inverted: int
    # Edges of the outer surface with other than two faces; in 2D, nodes of the outline.
    pinched: int
    # By material, if the file has fractions.
    volumes: dict[str, float]


def _uses(cells: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The facets of these simplices, and how many simplices have each."""
    width = cells.shape[1] - 1
    corners = list(itertools.combinations(range(width + 1), width))
    facets = np.sort(cells, axis=1)[:, corners].reshape(-1, width)
    facets = facets[np.lexsort(facets.T)]
    starts = np.flatnonzero(np.append(True, (facets[1:] != facets[:-1]).any(axis=1)))
    return facets[starts], np.diff(starts, append=len(facets))


def measure(path: Path) -> Soundness:
    mesh = meshio.read(path)
    cells = mesh.get_cells_type("tetra" if "tetra" in mesh.cells_dict else "triangle")
    dimension = cells.shape[1] - 1
    corners = mesh.points[cells, :dimension]
    sides = corners[:, 1:] - corners[:, :1]
    volumes = np.linalg.det(sides) / (6 if dimension == 3 else 2)
    gradients = np.linalg.inv(sides).transpose(0, 2, 1)
    normals = np.concatenate([-gradients.sum(axis=1, keepdims=True), gradients], axis=1)
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    cosines = (-normals @ normals.transpose(0, 2, 1)).max(axis=(1, 2))
    angles = np.degrees(np.arccos(cosines.clip(max=1)))
    facets, uses = _uses(cells)
    _, rim_uses = _uses(facets[uses == 1])
    fractions = {
        name.removeprefix("fraction_"): float(volumes @ blocks[0].ravel())
        for name, blocks in mesh.cell_data.items()
        if name.startswith("fraction_")
    }
    return Soundness(
        elements=len(cells),
        least_angle=float(angles.min()),
        percent_above_25=float(100 * (angles > 25).mean()),
        inverted=int((volumes <= 0).sum()),
        pinched=int((rim_uses != 2).sum() + (uses > 2).sum()),
        volumes=fractions,
    )
