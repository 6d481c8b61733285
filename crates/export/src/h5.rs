//! isograde's own HDF5 layout: one dataset for each field at the root, and attributes that say
//! where the grid is and how it was made.

use hdf5::types::VarLenUnicode;
use hdf5::{File, Group, H5Type, Hyperslab, Location, SliceOrIndex};
use isograde_core::error::Result;
use isograde_core::staging::Destination;
use isograde_sample::Region;

use super::grids::{GridFormat, GridWriter};
use super::h5_arrays::{self, ChunkedDatasets, check_names, dataset_name};
use super::header::GridHeader;

pub const FORMAT: GridFormat = GridFormat {
    extensions: &["h5", "hdf5", "xdmf"],
    is_compressible: true,
    cell_data_caveat: None,
    prepare: |outputs, destination, header, warnings| {
        check_names(header.array_names(), warnings)?;
        if header.shard.is_some() {
            return Ok(());
        }
        let xdmf = outputs.stage(&destination.path.with_extension("xdmf"))?;
        let name = super::xdmf::source_name(destination, warnings);
        xdmf.write(super::xdmf::grid_text(header, &name))
    },
    writer: GridWriter::Dense(|destination, header| {
        ChunkedDatasets::create(destination, header, prepare, 3)
    }),
};

const FORMAT_VERSION: i32 = 1;

pub fn write_list<T: H5Type>(on: &Location, name: &str, values: &[T]) -> hdf5::Result<()> {
    on.new_attr::<T>().shape(values.len()).create(name)?.write_raw(values)
}

fn unicode(text: &str) -> hdf5::Result<VarLenUnicode> {
    text.parse().map_err(|_| "a text holds a NUL character".into())
}

/// Writes the attributes that describe the grid, and returns the root group.
pub fn prepare(file: &File, header: &GridHeader) -> hdf5::Result<Group> {
    let about = &header.description;
    file.new_attr::<i32>().create("format_version")?.write_scalar(&FORMAT_VERSION)?;
    write_list(file, "origin", &header.point(header.region.start.map(|index| index as f64)))?;
    write_list(file, "spacing", &about.spacing)?;
    let materials =
        about.materials.iter().map(|name| unicode(name)).collect::<hdf5::Result<Vec<_>>>()?;
    write_list(file, "materials", &materials)?;
    let texts = [
        ("units", &about.units),
        ("sign", &about.sign),
        ("scene", &header.scene_text),
        ("parameters", &about.parameters.to_string()),
    ];
    for (name, text) in texts.into_iter().chain(header.shard.iter().map(|note| ("shard", note))) {
        file.new_attr::<VarLenUnicode>().create(name)?.write_scalar(&unicode(text)?)?;
    }
    file.as_group()
}

/// A file whose datasets are views of the parts. Each part is its voxels and its path from here.
pub fn write_virtual(
    destination: &Destination,
    header: &GridHeader,
    parts: &[(Region, String)],
) -> Result<()> {
    let file = h5_arrays::create_file(destination)?;
    let write = || {
        let root = prepare(&file, header)?;
        for array in &header.description.arrays {
            let name = dataset_name(&array.name);
            let whole = h5_arrays::shape(header.region.counts, array.value_type);
            let mut builder = h5_arrays::builder(&root, array);
            for (region, path) in parts {
                let mut ranges: Vec<SliceOrIndex> =
                    [2, 1, 0].map(|i| (region.start[i]..region.end(i)).into()).into();
                ranges.extend(whole.get(3).map(|components| SliceOrIndex::from(0..*components)));
                // In these names, `%` starts a pattern.
                let [path, source] = [path, &name].map(|text| text.replace('%', "%%"));
                let shape = h5_arrays::shape(region.counts, array.value_type);
                builder = builder.virtual_map(
                    path,
                    source,
                    shape,
                    ..,
                    whole.clone(),
                    Hyperslab::from(ranges),
                );
            }
            builder.shape(whole).create(name.as_str())?;
        }
        Ok(())
    };
    write().map_err(|cause| h5_arrays::failed(destination, &cause))?;
    h5_arrays::close_file(file, destination)
}
