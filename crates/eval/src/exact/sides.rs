//! Tells whether the solid really ends at a point of some faces, by looking just beside it.

use glam::{DMat3, DVec3};
use isograde_core::math::Aabb;

use super::operands::{Operands, has_sign_of_min};
use crate::program::Op;
use crate::{GEOMETRY, Probe, Program};

/// How far beside a point to look, in tolerances: well clear of the error in finding it.
pub const STEP: f64 = 1e4;

/// Evaluates the min/max form for its sign, with the scratch space that this needs.
pub struct SideTester<'a> {
    program: &'a Program,
    operands: &'a Operands,
    probe: Probe<'a>,
}

impl<'a> SideTester<'a> {
    pub fn new(program: &'a Program, operands: &'a Operands) -> Self {
        Self { program, operands, probe: Probe::new(program) }
    }

    /// The min/max field, never zero on a face that has solid on both sides, or void on both.
    pub fn settled(&mut self, p: DVec3) -> f64 {
        self.probe.distance(&self.program.tape, p)
    }

    /// Whether `point` is on the surface, for a sample that is `inside` or not. The one to three
    /// faces with these `normals` divide the space around it into wedges, and it is on the surface
    /// if any wedge lies on the other side from the sample.
    pub fn ends_at(
        &mut self,
        point: DVec3,
        normals: &[DVec3],
        inside: bool,
        tolerance: f64,
    ) -> bool {
        let edges = match *normals {
            [a, b, c] => [b.cross(c), c.cross(a), a.cross(b)],
            [a, b] => [b.cross(a.cross(b)), a.cross(a.cross(b)), DVec3::ZERO],
            _ => [normals[0], DVec3::ZERO, DVec3::ZERO],
        };
        let [a, b, c] = edges;
        let edges =
            DMat3::from_cols(a.normalize_or_zero(), b.normalize_or_zero(), c.normalize_or_zero());
        let signs = Aabb::new(DVec3::NEG_ONE, DVec3::ONE);
        (0..1 << normals.len()).any(|wedge| {
            let way = (edges * signs.corner(wedge)).normalize_or_zero();
            self.is_across(point + way * STEP * tolerance, inside)
        })
    }

    /// Whether the surface may pass within `radius` of a point, if all operands are true distances.
    pub fn may_pass_near(&mut self, point: DVec3, radius: f64) -> bool {
        self.level(self.program.tape.start(GEOMETRY), point).abs() <= radius
    }

    /// Whether `point` is on the other side of the surface.
    pub fn is_across(&mut self, point: DVec3, from_inside: bool) -> bool {
        let field = self.side(self.program.tape.start(GEOMETRY), point);
        if from_inside { field < 0.0 } else { field > 0.0 }
    }

    /// The field of a step.
    pub fn level(&mut self, step: usize, point: DVec3) -> f64 {
        let node = self.program.node(&self.program.tape, step);
        let Op::Primitive(frame, primitive) = &node.op else {
            return self.probe.value_of_step(&self.program.tape, step, point);
        };
        primitive.at::<f64>(frame.map.transform_point3(point).into()) * node.gain + node.bias
    }

    /// A number with the sign of a step's field, from as few primitives as will do.
    fn side(&mut self, step: usize, point: DVec3) -> f64 {
        let (program, tape) = (self.program, &self.program.tape);
        let node = program.node(tape, step);
        if !self.operands.boxes[step].contains(point) {
            return -node.gain;
        }
        if !has_sign_of_min(node) {
            return self.level(step, point);
        }
        let mut least = f64::INFINITY;
        for operand in tape.operands(step) {
            least = least.min(self.side(operand, point));
            if least < 0.0 {
                break;
            }
        }
        least * node.gain.signum()
    }
}
