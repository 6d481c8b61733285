"""Benchmarks of the mesher that follows the object: its speed, its quality and its failures."""

import re
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import meshio
import numpy as np
import yaml
from harness import ROOT, THREADS, isograde, output_of, peak_mebibytes, seconds, table
from random_scenes import scene

BALL_IN_CUBE = """
materials: {matrix: , ball: }
geometry: {box: {size: 10}}
fill: {base: matrix, layers: [{region: {sphere: {radius: 3}}, fill: ball}]}
"""
GMSH_BALL_IN_CUBE = """
SetFactory("OpenCASCADE");
Box(1) = {-5, -5, -5, 10, 10, 10};
Sphere(2) = {0, 0, 0, 3};
BooleanFragments{Volume{1}; Delete;}{Volume{2}; Delete;}
"""
RANDOM_SCENES = 300


def _hxt(folder: Path, size: float) -> tuple[int, float, float]:
    """Gmsh's tetrahedra, the seconds that it reports for meshing, and its least dihedral angle."""
    script, output = folder / "a.geo", folder / "a.vtk"
    script.write_text(GMSH_BALL_IN_CUBE)
    program = [sys.executable, Path(sys.executable).with_name("gmsh"), script, "-3", "-algo", "hxt"]
    log = output_of(
        [*program, "-nt", THREADS, "-clmin", size, "-clmax", size, "-bin", "-o", output]
    )
    taken = sum(map(float, re.findall(r"Done meshing \dD \(Wall (\S+)s", log)))
    mesh = meshio.read(output)
    corners = mesh.points[mesh.get_cells_type("tetra")]
    gradients = np.linalg.inv(corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    normals = np.concatenate([-gradients.sum(axis=1, keepdims=True), gradients], axis=1)
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    least = np.degrees(np.arccos((-normals @ normals.transpose(0, 2, 1)).max()))
    return len(corners), taken, float(least)


def _figures(summary: str) -> tuple[int, float, float, float]:
    """The elements, the least angle, the percentage above 25°, and that of the volume's error."""
    least, good = re.findall(r"from (\S+)° .*?; (\S+)% of", summary)[0]
    errors = re.findall(r"by more than (\S+)%", summary)
    return int(summary.split()[0]), float(least), float(good), float(errors[0]) if errors else 0.0


def tetrahedra(folder: Path) -> None:

    path, output = folder / "a.yaml", folder / "a.vtu"
    path.write_text(BALL_IN_CUBE)
    words = ["mesh", path, "--element", "tet", "-o", output, "--voxel"]
    count, least, _, _ = _figures(isograde(*words, 0.23))
    ours = count / seconds(partial(isograde, *words, 0.23), made=[output])
    their_count, their_seconds, their_least = min(_hxt(folder, 0.165) for _ in range(2))
    theirs = their_count / their_seconds
    rows = [
        ["isograde, to .vtu", f"{count:,}", f"{ours:,.0f}", least, ours / theirs],
        ["Gmsh's HXT, in memory", f"{their_count:,}", f"{theirs:,.0f}", their_least, 1.0],
    ]
    table("A ball in a cube", ["mesher", "tetrahedra", "a second", "least angle", "ratio"], rows)
    large = [f"{_figures(isograde(*words, 0.133))[0]:,}", peak_mebibytes(folder, *words, 0.133)]
    table("Memory", ["tetrahedra", "peak (MiB)"], [large])


def bundled(folder: Path) -> None:
    def rows() -> Iterator[list[object]]:
        for path in sorted((ROOT / "scenes").glob("*.yaml")):
            element = "tri" if path.stem.endswith("2d") else "tet"
            start = time.perf_counter()
            count, *rest = _figures(
                isograde("mesh", path, "--element", element, "-o", folder / "a.vtu")
            )
            yield [path.stem, f"{count:,}", time.perf_counter() - start, *map(str, rest)]

    columns = ["scene", "elements", "time (s)", "least angle", "% above 25°", "volume error (%)"]
    table("The bundled scenes, with no flags", columns, rows())


def random(folder: Path) -> None:
    path, found, failures, empty = folder / "a.yaml", [], 0, 0
    for seed in range(RANDOM_SCENES):
        path.write_text(yaml.safe_dump(scene(seed)))
        try:
            summary = isograde("mesh", path, "--element", "tet", "-o", folder / "a.vtu")
            found.append((*_figures(summary), "wedges" in summary))
        except RuntimeError as error:
            is_empty = "empty" in str(error)
            empty, failures = empty + is_empty, failures + (not is_empty)
    _, least, good, errors, has_wedge = np.array(found).T
    counts = {
        "empty objects": empty,
        "failures": failures,
        "below 10°, with a sharp wedge": int(((least < 10) & (has_wedge == 1)).sum()),
        "below 10°, with none": int(((least < 10) & (has_wedge == 0)).sum()),
        "under 99% above 25°": int((good < 99).sum()),
        "a volume out by 0.5%": int((errors > 0.5).sum()),
    }
    table(f"{RANDOM_SCENES} random scenes", list(counts), [counts.values()])
