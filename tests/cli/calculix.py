"""Runs CalculiX on a model that `mesh` has written."""

import re
import subprocess
from pathlib import Path

import numpy as np
from support import write


def solve(step):
    """Returns the rows of numbers that the step prints."""
    write(f"*INCLUDE, INPUT=part.inp\n{step}\n*END STEP\n", "job.inp")
    done = subprocess.run(["ccx", "job"], capture_output=True, text=True, timeout=600)
    assert "*ERROR" not in done.stdout and "Job finished" in done.stdout, done.stdout
    lines = Path("job.dat").read_text().splitlines()
    return np.array([line.split() for line in lines if re.match(r"\s+-?\d", line)], dtype=float)


def results(job):
    """Runs a whole deck. Returns its nodes, and the last of each array in its `.frd` by name."""
    done = subprocess.run(["ccx", job], capture_output=True, text=True, timeout=600)
    assert "*ERROR" not in done.stdout and "Job finished" in done.stdout, done.stdout
    arrays, rows = {}, None
    for line in Path(f"{job}.frd").read_text().splitlines():
        if line.startswith(("    2C", " -4")):
            rows = arrays["nodes" if "2C" in line else line.split()[1]] = []
        elif line.startswith(" -3"):
            rows = None
        elif line.startswith(" -1") and rows is not None:
            rows.append([float(line[at : at + 12]) for at in range(13, len(line), 12)])
    return {name: np.array(rows) for name, rows in arrays.items()}
