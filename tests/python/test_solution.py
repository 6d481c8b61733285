"""`Scene.solve` and what it returns."""

import pickle

import meshio
import numpy as np
import pytest

import isograde as ig

BAR = """
materials: {steel: {properties: {youngs_modulus: 1000, poisson_ratio: 0.25, density: 1}}}
geometry: {box: {min: [0, 0, 0], max: [10, 2, 1]}}
cases:
  pull:
    supports: [{at: xmin, hold: x}, {at: ymin, hold: y}, {at: zmin, hold: z}]
    loads: [{at: xmax, force: [8, 0, 0]}]
    modes: 1
"""


def test_the_results_are_figures_and_arrays():
    case = ig.Scene.parse(BAR).solve(at=(5, 1, 1), accuracy=0.05)["pull"]
    assert case.max_mises == pytest.approx(4) and case["reactions"]["xmin"][0] == pytest.approx(-8)
    assert case.at[0]["displacement"] == pytest.approx([0.02, -0.001, -0.001], rel=1e-4)
    assert case.frequencies == pytest.approx([np.sqrt(1000) / 40], rel=0.01)
    np.testing.assert_allclose(
        case.point_data["displacement"], case.points * [4e-3, -1e-3, -1e-3], atol=1e-7
    )
    assert case.point_data["mises"].shape == (len(case.points),) and case.cells.shape[1] == 10


def test_a_pickled_solution_can_still_be_written(tmp_path):
    solution = pickle.loads(pickle.dumps(ig.Scene.parse(BAR).solve(case="pull", accuracy=0.05)))
    [path] = solution.write(tmp_path / "r.vtu")
    np.testing.assert_array_equal(meshio.read(path).points, solution["pull"].to_meshio().points)


def test_a_scene_without_cases_is_refused():
    with pytest.raises(ig.SceneError, match="no `cases`"):
        ig.Scene.parse("geometry: {sphere: {radius: 1}}").solve()
