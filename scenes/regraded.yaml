# yaml-language-server: $schema=../schemas/scene.schema.json
name: Lattice graded by stress
description: A cantilever whose lattice is thickened where a solver found high stress

# examples/regrade/run.sh makes regraded.frd, by solving the beam as a solid.
attributes:
  stress: {file: regraded.frd, array: STRESS, component: mises, smooth: 2}
  packing: {by: stress, table: [[5, 0.1], [60, 0.6]]}

materials:
  aluminium:
    properties: {youngs_modulus: 70000, poisson_ratio: 0.33, density: 2.7e-9}

geometry:
  intersection:
    - box: {min: [0, 0, 0], max: [60, 10, 20]}
    - lattice: {type: octet, cell: 5, density: packing}

grid: {voxel: 0.15}
