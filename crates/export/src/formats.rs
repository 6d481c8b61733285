//! Every format that is written, in three lists.
//!
//! A format's own module says what it can hold, and how it is written. Extensions are looked up
//! here, and messages list them from here.

use std::path::Path;

use isograde_core::error::{Error, Result};
use isograde_import::{extension, listed};

use crate::grids::GridFormat;
use crate::mesh::{SurfaceFormat, VolumeFormat, damask, inp, msh, polygons, threemf, vtk};
use crate::{legacy_vtk, vdb, vti};

const GRIDS: &[GridFormat] = &[
    vti::FORMAT,
    legacy_vtk::FORMAT,
    #[cfg(feature = "hdf5")]
    crate::h5::FORMAT,
    #[cfg(feature = "hdf5")]
    crate::vtkhdf::FORMAT,
    vdb::FORMAT,
];

const VOLUMES: &[VolumeFormat] = &[
    inp::FORMAT,
    msh::FORMAT,
    vtk::VTU,
    #[cfg(feature = "hdf5")]
    crate::mesh::xdmf::FORMAT,
    damask::FORMAT,
];

const SURFACES: &[SurfaceFormat] =
    &[polygons::STL, polygons::OBJ, polygons::PLY, vtk::VTP, threemf::FORMAT];

/// The extensions that only a build with HDF5 knows.
const OF_HDF5: [&str; 4] = ["h5", "hdf5", "xdmf", "vtkhdf"];

/// What `mesh` makes of a file's extension.
#[derive(Clone, Copy)]
pub enum MeshFormat {
    /// A file of elements.
    Volume(VolumeFormat),
    /// A file of the triangles that bound the object.
    Surface(SurfaceFormat),
    /// A picture of the volume mesh.
    Picture,
}

impl GridFormat {
    /// The format that a path's extension names.
    pub fn of(path: &Path) -> Result<Self> {
        let own = extension(path);
        let found = GRIDS.iter().find(|format| format.extensions.contains(&own.as_str()));
        found.copied().ok_or_else(|| {
            let known = listed(GRIDS.iter().map(|format| format.extensions[0]));
            unknown(path, "grid", format!("use {known}; `isograde mesh` writes meshes"))
        })
    }
}

impl MeshFormat {
    /// The format that a path's extension names.
    pub fn of(path: &Path) -> Result<Self> {
        let own = extension(path);
        if let Some(format) = VOLUMES.iter().find(|format| format.extension == own) {
            return Ok(Self::Volume(*format));
        }
        if let Some(format) = SURFACES.iter().find(|format| format.extension == own) {
            return Ok(Self::Surface(*format));
        }
        if own == "png" {
            return Ok(Self::Picture);
        }
        let volumes = listed(VOLUMES.iter().map(|format| format.extension));
        let surfaces = SurfaceFormat::extensions();
        let help =
            format!("use {volumes} for a volume; {surfaces} for a surface; .png for a picture");
        Err(unknown(path, "mesh", help))
    }
}

impl SurfaceFormat {
    /// Those of all such formats, as a message lists them.
    pub fn extensions() -> String {
        listed(SURFACES.iter().map(|format| format.extension))
    }
}

fn unknown(path: &Path, what: &str, help: String) -> Error {
    if !cfg!(feature = "hdf5") && OF_HDF5.contains(&extension(path).as_str()) {
        return Error::without_hdf5(path);
    }
    Error::input(format!("{} has no extension of a {what} format", path.display())).help(help)
}
