//! What a DICOM header says of each of its frames: its pixel format, position and scaling.
//!
//! An enhanced file has these in functional groups, for each frame or shared. Doses and nuclear
//! medicine place the first frame, and the others along its normal.

use std::io;
use std::path::Path;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::model::primitive::Scaling;

use super::data_set::DataSet;
use super::tags::{self, Tag};
use crate::binary::NumberType;
use crate::scan::{counts, several_values};

#[derive(Clone, Copy, PartialEq)]
pub struct PixelFormat {
    pub columns: usize,
    pub rows: usize,
    /// What a pixel takes in memory: 1, 8, 16 or 32.
    pub bits: usize,
    pub is_signed: bool,
}

/// One frame of a file, with lengths in millimetres.
pub struct Slice<'a> {
    pub path: &'a Path,
    /// Its index from 0 among the file's `frames`.
    pub frame: usize,
    pub frames: usize,
    pub series: String,
    pub format: PixelFormat,
    /// From one pixel to the next along a row, and down a column. Zero if the file does not say.
    pub steps: [DVec3; 2],
    pub normal: DVec3,
    /// The file gives an orientation. Without one the slice is taken as axial.
    pub is_oriented: bool,
    /// The centre of its first pixel.
    pub position: Option<DVec3>,
    pub thickness: f64,
    pub scaling: Scaling,
}

/// The data sets that may describe one frame, from the most particular to the least.
struct FrameAttributes<'a> {
    header: &'a DataSet,
    functional: Vec<&'a DataSet>,
}

impl PixelFormat {
    pub fn count(self) -> usize {
        self.columns * self.rows
    }

    pub fn stored(self) -> NumberType {
        let size = self.bits.div_ceil(8);
        if self.is_signed { NumberType::Signed(size) } else { NumberType::Unsigned(size) }
    }

    /// The number that a pixel stands for, before scaling. A signed one must be sign-extended.
    pub fn value(self, bits: u32) -> i64 {
        if self.is_signed { (bits as i32).into() } else { bits.into() }
    }
}

fn is_of_type(header: &DataSet, word: &str) -> bool {
    header.text(tags::IMAGE_TYPE).split('\\').any(|own| own.trim() == word)
}

/// Whether the image is a scout view, by which the slices were planned.
pub fn is_localizer(header: &DataSet) -> bool {
    is_of_type(header, "LOCALIZER")
}

/// One slice for each frame. Empty for a file without an image, such as a report or a DICOMDIR.
pub fn all<'a>(path: &'a Path, header: &DataSet) -> Result<Vec<Slice<'a>>> {
    let failed = |cause: io::Error| Error::reading(path, cause);
    let [columns, rows, bits] =
        [tags::COLUMNS, tags::ROWS, tags::BITS_ALLOCATED].map(|tag| header.short(tag).unwrap_or(0));
    if [columns, rows, bits] == [0; 3] && header.text(tags::POSITION).is_empty() {
        return Ok(Vec::new());
    }
    check_kind(path, header, bits)?;
    let [frames] = header.array(tags::FRAMES).map_err(failed)?.unwrap_or([1.0]);
    let frames = counts(path, &[columns as f64, rows as f64, frames.max(1.0)])?.z;
    if frames > limits::DICOM_FRAMES {
        return Err(Error::reading(
            path,
            format!("it has more than {} frames", limits::DICOM_FRAMES),
        ));
    }
    let is_signed = header.short(tags::IS_SIGNED).is_some_and(|flag| flag != 0);
    let format = PixelFormat { columns, rows, bits, is_signed };
    let slices = (0..frames).map(|frame| Slice::new(path, header, format, frame, frames));
    let mut slices: Vec<Slice> = slices.collect::<io::Result<_>>().map_err(failed)?;
    if header.items(tags::FRAME_GROUPS).is_empty() && frames > 1 {
        let Some(offsets) = offsets(header, frames).map_err(failed)? else {
            return Err(Error::reading(path, "its frames have no positions, and may be times")
                .help("if they are slices, convert it to NIfTI or NRRD"));
        };
        for (slice, offset) in slices.iter_mut().zip(offsets) {
            slice.position = Some(slice.position.unwrap_or_default() + offset * slice.normal);
        }
    }
    Ok(slices)
}

