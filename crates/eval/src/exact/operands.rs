//! Splits the operands of exact set operations into smooth faces.
//!
//! A *seam* is an auxiliary surface that marks where a rounded edge leaves a flat face.

use glam::{DAffine3, DVec3};
use isograde_core::math::Aabb;
use isograde_core::model::operator::Rule;
use isograde_core::model::primitive::{Boundary, Primitive, Solid};

use super::faces::TOLERANCE;
use super::sides::STEP;
use crate::program::{Frame, Node, Op};
use crate::{GEOMETRY, Program};

/// How far a rounding has fallen away at its seam, relative to the model's size: enough to be seen.
pub const SEAM_GAP: f64 = 4.0 * STEP * TOLERANCE;

/// The leaves of a tree of set operations, as faces, and what is known of their fields.
pub struct Operands {
    pub faces: Vec<OperandFace>,
    /// Whether every operand is a true distance and every operation is min or max.
    pub are_true_distances: bool,
    /// The sign where min/max is already true, as outside a plain union; otherwise zero.
    pub true_side: f64,
    /// Around every bounded operand, and the origins of the endless ones.
    pub extent: Aabb,
    /// By step, a box around the primitive there; all of space for other steps.
    pub boxes: Vec<Aabb>,
}

/// A smooth surface that may hold the nearest point, or that marks where one ends.
pub struct OperandFace {
    /// The step of the operand that this is part of.
    pub operand: usize,
    /// `None` where the face is the whole operand.
    pub surface: Option<FaceSurface>,
    pub role: FaceRole,
    /// The smallest radius of curvature, roughly.
    pub detail: f64,
    /// Its nearest points have no closed form, and no other faces stand in for it.
    pub needs_seeds: bool,
    /// Its field is the distance to it, so a step of that length along the gradient lands on it.
    pub is_true_distance: bool,
}

/// Whether a face is searched for feet, for creases, or for both.
#[derive(Clone, Copy, PartialEq)]
pub enum FaceRole {
    /// It bounds its operand, and has creases where it meets others.
    Bounds,
    /// It has only feet, since other faces of its operand run along it.
    Blends,
    /// The same, for a convex operand whose parts are faces too.
    ConvexWhole,
    /// It bounds nothing, and has only creases.
    Seam,
}

impl OperandFace {
    fn on(surface: FaceSurface, operand: usize, role: FaceRole, frame: &Frame) -> Self {
        let FaceSurface { ref primitive, offset, .. } = surface;
        let boundary = primitive.boundary();
        let is_solid = matches!(primitive, Primitive::Solid(..));
        // An offset rounds the edges, and without seams nothing says where those roundings begin.
        let can_grow = boundary.faces.is_empty() || !boundary.seams.is_empty();
        let has_closed_form = matches!(primitive, Primitive::Solid(Solid::HalfSpace, _))
            || (is_solid && frame.keeps_angles() && (offset == 0.0 || (offset > 0.0 && can_grow)));
        Self {
            operand,
            role,
            detail: boundary.least_radius.max(offset.abs()) / frame.stretch,
            needs_seeds: role == FaceRole::Bounds && !has_closed_form,
            is_true_distance: is_solid && offset == 0.0 && frame.keeps_angles(),
            surface: Some(surface),
        }
    }

    /// Whether creases are traced on it.
    pub fn meets_others(&self) -> bool {
        matches!(self.role, FaceRole::Bounds | FaceRole::Seam)
    }

    /// Whether its field changes by no more than the distance moved.
    pub fn is_distance(&self) -> bool {
        self.surface.as_ref().is_some_and(|surface| surface.primitive.has_unit_slope())
    }

    /// Whether projecting onto the face moves no two points apart, where its field is at most
    /// `level`. That holds for a plane, and outside a convex solid.
    pub fn projection_contracts(&self, level: f64) -> bool {
        match self.surface.as_ref().map(|surface| &surface.primitive) {
            Some(Primitive::Solid(Solid::HalfSpace, _)) => true,
            Some(primitive) => primitive.nature().is_convex && level < 0.0,
            None => false,
        }
    }

    /// Whether it may have an edge or a point so sharp that a normal only grazes it.
    pub fn may_have_tips(&self) -> bool {
        self.surface.as_ref().is_none_or(|surface| surface.primitive.nature().has_tips)
    }
}

/// A face as the zero set of `(primitive(map · p) + offset) · gain`.
pub struct FaceSurface {
    pub map: DAffine3,
    pub primitive: Primitive,
    pub offset: f64,
    /// Undoes the map's scale, so that the field is a length in the operation's frame.
    pub gain: f64,
}

