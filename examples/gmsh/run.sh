#!/usr/bin/env bash
# From a scene to Gmsh, in the current folder. `gmsh ball.msh` then shows the mesh and its fields.
set -euo pipefail
here=$(dirname "$0")

isograde mesh "$here/ball.yaml" -o ball.msh --element tet
# Gmsh looks for files beside its script.
[ -f weigh.geo ] || cp "$here/weigh.geo" .
gmsh weigh.geo -parse_and_exit -v 3
