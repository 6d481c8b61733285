#!/usr/bin/env bash
# From a STEP bracket to its stiffest lattice of 13.5 g, and on to a 3MF. It writes into the working
# directory, and ends by solving the lattice strut by strut.
set -euo pipefail
here=$(dirname "$0")

for name in shelf.geo solid.yaml lattice.yaml; do
  [ -f "$name" ] || cp "$here/$name" .
done
[ -f shelf.step ] || gmsh shelf.geo -parse_and_exit -v 2 >gmsh.log

compliance() {
  isograde solve "$@" | awk '$1 == "compliance" { print $2 }'
}

isograde homogenize "$here/cell.yaml" --sweep share=0.2:0.7:4 -o octet.csv --resolution 48 --quiet
# A compliance is right long before the stress is, so a loose accuracy serves.
isograde optimize solid.yaml -o best.yaml --minimize compliance --subject-to 'mass <= 13.5' \
  --size 4 --accuracy 0.2
isograde mesh lattice.yaml -o lattice.3mf

echo "compliance of an even lattice: $(compliance solid.yaml --accuracy 0.2)"
echo "compliance as predicted: $(compliance best.yaml --accuracy 0.2)"
echo "compliance strut by strut: $(compliance lattice.yaml --size 3 --min-size 0.6 --tolerance 0.1 --refinements 0)"
