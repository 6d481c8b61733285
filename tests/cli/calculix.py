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
