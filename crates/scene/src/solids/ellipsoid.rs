//! An ellipsoid.

use isograde_core::error::Result;
use isograde_core::limits;
use isograde_core::model::primitive::Solid;
use isograde_core::model::shape::Shape;
use schemars::JsonSchema;
use serde::Deserialize;

use super::centered;
use crate::numbers::Range;
use crate::parameters::Parameters;
use crate::syntax::value::{Flexible, Vector};

/// An ellipsoid.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename = "Ellipsoid")]
pub struct Keys {
    /// The default is the origin.
    center: Option<Vector>,
    /// The semi-axes along x, y and z.
    radii: Flexible,
}

pub fn build(parameters: &Parameters, keys: &Keys) -> Result<Shape> {
    let radii = parameters.per_axis("radii", &keys.radii, Range::Positive, None)?;
    if radii.max_element() > limits::ASPECT * radii.min_element() {
        let message = format!("`radii` can differ by a factor of at most {:e}", limits::ASPECT);
        return Err(parameters.place(&keys.radii).error(message));
    }
    let center = parameters.vector_or_origin("center", &keys.center)?;
    Ok(centered(Solid::Ellipsoid.sized(radii.to_array()), center, false))
}
