//! VTK's own HDF5 layout for image data.

use hdf5::types::FixedAscii;
use hdf5::{File, Group};
use isograde_core::error::{Error, Result};

use super::grids::{GridFormat, GridWriter};
use super::h5::{self, write_list};
use super::h5_arrays::{ChunkedDatasets, check_names};
use super::header::GridHeader;
use super::vti;

pub const FORMAT: GridFormat = GridFormat {
    extensions: &["vtkhdf"],
    is_compressible: true,
    cell_data_caveat: Some(
        "ParaView 5.11 cannot read cell data in a .vtkhdf; use point centering or a newer version",
    ),
    prepare: |_, _, header, warnings| {
        check_names(header.array_names(), warnings)?;
        check_extent(header)
    },
    writer: GridWriter::Dense(|destination, header| {
        ChunkedDatasets::create(destination, header, prepare, axes(header))
    }),
};

pub fn prepare(file: &File, header: &GridHeader) -> hdf5::Result<Group> {
    h5::prepare(file, header)?;
    let root = file.create_group("VTKHDF")?;
    write_list(&root, "Version", &[1i64, 0])?;
    // VTK wants exactly these nine bytes, with no NUL after them.
    let kind = FixedAscii::<9>::from_ascii("ImageData").map_err(|cause| cause.to_string())?;
    root.new_attr::<FixedAscii<9>>().create("Type")?.write_scalar(&kind)?;
    write_list(&root, "WholeExtent", &header.vtk_extent(&header.region).map(|index| index as i64))?;
    write_list(&root, "Origin", &header.vtk_point([0; 3]))?;
    write_list(&root, "Spacing", &header.description.spacing)?;
    write_list(&root, "Direction", &glam::DMat3::IDENTITY.to_cols_array())?;
    root.create_group(vti::section(header))
}

/// The number of spatial dimensions that the datasets have. VTK takes an image with one layer of
/// points to have no z, and with one row no y either.
pub fn axes(header: &GridHeader) -> usize {
    match header.vtk_dimensions(&header.region) {
        [_, 1, 1] => 1,
        [_, _, 1] => 2,
        _ => 3,
    }
}

/// Fails for an image of several layers with one row in each, since VTK would take its z for y.
pub fn check_extent(header: &GridHeader) -> Result<()> {
    match header.vtk_dimensions(&header.region) {
        [_, 1, layers] if layers > 1 => {
            Err(Error::input("VTK cannot read a .vtkhdf that has one point along y")
                .help("use .vti, or `--centering cell`"))
        }
        _ => Ok(()),
    }
}
