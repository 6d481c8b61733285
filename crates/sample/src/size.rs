//! How fine a grid is, where that is not left to the scene.

use glam::DVec3;
use isograde_core::error::{Error, Result, Warnings};
#[cfg(feature = "clap")]
use isograde_core::options as parse;
use isograde_core::options::require_positive;
use isograde_scene::{Fineness, Scene};
use serde::Deserialize;

use crate::Grid;

/// Replaces the scene's `voxel` or `resolution`. The default leaves them as they are.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct GridSize {
    /// The size of a voxel: one number, or one for each axis.
    #[cfg_attr(feature = "clap", arg(long, value_name = "H", value_delimiter = ','))]
    #[cfg_attr(feature = "clap", arg(action = clap::ArgAction::Set))]
    #[cfg_attr(feature = "clap", arg(value_parser = parse::positive, allow_hyphen_values = true))]
    pub voxel: Vec<f64>,
    /// The voxels along the longest side, or a count for each axis.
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

    #[doc(hidden)]
    pub fn fineness(&self) -> Result<Option<Fineness>> {
        let counts: Vec<f64> = self.resolution.iter().map(|count| *count as f64).collect();
        Ok(Some(match (&self.voxel[..], &counts[..]) {
            ([], []) => return Ok(None),
            (sizes, []) => Fineness::Voxel(per_axis("--voxel", sizes)?),
            ([], [_]) => Fineness::Resolution(per_axis("--resolution", &counts)?.x),
            ([], counts) => Fineness::Counts(per_axis("--resolution", counts)?),
            _ => return Err(Error::input("give `--voxel` or `--resolution`, not both")),
        }))
    }

    #[doc(hidden)]
    pub fn grid(&self, scene: &Scene) -> Result<Grid> {
        match self.fineness()? {
            Some(fineness) => Grid::fitted(scene, fineness),
            None => Grid::of(scene),
        }
    }

    #[doc(hidden)]
    pub fn warn_as_idle(&self, reason: &str, warnings: &mut Warnings) {
        warnings.idle_flag(!self.voxel.is_empty(), "--voxel", reason);
        warnings.idle_flag(!self.resolution.is_empty(), "--resolution", reason);
    }
}

fn per_axis(flag: &str, values: &[f64]) -> Result<DVec3> {
    values.iter().try_for_each(|value| require_positive(flag, Some(*value)))?;
    match *values {
        [all] => Ok(DVec3::splat(all)),
        [x, y] => Ok(DVec3::new(x, y, f64::NAN)),
        [x, y, z] => Ok(DVec3::new(x, y, z)),
        _ => Err(Error::input(format!("`{flag}` takes one number, or X,Y,Z, or X,Y in 2D"))),
    }
}
