"""What a scan's header states or leaves out: its numbers, its units and its space."""

import gzip
from pathlib import Path

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
import trimesh
from fields import attribute, probe, report
from scans import ORIGIN, SPACING, TURN, VALUES, assert_read, itk_image, refusal
from support import write

NRRD = """NRRD0004
type: ushort
dimension: 3
sizes: 7 11 5
endian: little
encoding: raw
data file: a.raw
space: left-posterior-superior
space directions: (0.5,0,0) (0,0.75,0) (0,0,2)
space origin: (10,-20,3.5)
"""
META = """NDims = 3
DimSize = 7 11 5
ElementSpacing = 0.5 0.75 2
Offset = 10 -20 3.5
ElementType = MET_USHORT
ElementDataFile = a.raw
"""
RAW = VALUES.astype("<u2").tobytes()


def edited(old, new):
    """The header that has `old`, with `new` in its place."""
    Path("a.raw").write_bytes(RAW)
    text, name = (NRRD, "a.nhdr") if old in NRRD else (META, "a.mhd")
    assert old in text
    return write(text.replace(old, new), name)


@pytest.mark.parametrize(
    "old, new",
    [
        ("0.5 0.75 2", "0,5 0,75 2"),
        ("0.5 0.75 2", "0.5,0.75,2"),
        ("0.5 0.75 2", "  +5.0E-01\t0.75\xa02.0D0  "),
        ("Offset = 10 -20 3.5", "offset: 10,0, -20,0, 3,5"),
        ("NDims", "\ufeffNDims"),
        ("space origin: (10,-20,3.5)", "Space Origin :(10; -20; 3,5)"),
        ("(0.5,0,0) (0,0.75,0) (0,0,2)", "( 0.5, 0, 0 )(0, 0.75, 0)  (0,0,2)"),
        ("(0,0,2)\n", '(0,0,2000)\nspace units: "mm" "mm" "um"\nnote:=sizes: 1\n'),
    ],
)
def test_numbers_may_be_padded_or_have_decimal_commas(old, new):
    first = ORIGIN * [1, 1, 1e-3 if "um" in new else 1]
    assert assert_read(edited(old, new), VALUES, np.diag(SPACING), first) == ""


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("0.5 0.75 2", "0,5 2", "not 3 numbers"),
        ("0.5 0.75 2", "0.5 0.75 2 4", "not 3 numbers"),
        ("10 -20 3.5", "10 -20", "not 3 numbers"),
        ("(10,-20,3.5)", "(10,-20,3,5)", "not 3 numbers"),
        ("(0.5,0,0) (0,0.75,0) (0,0,2)", "(0,5,0,0) (0,0,75,0) (0,0,2,5)", "not 9 numbers"),
        ("Offset", "Offset = 1 2 3\nOffset", "twice"),
        ("little", "lttle", "not little or big"),
        ("Offset", "ElementByteOrderMSB = yes\nOffset", "neither True nor False"),
    ],
)
def test_a_header_that_could_be_misread_is_refused(old, new, words):
    assert words in refusal(edited(old, new), level=1)


@pytest.mark.parametrize(
    "old, new, first, words",
    [
        ("endian: little\n", "", ORIGIN, "little-endian"),
        ("Offset =", "Ofset =", 0, "may mean `Offset`"),
        ("space origin:", "space origin", 0, "line 10"),
        ("encoding", 'space units: "furlong" "furlong" "furlong"\nencoding', ORIGIN, "not known"),
    ],
)
def test_what_is_assumed_or_passed_over_is_said(old, new, first, words):
    assert words in assert_read(edited(old, new), VALUES, np.diag(SPACING), first)


def test_packed_data_behind_another_header_or_with_gzips():
    name = edited("encoding: raw", "encoding: gzip\nbyte skip: -1")
    Path("a.raw").write_bytes(gzip.compress(bytes(352) + RAW))
    assert_read(name, VALUES, np.diag(SPACING), ORIGIN)
    name = edited("Offset", "CompressedData = True\nOffset")
    Path("a.raw").write_bytes(gzip.compress(RAW))
    assert_read(name, VALUES, np.diag(SPACING), ORIGIN)


