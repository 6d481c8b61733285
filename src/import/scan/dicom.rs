//! A DICOM series, in patient coordinates. The headers are read first, to order the slices by
//! their positions and to see that they make one even grid; then the pixels, a slice at a time.

use std::io::Read;
use std::path::{Path, PathBuf};

use dicom_object::{DefaultDicomObject, OpenFileOptions, Tag};
use dicom_pixeldata::{PixelDecoder, PixelRepresentation};
use glam::DVec3;

use super::{Scan, dicom_lengths, several_values, stream};
use crate::error::{Error, Result};
use crate::import::binary::NumberType;
use crate::import::extension;
use crate::import::unit::Unit;
use crate::math::{brief, brief_point};
use crate::model::primitive::{Samples, Scaling};

const PIXEL_DATA: Tag = Tag(0x7fe0, 0x0010);
/// Positions are written with few digits, so a slice may be off by this share of the spacing.
const POSITION_ROUNDING: f64 = 0.05;
/// The same for the steps within a slice.
const STEP_ROUNDING: f64 = 1e-3;

struct Slice<'a> {
    path: &'a Path,
    series: String,
    /// Columns, rows, bits in memory, and 1 if they are signed.
    form: [f64; 4],
    /// Along a row and down a column; zero if the file does not say.
    steps: [DVec3; 2],
    normal: DVec3,
    position: Option<DVec3>,
    thickness: f64,
    scaling: Scaling,
}

/// Scanners often leave out the extension, so the mark after the preamble counts too.
pub fn is_dicom(path: &Path) -> bool {
    let mut start = [0; 132];
    let read = std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start));
    extension(path) == "dcm" || (read.is_ok() && start.ends_with(b"DICM"))
}

/// `name` stands for the series in messages.
pub fn read(name: &Path, files: &[PathBuf]) -> Result<Scan> {
    let slices = files.iter().filter_map(|path| Slice::read(path).transpose());
    let mut slices = slices.collect::<Result<Vec<_>>>()?;
    check_alike(name, &slices)?;
    let (step, first) = order(name, &mut slices)?;
    let Slice { form: [columns, rows, bits, signed], steps, normal, scaling, .. } = slices[0];
    let counts = super::counts(name, &[columns, rows, slices.len() as f64])?;
    let stored = match (bits, signed) {
        (8.0 | 16.0 | 32.0, 0.0) => NumberType::Unsigned(bits as usize / 8),
        (8.0 | 16.0 | 32.0, _) => NumberType::Signed(bits as usize / 8),
        _ => return Err(Error::reading(name, format!("pixels of {bits} bits are not read"))),
    };
    // Where each slice has its own scaling, as in PET, the values themselves must be held.
    let is_uniform = slices.iter().all(|slice| slice.scaling == scaling);
    let held = if is_uniform { stored } else { NumberType::Float(4) };
    let samples = stream::empty_samples(held, counts.product());
    let mut scan = Scan::new(samples.map_err(|cause| Error::reading(name, cause))?, counts);
    for slice in &slices {
        let count = counts.x * counts.y;
        if let Samples::F32(values) = &mut scan.samples {
            let mut own = stream::empty_samples(stored, count)
                .map_err(|cause| Error::reading(name, cause))?;
            slice.append_pixels(&mut own, stored, count)?;
            values.extend((0..count).map(|at| slice.scaling.apply(own.get(at)) as f32));
        } else {
            slice.append_pixels(&mut scan.samples, stored, count)?;
        }
    }
    scan.directions.z_axis = normal;
    scan.set_steps([steps[0], steps[1], step]);
    scan.first = first;
    scan.scaling = if is_uniform { scaling } else { Scaling::NONE };
    scan.unit = Some(Unit::MILLIMETRE);
    Ok(scan)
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
        } else if slice.form != first.form || !is_parallel(0) || !is_parallel(1) {
            "differ in size, type, spacing or direction"
        } else {
            continue;
        };
        let cause = format!("{} and {} {difference}", first.name(), slice.name());
        return Err(Error::reading(name, cause).help("give each series a folder of its own"));
    }
    Ok(())
}

/// Sorts the slices. Returns the step from each to the next, and where the first lies.
fn order(name: &Path, slices: &mut [Slice]) -> Result<(DVec3, DVec3)> {
    let normal = slices[0].normal;
    if let [only] = slices {
        return Ok((normal * only.thickness, only.position.unwrap_or_default()));
    }
    if let Some(slice) = slices.iter().find(|slice| slice.position.is_none()) {
        return Err(Error::reading(slice.path, "it has no position, so the slices have no order"));
    }
    let at = |slice: &Slice| slice.position.unwrap_or_default();
    slices.sort_by(|a, b| at(a).dot(normal).total_cmp(&at(b).dot(normal)));
    let gaps: Vec<f64> =
        slices.windows(2).map(|pair| at(&pair[0]).distance(at(&pair[1]))).collect();
    let (first, last) = (at(&slices[0]), at(&slices[gaps.len()]));
    // With a tilted gantry this is not along the normal.
    let step = (last - first) / gaps.len() as f64;
    let is_in_place = |(index, slice): (usize, &Slice)| {
        at(slice).distance(first + step * index as f64) < POSITION_ROUNDING * step.length()
    };
    if slices.iter().enumerate().all(is_in_place) {
        return Ok((step, first));
    }
    let by_width = |a: &usize, b: &usize| gaps[*a].total_cmp(&gaps[*b]);
    let narrowest = (0..gaps.len()).min_by(by_width).unwrap_or(0);
    let widest = (0..gaps.len()).max_by(by_width).unwrap_or(0);
    let pair = |at: usize| format!("{} and {}", slices[at].name(), slices[at + 1].name());
    let cause = if gaps[narrowest] <= STEP_ROUNDING * gaps[widest] {
        format!("{} both lie at {}", pair(narrowest), brief_point(at(&slices[narrowest])))
    } else {
        let [wide, narrow] = [widest, narrowest].map(|at| brief(gaps[at], 4));
        format!(
            "there is a gap of {wide} between {}, while other slices are {narrow} apart",
            pair(widest)
        )
    };
    Err(Error::reading(name, cause))
}

