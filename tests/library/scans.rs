//! One small scan in each format, written byte by byte from the formats' specifications.

use std::io::Cursor;

use isograde::{Evaluator, Result, Scene};

use crate::support::assert_near;

/// 3 × 2 samples, of which each is 10 x + 40 y.
const SAMPLES: [u8; 6] = [0, 10, 20, 40, 50, 60];

fn nifti() -> Vec<u8> {
    let mut bytes = vec![0; 352];
    let mut put = |at: usize, value: &[u8]| bytes[at..at + value.len()].copy_from_slice(value);
    put(0, &348u32.to_le_bytes());
    put(40, [3u16, 3, 2, 1].map(u16::to_le_bytes).as_flattened());
    put(70, [2u16, 8].map(u16::to_le_bytes).as_flattened());
    put(76, [1f32; 4].map(f32::to_le_bytes).as_flattened());
    put(108, &352f32.to_le_bytes());
    put(252, &1u16.to_le_bytes());
    put(344, b"n+1\0");
    [&bytes[..], &SAMPLES].concat()
}

fn dicom() -> Vec<u8> {
    let element = |group: u16, number: u16, kind: &str, value: &[u8]| {
        let length = (value.len() as u32).to_le_bytes();
        let length = if kind == "OB" { &[&[0; 2], &length[..]].concat() } else { &length[..2] };
        [&group.to_le_bytes(), &number.to_le_bytes(), kind.as_bytes(), length, value].concat()
    };
    let short = |number: u16, value: u16| element(0x28, number, "US", &value.to_le_bytes());
    let meta = [
        element(2, 1, "OB", &[0, 1]),
        element(2, 2, "UI", b"1.2.840.10008.5.1.4.1.1.7\0"),
        element(2, 3, "UI", b"1.2\0"),
        element(2, 0x10, "UI", b"1.2.840.10008.1.2.1\0"),
    ]
    .concat();
    [
        [&[0; 128][..], b"DICM"].concat(),
        element(2, 0, "UL", &(meta.len() as u32).to_le_bytes()),
        meta,
        element(0x20, 0x32, "DS", br"0\0\0 "),
        element(0x20, 0x37, "DS", br"1\0\0\0\1\0 "),
        short(2, 1),
        element(0x28, 4, "CS", b"MONOCHROME2 "),
        [short(0x10, 2), short(0x11, 3)].concat(),
        element(0x28, 0x30, "DS", br"1\1 "),
        [short(0x100, 8), short(0x101, 8), short(0x102, 7), short(0x103, 0)].concat(),
        element(0x7fe0, 0x10, "OB", &SAMPLES),
    ]
    .concat()
}

pub fn files() -> Vec<(&'static str, Vec<u8>)> {
    let mut tiff = Cursor::new(Vec::new());
    let mut encoder = tiff::encoder::TiffEncoder::new(&mut tiff).unwrap();
    encoder.write_image::<tiff::encoder::colortype::Gray8>(3, 2, &SAMPLES).unwrap();
    let mut png = Vec::new();
    png::Encoder::new(&mut png, 3, 2).write_header().unwrap().write_image_data(&SAMPLES).unwrap();
    let nrrd = "NRRD0004\ntype: uchar\nsizes: 3 2 1\nspace directions: (1,0,0) (0,1,0) (0,0,1)\n\
                space origin: (0,0,0)\nencoding: raw\nbyte skip: 0\n\n";
    let meta = "NDims = 2\nDimSize = 3 2\nTransformMatrix = 1 0 0 1\nOffset = 0 0\n\
                ElementType = MET_UCHAR\nElementDataFile = LOCAL\n";
    vec![
        ("scan.nrrd", [nrrd.as_bytes(), &SAMPLES].concat()),
        ("scan.mha", [meta.as_bytes(), &SAMPLES].concat()),
        ("scan.nii", nifti()),
        ("scan.dcm", dicom()),
        ("scan.tif", tiff.into_inner()),
        ("scan.png", png),
    ]
}

pub fn with_scan(folder: &std::path::Path, name: &str, bytes: &[u8]) -> Result<Scene> {
    std::fs::write(folder.join(name), bytes).unwrap();
    let text = format!("geometry: {{volume: {{file: {name}, level: 25, spacing: 1}}}}");
    std::fs::write(folder.join("scene.yaml"), text).unwrap();
    Scene::load(folder.join("scene.yaml"))
}

#[test]
fn one_slice_in_any_format_is_a_2d_shape() {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files() {
        let field = Evaluator::new(&with_scan(folder.path(), name, &bytes).unwrap()).unwrap();
        assert_near(field.distance([1.5, 0.75, 99.0]).unwrap(), 20.0, 1e-12);
        assert_eq!(field.gradient([1.5, 0.75, 0.0]).unwrap(), [10.0, 40.0, 0.0], "{name}");
    }
}
