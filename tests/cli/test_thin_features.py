"""What is thinner than a voxel is kept in averages, or gets a warning."""

import re
from pathlib import Path

import meshio
import numpy as np
import pytest
from fields import box, saved
from support import SCENES, read_image, run

BASE = box([0, 0, 0], [20, 20, 10])
PAINTED = {"materials": {"metal": {}, "paint": {}}, "geometry": BASE}
MISSED = r"miss (.*) near \((.*)\), which is (\S+) mm thick; voxels of (\S+) mm"


def layered(region):
    return PAINTED | {"fill": {"base": "metal", "layers": [{"region": region, "fill": "paint"}]}}


def paint_in(scene, voxel):
    run("mesh", saved(scene), "-o", "m.vtu", "--voxel", voxel)
    return meshio.read("m.vtu").cell_data["fraction_paint"][0].ravel()


@pytest.mark.parametrize("at", [5, 5.13, 5.49, 5.2578])
@pytest.mark.parametrize("thickness", [0.01, 0.05, 0.3])
def test_a_layer_keeps_its_volume_wherever_it_lies(at, thickness):
    paint = paint_in(layered(box([at, -1, -1], [at + thickness, 21, 11])), 0.5)
    assert paint.sum() * 0.5**3 == pytest.approx(200 * thickness, rel=0.015)


@pytest.mark.parametrize("degrees, shift", [(45, 0), (-45, 0.013), (30, 0.2)])
def test_a_slanting_layer_keeps_its_volume(degrees, shift):
    layer = {"box": {"size": [0.02, 10, 99]}, "rotate": [0, 0, degrees]}
    paint = paint_in(layered(layer | {"translate": [10 + shift, 10, 0]}), 0.5)
    assert paint.sum() * 0.5**3 == pytest.approx(0.02 * 10 * 10, rel=0.04)


def test_a_face_between_voxels_leaves_both_pure():
    assert set(paint_in(layered(box([7, -1, -1], [30, 21, 11])), 0.25)) == {0, 1}


def test_occupancy_keeps_a_thin_wall():
    scene = {"geometry": box([0.31, 0, 0], [0.33, 4, 4])}
    scene["grid"] = {"voxel": 1, "bounds": {"min": [-1, 0, 0], "max": [2, 4, 4]}}
    run("build", saved(scene), "-o", "g.vti", "--fields", "occupancy")
    assert read_image("g.vti")[1]["occupancy"].sum() == pytest.approx(0.32, rel=0.015)
    printed = run("probe", "scene.yaml", "--at", "0.5,2,2", "--fields", "occupancy").stdout
    assert float(printed.split(",")[-1]) == pytest.approx(0.02, rel=0.015)


def united(shape):
    return {"geometry": {"union": [BASE, shape]}}


def cut(shape):
    return {"geometry": {"difference": [BASE, shape]}}


WIRE = {"cylinder": {"from": [7, 8, 5], "to": [7, 8, 18], "radius": 0.15}}
PORE = {"sphere": {"center": [6.1, 6.9, 5], "radius": 0.2}}
LOST = {
    "fin": (united(box([10.1, 0, 9], [10.2, 20, 25])), "wall", 0.1, 0, 10.15),
    "foil": (united(box([10.1, 0, 9], [10.101, 20, 25])), "wall", 0.001, 0, 10.1),
    "wire": (united(WIRE), "wire", 0.3, 1, 8),
    "pore": (cut(PORE), "pore", 0.4, 1, 6.9),
    "crack": (cut(box([-1, 7.7, 3], [21, 7.75, 11])), "gap", 0.05, 1, 7.725),
}


@pytest.mark.parametrize("command", ["build -o g.vti", "mesh -o m.vtu", "slice --layers -o l.png"])
@pytest.mark.parametrize("name", LOST)
def test_a_lost_feature_is_named_with_its_place_and_size(name, command):
    scene, word, thickness, axis, at = LOST[name]
    verb, *flags = command.split()
    what, point, found, voxel = re.search(
        MISSED, run(verb, saved(scene), *flags, "--voxel", 1).stderr
    ).groups()
    assert word in what and float(found) == pytest.approx(thickness, rel=0.1)
    assert float(point.split(",")[axis]) == pytest.approx(at, abs=thickness)
    if verb == "build" and thickness > 0.2:
        assert run(verb, "scene.yaml", *flags, "--voxel", voxel).stderr.count("warning") == 0


def test_a_lost_coating_and_a_lost_inclusion_are_named():
    coating = layered({"complement": "geometry", "offset": 0.1})
    for scene, thickness in [(coating, 0.1), (layered(PORE), 0.4)]:
        found = re.search(MISSED, run("build", saved(scene), "-o", "g.vti", "--voxel", 1).stderr)
        assert "`paint`" in found[1] and float(found[3]) == pytest.approx(thickness, rel=0.1)
    # Elements hold means, so the coating is still in them.
    assert "miss" not in run("mesh", saved(coating), "-o", "m.vtu", "--voxel", 1).stderr


