"""Grids as a `volume`, against pydicom, nibabel, SimpleITK, tifffile and VTK."""

import csv
import json
import shutil
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
import tifffile
from PIL import Image
from scans import (
    DICOM,
    ORIGIN,
    SPACING,
    TURN,
    VALUES,
    assert_as_itk,
    assert_read,
    field,
    itk_image,
    refusal,
)
from support import run, write
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLImageDataWriter

NIFTI = Path(nibabel.__file__).parent / "tests/data"


def assert_as_nibabel(file):
    image = nibabel.load(file)
    assert_read(file, image.get_fdata().T, image.affine[:3, :3], image.affine[:3, 3])


@pytest.mark.parametrize("name", ["a.nrrd", "a.nhdr", "a.mha", "a.mhd"])
@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"])
def test_nrrd_and_metaimage(name, dtype):
    image = itk_image(VALUES - 60 * (dtype[0] != "u"), dtype)
    sitk.WriteImage(image, name, useCompression=dtype[0] == "i")
    assert_as_itk(name, image)


def test_nrrd_with_spacings_in_text_or_big_endian():
    header = "NRRD0004\ndimension: 3\nsizes: 7 11 5\nspacings: 0.5 0.75 2\ntype: unsigned short\n"
    write(header + "encoding: ascii\n\n" + " ".join(map(str, VALUES.ravel())), "a.nrrd")
    assert_read("a.nrrd", VALUES, np.diag(SPACING))
    header += "encoding: raw\nendian: big\nbyte skip: -1\n\nfiller"
    Path("a.nrrd").write_bytes(header.encode() + VALUES.astype(">u2").tobytes())
    assert_read("a.nrrd", VALUES, np.diag(SPACING))


@pytest.mark.parametrize("name", ["anatomical.nii", "reoriented_anat_moved.nii", "standard.nii.gz"])
def test_nifti_that_nibabel_ships(name):
    assert_as_nibabel(NIFTI / name)


@pytest.mark.parametrize("form", ["sform", "qform"])
def test_nifti_that_is_scaled_oblique_and_mirrored(form):
    affine = nibabel.affines.from_matvec(TURN * SPACING, ORIGIN)
    image = nibabel.Nifti1Image(VALUES.T * 1.7 - 30, None)
    image.set_data_dtype("int16")
    getattr(image, f"set_{form}")(affine, code=1)
    image.to_filename("a.nii.gz")
    assert nibabel.load("a.nii.gz").dataobj.slope != 1
    assert_as_nibabel("a.nii.gz")


def test_a_dicom_series_is_ordered_by_position():
    folder = DICOM / "dicomdirtests/98892001/CT5N"
    names = sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(folder))
    assert_as_itk(folder, sitk.ReadImage(names))


@pytest.mark.parametrize(
    "name", ["CT_small", "MR_small", "MR_small_bigendian", "MR_small_implicit", "MR_small_RLE"]
)
def test_dicom_slices_that_pydicom_ships(name):
    data = pydicom.dcmread(DICOM / f"{name}.dcm")
    values = pydicom.pixels.apply_modality_lut(data.pixel_array, data)[None]
    axes = np.diag([*map(float, data.PixelSpacing[::-1]), 1])
    assert_read(DICOM / f"{name}.dcm", values, axes, np.array(data.ImagePositionPatient, float))


def write_series(axes, slopes=(2,) * 5):
    Path("ct").mkdir()
    data = pydicom.dcmread(DICOM / "CT_small.dcm")
    data.Rows, data.Columns, data.PixelSpacing = 11, 7, [0.75, 0.5]
    data.BitsStored, data.HighBit, data.RescaleIntercept = 12, 11, -7
    data.ImageOrientationPatient = (axes[:, :2] / SPACING[:2]).T.ravel().round(9).tolist()
    for index, name in enumerate("caebd"):
        data.ImagePositionPatient = (ORIGIN + index * axes[:, 2]).round(6).tolist()
        data.RescaleSlope = slopes[index]
        data.PixelData = ((VALUES[index] - 60) & 0xFFF).astype("<u2").tobytes()
        data.save_as(f"ct/{name}")
    return (VALUES - 60) * np.reshape(slopes, (5, 1, 1)) - 7


@pytest.mark.parametrize("slopes", [(2, 2, 2, 2, 2), (1, 2, 3, 2, 1.5)])
def test_a_tilted_dicom_series_of_12_bits(slopes):
    axes = TURN @ [[0.5, 0, 0], [0, 0.75, 0.6], [0, 0, 2]]
    assert assert_read("ct", write_series(axes, slopes), axes, ORIGIN) == ""


