"""Results and meshes as VTK, meshio and dolfinx write them."""

import itertools
import subprocess
from pathlib import Path

import meshio
import numpy as np
import pytest
import pyvista as pv
from fields import BLOCK, attribute, probe, refusal, report
from support import BALL, CENTER, FENICSX, run, write
from vtkmodules import vtkCommonDataModel as model
from vtkmodules.vtkCommonCore import vtkStringArray
from vtkmodules.vtkIOLegacy import vtkDataSetWriter
from vtkmodules.vtkIOXML import vtkXMLDataSetWriter

UNIT = np.random.default_rng(3).uniform(0, 1, (100, 3))
CUBE = np.array(list(itertools.product([0.0, 1.0], repeat=3)))
HEX = [("hexahedron", np.array([[0, 4, 6, 2, 1, 5, 7, 3]]))]
SQUARE = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
FAR = np.array([1e6 + 0.01, -3, 2])


def linear(p):
    return 3 + p @ [1, -2, 0.5]


def warnings(keys):
    return report({"geometry": BLOCK, "attributes": {"a": keys}})["warnings"]


def block(kind="unstructured", low=(0, 0, 0)):
    """The unit cube from `low`, with `linear` as `t`."""
    grid = pv.ImageData(dimensions=(3, 5, 2), spacing=(0.5, 0.25, 1), origin=low)
    if kind != "image":
        grid = getattr(grid, f"cast_to_{kind}_grid")()
    grid["t"] = linear(grid.points)
    return grid


def saved(data, name, form="binary", version=51):
    """`form` is ascii, binary or, in XML, raw."""
    if name.endswith(".vtk"):
        writer = vtkDataSetWriter()
        writer.SetFileVersion(version)
        writer.SetFileType(1 if form == "ascii" else 2)
    else:
        writer = vtkXMLDataSetWriter()
        writer.SetDataMode(["ascii", "binary", "raw"].index(form))
        writer.EncodeAppendedDataOff()
    writer.SetInputData(data)
    writer.SetFileName(name)
    assert writer.Write()
    return name


def note(data, name, text):
    array = vtkStringArray()
    array.SetName(name)
    array.InsertNextValue(text)
    data.GetFieldData().AddArray(array)


@pytest.mark.parametrize(
    "form, version", [("ascii", 42), ("binary", 42), ("ascii", 51), ("binary", 51)]
)
@pytest.mark.parametrize("kind", ["image", "rectilinear", "structured", "unstructured"])
def test_a_legacy_file_with_all_kinds_of_array(kind, form, version):
    grid = block(kind)
    note(grid, "solver", "some text " * 9)
    grid.field_data["TIME"] = [0.5]
    grid.point_data["a stress"] = np.outer(grid["t"], np.arange(1, 7))
    stress = grid.GetPointData().GetArray("a stress")
    for index, name in enumerate(["S11", "S22", "S33", "S23", "S13", "S12"]):
        stress.SetComponentName(index, name)
    grid.GetPointData().SetTensors(stress)
    grid.cell_data["id"] = np.arange(grid.n_cells)
    grid.cell_data["mask"] = np.full(grid.n_cells, 200, "u1")
    grid.GetCellData().SetActiveScalars("mask")
    keys = {"file": saved(grid, "a.vtk", form, version)}
    np.testing.assert_allclose(attribute(keys | {"array": "t"}, UNIT), linear(UNIT), atol=1e-6)
    shear = keys | {"array": "a stress", "component": "xy"}
    np.testing.assert_allclose(attribute(shear, UNIT), 6 * linear(UNIT), atol=1e-5)
    assert warnings(shear) == []
    centers = grid.cell_centers().points
    np.testing.assert_allclose(attribute(keys | {"array": "id"}, centers), range(8), atol=1e-6)
    np.testing.assert_allclose(attribute(keys | {"array": "mask"}, centers), 200)


def test_a_legacy_grid_keeps_its_origin_and_its_sign():
    text = "# vtk DataFile Version 2.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 2 2 2\n"
    text += "ORIGIN 1000000.01 -3 2\nSPACING 1,0 1 1\nPOINT_DATA 8\nSCALARS t float\n"
    write(text + " ".join(map(str, linear(CUBE[:, ::-1]))), "a.vtk")
    np.testing.assert_allclose(attribute({"file": "a.vtk"}, FAR + UNIT), linear(UNIT), atol=1e-6)
    run("build", write(BALL), "-o", "b.vtk", "--sign", "negative-inside")
    inside = probe({"geometry": {"volume": {"file": "b.vtk"}}}, "distance", CENTER + np.eye(3))
    np.testing.assert_allclose(inside, 1, atol=0.02)


