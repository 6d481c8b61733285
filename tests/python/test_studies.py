"""`homogenize` and `optimize` in Python."""

import pickle
import threading

import numpy as np
import pytest

import isograde as ig

LAYERS = """
parameters: {share: {value: 0.5, min: 0.1, max: 0.9}}
materials:
  a: {properties: {conductivity: 1, youngs_modulus: 1, poisson_ratio: 0}}
  b: {properties: {conductivity: 3, youngs_modulus: 3, poisson_ratio: 0}}
geometry: {box: {min: [0, 0, 0], max: [1, 1, 1]}}
fill: {base: a, layers: [{region: {halfspace: {point: [0, 0, share], normal: z}}, fill: b}]}
grid: {resolution: 4}
"""


def test_a_laminate_has_its_closed_forms():
    scene = ig.Scene.parse(LAYERS)
    cell = scene.homogenize(resolution=6)
    np.testing.assert_allclose(cell["conductivity"], np.diag([2, 2, 1.5]), atol=1e-3)
    assert cell.stiffness[2, 2] == pytest.approx(1.5, rel=1e-3)
    assert cell.youngs_modulus([0, 5, 0]) == pytest.approx(2, rel=1e-3)
    assert "density" not in cell and cell.plot().png.startswith(b"\x89PNG")
    table = scene.homogenize_sweep("share=0.2:0.8:4")
    np.testing.assert_allclose(table["conductivity_x"], 1 + 2 * table["share"], rtol=1e-3)


def test_the_objective_is_a_function_on_the_callers_thread_and_may_fail():
    threads = []

    def miss(scene):
        threads.append(threading.current_thread())
        if len(threads) == 2:
            raise RuntimeError("no luck")
        return (scene.homogenize()["conductivity"][2, 2] - 2) ** 2

    with pytest.warns(ig.SceneWarning, match="RuntimeError: no luck"):
        found = ig.Scene.parse(LAYERS).optimize(miss)
    assert found.parameters["share"] == pytest.approx(0.75, abs=0.005)
    assert pickle.loads(pickle.dumps(found.scene)).parameters == found.parameters
    assert set(threads) == {threading.current_thread()} and found.trials[1].objective is None


def test_ctrl_c_in_the_function_ends_the_search_and_the_log_resumes_it():
    seen = []

    def solver(scene):
        seen.append(scene.parameters["share"])
        if len(seen) == 3:
            raise KeyboardInterrupt
        return {"cost": seen[-1] ** 2}

    keys = {"subject_to": "conductivity_x >= 1.6", "run": solver, "log": "log.csv"}
    with pytest.raises(KeyboardInterrupt):
        ig.Scene.parse(LAYERS).optimize("cost", **keys)
    found = ig.Scene.parse(LAYERS).optimize("cost", **keys)
    assert found.feasible and found.objective == pytest.approx(0.09, rel=0.01)
    assert len(seen) == len(found.trials) + 1


def test_a_search_that_misses_its_constraints_warns_and_writes_nothing():
    with pytest.warns(ig.SceneWarning, match="no trial met the constraints"):
        found = ig.Scene.parse(LAYERS).optimize(maximize="share", subject_to=["share >= 1"])
    assert not found.feasible
    with pytest.raises(OSError, match="no trial met"):
        found.write("best.yaml")


def test_a_free_attribute_is_optimized_in_memory_and_survives_a_pickle():
    scene = ig.Scene.parse("""
attributes: {k: {free: {min: 0.01, max: 5, start: 1, smooth: 0.1}}}
materials: {a: {properties: {conductivity: k}}}
geometry: {rectangle: {min: [0, 0], max: [1, 0.2]}}
cases: {c: {heat: [{at: xmin, temperature: 0}, {source: 1}]}}
""")
    found = scene.optimize("mean_temperature", subject_to="mean_k <= 1", size=0.06)
    assert found.converged and found.objective == pytest.approx(1 / 4, rel=0.005)
    assert found.scene.solve()["c"].mean_temperature == found.objective
    found = pickle.loads(pickle.dumps(found))
    assert [path.name for path in found.write("best.yaml")] == ["best.yaml", "best.k.vti"]
    points = [[0.25, 0.1, 0], [0.75, 0.1, 0]]
    for own in (found.scene, ig.Scene.load("best.yaml")):
        np.testing.assert_allclose(own.probe(points, fields=["k"])["k"], [1.5, 0.5], atol=0.04)
