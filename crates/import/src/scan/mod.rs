//! Grids of samples from files: one module for each format, all of which give a [`Scan`].

#[cfg(feature = "scans")]
mod dicom;
mod folder;
pub(crate) mod metaimage;
#[cfg(feature = "scans")]
pub(crate) mod nifti;
pub(crate) mod nrrd;
pub(crate) mod png;
mod segments;
mod stream;
mod text_header;
#[cfg(feature = "scans")]
pub(crate) mod tiff;

use std::path::Path;

use glam::{DMat3, DVec3};
use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::model::primitive::{Index3, Samples, Scaling};

pub use self::segments::Segment;
#[cfg(feature = "hdf5")]
pub use self::stream::empty_samples;
pub use self::stream::read_all;
use super::component::Pick;
use super::extension;
use super::formats::{SCANS, ScanReader, reader_of};
use super::space::Space;
use super::unit::Unit;

/// A check that may refuse a file. It is called before any file is opened that the scene does not
/// name itself, such as a header's data file or a folder's slices.
pub type Admit<'a> = &'a dyn Fn(&Path) -> Result<()>;

/// One array of a file, and what the file says about it.
pub struct Scan {
    /// The stored values, before `scaling`, with x fastest.
    pub samples: Samples,
    /// The number of samples along each of the grid's axes. A 2D grid has 1 along z.
    pub counts: Index3,
    /// Its columns are the unit vectors of the grid's axes. They may be sheared or left-handed.
    pub directions: DMat3,
    /// The distance between samples along each axis, or NaN where the file gives none.
    pub spacing: DVec3,
    /// Where the first sample lies: its voxel's centre, not its corner.
    pub first: DVec3,
    /// Turns a stored sample into the value that it stands for, such as Hounsfield units.
    pub scaling: Scaling,
    /// The unit of `spacing` and `first`, if the file states a known one.
    pub unit: Option<Unit>,
    /// The array's name, in a format that has names.
    pub array: Option<String>,
    /// The file says that its distance is negative inside.
    pub is_negative_inside: bool,
    /// The patient coordinate system of `directions` and `first`, if the file has one.
    pub space: Option<Space>,
    /// The spacing along z that the format implies where the file gives none.
    pub implied_depth: Option<f64>,
    /// The labels that a segmentation names.
    pub segments: Vec<Segment>,
    /// Warnings of what had to be assumed in reading it.
    pub warnings: Vec<String>,
}

