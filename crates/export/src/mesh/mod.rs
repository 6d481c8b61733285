//! Mesh files: one module for each format.

mod damask;
mod damask_materials;
mod digits;
mod inp;
mod inp_materials;
mod inp_type;
mod msh;
pub mod names;
mod polygons;
mod text;
pub mod threemf;
pub mod vtk;
#[cfg(feature = "hdf5")]
mod xdmf;

use std::path::Path;

pub use inp_type::InpType;
use isograde_core::error::{Error, Result, Warnings};
use isograde_core::staging::{Destination, Outputs};
use isograde_import::extension;
use isograde_mesh::SolverOptions;
use isograde_mesh::composition::Bins;
use isograde_mesh::solver_model::Fem;
use isograde_mesh::surface::Skin;
use isograde_scene::Scene;

#[derive(Clone, Copy, PartialEq)]
pub enum MeshFormat {
    Volume(VolumeFormat),
    Surface(SurfaceFormat),
    /// Of the volume mesh.
    Picture,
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
    ThreeMf,
}

/// A volume mesh's file, and those that go with it in some formats.
pub struct VolumeFile {
    pub format: VolumeFormat,
    main: Destination,
    companions: Vec<Destination>,
}

impl MeshFormat {
    pub fn of(path: &Path) -> Result<Self> {
        Ok(match extension(path).as_str() {
            "inp" => Self::Volume(VolumeFormat::Inp),
            "msh" => Self::Volume(VolumeFormat::Msh),
            "vtu" => Self::Volume(VolumeFormat::Vtu),
            "xdmf" => Self::Volume(VolumeFormat::Xdmf),
            "vti" => Self::Volume(VolumeFormat::Damask),
            "png" => Self::Picture,
            "stl" => Self::Surface(SurfaceFormat::Stl),
            "obj" => Self::Surface(SurfaceFormat::Obj),
            "ply" => Self::Surface(SurfaceFormat::Ply),
            "vtp" => Self::Surface(SurfaceFormat::Vtp),
            "3mf" => Self::Surface(SurfaceFormat::ThreeMf),
            _ => {
                return Err(Error::input(format!(
                    "{} has no extension of a mesh format",
                    path.display()
                ))
                .help(
                    "use .inp, .msh, .vtu, .xdmf or .vti for a volume; \
                     .stl, .obj, .ply, .vtp or .3mf for a surface; .png for a picture",
                ));
            }
        })
    }
}

impl VolumeFile {
    pub fn stage(outputs: &mut Outputs, path: &Path, format: VolumeFormat) -> Result<Self> {
        let extensions: &[&str] = match format {
            #[cfg(not(feature = "hdf5"))]
            VolumeFormat::Xdmf => return Err(Error::without_hdf5(path)),
            #[cfg(feature = "hdf5")]
            VolumeFormat::Xdmf => &["h5", "facets.xdmf", "facets.h5"],
            VolumeFormat::Damask => &["materials.csv"],
            _ => &[],
        };
        let companions =
            extensions.iter().map(|extension| outputs.stage(&path.with_extension(extension)));
        let mut companions: Vec<_> = companions.collect::<Result<_>>()?;
        if format == VolumeFormat::Damask {
            companions.push(damask_materials::stage(outputs, path)?);
        }
        Ok(Self { format, main: outputs.stage(path)?, companions })
    }

    pub fn needs_bins(&self) -> bool {
        matches!(self.format, VolumeFormat::Inp | VolumeFormat::Damask)
    }

    /// Returns a line on what the user must know to load the file.
    pub fn write(
        &self,
        fem: &Fem,
        bins: Option<&Bins>,
        options: &SolverOptions,
        warnings: &mut Warnings,
    ) -> Result<Option<String>> {
        match (self.format, bins, &self.companions[..]) {
            (VolumeFormat::Inp, Some(bins), _) => {
                return inp::write(&self.main, fem, bins, options, warnings);
            }
            (VolumeFormat::Damask, Some(bins), [table, materials]) => {
                let has_void = damask::write(&self.main, table, fem, bins)?;
                let grid = &self.main.path;
                damask_materials::write(materials, grid, fem, bins, has_void, warnings)
            }
            #[cfg(feature = "hdf5")]
            (VolumeFormat::Xdmf, _, [h5, facets, facets_h5]) => {
                xdmf::write([&self.main, h5, facets, facets_h5], fem, warnings)
            }
            (VolumeFormat::Msh, ..) => msh::write(&self.main, fem, warnings),
            _ => vtk::write_volume(&self.main, fem),
        }
        .map(|()| None)
    }
}

impl SurfaceFormat {
    /// For the formats that hold one body.
    pub fn write(
        self,
        destination: &Destination,
        surface: &Skin,
        scene: &Scene,
        warnings: &mut Warnings,
    ) -> Result<()> {
        match self {
            Self::Stl => polygons::write_stl(destination, surface, scene, warnings),
            Self::Obj => polygons::write_obj(destination, surface, scene),
            Self::Ply => polygons::write_ply(destination, surface, scene, warnings),
            Self::Vtp => vtk::write_surface(destination, surface, scene),
            Self::ThreeMf => Err(destination.failed("a .3mf is written with all its bodies")),
        }
    }
}
