# yaml-language-server: $schema=../../schemas/scene.schema.json
name: The beam as a solid
materials:
  aluminium: {properties: {youngs_modulus: 70000, poisson_ratio: 0.33}}
geometry: {box: {min: [0, 0, 0], max: [60, 10, 20]}}
grid: {voxel: 5}
