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


GYROID = {"type": "gyroid", "cell": 2}
VARY = {"vary": {"along": "z", "range": [0, 12], "to": 4}}


def test_a_varying_cell_puts_its_layers_where_the_sizes_add_up():
    cubic = {"lattice": {"type": "cubic", "cell": 2, "radius": 0.2, **VARY}}
    # The size is 2 + z / 6, so layer n lies at 12 (exp(n / 6) − 1).
    layers = 12 * (np.exp(np.arange(5) / 6) - 1)
    points = [[1, 0, z + step] for z in layers for step in (0, 0.2)]
    found = probe({"geometry": cubic, **BOUNDS}, "distance", points)
    np.testing.assert_allclose(found, [0.2, 0] * 5, atol=0.003)


def test_wrapped_struts_are_rings_and_spokes_of_their_radius():
    cubic = {"lattice": {"type": "cubic", "cell": 2, "radius": 0.2, "wrap": {"cylinder": 10}}}
    turn = 2 * np.pi / 31
    on_ring = [12.2 * np.cos(15.5 * turn), 12.2 * np.sin(15.5 * turn), 4]
    on_spoke = [13 * np.cos(7 * turn), 13 * np.sin(7 * turn), 0.1]
    found = probe({"geometry": cubic, **BOUNDS}, "distance", [on_ring, on_spoke])
    np.testing.assert_allclose(found, [0, 0.1], atol=1e-9)


@pytest.mark.parametrize("wrap", ["cylinder", "sphere"])
@pytest.mark.parametrize(
    "key, keys",
    [
        ("tpms", GYROID | {"thickness": 0.3}),
        ("lattice", {"type": "diamond", "cell": 2, "radius": 0.2}),
    ],
)
def test_wrapped_cells_have_no_seam(wrap, key, keys):
    scene = {"geometry": {key: keys | {"wrap": {wrap: 7.3}}}, **BOUNDS}
    points = POINTS * [1, 0, 1] - [8, 0, 0]
    above, below = (probe(scene, "distance", points + [0, y, 0]) for y in (1e-9, -1e-9))
    np.testing.assert_allclose(above, below, atol=1e-7)
    assert np.ptp(above) > 0.3


@pytest.mark.parametrize("density", [0.3, "0.3 + 0 * x"])
def test_a_density_holds_in_each_layer_of_varying_cells(density):
    layers = 12 * (np.exp(np.array([0, 2, 4]) / 6) - 1)
    for low, high in itertools.pairwise(layers):
        solid = [box([0, 0, low], [2, 2, high]), {"tpms": GYROID | VARY | {"density": density}}]
        found = report({"geometry": {"intersection": solid}})["volume"] / (4 * (high - low))
        assert found == pytest.approx(0.3, rel=0.01)


def test_a_density_holds_in_wrapped_cells():
    tube = {"cylinder": {"radius": 8, "height": 2}}
    core = {"cylinder": {"radius": 4}}
    wrapped = {"tpms": GYROID | {"density": 0.4, "wrap": {"cylinder": 6}}}
    geometry = {"intersection": [{"difference": [tube, core]}, wrapped]}
    assert report({"geometry": geometry})["volume"] == pytest.approx(0.4 * 96 * np.pi, rel=0.01)


@pytest.mark.parametrize(
    "keys, words",
    [
        ({"vary": {"along": "radius", "range": [1, 2], "to": 3}}, "only with `wrap`"),
        ({"wrap": {"sphere": 5}}, "change in two directions"),
        ({"wrap": {"cylinder": 0.1}}, "not one whole cell"),
    ],
)
def test_faults_of_a_layout_are_named(keys, words):
    assert words in refusal({"geometry": {"tpms": GYROID | {"density": 0.3} | keys}, **BOUNDS})
