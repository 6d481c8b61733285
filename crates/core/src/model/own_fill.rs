//! Turns the fills that shapes have of their own into one fill for the whole object.
//!
//! The construction tree is walked from its leaves up. Each shape with a fill claims its region, and
//! whatever moves the shape moves the claim: its region, and every shape and coordinate that its
//! fill reads. The claims end as partitions, so the last to hold a point has it, and what none holds,
//! such as a fillet, is graded between its neighbours.

use std::collections::HashMap;

use super::expression::Formula;
use super::fill::{Falloff, Fill, Mover, Partition};
use super::material::Variable;
use super::shape::{Blend, Operation, Shape, ShapeId, Shapes};
use super::warp::Warp;
use crate::error::Result;

/// Between claims. The power is the least that leaves each surface smoothly.
const FALLOFF: Falloff = Falloff { power: 2.0, is_stacked: true };

/// What a [`Shape::Filled`] is made of.
pub struct OwnFill {
    /// Covers what has no fill within the shape. A part without materials has none.
    pub fill: Option<Fill>,
    /// It takes the place of the fill that the shape itself has already.
    pub replaces: bool,
    /// A part's varying properties, which move with it.
    pub variables: Vec<Variable>,
}

/// The fills within one shape.
#[derive(Default)]
pub struct Claims {
    /// The region that has no fill yet.
    bare: Option<ShapeId>,
    /// The last to hold a point has it.
    filled: Vec<Partition>,
    /// The regions may reach beyond the shape. They are cut to it only if it joins others.
    overflow: bool,
    variables: Vec<Variable>,
}

struct Walker<'a> {
    shapes: &'a mut Shapes,
    own_fills: &'a HashMap<ShapeId, OwnFill>,
    /// For each shape, whether any within it has a coat.
    has_own_fill: Vec<bool>,
    coordinates: Vec<ShapeId>,
}

/// Wraps each shape once, however often it is read.
struct Wrapper<'a> {
    shapes: &'a mut Shapes,
    coordinates: &'a [ShapeId],
    /// The shape whose modifier this repeats.
    cause: ShapeId,
    wrap: &'a dyn Fn(ShapeId) -> Shape,
    wrapped: HashMap<ShapeId, ShapeId>,
}

pub fn apply(
    shapes: &mut Shapes,
    own_fills: &HashMap<ShapeId, OwnFill>,
    geometry: ShapeId,
) -> Result<Claims> {
    if own_fills.is_empty() {
        return Ok(Claims::unfilled(geometry));
    }
    let mut has_own_fill: Vec<bool> = Vec::with_capacity(shapes.count());
    for id in shapes.ids() {
        let is_within = shapes[id].children().any(|child| has_own_fill[child.index()]);
        has_own_fill.push(is_within || own_fills.contains_key(&id));
    }
    let place = shapes.place(geometry).clone();
    let coordinates = (0..3).map(|axis| shapes.add(Shape::Coordinate(axis), place.clone()));
    let coordinates = coordinates.collect::<Result<_>>()?;
    Walker { shapes, own_fills, has_own_fill, coordinates }.claims(geometry, false)
}

impl Claims {
    fn unfilled(shape: ShapeId) -> Self {
        Self { bare: Some(shape), ..Self::default() }
    }

    /// The one fill, and the varying properties of parts. `rest` is asked for only if it is needed.
    pub fn over(mut self, rest: impl FnOnce() -> Result<Fill>) -> Result<(Fill, Vec<Variable>)> {
        if let Some(bare) = self.bare {
            self.filled.insert(0, claim(bare, rest()?));
        }
        Ok((joined(self.filled), self.variables))
    }

    /// A lone claim is the whole of its shape, whatever was done to that.
    fn settled_on(mut self, shape: ShapeId) -> Self {
        match (&mut self.bare, &mut self.filled[..]) {
            (Some(region), []) | (None, [Partition { region, .. }]) => *region = shape,
            _ => return self,
        }
        Self { overflow: false, ..self }
    }