impl Scan {
    /// A grid along the world's axes with its first sample at the origin, and no spacing or unit.
    pub fn new(samples: Samples, counts: Index3) -> Self {
        Self {
            samples,
            counts,
            directions: DMat3::IDENTITY,
            spacing: DVec3::NAN,
            first: DVec3::ZERO,
            scaling: Scaling::NONE,
            unit: None,
            array: None,
            is_negative_inside: false,
            space: None,
            implied_depth: None,
            segments: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Takes the first known unit among the axes' `names` as the scan's. Returns the factors that
    /// convert each axis to it, which are 1 where a unit is missing or unknown.
    fn set_units(&mut self, names: &[&str]) -> DVec3 {
        let units: Vec<Option<Unit>> = names.iter().map(|name| Unit::named(name)).collect();
        let is_unknown = |name: &&&str| Unit::named(name).is_none() && !name.starts_with('?');
        if let Some(name) = names.iter().find(is_unknown) {
            self.warnings.push(format!("its unit `{name:.20}` is not known, and is not converted"));
        }
        self.unit = units.iter().flatten().next().copied();
        let factor = |axis: usize| Some((*units.get(axis)?)?.metres / self.unit?.metres);
        DVec3::from([0, 1, 2].map(|axis| factor(axis).unwrap_or(1.0)))
    }

    /// Converts it to the coordinates of `space`. Does nothing if the file states no space.
    pub fn convert_to(&mut self, space: Space) {
        let Some(own) = &mut self.space else { return };
        let signs = std::mem::replace(own, space).signs_to(space);
        self.directions = DMat3::from_diagonal(signs) * self.directions;
        self.first *= signs;
    }

    /// Sets directions and spacing from the step along each axis. A zero step changes neither.
    pub fn set_steps(&mut self, steps: [DVec3; 3]) {
        for (axis, step) in steps.into_iter().enumerate().filter(|(_, step)| *step != DVec3::ZERO) {
            self.spacing[axis] = step.length();
            *self.directions.col_mut(axis) = step / step.length();
        }
    }
}

/// Reads a grid from a file, by its extension, or from a folder of slices. A file of another
/// extension is tried as DICOM.
///
/// `array` picks among a file's arrays, as in [`chosen_array`]. It is an error to give an array or
/// a component for a format that has none.
pub fn read(path: &Path, array: Option<&str>, pick: Pick, admit: Admit) -> Result<Scan> {
    let reader =
        if path.is_dir() { Some(ScanReader::Single(folder::read)) } else { reader_of(SCANS, path) };
    let scan = match reader {
        Some(ScanReader::WithComponents(read)) => read(path, array, pick)?,
        _ if pick.component.is_some() => {
            return Err(
                Error::reading(path, "this format has no components").help("remove `component`")
            );
        }
        Some(ScanReader::WithArrays(read)) => read(path, array)?,
        Some(ScanReader::Single(read)) => read(path, admit)?,
        #[cfg(feature = "scans")]
        None if dicom::is_dicom(path) => dicom::read(path, &[path.to_owned()])?,
        None => return Err(unknown_format(path)),
    };
    if array.is_some() && scan.array.is_none() {
        return Err(Error::reading(path, "this format has no named arrays").help("remove `array`"));
    }
    Ok(scan)
}

fn unknown_format(path: &Path) -> Error {
    if let Err(cause) = std::fs::metadata(path) {
        return Error::reading(path, cause);
    }
    if matches!(extension(path).as_str(), "h5" | "hdf5") {
        return Error::without_hdf5(path);
    }
    if !cfg!(feature = "scans") {
        return without_scans(path);
    }
    let formats = "a volume must be .vti, .vtk, .h5, DICOM, NIfTI, NRRD, MetaImage, TIFF or PNG, \
                   or a folder of DICOM, TIFF or PNG slices";
    Error::reading(path, formats)
}

fn without_scans(path: &Path) -> Error {
    Error::reading(path, "this build reads no such volume, and leaves out DICOM, NIfTI and TIFF")
        .help("for those, build isograde with the feature `scans`")
}

/// The name of the array to read: the one asked for, else the only one, else `distance`. It need
/// not be among `names`.
pub fn chosen_array<'a>(asked: Option<&'a str>, names: &[&'a str]) -> &'a str {
    match (asked, names) {
        (Some(name), _) | (None, &[name]) => name,
        _ => "distance",
    }
}

/// Whether a file's `sign` says negative-inside. No `sign` means positive-inside, and any other
/// word is an error.
pub fn is_negative_inside(path: &Path, sign: Option<&str>) -> Result<bool> {
    match sign.map(|sign| sign.trim().to_lowercase().replace(['_', ' '], "-")).as_deref() {
        None | Some("positive-inside") => Ok(false),
        Some("negative-inside") => Ok(true),
        Some(other) => {
            let cause = format!("its `sign` is `{other}`, not positive-inside or negative-inside");
            Err(Error::reading(path, cause))
        }
    }
}

/// The counts along x, y and z, from a file's sizes with the fastest first. Fails unless they make
/// a 2D or 3D grid within [`limits::VOLUME_SAMPLES`]. Further sizes of 1 are ignored.
pub fn counts(path: &Path, sizes: &[f64]) -> Result<Index3> {
    let most = limits::VOLUME_SAMPLES;
    if sizes.len() < 2 || sizes.iter().any(|size| *size < 1.0 || size.fract() != 0.0) {
        return Err(Error::reading(path, "its size makes no grid of 2 or 3 dimensions"));
    }
    if sizes.iter().skip(3).any(|size| *size > 1.0) {
        return Err(several_values(path));
    }
    if sizes.iter().product::<f64>() > most {
        return Err(Error::reading(path, format!("it has more than {most:e} samples")));
    }
    Ok(Index3::below(DVec3::new(sizes[0], sizes[1], sizes.get(2).copied().unwrap_or(1.0))))
}

fn several_values(path: &Path) -> Error {
    Error::reading(path, "it has several values at each point, such as times, channels or colours")
        .help("save one of them as a file of its own")
}
