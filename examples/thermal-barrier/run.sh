#!/usr/bin/env bash
# Grades a thermal barrier for the least peak stress that keeps its metal below 800 °C, and runs the
# result in CalculiX. It writes into the working directory.
set -euo pipefail

isograde optimize "$(dirname "$0")/nose.yaml" -o best.yaml --section axisymmetric \
  --minimize max_mises --subject-to 'max_temperature_metal <= 800'

# A deck has one material in each element, so its elements are small beside `smooth`.
isograde mesh best.yaml -o nose.inp --case running --section axisymmetric \
  --element tri --order 2 --size 0.1 --quiet
ccx nose >nose.log
echo "CalculiX's stresses and temperatures are in nose.frd"
