//! A cylinder, capped or endless.

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::frame_along;
use isograde_core::model::primitive::Solid;
use isograde_core::model::shape::Shape;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{rod, solid};
use crate::numbers::Range;
use crate::parameters::Parameters;
use crate::syntax::value::{Flexible, Number, Vector};

/// A cylinder: `center`, `axis` and `height`, or `from` and `to`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename = "Cylinder")]
pub struct Keys {
    /// The radius.
    radius: Number,
    /// The default is the origin.
    center: Option<Vector>,
    /// x, y, z (the default) or a vector.
    axis: Option<Flexible>,
    /// Without it, the cylinder is endless.
    height: Option<Number>,
    /// The centre of one end.
    from: Option<Vector>,
    /// The centre of the other end.
    to: Option<Vector>,
}

pub fn build(parameters: &Parameters, keys: &Keys) -> Result<Shape> {
    let Keys { radius, center, axis, height, from, to } = keys;
    let radius = parameters.number("radius", radius, Range::NotNegative)?;
    let (frame, half_height) = match (from, to) {
        (Some(from), Some(to)) if center.is_none() && axis.is_none() && height.is_none() => {
            rod(parameters, from, to)?
        }
        (None, None) => {
            let center = parameters.vector_or_origin("center", center)?;
            let frame = frame_along(center, parameters.axis_or("axis", axis, DVec3::Z)?);
            (frame, parameters.number_or("height", height, Range::Positive, f64::INFINITY)? / 2.0)
        }
        _ => {
            return Err(Error::input(
                "give both `from` and `to`, or else `center`, `axis` and `height`",
            ));
        }
    };
    if half_height.is_infinite() {
        return Ok(solid(Solid::Tube.sized([radius]), frame));
    }
    Ok(solid(Solid::Cylinder.sized([radius, half_height]), frame))
}
