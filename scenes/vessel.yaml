# yaml-language-server: $schema=../schemas/scene.schema.json
name: Wound pressure vessel
description: A liner under a helical and a hoop winding, whose fibres follow geodesics over the domes

# Mesh it with `--element tet --order 2 --flat-layers`.
parameters:
  radius: 40
  barrel: 100
  boss: 12        # the radius at which the helical fibres turn back
  ply: 0.5
  liner: 1

materials:
  aluminium:
    color: "#b8bcc2"
    properties: {youngs_modulus: 70000, poisson_ratio: 0.33, density: 2.7e-9}
  carbon:
    color: "#56b4e9"
    properties:
      youngs_modulus_x: 140000
      youngs_modulus: 10000
      shear_modulus: 5000
      shear_modulus_yz: 3500
      poisson_ratio: 0.3
      poisson_ratio_yz: 0.4
      density: 1.6e-9

shapes:
  outside: {capsule: {from: [0, 0, -barrel / 2], to: [0, 0, barrel / 2], radius: radius}}
  inside: {shape: outside, offset: -(3 * ply + liner)}
  port: {cylinder: {radius: boss}}

geometry: {difference: [outside, inside, port]}

attributes:
  # Clairaut's relation: along a geodesic, the radius times the sine of this angle is constant.
  helix: degrees(asin(min(1, boss / hypot(x, y))))

fill:
  orient:
    z: {normal: outside}
    y: {around: z}
    fill:
      base: {orient: {turn: 90, fill: carbon}}
      layers:
        - {region: {shape: outside, offset: -ply}, fill: {orient: {turn: helix, fill: carbon}}}
        - {region: {shape: outside, offset: -2 * ply}, fill: {orient: {turn: -helix, fill: carbon}}}
        - {region: {shape: outside, offset: -3 * ply}, fill: aluminium}

sets:
  inside: inside

grid: {voxel: 0.4}
