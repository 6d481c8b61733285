"""The Python package, against closed forms and against the command line."""

import inspect
import multiprocessing
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import meshio
import nbformat
import numpy as np
import pytest
import yaml
from IPython.core.interactiveshell import InteractiveShell
from PIL import Image
from support import BALL, ORIGIN, ROOT, SCENES, SPACING, assert_ball, files, read_image, run, write

import isograde as ig
from isograde import _keyword_source, _reference, _stubs

pytestmark = pytest.mark.filterwarnings("error::isograde.SceneWarning")


def distance(shape, *point):
    return ig.Scene(geometry=shape, operators={"family": "minmax"}).probe(point)["distance"][0]


def test_derivatives_of_high_order():
    table = ig.Scene(geometry=ig.sphere(radius=1)).probe([0, 0, 2], derivatives=4)
    # 1 − √(4 + x²) has the term x⁴ / 64.
    assert table["dxxxx"][0] == pytest.approx(24 / 64)


def test_a_grid_has_its_closed_form_and_shares_its_memory():
    grid = ig.Scene.parse(BALL).sample(fields=["distance", "fractions", "material", "gradient"])
    assert_ball(grid)
    np.testing.assert_allclose([grid.origin, grid.spacing], [ORIGIN, SPACING])
    assert np.shares_memory(grid["distance"], grid["distance"])
    assert grid.write("a.vti", "a.h5") == [Path("a.vti"), Path("a.h5"), Path("a.xdmf")]
    assert_ball(read_image("a.vti")[1])
    image = grid.to_pyvista()
    expected = 2 - np.linalg.norm(image.points - [11, -2, 0.5], axis=1)
    np.testing.assert_allclose(image["distance"], expected, atol=1e-5)
    kept, first = grid["distance"], grid["distance"][0, 0, 0]
    del grid, image
    assert kept[0, 0, 0] == first


def test_a_probe_takes_points_lines_and_files():
    scene = ig.Scene(geometry=ig.sphere(2))
    table = scene.probe([[0, 3, 4], [1, 0, 0]], fields=["distance", "gradient", "hessian"])
    np.testing.assert_allclose(table["distance"], [-3, 1])
    np.testing.assert_allclose(table["gradient"], [[0, -0.6, -0.8], [-1, 0, 0]])
    np.testing.assert_allclose(table["hessian"][1], np.diag([0, -1, -1]))
    line = scene.probe(line=[[0, 0], [4, 0]], samples=500, fields="distance")
    np.testing.assert_allclose(line["distance"], np.linspace(2, -2, 500), atol=1e-12)
    line.write("line.csv")
    np.testing.assert_array_equal(scene.probe("line.csv")["distance"], line["distance"])
    assert len(scene.probe(np.empty((0, 3)))["distance"]) == 0


def test_shapes_compose_and_modifiers_apply_in_the_order_of_the_calls():
    ball, far = ig.sphere(radius=1), ig.sphere(1, center=np.array([5, 0, 0]))
    assert distance(ball | far, 5, 0, 0) == 1 and distance(ball & far, 5, 0, 0) == -4
    assert distance(ig.box(size=4) - ball, 0, 0, 0) == -1 == distance(~ball, 0, 0, 0)
    assert distance(ball.translate(3, 0, 0).rotate(degrees=90), 0, 3, 0) == 1
    assert distance(ig.sphere(1, translate=[3, 0, 0], rotate=[0, 0, 90]), 3, 0, 0) == 1
    assert distance(ig.capsule(from_=[0, 0, 0], to=[4, 0, 0], radius=1), 4, 0, 0) == 1
    assert (ball | far | ball).to_dict() == ig.union(ball, far, ball).to_dict()
    assert (ball | far).blend(2).to_dict() == ig.union([ball, far], blend=2).to_dict()


def test_the_constructors_and_their_stubs_follow_the_schema():
    with pytest.raises(ig.SceneError) as error:
        ig.Scene(geometry={"offset": 1})
    kinds = str(error.value).split("add one of: ")[1].split(", ")
    assert sorted(kinds) == sorted(set(ig._shapes.__all__) - {"Shape"})
    stubs = (ROOT / "python/isograde/_shapes.pyi").read_text(encoding="utf-8")
    assert stubs == _stubs.stubs() + "\n", "run scripts/generate"


