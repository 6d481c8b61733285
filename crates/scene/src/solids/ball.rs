//! A sphere, or a circle.

use isograde_core::error::Result;
use isograde_core::model::primitive::Solid;
use isograde_core::model::shape::Shape;
use schemars::JsonSchema;
use serde::Deserialize;

use super::centered;
use crate::numbers::Range;
use crate::parameters::Parameters;
use crate::syntax::value::{Number, Vector};

/// A sphere or a circle.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename = "Ball")]
pub struct Keys {
    /// The default is the origin.
    center: Option<Vector>,
    /// 0 gives a point to measure from.
    radius: Number,
}

pub fn sphere(parameters: &Parameters, keys: &Keys) -> Result<Shape> {
    build(parameters, keys, false)
}

pub fn circle(parameters: &Parameters, keys: &Keys) -> Result<Shape> {
    build(parameters, keys, true)
}

fn build(parameters: &Parameters, keys: &Keys, flat: bool) -> Result<Shape> {
    let radius = parameters.number("radius", &keys.radius, Range::NotNegative)?;
    let kind = if flat { Solid::Tube } else { Solid::Sphere };
    Ok(centered(kind.sized([radius]), parameters.vector_or_origin("center", &keys.center)?, flat))
}
