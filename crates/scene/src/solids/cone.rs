//! A cone, pointed or cut off.

use isograde_core::error::Result;
use isograde_core::model::primitive::Solid;
use isograde_core::model::shape::Shape;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{rod, solid};
use crate::numbers::Range;
use crate::parameters::Parameters;
use crate::syntax::value::{Number, Vector};

/// A cone.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename = "Cone")]
pub struct Keys {
    /// The centre of the base.
    from: Vector,
    /// The centre of the top.
    to: Vector,
    /// The radius at `from`.
    radius: Number,
    /// The radius at `to`. The default is 0.
    top_radius: Option<Number>,
}

pub fn build(parameters: &Parameters, keys: &Keys) -> Result<Shape> {
    let base = parameters.number("radius", &keys.radius, Range::NotNegative)?;
    let top = parameters.number_or("top_radius", &keys.top_radius, Range::NotNegative, 0.0)?;
    let (frame, half_height) = rod(parameters, &keys.from, &keys.to)?;
    Ok(solid(Solid::Cone.sized([base, top, half_height]), frame))
}