def test_imagej_leaves_out_a_depth_of_one_and_may_write_commas():
    def saved(**about):
        about |= {"unit": "mm", "axes": "ZYX"}
        tifffile.imwrite(
            "a.tif", VALUES.astype("u2"), imagej=True, resolution=(2, 2), metadata=about
        )
        return "a.tif"

    assert "no spacing along z" in assert_read(saved(), VALUES, np.diag([0.5, 0.5, 1]))
    assert assert_read(saved(), VALUES, np.diag([0.5, 0.5, 3]), spacing=[0.5, 0.5, 3]) == ""
    assert assert_read(saved(spacing="2,5"), VALUES, np.diag([0.5, 0.5, 2.5])) == ""
    assert "not a number" in refusal(saved(spacing="thin"), level=1)


@pytest.mark.parametrize("name", ["a.nii.gz", "a.nrrd", "a.mha"])
@pytest.mark.parametrize("space, signs", [("lps", [1, 1, 1]), ("ras", [-1, -1, 1])])
def test_a_scan_is_converted_to_the_space_that_is_asked_for(name, space, signs):
    """ITK's own coordinates are LPS, whatever the file's."""
    sitk.WriteImage(itk_image(), name)
    axes, first = np.diag(signs) @ TURN * SPACING, signs * ORIGIN
    assert assert_read(name, VALUES, axes, first, space=space) == ""
    found = attribute({"file": name, "space": space}, first + axes @ [3, 4, 2])
    assert found == pytest.approx([VALUES[2, 4, 3]], abs=1e-2)


def test_a_nifti_that_is_unsure_of_left_and_right_says_so():
    image = nibabel.Nifti1Image(VALUES.T.astype("i2"), None)
    image.to_filename("a.nii")
    assert "neither sform nor qform" in assert_read("a.nii", VALUES, np.eye(3))
    image.set_qform(np.eye(4), code=1)
    image.set_sform(np.diag([-1, 1, 1, 1]), code=1)
    image.to_filename("a.nii")
    assert "left and right" in assert_read("a.nii", VALUES, np.diag([-1, 1, 1]))


def test_a_nrrd_in_las_is_mirrored():
    name = edited("left-posterior-superior", "LAS")
    assert_read(name, VALUES, np.diag(SPACING * [1, -1, 1]), ORIGIN * [1, -1, 1], space="lps")


@pytest.mark.parametrize("kind", ["stl", "obj", "ply"])
def test_files_whose_spaces_differ_get_a_warning(kind):
    sitk.WriteImage(itk_image(), "a.nii")
    solid = trimesh.creation.box(bounds=[[4, 5, 6], [6, 8, 10]]).export(file_type=kind)
    marked = {
        "stl": lambda: b"3D Slicer output. SPACE=LPS".ljust(80) + solid[80:],
        "obj": lambda: f"# 3D Slicer output. SPACE=LPS\n{solid}".encode(),
        "ply": lambda: solid.replace(b"element", b"comment SPACE=LPS\nelement", 1),
    }
    Path(f"b.{kind}").write_bytes(marked[kind]())

    def scene(of_mesh, of_scan):
        mesh, scan = {"file": f"b.{kind}"} | of_mesh, {"file": "a.nii"} | of_scan
        return {"geometry": {"mesh": mesh}, "attributes": {"hu": scan}}

    def is_warned(*keys):
        return any("do not line up" in own for own in report(scene(*keys))["warnings"])

    assert is_warned({}, {})
    assert not is_warned({}, {"space": "lps"}) and not is_warned({"space": "ras"}, {})
    assert probe(scene({"space": "ras"}, {}), "distance", [-5, -6, 8]) == pytest.approx([1])


def test_a_space_that_cannot_be_converted_to_says_so():
    name = edited("space: left-posterior-superior\n", "")
    assert "no effect" in assert_read(name, VALUES, np.diag(SPACING), ORIGIN, space="ras")
