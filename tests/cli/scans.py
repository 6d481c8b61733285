"""A sample scan, and the check that a file is read as it."""

import csv
import json
from pathlib import Path

import numpy as np
import pydicom
import SimpleITK as sitk
from scipy.ndimage import map_coordinates
from scipy.spatial.transform import Rotation
from support import run, write

DICOM = Path(pydicom.__file__).parent / "data/test_files"
SPACING, ORIGIN = np.array([0.5, 0.75, 2]), np.array([10, -20, 3.5])
TURN = Rotation.from_rotvec([0.3, -0.5, 0.2]).as_matrix() @ np.diag([1, -1, 1])
VALUES = np.random.default_rng(0).integers(0, 120, (5, 11, 7))


def field(places, code=0, **keys):
    np.savetxt("places.txt", places, header="x y z")
    scene = write(json.dumps({"geometry": {"volume": keys}}))
    done = run("probe", scene, "--points", "places.txt", code=code)
    rows = csv.DictReader(done.stdout.splitlines())
    return np.array([float(row["distance"]) for row in rows]), done.stderr


def refusal(file, **keys):
    return field([[0, 0, 0]], code=2, file=str(file), **keys)[1]


def assert_read(file, values, axes, first=(0, 0, 0), **keys):
    """`values` is indexed by z, y, x. Returns the warnings."""
    indices = np.random.default_rng(1).uniform(0, np.array(values.shape[::-1]) - 1, (60, 3))
    expected = map_coordinates(values.astype(float), indices.T[::-1], order=1, mode="nearest")
    found, said = field(indices @ np.transpose(axes) + first, file=str(file), level=50, **keys)
    np.testing.assert_allclose(found + 50, expected, atol=1e-4 * np.ptp(values.astype(float)))
    return said


def assert_as_itk(file, image):
    axes = np.reshape(image.GetDirection(), (3, 3)) * image.GetSpacing()
    assert_read(file, sitk.GetArrayFromImage(image), axes, image.GetOrigin())


def itk_image(values=VALUES, dtype="int16"):
    image = sitk.GetImageFromArray(values.astype(dtype))
    image.SetSpacing(SPACING)
    image.SetOrigin(ORIGIN)
    image.SetDirection(TURN.ravel())
    return image
