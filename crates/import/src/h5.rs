//! HDF5 grids: a dataset of shape (nz, ny, nx), placed by the attributes `origin` and `spacing`.

use std::io::Read;
use std::path::Path;

use glam::DVec3;
use hdf5::types::{FixedAscii, FixedUnicode, TypeDescriptor, VarLenAscii, VarLenUnicode};
use hdf5::{Hyperslab, SliceOrIndex};
use isograde_core::error::{Error, Result};
use isograde_core::model::primitive::{Samples, with_values};

use super::binary::NumberType;
use super::pieces::Pieces;
use super::scan::{self, Scan};

/// Opens a file for reading, with errors that name it.
pub fn open(path: &Path) -> Result<crate::hdf5_access::File> {
    // The system's own message is clearer than the library's.
    std::fs::File::open(path).map_err(|cause| Error::reading(path, cause))?;
    crate::hdf5_access::open(path).map_err(|cause| Error::reading(path, cause))
}

/// A string attribute of the root group. `None` if it is missing, or is not one string of variable
/// length.
pub fn text_attribute(file: &crate::hdf5_access::File, name: &str) -> Option<String> {
    let attribute = file.attr(name).ok()?;
    let unicode = attribute.read_scalar::<VarLenUnicode>().map(|text| text.to_string());
    unicode.or_else(|_| attribute.read_scalar::<VarLenAscii>().map(|text| text.to_string())).ok()
}

/// A short text in any of HDF5's kinds of string, alone or as a list of one.
fn word(attribute: &hdf5::Attribute) -> hdf5::Result<String> {
    fn read<T: hdf5::H5Type + ToString>(attribute: &hdf5::Attribute) -> hdf5::Result<String> {
        Ok(attribute.read_raw::<T>()?.iter().map(T::to_string).collect())
    }
    match attribute.dtype()?.to_descriptor()? {
        TypeDescriptor::FixedAscii(_) => read::<FixedAscii<256>>(attribute),
        TypeDescriptor::FixedUnicode(_) => read::<FixedUnicode<256>>(attribute),
        TypeDescriptor::VarLenAscii => read::<VarLenAscii>(attribute),
        _ => read::<VarLenUnicode>(attribute),
    }
}

fn samples(dataset: &hdf5::Dataset) -> hdf5::Result<Samples> {
    let stored = match dataset.dtype()?.to_descriptor()? {
        TypeDescriptor::Integer(size) => NumberType::Signed(size as usize),
        TypeDescriptor::Unsigned(size) => NumberType::Unsigned(size as usize),
        TypeDescriptor::Float(size) => NumberType::Float(size as usize),
        TypeDescriptor::Boolean => {
            return Ok(Samples::U8(
                dataset.read_raw::<bool>()?.into_iter().map(u8::from).collect(),
            ));
        }
        _ => return Err("the array is not numeric".into()),
    };
    let mut samples = scan::empty_samples(stored, 0).map_err(|cause| cause.to_string())?;
    with_values!(&mut samples, values => *values = dataset.read_raw()?);
    Ok(samples)
}

/// Reads the dataset that [`scan::chosen_array`] picks for `name` in the root group.
///
/// `origin`, `spacing` and `sign` are attributes of the file, or else of the dataset. `origin` is
/// the first voxel's low corner, so the first sample lies half a step beyond it.
pub fn read(path: &Path, name: Option<&str>) -> Result<Scan> {
    let file = open(path)?;
    let failed = |cause: hdf5::Error| Error::reading(path, cause);
    let version = file.attr("format_version").and_then(|version| version.read_scalar::<i64>());
    if version.is_ok_and(|version| version > 1) {
        return Err(Error::reading(path, "it was written by a newer version of isograde"));
    }
    let names = file.member_names().map_err(failed)?;
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let name = scan::chosen_array(name, &names);
    let dataset = file.dataset(name).map_err(|_| Error::unknown("array", name, names.clone()))?;
    if !matches!(dataset.ndim(), 2 | 3) {
        return Err(Error::reading(path, format!("`{name}` must have 2 or 3 dimensions")));
    }
    let sizes: Vec<f64> = dataset.shape().iter().rev().map(|size| *size as f64).collect();
    let counts = scan::counts(path, &sizes)?;
    let mut scan = Scan::new(samples(&dataset).map_err(failed)?, counts);

    let attribute = |key: &str| file.attr(key).or_else(|_| dataset.attr(key)).ok();
    let numbers = |key: &str| attribute(key).map(|own| own.read_raw::<f64>().unwrap_or_default());
    let vector = |key: &str| match numbers(key).as_deref() {
        None => Ok(None),
        Some(&[x, y, z]) => Ok(Some(DVec3::new(x, y, z))),
        _ => Err(Error::reading(path, format!("its attribute `{key}` must be x, y, z"))),
    };
    let spacing = vector("spacing")?.unwrap_or_default();
    scan.set_steps(DVec3::AXES.map(|axis| axis * spacing));
    scan.first = vector("origin")?.map_or(DVec3::ZERO, |corner| corner + spacing / 2.0);
    let sign = attribute("sign").map(|sign| word(&sign)).transpose().map_err(failed)?;
    scan.is_negative_inside = scan::is_negative_inside(path, sign.as_deref())?;
    scan.array = Some(name.to_owned());
    Ok(scan)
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
    let file = open(path)?;
    let opened = (file.dataset(name).map_err(|cause| Error::reading(path, cause))?, file);
    Ok(Box::new(Pieces::new(move || {
        let (dataset, _file) = &opened;
        let Some([start, counts]) = regions.next() else { return Ok(Vec::new()) };
        let mut ranges: Vec<SliceOrIndex> =
            (0..3).map(|i| (start[i]..start[i] + counts[i]).into()).collect();
        ranges.resize(dataset.ndim(), (..).into());
        let bytes = match dataset.dtype().map_err(std::io::Error::other)?.size() {
            1 => read::<u8>(dataset, ranges.into()),
            2 => read::<u16>(dataset, ranges.into()),
            _ => read::<f32>(dataset, ranges.into()),
        };
        bytes.map_err(std::io::Error::other)
    })))
}
