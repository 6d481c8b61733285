# yaml-language-server: $schema=../schemas/scene.schema.json
name: Bone from a CT scan
description: A bone whose shape and modulus both come from a scan

# The scan is synthetic; examples/bone/phantom.py makes it.
geometry:
  volume: {file: bone.nrrd, level: 100}

attributes:
  hu: {file: bone.nrrd}
  # In g/cm³. A real scan has its own calibration.
  rho: max(0.0008 * hu + 0.1, 0.01)

materials:
  bone:
    color: "#e3d5b8"
    properties:
      youngs_modulus: 6850 * rho^1.49
      poisson_ratio: 0.3
      density: 1e-9 * rho

grid: {voxel: 0.75}
