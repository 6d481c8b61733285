//! The true distance to the result of set operations (Fayolle, 2009).
//!
//! The nearest point of the result's surface is the foot of the perpendicular on one smooth face
//! of an operand, or lies on a curve where two faces meet, or is a corner of three. Each candidate
//! counts only if the solid really ends there, which also settles tangent and coincident operands.

mod creases;
mod faces;

use glam::DVec3;

use self::creases::{Crease, Creases};
use self::faces::{Faces, Operands};
use super::program::Frame;
use super::{Cells, Job, Log, Probe, Program};
use crate::math::{Aabb, Jet, Real, Visit};

pub struct Exact {
    /// The min/max form.
    program: Program,
    operands: Operands,
    creases: Creases,
}

/// The search for the surface point nearest to `p`.
struct Search<'a> {
    exact: &'a Exact,
    faces: Faces<'a>,
    probe: Probe<'a>,
    p: DVec3,
    inside: bool,
    nearest: DVec3,
    distance: f64,
}

impl Exact {
    pub fn new(program: Program, bounds: Aabb) -> Self {
        let operands = Operands::new(&program);
        let creases = Creases::find(&program, &operands, bounds);
        Self { program, operands, creases }
    }

    /// Replaces min/max `values` by the true distance.
    #[inline(never)]
    pub(super) fn correct<R: Real>(
        &self,
        job: &Job<R>,
        frame: &Frame,
        cells: Cells,
        values: &mut [R],
        log: &mut Log,
    ) {
        let base = frame.map.transform_point3(job.anchor);
        let mut search = Search::new(self);
        for index in cells.indices::<R>() {
            let bound = values[index];
            let is_true = |lane| bound.lane(lane) * self.operands.true_side > job.noise();
            if R::ORDER > 0 && !is_true(0) {
                let p = frame.apply(base, job.offsets[index]);
                values[index] = Jet::lift(p, |p| search.jet(p, R::ORDER, log));
            } else if R::ORDER == 0 {
                values[index] = bound.per_lane(|lane| {
                    let p = frame.apply::<f64>(base, job.offsets[index].lane(lane).into());
                    if is_true(lane) {
                        bound.lane(lane)
                    } else {
                        search.jet(p.into(), 0, log).value
                    }
                });
            }
        }
    }
}

impl<'a> Search<'a> {
    fn new(exact: &'a Exact) -> Self {
        let (faces, probe) =
            (Faces::new(&exact.program, &exact.operands), Probe::new(&exact.program));
        Self {
            exact,
            faces,
            probe,
            p: DVec3::ZERO,
            inside: false,
            nearest: DVec3::ZERO,
            distance: 0.0,
        }
    }

    fn jet(&mut self, p: DVec3, order: usize, log: &mut Log) -> Jet {
        let (mut jet, found) = self.solve(p);
        log.fallbacks += u64::from(!found);
        if order > 1 {
            jet.hessian =
                Jet::differenced(p, 1e-6 * self.exact.program.size, |p| self.solve(p).0.gradient);
        }
        jet
    }

    fn solve(&mut self, mut p: DVec3) -> (Jet, bool) {
        let tape = &self.exact.program.tape;
        if self.exact.creases.is_flat {
            p.z = 0.0;
        }
        let (bound, slope) = self.faces.whole(p);
        let side = if bound.abs() > self.faces.tolerance(p) {
            bound
        } else {
            self.probe.distance(tape, p)
        };
        if side == 0.0 {
            return (Jet::flat(bound, slope), true);
        }
        (self.p, self.inside, self.distance) = (p, side > 0.0, f64::INFINITY);

        // Nothing is nearer than min/max says, so a foot at that distance ends the search.
        if self.exact.operands.are_true {
            self.consider(p - slope * bound, &[slope]);
        }
        if self.distance.is_infinite() {
            self.search_faces();
            self.search_creases();
        }
        if self.distance.is_infinite() {
            return (Jet::flat(bound, slope), false);
        }
        let outward = (p - self.nearest).try_normalize().map_or(slope, |away| away * side.signum());
        (Jet::flat(self.distance.max(bound.abs()).copysign(side), outward), true)
    }

    /// Takes `point`, where faces with these `normals` meet, if it is the nearest yet and the
    /// other side of the surface begins in one of the wedges between them.
    fn consider(&mut self, point: DVec3, normals: &[DVec3]) {
        let distance = point.distance(self.p);
        if distance >= self.distance || !distance.is_finite() {
            return;
        }
        let edges = match *normals {
            [a, b, c] => [b.cross(c), c.cross(a), a.cross(b)],
            [a, b] => [b.cross(a.cross(b)), a.cross(a.cross(b)), DVec3::ZERO],
            _ => [normals[0], DVec3::ZERO, DVec3::ZERO],
        };
        let edges = glam::DMat3::from_cols(
            edges[0].normalize_or_zero(),
            edges[1].normalize_or_zero(),
            edges[2].normalize_or_zero(),
        );
        let step = 1e4 * self.faces.tolerance(point);
        let signs = Aabb::new(DVec3::NEG_ONE, DVec3::ONE);
        let crosses = (0..1 << normals.len()).any(|wedge| {
            let beyond = point + (edges * signs.corner(wedge)).normalize_or_zero() * step;
            let field = self.probe.raw(&self.exact.program.tape, beyond);
            if self.inside { field < 0.0 } else { field > 0.0 }
        });
        if crosses {
            (self.nearest, self.distance) = (point, distance);
        }
    }

    fn search_faces(&mut self) {
        let mut feet = self.faces.feet(self.p);
        feet.sort_unstable_by(|a, b| a.distance.total_cmp(&b.distance));
        for foot in &feet {
            self.consider(foot.point, &[foot.normal]);
        }
        if !self.exact.creases.are_complete {
            // Creases of an endless solid run on beyond those that were traced.
            let nearest = &feet[..feet.len().min(4)];
            for (index, first) in nearest.iter().enumerate() {
                for second in &nearest[..index] {
                    if let Some(on) = self.faces.slide_toward([first.face, second.face], self.p) {
                        self.consider(on.point, &on.normals);
                    }
                }
            }
        }
    }

    fn search_creases(&mut self) {
        let p = self.p;
        self.exact.creases.tree.walk(Some(p), |visit| {
            match visit {
                Visit::Node(_, bounds) => {
                    return bounds.distance_squared::<f64>(p.into()) < self.distance.powi(2);
                }
                Visit::Item(Crease::Corner(corner)) => self.consider(corner.point, &corner.normals),
                Visit::Item(Crease::Piece(piece)) => {
                    self.consider(piece.middle.point, &piece.middle.normals);
                    if let Some(on) = piece.nearest(&mut self.faces, p, self.distance) {
                        self.consider(on.point, &on.normals);
                    }
                }
            }
            true
        });
    }
}
