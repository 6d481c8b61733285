//! A DICOM series, in patient coordinates. The headers are read first (`data_set`), to see that
//! their slices (`slice`) make one even grid. Then the pixels (`pixels`, `codecs`) are read in the
//! files' order, and the slices are put in the order of their positions.

mod codecs;
mod data_set;
mod pixels;
mod slice;
mod tags;

use std::path::{Path, PathBuf};

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::{brief, brief_point, counted};
use isograde_core::model::primitive::{Samples, Scaling, with_values};
use isograde_core::{parallel, run};

pub use self::data_set::is_dicom;
use self::pixels::FrameReader;
use self::slice::Slice;
use super::{Scan, stream};
use crate::binary::NumberType;
use crate::space::Space;
use crate::unit::Unit;

/// Positions are written with few digits, so a slice may be off by this share of the spacing.
const POSITION_ROUNDING: f64 = 0.05;
/// The share by which the pixel steps of two slices may differ.
const STEP_ROUNDING: f64 = 1e-3;
/// How many slices are decoded in parallel: enough for the threads, and little memory.
const BATCH: usize = 32;

/// Reads `files` as one series, in millimetres and LPS. `name` stands for the series in messages.
pub fn read(name: &Path, files: &[PathBuf]) -> Result<Scan> {
    let (slices, mut warnings) = slices_of(files)?;
    check_alike(name, &slices)?;
    let mut sorted: Vec<usize> = (0..slices.len()).collect();
    let Slice { format, steps, normal, scaling, .. } = slices[0];
    let height = |at: &usize| slices[*at].position.unwrap_or_default().dot(normal);
    sorted.sort_by(|a, b| height(a).total_cmp(&height(b)));
    let (step, first) = stacking(name, &Vec::from_iter(sorted.iter().map(|at| &slices[*at])))?;
    let counts =
        super::counts(name, &[format.columns, format.rows, slices.len()].map(|n| n as f64))?;

    // Where each slice has its own scaling, as in PET, the values themselves must be held.
    let is_uniform = slices.iter().all(|slice| slice.scaling == scaling);
    let held = if is_uniform { format.stored() } else { NumberType::Float(4) };
    let samples = stream::empty_samples(held, counts.product());
    let mut scan = Scan::new(samples.map_err(|cause| Error::reading(name, cause))?, counts);
    append_pixels(&mut scan.samples, &slices)?;
    let bytes: &mut [u8] = with_values!(&mut scan.samples, own => bytemuck::cast_slice_mut(own));
    rearrange(bytes, sorted);

    scan.directions.z_axis = normal;
    scan.set_steps([steps[0], steps[1], step]);
    scan.first = first;
    scan.scaling = if is_uniform { scaling } else { Scaling::NONE };
    scan.unit = Some(Unit::MILLIMETRE);
    scan.space = Some(Space::Lps);
    if slices.iter().any(|slice| !slice.is_oriented) {
        warnings.push("it gives no orientation, so its slices are taken as axial".to_owned());
    }
    scan.warnings = warnings;
    Ok(scan)
}

/// The slices in the files' order, and warnings about them. Localizers are left out, unless there
/// is nothing else.
fn slices_of(files: &[PathBuf]) -> Result<(Vec<Slice<'_>>, Vec<String>)> {
    let (mut slices, mut localizers) = (Vec::new(), Vec::new());
    let mut is_shifted = false;
    for path in files {
        run::checkpoint()?;
        let (header, _) = data_set::open(path).map_err(|cause| Error::reading(path, cause))?;
        if slice::is_localizer(&header) {
            localizers.push((path, header));
        } else {
            is_shifted |= pixels::has_odd_high_bit(&header);
            slices.append(&mut slice::all(path, &header)?);
        }
    }
    if slices.is_empty() {
        for (path, header) in localizers.drain(..) {
            slices.append(&mut slice::all(path, &header)?);
        }
    }
    let mut warnings = Vec::new();
    if !localizers.is_empty() {
        warnings.push(format!("{} left out, as LOCALIZER", counted(localizers.len(), "picture")));
    }
    if is_shifted {
        warnings
            .push("its HighBit is passed over, and the values are read from the lower bits".into());
    }
    Ok((slices, warnings))
}

