"""Grid files, read back by VTK and h5py."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import (
    BALL,
    COUNTS,
    HARD,
    ORIGIN,
    SPACING,
    arrays_of,
    assert_ball,
    files,
    read_image,
    run,
    write,
)
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

NO_COLOR = ["--fields", "distance,fractions,material,gradient"]
ALL_FIELDS = ["--fields", "distance,fractions,material,gradient,color"]


@pytest.mark.parametrize("centering", ["point", "cell"])
@pytest.mark.parametrize(
    "name, flags",
    [
        ("a.vti", ""),
        ("a.vti", "--compression none"),
        ("a.vti", "--encoding raw"),
        ("a.vti", "--encoding raw --compression none"),
        ("a.vtk", ""),
        ("a.vtkhdf", ""),
    ],
)
def test_vtk_reads_the_values_in_the_right_place(name, flags, centering):
    run("build", write(BALL), "-o", name, "--centering", centering, *ALL_FIELDS, *flags.split())
    image, arrays = read_image(name, cells=centering == "cell")
    np.testing.assert_allclose(image.GetOrigin(), ORIGIN + SPACING * (centering == "point") / 2)
    np.testing.assert_allclose(image.GetSpacing(), SPACING)
    assert_ball(arrays)


@pytest.mark.parametrize("compression", ["zlib", "none"])
def test_h5py_reads_the_values_and_how_they_were_made(compression):
    flags = ["--sign", "negative-inside", "--compression", compression, "--set", "r=4/2"]
    run("build", write(BALL.replace("r: 2", "r: 1")), "-o", "a.h5", *flags, *ALL_FIELDS)
    with h5py.File("a.h5") as file:
        assert_ball({name: file[name][...] for name in file}, sign=-1)
        assert file["distance"].chunks
        assert file["distance"].compression == {"zlib": "gzip", "none": None}[compression]
        about = file.attrs
        np.testing.assert_array_equal([about["origin"], about["spacing"]], [ORIGIN, SPACING])
        assert (about["format_version"], about["units"]) == (1, "mm")
        assert about["sign"] == "negative-inside"
        assert list(about["materials"]) == ["soft", HARD.removeprefix("fraction_")]
        assert about["scene"] == Path("scene.yaml").read_text(encoding="utf-8")
        assert json.loads(about["parameters"]) == {"r": 2}


@pytest.mark.parametrize("centering", ["point", "cell"])
def test_vtk_reads_the_xdmf(centering):
    run("build", write(BALL), "-o", "sub dir/a & b.h5", "--centering", centering, *NO_COLOR)
    reader = vtkXdmfReader()
    reader.SetFileName("sub dir/a & b.xdmf")
    reader.Update()
    image = reader.GetOutputDataObject(0)
    np.testing.assert_allclose(image.GetOrigin(), ORIGIN + SPACING * (centering == "point") / 2)
    np.testing.assert_allclose(image.GetSpacing(), SPACING)
    data = image.GetPointData() if centering == "point" else image.GetCellData()
    assert_ball(arrays_of(data, COUNTS[::-1]))


@pytest.mark.parametrize(
    "counts", [(203, 190, 111), (2100, 1301, 1), (2_300_001, 2, 1), (3, 2, 500_001), (1, 1, 1)]
)
def test_grids_of_many_blocks_and_odd_shapes(counts):
    bounds = f"{{min: [0, 0, 0], max: {list(counts)}}}"
    write(
        f"geometry: {{halfspace: {{normal: [-2, -3, -6]}}}}\ngrid: {{voxel: 1, bounds: {bounds}}}"
    )
    run("build", "scene.yaml", "-o", "a.vti", "-o", "a.h5", "-o", "a.vtk")
    run("build", "scene.yaml", "-o", "b.vti", "-o", "b.h5", "--compression", "none")
    z, y, x = np.indices(counts[::-1], sparse=True)
    expected = (2 * x + 3 * y + 6 * z + 5.5) / 7
    found = [read_image(name)[1]["distance"] for name in ("a.vti", "b.vti", "a.vtk")]
    for name in ("a.h5", "b.h5"):
        with h5py.File(name) as file:
            found.append(file["distance"][...])
    for values in found:
        np.testing.assert_allclose(values, expected, rtol=1e-6, atol=1e-4)


def test_without_outputs_it_writes_the_usual_four_and_lists_them():
    done = run("build", write(BALL, "my part.YAML"))
    for extension in ("vti", "h5", "xdmf", "png"):
        assert Path(f"out/my part.{extension}").exists()
        assert f"out/my part.{extension}" in done.stdout
    assert files() == ["my part.YAML", "out"] and len(list(Path("out").iterdir())) == 4
    assert done.stderr == ""


@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended"])
def test_a_volume_reads_what_vtk_writes(mode):
    run("build", write(BALL), "-o", "a.vti")
    writer = vtkXMLImageDataWriter()
    writer.SetInputData(read_image("a.vti")[0])
    getattr(writer, f"SetDataModeTo{mode}")()
    writer.SetFileName("by-vtk.vti")
    writer.Write()
    done = run("check", write("geometry: {volume: {file: by-vtk.vti}}"), "--json")
    assert json.loads(done.stdout)["volume"] == pytest.approx(32 / 3 * np.pi, rel=0.01)
