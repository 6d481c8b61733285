"""Scenes as dictionaries, and their fields at points."""

import io
import json

import numpy as np
from support import run, write

BLOCK = {"box": {"size": 200}}


def saved(scene):
    return write(json.dumps(scene))


def box(low, high):
    return {"box": {"min": low, "max": high}}


def probe(scene, fields, points):
    """The values by point, and by column if there are several."""
    np.savetxt("points.csv", np.atleast_2d(points), delimiter=",")
    printed = run("probe", saved(scene), "--points", "points.csv", "--fields", fields).stdout
    values = np.loadtxt(io.StringIO(printed), delimiter=",", skiprows=1, ndmin=2)[:, 3:]
    return values[:, 0] if values.shape[1] == 1 else values


def attribute(keys, points):
    return probe({"geometry": BLOCK, "attributes": {"a": keys}}, "a", points)


def report(scene):
    return json.loads(run("check", saved(scene), "--json").stdout)


def refusal(scene):
    return run("check", saved(scene), code=2).stderr


def centers(image):
    """The positions of an image's samples, indexed by z, y, x."""
    indices = np.indices(image.GetDimensions()[::-1]).transpose(1, 2, 3, 0)[..., ::-1]
    return np.array(image.GetOrigin()) + indices * np.array(image.GetSpacing())
