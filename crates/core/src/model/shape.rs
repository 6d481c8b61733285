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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ShapeId(u32);

impl ShapeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub enum Shape {
    /// `flat` marks the 2D shapes.
    Primitive {
        primitive: Primitive,
        placement: DAffine3,
        flat: bool,
    },
    Function {
        formula: Arc<Formula>,
        normalize: bool,
    },
    Set {
        operation: Operation,
        operands: Vec<ShapeId>,
        blend: Option<Blend>,
    },
    Complement(ShapeId),
    Extrude {
        profile: ShapeId,
        height: f64,
    },
    Trim {
        surface: ShapeId,
        region: ShapeId,
        method: TrimMethod,
    },
    /// A surface or skeleton, thickened by a distance on each side.
    Thickened(ShapeId, f64),
    /// A surface, a skeleton or a solid, grown by an amount that varies from point to point.
    Graded {
        skeleton: ShapeId,
        grading: Arc<Grading>,
    },
    Offset(ShapeId, f64),
    Shell(ShapeId, f64),
    Warped(ShapeId, Warp),
    /// The shape moved by `placement`, with its field multiplied by `gain`.
    Placed {
        shape: ShapeId,
        placement: DAffine3,
        gain: f64,
    },
    Repeated(ShapeId, Repeat),
    /// The shape, and all it refers to, under other operators.
    Under(ShapeId, Family),
    /// The same shape, as the bearer of a fill of its own.
    Filled(ShapeId),
    /// No solid, but x, y or z as a field, which can be moved as a shape is.
    Coordinate(usize),
    /// `field`, moved with the last copy of `body` that holds the point, or else with the nearest.
    OfCopy {
        body: ShapeId,
        field: ShapeId,
        repeat: Repeat,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Union,
    Intersection,
    Difference,
}

#[derive(Clone, Copy)]
pub enum Blend {
    Arc(f64),
    Displacement([f64; 3]),
}

pub struct Grading {
    pub formula: Formula,
    /// The key that the formula was given under.
    pub name: &'static str,
    /// The formula's value only follows from that key's, as a radius does from a density.
    pub is_derived: bool,
    /// How far the surface moves per unit of the formula.
    pub reach: f64,
    /// The value at which nothing is left.
    pub gone_at: f64,
    /// The value at which all pores close.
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

#[derive(Clone, Copy)]
pub enum Repeat {
    Array { counts: [u64; 3], step: DVec3 },
    Ring { count: u64, axis: DVec3, center: DVec3 },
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
    pub fn count(&self) -> u64 {
        match self {
            Self::Array { counts, .. } => {
                counts.iter().fold(1, |n, count| n.saturating_mul(*count))
            }
            Self::Ring { count, .. } => *count,
        }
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
    pub fn children(&self) -> impl Iterator<Item = ShapeId> {
        let (list, last): (&[ShapeId], _) = match self {
            Self::Primitive { .. } | Self::Coordinate(_) => (&[], None),
            Self::OfCopy { body, field, .. } => (std::slice::from_ref(body), Some(*field)),
            Self::Function { formula, .. } => (&formula.shapes, None),
            Self::Graded { skeleton, grading } => (&grading.formula.shapes, Some(*skeleton)),
            Self::Set { operands, .. } => (operands, None),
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
            | Self::Under(child, _) => (&[], Some(*child)),
        };
        list.iter().copied().chain(last)
    }
}

#[derive(Default)]
pub struct Shapes {
    entries: Vec<Entry>,
    /// That of the most deeply nested shape.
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
    /// Refuses a shape past the limits, so that no later walk of the tree needs to check them.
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
            | Shape::Under(..)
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

    pub fn count(&self) -> usize {
        self.entries.len()
    }

    /// Each comes after those that it refers to.
    pub fn ids(&self) -> impl Iterator<Item = ShapeId> + use<> {
        (0..self.count() as u32).map(ShapeId)
    }

    /// How many shapes this is, once names and repeats are written out.
    pub fn written_out(&self, id: ShapeId) -> u64 {
        self.entries[id.index()].written_out
    }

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
                | Shape::Under(inner, _)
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

pub fn too_deep() -> Error {
    Error::input(format!("shapes are nested more than {} deep", limits::SHAPE_DEPTH))
        .help("list the operands in one union, intersection or difference instead of a chain")
}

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
