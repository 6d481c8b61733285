"""Flat elements in plies, coatings and thin walls."""

import json
from collections import Counter
from itertools import combinations

import meshio
import numpy as np
import pytest
from support import run, write

PI = np.pi
TUBE = {"difference": [{"cylinder": {"radius": 10, "height": 20}}, {"cylinder": {"radius": 7}}]}
EDGES = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]


def box(low, high):
    return {"box": {"min": low, "max": high}}


def scene(geometry, region, inside, outside):
    fill = {"base": outside, "layers": [{"region": region, "fill": inside}]}
    return write(
        json.dumps({"materials": {"core": {}, "coat": {}}, "geometry": geometry, "fill": fill})
    )


def coated(geometry, thickness):
    return scene(geometry, {"shape": "geometry", "offset": -thickness}, "core", "coat")


def jacobians(elements, at):
    slopes = np.vstack([-np.ones(3), np.eye(3)])
    shapes = [(4 * at[i] - 1) * slopes[i] for i in range(4)]
    shapes += [4 * (at[i] * slopes[j] + at[j] * slopes[i]) for i, j in EDGES]
    return np.linalg.det(np.einsum("eia,ik->eak", elements, shapes))


def meshed(path, *flags):
    """The mesh, with each element's volume, which must be sound and fit its neighbours."""
    run("mesh", path, "-o", "m.vtu", "--element", "tet", "--order", 2, "--flat-layers", *flags)
    mesh = meshio.read("m.vtu")
    cells = mesh.cells_dict["tetra10"]
    inner = [jacobians(mesh.points[cells], at) for at in 1 / 6 + np.eye(4) / 3]
    assert min(jacobians(mesh.points[cells], at).min() for at in np.eye(4)) > 0
    faces = Counter(face for cell in np.sort(cells[:, :4]) for face in combinations(cell, 3))
    rims = Counter(
        edge for face, count in faces.items() if count == 1 for edge in combinations(face, 2)
    )
    assert max(faces.values()) == 2 and set(rims.values()) == {2}
    return mesh, (0.45 * sum(inner) - 0.8 * jacobians(mesh.points[cells], np.full(4, 0.25))) / 6


