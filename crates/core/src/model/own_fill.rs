//! Turns the fills that shapes have of their own into one fill for the whole object.
//!
//! The construction tree is walked from its leaves up. Each shape with its own fill gives a region
//! with that fill, and whatever moves the shape also moves the region, and every shape and
//! coordinate that the fill reads. The regions end as partitions: the last to hold a point decides
//! its fill, and a point in none, as in a fillet, is graded between its neighbours.

use std::collections::HashMap;

use glam::DMat3;

use super::anisotropy::Orientation;
use super::expression::Formula;
use super::fill::{Falloff, Fill, Mover, Oriented, Partition};
use super::material::VaryingProperty;
use super::shape::{Blend, Operation, Repeat, Shape, ShapeId, Shapes};
use super::warp::Warp;
use crate::error::Result;

/// How points between regions are graded. The power is the least for which the fractions leave each
/// region's surface smoothly.
const FALLOFF: Falloff = Falloff { power: 2.0, is_stacked: true };

/// What a [`Shape::Filled`] is made of.
pub struct OwnFill {
    /// Covers what has no fill within the shape. A part without materials has none.
    pub fill: Option<Fill>,
    /// Whether it takes the place of an own fill that the shape already has, instead of covering
    /// only what is left.
    pub replaces: bool,
    /// A part's varying properties, which move with it.
    pub variables: Vec<VaryingProperty>,
}

/// One shape, divided into the regions that have own fills and the rest.
#[derive(Default)]
pub struct FillRegions {
    /// The region that has no fill yet, if there is one.
    unfilled: Option<ShapeId>,
    /// The regions that have fills. Where they overlap, the last decides.
    filled: Vec<Partition>,
    /// Whether the regions may reach beyond the shape. That is harmless until the shape is united
    /// with others, so they are cut to it only then.
    may_overhang: bool,
    /// The varying properties of the parts within the shape, moved as those parts are.
    variables: Vec<VaryingProperty>,
}

/// Walks the construction tree, adding the shapes that the regions need.
struct RegionFinder<'a> {
    shapes: &'a mut Shapes,
    own_fills: &'a HashMap<ShapeId, OwnFill>,
    /// For each material, whether it has directions, which then move with its shape.
    is_directional: &'a [bool],
    /// For each shape, whether it or any within it has an own fill.
    has_own_fill: Vec<bool>,
    /// x, y and z as shapes, through which a formula's coordinates are moved.
    coordinates: Vec<ShapeId>,
}

/// Applies one modifier, such as a placement, to regions and fills. Each shape is wrapped once,
/// however often it is read.
struct ModifierCopier<'a> {
    shapes: &'a mut Shapes,
    coordinates: &'a [ShapeId],
    /// The shape whose modifier this repeats.
    cause: ShapeId,
    wrap: &'a dyn Fn(ShapeId) -> Shape,
    wrapped: HashMap<ShapeId, ShapeId>,
}

/// Divides `geometry` into regions by the own fills within it, adding to `shapes` as needed.
/// `own_fills` has an entry for each [`Shape::Filled`]. Fails if the limits on shapes are exceeded.
pub fn apply(
    shapes: &mut Shapes,
    own_fills: &HashMap<ShapeId, OwnFill>,
    is_directional: &[bool],
    geometry: ShapeId,
) -> Result<FillRegions> {
    if own_fills.is_empty() {
        return Ok(FillRegions::unfilled(geometry));
    }
    let mut has_own_fill: Vec<bool> = Vec::with_capacity(shapes.count());
    for id in shapes.ids() {
        let is_within = shapes[id].children().any(|child| has_own_fill[child.index()]);
        has_own_fill.push(is_within || own_fills.contains_key(&id));
    }
    let place = shapes.place(geometry).clone();
    let coordinates = (0..3).map(|axis| shapes.add(Shape::Coordinate(axis), place.clone()));
    let coordinates = coordinates.collect::<Result<_>>()?;
    RegionFinder { shapes, own_fills, is_directional, has_own_fill, coordinates }
        .divide(geometry, false)
}

impl FillRegions {
    fn unfilled(shape: ShapeId) -> Self {
        Self { unfilled: Some(shape), ..Self::default() }
    }

