//! HDF5 grids: a dataset of shape (nz, ny, nx), placed by the attributes `origin` and `spacing`.

use std::io::Read;
use std::path::Path;

use glam::DVec3;
use hdf5::types::{VarLenAscii, VarLenUnicode};
use hdf5::{Hyperslab, SliceOrIndex};
use ndarray::Array3;

use super::Samples;
use super::pieces::Pieces;
use crate::error::{Error, Result};

pub fn open(path: &Path) -> Result<hdf5::File> {
    // The system's own message is clearer than the library's.
    std::fs::File::open(path).map_err(|cause| Error::reading(path, cause))?;
    hdf5::File::open(path).map_err(|cause| Error::reading(path, cause))
}

pub fn text_attribute(file: &hdf5::File, name: &str) -> Option<String> {
    let attribute = file.attr(name).ok()?;
    let unicode = attribute.read_scalar::<VarLenUnicode>().map(|text| text.to_string());
    unicode.or_else(|_| attribute.read_scalar::<VarLenAscii>().map(|text| text.to_string())).ok()
}

pub fn read(path: &Path, name: &str) -> Result<Samples> {
    let file = open(path)?;
    let failed = |cause: hdf5::Error| Error::reading(path, cause);
    let version = file.attr("format_version").and_then(|version| version.read_scalar::<i64>());
    if version.is_ok_and(|version| version > 1) {
        return Err(Error::reading(path, "it was written by a newer version of isograde"));
    }
    let Ok(dataset) = file.dataset(name) else {
        let names = file.member_names().map_err(failed)?;
        return Err(Error::unknown("array", name, names.iter().map(String::as_str)));
    };
    let shape = match dataset.shape()[..] {
        [ny, nx] => [1, ny, nx],
        [nz, ny, nx] => [nz, ny, nx],
        _ => return Err(Error::reading(path, format!("`{name}` must have 2 or 3 dimensions"))),
    };
    let count = shape.iter().map(|count| *count as f64).product();
    super::check_sample_count(path, count)?;
    let values = Array3::from_shape_vec(shape, dataset.read_raw().map_err(failed)?);
    let values = values.map_err(|cause| Error::reading(path, cause))?;

    let vector = |key: &str| match file.attr(key).and_then(|a| a.read_raw::<f64>()).as_deref() {
        Ok(&[x, y, z]) => Ok(DVec3::new(x, y, z)),
        _ => Err(Error::reading(path, format!("it needs a root attribute `{key}`: x, y, z"))),
    };
    let origin = vector("origin")?;
    let spacing = vector("spacing")?;
    let negative_inside = text_attribute(&file, "sign").as_deref() == Some("negative-inside");
    Ok(Samples { values, first: origin + spacing / 2.0, spacing, negative_inside })
}

/// The bytes of a dataset that isograde wrote, x fastest, read one of `regions` at a time.
/// Each region is its first index and its counts, as z, y, x.
pub fn bytes(
    path: &Path,
    name: &str,
    mut regions: impl Iterator<Item = [[usize; 3]; 2]> + Send + 'static,
) -> Result<Box<dyn Read + Send>> {
    fn read<T: hdf5::H5Type + bytemuck::Pod>(
        dataset: &hdf5::Dataset,
        slab: Hyperslab,
    ) -> hdf5::Result<Vec<u8>> {
        let values: ndarray::ArrayD<T> = dataset.read_slice(slab)?;
        Ok(bytemuck::cast_slice(values.as_slice().unwrap_or_default()).to_vec())
    }
    let dataset = open(path)?.dataset(name).map_err(|cause| Error::reading(path, cause))?;
    Ok(Box::new(Pieces::new(move || {
        let Some([start, counts]) = regions.next() else { return Ok(Vec::new()) };
        let mut ranges: Vec<SliceOrIndex> =
            (0..3).map(|i| (start[i]..start[i] + counts[i]).into()).collect();
        ranges.resize(dataset.ndim(), (..).into());
        let bytes = match dataset.dtype().map_err(std::io::Error::other)?.size() {
            1 => read::<u8>(&dataset, ranges.into()),
            2 => read::<u16>(&dataset, ranges.into()),
            _ => read::<f32>(&dataset, ranges.into()),
        };
        bytes.map_err(std::io::Error::other)
    })))
}
