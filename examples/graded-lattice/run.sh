#!/usr/bin/env bash
# Solves a graded lattice with CalculiX: strut by strut, and as a plain graded solid. It writes into
# the working directory, and arguments go to `isograde homogenize`.
set -euo pipefail
here=$(dirname "$0")

# Takes a scene, and flags for its mesh.
force() {
  isograde mesh "$@" -o pad.inp --quiet
  ccx press >press.log
  awk 'NF == 3 { print $3 + 0 }' press.dat
}

report() {
  awk -v name="$1" -v force="$2" -v resolved="$resolved" \
    'BEGIN { printf "%-34s %6.1f N  %+5.1f%%\n", name, force, 100 * (force / resolved - 1) }'
}

isograde homogenize "$here/cell.yaml" --sweep share=0.25:0.5:5 -o octet.csv "$@"
cp "$here/solid.yaml" pad.yaml
[ -f press.inp ] || cp "$here/press.inp" .
# The same solid, with the constants along the pad's axis in the place of the isotropic ones.
sed 's/y: youngs_modulus/&_z/; s/y: poisson_ratio/&_zx/' pad.yaml >axial.yaml

resolved=$(force "$here/lattice.yaml" --element tet --order 2 --size 2.5 --tolerance 0.03)
isotropic=$(force pad.yaml --voxel 5,5,0.5 --levels 80)
axial=$(force axial.yaml --voxel 5,5,0.5 --levels 80)
report "resolved lattice" "$resolved"
report "solid, isotropic constants" "$isotropic"
report "solid, constants along the load" "$axial"
