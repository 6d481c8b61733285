# yaml-language-server: $schema=../../schemas/scene.schema.json
name: Graded pad, resolved

# A wide pad, four cells thick. Its planes of symmetry leave a quarter of one column to solve.
materials:
  titanium: {properties: {youngs_modulus: 110000, poisson_ratio: 0.34}}
geometry:
  intersection:
    - box: {min: [0, 0, 0], max: [5, 5, 40]}
    - lattice: {type: octet, cell: 10, density: 0.25 + 0.25 * z / 40}