@pytest.mark.parametrize("form", ["ascii", "binary"])
def test_a_legacy_file_that_is_cut_short_or_miscounted_is_refused(form):
    whole = Path(saved(block(), "a.vtk", form)).read_bytes()
    scene = {"geometry": BLOCK, "attributes": {"a": {"file": "a.vtk"}}}
    for damaged in (whole[:-30], whole.replace(b"POINT_DATA 30", b"POINT_DATA 28")):
        Path("a.vtk").write_bytes(damaged)
        assert "cannot read a.vtk" in refusal(scene)


@pytest.mark.parametrize("kind, name", [("rectilinear", "a.vtr"), ("structured", "a.vts")])
def test_structured_results(kind, name):
    keys = {"file": saved(block(kind), name, "raw")}
    np.testing.assert_allclose(attribute(keys, UNIT), linear(UNIT), atol=1e-6)


@pytest.mark.parametrize("strips", [False, True])
@pytest.mark.parametrize(
    "name, form", [("a.vtk", "ascii"), ("a.vtk", "binary"), ("a.vtp", "raw"), ("a.vtp", "ascii")]
)
def test_polygons_are_a_mesh_in_the_space_that_they_name(name, form, strips):
    surface = pv.Box([1, 3, 4, 7, -2, 2], level=2)
    surface = surface.triangulate().strip() if strips else surface
    note(surface, "SPACE", "RAS")
    found = report({"geometry": {"mesh": {"file": saved(surface, name, form), "space": "lps"}}})
    assert found["warnings"] == [] and found["volume"] == pytest.approx(24, rel=0.002)
    assert found["bounds"]["min"] == pytest.approx([-3, -7, -2], abs=0.01)


def test_plane_polygons_are_a_result_and_solid_cells_no_surface():
    points = np.vstack([SQUARE, [[2, 0, 0], [3, 0.5, 0], [2, 1, 0]]])
    data = pv.PolyData(points, faces=[4, 0, 1, 2, 3, 5, 1, 4, 5, 6, 2], lines=[2, 0, 1])
    data.cell_data["id"] = [7, 8, 9]
    found = attribute({"file": saved(data, "a.vtp")}, [[0.5, 0.5, 0], [1.2, 0.5, 0], [2.7, 0.5, 0]])
    assert found.tolist() == [8, 9, 9]
    assert "no polygons" in refusal({"geometry": {"mesh": {"file": saved(block(), "a.vtk")}}})


def listing(name, kind, entries):
    return write(f'<VTKFile type="{kind}"><{kind}>{"".join(entries)}</{kind}></VTKFile>', name)


def in_pieces(stem, factor):
    """Two cubes side by side. Each has the other as ghosts, with values that are stale."""
    Path("run").mkdir(exist_ok=True)
    for rank in (0, 1):
        own, ghosts = block(low=(rank, 0, 0)), block(low=(1 - rank, 0, 0))
        own["t"], ghosts["t"] = factor * own["t"], 0 * ghosts["t"]
        both = ghosts.merge(own, merge_points=False)
        is_ghost = np.floor(both.cell_centers().points[:, 0]) != rank
        both.cell_data["vtkGhostType"] = is_ghost.astype("u1")
        saved(both, f"run/{stem}_{rank}.vtu", "raw")
    saved(pv.UnstructuredGrid(), f"run/{stem}_2.vtu")
    pieces = (f'<Piece Source="{stem}_{rank}.vtu"/>' for rank in range(3))
    return listing(f"run/{stem}.pvtu", "PUnstructuredGrid", pieces)


def test_a_parallel_run_and_its_times():
    at = UNIT * [2, 1, 1]
    np.testing.assert_allclose(attribute({"file": in_pieces("a", 1)}, at), linear(at), atol=1e-6)
    times = {"1e1": in_pieces("c", 3), " 0,5": "run\\a.pvtu", "2": in_pieces("b", 2)}
    listing(
        "a.pvd", "Collection", (f'<DataSet timestep="{t}" file="{f}"/>' for t, f in times.items())
    )
    for keys, factor in [({}, 3), ({"step": 1}, 1), ({"step": 2}, 2)]:
        found = attribute({"file": "a.pvd"} | keys, at)
        np.testing.assert_allclose(found, factor * linear(at), atol=1e-5)
    assert "it has 3 steps" in refusal(
        {"geometry": BLOCK, "attributes": {"a": {"file": "a.pvd", "step": 4}}}
    )
    Path("run/c_1.vtu").unlink()
    assert "c_1.vtu" in refusal({"geometry": BLOCK, "attributes": {"a": {"file": "a.pvd"}}})


