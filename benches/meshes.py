"""Benchmarks of meshing."""

import re
from functools import partial
from pathlib import Path

from harness import ROOT, isograde, peak_mebibytes, peer, plain_write, seconds, table
from models import MODELS, save


def hexahedra(folder: Path) -> None:
    output = folder / "a.inp"
    words = ["mesh", ROOT / "scenes/starter.yaml", "--voxel", 0.1635, "-o", output]
    count = int(isograde(*words).split()[0])
    time, peak = seconds(partial(isograde, *words), made=[output]), peak_mebibytes(folder, *words)
    size = output.stat().st_size
    ratios = [time / plain_write(folder, size, to_disk) for to_disk in (False, True)]
    columns = ["hexahedra", "file (MiB)", "time (s)", "peak (MiB)", "÷ plain write", "÷ with fsync"]
    table("Hexahedra to .inp", columns, [[f"{count:,}", size >> 20, time, round(peak), *ratios]])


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


def large_files(folder: Path) -> None:
    def row(extension: str) -> list[object]:
        output = folder / f"a.{extension}"
        mesh = partial(isograde, "mesh", ROOT / "scenes/starter.yaml", "--voxel", 0.2, "-o", output)
        count = int(mesh().split()[0])
        return [f".{extension}", f"{count:,}", seconds(mesh, made=[output])]

    columns = ["file", "hexahedra", "meshing and writing (s)"]
    table("Large meshes", columns, map(row, ["vtu", "msh"]))
