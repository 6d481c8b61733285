"""Packings and foams, measured from their fields alone."""

import json
import re

import numpy as np
import pytest
from fields import centers, probe, refusal, saved
from scipy import ndimage
from scipy.spatial import cKDTree
from support import ROOT, read_image, run

SIDES = np.array([12.0, 10.0, 11.0])
BOX = {"min": [0, 0, 0], "max": SIDES.tolist()}


def packing(**keys):
    return {"packing": BOX | {"radius": 1, "periodic": True} | keys}


def sampled(shape, field="occupancy", voxel=0.1, bounds=BOX):
    scene = {"geometry": shape, "grid": {"voxel": voxel, "bounds": bounds}}
    run("build", saved(scene), "-o", "a.vti", "--fields", field)
    image, arrays = read_image("a.vti")
    return arrays[field], centers(image)


def balls(shape):
    """From any point, the gradient leads to the centre of the nearest ball of radius 1."""
    points = np.random.default_rng(0).uniform(0, SIDES, (20000, 3))
    values = probe({"geometry": shape}, "distance,gradient", points)
    found = points + values[:, 1:] * (1 - values[:, :1])
    return np.unique(np.round(found % SIDES, 5), axis=0)


@pytest.mark.parametrize("keys", [{"fraction": 0.6}, {"fraction": 0.4, "gap": 0.2}], ids=str)
def test_periodic_spheres_keep_their_distance_and_make_up_the_fraction(keys):
    found = balls(packing(**keys))
    gaps, _ = cKDTree(found, boxsize=SIDES + 1e-5).query(found, k=2)
    assert gaps[:, 1].min() > 2 + keys.get("gap", 0) - 1e-4
    assert len(found) * 4 / 3 * np.pi / SIDES.prod() == pytest.approx(keys["fraction"], rel=0.005)


def test_without_periodic_all_lie_within_the_box():
    found = balls(packing(fraction=0.45, periodic=False))
    assert found.min() >= 1 - 1e-4 and (SIDES - found).min() >= 1 - 1e-4


@pytest.mark.parametrize(
    "keys",
    [
        {"fraction": 0.55, "radius": {"min": 0.5, "max": 1.2}},
        {"fraction": 0.5, "radius": {"mean": 0.7, "deviation": 0.2}},
        {"fraction": 0.75, "kind": "fibres", "radius": 0.4, "axis": "x"},
        {"fraction": 0.75, "kind": "circles", "radius": 0.4},
        {"fraction": 0.5, "kind": "fibres", "radius": 0.4, "periodic": False},
        {"fraction": 0.25, "kind": "fibres", "radius": 0.4, "length": 5, "spread": 90},
        {"fraction": 0.4, "kind": "fibres", "radius": 0.4, "length": 4, "axis": [1, 1, 0]},
    ],
    ids=str,
)
def test_the_solid_share_is_the_fraction(keys):
    # Particles that overlapped would fall short of it.
    occupancy, _ = sampled(packing(**keys))
    assert occupancy.mean(dtype=float) == pytest.approx(keys["fraction"], rel=0.005)


def test_a_graded_fraction_holds_in_each_slab():
    graded = packing(fraction="0.05 + 0.03 * x", radius=0.25, periodic=False)
    slabs = (sampled(graded, "distance")[0] > 0).mean(axis=(0, 1)).reshape(4, -1).mean(axis=1)
    np.testing.assert_allclose(slabs, 0.05 + 0.03 * np.array([1.5, 4.5, 7.5, 10.5]), atol=0.012)


def test_a_seed_gives_the_particles_that_it_gave_when_released():
    for case in json.loads((ROOT / "tests/released/seeds.json").read_text()):
        found = probe({"geometry": case["shape"]}, "distance", case["points"])
        np.testing.assert_allclose(found, case["distances"], atol=1e-7)


def test_another_seed_gives_other_particles():
    first, second = (balls(packing(fraction=0.2, seed=seed)) for seed in (0, 1))
    assert cKDTree(first).query(second)[0].min() > 1e-3


def test_a_fraction_out_of_reach_gives_the_most_that_was_reached():
    most = re.search(r"most that was is ([\d.]+)", refusal({"geometry": packing(fraction=0.8)}))
    assert 0.6 < float(most[1]) < 0.66


def test_too_few_particles_for_the_fraction_are_resized_with_a_warning():
    shape = packing(fraction=0.2, radius=3)
    assert "radii are" in run("check", saved({"geometry": shape})).stderr
    assert sampled(shape)[0].mean(dtype=float) == pytest.approx(0.2, rel=0.002)


@pytest.mark.parametrize(
    "keys, words",
    [
        ({"fraction": 1.2}, "from 0 to below 1"),
        ({"fraction": "x / 10"}, "but is 1.0"),
        ({"fraction": 0.5, "radius": 5.5}, "the box has only"),
        ({"fraction": 0.5, "radius": 0.001}, "more than 1000000 particles"),
        ({"fraction": 0.1, "length": 3}, "belong with `kind: fibres`"),
        ({"fraction": 0.1, "kind": "fibres", "spread": 5}, "without a `length`"),
        ({"fraction": 0.1, "seed": 0.5}, "whole number"),
        ({"fraction": 0.1, "radius": {"min": 1}}, "{min, max}"),
    ],
)
def test_faults_are_named(keys, words):
    assert words in refusal({"geometry": packing(**keys)})


def test_a_foam_is_one_body_of_its_density():
    distance, _ = sampled({"foam": BOX | {"spacing": 2, "density": 0.15}}, "distance")
    assert (distance > 0).mean() == pytest.approx(0.15, rel=0.01)
    labels, _ = ndimage.label(distance > 0, np.ones((3, 3, 3)))
    assert np.bincount(labels.ravel())[1:].max() > 0.99 * np.count_nonzero(labels)


def test_a_foams_spacing_sets_the_length_of_its_struts():
    foam = {"foam": BOX | {"spacing": "0.8 + 0.08 * x", "radius": 0.06}}
    distance, points = sampled(foam, "distance")
    occupancy = distance > 0
    inner = np.all((points > 1) & (points < SIDES - 1), axis=-1)
    spacing = 0.8 + 0.08 * points[..., 0]
    for half in (points[..., 0] < 6, points[..., 0] > 6):
        # Kelvin's cells have 5.35 spacings of strut each, and those of random points 5.83.
        per_cell = (occupancy * spacing**2)[inner & half].mean() / (np.pi * 0.06**2)
        assert 4.4 < per_cell < 5.83
