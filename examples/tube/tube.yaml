# yaml-language-server: $schema=../../schemas/scene.schema.json
name: Graded tube

# Young's modulus in the middle of the wall and at the rim, over that at the bore. It is linear between them.
parameters:
  middle: {value: 1, min: 0.5, max: 4}
  rim: {value: 1, min: 0.5, max: 4}

attributes:
  grading: {by: x, table: [[10, 1], [15, middle], [20, rim]]}

materials:
  composite: {properties: {youngs_modulus: 100000 * grading, poisson_ratio: 0.3}}

# A thin ring of the tube, with x as the radius. Its faces are free, so it is in plane stress.
geometry: {rectangle: {min: [10, 0], max: [20, 0.05]}}

# The hoop stress is the greatest principal stress.
cases:
  pressed:
    supports: [{at: ymin, hold: y}]
    loads: [{at: xmin, pressure: 1}]
