#!/usr/bin/env bash
# Solves the scene at $ISOGRADE_SCENE with CalculiX, and prints its peak hoop stress.
set -euo pipefail

isograde mesh "$ISOGRADE_SCENE" -o tube.inp --section axisymmetric --levels 1000
cp "$(dirname "$0")/press.inp" .
ccx press >press.log

# A row has the element, the point, and the radial, axial, hoop and three shear stresses.
awk '$1 ~ /^[0-9]+$/ && NF >= 8 && (!rows++ || $5 > peak) { peak = $5 + 0 }
     END { if (rows) print "hoop = " peak }' press.dat
