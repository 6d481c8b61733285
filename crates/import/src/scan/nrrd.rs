//! Nearly Raw Raster Data: `.nrrd`, and `.nhdr` with its data beside it.

use std::io::{self, BufRead};
use std::path::Path;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::model::primitive::Samples;

use super::text_header::{Dialect, TextHeader, inflate_samples, parse_samples, skip_bytes};
use super::{Admit, Scan, segments, several_values, stream};
use crate::binary::NumberType;
use crate::space::Space;

const DIALECT: Dialect = Dialect {
    separators: &[':'],
    // `key:=value` is a note of the writer's own.
    is_comment: |line| {
        let is_note = line.split_once(':').is_some_and(|(_, rest)| rest.starts_with('='));
        is_note || line.starts_with('#') || line.starts_with("NRRD")
    },
    is_last: str::is_empty,
};
/// The keys that bear on what is read.
const KEYS: &str = "dimension, sizes, kinds, type, encoding, endian, line skip, byte skip, \
    data file, space, space dimension, space directions, space origin, space units, units, \
    spacings, axis mins, axis maxs, centers, centerings";

pub fn read(path: &Path, admit: Admit) -> Result<Scan> {
    let header = TextHeader::read(path, &DIALECT)?;
    let sizes = header.sizes("sizes", "dimension")?;
    let kinds = header.text(&["kinds"])?.unwrap_or_default().to_lowercase();
    let is_spatial = |kind| matches!(kind, "domain" | "space" | "???" | "none");
    let mut is_spatial: Vec<bool> = kinds.split_whitespace().map(is_spatial).collect();
    is_spatial.resize(sizes.len().max(1), true);
    is_spatial[0] &=
        !header.text(&["space directions"])?.is_some_and(|all| all.starts_with("none"));
    let listed = segments::listed(&header)?;
    let has_layers = !listed.is_empty() && !is_spatial[0];
    let others = sizes.iter().zip(&is_spatial).skip(usize::from(has_layers));
    if others.into_iter().any(|(size, is_spatial)| *size > 1.0 && !is_spatial) {
        return Err(several_values(path));
    }
    let axes: Vec<usize> = (0..sizes.len()).filter(|axis| is_spatial[*axis]).collect();
    let counts = super::counts(path, &Vec::from_iter(axes.iter().map(|axis| sizes[*axis])))?;
    let mut scan = Scan::new(Samples::U8(Vec::new()), counts);
    scan.warnings = header.warnings(KEYS);
    place(&header, &axes, sizes.len(), &mut scan)?;
    let layers = if has_layers { sizes[0] } else { 1.0 };
    let stored = super::counts(path, &[layers, counts.product() as f64])?;
    scan.samples = samples(path, header, &mut scan, stored.product(), admit)?;
    segments::settle(&mut scan, listed, stored.x).map_err(|cause| Error::reading(path, cause))?;
    Ok(scan)
}

/// Sets the scan's space, unit, steps and origin. `axes` lists the spatial ones among the file's
/// `dimension` axes.
fn place(header: &TextHeader, axes: &[usize], dimension: usize, scan: &mut Scan) -> Result<()> {
    let space = header.text(&["space"])?;
    scan.space = space.and_then(Space::named);
    let is_known =
        |name: &str| scan.space.is_some() || name.contains("xyz") || name.contains("handed");
    if let Some(name) = space.filter(|name| !is_known(name)) {
        scan.warnings.push(format!("its space `{name:.40}` is not known"));
    }
    let lengths = match header.number(&["space dimension"])? {
        Some(length @ 2.0..=4.0) => vec![length as usize],
        _ if space.is_some_and(|name| name.ends_with("time") || name.ends_with("ST")) => vec![4],
        _ if space.is_some() && axes.len() == 3 => vec![3],
        _ => vec![axes.len(), 3],
    };
    let per_axis = |key: &str| -> Result<Option<DVec3>> {
        let numbers = header.numbers(&[key], &[dimension])?;
        let of = |at: usize| axes.get(at).map_or(0.0, |axis| numbers[*axis]);
        let known = |value: f64| if value.is_nan() { 0.0 } else { value };
        Ok((!numbers.is_empty()).then(|| DVec3::from([0, 1, 2].map(of).map(known))))
    };
    let mut steps = header.vectors(&["space directions"], axes.len(), &lengths)?;
    if steps.is_empty() {
        let spacings = per_axis("spacings")?.unwrap_or_default();
        steps = DVec3::AXES.map(|axis| axis * spacings).to_vec();
    }
    steps.resize(3, DVec3::ZERO);
    if let Some(origin) = header.vectors(&["space origin"], 1, &lengths)?.pop() {
        scan.first = origin;
    } else if let Some(least) = per_axis("axis mins")? {
        // These are the voxels' outer faces, unless the samples are nodes.
        let centerings = header.text(&["centerings", "centers"])?.unwrap_or_default();
        let half = if centerings.contains("node") { 0.0 } else { 0.5 };
        scan.first = least + half * steps.iter().sum::<DVec3>();
    }
    let units = header.text(&["space units", "units"])?.unwrap_or_default();
    let units = units.split(['"', ' ', '\t', ',']).filter(|word| !word.is_empty());
    let factors = scan.set_units(&Vec::from_iter(units.take(3)));
    scan.set_steps([0, 1, 2].map(|axis| steps[axis] * factors));
    scan.first *= factors;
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

fn samples(
    path: &Path,
    header: TextHeader,
    scan: &mut Scan,
    count: usize,
    admit: Admit,
) -> Result<Samples> {
    let name = header.required("type")?.split_whitespace().collect::<Vec<_>>().join(" ");
    let stored = number_type(&name.to_lowercase());
    let stored = stored.ok_or_else(|| header.error(format!("`{name}` is no number type")))?;
    let encoding = header.required("encoding")?.to_lowercase();
    let is_text = matches!(encoding.as_str(), "ascii" | "text" | "txt");
    let endian = header.text(&["endian"])?.map(str::to_lowercase);
    let is_big_endian = match endian.as_deref() {
        Some("big") => true,
        Some("little") => false,
        _ if is_text || stored.size() == 1 => false,
        Some(other) => return Err(header.error(format!("`{other:.40}` is not little or big"))),
        None => {
            scan.warnings.push("it has no `endian`, and is read as little-endian".to_owned());
            false
        }
    };
    let skipped_lines = header.number(&["line skip"])?.unwrap_or(0.0);
    let skipped_bytes = header.number(&["byte skip"])?.unwrap_or(0.0);
    let data_file = header.text(&["data file"])?.map(str::to_owned);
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
                inflate_samples(&mut file, skipped_bytes, stored, count, is_big_endian)
            }
            _ if is_text => parse_samples(&mut file, count),
            other => Err(io::Error::other(format!("it uses {other}; save it with gzip or raw"))),
        }
    };
    read().map_err(|cause| Error::reading(path, cause))
}