def test_the_parts_of_a_time_and_the_pieces_of_a_file_make_one_mesh():
    names = [
        saved(block(low=(0, 0, 0)), "a.vtu", "ascii"),
        saved(block("image", (1, 0, 0)), "b.vti"),
    ]
    parts = (f'<DataSet timestep="0" part="{at}" file="{own}"/>' for at, own in enumerate(names))
    at = UNIT * [2, 1, 1]
    found = attribute({"file": listing("a.pvd", "Collection", parts)}, at)
    np.testing.assert_allclose(found, linear(at), atol=1e-6)
    second = Path(saved(block(low=(1, 0, 0)), "b.vtu", "ascii")).read_text()
    piece = second[second.index("<Piece") : second.index("</UnstructuredGrid>")]
    both = Path("a.vtu").read_text().replace("</UnstructuredGrid>", piece + "</UnstructuredGrid>")
    # Fortran pads its numbers, and Elmer spells `format` in capitals.
    both = both.replace('NumberOfComponents="3"', 'NumberOfComponents="   3"')
    write(both.replace('"types" format', '"types" FORMAT'), "a.vtu")
    np.testing.assert_allclose(attribute({"file": "a.vtu"}, at), linear(at), atol=1e-6)


@pytest.mark.parametrize(
    "name, count",
    [
        ("BiQuadraticQuad", 9),
        ("TriQuadraticHexahedron", 27),
        ("BiQuadraticQuadraticWedge", 18),
        ("LagrangeQuadrilateral", 9),
        ("LagrangeHexahedron", 27),
        ("LagrangeWedge", 6),
        ("LagrangeWedge", 18),
    ],
)
def test_full_quadratic_elements_interpolate_as_vtks_do(name, count):
    cell = getattr(model, f"vtk{name}")()
    if "Lagrange" in name:
        cell.GetPointIds().SetNumberOfIds(count)
        cell.GetPoints().SetNumberOfPoints(count)
        cell.SetUniformOrderFromNumPoints(count)
    nodes = np.reshape(cell.GetParametricCoords()[: 3 * count], (count, 3)).astype(float)
    values = np.random.default_rng(0).uniform(0, 1, count)
    at = UNIT[UNIT[:, 0] + UNIT[:, 1] < 1] * [1, 1, cell.GetCellDimension() - 2]
    weights = np.zeros((len(at), count))
    for point, own in zip(at, weights, strict=True):
        cell.InterpolateFunctions(point, own)
    grid = pv.UnstructuredGrid([count, *range(count)], [cell.GetCellType()], nodes)
    grid.point_data["t"] = values
    for file in ("a.vtu", "a.vtk"):
        found = attribute({"file": saved(grid, file)}, at)
        np.testing.assert_allclose(found, weights @ values, atol=1e-6)


def tensor(components, is_flat=False):
    points, cells = (SQUARE, [("quad", [[0, 1, 2, 3]])]) if is_flat else (CUBE, HEX)
    values = np.tile(np.array(components, float), (len(points), 1))
    meshio.write("a.vtu", meshio.Mesh(points, cells, {"s": values}))
    return {"file": "a.vtu"}


@pytest.mark.parametrize(
    "components, is_flat, component, value, is_assumed",
    [
        ([1, 2, 3, 4, 5, 6], False, "yz", 5, True),
        ([1, 2, 3, 4, 5, 6], False, "xx", 1, False),
        ([1, 2, 3, 4, 5, 6], False, 4, 5, False),
        ([3, 1, 1, 0], True, "mises", 12**0.5, True),
        ([3, 1, 1, 2, 0, 0, 0, 0, 0], True, "yy", 2, True),
        ([3, 1, 1, 2, 0, 0, 0, 0, 0], True, "mises", 10**0.5, True),
        ([3, 1, 0, 1, 0, 0, 0, 0, 0], True, "yy", 0, False),
        ([3, 1, 2, 0, 0, 0, 0, 0, 0], False, "xz", 2, True),
        ([1, 2, 3, 2, 5, 6, 3, 6, 9], False, "zy", 6, False),
        ([1, 2, 3, 4, 5, 6, 7, 8, 9], False, "zy", 8, True),
        ([0, 2, 0, -2, 0, 1, 0, -1, 0], False, "mises", 0, False),
    ],
)
def test_an_order_that_is_assumed_is_said(components, is_flat, component, value, is_assumed):
    keys = tensor(components, is_flat) | {"component": component}
    assert attribute(keys, UNIT[0]) == pytest.approx([value])
    assert ["`order: [xx" in own for own in warnings(keys)] == [True] * is_assumed


def test_a_scene_may_give_the_order():
    keys = tensor([4, 1, 1, 2], True) | {"component": "mises", "order": ["xx", "yy", "zz", "xy"]}
    assert attribute(keys, UNIT[0]) == pytest.approx([21**0.5]) and warnings(keys) == []
    short = {"geometry": BLOCK, "attributes": {"a": keys | {"order": ["xx"]}}}
    assert "4 components, but `order` has 1" in refusal(short)


