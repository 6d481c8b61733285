"""DICOM as archives export it, against pydicom, GDCM and Pillow's OpenJPEG."""

import io
import struct
from pathlib import Path

import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from PIL import Image
from pydicom import uid
from pydicom.encaps import encapsulate
from scans import DICOM, ORIGIN, SPACING, TURN, VALUES, assert_read, field, refusal

AXES = TURN * SPACING


def item(**attributes):
    data = pydicom.Dataset()
    data.update(attributes)
    return data


def position(index):
    return (ORIGIN + index * AXES[:, 2]).round(6).tolist()


ORIENTATION = TURN[:, :2].T.ravel().round(9).tolist()


def image(values, syntax=uid.ExplicitVRLittleEndian, **attributes):
    """Without a place, unless `attributes` give one."""
    data = item(SOPClassUID=uid.CTImageStorage, SOPInstanceUID=uid.generate_uid())
    data.file_meta = pydicom.dataset.FileMetaDataset()
    data.set_pixel_data(values, "MONOCHROME2", 8 * values.itemsize)
    data.file_meta.TransferSyntaxUID = syntax
    data.update({"SeriesInstanceUID": "1.2.3"} | attributes)
    return data


def series(values=VALUES, dtype="u2", **more):
    placed = {"ImageOrientationPatient": ORIENTATION, "PixelSpacing": [0.75, 0.5]} | more
    slices = enumerate(values.astype(dtype))
    return [image(own, ImagePositionPatient=position(at), **placed) for at, own in slices]


def save(images, **options):
    Path("ct").mkdir(exist_ok=True)
    for name, data in zip("dbeacf", images, strict=False):
        data.save_as(f"ct/{name}", **(options or {"enforce_file_format": True}))
    return "ct"


def compressed(data, syntax, streams, **options):
    data.file_meta.TransferSyntaxUID = syntax
    data.PixelData = encapsulate(streams, **options)
    data["PixelData"].VR, data["PixelData"].is_undefined_length = "OB", True
    return data


def jpeg_2000(values, **options):
    Image.fromarray(values).save(stream := io.BytesIO(), "JPEG2000", **options)
    return stream.getvalue()


