include: sizes.yaml
parameters:
  h: {value: 1, min: 0.5, max: 5}
geometry: {extrude: {profile: {polygon: {file: outline.txt}}, height: h * depth_of_cut}}
