#!/usr/bin/env bash
# Grades a pressurised tube for the least peak hoop stress. It writes into the working directory,
# and arguments go to `isograde optimize`.
set -euo pipefail
EXAMPLE=$(cd "$(dirname "$0")" && pwd)
export EXAMPLE

isograde optimize "$EXAMPLE/tube.yaml" -o graded-tube.yaml --minimize hoop \
  --run "\"\$EXAMPLE/solve.sh\"" "$@"
