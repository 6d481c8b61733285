"""What the Python package adds to the library's own time. It installs the package as users do."""

import json
import subprocess
import sys
from pathlib import Path

from harness import ROOT, output_of, table, whole_sampling
from models import foam, save

SCRIPT = """
import json, sys, timeit
import isograde as ig

scene, small = (ig.Scene.load(path) for path in sys.argv[1:])
sample = min(timeit.repeat(scene.sample, number=1, repeat=9))
probe = min(timeit.repeat(lambda: small.probe([[1, 2, 3]], fields=["distance"]), number=1000))
print(json.dumps([sample, probe * 1000]))
"""


def overhead(folder: Path) -> None:
    environment = folder / "environment"
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    subprocess.run([environment / "bin/pip", "install", "--quiet", ROOT], check=True)
    scene = save(folder / "a.yaml", foam())
    command = [environment / "bin/python", "-c", SCRIPT, scene, ROOT / "scenes/starter.yaml"]
    sample, probe = json.loads(output_of(command))
    library = whole_sampling(scene)
    columns = ["sampling the foam ÷ the library", "a probe of one point (µs)"]
    table("Python", columns, [[sample / library, probe]])