    /// The one fill for the whole object, and the varying properties of its parts. `rest` gives the
    /// fill for what has none of its own, and is called only if there is any such region.
    pub fn over(
        mut self,
        rest: impl FnOnce() -> Result<Fill>,
    ) -> Result<(Fill, Vec<VaryingProperty>)> {
        if let Some(unfilled) = self.unfilled {
            self.filled.insert(0, partition(unfilled, rest()?));
        }
        Ok((joined(self.filled), self.variables))
    }

    /// If there is only one region, it must cover all of `shape`, so `shape` itself replaces it.
    /// That is exact whatever offsets or blends were applied. Several regions are left as they are.
    fn simplified_to(mut self, shape: ShapeId) -> Self {
        match (&mut self.unfilled, &mut self.filled[..]) {
            (Some(region), []) | (None, [Partition { region, .. }]) => *region = shape,
            _ => return self,
        }
        Self { may_overhang: false, ..self }
    }

    fn has_one_region(&self) -> bool {
        usize::from(self.unfilled.is_some()) + self.filled.len() == 1
    }
}

fn partition(region: ShapeId, fill: Fill) -> Partition {
    Partition { region, fill, weight: 1.0 }
}

/// One fill from several regions. A single region needs no boundary, and gives just its fill.
fn joined(mut parts: Vec<Partition>) -> Fill {
    match parts.len() {
        1 => parts.swap_remove(0).fill,
        _ => Fill::Partitions { parts, falloff: FALLOFF },
    }
}