fn check_kind(path: &Path, header: &DataSet, bits: usize) -> Result<()> {
    let has_colours = header.short(tags::SAMPLES_PER_PIXEL).is_some_and(|count| count > 1);
    if has_colours || header.items(tags::SEGMENTS).len() > 1 {
        return Err(several_values(path));
    }
    let cause = if !matches!(bits, 1 | 8 | 16 | 32) {
        format!("pixels of {bits} bits are not read")
    } else if !header.items(tags::VALUE_TABLE).is_empty() {
        "DICOM with a table of values is not read".to_owned()
    } else if is_of_type(header, "MOSAIC") {
        "it is a mosaic of slices, which is not read".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::reading(path, cause).help("convert it to NIfTI or NRRD"))
}

/// How far along the normal each frame lies from the first, where there are no functional groups.
fn offsets(header: &DataSet, frames: usize) -> io::Result<Option<Vec<f64>>> {
    let listed = header.numbers(tags::FRAME_OFFSETS)?;
    if listed.len() == frames {
        // An axial dose may list each frame's z instead.
        return Ok(Some(listed.iter().map(|own| own - listed[0]).collect()));
    }
    let spacing = header.array(tags::SLICE_SPACING)?.filter(|_| is_of_type(header, "RECON TOMO"));
    Ok(spacing.map(|[step]| (0..frames).map(|frame| frame as f64 * step).collect()))
}

impl FrameAttributes<'_> {
    /// An attribute from the sequence `within` of a functional group, or else from the header.
    fn find<const N: usize>(&self, within: Tag, tag: Tag) -> io::Result<Option<[f64; N]>> {
        let grouped = self.functional.iter().filter_map(|group| group.items(within).first());
        let mut sets = grouped.chain([self.header]).chain(self.header.items(tags::DETECTORS));
        sets.find_map(|set| set.array(tag).transpose()).transpose()
    }

    fn number(&self, within: Tag, tag: Tag) -> io::Result<Option<f64>> {
        Ok(self.find(within, tag)?.map(|[number]| number))
    }
}

impl<'a> Slice<'a> {
    fn new(
        path: &'a Path,
        header: &DataSet,
        format: PixelFormat,
        frame: usize,
        frames: usize,
    ) -> io::Result<Self> {
        let own = header.items(tags::FRAME_GROUPS).get(frame);
        let functional = own.into_iter().chain(header.items(tags::SHARED_GROUPS)).collect();
        let groups = FrameAttributes { header, functional };
        let orientation = groups.find::<6>(tags::PLANE_ORIENTATION, tags::ORIENTATION)?;
        let [along, down] = match orientation {
            Some(both) => [DVec3::from_slice(&both), DVec3::from_slice(&both[3..])],
            None => [DVec3::X, DVec3::Y],
        };
        let Some(normal) = along.cross(down).try_normalize() else {
            return Err(io::Error::other(format!("its {} gives no plane", tags::ORIENTATION.1)));
        };
        // The spacing of the rows comes first.
        let spacing = groups.find(tags::PIXEL_MEASURES, tags::PIXEL_SPACING)?;
        let [rows, columns] = spacing.unwrap_or([0.0; 2]);
        let of_values = |tag| groups.number(tags::VALUE_TRANSFORMATION, tag);
        let slope = of_values(tags::DOSE_SCALING)?.or(of_values(tags::SLOPE)?).unwrap_or(1.0);
        Ok(Self {
            path,
            frame,
            frames,
            series: header.text(tags::SERIES),
            format,
            steps: [along * columns, down * rows],
            normal,
            is_oriented: orientation.is_some(),
            position: groups.find(tags::PLANE_POSITION, tags::POSITION)?.map(DVec3::from_array),
            // Only a lone slice needs this, so a bad one is as good as none.
            thickness: groups
                .number(tags::PIXEL_MEASURES, tags::THICKNESS)
                .ok()
                .flatten()
                .unwrap_or(0.0),
            scaling: Scaling { slope, intercept: of_values(tags::INTERCEPT)?.unwrap_or(0.0) },
        })
    }

    pub fn name(&self) -> String {
        let file = self.path.file_name().unwrap_or_default().to_string_lossy();
        match self.frames {
            1 => file.into_owned(),
            _ => format!("frame {} of {file}", self.frame + 1),
        }
    }
}
