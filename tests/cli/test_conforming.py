"""Meshes that follow the object, measured by NumPy and trimesh against closed forms."""

import re
from pathlib import Path

import meshio
import numpy as np
import pytest
import trimesh
from PIL import Image
from simplices import Mesh
from support import files, run, write

BALL_IN_CUBE = """
materials: {matrix: , ball: }
geometry: {box: {size: 10}}
fill: {base: matrix, layers: [{region: {sphere: {center: [0.3, 0.2, 0.1], radius: 3}}, fill: ball}]}
sets: {ball: {sphere: {center: [0.3, 0.2, 0.1], radius: 3}}}
"""
CENTER = np.array([0.3, 0.2, 0.1])
GYROID = """
geometry: {intersection: [{box: {min: [0, 0, 0], max: [10, 10, LENGTH]}},
                          {tpms: {type: gyroid, cell: 10, level: 0.1}}]}"""
GRADED = """
materials: {a: , b: }
geometry: {box: {min: [0, 0, 0], max: [8, 2, 2]}}
fill: {gradient: {from: a, to: b, by: x, range: [3, 5]}}"""


@pytest.mark.parametrize(
    "geometry, volume, error",
    [
        ("{box: {size: [8, 6, 5]}, rotate: [10, 25, 40]}", 240, 1e-9),
        ("{union: [{box: {size: 2}}, {box: {size: 2, center: [2, 1, 0]}}]}", 16, 1e-9),
        ("{box: {size: [8, 6, 5]}, shell: 0.5}", 240 - 7 * 5 * 4, 1e-9),
        (
            "{extrude: {profile: {polygon: {points: [[0, 0], [4, 0], [0, 3]]}}, height: 2}}",
            12,
            1e-9,
        ),
        ("{prism: {sides: 6, inradius: 2, height: 3, axis: [1, 2, 3]}}", 24 * 3**0.5, 1e-9),
        ("{sphere: {radius: 1e-4}}", 4e-12 / 3 * np.pi, 0.005),
        ("{torus: {axis: [1, 2, 3], major_radius: 12, minor_radius: 5}}", 600 * np.pi**2, 0.005),
        (
            "{intersection: [{cylinder: {radius: 1}}, {cylinder: {radius: 2, height: 3}}]}",
            3 * np.pi,
            0.005,
        ),
        ("{cone: {from: [0, 0, 0], to: [1, 2, 2], radius: 2}}", 4 * np.pi, 0.005),
    ],
)
def test_tetrahedra_are_well_shaped_and_hold_the_volume(geometry, volume, error):
    mesh = Mesh(f"geometry: {geometry}")
    mesh.assert_sound()
    assert mesh.volumes.sum() == pytest.approx(volume, rel=error, abs=0)
    assert mesh.done.stderr == ""
    reported = float(re.search(r"dihedral angles from (\S+)°", mesh.done.stdout)[1])
    assert reported == pytest.approx(mesh.least_angles().min(), abs=0.06)


def test_no_element_straddles_an_interface_and_any_threads_give_the_same_file():
    mesh = Mesh(BALL_IN_CUBE)
    mesh.assert_sound()
    radii, is_ball = np.linalg.norm(mesh.corners - CENTER, axis=2), mesh.data["fraction_ball"] == 1
    assert set(mesh.data["fraction_ball"]) == {0, 1}
    # Nodes straddle the interface, within the default tolerance of a 500th of the cube.
    assert radii[is_ball].max() < 3.02 and radii[~is_ball].min() > 3 - 1e-8
    assert np.array_equal(mesh.node_data["node_set_ball"] == 1, mesh.is_node_of(is_ball))
    assert mesh.volumes[is_ball].sum() == pytest.approx(36 * np.pi, rel=0.005)
    run("mesh", "scene.yaml", "--element", "tet", "-o", "b.vtu", "--threads", 1)
    assert Path("a.vtu").read_bytes() == Path("b.vtu").read_bytes()


