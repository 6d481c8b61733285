# yaml-language-server: $schema=../schemas/scene.schema.json
name: Drill head
description: A drill head assembled from graded parts, with a lofted body and a swept cooling channel

parameters:
  cutters: 5
  cutter_radius: {value: 3.5, min: 2, max: 4.5}

materials:
  steel: {properties: {youngs_modulus: 210000, poisson_ratio: 0.3, density: 7.85e-9}}
  bronze: {properties: {youngs_modulus: 110000, poisson_ratio: 0.34, density: 8.8e-9}}

shapes:
  body:
    loft:
      sections:
        - {z: -30, profile: {rectangle: {size: 16, round: 2}}}
        - {z: -18, profile: {rectangle: {size: 16, round: 2}}}
        - {z: -8, profile: {circle: {radius: 17}}}
        - {z: 0, profile: {circle: {radius: 17}}}
  channel:
    sweep: {path: [[0, 0, -34], [0, 0, -20], [-3, 0, -9], [0, 0, 4]], radius: 2.5, smooth: true}
  # Its fill is its own, so `depth` is measured from the liner's outer wall.
  liner:
    shape: {shape: channel, offset: 1.5}
    fill: {gradient: {from: steel, to: bronze, by: depth, range: [0, 1]}}
  # Each copy takes the part's grading with it.
  ring:
    part: {file: cutter.yaml, set: {radius: cutter_radius}}
    rotate: [0, 15, 0]
    translate: [10, 0, -5]
    repeat: {count: cutters, around: z}

geometry:
  difference:
    - union: [body, {intersection: [body, liner]}, ring]
    - channel

grid: {voxel: 0.25}
