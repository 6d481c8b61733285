"""Benchmarks of meshing."""

import re
import time
from functools import partial
from pathlib import Path

from harness import ROOT, isograde, peak_mebibytes, peer, plain_write, seconds, table
from models import MODELS, save

PANEL = """
geometry:
  union:
    - {box: {min: [0, 0, -1], max: [100, 100, 0]}, repeat: {count: [1, 1, 2], step: [0, 0, 26]}}
    - intersection:
        - box: {min: [0, 0, -0.5], max: [100, 100, 25.5]}
        - lattice: {type: TYPE, cell: 5, radius: 0.4}
"""


def hexahedra(folder: Path) -> None:
    output = folder / "a.inp"
    words = ["mesh", ROOT / "scenes/starter.yaml", "--voxel", 0.1635, "-o", output]
    count = int(isograde(*words).split()[0])
    taken, peak = seconds(partial(isograde, *words), made=[output]), peak_mebibytes(folder, *words)
    size = output.stat().st_size
    ratios = [taken / plain_write(folder, size, to_disk) for to_disk in (False, True)]
    columns = ["hexahedra", "file (MiB)", "time (s)", "peak (MiB)", "÷ plain write", "÷ with fsync"]
    table("Hexahedra to .inp", columns, [[f"{count:,}", size >> 20, taken, round(peak), *ratios]])


def surfaces(folder: Path) -> None:
    def row(name: str) -> list[object]:
        scene, output = save(folder / "a.yaml", MODELS[name](), "minmax"), folder / "a.stl"
        mesh = partial(isograde, "mesh", scene, "-o", output)
        triangles = int(re.findall(r"(\d+) triangles", mesh())[0])
        ours, theirs = seconds(mesh, made=[output]), peer("mesh", scene.with_suffix(".json"))
        return [name, f"{triangles:,}", ours, theirs, theirs / ours]

    columns = [
        "scene",
        "triangles",
        "isograde, to .stl (s)",
        "Fidget, in memory (s)",
        "times as fast",
    ]
    table(
        "Surfaces at the default tolerance, beside Fidget at 256³",
        columns,
        map(row, ["bracket", "foam"]),
    )


def lattices(folder: Path) -> None:
    def row(name: str) -> list[object]:
        scene, grid, output = ROOT / f"scenes/{name}.yaml", folder / "a.vti", folder / "a.stl"
        build = partial(isograde, "build", scene, "-o", grid, "--resolution", "320,320,320")
        sampled = seconds(build, runs=2, made=[grid])
        meshed = seconds(partial(isograde, "mesh", scene, "-o", output), runs=1)
        return [name, f"{_triangles(output):,}", meshed, meshed / sampled]

    columns = ["scene", "triangles", "time (s)", "÷ a grid of 320³"]
    table("Lattice parts to .stl", columns, map(row, ["gyroid", "lattice", "stem", "regraded"]))


def panel(folder: Path) -> None:
    def row(kind: str) -> list[object]:
        scene, output = folder / "a.yaml", folder / "a.stl"
        scene.write_text(PANEL.replace("TYPE", kind))
        start = time.perf_counter()
        peak = peak_mebibytes(folder, "mesh", scene, "-o", output)
        return [kind, f"{_triangles(output):,}", time.perf_counter() - start, round(peak)]

    columns = ["cells", "triangles", "time (s)", "peak (MiB)"]
    table("A panel of 2,000 cells to .stl", columns, map(row, ["bcc", "octet"]))


def _triangles(stl: Path) -> int:
    """A binary STL has a header of 84 bytes, and 50 for each triangle."""
    return (stl.stat().st_size - 84) // 50


def large_files(folder: Path) -> None:
    def row(extension: str) -> list[object]:
        output = folder / f"a.{extension}"
        mesh = partial(isograde, "mesh", ROOT / "scenes/starter.yaml", "--voxel", 0.2, "-o", output)
        count = int(mesh().split()[0])
        return [f".{extension}", f"{count:,}", seconds(mesh, made=[output])]

    columns = ["file", "hexahedra", "meshing and writing (s)"]
    table("Large meshes", columns, map(row, ["vtu", "msh"]))
