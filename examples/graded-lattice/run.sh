#!/usr/bin/env bash
# Presses and shears a graded lattice with CalculiX: strut by strut, and as a plain graded solid. It
# writes into the working directory, and arguments go to `isograde homogenize`.
set -euo pipefail
here=$(dirname "$0")

# Takes a job, and the axis of its force from 1.
force() {
  [ -f "$1.inp" ] || cp "$here/$1.inp" .
  ccx "$1" >"$1.log"
  awk -v axis="$2" 'NF == 3 { print $axis + 0 }' "$1.dat"
}

report() {
  awk -v load="$1" -v resolved="$2" -v solid="$3" 'BEGIN {
    printf "%-8s lattice %6.1f N, solid %6.1f N  %+5.1f%%\n", load, resolved, solid, 100 * (solid / resolved - 1)
  }'
}

isograde mesh "$here/lattice.yaml" -o pad.inp --element tet --order 2 --size 2.5 --tolerance 0.03 --quiet
pressed=$(force press 3)
sheared=$(force shear 1)

isograde homogenize "$here/cell.yaml" --sweep share=0.25:0.5:5 -o octet.csv "$@"
cp "$here/solid.yaml" pad.yaml
isograde mesh pad.yaml -o pad.inp --voxel 5,5,0.5 --quiet
report pressed "$pressed" "$(force press 3)"
report sheared "$sheared" "$(force shear 1)"
