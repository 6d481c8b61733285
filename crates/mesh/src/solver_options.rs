//! What a solver is to do with a mesh.

use isograde_core::error::{Error, Result};
use serde::Deserialize;

/// The heading, in a command's help, of the options that only a volume mesh has.
pub const VOLUMES: &str = "Volume meshes";
/// The heading of those that only a surface has.
pub const SURFACES: &str = "Surfaces";

/// What a solver's files say besides the mesh.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct SolverOptions {
    /// How many values a fraction is rounded to. An `.inp` or a `.vti` has a material for each
    /// rounded mixture: the default is 101, or fewer if that gives more than 1,500. A `.3mf`, or a
    /// surface for each material, has a body for each: by default, gradients are not cut up.
    #[cfg_attr(feature = "clap", arg(long, value_name = "N"))]
    pub levels: Option<u32>,
    /// Add this case's supports, loads and steps to an `.inp`, so that it runs as it is.
    #[cfg_attr(feature = "clap", arg(long, value_name = "NAME", help_heading = VOLUMES))]
    pub case: Option<String>,
    /// The element type in an `.inp`, such as `C3D8R`. The default follows the element, the physics
    /// and the section.
    #[cfg_attr(feature = "clap", arg(long, value_name = "TYPE", help_heading = VOLUMES))]
    pub inp_type: Option<String>,
    /// What an `.inp` is solved for. It chooses the element type and the properties that are needed.
    /// The default is stress.
    #[cfg_attr(feature = "clap", arg(long, help_heading = VOLUMES))]
    pub physics: Option<Physics>,
    /// What a 2D scene stands for in an `.inp`. The default is plane stress.
    #[cfg_attr(feature = "clap", arg(long, help_heading = VOLUMES))]
    pub section: Option<Section>,
    /// The thickness of a plane model. The default is 1 in plane strain. In plane stress it is a
    /// millimetre, or less for small elements.
    #[cfg_attr(feature = "clap", arg(long, value_name = "T", help_heading = VOLUMES))]
    #[cfg_attr(feature = "clap", arg(allow_negative_numbers = true))]
    pub thickness: Option<f64>,
}

/// What a solver is to find.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Physics {
    /// Displacements and stresses
    #[default]
    Stress,
    /// Temperatures
    Heat,
}

/// The body that a 2D scene stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Section {
    /// A thin plate
    #[default]
    PlaneStress,
    /// A long prism
    PlaneStrain,
    /// A body of revolution about y, with x as the radius
    Axisymmetric,
}

impl Section {
    /// Fails if a section or a thickness is given where it means nothing.
    #[doc(hidden)]
    pub fn check(section: Option<Self>, thickness: Option<f64>, is_flat: bool) -> Result<()> {
        if !is_flat && (section.is_some() || thickness.is_some()) {
            return Err(Error::input("`--section` and `--thickness` are for a 2D scene")
                .help("leave them out, or make the geometry of 2D shapes only"));
        } else if section == Some(Self::Axisymmetric) && thickness.is_some() {
            return Err(Error::input("an axisymmetric model has no `--thickness`")
                .help("leave it out; results are for the whole ring"));
        }
        Ok(())
    }

    /// How the names of its element types begin in an `.inp`.
    #[doc(hidden)]
    pub fn inp_prefix(self, physics: Physics) -> &'static str {
        match (self, physics) {
            (Self::PlaneStress, _) => "CPS",
            (Self::PlaneStrain, _) => "CPE",
            (Self::Axisymmetric, Physics::Heat) => "DCAX",
            (Self::Axisymmetric, Physics::Stress) => "CAX",
        }
    }
}
