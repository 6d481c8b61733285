//! Mesh files: one module for each format.

mod damask;
mod inp;
mod inp_materials;
mod msh;
pub mod names;
mod polygons;
mod text;
pub mod vtk;
#[cfg(feature = "hdf5")]
mod xdmf;

use std::path::Path;

use super::staging::{Destination, Outputs};
use crate::error::{Error, Result, Warnings};
use crate::import::extension;
use crate::mesh::composition::Bins;
use crate::mesh::fem::Fem;
use crate::mesh::surface::Skin;
use crate::scene::Scene;

#[derive(Clone, Copy, PartialEq)]
pub enum MeshFormat {
    Volume(VolumeFormat),
    Surface(SurfaceFormat),
}

#[derive(Clone, Copy, PartialEq)]
pub enum VolumeFormat {
    Inp,
    Msh,
    Vtu,
    Xdmf,
    Damask,
}

#[derive(Clone, Copy, PartialEq)]
pub enum SurfaceFormat {
    Stl,
    Obj,
    Ply,
    Vtp,
}

/// A volume mesh's file, and the one that goes with it in some formats.
pub struct VolumeFile {
    pub format: VolumeFormat,
    main: Destination,
    companion: Option<Destination>,
}

impl MeshFormat {
    pub fn of(path: &Path) -> Result<Self> {
        Ok(match extension(path).as_str() {
            "inp" => Self::Volume(VolumeFormat::Inp),
            "msh" => Self::Volume(VolumeFormat::Msh),
            "vtu" => Self::Volume(VolumeFormat::Vtu),
            "xdmf" => Self::Volume(VolumeFormat::Xdmf),
            "vti" => Self::Volume(VolumeFormat::Damask),
            "stl" => Self::Surface(SurfaceFormat::Stl),
            "obj" => Self::Surface(SurfaceFormat::Obj),
            "ply" => Self::Surface(SurfaceFormat::Ply),
            "vtp" => Self::Surface(SurfaceFormat::Vtp),
            _ => {
                return Err(Error::input(format!(
                    "{} has no extension of a mesh format",
                    path.display()
                ))
                .help(
                    "use .inp, .msh, .vtu, .xdmf or .vti for a volume; \
                     .stl, .obj, .ply or .vtp for a surface",
                ));
            }
        })
    }
}

impl VolumeFile {
    pub fn stage(outputs: &mut Outputs, path: &Path, format: VolumeFormat) -> Result<Self> {
        let companion = match format {
            #[cfg(not(feature = "hdf5"))]
            VolumeFormat::Xdmf => return Err(Error::without_hdf5(path)),
            #[cfg(feature = "hdf5")]
            VolumeFormat::Xdmf => Some(outputs.stage(&path.with_extension("h5"))?),
            VolumeFormat::Damask => Some(outputs.stage(&path.with_extension("materials.csv"))?),
            _ => None,
        };
        Ok(Self { format, main: outputs.stage(path)?, companion })
    }

    pub fn needs_bins(&self) -> bool {
        matches!(self.format, VolumeFormat::Inp | VolumeFormat::Damask)
    }

    /// `element_type` replaces the usual one in an `.inp`.
    pub fn write(
        &self,
        fem: &Fem,
        bins: Option<&Bins>,
        element_type: Option<&str>,
        warnings: &mut Warnings,
    ) -> Result<()> {
        match (self.format, bins, &self.companion) {
            (VolumeFormat::Inp, Some(bins), _) => {
                inp::write(&self.main, fem, bins, element_type, warnings)
            }
            (VolumeFormat::Damask, Some(bins), Some(table)) => {
                damask::write(&self.main, table, fem, bins)
            }
            #[cfg(feature = "hdf5")]
            (VolumeFormat::Xdmf, _, Some(h5)) => xdmf::write(&self.main, h5, fem, warnings),
            (VolumeFormat::Msh, ..) => msh::write(&self.main, fem),
            _ => vtk::write_volume(&self.main, fem),
        }
    }
}

impl SurfaceFormat {
    pub fn write(
        self,
        destination: &Destination,
        surface: &Skin,
        scene: &Scene,
        warnings: &mut Warnings,
    ) -> Result<()> {
        match self {
            Self::Stl => polygons::write_stl(destination, surface, scene),
            Self::Obj => polygons::write_obj(destination, surface, scene),
            Self::Ply => polygons::write_ply(destination, surface, scene, warnings),
            Self::Vtp => vtk::write_surface(destination, surface, scene),
        }
    }
}
