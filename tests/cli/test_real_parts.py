"""Meshes of what users bring: imported parts, bodies that touch, labels and lattices."""

import csv
import json
import resource
from pathlib import Path

import numpy as np
import pytest
import trimesh
from crossings import piercings
from simplices import Mesh
from support import SCENES, run, write

TURN = trimesh.transformations.compose_matrix(angles=(0.3, 0.5, 0.7), translate=(100, 50, 20))
STRUTS = """
geometry: {intersection: [{box: {min: [0, 0, 0], max: [LENGTH, 5, 5]}},
                          {lattice: {type: TYPE, cell: 5, radius: 0.4}}]}"""


def assembly(shapes):
    """Each shape has a material of its own."""
    filled = [{**shape, "fill": f"m{index}"} for index, shape in enumerate(shapes)]
    materials = {shape["fill"]: {} for shape in filled}
    return json.dumps({"materials": materials, "geometry": {"union": filled}})


def as_files(*bodies):
    for index, body in enumerate(bodies):
        body.export(f"{index}.stl")
    return [{"mesh": {"file": f"{index}.stl"}} for index in range(len(bodies))]


def prism(outline, height):
    """A convex outline, drawn out along z."""
    ends = [np.c_[outline, np.full(len(outline), z)] for z in (0, height)]
    return trimesh.convex.convex_hull(np.vstack(ends))


def labels(values):
    sizes = " ".join(map(str, values.shape[::-1]))
    header = f"NRRD0004\ntype: uchar\ndimension: 3\nsizes: {sizes}\nspacings: 1 1 1\nencoding: raw"
    Path("s.nrrd").write_bytes(f"{header}\n\n".encode() + values.astype("u1").tobytes())
    present = np.unique(values[values > 0])
    return assembly([{"volume": {"file": "s.nrrd", "label": int(own)}} for own in present])


def void_count(scene, points):
    np.savetxt("p.csv", points, delimiter=",", header="x,y,z", comments="")
    table = run("probe", write(scene), "--points", "p.csv", "--fields", "material").stdout
    return sum(float(row["material"]) == 0 for row in csv.DictReader(table.splitlines()))


def test_a_strut_lattice_has_good_angles_and_its_volume_from_few_elements():
    mesh = Mesh(STRUTS.replace("LENGTH", "5").replace("TYPE", "cubic"))
    mesh.assert_sound()
    # Three cylinders that cross at right angles, of which the cell holds one whole joint.
    assert mesh.volumes.sum() == pytest.approx(3 * np.pi * 0.16 * 5 - 8 * 2**0.5 * 0.064, rel=0.005)
    mesh = Mesh(STRUTS.replace("LENGTH", "10").replace("TYPE", "octet"))
    mesh.assert_sound()
    assert len(mesh.cells) < 150_000


def test_tiles_and_regions_give_the_same_files_on_any_threads():
    write(STRUTS.replace("LENGTH", "10").replace("TYPE", "octet"))
    for threads in (1, 3):
        outputs = ["-o", f"{threads}.vtu", "-o", f"{threads}.stl"]
        run("mesh", "scene.yaml", "--element", "tet", *outputs, "--threads", threads)
    for extension in ("vtu", "stl"):
        assert Path(f"1.{extension}").read_bytes() == Path(f"3.{extension}").read_bytes()
    surface = trimesh.load("1.stl")
    assert surface.is_watertight and not piercings(surface.vertices, surface.faces)


def test_an_imported_bracket_has_good_angles_and_its_volume():
    mesh = Mesh(f"geometry: {{mesh: {{file: {SCENES / 'bracket.obj'}}}}}")
    mesh.assert_sound()
    expected = trimesh.load(SCENES / "bracket.obj", force="mesh").volume
    assert mesh.volumes.sum() == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("width, is_kept", [(0.004, False), (0.1, True)])
def test_a_chamfer_goes_only_if_it_is_within_the_tolerance(width, is_kept):
    outline = [[0, 0], [10, 0], [10, 6 - width], [10 - width, 6], [0, 6]]
    mesh = Mesh(json.dumps({"geometry": as_files(prism(outline, 3))[0]}))
    mesh.assert_sound()
    assert mesh.volumes.sum() == pytest.approx(180 - is_kept * 1.5 * width**2, abs=1e-4)
    assert is_kept or len(mesh.cells) < 25_000


def test_a_wedge_excuses_only_the_elements_in_it():
    mesh = Mesh(json.dumps({"geometry": as_files(prism([[0, 0], [20, 0], [20, 2]], 6))[0]}))
    poor = mesh.least_angles() < 10
    assert f"{poor.sum()} below 10° in sharp wedges" in mesh.done.stdout and not mesh.done.stderr
    assert mesh.corners[poor, :, 0].min(axis=1).max() < 5
    assert mesh.volumes.sum() == pytest.approx(120)


