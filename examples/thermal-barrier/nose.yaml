# yaml-language-server: $schema=../../schemas/scene.schema.json
name: Coated nose

# The coat's share of ceramic. The rest of it is a bond alloy.
attributes:
  ceramic: {free: {min: 0, max: 1, start: 0.9, smooth: 0.5}}

materials:
  superalloy:
    color: "#7f8c99"
    properties: {youngs_modulus: 170000, poisson_ratio: 0.3, conductivity: 22, thermal_expansion: 15e-6}
  bond:
    color: "#0072b2"
    properties: {youngs_modulus: 140000, poisson_ratio: 0.3, conductivity: 18, thermal_expansion: 15.5e-6}
  zirconia:
    color: "#e69f00"
    properties: {youngs_modulus: 50000, poisson_ratio: 0.22, conductivity: 1.5, thermal_expansion: 10e-6}
mixing: {conductivity: geometric}

# Half a hollow ball, with x as the radius and y as its axis.
shapes:
  cavity: {circle: {radius: 6}}
  wall: {circle: {radius: 8}}
  outside: {circle: {radius: 10}}
geometry:
  intersection: [{difference: [outside, cavity]}, {rectangle: {min: [0, 0], max: [11, 11]}}]
fill:
  base: {mix: {zirconia: ceramic, bond: 1 - ceramic}}
  layers: [{region: wall, fill: superalloy}]
sets: {cooled: cavity, metal: wall, hot: {complement: outside}}

# The gas heats the tip most. Convection is in mW/(mm² K), and temperatures are in °C.
cases:
  running:
    supports: [{at: ymin, hold: y}]
    heat:
      - {at: hot, convection: 0.5 + 2 * (y / 10)^4, ambient: 1400}
      - {at: cooled, convection: 3, ambient: 500}
    stress_free: 400
