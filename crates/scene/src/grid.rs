//! What a scene asks of its grid.

use isograde_core::error::{Place, Result};
use isograde_core::math::Aabb;

use super::numbers::Range;
use super::parameters::Parameters;
use super::syntax::value::{At, Either, Flexible};
use super::{PerAxis, Resolution, syntax};

/// A scene's `grid` with its numbers resolved, before defaults and options are applied.
#[derive(Clone)]
pub struct GridRequest {
    /// From `voxel` or `resolution`. `None` if the scene gives neither.
    pub resolution: Option<Resolution>,
    /// The box to sample, which has no height if its corners have two numbers. `None` leaves it to
    /// the object's bounds.
    pub bounds: Option<Aabb>,
    /// Where errors about the grid point: at `grid`, or at `geometry` if there is none.
    pub place: Place,
}

impl GridRequest {
    pub(crate) fn of(syntax: &syntax::Scene, parameters: &Parameters) -> Result<Self> {
        let Some(grid) = &syntax.grid else {
            return Ok(Self {
                resolution: None,
                bounds: None,
                place: parameters.place(&syntax.geometry),
            });
        };
        let resolution = match (&grid.voxel, &grid.resolution) {
            (None, None) => None,
            (Some(voxel), None) => {
                Some(Resolution::Voxel(along_axes(parameters, "voxel", voxel, Range::Positive)?))
            }
            (None, Some(resolution)) => {
                let counts = along_axes(parameters, "resolution", resolution, Range::Count)?;
                match resolution.value {
                    Either::Scalar(_) => Some(Resolution::Longest(counts.xy.x)),
                    Either::Compound(_) => Some(Resolution::Counts(counts)),
                }
            }
            (Some(_), Some(second)) => {
                return Err(parameters
                    .place(second)
                    .error("give `voxel` or `resolution`, not both"));
            }
        };
        let bounds = grid.bounds.as_ref().map(|bounds| corners(parameters, bounds)).transpose()?;
        Ok(Self { resolution, bounds, place: parameters.place(grid) })
    }
}

fn along_axes(
    parameters: &Parameters,
    key: &str,
    written: &Flexible,
    range: Range,
) -> Result<PerAxis> {
    let numbers = parameters.per_axis(key, written, range, Some(0.0))?;
    let lacks_z = matches!(&written.value, Either::Compound(list) if list.len() == 2);
    Ok(PerAxis { xy: numbers.truncate(), z: (!lacks_z).then_some(numbers.z) })
}

fn corners(parameters: &Parameters, written: &At<syntax::Bounds>) -> Result<Aabb> {
    let bounds =
        Aabb::new(parameters.vector("min", &written.min)?, parameters.vector("max", &written.max)?);
    if written.min.len() != written.max.len() {
        return Err(parameters
            .place(written)
            .error("`min` and `max` need the same count of numbers"));
    }
    if bounds.size().to_array()[..written.min.len()].iter().any(|side| *side <= 0.0) {
        return Err(parameters.place(written).error("`max` must be above `min` on every axis"));
    }
    Ok(bounds)
}
