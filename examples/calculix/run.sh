#!/usr/bin/env bash
# From a scene to a CalculiX result, in the current folder. Arguments go to `isograde mesh`.
set -euo pipefail
here=$(dirname "$0")

isograde mesh "$here/bar.yaml" -o bar.inp "$@"
[ -f pull.inp ] || cp "$here/pull.inp" .
ccx pull >pull.log

awk 'NF == 3 { print "CalculiX:    " $1 + 0 " N" }' pull.dat
# The force is u A (E2 - E1) / (L ln(E2 / E1)).
awk 'BEGIN { print "closed form: " 0.1 * 100 * 350000 / (100 * log(6)) " N" }'
