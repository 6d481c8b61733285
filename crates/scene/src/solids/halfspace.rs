//! Everything on one side of a plane.

use isograde_core::error::Result;
use isograde_core::math::frame_along;
use isograde_core::model::primitive::Solid;
use isograde_core::model::shape::Shape;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::parameters::Parameters;
use crate::syntax::value::{Flexible, Vector};

/// Everything on one side of a plane.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename = "HalfSpace")]
pub struct Keys {
    /// A point on the plane. The default is the origin.
    point: Option<Vector>,
    /// x, y, z or a vector, pointing out of the solid.
    normal: Flexible,
}

pub fn build(parameters: &Parameters, keys: &Keys) -> Result<Shape> {
    let normal = parameters.axis("normal", &keys.normal)?;
    let placement = frame_along(parameters.vector_or_origin("point", &keys.point)?, normal);
    Ok(Shape::Primitive { primitive: Solid::HalfSpace.sized([]), placement, flat: normal.z == 0.0 })
}
