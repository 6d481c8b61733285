"""Benchmarks of the mesher that follows the object: its speed, its quality and its failures."""

import itertools
import json
import re
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import meshio
import numpy as np
import trimesh
import yaml
from harness import ROOT, THREADS, isograde, output_of, peak_mebibytes, seconds, table
from pytetwild.pytetwild import tetrahedralize
from random_scenes import scene
from soundness import Soundness, measure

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
GYROID_IN_CUBE = """
materials: {a: , b: }
geometry: {box: {min: [0, 0, 0], max: [2 * pi, 2 * pi, 2 * pi]}}
fill: {base: a, layers: [{region: {tpms: {type: gyroid, cell: 2 * pi, level: 0.1}}, fill: b}]}
"""
RANDOM_SCENES = 300
# `check` finds a material with less than this share of the volume no better than a mesh does.
LEAST_SHARE = 1e-3


def _hxt(folder: Path, size: float) -> tuple[Soundness, float]:
    """Gmsh's tetrahedra, and the seconds that it reports for meshing."""
    script, output = folder / "a.geo", folder / "a.vtk"
    script.write_text(GMSH_BALL_IN_CUBE)
    program = [sys.executable, Path(sys.executable).with_name("gmsh"), script, "-3", "-algo", "hxt"]
    log = output_of(
        [*program, "-nt", THREADS, "-clmin", size, "-clmax", size, "-bin", "-o", output]
    )
    return measure(output), sum(map(float, re.findall(r"Done meshing \dD \(Wall (\S+)s", log)))


def _mmg(folder: Path, size: float, tolerance: float) -> tuple[Soundness, float]:
    """Mmg's tetrahedra on both sides of a gyroid that is sampled at half the size, and its time."""
    count = round(4 * np.pi / size) + 1
    x, y, z = points = np.indices([count] * 3).reshape(3, -1) * 2 * np.pi / (count - 1)
    firsts = np.arange(count**3).reshape([count] * 3)[:-1, :-1, :-1].reshape(-1, 1)
    # A cube's six tetrahedra are the six ways along its edges from one corner to the far one.
    ways = [np.cumsum([0, *steps]) for steps in itertools.permutations([1, count, count**2])]
    cells = np.concatenate([firsts + way for way in ways])
    source, levels, output = folder / "in.mesh", folder / "in.sol", folder / "out.mesh"
    meshio.write(source, meshio.Mesh(points.T, [("tetra", cells)]))
    field = np.sin(x) * np.cos(y) + np.sin(y) * np.cos(z) + np.sin(z) * np.cos(x) - 0.1
    header = f"MeshVersionFormatted 2\nDimension 3\nSolAtVertices\n{count**3}\n1 1"
    np.savetxt(levels, field, header=header, footer="End", comments="")
    program = [Path(sys.executable).with_name("mmg3d_O3"), source, "-sol", levels, "-ls", 0]
    command = [*program, "-hmax", size, "-hausd", tolerance, "-out", output]
    taken = seconds(partial(output_of, command), runs=1)
    return measure(output), taken


def _compare(title: str, runs: dict[str, tuple[Soundness, float]]) -> None:
    def row(name: str, mesh: Soundness, taken: float) -> list[object]:
        counts = [f"{number:,.0f}" for number in (mesh.elements, mesh.elements / taken)]
        return [name, *counts, f"{mesh.least_angle:.1f}°", f"{mesh.percent_above_25:.2f}"]

    columns = ["mesher", "tetrahedra", "a second", "least angle", "% above 25°"]
    table(title, columns, (row(name, *run) for name, run in runs.items()))


def tetrahedra(folder: Path) -> None:
    path, output = folder / "a.yaml", folder / "a.vtu"
    words = ["mesh", path, "--element", "tet", "-o", output]

    def ours(text: str, *flags: object) -> tuple[Soundness, float]:
        path.write_text(text)
        taken = seconds(partial(isograde, *words, *flags), runs=2, made=[output])
        return measure(output), taken

    hxt = min((_hxt(folder, 0.165) for _ in range(2)), key=lambda run: run[1])
    runs = {"isograde, to .vtu": ours(BALL_IN_CUBE, "--voxel", 0.23), "Gmsh's HXT, in memory": hxt}
    _compare("A ball in a cube", runs)
    peak = peak_mebibytes(folder, *words, "--voxel", 0.133)
    count = int(isograde(*words, "--voxel", 0.133).split()[0])
    table("Memory", ["tetrahedra", "peak (MiB)"], [[f"{count:,}", peak]])
    own = ours(GYROID_IN_CUBE, "--size", 0.6, "--tolerance", 0.02)
    _compare("A gyroid of two materials", {"isograde": own, "Mmg": _mmg(folder, 0.6, 0.02)})


