//! VTK's own HDF5 layout for image data.

use hdf5::types::FixedAscii;
use hdf5::{File, Group};

use super::h5::{self, write_list};
use super::header::Header;
use super::vti;

pub fn prepare(file: &File, header: &Header) -> hdf5::Result<Group> {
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
