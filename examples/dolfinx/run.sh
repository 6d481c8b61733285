#!/usr/bin/env bash
# From a scene to a FEniCSx result, in the current folder. PYTHON names a Python with dolfinx 0.11.
set -euo pipefail
here=$(dirname "$0")

isograde mesh "$here/tube.yaml" -o tube.xdmf --element tri --order 2 --size 0.5
"${PYTHON:-python3}" "$here/solve.py"
