# yaml-language-server: $schema=../schemas/scene.schema.json
name: Coated valve
description: A valve with a thermal barrier on its face and a hard seat

parameters:
  coat: {value: 1.2, min: 0.2, max: 3}
  fade: {value: 2.5, min: 0, max: 5}

operators: {family: sardf, radius: 0.5}

materials:
  steel: {properties: {conductivity: 22, density: 7.8e-9}}
  zirconia: {properties: {conductivity: 2, density: 6.05e-9}}
  stellite: {properties: {conductivity: 15, density: 8.4e-9}}

shapes:
  head: {revolve: {profile: {polygon: {points: [[-1, -2], [16, -2], [16, 2], [13.5, 4.5], [-1, 7]]}}}}
  stem: {cylinder: {from: [0, 0, 2], to: [0, 0, 30], radius: 3.5}}
  groove: {torus: {center: [0, 0, 26], major_radius: 3.8, minor_radius: 1}}

geometry:
  difference:
    - {union: [head, stem], blend: 7}
    - groove
    - halfspace: {normal: z}

# Each layer covers what is below it, and fades out over its transition.
fill:
  base: steel
  layers:
    - region: {halfspace: {point: [0, 0, coat], normal: z}}
      transition: fade
      fill: zirconia
    - region: {torus: {center: [0, 0, 3.6], major_radius: 15, minor_radius: 1.5}}
      transition: 0.6
      fill: stellite

# Heat crosses the layers in series.
mixing: {conductivity: reuss}

attributes:
  temperature: 300 + 500 * exp(-z / 12)

grid: {voxel: 0.2}
