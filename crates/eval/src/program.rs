//! The instructions that shapes compile to.

use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};
use isograde_core::math::{Real, V3, largest_stretch};
use isograde_core::model::expression::Formula;
use isograde_core::model::operator::Rule;
use isograde_core::model::primitive::Primitive;
use isograde_core::model::shape::{Grading, ShapeId};
use isograde_core::model::warp::Warp;

use super::Tape;
use super::exact::Exact;

/// The first root of every model's program.
pub const GEOMETRY: usize = 0;

/// Trees of nodes, one for each root, each in prefix order.
pub struct Program {
    pub(super) nodes: Vec<Node>,
    /// The unpruned tape, which has every node and so holds everywhere.
    pub tape: Tape,
    /// The root of each shape, by the shape's index, or `u32::MAX` if it has none.
    pub(super) root_of: Vec<u32>,
    /// Where each root stays on a narrowed tape. Those beyond this list always do.
    pub(super) presence: Vec<Presence>,
    /// Whether the fill, or any other root, reads the geometry's value.
    pub(super) is_geometry_read: bool,
    /// The model's size, which tolerances are relative to.
    pub size: f64,
}

/// Where a root stays on a narrowed tape. Elsewhere it is set aside, so that hundreds of small
/// regions cost nothing far from them. It counts as outside there, and can still be evaluated.
#[derive(Clone, Copy)]
pub(super) enum Presence {
    Everywhere,
    /// Unless it is sure to be negative.
    NearSolid,
    /// Only where it may be zero: it is a coordinate or data, whose sign nothing asks for.
    NearZero,
}

/// The value of a node is `gain · op + bias`, which makes offsets, scales and complements free.
pub struct Node {
    pub op: Op,
    pub gain: f64,
    pub bias: f64,
}

/// What a node computes. Its operands are the subtrees that follow it on the tape.
pub enum Op {
    Primitive(Frame, Primitive),
    /// With `Some(size)`, normalized in units of that size. The operands are its inputs.
    Function(Frame, Arc<Formula>, Option<f64>),
    /// The operand divided by its own slope. The slope comes from the program, which is a separate
    /// copy of the operand.
    Normalized(Frame, Arc<Program>),
    /// The formula that varies a thickness. The operands are its inputs.
    Grading(Frame, Arc<Grading>),
    /// The operands that follow, folded from left to right.
    Fold(Rule),
    /// The operands are bodies and fields in turn. It is the field of the last body that holds the
    /// point, or else of the nearest.
    Pick,
    /// The layer of this thickness just inside the operand's surface.
    Shell(f64),
    /// The operand, at the points that the warp comes from.
    Warp(Frame, Warp),
    /// The true distance to the solid of the operand, which is its min/max form.
    Exact(Frame, Arc<Exact>),
    /// The second root of the program, made orthogonal to its first.
    Orthogonalized(Frame, Arc<Program>),
    /// The value already found for the geometry.
    Geometry,
}

/// The map from the enclosing space into a node's own.
#[derive(Clone)]
pub struct Frame {
    pub map: DAffine3,
    /// The most that the map lengthens a vector.
    pub stretch: f64,
    /// Whether the map is only a translation.
    pub is_shift: bool,
}

impl Frame {
    pub const IDENTITY: Self = Self { map: DAffine3::IDENTITY, stretch: 1.0, is_shift: true };

    pub fn new(map: DAffine3) -> Self {
        Self {
            map,
            stretch: largest_stretch(&map.matrix3),
            is_shift: map.matrix3 == DMat3::IDENTITY,
        }
    }

    /// The image of `anchor + offset`, where `base` is the image of `anchor`. The large parts
    /// of the sum have already cancelled in double precision.
    #[inline(always)]
    pub fn apply<R: Real>(&self, base: DVec3, offset: V3<R>) -> V3<R> {
        if self.is_shift { offset + base } else { offset.transform(&self.map.matrix3) + base }
    }

    /// Whether the map only moves, turns, mirrors and scales evenly.
    pub fn keeps_angles(&self) -> bool {
        (self.map.matrix3.determinant().abs() / self.stretch.powi(3) - 1.0).abs() < 1e-9
    }
}

impl Program {
    /// The root that was compiled for `shape`, which must be a region of the model or one of the
    /// extra shapes that the program was compiled with.
    pub fn root(&self, shape: ShapeId) -> usize {
        self.root_of[shape.index()] as usize
    }

    /// Whether any value takes a search, which is tens or hundreds of times slower than a formula.
    pub fn has_search(&self) -> bool {
        let is_slow =
            |op: &Op| matches!(op, Op::Exact(..) | Op::Orthogonalized(..) | Op::Normalized(..));
        self.nodes.iter().any(|node| is_slow(&node.op))
    }

    /// The steepest slope of any primitive in a root's field, which its set operations can raise by
    /// √2 at most. It is infinite unless the root is made of distances alone.
    pub fn steepness(&self, root: usize) -> f64 {
        self.steepness_of_step(self.tape.start(root))
    }

    fn steepness_of_step(&self, step: usize) -> f64 {
        let node = self.node(&self.tape, step);
        let operands = self.tape.operands(step).map(|operand| self.steepness_of_step(operand));
        let own = match &node.op {
            Op::Primitive(frame, primitive) if primitive.has_unit_slope() => frame.stretch,
            Op::Fold(Rule::Min | Rule::Sardf(_) | Rule::Arc(_) | Rule::Orthogonal)
            | Op::Shell(_) => operands.fold(0.0, f64::max),
            _ => f64::INFINITY,
        };
        own * node.gain.abs()
    }

    /// Whether any root reads the geometry's value, which must then be evaluated first.
    pub fn reads_geometry(&self) -> bool {
        let others = (self.tape.root_count() > 1).then(|| &self.nodes[self.tape.start(1)..]);
        others.into_iter().flatten().any(|node| matches!(node.op, Op::Geometry))
    }

    /// `tape`, or the whole program's if `root` has been set aside there.
    pub(super) fn tape_with<'a>(&'a self, root: usize, tape: &'a Tape) -> &'a Tape {
        if tape.has_root(root) { tape } else { &self.tape }
    }

    pub(super) fn node(&self, tape: &Tape, step: usize) -> &Node {
        &self.nodes[tape.node(step)]
    }
}
