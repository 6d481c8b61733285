//! VTK's image data, as a grid of samples.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use glam::{DAffine3, DMat3, DVec3};
use isograde_core::error::{Error, Result};
use isograde_core::model::primitive::Samples;

use super::{DataArray, VtkFile, legacy};
use crate::component::Pick;
use crate::scan::{self, Scan};

/// Whether a `.vtk` holds `STRUCTURED_POINTS` rather than a mesh. Only its first lines are read.
pub fn is_legacy_image(path: &Path) -> Result<bool> {
    let mut file = VtkFile::default();
    let head = File::open(path).and_then(|own| legacy::index_head(BufReader::new(own), &mut file));
    head.map_err(|cause| Error::reading(path, cause))?;
    Ok(file.kind() == "ImageData")
}

/// Reads the array that [`scan::chosen_array`] picks for `name` from image data of one piece. Cell
/// data is sampled at the cells' centres. An array of several components needs `pick`.
pub fn read(path: &Path, name: Option<&str>, pick: Pick) -> Result<Scan> {
    let file = VtkFile::open(path)?;
    if file.kind() != "ImageData" {
        return Err(file.error("it holds no image data"));
    }
    let names: Vec<&str> = file.fields().map(DataArray::name).collect();
    let name = scan::chosen_array(name, &names);
    let array = file.field(name)?;
    if file.pieces.len() > 1 || (array.width() != 1 && pick.component.is_none()) {
        return Err(file.error("the array must be one piece with one component"));
    }
    let (low, cells) = extent(&file, 0)?;
    let (first, counts) = match array.is_by_cell() {
        true => (low + cells.min(DVec3::ONE) / 2.0, cells.max(DVec3::ONE)),
        false => (low, cells + 1.0),
    };
    let counts = scan::counts(path, &counts.to_array())?;
    let mut warnings = Vec::new();
    if file.has_times() {
        warnings.push("it holds several times, of which the first is read".to_owned());
    }
    if let Ok(ghosts) = file.field("vtkGhostType") {
        /// VTK's bit for a hidden cell, or a hidden point.
        const HIDDEN: [u8; 2] = [2, 32];
        let bit = HIDDEN[usize::from(ghosts.is_by_cell())];
        if file.read(ghosts)?.values.iter().any(|own| *own as u8 & bit != 0) {
            warnings.push("its hidden samples are read like any others".to_owned());
        }
    }
    let samples = match pick.component {
        Some(_) => Samples::F64(file.read(array)?.scalars(pick, counts.z == 1, &mut warnings)?),
        None => file.samples(array, counts.product())?,
    };
    let mut scan = Scan { warnings, space: file.space(), ..Scan::new(samples, counts) };
    let placement = placement(&file)?;
    scan.set_steps([0, 1, 2].map(|axis| placement.matrix3.col(axis)));
    scan.first = placement.transform_point3(first);
    scan.is_negative_inside = scan::is_negative_inside(path, file.note("sign").as_deref())?;
    scan.array = Some(name.to_owned());
    Ok(scan)
}

/// A piece's first index, and its counts of cells. A file may hold one piece of a larger grid.
pub(super) fn extent(file: &VtkFile, piece: usize) -> Result<(DVec3, DVec3)> {
    let own = file.pieces.get(piece).filter(|own| !own.get("Extent").is_empty());
    let extent = own.map_or(file.attributes.numbers("WholeExtent"), |own| own.numbers("Extent"));
    let [x0, x1, y0, y1, z0, z1] =
        extent.ok_or_else(|| file.error("its extent is not 6 numbers"))?;
    Ok((DVec3::new(x0, y0, z0), DVec3::new(x1 - x0, y1 - y0, z1 - z0)))
}

/// The transform from a point's indices to its position.
pub(super) fn placement(file: &VtkFile) -> Result<DAffine3> {
    // VTK writes the matrix row by row.
    let rows = numbers(file, "Direction", DMat3::IDENTITY.to_cols_array())?;
    let spacing = DVec3::from(numbers(file, "Spacing", [1.0; 3])?);
    let steps = DMat3::from_cols_array(&rows).transpose() * DMat3::from_diagonal(spacing);
    Ok(DAffine3::from_mat3_translation(steps, numbers(file, "Origin", [0.0; 3])?.into()))
}

fn numbers<const N: usize>(file: &VtkFile, key: &str, default: [f64; N]) -> Result<[f64; N]> {
    if file.attributes.get(key).is_empty() {
        return Ok(default);
    }
    file.attributes.numbers(key).ok_or_else(|| file.error(format!("its {key} is not {N} numbers")))
}