CASES = {
    "a ply": (
        lambda: scene(
            box([0, 0, 0], [20, 10, 8]), box([-1, -1, 4], [21, 11, 4.15]), "coat", "core"
        ),
        30,
        500,
    ),
    "a coated box": (lambda: coated(box([0, 0, 0], [20, 10, 10]), 0.1), 2000 - 19.8 * 9.8**2, 2000),
    "a coated ball": (
        lambda: coated({"sphere": {"radius": 10}}, 0.02),
        4 / 3 * PI * (1000 - 9.98**3),
        2000,
    ),
    "a tube coated all over": (
        lambda: coated(TUBE, 0.05),
        PI * (1020 - (9.95**2 - 7.05**2) * 19.9),
        10000,
    ),
    "a patch": (
        lambda: scene(
            box([0, 0, 0], [20, 20, 8]),
            {"cylinder": {"from": [10, 10, 7.9], "to": [10, 10, 9], "radius": 4}},
            "coat",
            "core",
        ),
        1.6 * PI,
        4000,
    ),
    "a thin wall": (
        lambda: scene(
            {"sphere": {"radius": 20}, "shell": 0.2}, {"sphere": {"radius": 19.9}}, "coat", "core"
        ),
        4 / 3 * PI * (19.9**3 - 19.8**3),
        5000,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_thin_layer_takes_few_elements_and_keeps_its_volume(case):
    make, volume, most = CASES[case]
    mesh, volumes = meshed(make(), "--size", 5)
    assert volumes @ mesh.cell_data["fraction_coat"][0] == pytest.approx(volume, rel=0.003)
    assert len(volumes) < most


def test_the_layers_of_a_smooth_coat_are_prisms_without_blunt_angles():
    mesh, _ = meshed(scene(TUBE, {"cylinder": {"radius": 9.98}}, "core", "coat"), "--size", 3)
    corners = mesh.points[mesh.cells[0].data[:, :4]][mesh.cell_data["fraction_coat"][0] == 1]
    assert set(np.hypot(corners[..., 0], corners[..., 1]).round(6).ravel()) == {9.98, 10}
    normals = np.linalg.inv(np.concatenate([corners, np.ones((len(corners), 4, 1))], 2))[:, :3]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    cosines = -np.einsum("eai,eaj->eij", normals, normals)[:, *np.triu_indices(4, 1)]
    assert np.degrees(np.arccos(cosines.min())) < 150


def test_a_graded_coat_that_is_curved_has_its_own_mean():
    graded = {"gradient": {"from": "coat", "to": "core", "by": "depth", "range": [0, 0.02]}}
    path = scene({"sphere": {"radius": 10}}, {"sphere": {"radius": 9.98}}, "core", graded)
    # The faces must be true to a small share of the coat, since its fill goes by the true depth.
    mesh, volumes = meshed(path, "--size", 3, "--tolerance", 0.001)
    assert volumes @ mesh.cell_data["fraction_coat"][0] == pytest.approx(
        4 * PI * 100 * 0.01, rel=0.02
    )


def test_the_walls_of_a_periodic_cell_still_match():
    path = scene(box([0, 0, 0], [10, 10, 10]), box([-1, -1, 0.2], [11, 11, 0.3]), "coat", "core")
    mesh, volumes = meshed(path, "--size", 3, "--periodic", "xyz")
    assert volumes @ mesh.cell_data["fraction_coat"][0] == pytest.approx(10)
    for axis in range(3):
        low, high = (
            np.delete(mesh.points[np.isclose(mesh.points[:, axis], at)], axis, 1) for at in (0, 10)
        )
        assert sorted(map(tuple, low.round(6))) == sorted(map(tuple, high.round(6)))


def test_a_plane_coat_is_flat_too():
    run(
        "mesh",
        coated({"circle": {"radius": 10}}, 0.02),
        "-o",
        "m.vtu",
        "--element",
        "tri",
        "--flat-layers",
    )
    mesh = meshio.read("m.vtu")
    corners = mesh.points[mesh.cells[0].data][..., :2]
    areas = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 2
    assert areas @ mesh.cell_data["fraction_coat"][0] == pytest.approx(
        PI * (100 - 9.98**2), rel=0.005
    )
    assert areas.min() > 0 and len(areas) < 3000


def test_the_flag_is_suggested_only_where_thin_layers_drive_the_size():
    flags = ["-o", "m.vtu", "--element", "tet", "--size", 4]
    thin = scene(box([0, 0, 0], [8, 8, 4]), box([-1, -1, 2], [9, 9, 2.2]), "coat", "core")
    assert (
        "as thin as 0.2 make the elements small; `--flat-layers`"
        in run("mesh", thin, *flags).stdout
    )
    plain = scene(
        box([0, 0, 0], [8, 8, 8]), {"sphere": {"radius": 0.3, "center": [4, 4, 4]}}, "coat", "core"
    )
    assert "--flat-layers" not in run("mesh", plain, *flags).stdout
    assert "`--flat-layers` has no effect" in run("mesh", plain, *flags, "--flat-layers").stderr


@pytest.mark.parametrize("flags", [[], ["--size", 3], ["--size", 8]])
def test_the_plies_of_a_tube_have_their_volumes_at_any_size(flags):
    radii = [10, 10.25, 10.5, 10.75, 11]
    layers = [
        {"region": {"cylinder": {"radius": radii[k + 1]}}, "fill": "abc"[k]} for k in (2, 1, 0)
    ]
    tube = {
        "difference": [{"cylinder": {"radius": 11, "height": 40}}, {"cylinder": {"radius": 10}}]
    }
    text = {"materials": dict.fromkeys("abcd", {}), "geometry": tube}
    mesh, volumes = meshed(
        write(json.dumps(text | {"fill": {"base": "d", "layers": layers}})), *flags
    )
    found = [volumes @ mesh.cell_data[f"fraction_{name}"][0] for name in "abcd"]
    np.testing.assert_allclose(found, 40 * PI * np.diff(np.square(radii)), rtol=0.005)


def test_an_inclusion_leaves_the_faces_of_a_thin_plate_flat():
    ball = {"sphere": {"center": [11, 7, 0.3], "radius": 0.25}}
    mesh, _ = meshed(scene(box([0, 0, 0], [40, 20, 0.6]), ball, "coat", "core"), "--size", 5)
    np.testing.assert_allclose(
        [mesh.points[:, 2].min(), mesh.points[:, 2].max()], [0, 0.6], atol=1e-9
    )


def test_linear_flat_elements_hold_the_mean_of_a_gradient():
    path = write("""materials: {a: {}, b: {}}
geometry: {box: {min: [0, 0, 0], max: [20, 10, 0.6]}}
fill: {mix: {a: 1 - z * z, b: z * z}}""")
    run("mesh", path, "-o", "m.vtu", "--element", "tet", "--flat-layers", "--size", 5)
    mesh = meshio.read("m.vtu")
    corners = mesh.points[mesh.cells_dict["tetra"]]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
    assert volumes @ mesh.cell_data["fraction_b"][0] == pytest.approx(200 * 0.6**3 / 3, rel=1e-4)
