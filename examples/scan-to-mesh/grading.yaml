
# Added to the recovered scene: a hard skin on a tough core.
materials:
  core: {properties: {youngs_modulus: 200000, poisson_ratio: 0.3}}
  skin: {properties: {youngs_modulus: 380000, poisson_ratio: 0.22}}
fill: {gradient: {from: skin, to: core, by: depth, range: [0, 2]}}
