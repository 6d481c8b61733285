# yaml-language-server: $schema=../schemas/scene.schema.json
# `isograde mesh bracket.yaml -o bracket.obj --voxel 2` makes the mesh that cad-mesh.yaml reads.
name: Bracket
description: A plain bracket of one material, with sharp edges

shapes:
  outline: {polygon: {points: [[0, 0], [44, 0], [44, 6], [14, 6], [8, 12], [8, 24], [0, 24]]}}
  body:
    extrude: {profile: outline, height: 28}
    rotate: {axis: x, degrees: 90}
  boss: {cylinder: {from: [0, 0, 24], to: [8, 0, 24], radius: 14}}
  bore: {cylinder: {center: [0, 0, 24], axis: x, radius: 7}}
  bolts:
    cylinder: {center: [34, -7, 0], radius: 3.5}
    repeat: {count: [1, 2, 1], step: [0, 14, 0]}

geometry: {difference: [{union: [body, boss]}, bore, bolts]}
