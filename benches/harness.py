"""Builds the programs under test, times them, and prints tables."""

import json
import os
import subprocess
import time
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
THREADS = 2


@cache
def built(*selection: str) -> str:
    """The path of the executable that `cargo build` makes for these arguments."""
    profile = "bench" if "--bench" in selection else "release"
    command = ["cargo", "build", "--profile", profile, "--locked", "--message-format=json"]
    command += selection
    messages = map(json.loads, subprocess.check_output(command, cwd=ROOT).splitlines())
    wanted = selection[-1]
    return next(
        str(message["executable"])
        for message in messages
        if message.get("executable") and message["target"]["name"] == wanted
    )


def output_of(command: Iterable[object], threads: int = THREADS) -> str:
    environment = os.environ | {"RAYON_NUM_THREADS": str(threads)}
    words = [str(word) for word in command]
    done = subprocess.run(words, env=environment, capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(words)} failed:\n{done.stderr}")
    return done.stdout


def isograde(*words: object) -> str:
    return output_of([built("--bin", "isograde"), *words])


def peer(*words: object) -> float:
    return float(
        output_of([built("--manifest-path=benches/peer/Cargo.toml", "--bin", "peer"), *words])
    )


def sampling(scene: Path, *fields: str, threads: int = THREADS) -> dict[str, float]:
    """Seconds to `load` the scene, to `sample` it into memory, and just to `fill` its arrays."""
    return dict(json.loads(output_of([built("--bench", "sample"), scene, *fields], threads)))


def cost_of_warnings(scene: Path) -> float:
    """The time of the library's `sample` over that of sampling alone, both into fresh memory."""
    return float(output_of([built("--bench", "sample"), scene, "--warnings"]))


def seconds(work: Callable[[], object], runs: int = 3, made: Iterable[Path] = ()) -> float:
    """The best time. The files that a run has `made` are removed before the next."""
    times, paths = [], list(made)
    for _ in range(runs):
        for path in paths:
            path.unlink(missing_ok=True)
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_mebibytes(folder: Path, *words: object) -> float:
    report = folder / "peak.txt"
    output_of(["/usr/bin/time", "-f", "%M", "-o", report, built("--bin", "isograde"), *words])
    return int(report.read_text()) / 1024


def plain_write(folder: Path, size: int, to_disk: bool = False) -> float:
    """Seconds to write so many bytes to a new file, from a buffer that stays in the cache."""
    path, buffer = folder / "plain.bin", memoryview(os.urandom(1 << 20))

    def write() -> None:
        with path.open("wb", buffering=0) as file:
            for start in range(0, size, len(buffer)):
                file.write(buffer[: size - start])
            if to_disk:
                os.fsync(file.fileno())

    best = seconds(write, made=[path])
    path.unlink()
    return best


def table(title: str, columns: list[str], rows: Iterable[Iterable[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{' --- |' * len(columns)}")
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
