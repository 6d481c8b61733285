#!/usr/bin/env bash
# Grades a pressurised tube for the least peak hoop stress. It writes into the working directory,
# and arguments go to `isograde optimize`.
set -euo pipefail

isograde optimize "$(dirname "$0")/tube.yaml" -o graded-tube.yaml --minimize max_principal \
  --section axisymmetric --accuracy 0.001 "$@"
