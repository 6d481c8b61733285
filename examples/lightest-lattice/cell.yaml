# yaml-language-server: $schema=../../schemas/scene.schema.json
name: Braced cubic lattice

# The radii of the struts. Edges stiffen the cell along its axes, and diagonals in shear.
parameters:
  edge: {value: 1, min: 0.5, max: 2}
  diagonal: {value: 1, min: 0.5, max: 2}

materials:
  titanium: {properties: {youngs_modulus: 110000, poisson_ratio: 0.34, density: 4.43}}

operators: {family: minmax}
geometry:
  union:
    - lattice: {type: cubic, cell: 10, radius: edge}
    - lattice: {type: bcc, cell: 10, radius: diagonal}

grid: {bounds: {min: [0, 0, 0], max: [10, 10, 10]}, resolution: 48}
