# A quarter of a long tube whose modulus rises with the square of the radius.
parameters: {bore: 10, rim: 20}

materials:
  aluminium: {properties: {youngs_modulus: 70000, poisson_ratio: 0.3}}
  carbide: {properties: {youngs_modulus: 280000, poisson_ratio: 0.3}}

geometry:
  intersection:
    - difference: [{circle: {radius: rim}}, {circle: {radius: bore}}]
    - rectangle: {min: [0, 0], max: [2 * rim, 2 * rim]}

fill: {gradient: {from: aluminium, to: carbide, by: x^2 + y^2, range: [bore^2, rim^2]}}

sets:
  bore: {circle: {radius: bore}}
