//! ITK's MetaImage: `.mha`, and `.mhd` with its data beside it.

use std::path::Path;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::model::primitive::{Samples, Scaling};

use super::text_header::{
    Dialect, TextHeader, inflate_samples, parse_samples, plain_key, skip_bytes,
};
use super::{Admit, Scan, several_values, stream};
use crate::binary::NumberType;
use crate::space::Space;

const DIALECT: Dialect = Dialect {
    separators: &['=', ':'],
    is_comment: |line| line.starts_with('#') || line.starts_with("//"),
    is_last: |line| !line.starts_with('#') && plain_key(line).starts_with("elementdatafile"),
};
/// The keys that bear on what is read.
const KEYS: &str = "NDims, DimSize, ElementNumberOfChannels, TransformMatrix, Rotation, \
    Orientation, ElementSpacing, ElementSize, Offset, Position, Origin, DistanceUnits, \
    ElementToIntensityFunctionSlope, ElementToIntensityFunctionOffset, ElementType, BinaryData, \
    BinaryDataByteOrderMSB, ElementByteOrderMSB, CompressedData, HeaderSize, ElementDataFile";

pub fn read(path: &Path, admit: Admit) -> Result<Scan> {
    let header = TextHeader::read(path, &DIALECT)?;
    let sizes = header.sizes("DimSize", "NDims")?;
    if header.number(&["ElementNumberOfChannels"])?.is_some_and(|channels| channels != 1.0) {
        return Err(several_values(path));
    }
    let mut scan = Scan::new(Samples::U8(Vec::new()), super::counts(path, &sizes)?);
    scan.warnings = header.warnings(KEYS);
    // One slice of a volume may keep all three of its numbers.
    let lengths = [sizes.len(), sizes.len().max(3)];
    let matrix = ["TransformMatrix", "Rotation", "Orientation"];
    let mut directions = header.vectors(&matrix, sizes.len(), &lengths[..1])?;
    directions.extend(DVec3::AXES.iter().skip(directions.len()));
    let vector = |keys: &[&str]| header.vectors(keys, 1, &lengths).map(|mut own| own.pop());
    let spacing = vector(&["ElementSpacing", "ElementSize"])?.unwrap_or_default();
    scan.directions = glam::DMat3::from_cols(directions[0], directions[1], directions[2]);
    scan.set_steps([0, 1, 2].map(|axis| directions[axis] * spacing[axis]));
    scan.first = vector(&["Offset", "Position", "Origin"])?.unwrap_or_default();
    scan.set_units(header.text(&["DistanceUnits"])?.as_slice());
    // It is ITK's format, and that is ITK's space, whatever `AnatomicalOrientation` says.
    scan.space = Some(Space::Lps);
    scan.scaling = Scaling {
        slope: header.number(&["ElementToIntensityFunctionSlope"])?.unwrap_or(1.0),
        intercept: header.number(&["ElementToIntensityFunctionOffset"])?.unwrap_or(0.0),
    };
    scan.samples = samples(path, header, scan.counts.product(), admit)?;
    Ok(scan)
}

fn flag(header: &TextHeader, keys: &[&str]) -> Result<Option<bool>> {
    let read = |word: &str| match word.chars().next() {
        Some('T' | 't' | '1') => Ok(true),
        Some('F' | 'f' | '0') => Ok(false),
        _ => Err(header.error(format!("its `{}` is neither True nor False", keys[0]))),
    };
    header.text(keys)?.map(read).transpose()
}

fn samples(path: &Path, header: TextHeader, count: usize, admit: Admit) -> Result<Samples> {
    let name = header.required("ElementType")?.to_uppercase();
    let plain_name =
        name.trim_start_matches("MET_").replace("LONG_LONG", "INT64").replace("LONG", "INT");
    let stored = NumberType::named(&plain_name);
    let stored = stored.ok_or_else(|| header.error(format!("`{name}` is no number type")))?;
    let is_big_endian =
        flag(&header, &["BinaryDataByteOrderMSB", "ElementByteOrderMSB"])? == Some(true);
    let is_compressed = flag(&header, &["CompressedData"])? == Some(true);
    let is_text = flag(&header, &["BinaryData"])? == Some(false);
    let skipped = header.number(&["HeaderSize"])?.unwrap_or(0.0);
    let data_file = Some(header.required("ElementDataFile")?.to_owned());
    let data_file = data_file.filter(|name| !name.eq_ignore_ascii_case("local"));
    let mut file = header.into_data(data_file.as_deref(), admit)?;
    let samples = skip_bytes(&mut file, skipped, count * stored.size()).and_then(|()| {
        if is_text {
            parse_samples(&mut file, count)
        } else if is_compressed {
            inflate_samples(&mut file, 0.0, stored, count, is_big_endian)
        } else {
            stream::read_all(&mut file, stored, count, is_big_endian)
        }
    });
    samples.map_err(|cause| Error::reading(path, cause))
}
