//! The construction tree. Shapes live in one list and refer to earlier ones by index.

use std::f64::consts::TAU;
use std::ops::Index;
use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::expression::Formula;
use super::operator::{Family, Rule, TrimMethod};
use super::primitive::{Data, Primitive};
use super::warp::Warp;
use crate::error::{Error, Place, Result};
use crate::limits;
use crate::math::Aabb;

/// Names a shape within the [`Shapes`] that it was added to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ShapeId(u32);

impl ShapeId {
    /// Its position in the order of adding, from 0, for tables with an entry for each shape.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A node of the construction tree. Each stands for a field that is positive inside its solid.
pub enum Shape {
    /// A leaf, moved into place.
    Primitive {
        /// The field, in its own frame.
        primitive: Primitive,
        /// Maps the primitive's frame into that of this shape.
        placement: DAffine3,
        /// Whether it is one of the 2D shapes, which are endless along z.
        flat: bool,
    },
    /// The solid where a formula is not negative.
    Function {
        /// Gives the field itself, which need not be a distance.
        formula: Arc<Formula>,
        /// Whether to rescale the field so that its slope is 1 on the surface.
        normalize: bool,
    },
    /// A Boolean operation on any number of shapes.
    Set {
        /// How the operands combine.
        operation: Operation,
        /// Combined two at a time from the first, so their order can affect the field.
        operands: Vec<ShapeId>,
        /// How to round the edges where operands meet. `None` leaves the join to the family.
        blend: Option<Blend>,
    },
    /// A union, with a film in the gaps between those of its imported bodies that touch but for
    /// rounding or faceting.
    Glued {
        /// The union as it was written.
        bodies: ShapeId,
        /// United with the bodies by plain max. It has no fill, and adds nothing to the bounds.
        film: ShapeId,
    },
    /// All that lies outside the shape: its field, negated.
    Complement(ShapeId),
    /// A 2D shape, drawn out along z and given flat ends.
    Extrude {
        /// The section, in the xy plane.
        profile: ShapeId,
        /// The whole length, which is centred on z = 0.
        height: f64,
    },
    /// The part of a surface that lies within a region. It has no inside.
    Trim {
        /// The shape whose boundary is cut.
        surface: ShapeId,
        /// The solid within which that boundary is kept.
        region: ShapeId,
        /// The formula for the field around what is kept.
        method: TrimMethod,
    },
    /// A surface or skeleton, thickened by a distance on each side.
    Thickened(ShapeId, f64),
    /// A surface, a skeleton or a solid, grown by an amount that varies from point to point.
    Graded {
        /// The shape before it is grown.
        skeleton: ShapeId,
        /// How far it grows at each point.
        grading: Arc<Grading>,
    },
    /// The shape with a constant added to its field, so a positive one grows it.
    Offset(ShapeId, f64),
    /// A wall of this thickness, just inside the shape's surface.
    Shell(ShapeId, f64),
    /// The shape after a deformation. Its field is not corrected for the stretching.
    Warped(ShapeId, Warp),
    /// The shape moved by `placement`, with its field multiplied by `gain`.
    Placed {
        /// What is moved.
        shape: ShapeId,
        /// Maps the frame of `shape` into that of this one, and may scale it.
        placement: DAffine3,
        /// The least scale factor, which keeps the field from overstating the distance.
        gain: f64,
    },
    /// The union of copies of the shape.
    Repeated(ShapeId, Repeat),
    /// The shape and all that it refers to, with another family of set operations.
    WithFamily(ShapeId, Family),
    /// The same shape, marked as having its own fill. See [`own_fill`](super::own_fill).
    Filled(ShapeId),
    /// No solid, but x, y or z as a field, which can be moved as a shape is.
    Coordinate(usize),
    /// `field`, moved with the last copy of `body` that holds the point, or else with the nearest.
    /// This gives each copy in a repeat the same own fill.
    OfCopy {
        /// The repeated shape, which decides the copy that a point belongs to.
        body: ShapeId,
        /// What is evaluated in that copy's frame.
        field: ShapeId,
        /// Where the copies lie.
        repeat: Repeat,
    },
}

/// A Boolean operation on solids.
#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    /// What lies in any operand.
    Union,
    /// What lies in every operand.
    Intersection,
    /// What lies in the first operand and in none of the others.
    Difference,
}

/// A join that changes the surface near the edges where operands meet.
#[derive(Clone, Copy)]
pub enum Blend {
    /// A fillet or round of this radius. Zero is a sharp join by plain min and max.
    Arc(f64),
    /// Pasko's displacement blend `[a0, a1, a2]`: a bump of height `a0` in the field, whose widths
    /// in the two operands' fields are `a1` and `a2`. A positive `a0` adds material.
    Displacement([f64; 3]),
}

