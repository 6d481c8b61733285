"""Files as attributes, against closed forms, SciPy, VTK and CalculiX."""

import itertools
import re
import subprocess
from pathlib import Path

import meshio
import nibabel
import numpy as np
import pytest
from fields import BLOCK, attribute, box, centers, probe, refusal, report, saved
from scipy import ndimage
from support import ROOT, SCENES, read_image, run, write
from vtkmodules import vtkCommonDataModel as model
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkFiltersSources import vtkCellTypeSource
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

RANDOM = np.random.default_rng(2)
VALUES = RANDOM.integers(-900, 2000, (9, 12, 7)).astype(np.int16)
AFFINE = np.array([[0, -0.5, 0, 4], [0.75, 0, 0, -2], [0, 0, 1.25, 1], [0, 0, 0, 1]])
INDICES = RANDOM.uniform(-2, 13, (400, 3))
IN_SCAN = nibabel.affines.apply_affine(AFFINE, INDICES)
UNIT = RANDOM.uniform(0, 1, (300, 3))


@pytest.fixture
def scan():
    nibabel.Nifti1Image(VALUES, AFFINE).to_filename("ct.nii.gz")
    return {"file": "ct.nii.gz"}


def interpolated(values, indices=INDICES, order=1):
    return ndimage.map_coordinates(values.astype(float), indices.T, order=order, mode="nearest")


def test_a_scan_is_interpolated_placed_and_smoothed(scan):
    np.testing.assert_allclose(attribute(scan, IN_SCAN), interpolated(VALUES), atol=1e-6)
    stepped = attribute(scan | {"interpolation": "nearest"}, IN_SCAN)
    np.testing.assert_array_equal(stepped, interpolated(VALUES, order=0))
    within = np.all((INDICES > -0.5) & (np.array(VALUES.shape) - 0.5 > INDICES), axis=1)
    padded = attribute(scan | {"outside": -1000}, IN_SCAN)
    np.testing.assert_allclose(padded, np.where(within, interpolated(VALUES), -1000), atol=1e-6)
    moves = {"scale": 2, "rotate": [0, 0, 90], "translate": [1, 2, 3], "smooth": 1.5}
    moved = 2 * IN_SCAN[:, [1, 0, 2]] * [-1, 1, 1] + [1, 2, 3]
    blurred = ndimage.gaussian_filter(VALUES * 1.0, [1, 1.5, 0.6], mode="nearest")
    np.testing.assert_allclose(attribute(scan | moves, moved), interpolated(blurred), atol=0.5)


def test_a_grid_whose_shape_reads_a_scan_is_pruned_rightly(scan):
    grown = {"sphere": {"center": [1, 1, 5], "radius": 2}, "offset": "hu / 1000"}
    scene = {
        "geometry": {"union": [grown, box([-9, -1, 3], [-1, 1, 5])]},
        "attributes": {"hu": scan},
    }
    run("build", saved(scene | {"operators": {"family": "minmax"}}), "-o", "g.vti", "--voxel", 0.15)
    image, arrays = read_image("g.vti")
    p = centers(image).reshape(-1, 3)
    hu = interpolated(VALUES, nibabel.affines.apply_affine(np.linalg.inv(AFFINE), p))
    q = np.abs(p - [-5, 0, 4]) - [4, 1, 1]
    of_box = -np.linalg.norm(np.maximum(q, 0), axis=1) - np.minimum(q.max(axis=1), 0)
    expected = np.maximum(2 + hu / 1000 - np.linalg.norm(p - [1, 1, 5], axis=1), of_box)
    np.testing.assert_allclose(arrays["distance"].ravel(), expected, atol=1e-4)
    assert (expected.reshape(arrays["distance"].shape)[[0, -1]] < 0).all()


