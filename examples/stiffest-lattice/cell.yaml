# yaml-language-server: $schema=../../schemas/scene.schema.json
name: Octet cell
parameters: {share: 0.3}
materials:
  titanium: {properties: {youngs_modulus: 110000, poisson_ratio: 0.34, density: 4.43e-3}}
geometry: {lattice: {type: octet, cell: 8, density: share}}
grid: {bounds: {min: [0, 0, 0], max: [8, 8, 8]}}
