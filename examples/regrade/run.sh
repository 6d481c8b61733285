#!/usr/bin/env bash
# Solves a solid beam with CalculiX, then thickens a lattice where the stress is high.
# It writes into the working directory.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)

isograde mesh "$here/solid.yaml" -o solid.inp
cp "$here/bend.inp" regraded.inp
ccx regraded >ccx.log
cp "$here/../../scenes/regraded.yaml" .
isograde check regraded.yaml
isograde build regraded.yaml -o regraded.vti -o regraded.png
