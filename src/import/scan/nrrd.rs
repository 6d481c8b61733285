//! Nearly Raw Raster Data: `.nrrd`, and `.nhdr` with its data beside it.

use std::io::{self, BufRead, Read};
use std::path::Path;

use glam::DVec3;

use super::text_header::{TextHeader, parse_samples, skip_bytes};
use super::{Admit, Scan, several_values, stream};
use crate::error::{Error, Result};
use crate::import::binary::NumberType;
use crate::import::unit::Unit;
use crate::model::primitive::Samples;

pub fn read(path: &Path, admit: Admit) -> Result<Scan> {
    let header = TextHeader::read(path, ": ", str::is_empty)?;
    header.required("sizes")?;
    let mut sizes = header.numbers(&["sizes"])?;
    let kinds = header.text(&["kinds"]).unwrap_or_default().split_whitespace();
    let mut is_spatial: Vec<bool> =
        kinds.map(|kind| matches!(kind, "domain" | "space" | "???" | "none")).collect();
    is_spatial.resize(sizes.len().max(1), true);
    is_spatial[0] &= !header.text(&["space directions"]).is_some_and(|all| all.starts_with("none"));
    if sizes.iter().zip(&is_spatial).any(|(size, is_spatial)| *size > 1.0 && !is_spatial) {
        return Err(several_values(path));
    }
    let mut kept = is_spatial.into_iter();
    sizes.retain(|_| kept.next().unwrap_or(true));

    let mut scan = Scan::new(Samples::U8(Vec::new()), super::counts(path, &sizes)?);
    place(&header, sizes.len(), &mut scan)?;
    scan.samples = samples(path, header, scan.counts.product(), admit)?;
    Ok(scan)
}

fn place(header: &TextHeader, dimensions: usize, scan: &mut Scan) -> Result<()> {
    let mut steps = header.vectors(&["space directions"], dimensions)?;
    if steps.is_empty() {
        let spacings = header.numbers(&["spacings"])?;
        steps = DVec3::AXES.into_iter().zip(spacings).map(|(axis, step)| axis * step).collect();
        steps.iter_mut().filter(|step| step.is_nan()).for_each(|step| *step = DVec3::ZERO);
    }
    steps.resize(3, DVec3::ZERO);
    scan.set_steps([steps[0], steps[1], steps[2]]);
    if let Some(origin) = header.vectors(&["space origin"], 1)?.pop() {
        scan.first = origin;
    } else if let Some(least) = header.vectors(&["axis mins"], 1)?.pop() {
        // These are the voxels' outer faces, unless the samples are nodes.
        let centerings = header.text(&["centerings", "centers"]).unwrap_or_default();
        let half = if centerings.contains("node") { 0.0 } else { 0.5 };
        scan.first = least + half * steps.iter().sum::<DVec3>();
    }
    let units = header.text(&["space units", "units"]).unwrap_or_default();
    scan.unit = units.split('"').find_map(Unit::named);
    Ok(())
}

fn number_type(name: &str) -> Option<NumberType> {
    let is_unsigned = name.starts_with("unsigned ");
    let bare = name.trim_start_matches("unsigned ").trim_start_matches("signed ");
    match (bare.trim_end_matches(" int").trim_end_matches("_t"), is_unsigned) {
        ("long long" | "longlong", false) => Some(NumberType::Signed(8)),
        ("long long" | "ulonglong", _) => Some(NumberType::Unsigned(8)),
        (bare, true) => NumberType::named(&format!("u{bare}")),
        (bare, false) => NumberType::named(bare),
    }
}

fn samples(path: &Path, header: TextHeader, count: usize, admit: Admit) -> Result<Samples> {
    let name = header.required("type")?;
    let stored =
        number_type(name).ok_or_else(|| header.error(format!("`{name}` is no number type")))?;
    let encoding = header.required("encoding")?.to_lowercase();
    let is_big_endian = header.text(&["endian"]).is_some_and(|end| end.eq_ignore_ascii_case("big"));
    let skipped_lines = header.numbers(&["line skip"])?.pop().unwrap_or(0.0);
    let skipped_bytes = header.numbers(&["byte skip"])?.pop().unwrap_or(0.0);
    let data_file = header.text(&["data file"]).map(str::to_owned);
    let mut file = header.into_data(data_file.as_deref(), admit)?;
    let mut read = || {
        (&mut file)
            .split(b'\n')
            .take(skipped_lines as usize)
            .try_for_each(|line| line.map(drop))?;
        match encoding.as_str() {
            "raw" => {
                skip_bytes(&mut file, skipped_bytes, count * stored.size())?;
                stream::read_all(&mut file, stored, count, is_big_endian)
            }
            "gzip" | "gz" => {
                let mut plain = flate2::bufread::MultiGzDecoder::new(&mut file);
                io::copy(&mut plain.by_ref().take(skipped_bytes as u64), &mut io::sink())?;
                stream::read_all(&mut plain, stored, count, is_big_endian)
            }
            "ascii" | "text" | "txt" => parse_samples(&mut file),
            other => Err(io::Error::other(format!("it uses {other}; save it with gzip or raw"))),
        }
    };
    read().map_err(|cause| Error::reading(path, cause))
}