@pytest.mark.parametrize("axis", range(3))
def test_a_speck_is_found_between_any_two_samples_and_across_the_edges_of_tiles(axis):
    bounds = {"min": [0] * 3, "max": [40] * 3}
    for place in [7.9, 8.1, 11.2, 15.8, 16.3, 31.95, 32.2]:
        center = np.roll([place, 16.1, 7.8], axis).tolist()
        pore = {"sphere": {"center": center, "radius": 0.05}}
        scene = {"geometry": {"difference": [box([2] * 3, [38] * 3), pore]}}
        scene["grid"] = {"voxel": 1, "bounds": bounds}
        found = re.search(MISSED, run("build", saved(scene), "-o", "g.vti").stderr)
        assert np.allclose([float(own) for own in found[2].split(",")], center, atol=0.05)


def test_a_coating_that_most_samples_show_is_named_where_they_do_not():
    scene = layered({"complement": "geometry", "offset": 0.45})
    scene["geometry"] = {"sphere": {"radius": 18}}
    scene["grid"] = {"voxel": 1, "bounds": {"min": [-20] * 3, "max": [20] * 3}}
    assert "`paint`" in re.search(MISSED, run("build", saved(scene), "-o", "g.vti").stderr)[1]


def test_a_lost_wall_is_found_in_two_dimensions():
    parts = [{"circle": {"radius": 9}}, {"rectangle": {"min": [0, 0.1], "max": [20, 0.2]}}]
    done = run("build", saved({"geometry": {"union": parts}}), "-o", "g.vti", "--voxel", 1)
    assert re.search(MISSED, done.stderr)[3] == "0.1"


@pytest.mark.parametrize("seed", range(8))
def test_corners_and_creases_of_stout_bodies_are_not_lost_features(seed):
    turns = np.random.default_rng(seed).uniform(0, 90, (2, 3)).tolist()
    block = {"box": {"size": [20, 14, 9]}, "rotate": turns[0]}
    scene = layered({"sphere": {"radius": 3}})
    scene["geometry"] = {"union": [block, {"sphere": {"radius": 8}}], "rotate": turns[1]}
    assert "warning" not in run("build", saved(scene), "-o", "g.vti", "--voxel", 0.7).stderr


@pytest.mark.parametrize("name", ["starter", "gyroid", "lattice"])
def test_the_bundled_scenes_lose_nothing(name):
    assert "warning" not in run("build", SCENES / f"{name}.yaml", "-o", "g.vti").stderr


def solid(**properties):
    return {"properties": {"poisson_ratio": 0.3} | properties}


def inclusion(inner):
    scene = layered({"sphere": {"center": [10, 10, 5], "radius": 3.3}})
    return scene | {"materials": {"metal": solid(youngs_modulus=3000), "paint": inner}}


@pytest.mark.parametrize("levels", [2, 3, 11, 101])
def test_ungraded_materials_stay_pure(levels):
    scene = inclusion(solid(youngs_modulus=70000))
    run("mesh", saved(scene), "-o", "m.inp", "--voxel", 0.5, "--levels", levels)
    moduli = sorted(map(float, re.findall(r"\*ELASTIC\n([^,]+)", Path("m.inp").read_text())))
    assert (moduli[0], moduli[-1]) == (3000, 70000) and len(moduli) <= levels


def test_a_layer_that_two_levels_round_away_is_reported():
    scene = inclusion(solid(youngs_modulus=1)) | {
        "fill": layered(box([5, 0, 0], [5.1, 20, 10]))["fill"]
    }
    done = run("mesh", saved(scene), "-o", "m.inp", "--voxel", 1, "--levels", 2)
    assert "`paint` by -100%" in done.stderr


def test_a_modulus_of_zero_is_refused():
    scene = saved(inclusion(solid(youngs_modulus=0)))
    assert "`youngs_modulus` is 0" in run("mesh", scene, "-o", "m.inp", "--voxel", 1, code=2).stderr
    assert not Path("m.inp").exists()


def test_a_damask_grid_spans_its_bounds():
    bounds = {"min": [-5, -6, -4.5], "max": [5, 5, 4.5]}
    scene = saved({"geometry": {"sphere": {"radius": 4}}, "grid": {"bounds": bounds}})
    run("mesh", scene, "-o", "m.vti", "--voxel", 0.25)
    image, arrays = read_image("m.vti", cells=True)
    np.testing.assert_allclose(image.GetBounds(), np.array([-5, 5, -6, 5, -4.5, 4.5]) / 1000)
    assert (arrays["material"] == 0).mean() == pytest.approx(4 / 3 * np.pi * 64 / 990, rel=0.01)
    assert "do not fill" in run("mesh", scene, "-o", "m.vti", "--voxel", 0.3, code=2).stderr


def test_heat_needs_a_conductivity_above_zero():
    scene = inclusion(solid(youngs_modulus=1))
    flags = ["-o", "m.inp", "--voxel", 1, "--physics", "heat"]
    assert "no `conductivity`" in run("mesh", saved(scene), *flags).stderr
    scene["materials"] = {"metal": solid(conductivity=50), "paint": solid(conductivity=0)}
    assert "`conductivity` is 0" in run("mesh", saved(scene), *flags, code=2).stderr