fn check_alike(name: &Path, slices: &[Slice]) -> Result<()> {
    let first = slices.first().ok_or_else(|| Error::reading(name, "it has no DICOM image"))?;
    for slice in slices {
        let is_parallel = |axis: usize| {
            let step = first.steps[axis];
            slice.steps[axis].distance(step) <= STEP_ROUNDING * step.length()
        };
        let difference = if slice.series != first.series {
            "belong to different series"
        } else if slice.format != first.format || !is_parallel(0) || !is_parallel(1) {
            "differ in size, type, spacing or direction"
        } else {
            continue;
        };
        let cause = format!("{} and {} {difference}", first.name(), slice.name());
        return Err(Error::reading(name, cause).help("give each series a folder of its own"));
    }
    Ok(())
}

/// The step from each of the sorted slices to the next, and where the first lies. A lone slice
/// steps by its thickness. Fails if the slices are unevenly spaced, or two coincide.
fn stacking(name: &Path, slices: &[&Slice]) -> Result<(DVec3, DVec3)> {
    if let [only] = slices {
        return Ok((only.normal * only.thickness, only.position.unwrap_or_default()));
    }
    if let Some(slice) = slices.iter().find(|slice| slice.position.is_none()) {
        return Err(Error::reading(slice.path, "it has no position, so the slices have no order"));
    }
    let at = |index: usize| slices[index].position.unwrap_or_default();
    let gaps: Vec<f64> = (1..slices.len()).map(|next| at(next - 1).distance(at(next))).collect();
    // With a tilted gantry this is not along the normal.
    let step = (at(gaps.len()) - at(0)) / gaps.len() as f64;
    let is_in_place = |index: usize| {
        at(index).distance(at(0) + step * index as f64) < POSITION_ROUNDING * step.length()
    };
    if (0..slices.len()).all(is_in_place) {
        return Ok((step, at(0)));
    }
    let by_width = |a: &usize, b: &usize| gaps[*a].total_cmp(&gaps[*b]);
    let narrowest = (0..gaps.len()).min_by(by_width).unwrap_or(0);
    let widest = (0..gaps.len()).max_by(by_width).unwrap_or(0);
    let pair = |at: usize| format!("{} and {}", slices[at].name(), slices[at + 1].name());
    let cause = if gaps[narrowest] <= STEP_ROUNDING * gaps[widest] {
        format!("{} both lie at {}", pair(narrowest), brief_point(at(narrowest)))
    } else {
        let [wide, narrow] = [widest, narrowest].map(|at| brief(gaps[at], 4));
        format!(
            "there is a gap of {wide} between {}, while other slices are {narrow} apart",
            pair(widest)
        )
    };
    Err(Error::reading(name, cause))
}

/// Decodes the slices onto the end of `samples`. If those are floats, each slice's own scaling is
/// applied; otherwise the stored integers are kept.
fn append_pixels(samples: &mut Samples, slices: &[Slice]) -> Result<()> {
    let format = slices[0].format;
    let mut frames = FrameReader::default();
    for batch in slices.chunks(BATCH) {
        run::checkpoint()?;
        let stored: Vec<_> = batch.iter().map(|slice| frames.read(slice)).collect::<Result<_>>()?;
        for (slice, decoded) in
            batch.iter().zip(parallel::tasks(stored, pixels::EncodedFrame::values))
        {
            let values = decoded.map_err(|cause| {
                Error::reading(slice.path, format!("its pixels cannot be decoded: {cause}"))
                    .help("save the series without compression")
            })?;
            let values = values.into_iter().map(|bits| format.value(bits));
            match samples {
                Samples::F32(own) => {
                    own.extend(values.map(|v| slice.scaling.apply(v as f64) as f32))
                }
                _ => with_values!(&mut *samples, own => extend(own, values, |value| value as _)),
            }
        }
    }
    Ok(())
}

fn extend<T>(list: &mut Vec<T>, values: impl Iterator<Item = i64>, narrow: fn(i64) -> T) {
    list.extend(values.map(narrow));
}

/// Permutes equal slices in place, so that slice `i` becomes the one that was at `sources[i]`. It
/// swaps along each cycle of the permutation, and so needs no second copy of the scan.
fn rearrange(bytes: &mut [u8], mut sources: Vec<usize>) {
    let mut slices: Vec<&mut [u8]> = bytes.chunks_mut(bytes.len() / sources.len()).collect();
    for start in 0..sources.len() {
        let mut place = start;
        loop {
            let source = std::mem::replace(&mut sources[place], place);
            if source == start {
                break;
            }
            let Ok([own, other]) = slices.get_disjoint_mut([place, source]) else { break };
            own.swap_with_slice(other);
            place = source;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_are_rearranged_in_place() {
        let mut bytes = *b"aAbBcCdDeEfF";
        rearrange(&mut bytes, vec![2, 0, 1, 3, 5, 4]);
        assert_eq!(&bytes, b"cCaAbBdDfFeE");
    }
}