/// A thickness, a radius or an offset that varies with position.
pub struct Grading {
    /// Its value at each point, which `reach` turns into a distance.
    pub formula: Formula,
    /// The key that the formula was given under.
    pub name: &'static str,
    /// The formula's value only follows from that key's, as a radius does from a density.
    pub is_derived: bool,
    /// How far the surface moves per unit of the formula.
    pub reach: f64,
    /// The value at which nothing is left.
    pub gone_at: f64,
    /// The value at which all pores close. It is infinite for the offset of a solid.
    pub solid_at: f64,
}

impl Grading {
    /// Moves a solid's surface outward by the formula's value.
    pub fn offset(name: &'static str, formula: Formula, gone_at: f64) -> Self {
        Self { formula, name, is_derived: false, reach: 1.0, gone_at, solid_at: f64::INFINITY }
    }

    pub(crate) fn is_offset(&self) -> bool {
        self.solid_at == f64::INFINITY
    }
}

/// Where the copies of a repeated shape lie. The first is the shape itself, unmoved.
#[derive(Clone, Copy)]
pub enum Repeat {
    /// A rectangular array.
    Array {
        /// The number of copies along x, y and z.
        counts: [u64; 3],
        /// The shift from one copy to the next along each axis.
        step: DVec3,
    },
    /// Copies turned by equal angles round a whole circle.
    Ring {
        /// The number of copies, including the original.
        count: u64,
        /// The unit vector that they turn about, by the right-hand rule.
        axis: DVec3,
        /// A point on that axis.
        center: DVec3,
    },
}

impl Operation {
    /// What operand `index` is multiplied by on its way into an intersection.
    pub fn operand_sign(self, index: usize) -> f64 {
        match self {
            Self::Union => -1.0,
            Self::Difference if index > 0 => -1.0,
            _ => 1.0,
        }
    }

    /// What the intersection is multiplied by to give the result: −1 for a union, by De Morgan's
    /// law.
    pub fn result_sign(self) -> f64 {
        if self == Self::Union { -1.0 } else { 1.0 }
    }

    /// The rule for this operation in the form of an intersection. `exact` starts from min.
    pub fn rule(self, family: Family, blend: Option<Blend>, default_radius: f64) -> Rule {
        match (blend, family) {
            (Some(Blend::Arc(0.0)), _) | (None, Family::MinMax | Family::Exact) => Rule::Min,
            (Some(Blend::Arc(radius)), _) => Rule::Arc(radius),
            (Some(Blend::Displacement([a0, a1, a2])), _) => {
                Rule::Displacement([a0 * self.result_sign(), a1, a2])
            }
            (None, Family::Sardf(radius)) => Rule::Sardf(radius.unwrap_or(default_radius)),
            (None, Family::RFunction(system)) => Rule::RFunction(system),
        }
    }
}

impl Repeat {
    /// The number of copies, including the original. It saturates instead of overflowing.
    pub fn count(&self) -> u64 {
        match self {
            Self::Array { counts, .. } => {
                counts.iter().fold(1, |n, count| n.saturating_mul(*count))
            }
            Self::Ring { count, .. } => *count,
        }
    }

    /// Where the eight copies at an array's corners go, if it has more than eight.
    pub fn corners(&self) -> Option<[DAffine3; 8]> {
        let Self::Array { counts, step } = *self else { return None };
        let last = step * DVec3::from(counts.map(|count| count as f64 - 1.0));
        let corners = Aabb::around([DVec3::ZERO, last]).corners();
        (self.count() > 8).then(|| corners.map(DAffine3::from_translation))
    }

    /// Where each copy goes, in the order in which they are united.
    pub fn placements(&self) -> impl Iterator<Item = DAffine3> {
        (0..self.count()).map(|i| match *self {
            Self::Array { counts: [nx, ny, _], step } => {
                let index = DVec3::new((i % nx) as f64, (i / nx % ny) as f64, (i / nx / ny) as f64);
                DAffine3::from_translation(step * index)
            }
            Self::Ring { count, axis, center } => {
                let mut turn = DAffine3::from_axis_angle(axis, TAU * i as f64 / count as f64);
                turn.translation = center - turn.matrix3 * center;
                turn
            }
        })
    }
}

impl Shape {
    /// The shapes that it refers to directly, including those that its formula reads.
    pub fn children(&self) -> impl Iterator<Item = ShapeId> {
        let (list, last): (&[ShapeId], _) = match self {
            Self::Primitive { .. } | Self::Coordinate(_) => (&[], None),
            Self::OfCopy { body, field, .. } => (std::slice::from_ref(body), Some(*field)),
            Self::Function { formula, .. } => (&formula.shapes, None),
            Self::Graded { skeleton, grading } => (&grading.formula.shapes, Some(*skeleton)),
            Self::Set { operands, .. } => (operands, None),
            Self::Glued { bodies, film } => (std::slice::from_ref(bodies), Some(*film)),
            Self::Trim { surface, region, .. } => (std::slice::from_ref(surface), Some(*region)),
            Self::Complement(child)
            | Self::Extrude { profile: child, .. }
            | Self::Thickened(child, _)
            | Self::Offset(child, _)
            | Self::Shell(child, _)
            | Self::Warped(child, _)
            | Self::Placed { shape: child, .. }
            | Self::Repeated(child, _)
            | Self::Filled(child)
            | Self::WithFamily(child, _) => (&[], Some(*child)),
        };
        list.iter().copied().chain(last)
    }
}

