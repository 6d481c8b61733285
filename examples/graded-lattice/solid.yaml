# yaml-language-server: $schema=../../schemas/scene.schema.json
name: Graded pad, as a plain solid

# run.sh writes octet.csv.
attributes:
  share: 0.25 + 0.25 * z / 40
  young: {by: share, table: {file: octet.csv, x: share, y: youngs_modulus}}
  poisson: {by: share, table: {file: octet.csv, x: share, y: poisson_ratio}}
materials:
  octet: {properties: {youngs_modulus: young, poisson_ratio: poisson}}
geometry: {box: {min: [0, 0, 0], max: [5, 5, 40]}}