impl RegionFinder<'_> {
    /// Divides the shape `id` into regions. If `is_replaced`, an enclosing shape's fill replaces
    /// this one's, so own fills are left out on the way down as far as the first set operation.
    fn divide(&mut self, id: ShapeId, is_replaced: bool) -> Result<FillRegions> {
        if !self.has_own_fill[id.index()] {
            return Ok(FillRegions::unfilled(id));
        }
        let found = match self.shapes[id] {
            Shape::Filled(inner) => self.filled(id, inner, is_replaced)?,
            Shape::Set { operation, ref operands, .. } => {
                self.set(id, operation, &operands.clone())?
            }
            Shape::Placed { shape, placement, .. } => {
                // A fill measures in its own frame, so its fields are not scaled.
                let wrap = |shape| Shape::Placed { shape, placement, gain: 1.0 };
                self.moved(id, shape, is_replaced, &wrap)?
            }
            Shape::Warped(inner, warp) => {
                self.moved(id, inner, is_replaced, &|shape| Shape::Warped(shape, warp))?
            }
            Shape::WithFamily(inner, family) => {
                self.moved(id, inner, is_replaced, &|shape| Shape::WithFamily(shape, family))?
            }
            Shape::Extrude { profile, .. } => {
                let wrap = |shape| Shape::Warped(shape, Warp::Flatten);
                FillRegions { may_overhang: true, ..self.moved(id, profile, is_replaced, &wrap)? }
            }
            Shape::Repeated(inner, _) => self.repeated(id, inner, is_replaced)?,
            Shape::Offset(inner, by) if by > 0.0 => {
                self.grown(id, inner, is_replaced, &|shape| Shape::Offset(shape, by))?
            }
            Shape::Graded { skeleton, ref grading } => {
                let grading = grading.clone();
                let wrap = |skeleton| Shape::Graded { skeleton, grading: grading.clone() };
                self.grown(id, skeleton, is_replaced, &wrap)?
            }
            Shape::Glued { bodies, .. } => self.divide(bodies, is_replaced)?,
            Shape::Offset(inner, _) | Shape::Shell(inner, _) => {
                FillRegions { may_overhang: true, ..self.divide(inner, is_replaced)? }
            }
            _ => FillRegions::unfilled(id),
        };
        Ok(found.simplified_to(id))
    }

    /// Gives the own fill of `id` to whatever in `inner` has none yet, beneath the fills within it.
    fn filled(&mut self, id: ShapeId, inner: ShapeId, is_replaced: bool) -> Result<FillRegions> {
        let own_fill = &self.own_fills[&id];
        // A part's geometry may have its own fill, which is replaced along with the part's.
        let mut found = self.divide(inner, own_fill.replaces || is_replaced)?;
        if let Some(fill) = own_fill.fill.as_ref().filter(|_| !is_replaced)
            && let Some(unfilled) = found.unfilled.take()
        {
            let mut fill = fill.clone();
            if fill.materials().iter().any(|material| self.is_directional[*material]) {
                fill = Fill::Oriented(Box::new(Oriented {
                    fill,
                    orientation: Orientation::default(),
                }));
            }
            found.filled.insert(0, partition(unfilled, fill));
        }
        found.variables.extend(own_fill.variables.iter().cloned());
        Ok(found)
    }

    /// Collects the regions of a set operation's operands, later ones on top. What a difference
    /// subtracts is no part of the object, so its fills are ignored.
    fn set(
        &mut self,
        id: ShapeId,
        operation: Operation,
        operands: &[ShapeId],
    ) -> Result<FillRegions> {
        let is_union = operation == Operation::Union;
        let kept = if operation == Operation::Difference { &operands[..1] } else { operands };
        let (mut all, mut unfilled) =
            (FillRegions { may_overhang: !is_union, ..FillRegions::default() }, Vec::new());
        let mut is_covered = false;
        for &operand in kept {
            let mut found = self.divide(operand, false)?;
            if found.may_overhang && is_union {
                self.cut_to(operand, &mut found)?;
            }
            if found.unfilled.is_none() && !is_union {
                // This operand is wholly filled and holds the intersection, so it hides earlier
                // fills.
                is_covered = true;
                all.filled.clear();
            }
            unfilled.extend(found.unfilled);
            all.filled.append(&mut found.filled);
            all.variables.append(&mut found.variables);
        }
        if !is_covered && !unfilled.is_empty() {
            all.unfilled = Some(self.sharp_set(id, operation, unfilled)?);
        }
        all.filled = self.merged(id, all.filled)?;
        Ok(all)
    }

    /// Unites consecutive regions of the same pure material, so that pruning can skip most of each.
    fn merged(&mut self, cause: ShapeId, parts: Vec<Partition>) -> Result<Vec<Partition>> {
        let is_alike = |a: &Partition, b: &Partition| matches!((&a.fill, &b.fill), (Fill::Material(a), Fill::Material(b)) if a == b);
        let runs = parts.chunk_by(is_alike).map(|run| {
            let regions = run.iter().map(|part| part.region).collect();
            Ok(partition(self.sharp_set(cause, Operation::Union, regions)?, run[0].fill.clone()))
        });
        runs.collect()
    }

    /// Intersects the regions with `shape`, so that they cannot cover a neighbour in a union.
    fn cut_to(&mut self, shape: ShapeId, found: &mut FillRegions) -> Result<()> {
        self.gather(shape, found)?;
        let filled = found.filled.iter_mut().map(|part| &mut part.region);
        for region in found.unfilled.iter_mut().chain(filled) {
            *region = self.sharp_set(shape, Operation::Intersection, vec![*region, shape])?;
        }
        Ok(())
    }

    /// Nests all filled regions in one, so that only one region has to be cut or repeated.
    fn gather(&mut self, shape: ShapeId, found: &mut FillRegions) -> Result<()> {
        if found.filled.len() > 1 {
            let regions = found.filled.iter().map(|part| part.region).collect();
            let region = match found.unfilled {
                Some(_) => self.sharp_set(shape, Operation::Union, regions)?,
                None => shape,
            };
            found.filled = vec![partition(region, joined(std::mem::take(&mut found.filled)))];
        }
        Ok(())
    }

    /// The regions of `inner`, with `wrap` applied both to them and to all that their fills read.
    fn moved(
        &mut self,
        id: ShapeId,
        inner: ShapeId,
        is_replaced: bool,
        wrap: &dyn Fn(ShapeId) -> Shape,
    ) -> Result<FillRegions> {
        let mut found = self.divide(inner, is_replaced)?;
        let mut copier = self.copier(id, wrap);
        copier.wrap_regions(&mut found)?;
        copier.wrap_fills(&mut found)?;
        Ok(found)
    }

    /// The regions of a shape that `wrap` grows from `inner`. Each region is grown likewise and put
    /// beneath the original ones, so that it fills only the added layer. Fills do not move.
    fn grown(
        &mut self,
        id: ShapeId,
        inner: ShapeId,
        is_replaced: bool,
        wrap: &dyn Fn(ShapeId) -> Shape,
    ) -> Result<FillRegions> {
        let mut found = self.divide(inner, is_replaced)?;
        if !found.has_one_region() {
            let before = found.filled.clone();
            let unfilled = found.unfilled;
            self.copier(id, wrap).wrap_regions(&mut found)?;
            // A grown region must not cover what has no fill yet.
            for Partition { region, .. } in &mut found.filled {
                let operands = [*region].into_iter().chain(unfilled).collect();
                *region = self.sharp_set(id, Operation::Difference, operands)?;
            }
            found.filled.extend(before);
        }
        Ok(FillRegions { may_overhang: true, ..found })
    }

    /// Repeats the regions with the shape. Each point's fill is evaluated in its own copy's frame.
    fn repeated(&mut self, id: ShapeId, inner: ShapeId, is_replaced: bool) -> Result<FillRegions> {
        let Shape::Repeated(_, repeat) = self.shapes[id] else {
            return Ok(FillRegions::unfilled(id));
        };
        let mut found = self.divide(inner, is_replaced)?;
        if found.may_overhang {
            self.cut_to(inner, &mut found)?;
        }
        self.gather(inner, &mut found)?;
        let body = found.filled.first().map_or(inner, |part| part.region);
        self.copier(id, &|field| Shape::OfCopy { body, field, repeat }).wrap_fills(&mut found)?;
        self.copier(id, &|region| Shape::Repeated(region, repeat)).wrap_regions(&mut found)?;
        Ok(FillRegions { may_overhang: false, ..found })
    }

    /// Adds a set operation that uses plain min and max whatever the family. Errors point at
    /// `cause`. A single operand is returned as it is.
    fn sharp_set(
        &mut self,
        cause: ShapeId,
        operation: Operation,
        operands: Vec<ShapeId>,
    ) -> Result<ShapeId> {
        if let [only] = operands[..] {
            return Ok(only);
        }
        let set = Shape::Set { operation, operands, blend: Some(Blend::Arc(0.0)) };
        self.shapes.add(set, self.shapes.place(cause).clone())
    }

    fn copier<'w>(
        &'w mut self,
        cause: ShapeId,
        wrap: &'w dyn Fn(ShapeId) -> Shape,
    ) -> ModifierCopier<'w> {
        let (shapes, coordinates) = (&mut *self.shapes, &self.coordinates);
        ModifierCopier { shapes, coordinates, cause, wrap, wrapped: HashMap::new() }
    }
}