/// The shapes of a model, indexed by [`ShapeId`]. Several may share a child, but none is ever
/// changed or removed.
#[derive(Default)]
pub struct Shapes {
    entries: Vec<Entry>,
    /// The number of levels in the most deeply nested shape, where a primitive has one.
    pub depth: usize,
}

struct Entry {
    shape: Shape,
    place: Place,
    depth: usize,
    written_out: u64,
    flat: bool,
}

impl Shapes {
    /// Appends a shape, whose children must be here already. Refuses one past the limits on depth
    /// and count, so that no later walk of the tree needs to check them.
    pub fn add(&mut self, shape: Shape, place: Place) -> Result<ShapeId> {
        let children = || shape.children().map(|child| &self.entries[child.index()]);
        let depth = 1 + children().map(|child| child.depth).max().unwrap_or(0);
        let below: u64 = children().map(|child| child.written_out).sum();
        let written_out = match &shape {
            Shape::Repeated(_, repeat) | Shape::OfCopy { repeat, .. } => {
                below.saturating_mul(repeat.count())
            }
            Shape::Placed { .. }
            | Shape::Offset(..)
            | Shape::WithFamily(..)
            | Shape::Filled(_)
            | Shape::Complement(_) => below,
            Shape::Trim { method: TrimMethod::Orthogonalized, .. } => 2 * below,
            Shape::Function { normalize: true, .. } => 2 * below + 1,
            _ => below + 1,
        };
        let flat = match &shape {
            Shape::Primitive { flat, .. } => *flat,
            Shape::Function { formula, .. } if formula.expression.uses_z() => false,
            Shape::Graded { grading, .. } if grading.formula.expression.uses_z() => false,
            Shape::Extrude { .. } | Shape::Warped(_, Warp::Revolve) => false,
            _ => children().all(|child| child.flat),
        };
        if depth > limits::SHAPE_DEPTH {
            return Err(too_deep().at(place));
        }
        if written_out > limits::SHAPES {
            return Err(too_many().at(place));
        }
        self.depth = self.depth.max(depth);
        self.entries.push(Entry { shape, place, depth, written_out, flat });
        Ok(ShapeId(self.entries.len() as u32 - 1))
    }

    /// How many have been added. A shared or repeated shape counts once.
    pub fn count(&self) -> usize {
        self.entries.len()
    }

    /// Every shape in the order of adding, so each comes after those that it refers to.
    pub fn ids(&self) -> impl Iterator<Item = ShapeId> + use<> {
        (0..self.count() as u32).map(ShapeId)
    }

    /// How many shapes this is, once names and repeats are written out.
    pub fn written_out(&self, id: ShapeId) -> u64 {
        self.entries[id.index()].written_out
    }

    /// Where in a scene the shape was written, or else what caused it to be added.
    pub fn place(&self, id: ShapeId) -> &Place {
        &self.entries[id.index()].place
    }

    /// The data that the shape stands for, if it is an attribute's and no solid.
    pub fn data(&self, id: ShapeId) -> Option<&Data> {
        match &self[id] {
            Shape::Primitive { primitive: Primitive::Data(data), .. } => Some(data),
            _ => None,
        }
    }

    /// False for data and coordinates, whose zero means nothing.
    pub fn has_surface(&self, mut id: ShapeId) -> bool {
        loop {
            id = match self[id] {
                Shape::Placed { shape: inner, .. }
                | Shape::Warped(inner, _)
                | Shape::WithFamily(inner, _)
                | Shape::OfCopy { field: inner, .. } => inner,
                Shape::Coordinate(_) => return false,
                _ => return self.data(id).is_none(),
            };
        }
    }

    /// Whether the shape is made of 2D shapes only.
    pub fn is_flat(&self, id: ShapeId) -> bool {
        self.entries[id.index()].flat
    }
}

/// The error for exceeding [`limits::SHAPE_DEPTH`], as yet with no place.
pub fn too_deep() -> Error {
    Error::input(format!("shapes are nested more than {} deep", limits::SHAPE_DEPTH))
        .help("list the operands in one union, intersection or difference instead of a chain")
}

/// The error for exceeding [`limits::SHAPES`], as yet with no place.
pub fn too_many() -> Error {
    let limit = limits::SHAPES;
    Error::input(format!("more than {limit} shapes, once names and repeats are written out"))
}

impl Index<ShapeId> for Shapes {
    type Output = Shape;
    fn index(&self, id: ShapeId) -> &Shape {
        &self.entries[id.index()].shape
    }
}
