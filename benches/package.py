"""Whole calls, as users make them. It installs the Python package as they do."""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

from harness import ROOT, isograde, output_of, peer, seconds, table
from models import MODELS, save

SAMPLE = """
import sys, timeit, warnings
import isograde as ig

warnings.simplefilter("ignore")
print(min(timeit.repeat(ig.Scene.load(sys.argv[1]).sample, number=1, repeat=9)))
"""
PROBE = """
import sys, timeit
import isograde as ig

scene = ig.Scene.load(sys.argv[1])
print(1000 * min(timeit.repeat(lambda: scene.probe([[1, 2, 3]], fields=["distance"]), number=1000)))
"""


def calls(folder: Path) -> None:
    environment = folder / "environment"
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    subprocess.run([environment / "bin/pip", "install", "--quiet", ROOT], check=True)

    def python(script: str, scene: Path) -> float:
        return float(json.loads(output_of([environment / "bin/python", "-c", script, scene])))

    def row(name: str) -> list[object]:
        plain = save(folder / "minmax.yaml", MODELS[name](), "minmax").with_suffix(".json")
        scene, output = save(folder / "sardf.yaml", MODELS[name]()), folder / "a.h5"
        fidget = min(peer("sample", plain) for _ in range(3))
        sampled = python(SAMPLE, scene)
        build = partial(isograde, "build", scene, "-o", output, "--compression", "none")
        written = seconds(build, 7, [output])
        return [name, fidget, sampled, fidget / sampled, written, fidget / written]

    columns = ["scene", "Fidget (s)", "`Scene.sample` (s)", "times as fast"]
    table("Whole calls", [*columns, "`build` (s)", "times as fast"], map(row, MODELS))
    table("Python", ["a probe of one point (µs)"], [[python(PROBE, ROOT / "scenes/starter.yaml")]])