@pytest.mark.parametrize(
    "name, within",
    [
        ("MR_small_jp2klossless", 0),
        ("MR_small_jpeg_ls_lossless", 0),
        ("MR_small_expb", 0),
        ("MR_small_padded", 0),
        ("JPEGLSNearLossless_08", 0),
        ("JPEGLSNearLossless_16", 0),
        ("image_dfl", 0),
        ("693_J2KI", 1),
        ("JPEG2000", 1),
        ("JPGExtended", 1),
    ],
)
def test_compressed_slices_that_pydicom_ships(name, within):
    """Lossy decoders may round otherwise."""
    file = DICOM / f"{name}.dcm"
    read = sitk.ReadImage(file)
    values = sitk.GetArrayFromImage(read)[0].astype(float)
    y, x = np.indices(values.shape).reshape(2, -1)[:, :: 1 + values.size // 3000]
    places = np.column_stack([x, y, 0 * x])
    found, _ = field(places, file=str(file), level=0, spacing=1, origin=[0, 0, 0])
    np.testing.assert_allclose(found, values[y, x], atol=within + 1e-6)


@pytest.mark.parametrize("options", [{"no_jp2": True}, {"no_jp2": False, "num_resolutions": 2}])
@pytest.mark.parametrize("dtype", ["u1", "u2", "i2"])
def test_a_series_in_jpeg_2000(dtype, options):
    """The signed pixels are in an unsigned stream, as some scanners have them."""
    values = {"u1": VALUES, "u2": 500 * VALUES, "i2": 500 * VALUES - 30000}[dtype].astype(dtype)
    streams = [jpeg_2000(own.view(f"u{own.itemsize}"), **options) for own in values]
    images = zip(series(values, dtype), streams, strict=True)
    save(compressed(data, uid.JPEG2000Lossless, [own]) for data, own in images)
    assert assert_read("ct", values, AXES, ORIGIN) == ""


def test_signed_pixels_of_13_bits_in_an_unsigned_stream():
    data = pydicom.dcmread(DICOM / "J2K_pixelrep_mismatch.dcm")
    data.ImageOrientationPatient = [1, 0, 0, 0, 1, 0]
    values = pydicom.pixels.apply_modality_lut(data.pixel_array, data)[None]
    assert values.min() < 0
    assert_read(save([data]), values, np.eye(3), spacing=1, origin=[0, 0, 0])


def test_a_stream_that_is_cut_short_or_of_another_size_is_refused():
    values = np.random.default_rng(0).integers(0, 4000, (1, 40, 30)).astype("u2")
    stream = jpeg_2000(values[0], no_jp2=True)
    for damaged in (stream[: len(stream) // 2], jpeg_2000(values[0].T.copy(), no_jp2=True)):
        save([compressed(series(values)[0], uid.JPEG2000Lossless, [damaged])])
        assert "cannot be decoded" in refusal("ct", level=1)


def lossless_jpeg(values, precision, rows_per_restart):
    """T.81 annex H with the first predictor. Each size of difference has a code of five bits."""

    def segment(marker, body):
        return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body

    rows, columns = values.shape
    stream = b"\xff\xd8" + segment(
        0xC3, struct.pack(">BHH4B", precision, rows, columns, 1, 1, 17, 0)
    )
    stream += segment(0xC4, bytes(5) + b"\x11" + bytes(11) + bytes(range(17)))
    stream += segment(0xDD, struct.pack(">H", rows_per_restart * columns))
    stream += segment(0xDA, bytes([1, 1, 0, 1, 0, 0]))
    for number, top in enumerate(range(0, rows, rows_per_restart)):
        band = values[top : top + rows_per_restart].astype(int)
        steps = np.diff(band, prepend=np.r_[1 << (precision - 1), band[:-1, 0]][:, None])
        bits = ""
        for step in steps.ravel().tolist():
            size = abs(step).bit_length()
            bits += f"{size:05b}" + (
                f"{(step - (step < 0)) % (1 << size):0{size}b}" if size else ""
            )
        packed = np.packbits([int(bit) for bit in bits + "1" * (-len(bits) % 8)]).tobytes()
        stream += bytes([0xFF, 0xD0 + (number - 1) % 8]) if number else b""
        stream += packed.replace(b"\xff", b"\xff\0")
    return stream + b"\xff\xd9"


@pytest.mark.parametrize("dtype, precision, rows", [("u2", 16, 1), ("u2", 12, 3), ("u1", 7, 11)])
def test_lossless_jpeg_with_restarts_or_few_bits(dtype, precision, rows):
    values = VALUES + 1
    images = series(values, dtype, BitsStored=precision, HighBit=precision - 1)
    streams = [[lossless_jpeg(own, precision, rows)] for own in values]
    save(
        compressed(data, uid.JPEGLosslessSV1, own)
        for data, own in zip(images, streams, strict=True)
    )
    assert_read("ct", values, AXES, ORIGIN)


@pytest.mark.parametrize("form", ["implicit", "explicit", "rle", "jpeg 2000"])
def test_an_enhanced_file_is_placed_and_scaled_by_its_functional_groups(form):
    order, slopes = [3, 0, 4, 1, 2], np.array([1, 2, 3, 2, 1.5])
    stored = VALUES[order].astype("u2")
    data = image(
        stored, uid.ImplicitVRLittleEndian if form == "implicit" else uid.ExplicitVRLittleEndian
    )
    data.SharedFunctionalGroupsSequence = [
        item(
            PixelMeasuresSequence=[item(PixelSpacing=[0.75, 0.5])],
            PlaneOrientationSequence=[item(ImageOrientationPatient=ORIENTATION)],
        )
    ]
    data.PerFrameFunctionalGroupsSequence = [
        item(
            PlanePositionSequence=[item(ImagePositionPatient=position(at))],
            PixelValueTransformationSequence=[item(RescaleSlope=slopes[at], RescaleIntercept=-7)],
        )
        for at in order
    ]
    if form == "rle":
        data.compress(uid.RLELossless)
    elif form == "jpeg 2000":
        streams = [jpeg_2000(own, no_jp2=True) for own in stored]
        compressed(data, uid.JPEG2000Lossless, streams, fragments_per_frame=3, has_bot=False)
    save([data])
    assert assert_read("ct/d", VALUES * slopes[:, None, None] - 7, AXES, ORIGIN) == ""


@pytest.mark.parametrize("name", ["rtdose", "rtdose_rle"])
def test_a_dose(name):
    data = pydicom.dcmread(DICOM / "rtdose.dcm")
    axes = np.diag([*data.PixelSpacing[::-1], np.diff(data.GridFrameOffsetVector)[0]]).astype(float)
    values = data.pixel_array * float(data.DoseGridScaling)
    assert_read(DICOM / f"{name}.dcm", values, axes, np.array(data.ImagePositionPatient, float))


def test_frames_are_slices_only_if_the_file_places_them():
    data = image(VALUES.astype("u2"), PixelSpacing=[0.75, 0.5], FrameTime=40)
    assert "may be times" in refusal(save([data]), level=1)
    data.ImageType, data.SpacingBetweenSlices = ["ORIGINAL", "PRIMARY", "RECON TOMO"], 2
    place = item(ImagePositionPatient=position(0), ImageOrientationPatient=ORIENTATION)
    data.DetectorInformationSequence = [place]
    # TURN mirrors, so the slices' normal is against its third axis.
    assert_read(save([data]), VALUES, AXES * [1, 1, -1], ORIGIN)


@pytest.mark.parametrize("implicit", [True, False])
def test_bare_data_sets(implicit):
    images = series()
    for data in images:
        del data.file_meta
    assert_read(save(images, implicit_vr=implicit, little_endian=True), VALUES, AXES, ORIGIN)


def test_a_makers_sequence_of_unknown_kind_and_an_icon_are_passed_over():
    images = series(IconImageSequence=[item(Rows=2, Columns=2, BitsAllocated=8, PixelData=b"1234")])
    for data in images:
        data.add_new(0x00090010, "LO", "MAKER ")
    rows = struct.pack("<HHIH", 0x28, 0x10, 2, 99)
    sequence = struct.pack("<HH2sHI", 9, 0x1001, b"UN", 0, 0xFFFFFFFF)
    sequence += struct.pack("<HHI", 0xFFFE, 0xE000, len(rows)) + rows
    sequence += struct.pack("<HHI", 0xFFFE, 0xE0DD, 0)
    for file in Path(save(images)).iterdir():
        file.write_bytes(file.read_bytes().replace(b"MAKER ", b"MAKER " + sequence))
    assert_read("ct", VALUES, AXES, ORIGIN)


def test_a_high_bit_above_the_stored_ones_is_passed_over():
    """pydicom and SimpleITK read the lower bits too."""
    save(series(VALUES, BitsStored=12, HighBit=15))
    assert "HighBit" in assert_read("ct", VALUES, AXES, ORIGIN)


def test_decimal_commas():
    for file in Path(save(series())).iterdir():
        assert rb"0.75\0.5" in file.read_bytes()
        file.write_bytes(file.read_bytes().replace(rb"0.75\0.5", rb"0,75\0,5"))
    assert_read("ct", VALUES, AXES, ORIGIN)


def test_what_is_left_out_or_assumed_is_said():
    scout = image(np.zeros((9, 9), "u2"), ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"])
    assert "LOCALIZER" in assert_read(save([*series(), scout]), VALUES, AXES, ORIGIN)
    images = series()
    for data in images:
        del data.ImageOrientationPatient
    axes = np.column_stack([np.diag(SPACING)[:, :2], AXES[:, 2]])
    assert "taken as axial" in assert_read(save(images), VALUES, axes, ORIGIN)


@pytest.mark.parametrize(
    "attributes, words",
    [
        ({"ImageType": ["ORIGINAL", "PRIMARY", "M", "MOSAIC"]}, "mosaic"),
        ({"ImageOrientationPatient": [1, 0, 0, 0, 1]}, "5 values, not 6"),
        ({"ImageOrientationPatient": [0] * 6}, "no plane"),
        ({"Rows": 5}, "its header describes 70"),
    ],
)
def test_a_header_that_would_mislead_is_refused(attributes, words):
    assert words in refusal(save(series(**attributes)), level=1)
