import os
import subprocess
import time
from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOHDF import vtkHDFReader
from vtkmodules.vtkIOLegacy import vtkStructuredPointsReader
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLPImageDataReader

ROOT = Path(__file__).resolve().parents[2]
SCENES = ROOT / "scenes"
FENICSX = ROOT / ".venv/fenicsx/bin/python"

# A graded ball on a grid whose counts, spacings and origins all differ.
BALL = """
parameters: {r: 2}
materials:
  soft: {color: "#0000ff", properties: {density: 1}}
  'hård <"5%"> & more': {color: "#ff0000", properties: {density: 3}}
geometry: {sphere: {center: [11, -2, 0.5], radius: r}}
fill: {gradient: {from: soft, to: 'hård <"5%"> & more', by: x, range: [9, 13]}}
grid: {voxel: [0.2, 0.25, 0.125], bounds: {min: [8.4, -4.5, -1.75], max: [13.4, 0.75, 3]}}
"""
HARD = 'fraction_hård <"5%"> & more'
CENTER, ORIGIN = np.array([11, -2, 0.5]), np.array([8.4, -4.5, -1.75])
SPACING, COUNTS = np.array([0.2, 0.25, 0.125]), np.array([25, 21, 38])


def run(*words, code=0, **options):
    command = ["isograde", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == code, done.stderr
    return done


def write(text, name="scene.yaml"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)
    return value


def files():
    return sorted(os.listdir())


def arrays_of(data, shape):
    arrays = {data.GetArrayName(i): data.GetArray(i) for i in range(data.GetNumberOfArrays())}
    arrays = {name: vtk_to_numpy(array) for name, array in arrays.items()}
    return {name: array.reshape(*shape, *array.shape[1:]) for name, array in arrays.items()}


def read_image(path, cells=False):
    """The image as VTK reads it, and its arrays indexed by z, y, x."""
    reader = {
        ".vti": vtkXMLImageDataReader,
        ".pvti": vtkXMLPImageDataReader,
        ".vtk": vtkStructuredPointsReader,
        ".vtkhdf": vtkHDFReader,
    }[Path(path).suffix]()
    reader.SetFileName(str(path))
    reader.Update()
    image = reader.GetOutput()
    data = image.GetCellData() if cells else image.GetPointData()
    return image, arrays_of(data, np.array(image.GetDimensions()[::-1]) - cells)


def assert_ball(arrays, sign=1):
    """Holds the arrays against the closed forms of BALL."""
    points = ORIGIN + (np.indices(COUNTS[::-1]).transpose(1, 2, 3, 0)[..., ::-1] + 0.5) * SPACING
    distance = 2 - np.linalg.norm(points - CENTER, axis=-1)
    hard = np.where(distance >= 0, (points[..., 0] - 9) / 4, 0)
    np.testing.assert_allclose(arrays["distance"], sign * distance, atol=1e-5)
    np.testing.assert_allclose(arrays[HARD], hard, atol=1e-5)
    np.testing.assert_array_equal(arrays["material"], (distance >= 0) * (1 + (hard > 0.5)))
    assert arrays["distance"].dtype == np.float32 and arrays["material"].dtype == np.uint8
    if "gradient" in arrays:
        inward = (CENTER - points) / (2 - distance)[..., None]
        np.testing.assert_allclose(arrays["gradient"], sign * inward, atol=1e-5)
    if "color" in arrays:
        np.testing.assert_allclose(arrays["color"][..., 0], 255 * hard, atol=0.51)
