//! A ring.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::frame_along;
use isograde_core::model::primitive::Solid;
use isograde_core::model::shape::Shape;
use schemars::JsonSchema;
use serde::Deserialize;

use super::solid;
use crate::numbers::Range;
use crate::parameters::Parameters;
use crate::syntax::value::{Flexible, Number, Vector};

/// A ring.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename = "Torus")]
pub struct Keys {
    /// The default is the origin.
    center: Option<Vector>,
    /// x, y, z (the default) or a vector.
    axis: Option<Flexible>,
    /// From the axis to the middle of the tube.
    major_radius: Number,
    /// Of the tube.
    minor_radius: Number,
}

pub fn build(parameters: &Parameters, keys: &Keys) -> Result<Shape> {
    let major = parameters.number("major_radius", &keys.major_radius, Range::Positive)?;
    let minor = parameters.number("minor_radius", &keys.minor_radius, Range::NotNegative)?;
    let center = parameters.vector_or_origin("center", &keys.center)?;
    let frame = frame_along(center, parameters.axis_or("axis", &keys.axis, DVec3::Z)?);
    Ok(solid(Solid::Torus.sized([major, minor]), frame))
}
