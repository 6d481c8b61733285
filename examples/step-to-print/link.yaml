# A link from CAD, stiff at one eye and soft at the other.
materials:
  stiff: {color: "#3b6fd4"}
  soft: {color: "#f2a541"}

geometry: {mesh: {file: link.step}}

fill: {gradient: {from: stiff, to: soft, by: x, range: [12, 48]}}