    fn is_lone(&self) -> bool {
        usize::from(self.bare.is_some()) + self.filled.len() == 1
    }
}

fn claim(region: ShapeId, fill: Fill) -> Partition {
    Partition { region, fill, weight: 1.0 }
}

fn joined(mut parts: Vec<Partition>) -> Fill {
    match parts.len() {
        1 => parts.swap_remove(0).fill,
        _ => Fill::Partitions { parts, falloff: FALLOFF },
    }
}

impl Walker<'_> {
    /// With `is_replaced`, the first coat on the way down to a set operation is left out.
    fn claims(&mut self, id: ShapeId, is_replaced: bool) -> Result<Claims> {
        if !self.has_own_fill[id.index()] {
            return Ok(Claims::unfilled(id));
        }
        let claims = match self.shapes[id] {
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
            Shape::Under(inner, family) => {
                self.moved(id, inner, is_replaced, &|shape| Shape::Under(shape, family))?
            }
            Shape::Extrude { profile, .. } => {
                let wrap = |shape| Shape::Warped(shape, Warp::Flatten);
                Claims { overflow: true, ..self.moved(id, profile, is_replaced, &wrap)? }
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
            Shape::Offset(inner, _) | Shape::Shell(inner, _) => {
                Claims { overflow: true, ..self.claims(inner, is_replaced)? }
            }
            _ => Claims::unfilled(id),
        };
        Ok(claims.settled_on(id))
    }

    fn filled(&mut self, id: ShapeId, inner: ShapeId, is_replaced: bool) -> Result<Claims> {
        let own_fill = &self.own_fills[&id];
        // A part's geometry may have a coat of its own, which is as much the part's as its fill.
        let mut claims = self.claims(inner, own_fill.replaces || is_replaced)?;
        if let Some(fill) = own_fill.fill.as_ref().filter(|_| !is_replaced)
            && let Some(bare) = claims.bare.take()
        {
            claims.filled.insert(0, claim(bare, fill.clone()));
        }
        claims.variables.extend(own_fill.variables.iter().cloned());
        Ok(claims)
    }

    fn set(&mut self, id: ShapeId, operation: Operation, operands: &[ShapeId]) -> Result<Claims> {
        let is_union = operation == Operation::Union;
        let kept = if operation == Operation::Difference { &operands[..1] } else { operands };
        let (mut all, mut bare) = (Claims { overflow: !is_union, ..Claims::default() }, Vec::new());
        let mut is_covered = false;
        for &operand in kept {
            let mut claims = self.claims(operand, false)?;
            if claims.overflow && is_union {
                self.cut_to(operand, &mut claims)?;
            }
            if claims.bare.is_none() && !is_union {
                // All of an intersection lies in this operand, so no earlier claim shows.
                is_covered = true;
                all.filled.clear();
            }
            bare.extend(claims.bare);
            all.filled.append(&mut claims.filled);
            all.variables.append(&mut claims.variables);
        }
        if !is_covered && !bare.is_empty() {
            all.bare = Some(self.sharp(id, operation, bare)?);
        }
        all.filled = self.merged(id, all.filled)?;
        Ok(all)
    }

    /// Neighbours of one material become one claim, which pruning can then skip most of.
    fn merged(&mut self, cause: ShapeId, parts: Vec<Partition>) -> Result<Vec<Partition>> {
        let is_alike = |a: &Partition, b: &Partition| matches!((&a.fill, &b.fill), (Fill::Material(a), Fill::Material(b)) if a == b);
        let runs = parts.chunk_by(is_alike).map(|run| {
            let regions = run.iter().map(|part| part.region).collect();
            Ok(claim(self.sharp(cause, Operation::Union, regions)?, run[0].fill.clone()))
        });
        runs.collect()
    }

    fn cut_to(&mut self, shape: ShapeId, claims: &mut Claims) -> Result<()> {
        self.gather(shape, claims)?;
        let filled = claims.filled.iter_mut().map(|part| &mut part.region);
        for region in claims.bare.iter_mut().chain(filled) {
            *region = self.sharp(shape, Operation::Intersection, vec![*region, shape])?;
        }
        Ok(())
    }

    /// Makes all fills one claim, so that its region need be cut or repeated only once.
    fn gather(&mut self, shape: ShapeId, claims: &mut Claims) -> Result<()> {
        if claims.filled.len() > 1 {
            let regions = claims.filled.iter().map(|part| part.region).collect();
            let region = match claims.bare {
                Some(_) => self.sharp(shape, Operation::Union, regions)?,
                None => shape,
            };
            claims.filled = vec![claim(region, joined(std::mem::take(&mut claims.filled)))];
        }
        Ok(())
    }

    fn moved(
        &mut self,
        id: ShapeId,
        inner: ShapeId,
        is_replaced: bool,
        wrap: &dyn Fn(ShapeId) -> Shape,
    ) -> Result<Claims> {
        let mut claims = self.claims(inner, is_replaced)?;
        let mut wrapper = self.wrapper(id, wrap);
        wrapper.regions(&mut claims)?;
        wrapper.fills(&mut claims)?;
        Ok(claims)
    }

    /// Each claim grows as the shape does, beneath all that were there before.
    fn grown(
        &mut self,
        id: ShapeId,
        inner: ShapeId,
        is_replaced: bool,
        wrap: &dyn Fn(ShapeId) -> Shape,
    ) -> Result<Claims> {
        let mut claims = self.claims(inner, is_replaced)?;
        if !claims.is_lone() {
            let before = claims.filled.clone();
            let bare = claims.bare;
            self.wrapper(id, wrap).regions(&mut claims)?;
            // The skin must not cover what is still bare.
            for Partition { region, .. } in &mut claims.filled {
                let operands = [*region].into_iter().chain(bare).collect();
                *region = self.sharp(id, Operation::Difference, operands)?;
            }
            claims.filled.extend(before);
        }
        Ok(Claims { overflow: true, ..claims })
    }

    fn repeated(&mut self, id: ShapeId, inner: ShapeId, is_replaced: bool) -> Result<Claims> {
        let Shape::Repeated(_, repeat) = self.shapes[id] else { return Ok(Claims::unfilled(id)) };
        let mut claims = self.claims(inner, is_replaced)?;
        if claims.overflow {
            self.cut_to(inner, &mut claims)?;
        }
        self.gather(inner, &mut claims)?;
        let body = claims.filled.first().map_or(inner, |part| part.region);
        self.wrapper(id, &|field| Shape::OfCopy { body, field, repeat }).fills(&mut claims)?;
        self.wrapper(id, &|region| Shape::Repeated(region, repeat)).regions(&mut claims)?;
        Ok(Claims { overflow: false, ..claims })
    }

    fn sharp(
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

    fn wrapper<'w>(
        &'w mut self,
        cause: ShapeId,
        wrap: &'w dyn Fn(ShapeId) -> Shape,
    ) -> Wrapper<'w> {
        let (shapes, coordinates) = (&mut *self.shapes, &self.coordinates);
        Wrapper { shapes, coordinates, cause, wrap, wrapped: HashMap::new() }
    }
}

impl Wrapper<'_> {
    fn regions(&mut self, claims: &mut Claims) -> Result<()> {
        let filled = claims.filled.iter_mut().map(|part| &mut part.region);
        claims.bare.iter_mut().chain(filled).try_for_each(|region| self.shape(region))
    }

    fn fills(&mut self, claims: &mut Claims) -> Result<()> {
        claims.filled.iter_mut().try_for_each(|part| part.fill.move_by(self))?;
        claims.variables.iter_mut().try_for_each(|variable| self.formula(&mut variable.formula))
    }
}

impl Mover for Wrapper<'_> {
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
}