def test_the_keywords_follow_the_options():
    written = (ROOT / "python/isograde/_keywords.py").read_text(encoding="utf-8")
    assert written == _keyword_source.source() + "\n", "run scripts/generate"
    with pytest.raises(TypeError, match=r"Scene.mesh\(\) got an unexpected .* 'slicer'"):
        ig.Scene.parse(BALL).mesh(slicer="prusa")


def test_the_reference_is_current_and_every_argument_is_explained():
    written = (ROOT / "docs/python-reference.md").read_text(encoding="utf-8")
    assert written == _reference.reference() + "\n", "run scripts/generate"
    exported = [getattr(ig, name) for name in ig.__all__]
    functions = [own for own in exported if not inspect.isclass(own)]
    for kind in filter(inspect.isclass, exported):
        assert kind.__doc__
        functions += [member for _, member in _reference.members(kind)]
    for function in functions:
        text = inspect.getdoc(function)
        assert text, function
        names = inspect.signature(function).parameters if callable(function) else {}
        # A shape's `values` are its own keys, given in order.
        for name in names.keys() - {"self", "values"}:
            assert re.search(rf"^{name}: \S", text, re.M), f"{function.__qualname__}: {name}"


def test_the_notebook_runs():
    notebook = nbformat.read(ROOT / "examples/python/tour.ipynb", as_version=4)
    nbformat.validate(notebook)
    shell, pictures = InteractiveShell.instance(), 0
    for cell in notebook.cells:
        if cell.cell_type == "code":
            done = shell.run_cell(cell.source)
            done.raise_error()
            shown, _ = shell.display_formatter.format(done.result)
            pictures += "image/png" in shown
    assert pictures == 4 and Path("best.share.vti").exists()


def test_every_flag_is_a_keyword():
    functions = {
        "build": [ig.Scene.build],
        "slice": [ig.Scene.slice, ig.Scene.write_layers],
        "mesh": [ig.Scene.mesh, ig.Scene.surface],
        "homogenize": [ig.Scene.homogenize, ig.Scene.homogenize_sweep],
        "fit": [ig.Scene.fit, ig.Fit.write],
        "recover": [ig.recover, ig.Recovery.write],
    }
    elsewhere = {"output", "set", "threads", "quiet", "help", "json", "list", "layers", "at"}
    elsewhere.add("plot")
    commands = re.findall(r"^  (\w+)  ", run("--help").stdout.split("Options:")[0], re.M)
    for command in set(commands) - {"help", "completions"}:
        own = functions.get(command) or [getattr(ig.Scene, command, None) or getattr(ig, command)]
        keywords = {name.rstrip("_") for f in own for name in inspect.signature(f).parameters}
        flags = re.findall(r"^ +(?:-\w, )?--([\w-]+)", run(command, "--help").stdout, re.M)
        assert {flag.replace("-", "_") for flag in flags} - elsewhere <= keywords, command


def test_a_scene_of_values_becomes_yaml_that_the_command_line_reads():
    materials = {"a: b": {"color": "#ff0000"}, "null": None}
    scene = ig.Scene(parameters={"r": 1}, materials=materials, geometry=ig.sphere("max(r, 0)"))
    text = scene.with_parameters(r=np.float32(3)).to_yaml()
    assert yaml.safe_load(text)["materials"] == materials
    assert run("probe", write(text), "--at", "0,0,0").stdout.splitlines()[1] == "0,0,0,3,1,0,1"


def test_a_mesh_reaches_files_and_other_packages():
    properties = {"properties": {"youngs_modulus": 7, "poisson_ratio": 0.3}}
    scene = ig.Scene(materials={"a": properties}, geometry=ig.box(size=[4, 2, 1]))
    mesh = scene.mesh(element="tet", voxel=1)
    corners = mesh.points[mesh.cells]
    assert np.linalg.det(corners[:, 1:] - corners[:, :1]).sum() / 6 == pytest.approx(8)
    assert set(mesh.cell_data["youngs_modulus"]) == {7}
    assert set(mesh.point_sets["XMAX"]) == set(np.flatnonzero(mesh.points[:, 0] == 2))
    mesh.write("a.inp", "a.stl")
    np.testing.assert_array_equal(
        meshio.read("a.inp").cells[0].data, mesh.to_meshio().cells[0].data
    )
    assert mesh.to_pyvista().volume == pytest.approx(8)
    assert scene.surface().bodies[0].volume == pytest.approx(8, rel=1e-3)


