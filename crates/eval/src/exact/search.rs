//! Finds the point of the surface that is nearest to a sample, among a shortlist that it shares
//! with the samples around it.

use glam::DVec3;
use isograde_core::math::{Aabb, Jet, Visit};

use super::Exact;
use super::faces::{FaceEvaluator, Foot, Intersection};
use super::piece::CreasePiece;
use super::shortlist::Shortlist;
use super::sides::{STEP, SideTester};
use crate::Log;

/// Where an endless solid's creases run on untraced, those of this many nearest faces are tried.
const PAIRED_FACES: usize = 4;
/// What a search on a batch may leave undone, as a share of the rounding noise: about its last bit.
const SLACK: f64 = 1.0 / 64.0;
/// How far from the nearest seed the foot may be, in spacings. A sharp tip has none near its end.
const SEED_REACH: f64 = 4.0;

/// The state of a search for the nearest point, with its scratch space.
pub struct NearestSearch<'a> {
    exact: &'a Exact,
    faces: FaceEvaluator<'a>,
    sides: SideTester<'a>,
    shortlist: Shortlist<'a>,
    feet: Vec<Foot>,
    /// The sample, as a ball of no radius.
    sample: QueryBall,
    /// The nearest point of the surface that has been found so far, and its distance.
    nearest: Option<DVec3>,
    distance: f64,
}

/// A ball around samples that are all on one side of the surface.
#[derive(Clone, Copy, Default)]
pub struct QueryBall {
    pub center: DVec3,
    pub radius: f64,
    pub inside: bool,
    /// No sample is nearer to the surface than this.
    pub least: f64,
}

/// A point, and a value there that has the sign of the distance.
pub struct QueryPoint {
    pub point: DVec3,
    pub value: f64,
}

impl<'a> NearestSearch<'a> {
    pub fn new(exact: &'a Exact) -> Self {
        Self {
            exact,
            faces: FaceEvaluator::new(&exact.program, &exact.operands),
            sides: SideTester::new(&exact.program, &exact.operands),
            shortlist: Shortlist::default(),
            feet: Vec::new(),
            sample: QueryBall::default(),
            nearest: None,
            distance: 0.0,
        }
    }

    /// The distance and its derivatives at one point, in double precision.
    pub fn jet(&mut self, p: DVec3, order: usize, log: &mut Log) -> Jet {
        let (mut jet, found) = self.solve(p);
        log.fallbacks += u64::from(!found);
        if order > 1 {
            let step = 1e-6 * self.exact.program.size;
            jet.hessian = Jet::differenced(p, step, |p| self.solve(p).0.gradient);
        }
        jet
    }

    /// Replaces the min/max values of samples that lie close together, on one side of the surface,
    /// by their distances. The values are uncertain by `noise`, and the distances by much less.
    pub fn correct(&mut self, samples: &mut [QueryPoint], noise: f64, log: &mut Log) {
        let balls = samples.iter().map(|sample| self.ball_at(sample.point, sample.value, noise));
        let Some(first) = balls.clone().next() else { return };
        let least = balls.clone().map(|ball| ball.least).fold(f64::INFINITY, f64::min);
        let center = Aabb::around(balls.clone().map(|ball| ball.center)).center();
        let radius =
            balls.map(|ball| ball.center.distance_squared(center)).fold(0.0, f64::max).sqrt();
        let mut shortlist = std::mem::take(&mut self.shortlist);
        let known =
            self.make_shortlist(QueryBall { center, radius, least, ..first }, &mut shortlist);

        for sample in samples {
            let ball = self.ball_at(sample.point, sample.value, noise);
            self.search_shortlist(&shortlist, ball, noise * SLACK);
            if known.is_some_and(|known| {
                (self.distance - noise).max(0.0).powi(2) > known.distance_squared(ball.center)
            }) {
                // The shortlist holds only what could beat `known`. Nothing that near was found, so
                // the sample is solved on its own.
                sample.value = self.jet(sample.point, 0, log).value;
            } else if self.nearest.is_some() {
                sample.value = self.found(sample.value).copysign(sample.value);
            } else {
                log.fallbacks += 1;
            }
        }
        self.shortlist = shortlist;
    }

