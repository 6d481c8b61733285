"""Whole commands beside those of another commit, so that a slowdown is seen when it is made."""

import resource
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import ROOT, built, output_of, table
from models import MODELS, save

# Processor times on a busy machine differ by less than this from run to run.
TOLERATED = 1.2
# Differences of fewer seconds than this are noise.
NOTICEABLE = 0.02
RUNS = 5


def _program_of(commit: str) -> Path:
    """Builds that commit's command, once, under `target/against`."""
    name = output_of(["git", "-C", ROOT, "rev-parse", "--verify", f"{commit}^{{commit}}"]).strip()
    target = ROOT / "target/against"
    program = target / f"isograde-{name[:12]}"
    if not program.exists():
        with tempfile.TemporaryDirectory() as source:
            archive = subprocess.check_output(["git", "-C", ROOT, "archive", name])
            # With the commit's own dates, cargo would take another commit's build for this one.
            subprocess.run(["tar", "-x", "-m", "-C", source], input=archive, check=True)
            build = ["cargo", "build", "--release", "--locked", "--bin", "isograde"]
            subprocess.run([*build, "--target-dir", target], cwd=source, check=True)
        shutil.copy(target / "release/isograde", program)
    return program


def _processor_seconds(command: list[object]) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    output_of(command)
    return used() - before


def _cases(folder: Path) -> Iterator[tuple[str, list[object]]]:
    grid, picture = folder / "a.vti", folder / "a.png"
    for name, model in MODELS.items():
        scene = save(folder / f"{name}.yaml", model())
        yield f"`build`, {name}", ["build", scene, "-o", grid, "--compression", "none"]
    for name in ("starter", "gyroid", "cad-mesh"):
        scene = ROOT / f"scenes/{name}.yaml"
        yield f"`check`, {name}", ["check", scene]
        yield f"`slice`, {name}", ["slice", scene, "-o", picture]
        yield f"`render`, {name}", ["render", scene, "-o", picture]
        yield f"hexahedra, {name}", ["mesh", scene, "-o", folder / "a.vtu", "--resolution", 64]
    for element, output in (["--element", "tet"], "a.vtu"), ([], "a.stl"):
        words = ["mesh", ROOT / "scenes/starter.yaml", *element, "-o", folder / output]
        yield f"`mesh` to {output[1:]}{' in tetrahedra' if element else ''}, starter", words


def compare(folder: Path, commit: str) -> list[str]:
    """Prints the processor time of both programs, and returns the cases that have become slower."""
    theirs, ours = _program_of(commit), built("--bin", "isograde")
    slower = []

    def row(name: str, words: list[object]) -> list[object]:
        try:
            before = [_processor_seconds([theirs, *words])]
        except RuntimeError:
            return [name, "fails", _processor_seconds([ours, *words]), ""]
        after = []
        # Taking turns lets both suffer alike from whatever else the machine does.
        for _ in range(RUNS):
            after.append(_processor_seconds([ours, *words]))
            before.append(_processor_seconds([theirs, *words]))
        old, new = min(before), min(after)
        if new > TOLERATED * old + NOTICEABLE:
            slower.append(name)
        return [name, old, new, new / old]

    columns = ["case", f"{commit} (s)", "this checkout (s)", "ratio"]
    table("Processor time of whole commands", columns, (row(*case) for case in _cases(folder)))
    return slower
