//! A rod with round ends.

use isograde_core::error::Result;
use isograde_core::model::shape::Shape;
use schemars::JsonSchema;
use serde::Deserialize;

use super::capsule;
use crate::numbers::Range;
use crate::parameters::Parameters;
use crate::syntax::value::{Number, Vector};

/// All points within a radius of a segment.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename = "Capsule")]
pub struct Keys {
    /// One end of the segment.
    from: Vector,
    /// The other end.
    to: Vector,
    /// 0 gives a line to measure from.
    radius: Number,
}

pub fn build(parameters: &Parameters, keys: &Keys) -> Result<Shape> {
    let radius = parameters.number("radius", &keys.radius, Range::NotNegative)?;
    Ok(capsule(parameters.vector("from", &keys.from)?, parameters.vector("to", &keys.to)?, radius))
}
