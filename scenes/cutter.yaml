# yaml-language-server: $schema=../schemas/scene.schema.json
name: Cutter
description: A pin that is graded from steel at its foot to carbide at its tip

parameters:
  radius: 3
  length: 12

materials:
  steel: {properties: {youngs_modulus: 210000, poisson_ratio: 0.3, density: 7.85e-9}}
  carbide: {properties: {youngs_modulus: 600000, poisson_ratio: 0.22, density: 1.5e-8}}

geometry: {capsule: {from: [0, 0, radius], to: [0, 0, length - radius], radius: radius}}

fill: {gradient: {from: steel, to: carbide, by: z, range: [0, 0.7 * length], profile: smooth}}
