#!/usr/bin/env bash
# From bare points to a graded FEM mesh, in the current folder.
set -euo pipefail
here=$(dirname "$0")

# A stand-in for a scan: the vertices of a bundled part's surface, with no faces and no normals.
isograde mesh "$here/../../scenes/bracket.yaml" -o surface.obj --voxel 0.7 --quiet
awk '$1 == "v" { print $2, $3, $4 }' surface.obj >scan.xyz

isograde recover scan.xyz -o recovered.yaml
cat recovered.yaml "$here/grading.yaml" >graded.yaml
isograde mesh graded.yaml --element tet --voxel 1.5 -o graded.inp -o graded.vtu
