"""A `.vdb` of a grid in memory holds the changes made to its arrays."""

from pathlib import Path

import numpy as np
import pytest
from test_vdb import read

import isograde as ig

FIELDS = ["distance", "fractions", "gradient"]


def ball():
    """It spans more than one brick of the file."""
    return ig.Scene(geometry=ig.sphere(7, center=[1, 2, 3]), grid={"voxel": 0.1})


def test_a_grid_that_is_unchanged_gives_the_file_that_build_does():
    grid = ball().sample(fields=FIELDS)
    (built,), (held,) = ball().build("a.vdb", fields=FIELDS), grid.write("b.vdb")
    assert built.read_bytes() == held.read_bytes()
    grid["fraction_solid"][0, 0, 0] = 1
    assert grid.write("b.vdb")[0].read_bytes() != Path("a.vdb").read_bytes()


@pytest.mark.viewers
@pytest.mark.parametrize("sign, factor", [("positive-inside", -1), ("negative-inside", 1)])
def test_openvdb_reads_the_changes(sign, factor):
    grid = ball().sample(fields=FIELDS[:2], sign=sign)
    grid["distance"][:] += 2 * factor
    grid["fraction_solid"][:] *= 0.5
    grid["fraction_solid"][1, 2, 140] = 0.25
    grid.write("a.vdb")
    found = read([0, 0, 0], grid.counts)
    z, y, x = np.meshgrid(*grid.axes[::-1], indexing="ij")
    distance = np.sqrt((x - 1) ** 2 + (y - 2) ** 2 + (z - 3) ** 2) - 5
    np.testing.assert_allclose(found["distance"]["values"], distance.T.clip(-0.3, 0.3), atol=1e-4)
    np.testing.assert_array_equal(found["fraction_solid"]["values"], grid["fraction_solid"].T)
