"""Lattices' cells against struts laid out by hand, and densities against counted samples."""

import itertools

import numpy as np
import pytest
from fields import box, probe, refusal, report, saved
from support import read_image, run

POINTS = np.random.default_rng(3).uniform(-3, 3, (200, 3))
BOUNDS = {"grid": {"bounds": {"min": [0, 0, 0], "max": [1, 1, 1]}}}
SHIFTS = np.array(list(itertools.product(range(-3, 4), repeat=3)))


def distance_to(starts, ends, points):
    ways, arms = ends - starts, points[:, None] - starts
    shares = (np.sum(arms * ways, axis=2) / np.sum(ways * ways, axis=1)).clip(0, 1)
    return np.linalg.norm(arms - shares[..., None] * ways, axis=2).min(axis=1)


def bonds(nodes, length):
    """The pairs of a periodic set of nodes that are this far apart."""
    others = (np.array(nodes)[:, None] + SHIFTS[np.abs(SHIFTS).max(axis=1) < 2]).reshape(-1, 3)
    pairs = [(a, b) for a in nodes for b in others if np.isclose(np.linalg.norm(a - b), length)]
    return np.array(pairs)


FCC = np.array([[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])
KELVIN = [
    np.array(corner) % 1
    for quarter in (0.25, -0.25)
    for corner in itertools.permutations([0, quarter, 0.5])
]
OWN = np.array([[[0, 0.1, 0.2], [1, 0.9, 0.3]], [[0.3, 0.3, 0], [0.4, 0.2, 0.7]]])
CELLS = {
    "diamond": bonds([*FCC, *(FCC + 0.25)], np.sqrt(3) / 4),
    "kelvin": bonds(KELVIN, np.sqrt(2) / 4),
    "custom": OWN,
}


@pytest.mark.parametrize("kind", CELLS)
def test_a_cell_has_the_distance_to_its_struts(kind):
    cell = np.array([2, 3, 2.5])
    keys = {"type": kind, "cell": cell.tolist(), "radius": 0.1}
    if kind == "custom":
        keys["struts"] = OWN.reshape(-1, 6).tolist()
    struts = (CELLS[kind][:, None] + SHIFTS[:, None]).reshape(-1, 2, 3) * cell
    found = probe({"geometry": {"lattice": keys}}, "distance", POINTS)
    np.testing.assert_allclose(found, 0.1 - distance_to(*struts.transpose(1, 0, 2), POINTS))


def test_a_honeycomb_has_the_area_of_its_walls():
    walls = {"lattice": {"type": "honeycomb", "cell": 5, "radius": 0.3}}
    period = {"rectangle": {"min": [1, 2], "max": [6, 2 + 5 * np.sqrt(3)]}}
    found = report({"geometry": {"intersection": [walls, period]}})
    assert found["dimensions"] == 2
    assert found["volume"] == pytest.approx(25 * np.sqrt(3) * (1 - (4.4 / 5) ** 2), rel=0.005)


SURFACES = [
    "gyroid",
    "schwarz_p",
    "diamond",
    "neovius",
    "iwp",
    "lidinoid",
    "split_p",
    "fischer_koch_s",
]
PATTERNS = [
    *(
        ("lattice", {"type": kind})
        for kind in ["cubic", "bcc", "fcc", "octet", "diamond", "kelvin"]
    ),
    *(("tpms", {"type": kind}) for kind in SURFACES),
    *(("tpms", {"type": kind, "solid": True}) for kind in SURFACES[:3]),
]


@pytest.mark.parametrize("key, keys", PATTERNS, ids=str)
def test_a_density_is_the_solids_share(key, keys):
    # With x in it, a density is a field.
    for density, share in [(0.05, 0.05), (0.9, 0.9), ("0.06 + 0 * x", 0.06), ("0.7 + 0 * x", 0.7)]:
        scene = {"geometry": {key: keys | {"cell": 1, "density": density}}} | BOUNDS
        run("build", saved(scene), "-o", "g.vti", "--resolution", 24, "--fields", "occupancy")
        assert read_image("g.vti")[1]["occupancy"].mean() == pytest.approx(share, rel=0.01)


def test_a_density_follows_its_field():
    struts = {"lattice": {"type": "octet", "cell": 2, "density": "packing"}}
    scene = {"geometry": {"intersection": [struts, box([0, 0, 0], [40, 2, 2])]}}
    scene["attributes"] = {"packing": {"by": "x", "table": [[0, 0.1], [40, 0.7]]}}
    scene["grid"] = {"voxel": 0.25, "bounds": {"min": [0, 0, 0], "max": [40, 2, 2]}}
    run("build", saved(scene), "-o", "g.vti", "--fields", "occupancy")
    shares = read_image("g.vti")[1]["occupancy"].reshape(8, 8, 20, 8).mean(axis=(0, 1, 3))
    np.testing.assert_allclose(shares, 0.1 + 0.015 * np.arange(1, 40, 2), rtol=0.015)
    scene["attributes"] = {"packing": "x / 20"}
    assert "`density` is 1 or more" in " ".join(report(scene)["warnings"])


@pytest.mark.parametrize(
    "shape, words",
    [
        ({"lattice": {"type": "bcc", "cell": 1, "density": 30}}, "below 1"),
        ({"lattice": {"type": "bcc", "cell": 1, "density": 0.3, "radius": 0.1}}, "not both"),
        ({"lattice": {"type": "custom", "cell": 1, "radius": 0.1}}, "needs `struts`"),
        ({"lattice": {"type": "custom", "cell": 4, "struts": [[0, 0, 0, 4, 4, 4]]}}, "from 0 to 1"),
        ({"tpms": {"type": "gyroid", "cell": 1, "thickness": 0.1, "solid": True}}, "`solid`"),
    ],
)
def test_faults_are_named(shape, words):
    assert words in refusal({"geometry": shape} | BOUNDS)
