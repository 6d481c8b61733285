"""Meshes, read back by meshio, VTK, trimesh and DAMASK."""

import csv
import re
from pathlib import Path

import damask
import meshio
import numpy as np
import pytest
import trimesh
from crossings import piercings
from support import SCENES, run, write
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader, vtkXMLUnstructuredGridReader

HARD = 'hård, <b> & "c"'
BAR = f"""
materials:
  soft: {{properties: {{youngs_modulus: 10, poisson_ratio: 0.2}}}}
  '{HARD}': {{color: "#ff0000", properties: {{youngs_modulus: 50, poisson_ratio: 0.2}}}}
geometry: {{box: {{min: [1, -3, 7], max: [5, -1, 8]}}}}
fill: {{gradient: {{from: soft, to: '{HARD}', by: x, range: [1, 5]}}}}
attributes: {{heat: 2 * y}}
sets: {{left: {{halfspace: {{point: [2, 0, 0], normal: x}}}}}}
grid: {{voxel: [0.5, 0.25, 0.2]}}
"""
TORUS = """
geometry: {torus: {axis: [1, 2, 3], center: [0.3, 0.1, 0.2], major_radius: 12, minor_radius: 5}}
grid: {voxel: 1}
"""
TORUS_VOLUME = 2 * np.pi**2 * 12 * 25
ELEMENTS = {"hexahedron": "", "tetra": "--element tet", "tetra10": "--element tet --order 2"}


def cells_of(mesh):
    """A .msh has the faces of its sets too, after the elements."""
    return mesh.get_cells_type(mesh.cells[0].type)


@pytest.mark.parametrize("kind", ELEMENTS)
@pytest.mark.parametrize("name", ["a.vtu", "a.msh", "a.xdmf", "a.inp"])
def test_meshio_reads_the_right_values(name, kind):
    run("mesh", write(BAR), "-o", name, *ELEMENTS[kind].split())
    mesh = meshio.read(name)
    nodes = mesh.points[cells_of(mesh)]
    centers = nodes.mean(axis=1)
    assert mesh.cells[0].type == kind
    assert len(np.unique(mesh.points.round(9), axis=0)) == len(mesh.points)
    if kind == "hexahedron":
        assert len(nodes) == 8 * 8 * 5
        np.testing.assert_allclose(nodes[:, 2] - nodes[:, 0], [[0.5, 0.25, 0]] * 320, atol=1e-9)
    else:
        assert np.linalg.det(nodes[:, 1:4] - nodes[:, :1]).sum() / 6 == pytest.approx(8)
    if kind == "tetra10":
        np.testing.assert_allclose(nodes[:, 8], nodes[:, [1, 3]].mean(axis=1), atol=1e-9)
    if name == "a.inp":
        assert set(mesh.point_sets["XMAX"]) == set(np.flatnonzero(mesh.points[:, 0] == 5))
        assert set(mesh.point_sets["LEFT"]) == set(np.flatnonzero(mesh.points[:, 0] <= 2))
        return
    data = {
        key: np.concatenate(blocks).ravel()[: len(nodes)] for key, blocks in mesh.cell_data.items()
    }
    np.testing.assert_allclose(data["fraction_soft"], (5 - centers[:, 0]) / 4, atol=1e-6)
    np.testing.assert_allclose(data["youngs_modulus"], 10 * centers[:, 0], rtol=1e-6)
    is_clear = np.abs(centers[:, 0] - 3) > 1e-6
    np.testing.assert_array_equal(data["material"][is_clear], 1 + (centers[is_clear, 0] > 3))
    np.testing.assert_array_equal(data["set_left"], centers[:, 0] < 2 + 1e-9)
    np.testing.assert_allclose(mesh.point_data["heat"].ravel(), 2 * mesh.points[:, 1])
    assert f"fraction_{HARD}" in data or name == "a.msh"


def test_vtk_reads_the_vtu():
    run("mesh", write(BAR), "-o", "a.vtu")
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName("a.vtu")
    reader.Update()
    assert reader.GetOutput().GetBounds() == pytest.approx((1, 5, -3, -1, 7, 8))
    shares = vtk_to_numpy(reader.GetOutput().GetCellData().GetArray(f"fraction_{HARD}"))
    assert shares.mean() == pytest.approx(0.5)


