#!/usr/bin/env bash
# From STEP to a graded 3MF, and on to G-code for two extruders, in the current folder.
set -euo pipefail
here=$(dirname "$0")

for name in link.geo link.yaml; do
  [ -f "$name" ] || cp "$here/$name" .
done
[ -f link.step ] || gmsh link.geo -parse_and_exit -v 3

isograde mesh link.yaml -o link.3mf --levels 4 --slicer prusa

prusa-slicer --export-gcode --nozzle-diameter 0.4,0.4 --filament-diameter 1.75,1.75 \
  --skirts 0 --output link.gcode link.3mf >slicer.log
grep "filament used \[cm3\]" link.gcode
