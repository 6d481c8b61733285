# yaml-language-server: $schema=../schemas/scene.schema.json
# After the comparison of operator families in Fayolle's thesis (2007).
name: Union of two ellipsoids
description: Two ellipsoids, graded by depth below their surface

parameters:
  radius: {value: 0.5, min: 0.01, max: 3}

operators: {family: sardf, radius: radius}

materials:
  skin: {}
  core: {}

# Each field is the true distance to its ellipsoid, so contours stay evenly spaced.
geometry:
  union:
    - ellipsoid: {center: [5, 0, 0], radii: [5, 2, 2]}
    - ellipsoid: {center: [5, 0, -5], radii: [2, 2, 5]}

# `depth` is the geometry's own field.
fill: {gradient: {from: skin, to: core, by: depth, range: [0, 1.6]}}

grid: {resolution: 160}