def test_a_dicom_series_that_is_no_grid_is_refused():
    assert "gap" in refusal(DICOM / "dicomdirtests/77654033/CT2", level=0)
    write_series(np.diag(SPACING))
    assert "needs a `level`" in refusal("ct")
    shutil.copy("ct/a", "ct/copy")
    assert "both lie at" in refusal("ct", level=0)
    shutil.copy(DICOM / "MR_small.dcm", "ct/copy")
    assert "different series" in refusal("ct", level=0)


@pytest.mark.parametrize(
    "options", [{}, {"truncate": True, "byteorder": ">"}, {"compression": "zlib"}]
)
def test_imagej_stacks(options):
    about = {"spacing": 2, "unit": "um", "axes": "ZYX"}
    values = VALUES.astype("u2")
    tifffile.imwrite("a.tif", values, imagej=True, resolution=(2, 4 / 3), metadata=about, **options)
    assert "is in um and the scene in mm" in assert_read("a.tif", VALUES, np.diag(SPACING))


def test_other_tiff_stacks():
    sizes = {f"PhysicalSize{axis}": size for axis, size in zip("XYZ", SPACING, strict=True)}
    tifffile.imwrite("a.ome.tif", VALUES.astype("f4"), metadata=sizes | {"axes": "ZYX"})
    assert_read("a.ome.tif", VALUES, np.diag(SPACING))
    keys = {"spacing": SPACING.tolist(), "origin": ORIGIN.tolist()}
    for values, options in [
        ((VALUES - 60).astype("i2"), {"tile": (16, 16), "bigtiff": True}),
        (VALUES.astype("u1"), {"photometric": "miniswhite"}),
        (VALUES > 60, {}),
    ]:
        tifffile.imwrite("a.tif", values, **options)
        assert_read("a.tif", values, np.diag(SPACING), ORIGIN, **keys)
    assert "no spacing" in refusal("a.tif")


@pytest.mark.parametrize(("kind", "dtype"), [("png", "u1"), ("png", "u2"), ("tif", "u2")])
def test_a_folder_of_slices_is_ordered_by_number(kind, dtype):
    Path("slices").mkdir()
    write("notes", "slices/scan.log")
    for number, values in enumerate(VALUES, 8):
        Image.fromarray(values.astype(dtype)).save(f"slices/s2_{number}.{kind}")
    assert assert_read("slices", VALUES, np.diag(SPACING), spacing=SPACING.tolist()) == ""
    assert "no spacing" in refusal("slices", level=1)
    Path(f"slices/s2_10.{kind}").rename(f"slices/preview.{kind}")
    assert "not of one series" in refusal("slices", level=1, spacing=1)
    Path(f"slices/preview.{kind}").unlink()
    assert f"gap between s2_9.{kind} and s2_11" in refusal("slices", level=1, spacing=1)


def test_several_values_at_a_point_and_short_files_are_refused():
    sitk.WriteImage(sitk.Compose([itk_image()] * 3), "a.nrrd")
    sitk.WriteImage(sitk.Compose([itk_image()] * 3), "a.mha")
    tifffile.imwrite("a.tif", np.zeros((5, 2, 6, 7), "u1"), imagej=True)
    for name in ("a.nrrd", "a.mha", "a.tif", NIFTI / "example4d.nii.gz"):
        assert "several values" in refusal(name, level=1)
    for name in ("a.nrrd", "a.mha", "a.nii"):
        sitk.WriteImage(itk_image(), name)
        Path(name).write_bytes(Path(name).read_bytes()[:-9])
        assert "truncated" in refusal(name, level=1)


def save_vti(image, name, compressor="ZLib", mode="Appended"):
    writer = vtkXMLImageDataWriter()
    writer.SetFileName(name)
    writer.SetInputData(image)
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    getattr(writer, f"SetDataModeTo{mode}")()
    writer.SetBlockSize(256)
    writer.Write()
    return name


def vtk_image(values):
    image = vtkImageData()
    image.SetDimensions(values.shape[::-1])
    array = numpy_to_vtk(values.ravel(), deep=True)
    array.SetName("scan")
    image.GetPointData().AddArray(array)
    return image


