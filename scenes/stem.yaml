# yaml-language-server: $schema=../schemas/scene.schema.json
name: Porous hip stem
description: A hip stem with a solid core, which grows porous toward its surface

parameters:
  porous: {value: 4, min: 2, max: 5}
  cell: {value: 3.5, min: 2, max: 5}

materials:
  titanium:
    properties: {youngs_modulus: 114000, poisson_ratio: 0.34, density: 4.43e-9}

shapes:
  body:
    union:
      - cone: {from: [0, 0, 0], to: [0, 0, 62], radius: 6, top_radius: 11}
      - capsule: {from: [0, 0, 56], to: [7, 0, 70], radius: 11}
    blend: 3
  neck: {cone: {from: [4, 0, 66], to: [28, 0, 90], radius: 7, top_radius: 5.5}}

attributes:
  packing: {by: distance(body), table: [[0, 0.3], [porous, 0.9]]}

geometry:
  union:
    - intersection: [body, {tpms: {type: gyroid, cell: cell, density: packing, solid: true}}]
    - {shape: body, offset: -porous}
    - neck

grid: {voxel: 0.2}
