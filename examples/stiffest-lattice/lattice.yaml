# yaml-language-server: $schema=../../schemas/scene.schema.json
name: Bracket, strut by strut

# `optimize` writes best.share.vti.
attributes:
  share: {file: best.share.vti}

materials:
  titanium: {properties: {youngs_modulus: 110000, poisson_ratio: 0.34, density: 4.43e-3}}

shapes:
  cad: {mesh: {file: shelf.step}}
  eye: {face: {of: cad, near: [42.5, 16, 4]}}
  boss: {cylinder: {center: [40, 16, 4], radius: 4.5}}
  struts: {lattice: {type: octet, cell: 8, density: share}}

geometry: {intersection: [cad, {union: [boss, struts]}]}
sets: {eye: eye}

cases:
  hung:
    supports: [{at: xmin, hold: xyz}]
    loads: [{at: eye, force: [0, -1000, 0]}]
