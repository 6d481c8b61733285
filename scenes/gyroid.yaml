# yaml-language-server: $schema=../schemas/scene.schema.json
name: Graded gyroid scaffold
description: A gyroid whose wall thickness and material both change with height

parameters:
  cell: {value: 8, min: 5, max: 14}
  thick: {value: 1.8, min: 0.4, max: 2.2}
  thin: {value: 0.6, min: 0.4, max: 2.2}
  height: 24

materials:
  titanium:
    properties: {youngs_modulus: 114000, poisson_ratio: 0.34, density: 4.43e-9}
  hydroxyapatite:
    properties: {youngs_modulus: 80000, poisson_ratio: 0.27, density: 3.16e-9}

# A TPMS is endless, so the cylinder gives it bounds. Its thickness is a field expression.
geometry:
  intersection:
    - cylinder: {from: [0, 0, 0], to: [0, 0, height], radius: 12}
    - tpms:
        type: gyroid
        cell: cell
        thickness: thick + (thin - thick) * clamp(z / height, 0, 1)

fill:
  gradient: {from: titanium, to: hydroxyapatite, by: z, range: [4, height - 4], profile: smooth}

mixing: {youngs_modulus: mori_tanaka, poisson_ratio: mori_tanaka}

grid: {voxel: 0.15}