def test_the_other_commands_work():
    (path, _) = ig.init(from_="starter")
    scene = ig.Scene.load(path)
    for index in range(2):
        scene.build("a.vti", shard=f"{index}/2", resolution=60)
    assert ig.merge(output="a.vti") == [Path("a.vti")]
    np.testing.assert_array_equal(
        read_image("a.vti")[1]["distance"], scene.sample(resolution=60)["distance"]
    )
    assert len(scene.write_layers("stack/a.png", voxel=1, dither=True)) == 14
    scene.render(size=(200, 100), stripes=True).write("a.png")
    assert Image.open("a.png").size == (200, 100)
    for shown in (scene, scene.slice("y=0"), ig.circle(1), ig.torus(3, 1)):
        assert shown._repr_png_().startswith(b"\x89PNG")
    assert ig.cylinder(1)._repr_png_() is None

    points = np.random.default_rng(1).normal(size=(3000, 3))
    points *= 5 / np.linalg.norm(points, axis=1, keepdims=True)
    template = ig.Scene(parameters={"r": {"value": 1, "min": 0, "max": 9}}, geometry=ig.sphere("r"))
    fitted = template.fit(points)
    assert pickle.loads(pickle.dumps(fitted.scene)).parameters["r"] == pytest.approx(5, rel=1e-5)
    assert ig.recover(points).primitives == 1


@pytest.mark.parametrize(
    "text, words, call",
    [
        ("geometry: {sphere: {radus: 1}}", "check", lambda scene: scene),
        (BALL, "build --fields distanse", lambda scene: scene.sample(fields="distanse")),
        (BALL, "mesh -o a.inp --order 2", lambda scene: scene.mesh(order=2)),
        (BALL, "render -o a.png --zoom 99", lambda scene: scene.render(zoom=99)),
        (BALL, "slice -o a.png --plane x*y=1", lambda scene: scene.slice("x*y=1")),
    ],
)
def test_bad_input_has_the_command_lines_message(text, words, call):
    command, *flags = words.split()
    printed = run(command, write(text), *flags, code=2).stderr
    with pytest.raises(ValueError) as error:
        call(ig.Scene.load("scene.yaml"))
    assert f"error: {error.value}\n" == printed
    assert pickle.loads(pickle.dumps(error.value)).position == error.value.position


def test_odd_values_raise_and_never_abort():
    scene, loop = ig.Scene.parse(BALL), []
    loop.append(loop)
    for call in [
        lambda: ig.Scene(geometry={"union": loop}),
        lambda: ig.Scene(geometry=ig.sphere(float("nan"))),
        lambda: ig.Scene(geometry=ig.sphere(object())),
        lambda: scene.with_parameters(r="wide"),
        lambda: scene.sample(voxel=1e-4),
        lambda: scene.sample(voxel=[1, 2, 3, 4]),
        lambda: scene.sample(resolution=-3),
        lambda: scene.probe([[0, np.inf, 0]]),
        lambda: scene.probe(np.zeros((2, 5))),
        lambda: scene.probe(line=[[0, 0], [1, 1]], samples=1),
        lambda: scene.mesh(element="brick"),
        lambda: scene.render(size=(0, 10)),
    ]:
        with pytest.raises(ig.SceneError):
            call()
    with pytest.raises(OSError, match="cannot write"):
        scene.build(Path(write("", "file")) / "a.vti")


def test_warnings_point_at_the_callers_line():
    scene = ig.Scene(materials={"used": {}, "spare": {}}, geometry=ig.sphere(1))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scene.sample(resolution=16)
    message = (
        "material `spare` appears nowhere\n"
        "  help: use it in a `fill`; if it is in one, see that its `region` reaches into the "
        "object, and that a gradient's `by` has the right sign for its `range`"
    )
    assert [(str(w.message), w.filename) for w in caught] == [(message, __file__)]


def volume_of(scene):
    return scene.check()["volume"]


def test_scenes_pickle_and_work_after_a_fork():
    write("x,y,z,r\n0,0,0,1\n", "balls.csv")
    write("{parameters: {k: 1}, geometry: {spheres: {file: balls.csv}, scale: k}}")
    scene = ig.Scene.load("scene.yaml")
    assert volume_of(scene) == pytest.approx(4 / 3 * np.pi, rel=0.005)
    Path("elsewhere").mkdir()
    scenes = [scene.with_parameters(k=k) for k in (2, 3)]
    os.chdir("elsewhere")
    with multiprocessing.get_context("fork").Pool(2) as pool:
        volumes = pool.map_async(volume_of, scenes).get(120)
    assert volumes == pytest.approx([32 / 3 * np.pi, 36 * np.pi], rel=0.005)


