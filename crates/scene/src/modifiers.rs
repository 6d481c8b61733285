//! Applies a shape's modifiers, in their fixed order.

use std::sync::Arc;

use glam::DAffine3;
use isograde_core::error::{Place, Result};
use isograde_core::model::shape::{Blend, Grading, Operation, Shape, ShapeId};

use super::builder::Builder;
use super::formulas::Usage;
use super::numbers::Range;
use super::operators::family;
use super::placement::{self, PlacementKeys};
use super::syntax::shape as written;
use super::syntax::value::Number;

/// What a copy's placement and box take while the object's bounds are found.
const BYTES_PER_COPY: f64 = 180.0;

impl Builder<'_> {
    /// Wraps the shape `id` in each modifier that `node` gives: offset, shell, twist, taper, bend,
    /// placement, repeat and operators.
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
            node.twist.as_ref().map(|twist| placement::twist(self.parameters, twist)),
            node.taper.as_ref().map(|taper| placement::taper(self.parameters, taper)),
            node.bend.as_ref().map(|bend| placement::bend(self.parameters, bend)),
        ];
        // Each warp is defined in a frame of its own, so the shape is moved into that and back.
        for warp in warps.into_iter().flatten() {
            let (warp, frame) = warp?;
            id = self.placed(id, frame.inverse(), 1.0, place)?;
            id = self.shapes.add(Shape::Warped(id, warp), place.clone())?;
            id = self.placed(id, frame, 1.0, place)?;
        }
        let (placement, gain) = placement::placement(
            self.parameters,
            &PlacementKeys {
                scale: node.scale.as_deref(),
                mirror: node.mirror.as_deref(),
                rotate: node.rotate.as_deref(),
                translate: node.translate.as_deref(),
            },
        )?;
        id = self.placed(id, placement, gain, place)?;
        if let Some(repeat) = &node.repeat {
            let copies = placement::repeat(self.parameters, repeat)?;
            id = self.shapes.add(Shape::Repeated(id, copies), self.place(repeat))?;
            let (bytes, help) = (copies.count() as f64 * BYTES_PER_COPY, "use a `lattice`");
            isograde_core::memory::require(bytes, "so many copies", help)
                .map_err(|error| error.at(self.place(repeat)))?;
        }
        if let Some(operators) = &node.operators {
            let family = family(self.parameters, operators)?;
            id = self.shapes.add(Shape::WithFamily(id, family), place.clone())?;
        }
        Ok(id)
    }

    fn offset(&mut self, shape: ShapeId, written: &Number) -> Result<ShapeId> {
        let formula = self.formula("offset", written, Usage::NumberOrField)?;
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
        let formula = self.formula("shell", written, Usage::NumberOrField)?;
        let place = self.place(written);
        if let Some(thickness) = formula.expression.as_constant() {
            Range::Positive.check(thickness, "shell", || place.clone())?;
            return self.shapes.add(Shape::Shell(shape, thickness), place);
        }
        // A wall of varying thickness is the shape's intersection with its own complement, once
        // that has been offset into the shape.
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

    /// Moves a shape, and multiplies its field by `gain`. The identity adds nothing to the model.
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
}