@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZ4", "LZMA"])
def test_a_turned_vti(compressor):
    image = vtk_image(VALUES)
    image.SetExtent(2, 8, -3, 7, 1, 5)
    image.SetSpacing(SPACING)
    image.SetOrigin(ORIGIN)
    image.SetDirectionMatrix(TURN.ravel())
    assert_read(save_vti(image, "a.vti", compressor), VALUES, TURN * SPACING, image.GetPoint(0))


def test_masks_and_labels_end_halfway_between_samples():
    labels = np.zeros((3, 3, 8), "u1")
    labels[..., 1:3], labels[..., 3:5], labels[..., 5:7] = 1, 3, 2
    places = [[x, 1, 1] for x in (0.5, 2, 2.5, 3.5, 4.5, 6, 6.5)]
    save_vti(vtk_image(labels), "labels.vti")
    save_vti(vtk_image(255 * labels.clip(0, 1)), "mask.vti")
    assert np.sign(field(places, file="mask.vti")[0].round(6)).tolist() == [0, 1, 1, 1, 1, 1, 0]
    found = field(places, file="labels.vti", label=2)[0]
    assert np.sign(found.round(6)).tolist() == [-1, -1, -1, -1, 0, 1, 0]
    assert "needs a `level`" in refusal("labels.vti")
    assert "no sample with the label 4" in refusal("labels.vti", label=4)
    assert "never cross" in field(places, file="mask.vti", level=0)[1]


def build_ball(*words):
    run("build", write("{geometry: {sphere: {radius: 3}}, grid: {voxel: 0.2}}"), *words)


def test_a_sign_survives_other_programs():
    build_ball("-o", "a.vti", "-o", "a.h5", "--sign", "negative-inside")
    reader = vtkXMLImageDataReader()
    reader.SetFileName("a.vti")
    reader.Update()
    for mode in ("Appended", "Binary", "Ascii"):
        name = save_vti(reader.GetOutput(), "b.vti", mode=mode)
        assert field([[1, 0, 0]], file=name)[0] == pytest.approx([2], abs=0.02)
    for sign in (np.bytes_("negative-inside"), ["negative-inside"]):
        with h5py.File("a.h5", "r+") as file:
            file.attrs["sign"] = sign
        assert field([[1, 0, 0]], file="a.h5")[0] == pytest.approx([2], abs=0.02)


def test_beyond_its_samples_a_distance_goes_on():
    build_ball("-o", "a.vti")
    places = np.random.default_rng(4).uniform(-12, 12, (200, 3))
    found, _ = field(places, file="a.vti")
    # The outer half of the last voxel is level, so the field may be off by up to a voxel.
    np.testing.assert_allclose(found, 3 - np.linalg.norm(places, axis=1), atol=0.2)


def test_sampling_a_sheared_scan_agrees_with_probing_it():
    shape = np.linalg.norm(np.indices((30, 40, 50)).T - [12, 20, 45], axis=-1)
    affine = nibabel.affines.from_matvec(TURN @ [[1, 0, 0], [0, 1, 0.4], [0, 0, 1]], ORIGIN)
    nibabel.Nifti1Image(np.clip(14 - shape, -2, 2).astype("f4"), affine).to_filename("a.nii")
    scan, ball = {"volume": {"file": "a.nii", "level": 0}}, {"sphere": {"radius": 9}}
    scene = write(json.dumps({"geometry": {"union": [scan, ball]}, "grid": {"resolution": 64}}))
    run("build", scene, "-o", "a.h5")
    with h5py.File("a.h5") as file:
        values = file["distance"][:]
        indices = np.indices(values.shape).reshape(3, -1)[::-1].T[::7]
        np.savetxt("places.txt", file.attrs["origin"] + (indices + 0.5) * file.attrs["spacing"])
    rows = csv.DictReader(run("probe", scene, "--points", "places.txt").stdout.splitlines())
    np.testing.assert_allclose(values.ravel()[::7], [float(r["distance"]) for r in rows], atol=1e-3)


def test_shards_notice_a_changed_slice():
    write_series(np.diag(SPACING))
    scene = write("{geometry: {volume: {file: ct, level: 0}}, grid: {resolution: 16}}")
    run("build", scene, "-o", "a.h5", "--shard", "0/2")
    data = pydicom.dcmread("ct/e")
    data.PixelData = data.PixelData[2:] + data.PixelData[:2]
    data.save_as("ct/e")
    run("build", scene, "-o", "a.h5", "--shard", "1/2")
    assert "different" in run("merge", "-o", "a.h5", code=2).stderr
