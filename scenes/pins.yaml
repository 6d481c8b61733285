# yaml-language-server: $schema=../schemas/scene.schema.json
# After the three-dimensional case study in Fayolle's thesis (2007).
name: Block with pins
description: A block, graded between its casing and a plate of fluted pins

parameters:
  pitch: {value: 9, min: 6, max: 10}
  height: {value: 11, min: 5, max: 13}

operators: {family: sardf, radius: 0.6}

materials:
  casing: {color: "#0072b2"}
  insert: {color: "#d55e00"}

shapes:
  # One ellipsoid, less the union of four others.
  pin:
    difference:
      - ellipsoid: {radii: [2.8, 2.8, height]}
      - ellipsoid: {center: [2.3, 2.3, 0.55 * height], radii: [1.9, 1.9, 0.45 * height]}
        repeat: {count: 4, around: z}
  pins:
    intersection: [pin, {halfspace: {normal: [0, 0, -1]}}]
    translate: [-pitch, -pitch, -8]
    repeat: {count: [3, 3, 1], step: [pitch, pitch, 0]}
  plate: {box: {min: [-13, -13, -10], max: [13, 13, -7]}}
  cavity: {box: {center: [0, 0, -6], size: [29, 29, 28], round: 3}}

geometry: {box: {size: [32, 32, 20]}}

fill:
  partitions:
    - {region: {complement: cavity}, fill: casing}
    - {region: {union: [plate, pins]}, fill: insert}

grid: {voxel: 0.2}