    /// One sample as a ball of no radius. `bound` is its min/max value.
    fn ball_at(&self, point: DVec3, bound: f64, noise: f64) -> QueryBall {
        let center = if self.exact.creases.is_flat { point.with_z(0.0) } else { point };
        // Nothing is nearer than min/max says, if its operands are true distances.
        let least = if self.exact.operands.are_true_distances { bound.abs() - noise } else { 0.0 };
        QueryBall { center, radius: 0.0, inside: bound > 0.0, least }
    }

    /// The signed distance and its gradient, and whether a nearest point was found. If none was,
    /// they are those of the min/max form.
    fn solve(&mut self, p: DVec3) -> (Jet, bool) {
        let p = if self.exact.creases.is_flat { p.with_z(0.0) } else { p };
        let (bound, slope) = self.faces.whole(p);
        let tolerance = self.faces.tolerance(p);
        let side = if bound.abs() > tolerance { bound } else { self.sides.settled(p) };
        if side == 0.0 {
            return (Jet::flat(bound, slope), true);
        }
        let ball =
            QueryBall { inside: side > 0.0, ..self.ball_at(p, bound, 10.0 * STEP * tolerance) };
        self.start(ball);
        if self.exact.operands.are_true_distances {
            self.consider_foot(p - slope * bound, slope, None);
        }
        if self.nearest.is_none() {
            let mut shortlist = Shortlist::default();
            self.make_shortlist(ball, &mut shortlist);
            self.search_shortlist(&shortlist, ball, 0.0);
        }
        let Some(nearest) = self.nearest else { return (Jet::flat(bound, slope), false) };
        let outward = (p - nearest).try_normalize().map_or(slope, |away| away * side.signum());
        (Jet::flat(self.found(bound).copysign(side), outward), true)
    }

    /// The distance found, never below what pruning has concluded from the min/max `bound`.
    fn found(&self, bound: f64) -> f64 {
        let is_bounded = self.exact.is_bounded_by_min_max();
        self.distance.max(if is_bounded { bound.abs() } else { f32::MIN_POSITIVE.into() })
    }

    fn start(&mut self, sample: QueryBall) {
        (self.sample, self.nearest, self.distance) = (sample, None, f64::INFINITY);
    }

    /// Finds some point of the surface near a ball's centre, and fills the shortlist with all that
    /// could be nearer than it to any sample in the ball. Returns that point, if there is one.
    fn make_shortlist(&mut self, ball: QueryBall, shortlist: &mut Shortlist<'a>) -> Option<DVec3> {
        self.start(QueryBall { least: ball.least - ball.radius, ..ball });
        self.exact.creases.tree.walk(Some(ball.center), |visit| match visit {
            Visit::Node(_, bounds) => {
                bounds.distance_squared::<f64>(ball.center.into()) < self.distance.powi(2)
            }
            Visit::Item(crease) => {
                if crease.is_on_surface[usize::from(ball.inside)] {
                    let foot = crease.piece.as_ref().and_then(|piece| piece.foot(ball.center));
                    self.take(foot.unwrap_or(crease.point));
                }
                true
            }
        });
        let (exact, limit) = (self.exact, self.distance);
        let is_near = |face: &usize| {
            let bounds = exact.operands.boxes[exact.operands.faces[*face].operand];
            bounds.distance_squared::<f64>(ball.center.into()) < limit * limit
        };
        self.search_faces(exact.operands.without_seams().filter(is_near), limit);
        shortlist.fill(exact, &mut self.faces, &mut self.sides, ball, self.nearest);
        self.nearest
    }

    /// Searches the shortlist. The distance may be too long by `slack`.
    fn search_shortlist(&mut self, shortlist: &Shortlist, sample: QueryBall, slack: f64) {
        self.start(sample);
        let feet = shortlist.arcs.iter().filter_map(|arc| arc.foot(sample.center));
        let gap = |point: &DVec3| point.distance_squared(sample.center).to_bits();
        if let Some(point) = shortlist.points.iter().copied().chain(feet).min_by_key(gap) {
            self.take(point);
        }
        if self.exact.creases.are_complete {
            self.search_faces(shortlist.faces.iter().copied(), self.distance);
        } else {
            self.search_faces(shortlist.faces.iter().copied(), f64::INFINITY);
            self.search_untraced();
        }
        self.search_pieces(&shortlist.traced, slack);
        self.search_from_seed();
    }

