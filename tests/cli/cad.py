"""Gmsh from its Python package, which stands for a CAD program and a mesher."""

import importlib.metadata
import os
import subprocess
import sys
from pathlib import Path

from support import write

PACKAGE = importlib.metadata.distribution("gmsh")
SAMPLES = {path.name: Path(path.locate()).resolve() for path in PACKAGE.files}


def gmsh(*words):
    subprocess.run([sys.executable, SAMPLES["gmsh"], *words, "-v", "2"], check=True)


def cad(shapes, name="a.step"):
    """A STEP file of the solids that some lines of a script make."""
    gmsh(
        write(f'SetFactory("OpenCASCADE");\n{shapes}\nSave "made.step";\n', "made.geo"),
        "-parse_and_exit",
    )
    os.replace("made.step", name)
    return name
