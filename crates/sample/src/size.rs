//! How fine a grid is, where that is not left to the scene.

use glam::{DVec2, DVec3};
use isograde_core::error::{Error, Result, Warnings};
#[cfg(feature = "clap")]
use isograde_core::options as parse;
use isograde_core::options::require_positive;
use isograde_scene::{PerAxis, Resolution, Scene};
use serde::Deserialize;

use crate::Grid;

/// Replaces the scene's `voxel` or `resolution`. The default leaves them as they are.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct GridSize {
    /// The size of a voxel: one number, or one for each axis, as in `1,1,2`.
    #[cfg_attr(feature = "clap", arg(long, value_name = "H", value_delimiter = ','))]
    #[cfg_attr(feature = "clap", arg(action = clap::ArgAction::Set))]
    #[cfg_attr(feature = "clap", arg(value_parser = parse::positive, allow_hyphen_values = true))]
    pub voxel: Vec<f64>,
    /// The voxels along the longest side, or a count for each axis, as in `80,60,40`.
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", value_delimiter = ','))]
    #[cfg_attr(feature = "clap", arg(action = clap::ArgAction::Set))]
    #[cfg_attr(feature = "clap", arg(value_parser = parse::count, conflicts_with = "voxel"))]
    pub resolution: Vec<usize>,
}

impl GridSize {
    /// Cubes of this size.
    pub fn voxel(size: f64) -> Self {
        Self { voxel: vec![size], ..Self::default() }
    }

    /// So many voxels along the longest side.
    pub fn resolution(count: usize) -> Self {
        Self { resolution: vec![count], ..Self::default() }
    }

    /// The resolution that these options ask for, or `None` if they leave it to the scene. It fails
    /// if both are given, or if one has more than three numbers or any that is not positive.
    #[doc(hidden)]
    pub fn asked(&self) -> Result<Option<Resolution>> {
        let counts: Vec<f64> = self.resolution.iter().map(|count| *count as f64).collect();
        Ok(Some(match (&self.voxel[..], &counts[..]) {
            ([], []) => return Ok(None),
            (sizes, []) => Resolution::Voxel(per_axis("--voxel", sizes)?),
            ([], [_]) => Resolution::Longest(per_axis("--resolution", &counts)?.xy.x),
            ([], counts) => Resolution::Counts(per_axis("--resolution", counts)?),
            _ => return Err(Error::input("give `--voxel` or `--resolution`, not both")),
        }))
    }

    /// The scene's grid, at this resolution if one is given.
    #[doc(hidden)]
    pub fn grid(&self, scene: &Scene) -> Result<Grid> {
        match self.asked()? {
            Some(resolution) => Grid::fitted(scene, resolution),
            None => Grid::of(scene),
        }
    }

    /// Warns that whichever option was given has no effect, for this `reason`.
    #[doc(hidden)]
    pub fn warn_as_idle(&self, reason: &str, warnings: &mut Warnings) {
        warnings.idle_flag(!self.voxel.is_empty(), "--voxel", reason);
        warnings.idle_flag(!self.resolution.is_empty(), "--resolution", reason);
    }
}

fn per_axis(flag: &str, values: &[f64]) -> Result<PerAxis> {
    values.iter().try_for_each(|value| require_positive(flag, Some(*value)))?;
    match *values {
        [all] => Ok(DVec3::splat(all).into()),
        [x, y] => Ok(PerAxis { xy: DVec2::new(x, y), z: None }),
        [x, y, z] => Ok(DVec3::new(x, y, z).into()),
        _ => Err(Error::input(format!("`{flag}` takes one number, or X,Y,Z, or X,Y in 2D"))),
    }
}
