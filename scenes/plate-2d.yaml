# yaml-language-server: $schema=../schemas/scene.schema.json
# After the two-dimensional case study in Fayolle's thesis (2007).
name: Plate with two material features
description: A 2D plate, graded between an L-shaped and a round feature

parameters:
  radius: {value: 0.5, min: 0.01, max: 3}
  power: {value: 1, min: 0.5, max: 4}

# With min and max, a crease would run out of the L's inner corner into the grading.
operators: {family: sardf, radius: radius}

materials:
  first: {color: "#0072b2"}
  second: {color: "#d55e00"}

shapes:
  angle:
    union:
      - rectangle: {min: [0, 0], max: [2.5, 10]}
      - rectangle: {min: [0, 0], max: [14, 2]}
  disc: {circle: {center: [10, 7], radius: 1.5}}

# A geometry of 2D shapes only gives a 2D grid.
geometry: {rectangle: {min: [0, 0], max: [14, 10]}}

fill:
  power: power
  partitions:
    - {region: angle, fill: first}
    - {region: disc, fill: second}

grid: {voxel: 0.025}