def test_check_shows_a_files_extent_and_says_where_it_falls_short(scan):
    found = report({"geometry": BLOCK, "attributes": {"hu": scan}})["data"][0]
    assert found["range"] == [VALUES.min(), VALUES.max()]
    assert found["bounds"] == {"min": [-1.75, -2.375, 0.375], "max": [4.25, 4.375, 9.125]}
    far = {"geometry": BLOCK, "attributes": {"hu": scan | {"translate": [500, 0, 0]}}}
    assert "does not overlap" in report(far)["warnings"][0]
    strict = {"geometry": BLOCK, "attributes": {"t": "2 * hu", "hu": scan | {"outside": "error"}}}
    assert "`hu` has no data at" in refusal(strict)
    assert report(strict | {"geometry": box([0, 0, 1], [4, 4, 9])})["warnings"] == []
    assert "takes no `step`" in refusal(
        {"geometry": BLOCK, "attributes": {"a": scan | {"step": 1}}}
    )


def linear(p):
    return 3 + p @ [1, -2, 0.5]


def quadratic(p):
    return linear(p) + p[:, 0] * p[:, 1] - 2 * p[:, 2] ** 2 + p[:, 0] ** 2


def cells_of(name, field):
    """A sheared block of 3 × 2 × 4 cubes, and the map from the unit cube onto it."""
    source = vtkCellTypeSource()
    source.SetCellType(getattr(model, f"VTK_{name}"))
    source.SetBlocksDimensions(3, 2, 4)
    source.SetOutputPrecision(1)
    source.Update()
    grid = source.GetOutput()
    points = vtk_to_numpy(grid.GetPoints().GetData())
    shear = np.array([[1, 0.2, 0], [0.1, 0.7, 0], [0.3, 0, 1.5]])
    onto = np.diag(points.max(axis=0)) @ shear
    points[:] = points @ shear
    array = numpy_to_vtk(field(points), deep=True)
    array.SetName("t")
    grid.GetPointData().AddArray(array)
    return grid, onto


KINDS = ["TRIANGLE", "QUAD", "TETRA", "WEDGE", "HEXAHEDRON"]


@pytest.mark.parametrize(
    "name",
    [
        *KINDS,
        "PYRAMID",
        *(f"QUADRATIC_{kind}" for kind in KINDS),
        "BIQUADRATIC_QUAD",
        "TRIQUADRATIC_HEXAHEDRON",
    ],
)
def test_each_element_reproduces_the_polynomials_of_its_order(name):
    field = quadratic if "QUADRATIC" in name else linear
    grid, onto = cells_of(name, field)
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.SetFileName("r.vtu")
    writer.SetEncodeAppendedData(name in KINDS)
    writer.Write()
    points = UNIT @ onto
    keys = {"file": "r.vtu", "array": "t", "outside": "error"}
    np.testing.assert_allclose(attribute(keys, points), field(points), atol=1e-7)


CUBE = np.array(list(itertools.product([0.0, 1.0], repeat=3)))
HEX = [("hexahedron", np.array([[0, 4, 6, 2, 1, 5, 7, 3]]))]


@pytest.mark.parametrize("binary", [True, False])
def test_components_cell_data_and_the_outside_of_a_mesh(binary):
    stress = np.tile([10.0, -4, 3, 5, 2, -1], (8, 1))
    data = {"t": linear(CUBE), "u": CUBE * [1, 2, 3], "s": stress}
    meshio.write("r.vtu", meshio.Mesh(CUBE, HEX, data, {"id": [[7]]}), binary=binary)

    def of(array, points=UNIT, **keys):
        return attribute({"file": "r.vtu", "array": array} | keys, points)

    np.testing.assert_allclose(of("u", component="y"), 2 * UNIT[:, 1])
    np.testing.assert_allclose(of("u", component=2), 3 * UNIT[:, 2])
    np.testing.assert_allclose(of("u", CUBE[7], component="magnitude"), np.sqrt(14))
    np.testing.assert_allclose(of("s", component="zx"), -1)
    principal = np.linalg.eigvalsh([[10, 5, -1], [5, -4, 2], [-1, 2, 3]])
    mises = np.sqrt(np.sum((principal - np.roll(principal, 1)) ** 2) / 2)
    np.testing.assert_allclose(of("s", component="mises"), mises)
    np.testing.assert_allclose(of("id"), 7)
    around = 3 * UNIT - 1
    np.testing.assert_allclose(of("t", around), linear(around.clip(0, 1)))
    within = np.all((around > 0) & (around < 1), axis=1)
    np.testing.assert_allclose(of("t", around, outside=0), within * linear(around))
    for keys, words in [({}, "several arrays"), ({"array": "u"}, "needs a `component`")]:
        assert words in refusal({"geometry": BLOCK, "attributes": {"a": {"file": "r.vtu"} | keys}})


