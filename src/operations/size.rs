//! How fine a grid is, where that is not left to the scene.

use glam::DVec3;
use serde::Deserialize;

use super::require_positive;
use crate::error::{Error, Result, Warnings};
use crate::sample::Grid;
use crate::scene::{Fineness, Scene};

/// Replaces the scene's `voxel` or `resolution`. The default leaves them as they are.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct GridSize {
    /// The size of a voxel: one number, or one for each axis.
    pub voxel: Vec<f64>,
    /// The voxels along the longest side, or a count for each axis.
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

    pub(crate) fn fineness(&self) -> Result<Option<Fineness>> {
        let counts: Vec<f64> = self.resolution.iter().map(|count| *count as f64).collect();
        Ok(Some(match (&self.voxel[..], &counts[..]) {
            ([], []) => return Ok(None),
            (sizes, []) => Fineness::Voxel(per_axis("--voxel", sizes)?),
            ([], [_]) => Fineness::Resolution(per_axis("--resolution", &counts)?.x),
            ([], counts) => Fineness::Counts(per_axis("--resolution", counts)?),
            _ => return Err(Error::input("give `--voxel` or `--resolution`, not both")),
        }))
    }

    pub(crate) fn grid(&self, scene: &Scene) -> Result<Grid> {
        match self.fineness()? {
            Some(fineness) => Grid::fitted(scene, fineness),
            None => Grid::of(scene),
        }
    }

    pub(crate) fn warn_as_idle(&self, reason: &str, warnings: &mut Warnings) {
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
