"""NumPy arrays in place of files."""

import pickle

import numpy as np
import pytest

import isograde as ig

pytestmark = pytest.mark.filterwarnings("error::isograde.SceneWarning")
Z, Y, X = np.indices((4, 5, 6))


@pytest.mark.parametrize("dtype", ["int16", ">u2", "int64", "float32", "float64"])
def test_a_grid_as_an_attribute_and_as_a_volume(dtype):
    values = np.asfortranarray((X + 10 * Y + 100 * Z).astype(dtype))
    grid = {"file": values, "spacing": [1, 2, 3], "origin": [5, 0, 0]}
    scene = ig.Scene(geometry=ig.volume(**grid, level=150), attributes={"t": grid})
    for own in (scene, pickle.loads(pickle.dumps(scene))):
        found = own.probe([6.5, 2, 6], fields=["t", "distance"])
        assert (found["t"][0], found["distance"][0]) == (211.5, 61.5)


def test_tables_points_and_triangles():
    balls = np.array([[1, 0, 0, 0.1], [2, 9, 0, 2]])
    assert ig.Scene(geometry=ig.spheres(balls)).probe([1, 0, 0])["distance"][0] == 0.1
    corners = np.vstack([np.zeros(3), 3 * np.eye(3)])
    triangles = corners[[[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]]
    scattered = np.column_stack([corners, 1 + corners @ [1, 2, 3]])
    scene = ig.Scene(geometry=ig.mesh(triangles), attributes={"t": {"file": scattered}})
    assert scene.check()["volume"] == pytest.approx(4.5, rel=0.005)
    assert scene.probe([0.5, 0.5, 1], fields="t")["t"][0] == pytest.approx(5.5, abs=1e-3)


@pytest.mark.parametrize(
    "shape, words",
    [
        (ig.spheres(np.ones((2, 5))), r"\(2, 5\), not \(n, 4\)"),
        (ig.spheres(np.full((2, 4), np.nan)), "<array 1>"),
        (ig.mesh(np.ones((2, 3))), "n triangles"),
        (ig.volume(X, level=1), "no spacing"),
        (ig.volume(X * 1j, level=1), "real numbers"),
    ],
)
def test_an_array_that_does_not_fit_is_refused(shape, words):
    with pytest.raises(ig.SceneError, match=words):
        ig.Scene(geometry=shape)


def test_what_lies_under_a_mask_is_not_taken_for_data():
    ball, points = ig.sphere(1), np.ma.masked_equal([[0, 0, 0], [0, -9, 0]], -9)
    for call in [
        lambda: ig.Scene(geometry=ig.volume(np.ma.masked_equal(X, 2), spacing=1, level=1)),
        lambda: ig.Scene(geometry=ig.polygon(points=points)),
        lambda: ig.Scene(geometry=ball).probe(points),
        lambda: ig.Scene(geometry=ball).probe(list(points)),
        lambda: ig.recover(points),
    ]:
        with pytest.raises(ig.SceneError, match="values are masked"):
            call()
    assert ig.Scene(geometry=ball).probe(points[:1])["distance"][0] == 1
