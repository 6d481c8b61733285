//! Builds the primitives that are given by numbers and formulas.

use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};
use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::math::{brief, frame_along};
use isograde_core::model::primitive::{Primitive, Quadric, Solid};
use isograde_core::model::shape::Shape;

use super::builder::Builder;
use super::numbers::{Range, Reach};
use super::syntax::primitive as written;
use super::syntax::value::Vector;

pub fn solid(primitive: Primitive, placement: DAffine3) -> Shape {
    Shape::Primitive { primitive, placement, flat: false }
}

pub fn centered(primitive: Primitive, center: DVec3, flat: bool) -> Shape {
    Shape::Primitive { primitive, placement: DAffine3::from_translation(center), flat }
}

pub fn capsule(from: DVec3, to: DVec3, radius: f64) -> Shape {
    let frame = frame_along(from.midpoint(to), (to - from).normalize_or(DVec3::Z));
    solid(Solid::Capsule.sized([radius, from.distance(to) / 2.0]), frame)
}

impl Builder<'_> {
    pub fn ball(&mut self, ball: &written::Ball, flat: bool) -> Result<Shape> {
        let radius = self.number("radius", &ball.radius, Range::NotNegative)?;
        let kind = if flat { Solid::Tube } else { Solid::Sphere };
        Ok(centered(kind.sized([radius]), self.vector_or_origin("center", &ball.center)?, flat))
    }

    pub fn block(&mut self, block: &written::Block, flat: bool) -> Result<Shape> {
        let (center, size) = match (&block.center, &block.size, &block.min, &block.max) {
            (center, Some(size), None, None) => (
                self.vector_or_origin("center", center)?,
                self.per_axis("size", size, Range::Positive, flat.then_some(1.0))?,
            ),
            (None, None, Some(min), Some(max)) => {
                let min = self.vector("min", min)?;
                let max = self.vector("max", max)?;
                (min.midpoint(max), max - min)
            }
            _ => {
                return Err(Error::input(
                    "give `size`, with or without `center`; or `min` and `max`",
                ));
            }
        };
        let least = if flat { size.truncate().min_element() } else { size.min_element() };
        if least <= 0.0 {
            return Err(Error::input("`max` must be above `min` on every axis"));
        }
        let round = self.number_or("round", &block.round, Range::NotNegative, 0.0)?;
        if let Some(at) = block.round.as_ref().filter(|_| round > least / 2.0 * (1.0 + 1e-12)) {
            let message =
                format!("`round` can be at most {}, half the shortest side", brief(least / 2.0, 6));
            return Err(self.place(at).error(message));
        }
        let core = (size / 2.0 - round).max(DVec3::ZERO);
        let kind = if flat { Solid::Rectangle } else { Solid::Cuboid };
        Ok(centered(kind.sized([core.x, core.y, core.z, round]), center, flat))
    }

    /// The frame at the middle of a rod, and half its length.
    fn rod(&mut self, from: &Vector, to: &Vector) -> Result<(DAffine3, f64)> {
        let start = self.vector("from", from)?;
        let end = self.vector("to", to)?;
        if start.distance(end) < limits::SMALLEST {
            return Err(self
                .place(to)
                .error("`from` and `to` are the same point, so the axis is zero"));
        }
        Ok((frame_along(start.midpoint(end), (end - start).normalize()), start.distance(end) / 2.0))
    }

    pub fn cylinder(&mut self, cylinder: &written::Cylinder) -> Result<Shape> {
        let written::Cylinder { radius, center, axis, height, from, to } = cylinder;
        let radius = self.number("radius", radius, Range::NotNegative)?;
        let (frame, half_height) = match (from, to) {
            (Some(from), Some(to)) if center.is_none() && axis.is_none() && height.is_none() => {
                self.rod(from, to)?
            }
            (None, None) => {
                let center = self.vector_or_origin("center", center)?;
                let frame = frame_along(center, self.axis_or("axis", axis, DVec3::Z)?);
                (frame, self.number_or("height", height, Range::Positive, f64::INFINITY)? / 2.0)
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

    pub fn cone(&mut self, cone: &written::Cone) -> Result<Shape> {
        let base = self.number("radius", &cone.radius, Range::NotNegative)?;
        let top = self.number_or("top_radius", &cone.top_radius, Range::NotNegative, 0.0)?;
        let (frame, half_height) = self.rod(&cone.from, &cone.to)?;
        Ok(solid(Solid::Cone.sized([base, top, half_height]), frame))
    }

    pub fn capsule(&mut self, written: &written::Capsule) -> Result<Shape> {
        let radius = self.number("radius", &written.radius, Range::NotNegative)?;
        Ok(capsule(self.vector("from", &written.from)?, self.vector("to", &written.to)?, radius))
    }

    pub fn torus(&mut self, torus: &written::Torus) -> Result<Shape> {
        let major = self.number("major_radius", &torus.major_radius, Range::Positive)?;
        let minor = self.number("minor_radius", &torus.minor_radius, Range::NotNegative)?;
        let center = self.vector_or_origin("center", &torus.center)?;
        let frame = frame_along(center, self.axis_or("axis", &torus.axis, DVec3::Z)?);
        Ok(solid(Solid::Torus.sized([major, minor]), frame))
    }

    pub fn ellipsoid(&mut self, ellipsoid: &written::Ellipsoid) -> Result<Shape> {
        let radii = self.per_axis("radii", &ellipsoid.radii, Range::Positive, None)?;
        if radii.max_element() > limits::ASPECT * radii.min_element() {
            let message = format!("`radii` can differ by a factor of at most {:e}", limits::ASPECT);
            return Err(self.place(&ellipsoid.radii).error(message));
        }
        let center = self.vector_or_origin("center", &ellipsoid.center)?;
        Ok(centered(Solid::Ellipsoid.sized(radii.to_array()), center, false))
    }

    pub fn half_space(&mut self, half_space: &written::HalfSpace) -> Result<Shape> {
        let normal = self.axis("normal", &half_space.normal)?;
        let placement = frame_along(self.vector_or_origin("point", &half_space.point)?, normal);
        Ok(Shape::Primitive {
            primitive: Solid::HalfSpace.sized([]),
            placement,
            flat: normal.z == 0.0,
        })
    }

    pub fn quadric(&mut self, quadric: &written::Quadric) -> Result<Shape> {
        if quadric.a.len() != 3 || quadric.a.iter().any(|row| row.len() != 3) {
            return Err(self.place(&quadric.a).error("`a` needs 3 rows of 3 numbers"));
        }
        let rows = quadric.a.iter().map(|row| self.vector("a", row)).collect::<Result<Vec<_>>>()?;
        let b = self.vector_or_origin("b", &quadric.b)?;
        let c = self.number_or("c", &quadric.c, Range::Any, 0.0)?;
        let (quadric, placement) = Quadric::new(DMat3::from_cols(rows[0], rows[1], rows[2]), b, c)?;
        Ok(solid(Primitive::Quadric(Arc::new(quadric)), placement))
    }

    pub fn function(&mut self, function: &written::Function) -> Result<Shape> {
        let formula = Arc::new(self.formula("expression", &function.expression, Reach::Shape)?);
        Ok(Shape::Function { formula, normalize: function.normalize.unwrap_or(true) })
    }
}
