//! Builds shapes that are made from other shapes, and the operators that join them.

use std::sync::Arc;

use isograde_core::error::{Error, Place, Result};
use isograde_core::limits;
use isograde_core::model::shape::{self, Blend, Operation, Shape, ShapeId};
use isograde_core::model::warp::Warp;

use super::builder::{Builder, Waiting, WaitingFill};
use super::definitions::Lookup;
use super::formulas::Usage;
use super::numbers::Range;
use super::syntax::primitive::Function;
use super::syntax::shape::{self as written, ShapeKind, ShapeRef};
use super::syntax::value::Either;

impl<'d> Builder<'d> {
    /// The shape of this name, which is built on first use.
    pub fn named_shape(&mut self, name: &str) -> Result<ShapeId> {
        match self.named_shapes.look_up(name)? {
            Lookup::Unknown => Err(Error::unknown("shape", name, self.named_shapes.names())),
            Lookup::Known(id) => Ok(id),
            Lookup::Begun(written) => {
                let id = self.shape(written)?;
                self.named_shapes.finish(id)
            }
        }
    }

    /// Builds a shape or looks up its name, and applies its modifiers. Its own fill is only queued
    /// here, and is built once all materials are known.
    pub fn shape(&mut self, written: &'d ShapeRef) -> Result<ShapeId> {
        isograde_core::run::checkpoint()?;
        let place = self.place(written);
        let node = match &written.value {
            Either::Scalar(name) => return self.named_shape(name.text()).map_err(|e| e.at(place)),
            Either::Compound(node) => &**node,
        };
        if self.shared.depth >= limits::SHAPE_DEPTH {
            return Err(shape::too_deep().at(place));
        }
        self.shared.depth += 1;
        let mut bare = self.bare_shape(node, &place).map_err(|error| error.at(place.clone()))?;
        self.shared.depth -= 1;
        if let Some(fill) = &node.fill {
            // The own fill goes on a wrapper, since the shape within may be used elsewhere by its
            // name.
            bare = self.shapes.add(Shape::Filled(bare), place.clone())?;
            let replaces = matches!(only_kind(node)?, ShapeKind::Shape(_) | ShapeKind::Part(_));
            self.waiting_fills.push(WaitingFill {
                shape: bare,
                fill: Waiting::Written(fill),
                replaces,
            });
        }
        self.modified(bare, node, &place)
    }

    /// The shape without its modifiers and its own fill.
    fn bare_shape(&mut self, node: &'d written::Shape, place: &Place) -> Result<ShapeId> {
        let kind = only_kind(node)?;
        let is_set = matches!(
            kind,
            ShapeKind::Union(_) | ShapeKind::Intersection(_) | ShapeKind::Difference(_)
        );
        if let Some(blend) = node.blend.as_ref().filter(|_| !is_set) {
            return Err(self
                .place(blend)
                .error("`blend` belongs on a union, intersection or difference"));
        }
        let shape = match kind {
            ShapeKind::Solid(make) => make(self.parameters)?,
            ShapeKind::Function(function) => self.function(function)?,
            ShapeKind::Tpms(tpms) => self.tpms(tpms, place)?,
            ShapeKind::Lattice(lattice) => self.lattice(lattice, place)?,
            ShapeKind::Foam(foam) => self.foam(foam, place)?,
            ShapeKind::Packing(packing) => self.packing(packing, place)?,
            ShapeKind::Loft(loft) => self.loft(loft, place)?,
            ShapeKind::Sweep(sweep) => self.sweep(sweep, place)?,
            ShapeKind::Polygon(polygon) => self.polygon(polygon)?,
            ShapeKind::Mesh(mesh) => self.mesh(mesh)?,
            ShapeKind::Spheres(table) => self.spheres(&table.file)?,
            ShapeKind::Struts(table) => self.struts(&table.file)?,
            ShapeKind::Volume(volume) => self.volume(volume)?,
            ShapeKind::Labels(labels) => return self.labels(labels, place),
            ShapeKind::Face(face) => self.face(face, place)?,
            ShapeKind::Between(_) => {
                return Err(Error::input("`between` is no shape, and can only be a whole set"));
            }
            ShapeKind::Union(operands) => self.set(Operation::Union, operands, node)?,
            ShapeKind::Intersection(operands) => {
                self.set(Operation::Intersection, operands, node)?
            }
            ShapeKind::Difference(operands) => self.set(Operation::Difference, operands, node)?,
            ShapeKind::Shape(inner) => return self.shape(inner),
            ShapeKind::Part(part) => return self.part(part),
            ShapeKind::Complement(inner) => Shape::Complement(self.shape(inner)?),
            ShapeKind::Revolve(revolve) => {
                Shape::Warped(self.shape(&revolve.profile)?, Warp::Revolve)
            }
            ShapeKind::Extrude(extrude) => Shape::Extrude {
                profile: self.shape(&extrude.profile)?,
                height: self.parameters.number("height", &extrude.height, Range::Positive)?,
            },
            ShapeKind::Trim(trim) => Shape::Trim {
                surface: self.shape(&trim.surface)?,
                region: self.shape(&trim.region)?,
                method: trim.method.unwrap_or_default(),
            },
        };
        self.shapes.add(shape, place.clone())
    }

    fn function(&mut self, function: &Function) -> Result<Shape> {
        let formula = Arc::new(self.formula("expression", &function.expression, Usage::Shape)?);
        Ok(Shape::Function { formula, normalize: function.normalize.unwrap_or(true) })
    }

    fn set(
        &mut self,
        operation: Operation,
        operands: &'d [ShapeRef],
        node: &written::Shape,
    ) -> Result<Shape> {
        if operands.is_empty() {
            return Err(Error::input("a set operation needs at least one shape"));
        }
        let operands = operands.iter().map(|operand| self.shape(operand)).collect::<Result<_>>()?;
        let blend = match node.blend.as_deref().map(|blend| (blend, &blend.value)) {
            None => None,
            Some((at, Either::Scalar(radius))) => {
                let radius = self.parameters.constant(at, radius)?;
                Some(Blend::Arc(Range::NotNegative.check(radius, "blend", || self.place(at))?))
            }
            Some((_, Either::Compound(bump))) => Some(Blend::Displacement([
                self.parameters.number("a0", &bump.a0, Range::Any)?,
                self.parameters.number("a1", &bump.a1, Range::Positive)?,
                self.parameters.number("a2", &bump.a2, Range::Positive)?,
            ])),
        };
        if operation == Operation::Union && blend.is_none() {
            return crate::glue::union(&mut self.shapes, operands);
        }
        Ok(Shape::Set { operation, operands, blend })
    }
}

/// The one key, such as `sphere` or `union`, that says what a shape is. None or several are an
/// error.
pub fn only_kind(node: &written::Shape) -> Result<ShapeKind<'_>> {
    let key = |index: usize| written::Shape::KEYS[index].trim_start_matches("r#");
    let mut kinds = node.kinds();
    match (kinds.next(), kinds.next()) {
        (Some((_, kind)), None) => Ok(kind),
        (Some((first, _)), Some((second, _))) => {
            let message = format!(
                "a shape has one kind, but this has `{}` and `{}`",
                key(first),
                key(second)
            );
            Err(Error::input(message).help("list them under `union`, each after a `-`"))
        }
        _ => {
            let keys: Vec<_> = (0..written::Shape::KEYS.len()).map(key).collect();
            let help = format!("add one of: {}", keys.join(", "));
            Err(Error::input("this shape has no kind, or an empty one").help(help))
        }
    }
}
