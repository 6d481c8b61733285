//! ITK's MetaImage: `.mha`, and `.mhd` with its data beside it.

use std::path::Path;

use glam::DVec3;

use super::text_header::{TextHeader, parse_samples, skip_bytes};
use super::{Admit, Scan, several_values, stream};
use crate::error::{Error, Result};
use crate::import::binary::NumberType;
use crate::model::primitive::{Samples, Scaling};

pub fn read(path: &Path, admit: Admit) -> Result<Scan> {
    let header = TextHeader::read(path, "=", |line| line.starts_with("ElementDataFile"))?;
    header.required("DimSize")?;
    let sizes = header.numbers(&["DimSize"])?;
    if header.numbers(&["ElementNumberOfChannels"])?.iter().any(|channels| *channels != 1.0) {
        return Err(several_values(path));
    }
    let mut scan = Scan::new(Samples::U8(Vec::new()), super::counts(path, &sizes)?);
    let mut directions =
        header.vectors(&["TransformMatrix", "Rotation", "Orientation"], sizes.len())?;
    directions.extend(DVec3::AXES.iter().skip(directions.len()));
    let spacing = header.vectors(&["ElementSpacing", "ElementSize"], 1)?.pop().unwrap_or_default();
    scan.directions = glam::DMat3::from_cols(directions[0], directions[1], directions[2]);
    scan.set_steps([0, 1, 2].map(|axis| directions[axis] * spacing[axis]));
    scan.first = header.vectors(&["Offset", "Position", "Origin"], 1)?.pop().unwrap_or_default();
    scan.scaling = Scaling {
        slope: header.numbers(&["ElementToIntensityFunctionSlope"])?.pop().unwrap_or(1.0),
        intercept: header.numbers(&["ElementToIntensityFunctionOffset"])?.pop().unwrap_or(0.0),
    };
    scan.samples = samples(path, header, scan.counts.product(), admit)?;
    Ok(scan)
}

fn samples(path: &Path, header: TextHeader, count: usize, admit: Admit) -> Result<Samples> {
    let name = header.required("ElementType")?;
    let plain_name =
        name.trim_start_matches("MET_").replace("LONG_LONG", "INT64").replace("LONG", "INT");
    let stored = NumberType::named(&plain_name);
    let stored = stored.ok_or_else(|| header.error(format!("`{name}` is no number type")))?;
    let says = |keys: &[&str]| header.text(keys).map(|word| word.starts_with(['T', 't', '1']));
    let is_big_endian = says(&["BinaryDataByteOrderMSB", "ElementByteOrderMSB"]) == Some(true);
    let is_compressed = says(&["CompressedData"]) == Some(true);
    let is_text = says(&["BinaryData"]) == Some(false);
    let skipped = header.numbers(&["HeaderSize"])?.pop().unwrap_or(0.0);
    let data_file = Some(header.required("ElementDataFile")?.to_owned());
    let data_file = data_file.filter(|name| !name.eq_ignore_ascii_case("local"));
    let mut file = header.into_data(data_file.as_deref(), admit)?;
    let samples = skip_bytes(&mut file, skipped, count * stored.size()).and_then(|()| {
        if is_text {
            parse_samples(&mut file)
        } else if is_compressed {
            let mut plain = flate2::bufread::ZlibDecoder::new(file);
            stream::read_all(&mut plain, stored, count, is_big_endian)
        } else {
            stream::read_all(&mut file, stored, count, is_big_endian)
        }
    });
    samples.map_err(|cause| Error::reading(path, cause))
}
