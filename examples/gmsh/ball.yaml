# A ball that goes from steel at its centre to zirconia at its surface. Densities are in g/mm³.
materials:
  steel: {properties: {density: 0.0078}}
  zirconia: {properties: {density: 0.006}}

geometry: {sphere: {radius: 10}}

fill: {gradient: {from: zirconia, to: steel, by: depth, range: [0, 10]}}
