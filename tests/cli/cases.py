"""Scenes with cases, for the tests of `solve` and of its decks."""

import json

from support import run, write

STEEL = {"youngs_modulus": 200000, "poisson_ratio": 0.3, "density": 8e-9}
STEEL |= {"conductivity": 50, "thermal_expansion": 12e-6}
ROLLERS = [{"at": f"{axis}min", "hold": axis} for axis in "xyz"]
CLAMP = [{"at": "xmin", "hold": "xyz"}]


def box(*high, low=(0, 0, 0)):
    return {"box": {"min": low, "max": high}}


def rectangle(*high, low=(0, 0)):
    return {"rectangle": {"min": low, "max": high}}


def scene(geometry, case, properties=None, **keys):
    materials = {"a": {"properties": STEEL | (properties or {})}}
    whole = {"materials": materials, "geometry": geometry, "cases": {"c": case}}
    return write(json.dumps(whole | keys))


def solved(path, *flags, at=()):
    """The case's results. There must be no warning."""
    places = ["--at=" + ",".join(map(str, point)) for point in at]
    found = json.loads(run("solve", path, "--json", *places, *flags).stdout)
    assert found["warnings"] == [] or "--refinements" in flags
    return found["cases"]["c"]