    /// Descends from the nearest seed, unless that is too far away to improve on the best so far.
    fn search_from_seed(&mut self) {
        let (seeds, QueryBall { center, inside, .. }) = (&self.exact.seeds, self.sample);
        let Some(seed) = seeds.nearest(center, inside, self.distance + seeds.spacing) else {
            return;
        };
        self.take(seed.on.point);
        let reach = SEED_REACH * seeds.spacing;
        let on = self.faces.slide_from(seed.on, [seed.face], center, reach);
        self.consider_foot(on.point, on.normals[0], Some(seed.face));
    }

    /// Takes a point of the surface, if it is the nearest yet.
    fn take(&mut self, point: DVec3) {
        let distance = point.distance(self.sample.center);
        if distance < self.distance {
            (self.nearest, self.distance) = (Some(point), distance);
        }
    }

    /// Whether a point is nearer than the best so far, but not nearer than the surface can be.
    fn is_in_range(&self, point: DVec3) -> bool {
        (self.sample.least..self.distance).contains(&point.distance(self.sample.center))
    }

    /// Takes the foot on a face, if the other side of the surface begins behind it.
    fn consider_foot(&mut self, point: DVec3, normal: DVec3, face: Option<usize>) {
        if !self.is_in_range(point) {
            return;
        }
        let QueryBall { center, inside, .. } = self.sample;
        let tolerance = self.faces.tolerance(point);
        let (step, height) = (STEP * tolerance, normal.dot(point - center));
        let is_on_surface = if height.abs() > step {
            let onward = normal * step.copysign(height);
            let behind = face.map_or(point + onward, |face| self.faces.behind(face, point, onward));
            self.sides.is_across(behind, inside)
        } else {
            self.sides.ends_at(point, &[normal], inside, tolerance)
        };
        if is_on_surface {
            self.take(point);
        }
    }

    fn consider_intersection(&mut self, Intersection { point, normals }: Intersection<2>) {
        let (inside, tolerance) = (self.sample.inside, self.faces.tolerance(point));
        if self.is_in_range(point) && self.sides.ends_at(point, &normals, inside, tolerance) {
            self.take(point);
        }
    }

    /// Considers the feet on these faces that may be within `limit`, the nearest first.
    fn search_faces(&mut self, faces: impl Iterator<Item = usize>, limit: f64) {
        let mut feet = std::mem::take(&mut self.feet);
        feet.clear();
        for face in faces {
            self.faces.add_feet(face, self.sample.center, limit, &mut feet);
        }
        feet.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        for foot in &feet {
            self.consider_foot(foot.point, foot.normal, Some(foot.face));
        }
        self.feet = feet;
    }

    /// Tries the curves where the nearest faces meet in pairs, since the creases of an endless
    /// solid run on beyond those that were traced.
    fn search_untraced(&mut self) {
        for second in 1..self.feet.len().min(PAIRED_FACES) {
            for first in 0..second {
                let pair = [second, first].map(|foot| self.feet[foot].face);
                if let Some(on) = self.faces.slide_toward(pair, self.sample.center) {
                    self.consider_intersection(on);
                }
            }
        }
    }

    /// Searches the pieces with no closed form. They overlap, so one that holds the point just
    /// found is skipped.
    fn search_pieces(&mut self, pieces: &[&CreasePiece], slack: f64) {
        let p = self.sample.center;
        let mut last: Option<(&CreasePiece, DVec3)> = None;
        for piece in pieces.iter().filter(|piece| piece.faces_toward(p, 0.0)) {
            if last.is_some_and(|(other, point)| piece.shares(other, point)) {
                continue;
            }
            let Some(on) = piece.search(&mut self.faces, p, self.distance, slack) else {
                continue;
            };
            last = Some((piece, on.point));
            if piece.is_uniform {
                self.take(on.point);
            } else {
                self.consider_intersection(on);
            }
        }
    }
}
