# yaml-language-server: $schema=../schemas/scene.schema.json
name: Plate with a ceramic bore
description: A steel plate, graded to zirconia around its bore
units: mm

# Any number below may be an expression of these. Change one with `--set bore=12`.
# Those with `min` and `max` get a slider in `isograde serve`.
parameters:
  bore: {value: 8, min: 2, max: 14}
  lining: {value: 2, min: 0, max: 5}

# Their order gives the ids 1, 2, and so on. Properties are for FEM, here in MPa and t/mm³.
materials:
  steel:
    color: "#0072b2"
    properties: {youngs_modulus: 210000, poisson_ratio: 0.3, density: 7.85e-9}
  zirconia:
    color: "#e69f00"
    properties: {youngs_modulus: 200000, poisson_ratio: 0.31, density: 6.05e-9}

# Named shapes can be used anywhere. A cylinder with no height is endless.
shapes:
  plate: {box: {size: [60, 40, 10], round: 1}}
  hole: {cylinder: {radius: bore}}

# The object itself.
geometry: {difference: [plate, hole]}

# Each region holds its own fill. In between, they are graded by inverse distance.
fill:
  partitions:
    - {region: {shape: hole, offset: lining}, fill: zirconia}
    - {region: {complement: {box: {size: [52, 34, 99], round: 8}}}, fill: steel}

grid: {voxel: 0.5}
