//! Finds the point of the surface that is nearest to a sample.

use glam::DVec3;

use super::Exact;
use super::creases::Crease;
use super::faces::{Faces, Foot, has_sign_of_min};
use crate::eval::{GEOMETRY, Log, Probe, Tape};
use crate::math::{Aabb, Jet, Visit};

pub struct Search<'a> {
    exact: &'a Exact,
    faces: Faces<'a>,
    probe: Probe<'a>,
    p: DVec3,
    inside: bool,
    nearest: DVec3,
    distance: f64,
    /// No point of the surface is nearer than this.
    least: f64,
    feet: Vec<Foot>,
}

impl<'a> Search<'a> {
    pub fn new(exact: &'a Exact) -> Self {
        let faces = Faces::new(&exact.program, &exact.operands);
        let probe = Probe::new(&exact.program);
        Self {
            exact,
            faces,
            probe,
            p: DVec3::ZERO,
            inside: false,
            nearest: DVec3::ZERO,
            distance: 0.0,
            least: 0.0,
            feet: Vec::new(),
        }
    }

    /// `tape` is the min/max form, pruned for `p`.
    pub fn jet(&mut self, tape: Option<&Tape>, p: DVec3, order: usize, log: &mut Log) -> Jet {
        let (mut jet, found) = self.solve(tape, p);
        log.fallbacks += u64::from(!found);
        if order > 1 {
            jet.hessian = Jet::differenced(p, 1e-6 * self.exact.program.size, |p| {
                self.solve(None, p).0.gradient
            });
        }
        jet
    }

    fn solve(&mut self, tape: Option<&Tape>, mut p: DVec3) -> (Jet, bool) {
        if self.exact.creases.is_flat {
            p.z = 0.0;
        }
        let (bound, slope) = self.faces.whole(tape, p);
        let side = if bound.abs() > self.faces.tolerance(p) {
            bound
        } else {
            self.probe.distance(&self.exact.program.tape, p)
        };
        if side == 0.0 {
            return (Jet::flat(bound, slope), true);
        }
        (self.p, self.inside, self.distance) = (p, side > 0.0, f64::INFINITY);

        // Nothing is nearer than min/max says, so a foot at that distance ends the search.
        if self.exact.operands.are_true {
            self.least = bound.abs() - 1e5 * self.faces.tolerance(p);
            self.consider(p - slope * bound, &[slope]);
        }
        if self.distance.is_infinite() {
            // The traced points alone give a bound that rules out most faces.
            self.search_creases(false);
            self.search_faces();
            self.search_creases(true);
        }
        if self.distance.is_infinite() {
            return (Jet::flat(bound, slope), false);
        }
        let outward = (p - self.nearest).try_normalize().map_or(slope, |away| away * side.signum());
        (Jet::flat(self.distance.max(bound.abs()).copysign(side), outward), true)
    }

    /// Takes `point`, where faces with these `normals` meet, if it is the nearest yet on the
    /// surface.
    fn consider(&mut self, point: DVec3, normals: &[DVec3]) {
        let distance = point.distance(self.p);
        if (self.least..self.distance).contains(&distance)
            && self.is_on_surface(point, normals, self.inside)
        {
            (self.nearest, self.distance) = (point, distance);
        }
    }

    /// Whether the other side of the surface begins in one of the wedges between the faces.
    pub fn is_on_surface(&mut self, point: DVec3, normals: &[DVec3], from_inside: bool) -> bool {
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
        (0..1 << normals.len()).any(|wedge| {
            let beyond = point + (edges * signs.corner(wedge)).normalize_or_zero() * step;
            let field = self.side(self.exact.program.tape.start(GEOMETRY), beyond);
            if from_inside { field < 0.0 } else { field > 0.0 }
        })
    }

    /// A number with the sign of a step's field, from as few primitives as will do.
    fn side(&mut self, step: usize, point: DVec3) -> f64 {
        let Exact { program, operands, .. } = self.exact;
        let node = program.node(&program.tape, step);
        if !operands.boxes[step].contains(point) {
            return -node.gain;
        }
        if !has_sign_of_min(node) {
            return self.probe.value_of_step(&program.tape, step, point);
        }
        let mut least = f64::INFINITY;
        for operand in program.tape.operands(step) {
            least = least.min(self.side(operand, point));
            if least < 0.0 {
                break;
            }
        }
        least * node.gain.signum()
    }

    fn search_faces(&mut self) {
        let operands = &self.exact.operands;
        let mut feet = std::mem::take(&mut self.feet);
        let limit = if self.exact.creases.are_complete { self.distance } else { f64::INFINITY };
        feet.clear();
        for (index, face) in operands.faces.iter().enumerate() {
            if operands.boxes[face.operand].distance_squared::<f64>(self.p.into()) < limit * limit {
                self.faces.add_feet(index, self.p, limit, &mut feet);
            }
        }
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
        self.feet = feet;
    }

    /// Looks at the points that were traced, or else `between` them.
    fn search_creases(&mut self, between: bool) {
        let p = self.p;
        self.exact.creases.tree.walk(Some(p), |visit| {
            match visit {
                Visit::Node(_, bounds) => {
                    return bounds.distance_squared::<f64>(p.into()) < self.distance.powi(2);
                }
                Visit::Item((crease, is_on_surface)) if !between => {
                    let (point, _) = crease.traced();
                    if is_on_surface[usize::from(self.inside)] && point.distance(p) < self.distance
                    {
                        (self.nearest, self.distance) = (point, point.distance(p));
                    }
                }
                Visit::Item((Crease::Corner(_), _)) => {}
                Visit::Item((Crease::Piece(piece), _)) => {
                    if let Some(on) = piece.nearest(&mut self.faces, p, self.distance) {
                        self.consider(on.point, &on.normals);
                    }
                }
            }
            true
        });
    }
}