def test_an_element_holds_its_volume_average():
    layer = "{region: {halfspace: {point: [0.3, 0, 0], normal: x}}, fill: b}"
    write(f"""materials: {{a: , b: }}
geometry: {{rectangle: {{min: [0, 0], max: [2, 1]}}}}
fill: {{base: a, layers: [{layer}]}}""")
    run("mesh", "scene.yaml", "--voxel", 1, "-o", "a.vtu")
    mesh = meshio.read("a.vtu")
    assert mesh.cells[0].type == "quad" and not mesh.points[:, 2].any()
    np.testing.assert_allclose(mesh.cell_data["fraction_b"][0].ravel(), [0.3, 0], atol=0.01)


def test_a_wall_that_falls_between_the_voxels_is_reported_and_other_meshes_keep_it():
    block, fin = "{min: [0, 0, 0], max: [4, 8, 8]}", "{min: [3, 0, 4.1], max: [44, 8, 4.3]}"
    write(f"geometry: {{union: [{{box: {block}}}, {{box: {fin}}}]}}")
    # The fin is 64 of the object's 320.
    coarse = run("mesh", "scene.yaml", "--voxel", 1, "-o", "a.vtu").stderr
    assert float(re.findall(r"differs from the object's by (.*)%", coarse)[0]) == pytest.approx(
        -20, abs=3
    )
    for output in ("a.vtu --element tet", "a.stl"):
        assert (
            "volume 320 " in run("mesh", "scene.yaml", "--voxel", 1, "-o", *output.split()).stdout
        )
    write(f"geometry: {{box: {block}}}")
    assert "differs" not in run("mesh", "scene.yaml", "--voxel", 1, "-o", "a.vtu").stderr


def test_loose_pieces_are_reported_and_can_be_dropped():
    corners = [([0, 0, 0], [3, 3, 3]), ([3, 3, 0], [4, 4, 2]), ([6, 0, 0], [7, 1, 1])]
    boxes = ", ".join(f"{{box: {{min: {low}, max: {high}}}}}" for low, high in corners)
    write(f"{{geometry: {{union: [{boxes}]}}, grid: {{voxel: 1}}}}")
    assert "1 floating free, 1 hanging" in run("mesh", "scene.yaml", "-o", "a.vtu").stderr
    run("mesh", "scene.yaml", "-o", "a.vtu", "--drop-loose")
    mesh = meshio.read("a.vtu")
    assert (len(cells_of(mesh)), len(mesh.points), mesh.points.max()) == (27, 64, 3)


@pytest.mark.parametrize("name", ["a.stl", "a.obj", "a.ply"])
def test_the_surface_of_a_torus_is_closed_and_has_genus_one(name):
    run("mesh", write(TORUS), "-o", name)
    surface = trimesh.load(name)
    assert surface.is_watertight and surface.is_winding_consistent and surface.euler_number == 0
    assert surface.volume == pytest.approx(TORUS_VOLUME, rel=0.01)


@pytest.mark.parametrize("placement", ["translate: [0.5, 0, 0]", "rotate: [10, 25, 40]"])
def test_a_surface_keeps_sharp_edges(placement):
    run(
        "mesh",
        write(f"geometry: {{box: {{size: [8, 6, 5]}}, {placement}}}"),
        "--voxel",
        1,
        "-o",
        "a.stl",
    )
    surface = trimesh.load("a.stl")
    assert surface.is_watertight and surface.euler_number == 2
    assert (surface.volume, surface.area) == pytest.approx((240, 236), rel=0.003)


@pytest.mark.parametrize(
    "pattern",
    ["lattice: {type: octet, cell: 10, radius: 1}", "tpms: {type: gyroid, cell: 10, thickness: 1}"],
)
def test_surfaces_of_intricate_parts_are_manifold_and_do_not_cross_themselves(pattern):
    write(f"geometry: {{intersection: [{{box: {{size: 10}}}}, {{{pattern}}}]}}")
    warnings = run("mesh", "scene.yaml", "--tolerance", 0.05, "-o", "a.stl").stderr
    messages = [line for line in warnings.splitlines() if not line.startswith("  help: ")]
    assert all("loose speck" in line for line in messages)
    surface = trimesh.load("a.stl")
    assert surface.is_watertight and surface.is_winding_consistent and surface.volume > 0
    assert piercings(surface.vertices, surface.faces) == 0


def test_the_search_for_crossings_finds_them():
    """Three edges of each cube pass through the other."""
    cubes = [trimesh.creation.box().apply_translation(by) for by in ([0, 0, 0], [0.7, 0.8, 0.6])]
    both = trimesh.util.concatenate(cubes)
    assert piercings(cubes[0].vertices, cubes[0].faces) == 0
    assert piercings(both.vertices, both.faces) >= 6