def test_bodies_that_touch_but_for_rounding_are_joined():
    boxes = [[0, 0, 0], [10, 10, 10]], [[2, 2, 10], [8, 8, 18]]
    scene = assembly(
        as_files(*(trimesh.creation.box(bounds=b).apply_transform(TURN) for b in boxes))
    )
    mesh = Mesh(scene)
    mesh.assert_sound()
    assert mesh.skin_area() == pytest.approx(600 + 4 * 6 * 8, rel=1e-4)
    between = np.random.default_rng(0).uniform([3, 3, 10 - 1e-5], [7, 7, 10 + 1e-5], (500, 3))
    assert void_count(scene, trimesh.transform_points(between, TURN)) == 0


@pytest.mark.parametrize("clearance", [0, 0.03])
def test_a_pin_is_glued_into_its_bore_unless_it_has_a_clearance(clearance):
    bore = trimesh.creation.annulus(3 + clearance, 6, 8, sections=40)
    scene = assembly(as_files(bore, trimesh.creation.cylinder(3, 12, sections=33)))
    angle, radius, z = np.random.default_rng(0).uniform([0, 2.97, -3], [7, 3.03, 3], (2000, 3)).T
    void = void_count(scene, np.c_[radius * np.cos(angle), radius * np.sin(angle), z])
    assert (void == 0) == (clearance == 0)
    mesh = Mesh(scene)
    mesh.assert_sound()
    outside = 2 * np.pi * (6 * 8 + 36 + 3 * 4)
    walls = 2 * 2 * np.pi * 3 * 8 if clearance else 0
    assert mesh.skin_area() == pytest.approx(outside + walls, rel=0.01)


def test_bodies_that_meet_along_an_edge_each_have_their_own_nodes():
    mesh = Mesh("geometry: {union: [{box: {size: 2}}, {box: {size: 2, center: [2, 2, 0]}}]}")
    mesh.assert_sound()
    assert mesh.volumes.sum() == pytest.approx(16) and "1 floating free" in mesh.done.stderr
    run("mesh", "scene.yaml", "-o", "a.obj")
    assert trimesh.load("a.obj", process=False).is_watertight


def test_labels_leave_no_void_where_they_meet_and_keep_their_volumes():
    centres = np.random.default_rng(1).random((6, 3)) * 8
    places = np.moveaxis(np.indices([8] * 3), 0, -1)[..., None, :]
    values = 1 + np.linalg.norm(places - centres, axis=-1).argmin(axis=-1)
    scene = labels(values)
    assert void_count(scene, np.random.default_rng(2).uniform(0, 7, (3000, 3))) == 0
    mesh = Mesh(scene, "--size", 1, "--tolerance", 0.05)
    assert mesh.volumes.sum() == pytest.approx(512)
    assert mesh.skin_area() == pytest.approx(384, rel=1e-4)
    volumes = [mesh.volumes @ mesh.data[f"fraction_m{index}"] for index in range(6)]
    np.testing.assert_allclose(volumes, np.bincount(values.ravel())[1:], rtol=0.03)


def test_a_label_of_single_voxels_keeps_its_volume():
    report = run("check", write(labels(np.pad(np.ones((1, 1, 20)), 3))), "--json").stdout
    assert json.loads(report)["volume"] == pytest.approx(20, rel=0.02)


def test_a_fillet_between_two_fills_makes_no_wedge():
    mesh = Mesh("""materials: {a: , b: }
geometry:
  union: [{box: {size: [4, 4, 1]}}, {cylinder: {radius: 1, height: 4}, fill: b}]
  blend: 0.4""")
    mesh.assert_sound()
    # Pappus's theorem, for a square less a quarter circle on each side of the plate.
    fillets = 2 * 2 * np.pi * 0.16 * (1 - np.pi / 4 + 0.4 * (5 / 6 - np.pi / 4))
    assert mesh.volumes.sum() == pytest.approx(16 + 3 * np.pi + fillets, rel=0.002)


def test_the_shell_of_an_imported_box_is_two_boxes():
    [box] = as_files(trimesh.creation.box([100, 50, 10]))
    run("mesh", write(json.dumps({"geometry": {**box, "shell": 1.5}})), "-o", "a.stl")
    surface = trimesh.load("a.stl")
    assert len(surface.faces) == 24 and surface.volume == pytest.approx(50_000 - 97 * 47 * 7)


@pytest.mark.parametrize(
    "geometry, flags",
    [
        ("{sphere: {radius: 1}}", "-o a.stl --tolerance 1e-9"),
        (
            "{intersection: [{box: {size: 20}}, {tpms: {type: gyroid, cell: 0.005, level: 0}}]}",
            "-o a.stl",
        ),
        ("{sphere: {radius: 1}}", "-o a.vtu --element tet --size 0.001"),
    ],
)
def test_a_hopeless_mesh_is_refused_before_it_takes_the_memory(geometry, flags):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    words = ["mesh", write(f"geometry: {geometry}"), *flags.split(), "--threads", 1]
    assert "more than 1e8 elements" in run(*words, code=2, preexec_fn=limit).stderr


def test_an_stl_stays_closed_where_struts_touch_in_the_plane_of_an_axis():
    run("mesh", SCENES / "regraded.yaml", "-o", "a.stl")
    assert trimesh.load("a.stl").is_watertight
