//! The shapes that are given by constants alone. Each module holds a shape's keys, and the function
//! that checks them and makes the shape.

pub mod ball;
pub mod block;
pub mod capsule;
pub mod cone;
pub mod cylinder;
pub mod ellipsoid;
pub mod halfspace;
pub mod prism;
pub mod quadric;
pub mod torus;

use glam::{DAffine3, DVec3};
use isograde_core::error::Result;
use isograde_core::limits;
use isograde_core::math::frame_along;
use isograde_core::model::primitive::{Primitive, Solid};
use isograde_core::model::shape::Shape;

use crate::parameters::Parameters;
use crate::syntax::value::Vector;

pub fn solid(primitive: Primitive, placement: DAffine3) -> Shape {
    Shape::Primitive { primitive, placement, flat: false }
}

/// A primitive that is moved to `center`. A `flat` one is a 2D shape, endless along z.
pub fn centered(primitive: Primitive, center: DVec3, flat: bool) -> Shape {
    Shape::Primitive { primitive, placement: DAffine3::from_translation(center), flat }
}

/// All points within `radius` of a segment: a sphere if its ends coincide.
pub fn capsule(from: DVec3, to: DVec3, radius: f64) -> Shape {
    let frame = frame_along(from.midpoint(to), (to - from).normalize_or(DVec3::Z));
    solid(Solid::Capsule.sized([radius, from.distance(to) / 2.0]), frame)
}

/// The frame at the middle of a rod, and half its length.
fn rod(parameters: &Parameters, from: &Vector, to: &Vector) -> Result<(DAffine3, f64)> {
    let start = parameters.vector("from", from)?;
    let end = parameters.vector("to", to)?;
    if start.distance(end) < limits::SMALLEST {
        return Err(parameters
            .place(to)
            .error("`from` and `to` are the same point, so the axis is zero"));
    }
    Ok((frame_along(start.midpoint(end), (end - start).normalize()), start.distance(end) / 2.0))
}