/// Empty if the attribute is.
fn numbers(path: &Path, object: &DefaultDicomObject, name: &str) -> Result<Vec<f64>> {
    let element = object.element_by_name(name).ok();
    let filled =
        element.filter(|element| element.to_str().is_ok_and(|text| !text.trim().is_empty()));
    let numbers = filled.map(|element| element.to_multi_float64()).transpose();
    let numbers =
        numbers.map_err(|_| Error::reading(path, format!("its {name} is not a number")))?;
    Ok(numbers.unwrap_or_default())
}

impl<'a> Slice<'a> {
    /// `None` for a file without an image, such as a report or a DICOMDIR.
    fn read(path: &'a Path) -> Result<Option<Self>> {
        let checked = std::fs::File::open(path).and_then(dicom_lengths::check);
        checked.map_err(|cause| Error::reading(path, cause))?;
        let object = OpenFileOptions::new().read_until(PIXEL_DATA).open_file(path);
        let object = object.map_err(|cause| Error::reading(path, cause))?;
        let numbers = |name: &str| numbers(path, &object, name);
        let number = |name: &str, default: f64| Ok(numbers(name)?.pop().unwrap_or(default));
        let form: [Result<f64>; 4] = ["Columns", "Rows", "BitsAllocated", "PixelRepresentation"]
            .map(|name| number(name, 0.0));
        let [columns, rows, bits, signed] = form;
        let form = [columns?, rows?, bits?, signed?];
        if form[..3] == [0.0; 3] && numbers("ImagePositionPatient")?.is_empty() {
            return Ok(None);
        }
        if number("SamplesPerPixel", 1.0)? > 1.0 {
            return Err(several_values(path));
        }
        let is_unread = |name: &&str| object.element_by_name(name).is_ok();
        let unread = ["SharedFunctionalGroupsSequence", "ModalityLUTSequence", "DoseGridScaling"];
        if number("NumberOfFrames", 1.0)? > 1.0 || unread.iter().any(is_unread) {
            let cause = "DICOM with several frames, doses or a table of values is not read";
            return Err(Error::reading(path, cause).help("convert it to NIfTI or NRRD"));
        }
        let [along, down] = match numbers("ImageOrientationPatient")?[..] {
            [a, b, c, d, e, f] => [DVec3::new(a, b, c), DVec3::new(d, e, f)],
            _ => [DVec3::X, DVec3::Y],
        };
        // The spacing of the rows comes first.
        let steps = match numbers("PixelSpacing")?[..] {
            [rows, columns] => [along * columns, down * rows],
            _ => [DVec3::ZERO; 2],
        };
        let series = object.element_by_name("SeriesInstanceUID").ok();
        Ok(Some(Self {
            path,
            series: series.and_then(|series| series.to_str().ok()).unwrap_or_default().into_owned(),
            form,
            steps,
            normal: along.cross(down).normalize_or(DVec3::Z),
            position: <[f64; 3]>::try_from(numbers("ImagePositionPatient")?).ok().map(DVec3::from),
            thickness: number("SliceThickness", 0.0)?,
            scaling: Scaling {
                slope: number("RescaleSlope", 1.0)?,
                intercept: number("RescaleIntercept", 0.0)?,
            },
        }))
    }

    fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    fn append_pixels(&self, samples: &mut Samples, stored: NumberType, count: usize) -> Result<()> {
        let failed = |cause: &dyn std::fmt::Display| Error::reading(self.path, cause);
        let object = dicom_object::open_file(self.path).map_err(|cause| failed(&cause))?;
        let pixels = object.decode_pixel_data().map_err(|cause| {
            failed(&cause).help("if it is compressed, save the series without compression")
        })?;
        let spare_bits = u32::from(pixels.bits_allocated().saturating_sub(pixels.bits_stored()));
        let is_signed = pixels.pixel_representation() == PixelRepresentation::Signed;
        let mut bytes = pixels.into_data();
        // The bits above those that are stored may hold anything.
        if stored.size() == 2 && (1..16).contains(&spare_bits) {
            for pixel in bytes.as_chunks_mut::<2>().0 {
                let raised = u16::from_ne_bytes(*pixel) << spare_bits;
                let value = if is_signed {
                    (raised as i16 >> spare_bits) as u16
                } else {
                    raised >> spare_bits
                };
                *pixel = value.to_ne_bytes();
            }
        }
        stream::append(samples, &mut &bytes[..], stored, count, cfg!(target_endian = "big"))
            .map_err(|cause| failed(&cause))
    }
}
