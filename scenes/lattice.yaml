# yaml-language-server: $schema=../schemas/scene.schema.json
name: Sandwich panel
description: An octet lattice with graded struts between two skins

parameters:
  cell: 10
  least: {value: 0.45, min: 0.3, max: 1.2}
  most: {value: 1.1, min: 0.3, max: 1.4}

operators: {family: sardf, radius: 0.5}

materials:
  aluminium: {properties: {youngs_modulus: 70000, poisson_ratio: 0.33, density: 2.7e-9}}
  carbide: {properties: {youngs_modulus: 410000, poisson_ratio: 0.14, density: 3.2e-9}}

shapes:
  skins:
    box: {min: [0, 0, -1.5], max: [4 * cell, 3 * cell, 0]}
    repeat: {count: [1, 1, 2], step: [0, 0, 2 * cell + 1.5]}
  core:
    intersection:
      - box: {min: [0, 0, -1], max: [4 * cell, 3 * cell, 2 * cell + 1]}
      - lattice:
          type: octet
          cell: cell
          radius: most + (least - most) * clamp(x / (4 * cell), 0, 1)

geometry: {union: [skins, core]}

# distance(skins) is negative outside them.
fill:
  gradient:
    from: {mix: {aluminium: 0.4, carbide: 0.6}}
    to: aluminium
    by: -distance(skins)
    range: [0, 6]

grid: {voxel: 0.2}
