//! A regular prism, such as a hexagonal bar or the blank of a nut.

use std::f64::consts::PI;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::frame_along;
use isograde_core::model::primitive::Solid;
use isograde_core::model::shape::Shape;
use schemars::JsonSchema;
use serde::Deserialize;

use super::solid;
use crate::numbers::Range;
use crate::parameters::Parameters;
use crate::syntax::value::{Flexible, Number, Vector};

/// With more, it lies within about 0.1% of a cylinder, and takes far longer than one to mesh.
const MOST_SIDES: f64 = 64.0;

/// A prism whose section is a regular polygon: `radius` or `inradius` gives its size.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename = "Prism")]
pub struct Keys {
    /// From 3 to 64.
    sides: Number,
    /// The length along the axis.
    height: Number,
    /// From the axis to a corner.
    radius: Option<Number>,
    /// From the axis to the middle of a side: half the width across flats.
    inradius: Option<Number>,
    /// The default is the origin.
    center: Option<Vector>,
    /// x, y, z (the default) or a vector. About z a corner points along x, about x along y, and
    /// about y along z.
    axis: Option<Flexible>,
}

pub fn build(parameters: &Parameters, keys: &Keys) -> Result<Shape> {
    let sides = parameters.number("sides", &keys.sides, Range::Count)?;
    if !(3.0..=MOST_SIDES).contains(&sides) {
        let message = format!("`sides` must be from 3 to {MOST_SIDES}, but is {sides}");
        return Err(parameters.place(&keys.sides).error(message));
    }
    let inradius = match (&keys.radius, &keys.inradius) {
        (Some(radius), None) => {
            parameters.number("radius", radius, Range::Positive)? * (PI / sides).cos()
        }
        (None, Some(inradius)) => parameters.number("inradius", inradius, Range::Positive)?,
        _ => return Err(Error::input("a prism needs exactly one of `radius` and `inradius`")),
    };
    let half_height = parameters.number("height", &keys.height, Range::Positive)? / 2.0;
    let center = parameters.vector_or_origin("center", &keys.center)?;
    let frame = frame_along(center, parameters.axis_or("axis", &keys.axis, DVec3::Z)?);
    Ok(solid(Solid::Prism.sized([inradius, half_height, sides]), frame))
}