def test_other_threads_run_during_the_work_and_ctrl_c_stops_it():
    # A process that a script starts in the background ignores the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def interrupt():
        while not Path(".a.vtk.partial/a.vtk").exists():
            time.sleep(0.005)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        ig.Scene.load(SCENES / "gyroid.yaml").build("a.vtk", resolution=700, fields="distance")
    assert files() == []


def test_progress_is_reported_and_threads_change_no_bit():
    scene, stages = ig.Scene.load(SCENES / "pins.yaml"), []
    with ig.settings(threads=1, progress=lambda *news: stages.append(news)):
        alone = scene.sample()
    assert stages[-1][1] == 1
    np.testing.assert_array_equal(alone["distance"], scene.sample()["distance"])


def python(*words):
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.parametrize("modules", ["isograde, h5py, vtk", "vtk, h5py, isograde"])
def test_it_works_beside_other_copies_of_hdf5(modules):
    build = "isograde.Scene(geometry=isograde.sphere(1)).build('a.h5', voxel=0.5)"
    read = "print(h5py.File('a.h5')['distance'].shape)"
    assert python("-c", f"import {modules}; {build}; {read}") == "(8, 8, 8)\n"


def test_the_package_holds_the_command():
    assert python("-m", "isograde", "schema") == run("schema").stdout


def test_the_sweep_example_follows_its_closed_form():
    rows = np.array(re.findall(r"[\d.]+", python(ROOT / "examples/python/sweep.py")), float)
    bore, mass, _ = rows.reshape(-1, 3).T
    # The gradient holds as much as a sharp layer to its middle, and a little more outward.
    ceramic = 10 * np.pi * ((bore + 3) ** 2 + 4**2 / 12 - bore**2)
    steel = 10 * (2400 - np.pi * bore**2) - ceramic
    np.testing.assert_allclose(mass, 7.85e-3 * steel + 6.05e-3 * ceramic, rtol=0.002)
    assert Image.open("sweep.png").size == (960, 384)


def test_the_graded_bar_example_follows_its_closed_form():
    force = float(python(ROOT / "examples/python/graded_bar.py").split()[1])
    assert force == pytest.approx(0.1 * 100 * 350_000 / (100 * np.log(6)), rel=0.002)


def test_a_periodic_mesh_has_its_pairs_faces_and_quality():
    scene = ig.Scene(geometry=ig.rectangle(size=[4, 2]) - ig.circle(radius=0.5))
    mesh = scene.mesh(element="tri", order=2, size=0.5, periodic="x")
    jumps = np.diff(mesh.points[mesh.periodic_pairs[:, ::-1]], axis=1)[:, 0]
    assert len(jumps) == len(mesh.point_sets["XMAX"]) and (jumps == [4, 0, 0]).all()
    sides = np.diff(mesh.points[mesh.face_sets["YMIN"][:, :2]], axis=1)
    np.testing.assert_allclose(sides.sum(axis=(0, 1)), [4, 0, 0], atol=1e-12)
    assert mesh.quality["least_angle"] > 25 and mesh.to_meshio().cells[0].type == "triangle6"
    scene.render(mesh=True, mesh_size=1).write("mesh.png")
    assert Path("mesh.png").read_bytes().startswith(b"\x89PNG")


def test_messages_name_keywords_and_warnings_have_a_kind():
    scene = ig.Scene.parse("geometry: {box: {size: 2}}")
    with pytest.warns(ig.SceneWarning) as caught:
        scene.mesh(voxel=1, min_size=0.1)
    (warning,) = (own.message for own in caught)
    assert str(warning).startswith('`min_size` has no effect on voxels: add `element="tet"`')
    assert warning.kind == "no_effect"
    with pytest.raises(ig.SceneError) as error:
        scene.mesh(element="tet", fraction_step=7)
    assert error.value.__notes__ == ["In Python, `--fraction-step` is `fraction_step`."]
    text = "{parameters: {a: {value: 3, max: 2}}, geometry: {box: {size: a}}} # `--voxel`"
    with pytest.warns(ig.SceneWarning, match="# `--voxel`"):
        ig.Scene.parse(text)