@pytest.mark.parametrize("name", ["gyroid", "lattice", "coated"])
def test_coarse_surfaces_of_the_bundled_lattices_are_manifold(name):
    run("mesh", SCENES / f"{name}.yaml", "--resolution", 45, "-o", "a.stl")
    surface = trimesh.load("a.stl")
    assert surface.is_watertight and surface.is_winding_consistent and surface.volume > 0


def test_surfaces_carry_fractions_and_come_one_for_each_material():
    run("mesh", write(BAR), "-o", "a.ply", "-o", "a.vtp")
    ply = meshio.read("a.ply")
    np.testing.assert_allclose(
        ply.point_data["fraction_soft"], (5 - ply.points[:, 0]) / 4, atol=1e-6
    )
    reader = vtkXMLPolyDataReader()
    reader.SetFileName("a.vtp")
    reader.Update()
    moduli = vtk_to_numpy(reader.GetOutput().GetPointData().GetArray("youngs_modulus"))
    np.testing.assert_allclose(moduli, 10 * ply.points[:, 0], rtol=1e-6)
    run("mesh", "scene.yaml", "-o", "b.stl", "--per-material")
    halves = [trimesh.load(path) for path in sorted(Path().glob("b.*.stl"))]
    assert [half.is_watertight for half in halves] == [True, True]
    assert [half.volume for half in halves] == pytest.approx([4, 4], rel=0.003)
    assert [half.center_mass[0] for half in halves] == pytest.approx([4, 2], abs=0.01)


def test_damask_reads_the_grid_in_metres():
    run("mesh", write(BAR), "-o", "a.vti")
    grid = damask.GeomGrid.load("a.vti")
    np.testing.assert_allclose([grid.origin, grid.size], np.array([[1, -3, 7], [4, 2, 1]]) / 1000)
    assert list(grid.cells) == [8, 8, 5]
    with open("a.materials.csv", encoding="utf-8") as file:
        moduli = np.array([float(row["youngs_modulus"]) for row in csv.DictReader(file)])
    np.testing.assert_allclose(moduli[grid.material[:, 3, 2]], 12.5 + 5 * np.arange(8), rtol=1e-6)


@pytest.mark.parametrize(
    "flags, words",
    [
        (["--size-by", "2 + abs(x)"], "`--size-by` has no effect"),
        (["--fraction-step", 0.1], "`--fraction-step` has no effect"),
        ([], "`youngs_modulus_1` has no effect on the .inp"),
    ],
)
def test_what_has_no_effect_says_so(flags, words):
    write("""geometry: {box: {size: 2}}
materials: {ply: {properties: {youngs_modulus: 9, poisson_ratio: 0.3, youngs_modulus_1: 140}}}""")
    done = run("mesh", "scene.yaml", "-o", "a.inp", "--element", "tet", "--size", 1, *flags)
    assert words in done.stderr


def test_names_that_hdf5_spells_alike_are_kept_apart():
    write("""{materials: {PA6/GF: {}, PA6_GF: {}}, geometry: {box: {size: 2}},
              fill: {mix: {PA6/GF: 1, PA6_GF: 3}}}""")
    run("mesh", "scene.yaml", "-o", "a.xdmf", "--voxel", 1)
    data = meshio.read("a.xdmf").cell_data
    assert (data["fraction_PA6/GF"][0] == 0.25).all() and (data["fraction_PA6_GF"][0] == 0.75).all()


@pytest.mark.parametrize("east, is_moved", [(500, False), (500_000, True)])
def test_an_stl_that_rounding_moves_past_its_tolerance_is_reported(east, is_moved):
    write(f"geometry: {{sphere: {{radius: 1, center: [{east}, 0, 0]}}}}")
    done = run("mesh", "scene.yaml", "-o", "a.stl", "--tolerance", 0.01)
    assert ("single precision moves vertices" in done.stderr) == is_moved


def test_bodies_that_an_earlier_run_has_left_are_reported():
    flags = ["-o", "a.stl", "--per-material", "--levels"]
    for _ in range(2):
        assert "earlier run" not in run("mesh", write(BAR), *flags, 3).stderr
    assert re.search(r"a\.soft_50_\w+\.stl is left", run("mesh", "scene.yaml", *flags, 2).stderr)


@pytest.mark.parametrize("flags", ["-o taken/a.3mf", "-o taken/a.stl --per-material"])
def test_a_surface_that_cannot_be_written_is_refused_before_it_is_made(flags):
    """Meshing this would end in another error."""
    write("geometry: {difference: [{box: {size: 1}}, {box: {size: 2}}]}")
    write("", "taken")
    assert "taken/a." in run("mesh", "scene.yaml", *flags.split(), code=1).stderr