def test_a_tolerance_of_ones_own_keeps_the_nodes_on_the_interface():
    mesh = Mesh(BALL_IN_CUBE, "--tolerance", 0.05)
    radii, is_ball = np.linalg.norm(mesh.corners - CENTER, axis=2), mesh.data["fraction_ball"] == 1
    assert radii[is_ball].max() < 3 + 1e-8 and radii[~is_ball].min() > 3 - 1e-8


def test_midside_nodes_lie_on_the_interface():
    mesh = Mesh(BALL_IN_CUBE, "--order", 2)
    is_ball = mesh.data["material"] == 2
    shared = np.intersect1d(mesh.cells[is_ball], mesh.cells[~is_ball])
    assert np.isin(shared, mesh.cells[:, 4:]).sum() > 500
    np.testing.assert_allclose(np.linalg.norm(mesh.points[shared] - CENTER, axis=1), 3, atol=1e-8)


def test_a_layer_far_thinner_than_the_size_keeps_its_volume_and_good_angles():
    layer = "{box: {min: [5, -1, -1], max: [5.1, 5, 5]}}"
    mesh = Mesh(
        f"""materials: {{metal: , glue: }}
geometry: {{box: {{min: [0, 0, 0], max: [10, 2, 2]}}}}
fill: {{base: metal, layers: [{{region: {layer}, fill: glue}}]}}""",
        "--size",
        1,
    )
    mesh.assert_sound()
    assert mesh.volumes @ mesh.data["fraction_glue"] == pytest.approx(0.4)


def test_a_material_that_lies_at_the_surface_of_a_gradient_keeps_its_own_volume():
    mesh = Mesh("""materials: {skin: , core: }
geometry: {sphere: {radius: 1}}
fill: {gradient: {from: skin, to: core, by: depth, range: [0, 0.3]}}""")
    # The integral of (r − 0.7) / 0.3 over the outer shell.
    skin = 4 * np.pi / 0.3 * ((1 - 0.7**4) / 4 - 0.7 * (1 - 0.7**3) / 3)
    assert mesh.volumes @ mesh.data["fraction_skin"] == pytest.approx(skin, rel=0.005)


def test_an_imported_mesh_keeps_its_corners():
    box = trimesh.creation.box([4, 3, 2], trimesh.transformations.euler_matrix(0.3, 0.5, 0.7))
    box.export("part.obj", digits=15)
    mesh = Mesh("geometry: {mesh: {file: part.obj}}")
    mesh.assert_sound()
    assert mesh.volumes.sum() == pytest.approx(24)
    assert np.linalg.norm(mesh.points[:, None] - box.vertices, axis=2).min(axis=0).max() < 1e-6


@pytest.mark.parametrize("name, has_slivers", [("part.stl", False), ("part.obj", True)])
def test_the_rims_of_an_imported_bore_are_as_clean_as_its_faces(name, has_slivers):
    turn = trimesh.transformations.euler_matrix(0.3, 0.5, 0.7)
    ring = trimesh.creation.annulus(3, 5, 4, sections=32, transform=turn)
    vertices, faces = list(ring.vertices), list(ring.faces)
    for index in range(0, len(faces), 7) if has_slivers else []:
        # A new vertex all but lies on an edge, as where a CAD program has closed a gap.
        a, b, c = faces[index]
        vertices.append((vertices[a] + vertices[b]) / 2 + 1e-6 * ring.face_normals[index])
        new = len(vertices) - 1
        faces[index] = [a, b, new]
        faces += [[b, c, new], [c, a, new]]
    trimesh.Trimesh(vertices, faces, process=False).export(name)
    mesh = Mesh(f"geometry: {{mesh: {{file: {name}}}}}")
    mesh.assert_sound()
    assert mesh.done.stderr == ""
    assert mesh.volumes.sum() == pytest.approx(16 * np.sin(np.pi / 16) * (25 - 9) * 4, rel=0.005)


