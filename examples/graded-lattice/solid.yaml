# yaml-language-server: $schema=../../schemas/scene.schema.json
name: Graded pad, as a plain solid

# run.sh writes octet.csv.
materials:
  octet: {homogenized: {file: octet.csv, by: 0.25 + 0.25 * z / 40}}
geometry: {box: {min: [0, 0, 0], max: [5, 5, 40]}}
