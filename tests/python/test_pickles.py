"""A pickle, a copy or a text is what it was made of, or says that it is not."""

import copy
import multiprocessing
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from support import BALL, ROOT, write
from test_studies import LAYERS

import isograde as ig

pytestmark = pytest.mark.filterwarnings("error::isograde.SceneWarning")

ON_BALL = np.random.default_rng(1).normal(size=(500, 3))
ON_BALL *= 5 / np.linalg.norm(ON_BALL, axis=1, keepdims=True)
TEMPLATE = "{parameters: {r: {value: 1, min: 0, max: 9}}, geometry: {sphere: {radius: r}}}"


def pickled(value):
    return pickle.loads(pickle.dumps(value))


def depth(scene):
    return scene.probe([0, 0, 0])["distance"][0]


def contents(paths):
    return [path.read_bytes() for path in paths]


RESULTS = {
    "grid": (lambda: ig.Scene.parse(BALL).sample(), "a.vti"),
    "table": (lambda: ig.Scene.parse(BALL).probe([[11, -2, 0], [12, -2, 0]]), "a.csv"),
    "line": (lambda: ig.Scene.parse(BALL).probe(line=[[9, -2, 0], [13, -2, 0]]), "a.png"),
    "picture": (lambda: ig.Scene.parse(BALL).slice(size=50), "a.png"),
    "mesh": (lambda: ig.Scene.parse(BALL).mesh(element="tet", tolerance=0.1), "a.vtu"),
    "surface": (lambda: ig.Scene.parse(BALL).surface(tolerance=0.1), "a.stl"),
    "sweep": (lambda: ig.Scene.parse(LAYERS).homogenize_sweep("share=0.25:0.5:2"), "a.csv"),
    "optimum": (lambda: ig.Scene.parse(LAYERS).optimize("(share - 0.3)^2"), "a.yaml"),
    "fit": (lambda: ig.Scene.parse(TEMPLATE).fit(ON_BALL), "a.yaml"),
    "recovery": (lambda: ig.recover(ON_BALL), "a.yaml"),
}


@pytest.mark.filterwarnings("ignore::isograde.SceneWarning")
@pytest.mark.parametrize("make, path", RESULTS.values(), ids=RESULTS)
def test_a_result_writes_the_same_file_as_its_pickle_and_its_copies(make, path):
    result = make()
    more = {"residuals": "a.vtp"} if hasattr(result, "residuals") else {}
    expected = contents(result.write(path, **more))
    for other in (pickled(pickled(result)), copy.copy(result), copy.deepcopy(result)):
        assert contents(other.write(path, **more)) == expected
        assert repr(other) == repr(result) or isinstance(result, ig.Picture)


def test_a_pickled_cell_and_optimum_still_draw():
    scene = ig.Scene.parse(LAYERS)
    cell, best = scene.homogenize(), scene.optimize("(share - 0.3)^2")
    assert pickled(cell).youngs_modulus([0, 0, 1]) == pytest.approx(1.5, rel=1e-3)
    assert pickled(cell).plot().png == cell.plot().png
    assert pickled(best).plot().png == best.plot().png and pickled(best).trials == best.trials


def cube_of(side):
    return ig.Scene(geometry=ig.box(size=side)).mesh(voxel=1)


def test_results_come_back_from_other_processes():
    with multiprocessing.get_context("fork").Pool(2) as pool:
        meshes = pool.map_async(cube_of, [2, 3]).get(120)
    assert [len(mesh.cell_data["material"]) for mesh in meshes] == [8, 27]
    assert [len(mesh.point_sets["XMIN"]) for mesh in meshes] == [9, 16]
    assert meshes[0].write("a.vtu") == [Path("a.vtu")]


def test_a_change_to_a_grid_or_a_table_goes_with_its_pickle_and_stays_in_its_copy():
    table = ig.Scene(geometry=ig.sphere(2)).probe([0, 0, 0], fields="distance")
    other = copy.deepcopy(table)
    other["distance"][0] = 7
    for own, value in (other, 7), (pickled(other), 7), (table, 2):
        assert own.write("a.csv")[0].read_text().split()[1] == f"0,0,0,{value}"


def test_a_change_that_cannot_be_written_is_named():
    mesh = cube_of(2)
    mesh.cell_data["fraction_solid"] *= 0.5
    with pytest.warns(ig.SceneWarning, match="leaves out the changes to `cell_data`"):
        mesh.write("a.vtu")
    grid = ig.Scene(geometry=ig.sphere(2)).sample(resolution=8)
    grid.origin += 1
    with pytest.warns(ig.SceneWarning, match="leaves out the changes to `origin`"):
        grid.write("a.vti")


@pytest.mark.parametrize("radius", [1, 0.1])
def test_a_scene_keeps_its_array_as_it_was_given(radius):
    balls = np.array([[0.0, 0, 0, radius]])
    scene = ig.Scene(geometry=ig.spheres(balls))
    balls[0, 3] = 2
    assert [depth(own) for own in (scene, pickled(scene), copy.deepcopy(scene))] == [radius] * 3


def test_a_pickle_refuses_a_file_that_has_changed_and_no_pool_hangs():
    scene = ig.Scene(geometry=ig.spheres(write("0 0 0 1\n", "balls.txt")))
    grid = scene.sample(voxel=0.5)
    write("0 0 0 2\n", "balls.txt")
    assert depth(copy.deepcopy(scene)) == 1
    refusal = pytest.raises(ig.SceneError, match="balls.txt has changed")
    with multiprocessing.get_context("fork").Pool(1) as pool, refusal:
        pool.map_async(depth, [scene]).get(120)
    np.testing.assert_array_equal(pickled(grid)["distance"], grid["distance"])
    with pytest.raises(ig.SceneError, match="balls.txt has changed"):
        pickled(grid).write("a.vti")


def test_paths_keep_their_meaning_in_the_text_and_after_a_change_of_folder():
    Path("parts").mkdir()
    write("geometry: {sphere: {radius: 5}}", "parts/part.yaml")
    write("geometry: {sphere: {radius: 3}}", "part.yaml")
    text = "geometry: {part: {file: part.yaml}}"
    inner, outer = ig.Scene.load(write(text, "parts/scene.yaml")), ig.Scene.parse(text)
    assert depth(ig.Scene.parse(inner.to_yaml())) == 5 and outer.to_yaml() == text
    os.chdir("parts")
    assert depth(ig.Scene.parse(outer.to_yaml())) == 3 == depth(pickled(outer))
    assert inner.to_yaml() == text


def test_a_written_optimum_says_that_it_lacks_its_arrays():
    shape = ig.spheres(np.array([[0, 0, 0, 1]])).scale("k")
    scene = ig.Scene(parameters={"k": {"value": 1, "min": 1, "max": 2}}, geometry=shape)
    with pytest.warns(ig.SceneWarning, match="does not hold them"):
        scene.optimize("k").write("a.yaml")


def test_a_pickle_of_the_first_release():
    scene = pickle.loads((ROOT / "tests/released/1/scene.pickle").read_bytes())
    assert depth(scene) == 6 == depth(pickled(scene))
