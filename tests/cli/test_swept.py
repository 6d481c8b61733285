"""Lofts and sweeps against the solids that they must equal."""

import numpy as np
import pytest
from fields import probe, refusal, report, saved
from support import run

POINTS = np.random.default_rng(5).uniform(-5, 5, (300, 3))


def circle(radius, center=(0, 0)):
    return {"circle": {"radius": radius, "center": list(center)}}


def rectangle(*size):
    return {"rectangle": {"size": list(size)}}


def loft(sections, **keys):
    return {"loft": {"sections": [{"z": z, "profile": own} for z, own in sections], **keys}}


def distances(shape, points=POINTS):
    return probe({"geometry": shape}, "distance", points)


def volume(shape):
    assert run("check", saved({"geometry": shape})).stderr == ""
    return report({"geometry": shape})["volume"]


def ring(count, radius):
    turns = np.arange(count) * 2 * np.pi / count
    return (radius * np.c_[np.cos(turns), np.sin(turns), 0 * turns]).tolist()


def test_a_loft_of_circles_has_the_distance_of_a_cone():
    cone = {"cone": {"from": [0, 0, -3], "to": [0, 0, 2], "radius": 4, "top_radius": 1}}
    found = distances(loft([(2, circle(1)), (-3, circle(4))]))
    np.testing.assert_allclose(found, distances(cone), atol=1e-3)


def test_corners_are_kept_and_paired():
    frustum = loft([(0, rectangle(8, 2)), (4, rectangle(2, 6))])
    corners = [[4 - 3 * t, 1 + 2 * t, 4 * t] for t in (0, 0.3, 0.5, 1)]
    np.testing.assert_allclose(distances(frustum, corners), 0, atol=1e-9)
    assert volume(frustum) == pytest.approx(4 / 6 * (16 + 4 * 20 + 12), rel=1e-3)


def test_sections_that_lie_apart_are_joined_and_holes_go_through():
    def washer(x):
        return {"difference": [circle(2, (x, 0)), circle(1, (x, 0))]}

    assert volume(loft([(0, washer(0)), (5, washer(6))])) == pytest.approx(15 * np.pi, rel=2e-3)


def test_a_twisted_loft_has_the_volume_of_its_ruled_surface():
    turned = rectangle(4, 4) | {"rotate": {"degrees": 30}}
    middle = 16 * np.cos(np.radians(15)) ** 2
    expected = 6 / 6 * (16 + 4 * middle + 16)
    assert volume(loft([(0, rectangle(4, 4)), (6, turned)])) == pytest.approx(expected, rel=1e-3)


def test_a_smooth_loft_through_three_sections_is_a_parabola():
    barrel = loft([(z, circle(3 - z * z / 4)) for z in (-2, 0, 2)], smooth=True)
    points = [[0, 3 - z * z / 4, z] for z in np.linspace(-1.9, 1.9, 9)]
    np.testing.assert_allclose(distances(barrel, points), 0, atol=2e-3)


def test_a_shell_from_a_square_to_a_circle_has_its_thickness():
    duct = loft([(0, rectangle(8, 8)), (4, circle(2))])
    # In the plane y = 0 the wall runs straight from x = 4 to x = 2.
    inward = np.array([-2, 0, -1]) / np.sqrt(5)
    points = np.array([3, 0, 2]) + np.outer([0, 0.15, 0.3], inward)
    np.testing.assert_allclose(distances(duct | {"shell": 0.3}, points), [0, 0.15, 0], atol=0.003)


def test_a_tube_is_the_distance_from_its_path():
    path = [[-3, 0, 0], [1, 2, 0], [1, -2, 3]]
    rods = [{"capsule": {"from": a, "to": b, "radius": 1}} for a, b in (path[:2], path[1:])]
    found = distances({"sweep": {"path": path, "radius": 1}})
    np.testing.assert_allclose(found, np.maximum(*map(distances, rods)), atol=1e-9)


def test_a_radius_for_each_point_gives_the_hull_of_the_balls():
    shares = np.linspace(0, 1, 20001)[:, None]
    reach = 2 - 1.5 * shares - np.linalg.norm(POINTS - shares[..., None] * [4, 1, 0], axis=-1)
    found = distances({"sweep": {"path": [[0, 0, 0], [4, 1, 0]], "radius": [2, 0.5]}})
    np.testing.assert_allclose(found, reach.max(axis=0), atol=1e-6)


@pytest.mark.parametrize("section", [{"radius": 1}, {"profile": circle(1)}], ids=str)
def test_a_closed_smooth_path_gives_a_torus(section):
    torus = {"torus": {"major_radius": 3, "minor_radius": 1}}
    found = distances({"sweep": {"path": ring(16, 3), "smooth": True, "closed": True, **section}})
    np.testing.assert_allclose(found, distances(torus), atol=2e-3)


def test_a_profile_stands_upright_and_is_mitred():
    elbow = {"sweep": {"path": [[0, 0, 0], [6, 0, 0], [6, 5, 0]], "profile": rectangle(2, 1)}}
    points = [[7, -1, 0.5], [5, 1, -0.5], [0, 0, 0], [3, 0, 2]]
    np.testing.assert_allclose(distances(elbow, points), [0, 0, 0, -1.5], atol=1e-9)
    assert volume(elbow) == pytest.approx(22, rel=1e-3)


def test_a_profile_closes_round_a_path_that_leaves_its_plane():
    turns = np.arange(24) * np.pi / 12
    reach = 8 + 2 * np.cos(3 * turns)
    knot = np.c_[reach * np.cos(turns), reach * np.sin(turns), 2 * np.sin(3 * turns)]
    band = {"sweep": {"path": knot.tolist(), "closed": True, "profile": rectangle(1, 0.5)}}
    length = np.linalg.norm(knot - np.roll(knot, 1, axis=0), axis=1).sum()
    assert volume(band) == pytest.approx(0.5 * length, rel=0.005)


@pytest.mark.parametrize(
    "shape, words",
    [
        (loft([(0, circle(1))]), "at least two sections"),
        (loft([(0, circle(1)), (2, circle(1)), (1, circle(1))]), "out of order"),
        (loft([(0, circle(1)), (1, {"halfspace": {"normal": "x"}})]), "endless"),
        (loft([(0, circle(1)), (1, circle(0))]), "no area"),
        (loft([(0, circle(2)), (1, circle(2) | {"shell": 1})]), "differ in their pieces or holes"),
        ({"sweep": {"path": [[0, 0, 0], [0, 0, 0]], "radius": 1}}, "repeats the one before"),
        ({"sweep": {"path": ring(3, 1), "radius": [1, 2]}}, "2 numbers, and `path` 3 points"),
        ({"sweep": {"path": ring(6, 1), "profile": circle(2)}}, "turns too tightly"),
        ({"sweep": {"path": ring(3, 1)}}, "`radius` or `profile`"),
    ],
)
def test_faults_are_named(shape, words):
    assert words in refusal({"geometry": shape})