@pytest.mark.parametrize("storage", ["HDF", "XML"])
def test_a_mixed_topology(storage):
    cells = [("line", [[0, 1]]), ("quad", [[0, 1, 3, 2]]), *HEX]
    mesh = meshio.Mesh(CUBE, cells, {"t": linear(CUBE)}, {"id": [[1], [2], [3]]})
    meshio.write("a.xdmf", mesh, data_format=storage)
    np.testing.assert_allclose(attribute({"file": "a.xdmf", "array": "t"}, UNIT), linear(UNIT))
    np.testing.assert_allclose(attribute({"file": "a.xdmf", "array": "id"}, UNIT), 3)


def test_a_step_lies_on_the_mesh_that_it_points_at():
    def grid(name, left):
        nodes = " ".join(map(str, (SQUARE[:, :2] + [left, 0]).ravel()))
        return f"""<Grid Name="{name}"><Geometry Type="XY"><DataItem>{nodes}</DataItem></Geometry>
            <Topology Type="Quadrilateral" BaseOffset="1">
            <DataItem>1 2 3 4</DataItem></Topology></Grid>"""

    def series(link):
        step = f'<Grid>{link}<Attribute Name="t"><DataItem>0 1 1 0</DataItem></Attribute></Grid>'
        write(f"<Xdmf><Domain>{grid('old', 0)}{grid('new', 0.5)}{step}</Domain></Xdmf>", "a.xdmf")
        return {"file": "a.xdmf"}

    by_name = "//Grid[@Name='new']/*[self::Topology or self::Geometry]"
    for link in [
        f'<xi:include xpointer="xpointer({by_name})"/>',
        '<Topology Reference="//Grid[2]/Topology"/><xi:include xpointer="element(/1/1/2/1)"/>',
    ]:
        assert attribute(series(link), [0.75, 0.5, 0]) == pytest.approx([0.25])
        assert warnings(series(link)) == []
    assert "gets the first" in warnings(series(""))[0]
    lost = series('<xi:include xpointer="xpointer(/Xdmf/Other)"/>')
    assert "cannot be followed" in refusal({"geometry": BLOCK, "attributes": {"a": lost}})


SOLVED = """
import numpy as np
from dolfinx import fem, io, mesh
from mpi4py import MPI
world = MPI.COMM_WORLD
cube = mesh.create_unit_cube(world, 3, 2, 2, mesh.CellType.hexahedron)
heat = fem.Function(fem.functionspace(cube, ("Lagrange", 2)), name="heat")
with io.VTKFile(world, "heat.pvd", "w") as file:
    for time in (1, 2):
        heat.interpolate(lambda p: time * (p[0] * p[1]) ** 2 * p[2] + p[2] ** 2)
        file.write_function(heat, time)
square = mesh.create_unit_square(world, 3, 3)
stress = fem.Function(fem.functionspace(square, ("Lagrange", 1, (2, 2))), name="stress")
stress.interpolate(lambda p: np.outer([3, 1, 1, 2], 1 + p[0]))
with io.VTKFile(world, "stress.pvd", "w") as file:
    file.write_function(stress, 0)
with io.XDMFFile(world, "stress.xdmf", "w") as file:
    file.write_mesh(square)
    file.write_function(stress, 0)
"""


@pytest.mark.viewers
def test_what_dolfinx_writes_on_two_processes(monkeypatch):
    monkeypatch.setenv("OMPI_ALLOW_RUN_AS_ROOT", "1")
    monkeypatch.setenv("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")
    monkeypatch.setenv("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
    subprocess.run([FENICSX.with_name("mpiexec"), "-n", "2", FENICSX, "-c", SOLVED], check=True)
    x, y, z = UNIT.T
    for step in (1, 2):
        found = attribute({"file": "heat.pvd", "step": step, "outside": "error"}, UNIT)
        np.testing.assert_allclose(found, step * (x * y) ** 2 * z + z**2, atol=1e-6)
    for file in ("stress.pvd", "stress.xdmf"):
        found = attribute({"file": file, "component": "yy"}, UNIT)
        np.testing.assert_allclose(found, 2 + 2 * x, atol=1e-6)


@pytest.mark.parametrize("last, words", [("xs", "`xs` in `order`"), ("zy", "`order` has no `xz`")])
def test_a_slip_in_the_order_is_refused(last, words):
    keys = tensor([1, 2, 3, 4, 5, 6]) | {"component": "mises"}
    keys["order"] = ["xx", "yy", "zz", "xy", "yz", last]
    assert words in refusal({"geometry": BLOCK, "attributes": {"a": keys}})
