"""Runs the benchmarks on two threads, and prints Markdown tables."""

import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import against
import cells
import conforming
import corners
import families
import grading
import grids
import growth
import meshes
import package
import scans
import solving
from harness import ROOT, isograde


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument(
        "names", nargs="*", help="the benchmarks to run; all if none is named, and no commit"
    )
    parser.add_argument("--mesh", type=Path, default=ROOT / "scenes/bracket.obj", help="for libigl")
    parser.add_argument(
        "--parts", type=Path, nargs="+", default=[], help="meshes to mesh or recover"
    )
    parser.add_argument(
        "--against", metavar="COMMIT", help="compare with that commit, and fail if this is slower"
    )
    arguments = parser.parse_args()
    benchmarks: dict[str, Callable[[Path], None]] = {
        "calls": package.calls,
        "sample": grids.sample,
        "scale": grids.scale,
        "corners": corners.slow_corners,
        "features": corners.features,
        "commands": corners.commands,
        "growth": growth.tenfold,
        "write": grids.write,
        "memory": grids.memory,
        "distance": lambda folder: grids.mesh_distance(folder, arguments.mesh.resolve()),
        "families": families.compare,
        "hexahedra": meshes.hexahedra,
        "large-files": meshes.large_files,
        "surfaces": meshes.surfaces,
        "lattices": meshes.lattices,
        "panel": meshes.panel,
        "tetrahedra": conforming.tetrahedra,
        "parts": lambda folder: conforming.parts(folder, arguments.parts),
        "bundled": conforming.bundled,
        "random": conforming.random,
        "solve": solving.calculix,
        "large-solve": solving.large,
        "ngsolve": solving.ngsolve,
        "grading": grading.cantilever,
        "homogenize": cells.gyroid,
        "large-cell": cells.large,
        "fit": scans.fit,
        "recover": lambda folder: scans.recover(folder, arguments.parts),
    }
    if unknown := set(arguments.names) - set(benchmarks):
        parser.error(f"no benchmark is named {unknown.pop()}; choose from {', '.join(benchmarks)}")
    # The first call builds it, which must not fall within a timing.
    isograde("--version")
    for name in arguments.names or ([] if arguments.against else benchmarks):
        with tempfile.TemporaryDirectory() as folder:
            benchmarks[name](Path(folder))
    if arguments.against:
        with tempfile.TemporaryDirectory() as folder:
            if slower := against.compare(Path(folder), arguments.against):
                sys.exit(f"slower than {arguments.against}: {'; '.join(slower)}")


if __name__ == "__main__":
    main()
