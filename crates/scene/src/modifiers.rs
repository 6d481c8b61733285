//! Applies a shape's modifiers, in their fixed order.

use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};
use isograde_core::error::{Place, Result};
use isograde_core::math::frame_along;
use isograde_core::model::shape::{Blend, Grading, Operation, Repeat, Shape, ShapeId};
use isograde_core::model::warp::Warp;

use super::builder::Builder;
use super::numbers::{Range, Reach};
use super::syntax::shape as written;
use super::syntax::value::{At, Either, Flexible, ListOr, Number, Vector};

/// What a copy's placement and box take while the object's bounds are found.
const BYTES_PER_COPY: f64 = 180.0;

/// The keys that move a shape or an attribute's data.
pub struct Moves<'a> {
    pub scale: Option<&'a Flexible>,
    pub mirror: Option<&'a Flexible>,
    pub rotate: Option<&'a At<ListOr<written::Turn>>>,
    pub translate: Option<&'a Vector>,
}

impl Builder<'_> {
    pub fn modified(
        &mut self,
        mut id: ShapeId,
        node: &written::Shape,
        place: &Place,
    ) -> Result<ShapeId> {
        if let Some(offset) = &node.offset {
            id = self.offset(id, offset)?;
        }
        if let Some(shell) = &node.shell {
            id = self.shell(id, shell)?;
        }
        let warps = [
            node.twist.as_ref().map(|twist| self.twist(twist)),
            node.taper.as_ref().map(|taper| self.taper(taper)),
            node.bend.as_ref().map(|bend| self.bend(bend)),
        ];
        for warp in warps.into_iter().flatten() {
            let (warp, frame) = warp?;
            id = self.placed(id, frame.inverse(), 1.0, place)?;
            id = self.shapes.add(Shape::Warped(id, warp), place.clone())?;
            id = self.placed(id, frame, 1.0, place)?;
        }
        let (placement, gain) = self.placement(&Moves {
            scale: node.scale.as_deref(),
            mirror: node.mirror.as_deref(),
            rotate: node.rotate.as_deref(),
            translate: node.translate.as_deref(),
        })?;
        id = self.placed(id, placement, gain, place)?;
        if let Some(repeat) = &node.repeat {
            let copies = self.repeat(repeat)?;
            id = self.shapes.add(Shape::Repeated(id, copies), self.place(repeat))?;
            let (bytes, help) = (copies.count() as f64 * BYTES_PER_COPY, "use a `lattice`");
            isograde_core::memory::require(bytes, "so many copies", help)
                .map_err(|error| error.at(self.place(repeat)))?;
        }
        if let Some(operators) = &node.operators {
            let family = self.family(operators)?;
            id = self.shapes.add(Shape::Under(id, family), place.clone())?;
        }
        Ok(id)
    }

    fn offset(&mut self, shape: ShapeId, written: &Number) -> Result<ShapeId> {
        let formula = self.formula("offset", written, Reach::Optional)?;
        let place = self.place(written);
        let grown = match formula.expression.as_constant() {
            Some(by) => Shape::Offset(shape, Range::Any.check(by, "offset", || place.clone())?),
            None => {
                let grading = Arc::new(Grading::offset("offset", formula, f64::NEG_INFINITY));
                Shape::Graded { skeleton: shape, grading }
            }
        };
        self.shapes.add(grown, place)
    }

    fn shell(&mut self, shape: ShapeId, written: &Number) -> Result<ShapeId> {
        let formula = self.formula("shell", written, Reach::Optional)?;
        let place = self.place(written);
        if let Some(thickness) = formula.expression.as_constant() {
            Range::Positive.check(thickness, "shell", || place.clone())?;
            return self.shapes.add(Shape::Shell(shape, thickness), place);
        }
        // The wall is what the shape shares with its surroundings, once those have grown inward.
        let skeleton = self.shapes.add(Shape::Complement(shape), place.clone())?;
        let grading = Arc::new(Grading::offset("shell", formula, 0.0));
        let grown = self.shapes.add(Shape::Graded { skeleton, grading }, place.clone())?;
        let wall = Shape::Set {
            operation: Operation::Intersection,
            operands: vec![shape, grown],
            blend: Some(Blend::Arc(0.0)),
        };
        self.shapes.add(wall, place)
    }

    fn placed(
        &mut self,
        shape: ShapeId,
        placement: DAffine3,
        gain: f64,
        place: &Place,
    ) -> Result<ShapeId> {
        if placement == DAffine3::IDENTITY && gain == 1.0 {
            return Ok(shape);
        }
        self.shapes.add(Shape::Placed { shape, placement, gain }, place.clone())
    }

    /// Scale, mirror, rotation and translation as one map, and the factor on the field.
    pub fn placement(&mut self, node: &Moves) -> Result<(DAffine3, f64)> {
        let (mut matrix, mut gain) = (DMat3::IDENTITY, 1.0);
        if let Some(scale) = &node.scale {
            let mut factors =
                self.per_axis("scale", scale, Range::Positive, Some(f64::INFINITY))?;
            gain = factors.min_element();
            if factors.z.is_infinite() {
                // A 2D shape is endless along z, so any factor will do there.
                factors.z = gain;
            }
            matrix = DMat3::from_diagonal(factors);
        }
        if let Some(mirror) = &node.mirror {
            let n = self.axis("mirror", mirror)?;
            matrix = (DMat3::IDENTITY - DMat3::from_cols(n * n.x, n * n.y, n * n.z) * 2.0) * matrix;
        }
        if let Some(rotate) = &node.rotate {
            matrix = self.rotation(rotate)? * matrix;
        }
        let shift = node.translate.as_ref().map(|by| self.vector("translate", by)).transpose()?;
        Ok((DAffine3::from_mat3_translation(matrix, shift.unwrap_or_default()), gain))
    }

    fn rotation(&mut self, rotate: &At<ListOr<written::Turn>>) -> Result<DMat3> {
        match &rotate.value {
            ListOr::Mapping(written) => {
                let axis = self.axis_or("axis", &written.axis, DVec3::Z)?;
                Ok(turn(axis, self.number("degrees", &written.degrees, Range::Any)?))
            }
            ListOr::List(angles) if (2..=3).contains(&angles.len()) => {
                let mut matrix = DMat3::IDENTITY;
                for (axis, angle) in DVec3::AXES.into_iter().zip(angles) {
                    matrix = turn(axis, self.number("rotate", angle, Range::Any)?) * matrix;
                }
                Ok(matrix)
            }
            ListOr::List(_) => {
                Err(self.place(rotate).error("`rotate` needs 3 angles, or {axis, degrees}"))
            }
        }
    }

    fn twist(&mut self, twist: &written::Twist) -> Result<(Warp, DAffine3)> {
        let angle = self.number("degrees", &twist.degrees, Range::Any)?.to_radians();
        let rate = angle / self.number_or("length", &twist.length, Range::Positive, 1.0)?;
        let axis = self.axis_or("axis", &twist.axis, DVec3::Z)?;
        Ok((Warp::Twist { rate }, frame_along(DVec3::ZERO, axis)))
    }

    fn taper(&mut self, taper: &written::Taper) -> Result<(Warp, DAffine3)> {
        let scales = match &taper.scale.value {
            Either::Compound(ends) => self.pair("scale", &taper.scale, ends, Range::Positive)?,
            Either::Scalar(_) => {
                [1.0, self.per_axis("scale", &taper.scale, Range::Positive, None)?.x]
            }
        };
        let range = self.span("range", &taper.range)?;
        let axis = self.axis_or("axis", &taper.axis, DVec3::Z)?;
        Ok((Warp::Taper { range, scales }, frame_along(DVec3::ZERO, axis)))
    }

    fn bend(&mut self, bend: &written::Bend) -> Result<(Warp, DAffine3)> {
        let radius = self.number("radius", &bend.radius, Range::Positive)?;
        let along = self.axis_or("along", &bend.along, DVec3::X)?;
        let normal = along.cross(self.axis_or("toward", &bend.toward, DVec3::Y)?);
        if normal.length() < 1e-9 {
            return Err(self
                .place(&bend.radius)
                .error("`along` and `toward` must not be parallel"));
        }
        let normal = normal.normalize();
        Ok((
            Warp::Bend { radius },
            DAffine3::from_cols(along, normal.cross(along), normal, DVec3::ZERO),
        ))
    }

    fn repeat(&mut self, repeat: &At<written::Repeat>) -> Result<Repeat> {
        let counts = self.per_axis("count", &repeat.count, Range::Count, Some(1.0))?;
        let is_single = matches!(repeat.count.value, Either::Scalar(_));
        match (&repeat.step, &repeat.around) {
            (Some(step), None) if !is_single && repeat.center.is_none() => Ok(Repeat::Array {
                counts: counts.to_array().map(|count| count as u64),
                step: self.per_axis("step", step, Range::Any, Some(0.0))?,
            }),
            (None, Some(around)) if is_single => Ok(Repeat::Ring {
                count: counts.x as u64,
                axis: self.axis("around", around)?,
                center: self.vector_or_origin("center", &repeat.center)?,
            }),
            _ => {
                let message =
                    "`repeat` is {count: [nx, ny, nz], step} or {count: n, around, center}";
                Err(self.place(repeat).error(message))
            }
        }
    }
}

/// Quarter turns about the coordinate axes come out exact, so that faces stay on voxel faces.
fn turn(axis: DVec3, degrees: f64) -> DMat3 {
    let entries = DMat3::from_axis_angle(axis, (degrees % 360.0).to_radians()).to_cols_array();
    let snap =
        |entry: f64| if (entry - entry.round()).abs() < 1e-15 { entry.round() } else { entry };
    DMat3::from_cols_array(&entries.map(snap))
}