def test_sizes_follow_an_expression_and_the_fractions():
    mesh = Mesh(GRADED, "--size", 2, "--size-by", "0.15 + 0.1 * x", "--fraction-step", 1)
    x = mesh.corners[:, :, 0].mean(axis=1)
    stretch = mesh.lengths.mean(axis=1) / (0.15 + 0.1 * x)
    assert 0.6 < np.median(stretch[x < 2]) < 1.2 and 0.6 < np.median(stretch[x > 6]) < 1.2
    mesh = Mesh(GRADED, "--size", 1, "--fraction-step", 0.1)
    assert np.ptp(np.clip((mesh.corners[:, :, 0] - 3) / 2, 0, 1), axis=1).max() <= 0.1001
    assert mesh.lengths.max() > 0.8


def test_refinement_stops_at_the_least_size_and_says_where():
    pore = "{sphere: {center: [1.1, 2.2, 3.3], radius: 0.002}}"
    done = Mesh(
        f"geometry: {{difference: [{{box: {{size: 10}}}}, {pore}]}}", "--min-size", 0.1
    ).done
    place = re.search(r"finer than `--min-size` 0.1 .* at \((.*)\)", done.stderr)[1]
    np.testing.assert_allclose(
        [float(part) for part in place.split(",")], [1.1, 2.2, 3.3], atol=0.2
    )


@pytest.mark.parametrize("order", [1, 2])
def test_triangles_follow_a_hole_and_a_ring(order):
    mesh = Mesh(
        """materials: {plate: , ring: }
geometry: {difference: [{rectangle: {size: [20, 10]}}, {circle: {radius: 2}}]}
fill: {base: plate, layers: [{region: {circle: {radius: 2.1}}, fill: ring}]}""",
        "--order",
        order,
        element="tri",
    )
    mesh.assert_sound()
    radii = np.linalg.norm(mesh.points[mesh.cells], axis=2)[mesh.data["fraction_ring"] == 1]
    # Linear elements straddle the circles, within the default tolerance.
    slack = 0.008 if order == 1 else 1e-8
    np.testing.assert_allclose([radii.min(), radii.max()], [2, 2.1], rtol=0, atol=slack)
    area = float(re.search(r"area (\S+)", mesh.done.stdout)[1])
    assert area == pytest.approx(200 - 4 * np.pi, rel=0.005 if order == 1 else 5e-5)


@pytest.mark.parametrize("order", [1, 2])
def test_periodic_walls_match_node_for_node(order):
    mesh = Mesh(GYROID.replace("LENGTH", "10"), "--periodic", "xyz", "--order", order, "--size", 1)
    mesh.assert_sound()
    for axis in range(3):
        walls = [np.delete(mesh.points[mesh.points[:, axis] == end], axis, 1) for end in (0, 10)]
        assert len(walls[0]) > 50 and sorted(map(tuple, walls[0])) == sorted(map(tuple, walls[1]))


@pytest.mark.parametrize("element", ["tet", "hex"])
def test_an_object_that_is_not_periodic_is_refused_with_a_place(element):
    write(GYROID.replace("LENGTH", "8"))
    flags = ["--element", element, "--periodic", "xyz", "--size", 1, "-o", "a.inp"]
    message = run("mesh", "scene.yaml", *flags, code=2).stderr
    places = re.search(
        r"not periodic along z: .* at \((.*)\), but not at \((.*)\)", message
    ).groups()
    x, y, z = np.array([place.split(",") for place in places], dtype=float).T * np.pi / 5
    here, there = np.sin(x) * np.cos(y) + np.sin(y) * np.cos(z) + np.sin(z) * np.cos(x)
    # The places are one period apart, and only the first is in the solid.
    assert (x[0], y[0]) == (x[1], y[1]) and sorted(z * 5 / np.pi) == pytest.approx([0, 8], abs=1e-3)
    assert here >= 0.1 - 1e-3 and there <= 0.1 + 1e-3 and here > there
    assert files() == ["scene.yaml"]


