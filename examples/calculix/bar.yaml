# yaml-language-server: $schema=../../schemas/scene.schema.json
name: Graded bar

# Poisson's ratio is zero, so that the stretch has a closed form.
materials:
  aluminium: {properties: {youngs_modulus: 70000, poisson_ratio: 0}}
  carbide: {properties: {youngs_modulus: 420000, poisson_ratio: 0}}

geometry: {box: {min: [0, 0, 0], max: [100, 10, 10]}}

fill: {gradient: {from: aluminium, to: carbide, by: x, range: [0, 100]}}
