#!/usr/bin/env bash
# Finds the lightest lattice whose Young's modulus is 8,000 MPa in every direction. It writes into
# the working directory, and arguments go to `isograde optimize`.
set -euo pipefail

isograde optimize "$(dirname "$0")/cell.yaml" -o lightest.yaml \
  --minimize density --subject-to 'youngs_modulus_min >= 8000' "$@"
