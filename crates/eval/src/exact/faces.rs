//! Evaluates the faces of exact set operations, and finds points on them.

use glam::DVec3;
use isograde_core::math::{Dual, TangentPlanes};
use isograde_core::model::primitive::{Primitive, Solid};

use super::operands::{FaceSurface, OperandFace, Operands};
use crate::{Probe, Program};

/// How near to a face counts as on it, relative to the model's size.
pub const TOLERANCE: f64 = 1e-12;
/// Faces whose normals differ by less than this sine are tangent, and meet in no one point.
const LEAST_SINE: f64 = 1e-7;
const MOST_STEPS: usize = 40;
/// How far to step across a face at a tip, as a share of the step asked for. That finds the inside
/// of a tip as sharp as 1°.
const INTO_TIP: f64 = 0.005;

/// The foot of the perpendicular from a point to a face, and its distance from that point.
pub struct Foot {
    pub face: usize,
    pub point: DVec3,
    pub normal: DVec3,
    pub distance: f64,
}

/// A point where `N` faces meet.
#[derive(Clone, Copy)]
pub struct Intersection<const N: usize> {
    pub point: DVec3,
    pub normals: [DVec3; N],
}

impl Intersection<2> {
    /// The unit direction of the curve along which the faces meet, or zero if they are tangent.
    pub fn tangent(&self) -> DVec3 {
        self.normals[0].cross(self.normals[1]).normalize_or_zero()
    }
}

/// Evaluates faces, with the scratch space that this needs.
pub struct FaceEvaluator<'a> {
    program: &'a Program,
    pub list: &'a [OperandFace],
    probe: Probe<'a, Dual<f64>>,
}

impl<'a> FaceEvaluator<'a> {
    pub fn new(program: &'a Program, operands: &'a Operands) -> Self {
        Self { program, list: &operands.faces, probe: Probe::first_order(program) }
    }

    /// How near to a face counts as on it.
    pub fn tolerance(&self, p: DVec3) -> f64 {
        TOLERANCE * self.program.size + 1e-14 * p.abs().max_element()
    }

    /// The min/max field and its gradient.
    pub fn whole(&mut self, p: DVec3) -> (f64, DVec3) {
        self.probe.slope(&self.program.tape, p)
    }

    /// A face's own field, and its gradient.
    #[inline]
    pub fn field(&mut self, face: usize, p: DVec3) -> (f64, DVec3) {
        let Some(surface) = &self.list[face].surface else {
            return self.probe.slope_of_step(&self.program.tape, self.list[face].operand, p);
        };
        let own = surface.map.transform_point3(p);
        let (value, slope) = match surface.primitive {
            Primitive::Solid(Solid::HalfSpace, _) => (-own.z, DVec3::NEG_Z),
            ref curved => {
                let field = curved.at(Dual::variables(own.into()));
                (field.value, field.slope.into())
            }
        };
        let slope = surface.map.matrix3.transpose_mul_vec3(slope);
        ((value + surface.offset) * surface.gain, slope * surface.gain)
    }

    /// The distance to a face, to first order, and its unit normal.
    pub fn plane(&mut self, face: usize, p: DVec3) -> (f64, DVec3) {
        first_order(self.field(face, p))
    }

    /// The signed distance, to first order, to the whole operand that a face is part of.
    pub fn operand_distance(&mut self, face: usize, p: DVec3) -> f64 {
        first_order(self.probe.slope_of_step(&self.program.tape, self.list[face].operand, p)).0
    }

    /// A point just across a face, about `onward` from a `foot` on it. At a sharp tip that step can
    /// miss the solid, so it is corrected by Newton's method. If that fails, the plain step is
    /// returned.
    pub fn behind(&mut self, face: usize, foot: DVec3, onward: DVec3) -> DVec3 {
        let mut point = foot + onward;
        if !self.list[face].may_have_tips() {
            return point;
        }
        let near_side = self.field(face, foot - onward).0.signum();
        for _ in 0..MOST_STEPS {
            let (distance, normal) = self.plane(face, point);
            if distance * near_side < 0.0 {
                return point;
            }
            point -= normal * (distance + near_side * INTO_TIP * onward.length());
        }
        foot + onward
    }