impl Operands {
    pub fn new(program: &Program) -> Self {
        let root = program.tape.start(GEOMETRY);
        let true_side = program.node(&program.tape, root).gain.signum();
        let boxes = vec![Aabb::ALL; program.tape.step_count()];
        let mut operands = Self {
            faces: Vec::new(),
            are_true_distances: true,
            true_side,
            extent: Aabb::EMPTY,
            boxes,
        };
        operands.collect(program, root, 1.0);
        if !operands.are_true_distances {
            operands.true_side = 0.0;
        }
        operands
    }

    /// The faces that can hold a foot.
    pub fn without_seams(&self) -> impl Iterator<Item = usize> {
        (0..self.faces.len()).filter(|face| self.faces[*face].role != FaceRole::Seam)
    }

    /// Adds the faces of the subtree at `step`, whose value the nodes above multiply by `gain`.
    /// Whatever is neither a set operation nor a primitive becomes one face with no closed form.
    fn collect(&mut self, program: &Program, step: usize, gain: f64) {
        let node = program.node(&program.tape, step);
        let gain = gain * node.gain;
        match &node.op {
            Op::Fold(rule) if has_sign_of_min(node) => {
                self.are_true_distances &= *rule == Rule::Min;
                if gain.signum() != self.true_side {
                    self.true_side = 0.0;
                }
                for operand in program.tape.operands(step) {
                    self.collect(program, operand, gain);
                }
            }
            Op::Primitive(frame, primitive) => {
                let is_unit =
                    (gain.abs() * frame.stretch - 1.0).abs() < 1e-9 && frame.keeps_angles();
                self.are_true_distances &=
                    is_unit && primitive.has_unit_slope() && node.bias == 0.0;
                self.add_primitive(step, node.bias / node.gain, frame, primitive, program.size);
            }
            _ => {
                self.are_true_distances = false;
                self.faces.push(OperandFace {
                    operand: step,
                    surface: None,
                    role: FaceRole::Bounds,
                    detail: f64::INFINITY,
                    needs_seeds: true,
                    is_true_distance: false,
                });
            }
        }
    }

    /// Adds a primitive that is grown by `offset`: itself as one face, then each of its smooth
    /// faces, and then its seams if its edges are rounded.
    fn add_primitive(
        &mut self,
        operand: usize,
        offset: f64,
        frame: &Frame,
        primitive: &Primitive,
        size: f64,
    ) {
        if frame.map.matrix3.determinant() != 0.0 {
            let placement = frame.map.inverse();
            let bounds = Aabb::of_support(&placement, |d| primitive.support(d, offset.max(0.0)));
            self.boxes[operand] = bounds;
            let origin = placement.translation;
            let finite = |side: DVec3| DVec3::select(side.is_finite_mask(), side, origin);
            self.extent = self.extent.hull(Aabb::new(finite(bounds.min), finite(bounds.max)));
        }
        let face = |role, offset, (placement, primitive): (DAffine3, Primitive)| {
            let map = placement.inverse() * frame.map;
            let surface = FaceSurface { map, primitive, offset, gain: frame.stretch.recip() };
            OperandFace::on(surface, operand, role, frame)
        };
        let Boundary { faces, rounding, seams, .. } = primitive.boundary();
        let is_convex = primitive.nature().is_convex;
        let radius = offset + rounding;
        let is_smooth = faces.is_empty() || radius > 0.0;
        let (own_role, parts_role) = match (is_smooth, is_convex) {
            (true, true) => (FaceRole::Bounds, FaceRole::Blends),
            (true, false) => (FaceRole::Bounds, FaceRole::Bounds),
            (false, true) => (FaceRole::ConvexWhole, FaceRole::Bounds),
            (false, false) => (FaceRole::Blends, FaceRole::Bounds),
        };
        self.faces.push(face(own_role, offset, (DAffine3::IDENTITY, primitive.clone())));
        self.faces
            .extend(faces.into_iter().map(|own| face(parts_role, offset, own.as_primitive())));
        if radius > 0.0 {
            // A seam is put where the rounding has left the flat part by a small gap. Another face
            // that lies on that flat part then ends at the seam, with no grazing angle to find.
            let gap = SEAM_GAP * size * frame.stretch;
            let beyond = (2.0 * radius * gap).sqrt();
            let seams = seams.into_iter().map(|seam| seam.grown(beyond).as_primitive());
            self.faces.extend(seams.map(|seam| face(FaceRole::Seam, 0.0, seam)));
        }
    }
}

/// Whether a node is a set operation whose sign, before its gain, is that of its least operand.
pub fn has_sign_of_min(node: &Node) -> bool {
    let is_set_operation = matches!(
        node.op,
        Op::Fold(Rule::Min | Rule::Sardf(_) | Rule::RFunction(_) | Rule::Orthogonal)
    );
    is_set_operation && node.bias == 0.0
}