impl ModifierCopier<'_> {
    fn wrap_regions(&mut self, found: &mut FillRegions) -> Result<()> {
        let filled = found.filled.iter_mut().map(|part| &mut part.region);
        found.unfilled.iter_mut().chain(filled).try_for_each(|region| self.shape(region))
    }

    fn wrap_fills(&mut self, found: &mut FillRegions) -> Result<()> {
        found.filled.iter_mut().try_for_each(|part| part.fill.move_by(self))?;
        found.variables.iter_mut().try_for_each(|variable| self.formula(&mut variable.formula))
    }
}

impl Mover for ModifierCopier<'_> {
    fn shape(&mut self, shape: &mut ShapeId) -> Result<()> {
        if !self.wrapped.contains_key(shape) {
            let place = self.shapes.place(self.cause).clone();
            self.wrapped.insert(*shape, self.shapes.add((self.wrap)(*shape), place)?);
        }
        *shape = self.wrapped[shape];
        Ok(())
    }

    fn formula(&mut self, Formula { expression, shapes, .. }: &mut Formula) -> Result<()> {
        expression.read_coordinates(|axis| {
            let coordinate = self.coordinates[axis];
            shapes.iter().position(|known| *known == coordinate).unwrap_or_else(|| {
                shapes.push(coordinate);
                shapes.len() - 1
            })
        });
        shapes.iter_mut().try_for_each(|shape| self.shape(shape))
    }

    fn coordinates(&self) -> [ShapeId; 3] {
        [0, 1, 2].map(|axis| self.coordinates[axis])
    }

    fn linear(&self) -> Option<DMat3> {
        match (self.wrap)(self.cause) {
            Shape::Placed { placement, .. } => Some(placement.matrix3),
            Shape::Warped(_, Warp::Flatten)
            | Shape::WithFamily(..)
            | Shape::OfCopy { repeat: Repeat::Array { .. }, .. } => Some(DMat3::IDENTITY),
            _ => None,
        }
    }
}