@pytest.mark.parametrize("storage", ["HDF", "XML"])
def test_the_steps_of_a_series(storage):
    with meshio.xdmf.TimeSeriesWriter("r.xdmf", data_format=storage) as series:
        series.write_points_cells(CUBE, HEX)
        for step in (1, 2, 3):
            series.write_data(0.1 * step, point_data={"t": step * linear(CUBE)})
    np.testing.assert_allclose(attribute({"file": "r.xdmf"}, UNIT), 3 * linear(UNIT))
    np.testing.assert_allclose(attribute({"file": "r.xdmf", "step": 2}, UNIT), 2 * linear(UNIT))
    late = {"geometry": BLOCK, "attributes": {"a": {"file": "r.xdmf", "step": 4}}}
    assert "it has 3 steps" in refusal(late)


def widened(number):
    return f"{number[1]}0{number[2]}"


@pytest.mark.parametrize("name, kind", [("HEXAHEDRON", "20"), ("TETRA", "10"), ("WEDGE", "15")])
def test_calculix_results_on_quadratic_elements(name, kind):
    """Every node is moved by 1e-3 x² along x, and by twice that in a second step."""
    grid, onto = cells_of(f"QUADRATIC_{name}", linear)
    points = vtk_to_numpy(grid.GetPoints().GetData()) - 2
    cells = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, int(kind))
    a, b, c, d = points[cells[0, [0, 1, 2, 4 if kind == "20" else 3]]]
    if np.linalg.det([b - a, c - a, d - a]) < 0:
        points[:, 2], onto[:, 2] = -4 - points[:, 2], -onto[:, 2]
    lines = [
        "*NODE, NSET=N",
        *(f"{i},{x:.9f},{y:.9f},{z:.9f}" for i, (x, y, z) in enumerate(points, 1)),
    ]
    lines.append(f"*ELEMENT, TYPE=C3D{kind}, ELSET=E")
    for i, cell in enumerate(cells + 1, 1):
        lines += [f"{i}," + ",".join(map(str, cell[:8])) + ",", ",".join(map(str, cell[8:]))]
    lines += ["*MATERIAL, NAME=M", "*ELASTIC", "1000, 0", "*SOLID SECTION, ELSET=E, MATERIAL=M"]
    for factor in (1e-3, 2e-3):
        lines += ["*STEP", "*STATIC", "*BOUNDARY", "N, 2, 3"]
        lines += [f"{i},1,1,{factor * x * x:.9f}" for i, x in enumerate(points[:, 0], 1)]
        lines += ["*NODE FILE", "U", "*EL FILE", "S", "*END STEP"]
    write("\n".join(lines) + "\n", "job.inp")
    subprocess.run(["ccx", "job"], capture_output=True, check=True)
    at = UNIT @ onto - 2
    moved = attribute({"file": "job.frd", "array": "DISP", "component": "x", "step": 1}, at)
    np.testing.assert_allclose(moved, 1e-3 * at[:, 0] ** 2, atol=1e-7)
    stress = attribute({"file": "job.frd", "array": "STRESS", "component": "xx"}, at)
    np.testing.assert_allclose(stress, 4 * at[:, 0], atol=0.02)

    keys, whole = (
        {"file": "job.frd", "array": "DISP", "component": "x"},
        Path("job.frd").read_text(),
    )
    scene = {"geometry": BLOCK, "attributes": {"a": keys}}
    assert report(scene)["warnings"] == []
    write(whole[: whole.rindex("    1PSTEP")], "job.frd")
    assert "has not ended" in report(scene)["warnings"][0]
    # As CalculiX writes on Windows, with exponents of three digits.
    write(re.sub(r"[ ]?(-?\d\.\d{5}E[+-])(\d\d)", widened, whole), "job.frd")
    np.testing.assert_allclose(attribute(keys, at), 2e-3 * at[:, 0] ** 2, atol=2e-7)


