//! A box, or a rectangle.

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::brief;
use isograde_core::model::primitive::Solid;
use isograde_core::model::shape::Shape;
use schemars::JsonSchema;
use serde::Deserialize;

use super::centered;
use crate::numbers::Range;
use crate::parameters::Parameters;
use crate::syntax::value::{Flexible, Number, Vector};

/// A box or a rectangle: `size` and `center`, or `min` and `max`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename = "Block")]
pub struct Keys {
    /// The default is the origin.
    center: Option<Vector>,
    /// The lengths of the sides, or one length for all.
    size: Option<Flexible>,
    /// The lower corner.
    min: Option<Vector>,
    /// The upper corner.
    max: Option<Vector>,
    /// The radius that edges are rounded to, within the same size.
    round: Option<Number>,
}

pub fn cuboid(parameters: &Parameters, keys: &Keys) -> Result<Shape> {
    build(parameters, keys, false)
}

pub fn rectangle(parameters: &Parameters, keys: &Keys) -> Result<Shape> {
    build(parameters, keys, true)
}

fn build(parameters: &Parameters, keys: &Keys, flat: bool) -> Result<Shape> {
    let (center, size) = match (&keys.center, &keys.size, &keys.min, &keys.max) {
        (center, Some(size), None, None) => (
            parameters.vector_or_origin("center", center)?,
            parameters.per_axis("size", size, Range::Positive, flat.then_some(1.0))?,
        ),
        (None, None, Some(min), Some(max)) => {
            let min = parameters.vector("min", min)?;
            let max = parameters.vector("max", max)?;
            (min.midpoint(max), max - min)
        }
        _ => {
            return Err(Error::input("give `size`, with or without `center`; or `min` and `max`"));
        }
    };
    let least = if flat { size.truncate().min_element() } else { size.min_element() };
    if least <= 0.0 {
        return Err(Error::input("`max` must be above `min` on every axis"));
    }
    let round = parameters.number_or("round", &keys.round, Range::NotNegative, 0.0)?;
    if let Some(at) = keys.round.as_ref().filter(|_| round > least / 2.0 * (1.0 + 1e-12)) {
        let message =
            format!("`round` can be at most {}, half the shortest side", brief(least / 2.0, 6));
        return Err(parameters.place(at).error(message));
    }
    let core = (size / 2.0 - round).max(DVec3::ZERO);
    let kind = if flat { Solid::Rectangle } else { Solid::Cuboid };
    Ok(centered(kind.sized([core.x, core.y, core.z, round]), center, flat))
}
