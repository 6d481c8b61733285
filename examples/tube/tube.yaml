# yaml-language-server: $schema=../../schemas/scene.schema.json
name: Graded tube

# Young's modulus at three radii, over that at the bore. It is linear between them.
parameters:
  inner: {value: 1, min: 0.5, max: 4}
  outer: {value: 1, min: 0.5, max: 4}
  rim: {value: 1, min: 0.5, max: 4}

attributes:
  grading: {by: x, table: [[10, 1], [13, inner], [16.5, outer], [20, rim]]}

materials:
  composite: {properties: {youngs_modulus: 100000 * grading, poisson_ratio: 0.3}}

# A thin ring of the tube, with x as the radius. Its faces are free, so it is in plane stress.
geometry: {rectangle: {min: [10, 0], max: [20, 0.05]}}
grid: {voxel: 0.05}