def test_a_plate_with_two_holes_is_few_triangles_within_the_tolerance():
    holes = ", ".join(f"{{cylinder: {{center: [{x}, 0, 0], radius: 10}}}}" for x in (-25, 25))
    write(f"geometry: {{difference: [{{box: {{size: [100, 50, 5]}}}}, {holes}]}}")
    run("mesh", "scene.yaml", "-o", "a.obj", "--tolerance", 0.01)
    surface = trimesh.load("a.obj")
    assert surface.is_watertight and surface.euler_number == -2 and len(surface.faces) < 1500
    middles = surface.vertices[surface.edges].mean(axis=1)
    assert np.hypot(np.abs(middles[:, 0]) - 25, middles[:, 1]).min() > 10 - 0.01


def test_bodies_share_their_interface_exactly():
    run("mesh", write(BALL_IN_CUBE), "-o", "a.stl", "--per-material")
    ball, matrix = (trimesh.load(f"a.{name}.stl") for name in ("ball", "matrix"))
    triangles = [{frozenset(map(tuple, t)) for t in body.triangles} for body in (ball, matrix)]
    assert triangles[0] < triangles[1] and len(triangles[1] - triangles[0]) == 12
    assert ball.volume == pytest.approx(36 * np.pi, rel=0.005)
    assert ball.volume + matrix.volume == pytest.approx(1000)


def test_specks_and_sealed_voids_are_reported():
    hollow = "{difference: [{box: {size: 10}}, {box: {size: 2}}]}"
    write(f"geometry: {{union: [{hollow}, {{box: {{size: 0.5, center: [7, 0, 0]}}}}]}}")
    warnings = run("mesh", "scene.yaml", "-o", "a.stl").stderr
    assert "1 loose speck, of volume 0.125" in warnings and "1 sealed void, of volume 8" in warnings


def test_faces_reach_gmsh_and_xdmf_with_their_tags():
    run("mesh", write(BALL_IN_CUBE), "--element", "tet", "--size", 2, "-o", "a.msh", "-o", "a.xdmf")
    gmsh, facets = meshio.read("a.msh"), meshio.read("a.facets.xdmf")
    tagged = facets.cells[0].data[facets.cell_data["facets"][0].ravel() == 2]
    named = gmsh.get_cells_type("triangle")[gmsh.cell_sets_dict["XMAX"]["triangle"]]
    for corners in (facets.points[tagged], gmsh.points[named]):
        areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
        np.testing.assert_allclose(areas.sum(axis=0), [100, 0, 0], atol=1e-9)


@pytest.mark.parametrize("command", ["render --mesh --mesh-size 2", "mesh --element tet --size 2"])
def test_the_picture_of_a_mesh_is_cut_open(command):
    name, *flags = command.split()
    run(
        name,
        write(BALL_IN_CUBE.replace("ball: }", "ball: {color: '#ff0000'}}")),
        "-o",
        "a.png",
        *flags,
    )
    red, green, _ = np.array(Image.open("a.png").convert("RGB"), dtype=float).T
    assert 0.01 < (red > 2 * green + 40).mean() < 0.2


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--element tri", "for a 2D scene"),
        ("--element tet --size 0", "not positive"),
        ("--element tet --size 1 --voxel 1", "not both"),
        ("--element tet --size 1e-4", "more than 1e8 elements"),
        ("--element tet --size-by x", "must be positive"),
        ("--periodic xw", "letters of axes"),
        ("--inp-type C3D10", "no solid element type for hexahedra"),
        ("--element tet --inp-type CPS4", "no solid element type for linear tetrahedra"),
        ("--thickness 2", "for a 2D scene"),
    ],
)
def test_bad_options_are_refused(flags, cause):
    write("geometry: {box: {size: 4}}")
    assert cause in run("mesh", "scene.yaml", "-o", "a.inp", *flags.split(), code=2).stderr
    assert files() == ["scene.yaml"]
