# yaml-language-server: $schema=../../schemas/scene.schema.json
name: Bracket, with its lattice as a material

attributes:
  share: {free: {min: 0.2, max: 0.7, start: 0.35, smooth: 10}}

# Densities are in g/mm³, so `mass` is in grams. run.sh writes octet.csv.
materials:
  octet: {homogenized: {file: octet.csv, by: share}}
  titanium: {properties: {youngs_modulus: 110000, poisson_ratio: 0.34, density: 4.43e-3}}

shapes:
  cad: {mesh: {file: shelf.step}}
  eye: {face: {of: cad, near: [42.5, 16, 4]}}
  boss: {cylinder: {center: [40, 16, 4], radius: 4.5}}

geometry: cad
fill: {base: octet, layers: [{region: boss, fill: titanium}]}
sets: {eye: eye}

cases:
  hung:
    supports: [{at: xmin, hold: xyz}]
    loads: [{at: eye, force: [0, -1000, 0]}]