    /// A point near `point` on all `N` faces, by Newton's method: each step is the shortest that
    /// lands on all their tangent planes. It is `None` if the faces are tangent on the way, or if
    /// it does not converge.
    pub fn meet<const N: usize>(
        &mut self,
        faces: [usize; N],
        mut point: DVec3,
    ) -> Option<Intersection<N>> {
        for _ in 0..MOST_STEPS {
            let (mut distances, mut normals) = ([0.0; N], [DVec3::ZERO; N]);
            for index in 0..N {
                (distances[index], normals[index]) = self.plane(faces[index], point);
            }
            if distances.iter().all(|distance| distance.abs() <= self.tolerance(point)) {
                return Some(Intersection { point, normals });
            }
            let mut planes = TangentPlanes::default();
            for (distance, normal) in distances.into_iter().zip(normals) {
                planes.add(distance, normal, LEAST_SINE);
            }
            if planes.rank < N {
                return None;
            }
            point += planes.step;
        }
        None
    }

    /// A point on all `N` faces that is locally nearest to `p`, or `None` if they are not found to
    /// meet.
    pub fn slide_toward<const N: usize>(
        &mut self,
        faces: [usize; N],
        p: DVec3,
    ) -> Option<Intersection<N>> {
        let start = self.meet(faces, p)?;
        Some(self.slide_from(start, faces, p, f64::INFINITY))
    }

    /// Moves from `start` along the faces toward `p`, by projected gradient descent that halves its
    /// step whenever it gets no nearer. It stops at a locally nearest point, or about `reach` away.
    pub fn slide_from<const N: usize>(
        &mut self,
        start: Intersection<N>,
        faces: [usize; N],
        p: DVec3,
        reach: f64,
    ) -> Intersection<N> {
        let (mut on, mut damping) = (start, 1.0);
        for _ in 0..4 * MOST_STEPS {
            let offset = p - on.point;
            let sideways = match on.normals[..] {
                [a, b] => offset.project_onto_normalized(a.cross(b).normalize_or_zero()),
                _ => offset.reject_from_normalized(on.normals[0]),
            };
            let step = sideways.clamp_length_max(reach) * damping;
            // The error in the distance is of the order of the square of this step.
            if step.length() < 1e6 * self.tolerance(p) || on.point.distance(start.point) > reach {
                break;
            }
            match self.meet(faces, on.point + step) {
                Some(next) if next.point.distance(p) < offset.length() => on = next,
                _ => damping /= 2.0,
            }
        }
        on
    }

    /// Adds a face's locally nearest points to `feet`, unless they are surely beyond `limit`.
    pub fn add_feet(&mut self, face: usize, p: DVec3, limit: f64, feet: &mut Vec<Foot>) {
        let mut add = |point: DVec3, normal| {
            feet.push(Foot { face, point, normal, distance: point.distance(p) })
        };
        let (distance, slope) = self.field(face, p);
        let has_unit_slope = (slope.length_squared() - 1.0).abs() < 2e-9;
        if self.list[face].is_distance() && distance.abs() >= limit {
            return;
        }
        let straight = p - slope * distance;
        let is_true_distance = self.list[face].is_true_distance;
        if has_unit_slope
            && (is_true_distance || self.field(face, straight).0.abs() <= self.tolerance(p))
        {
            add(straight, slope);
        } else if let Some(on) = self.slide_toward([face], p) {
            add(on.point, on.normals[0]);
        }
        let Some(FaceSurface { map, primitive, .. }) = &self.list[face].surface else { return };
        if let Primitive::Solid(solid, sizes) = primitive
            && distance > 0.0
            && let Some(far_side) = solid.second_foot(map.transform_point3(p), *sizes)
            && let Some(on) = self.meet([face], map.inverse().transform_point3(far_side))
        {
            add(on.point, on.normals[0]);
        }
    }
}

/// Turns a value and a gradient into a distance and a unit normal. On an axis or at a centre the
/// gradient is zero and any direction will do, so one is taken that is unlikely to be special.
fn first_order((value, slope): (f64, DVec3)) -> (f64, DVec3) {
    match slope.normalize_and_length() {
        (_, 0.0) => (value, DVec3::new(0.48, 0.6, 0.64)),
        (normal, length) => (value / length, normal),
    }
}
