"""Derivatives of high order, against closed forms and against polynomials through plain values."""

import itertools
import math

import numpy as np
import pytest
from fields import probe, saved
from support import run


def derivatives(scene, point, order, *flags):
    at = "--at=" + ",".join(map(str, point))
    done = run("probe", saved(scene), at, "--fields", "distance", "--derivatives", order, *flags)
    names, values = (line.split(",")[4:] for line in done.stdout.splitlines())
    return dict(zip(names, map(float, values), strict=True))


def test_every_partial_derivative_of_a_product():
    function = {"expression": "exp(2 * x) * sin(3 * y) / z", "normalize": False}
    found = derivatives({"geometry": {"function": function}}, [0.1, 0.2, 1.5], 8)
    letters = (itertools.combinations_with_replacement("xyz", n) for n in range(1, 9))
    assert list(found) == ["d" + "".join(own) for own in itertools.chain(*letters)]
    for name, value in found.items():
        i, j, k = map(name.count, "xyz")
        of_z = (-1) ** k * math.factorial(k) / 1.5 ** (k + 1)
        expected = 2**i * np.exp(0.2) * 3**j * np.sin(0.6 + j * np.pi / 2) * of_z
        assert value == pytest.approx(expected, rel=1e-11), name


BALLS = [{"sphere": {"center": [x, 0, 0], "radius": 3}} for x in (-2, 2)]
MIXED = "atan2(y, x) + ln(z) * x^1.5 - y^x + sqrt(x + z) * tanh(y)"
SHAPES = {
    "ellipsoid": ({"ellipsoid": {"radii": [3, 2, 1.5]}}, [2, 2, 2]),
    "twisted": (
        {"torus": {"major_radius": 5, "minor_radius": 1}, "twist": {"degrees": 9, "axis": "x"}},
        [2, 2, 2],
    ),
    "sardf": ({"intersection": BALLS, "operators": {"radius": 9}}, [0.02, 5, 2]),
    "gyroid": ({"tpms": {"type": "gyroid", "cell": 20, "level": 0}}, [1, 0.5, -0.7]),
    "function": ({"function": {"expression": MIXED}}, [2, 2, 3]),
}


@pytest.mark.parametrize("name", SHAPES)
def test_derivatives_along_a_line_are_those_of_a_polynomial_through_values(name):
    (shape, point), way = SHAPES[name], np.array([0.3, -0.5, 0.8])
    scene = {"geometry": shape}
    steps = 0.5 * np.cos(np.linspace(0, np.pi, 200))
    values = probe(scene, "distance", point + steps[:, None] * way)
    fitted = np.polynomial.Chebyshev.fit(steps, values, 16)
    found = derivatives(scene, point, 6, "--sign", "negative-inside")
    for order in range(1, 7):
        paths = itertools.product(range(3), repeat=order)
        along = sum(
            found["d" + "".join("xyz"[i] for i in sorted(p))] * way[list(p)].prod() for p in paths
        )
        assert -along == pytest.approx(fitted.deriv(order)(0), rel=1e-4, abs=1e-6), order


def test_what_has_only_two_orders_says_so():
    scene = {"geometry": {"quadric": {"a": (-np.eye(3)).tolist(), "c": 1}}}
    assert derivatives(scene, [0, 0, 2], 2)["dxx"] == pytest.approx(-0.5)
    flags = ["probe", "scene.yaml", "--at", "0,0,2", "--derivatives"]
    assert "up to order 2" in run(*flags, 3, code=2).stderr
    assert "--derivatives" in run(*flags, 9, code=2).stderr
