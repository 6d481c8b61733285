//! What a scene asks of its grid.

use glam::DVec3;
use isograde_core::error::{Place, Result};
use isograde_core::math::Aabb;

use super::builder::Builder;
use super::numbers::Range;
use super::syntax;
use super::syntax::value::{At, Either};

#[derive(Clone)]
pub struct GridRequest {
    pub fineness: Option<Fineness>,
    /// Of no height if written with two numbers.
    pub bounds: Option<Aabb>,
    pub place: Place,
}

/// A z of NaN means that only two numbers were given.
#[derive(Clone, Copy, Debug)]
pub enum Fineness {
    Voxel(DVec3),
    /// Voxels along the longest side.
    Resolution(f64),
    Counts(DVec3),
}

impl Builder<'_> {
    pub fn grid(&mut self) -> Result<GridRequest> {
        let syntax = &self.document.syntax;
        let Some(grid) = &syntax.grid else {
            return Ok(GridRequest {
                fineness: None,
                bounds: None,
                place: self.place(&syntax.geometry),
            });
        };
        let fineness = match (&grid.voxel, &grid.resolution) {
            (None, None) => None,
            (Some(voxel), None) => Some(Fineness::Voxel(self.per_axis(
                "voxel",
                voxel,
                Range::Positive,
                Some(f64::NAN),
            )?)),
            (None, Some(resolution)) => {
                let counts =
                    self.per_axis("resolution", resolution, Range::Count, Some(f64::NAN))?;
                match resolution.value {
                    Either::Scalar(_) => Some(Fineness::Resolution(counts.x)),
                    Either::Compound(_) => Some(Fineness::Counts(counts)),
                }
            }
            (Some(_), Some(second)) => {
                return Err(self.place(second).error("give `voxel` or `resolution`, not both"));
            }
        };
        let bounds = grid.bounds.as_ref().map(|bounds| self.bounds(bounds)).transpose()?;
        Ok(GridRequest { fineness, bounds, place: self.place(grid) })
    }

    fn bounds(&mut self, written: &At<syntax::Bounds>) -> Result<Aabb> {
        let bounds =
            Aabb::new(self.vector("min", &written.min)?, self.vector("max", &written.max)?);
        if written.min.len() != written.max.len() {
            return Err(self
                .place(written)
                .error("`min` and `max` need the same count of numbers"));
        }
        if bounds.size().to_array()[..written.min.len()].iter().any(|side| *side <= 0.0) {
            return Err(self.place(written).error("`max` must be above `min` on every axis"));
        }
        Ok(bounds)
    }
}
