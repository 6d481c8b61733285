# yaml-language-server: $schema=../schemas/scene.schema.json
name: Graded CAD mesh
description: A bracket read from a mesh, with a bronze bearing and hard bolt seats

parameters:
  reach: {value: 5, min: 0, max: 12}

materials:
  aluminium: {properties: {youngs_modulus: 70000, poisson_ratio: 0.33, density: 2.7e-9}}
  bronze: {properties: {youngs_modulus: 105000, poisson_ratio: 0.34, density: 8.8e-9}}
  steel: {properties: {youngs_modulus: 210000, poisson_ratio: 0.3, density: 7.85e-9}}

shapes:
  bearing: {cylinder: {center: [0, 0, 24], axis: x, radius: 8}}
  seats:
    cylinder: {center: [34, -7, 0], radius: 4.2}
    repeat: {count: [1, 2, 1], step: [0, 14, 0]}

# STL, OBJ, PLY or OFF. The path is relative to this file.
geometry: {mesh: {file: bracket.obj}}

fill:
  base: aluminium
  layers:
    - {region: bearing, transition: reach, fill: bronze}
    - {region: seats, transition: reach / 2, fill: steel}

# Named groups of nodes and elements in FEM output.
sets: {bearing: bearing, seats: seats}

grid: {voxel: 0.4}
