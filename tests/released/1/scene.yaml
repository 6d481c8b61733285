version: 1
parameters: {r: {value: 2, min: 1, max: 3}}
materials:
  soft: {color: "#0000ff", properties: {density: 1}}
  hard: {color: "#ff0000", properties: {density: 3}}
shapes: {ball: {sphere: {center: [1, 0, 0], radius: r}}}
geometry: ball
fill: {gradient: {from: soft, to: hard, by: x, range: [-1, 3]}}
attributes: {heat: 2 * y}
sets: {all: ball}
grid: {voxel: 1, bounds: {min: [-2, -3, -2], max: [4, 2, 2]}}