def test_scattered_points_are_met_and_follow_a_linear_field():
    points = np.vstack([RANDOM.uniform(0, 1, (500, 3)), CUBE])
    columns = np.column_stack([np.arange(508), quadratic(points), points, linear(points)])
    np.savetxt("p.csv", columns, delimiter=",", header="id,Q,x,y,z,T [K]", comments="")
    found = attribute({"file": "p.csv", "array": "Q"}, points)
    np.testing.assert_allclose(found, quadratic(points), atol=1e-9)
    np.testing.assert_allclose(
        attribute({"file": "p.csv", "array": "T"}, UNIT), linear(UNIT), atol=1e-3
    )
    nearest = np.linalg.norm(UNIT[:, None] - points, axis=2).argmin(axis=1)
    stepped = {"file": "p.csv", "array": "id", "interpolation": "nearest"}
    np.testing.assert_array_equal(attribute(stepped, UNIT), nearest)
    assert "several columns" in refusal({"geometry": BLOCK, "attributes": {"a": {"file": "p.csv"}}})


def test_smoothing_damps_a_wave_by_the_gaussians_transform():
    x, y = (axis.ravel() for axis in np.mgrid[0:20:201j, 0:2:21j])
    np.savetxt(
        "p.csv", np.column_stack([x, y, np.sin(x)]), delimiter=",", header="x,y,w", comments=""
    )
    at = UNIT * [10, 2, 50] + [5, 0, 0]
    found = attribute({"file": "p.csv", "smooth": 1}, at)
    np.testing.assert_allclose(found, np.exp(-0.5) * np.sin(at[:, 0]), atol=0.015)


def test_a_shape_that_reads_a_mesh_has_its_gradient():
    meshio.write("r.vtu", meshio.Mesh(CUBE, HEX, {"t": linear(CUBE)}))
    scene = {"attributes": {"t": {"file": "r.vtu"}}}
    scene["geometry"] = {"halfspace": {"normal": "z"}, "offset": "t"}
    np.testing.assert_allclose(probe(scene, "gradient", UNIT), [[1, -2, -0.5]] * 300, atol=1e-6)


def test_the_regrading_example_follows_the_beams_bending_stress():
    subprocess.run([ROOT / "examples/regrade/run.sh"], capture_output=True, check=True)
    # M c / I, halfway along and a quarter of the height from the middle, with that depth's shear.
    bending, shear = 750 * 30 * 5 / (10 * 20**3 / 12), 1.5 * 750 / 200 * 0.75
    for scene in ("regraded.yaml", SCENES / "regraded.yaml"):
        printed = run("probe", scene, "--at", "30,5,15", "--fields", "stress").stdout
        assert float(printed.split(",")[-1]) == pytest.approx(
            np.hypot(bending, 3**0.5 * shear), rel=0.08
        )


@pytest.mark.parametrize("first", ["", "K,GPa,1e-6\n"])
def test_only_a_curves_own_columns_tell_a_row_of_units(first):
    Path("t.csv").write_text(f"T,E,note\n{first}1,1,GPa\n2,3,GPa\n3,5,GPa\n")
    keys = {"by": "x", "table": {"file": "t.csv", "x": "T", "y": "E"}}
    assert attribute(keys, [[1, 0, 0], [2.5, 0, 0]]) == pytest.approx([1, 4])