def _volume_error(path: Path, mesh: Soundness) -> float:
    """The most by which a material's volume differs from what `check` integrates, in percent."""
    report = json.loads(isograde("check", path, "--json"))
    key = "volume" if "volume" in report else "area"
    true = {name: material[key] for name, material in report["materials"].items()}
    large = (name for name in true if true[name] > LEAST_SHARE * report[key])
    return float(100 * max(abs(mesh.volumes[name] / true[name] - 1) for name in large))


def _ftetwild(folder: Path, part: trimesh.Trimesh) -> tuple[Soundness, float]:
    """fTetWild's tetrahedra with its own defaults, and its time in memory."""
    start = time.perf_counter()
    points, cells = tetrahedralize(
        np.array(part.vertices), np.array(part.faces, np.int32), num_threads=THREADS
    )
    taken = time.perf_counter() - start
    meshio.write(folder / "peer.vtu", meshio.Mesh(points, [("tetra", cells)]))
    return measure(folder / "peer.vtu"), taken


def parts(folder: Path, files: list[Path]) -> None:
    def row(file: Path) -> list[object]:
        part = trimesh.load_mesh(file)
        part.merge_vertices(merge_tex=True, merge_norm=True)
        path, output = folder / "a.yaml", folder / "a.vtu"
        path.write_text(yaml.safe_dump({"geometry": {"mesh": {"file": str(file.resolve())}}}))
        mesh = partial(isograde, "mesh", path, "--element", "tet", "-o", output)
        taken, ours = seconds(mesh, runs=1), measure(output)
        theirs, their_time = _ftetwild(folder, part)
        error = 100 * (sum(ours.volumes.values()) / part.volume - 1)
        own = [f"{ours.elements:,}", f"{ours.least_angle:.1f}°", f"{error:+.2f}", taken]
        peer = [f"{theirs.elements:,}", f"{theirs.least_angle:.1f}°", their_time]
        return [file.stem, *own, *peer, their_time / taken]

    columns = ["part", "tetrahedra", "least angle", "volume error (%)", "time (s)"]
    columns += ["fTetWild's", "least angle", "time (s)", "times as fast"]
    files = files or [ROOT / "scenes/bracket.obj"]
    table("Imported parts, beside fTetWild", columns, map(row, files))


def bundled(folder: Path) -> None:
    def rows() -> Iterator[list[object]]:
        for path in sorted((ROOT / "scenes").glob("*.yaml")):
            element = "tri" if path.stem.endswith("2d") else "tet"
            start = time.perf_counter()
            isograde("mesh", path, "--element", element, "-o", folder / "a.vtu")
            taken, mesh = time.perf_counter() - start, measure(folder / "a.vtu")
            angles = [f"{mesh.least_angle:.1f}°", f"{mesh.percent_above_25:.2f}"]
            faults = [mesh.inverted + mesh.pinched, f"{_volume_error(path, mesh):.2f}"]
            yield [path.stem, f"{mesh.elements:,}", taken, *angles, *faults]

    columns = ["scene", "elements", "time (s)", "least angle", "% above 25°"]
    columns += ["inverted or pinched", "volume error (%)"]
    table("The bundled scenes, with no flags", columns, rows())


def random(folder: Path) -> None:
    def faults(seed: int) -> list[str]:
        path, output = folder / f"{seed}.yaml", folder / f"{seed}.vtu"
        path.write_text(yaml.safe_dump(scene(seed)))
        try:
            summary = isograde("mesh", path, "--element", "tet", "-o", output, "--threads", 1)
        except RuntimeError as error:
            return ["empty" if "empty" in str(error) else "failed"]
        mesh, has_wedge = measure(output), "wedges" in summary
        output.unlink()
        found = {
            "an inverted element": mesh.inverted > 0,
            "a non-manifold edge": mesh.pinched > 0,
            "below 10°, with a sharp wedge": mesh.least_angle < 10 and has_wedge,
            "below 10°, with none": mesh.least_angle < 10 and not has_wedge,
            "under 99% above 25°": mesh.percent_above_25 < 99,
            "a volume out by 0.5%": _volume_error(path, mesh) > 0.5,
        }
        return [name for name, is_found in found.items() if is_found] or ["every target met"]

    seeds: dict[str, list[int]] = {"failed": [], "an inverted element": []}
    with ThreadPoolExecutor(THREADS) as pool:
        for seed, names in enumerate(pool.map(faults, range(RANDOM_SCENES))):
            for name in names:
                seeds.setdefault(name, []).append(seed)
    rows = ([name, len(own), str(own[:12])] for name, own in seeds.items())
    table(f"{RANDOM_SCENES} random scenes", ["outcome", "scenes", "first seeds"], rows)
