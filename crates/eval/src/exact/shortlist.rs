//! The few faces and creases that can hold the nearest point for any sample in a ball.
//!
//! One point of the surface is found near the ball's centre. Whatever is farther than that point
//! from every sample is left out: a test against the plane halfway between them, which keeps only
//! a stretch of crease about twice as long as the ball is wide.

use glam::DVec3;
use isograde_core::math::{Aabb, Visit};

use super::Exact;
use super::creases::Crease;
use super::faces::FaceEvaluator;
use super::operands::FaceRole;
use super::piece::CreasePiece;
use super::search::QueryBall;
use super::sides::SideTester;

/// Covers the errors of the points found, relative to the model's size.
const MARGIN: f64 = 1e-5;

/// Each list is in an order that does not depend on the ball, so that neither do the results.
#[derive(Default)]
pub struct Shortlist<'a> {
    pub faces: Vec<usize>,
    /// The corners, and the middles of pieces, that are on the surface.
    pub points: Vec<DVec3>,
    /// The pieces whose nearest points have closed forms, and those that take a search.
    pub arcs: Vec<&'a CreasePiece>,
    pub traced: Vec<&'a CreasePiece>,
}

impl<'a> Shortlist<'a> {
    /// Lists all that may be nearer than `known` to some sample in the ball. `known` is a point of
    /// the surface; without one, nothing is ruled out by its distance.
    pub fn fill(
        &mut self,
        exact: &'a Exact,
        faces: &mut FaceEvaluator,
        sides: &mut SideTester,
        ball: QueryBall,
        known: Option<DVec3>,
    ) {
        let margin = MARGIN * exact.program.size;
        let ball = QueryBall { radius: ball.radius + margin, ..ball };
        let reach = known.map_or(f64::INFINITY, |known| known.distance(ball.center) + margin);
        let may_win = |bounds: &Aabb| {
            let Some(known) = known else { return true };
            let apart = (bounds.min - known).abs().max((bounds.max - known).abs()).length();
            let gap = bounds.distance_squared::<f64>(ball.center.into());
            gap - reach * reach <= 2.0 * ball.radius * apart.min(gap.sqrt() + reach + ball.radius)
        };
        self.points.clear();
        self.arcs.clear();
        self.traced.clear();
        exact.creases.tree.walk(None, |visit| match visit {
            Visit::Node(_, bounds) => may_win(bounds),
            Visit::Item(crease) => {
                self.add(crease, ball, may_win);
                true
            }
        });

        self.faces.clear();
        let all = exact.operands.without_seams();
        if exact.creases.are_complete {
            let most = reach + ball.radius;
            self.faces
                .extend(all.filter(|face| may_hold_foot(exact, faces, sides, *face, ball, most)));
        } else {
            self.faces.extend(all);
        }
    }

    fn add(&mut self, crease: &'a Crease, ball: QueryBall, may_win: impl Fn(&Aabb) -> bool) {
        let is_on_surface = crease.is_on_surface[usize::from(ball.inside)];
        if is_on_surface && may_win(&Aabb::around([crease.point])) {
            self.points.push(crease.point);
        }
        let Some(piece) = &crease.piece else { return };
        let may_be_on_surface = is_on_surface || !piece.is_uniform;
        if may_be_on_surface
            && piece.faces_toward(ball.center, ball.radius)
            && may_win(&piece.bounds())
        {
            let list = if piece.has_closed_form() { &mut self.arcs } else { &mut self.traced };
            list.push(piece);
        }
    }
}

/// Whether a sample may have a foot on this face that is on the surface, and within `most`.
fn may_hold_foot(
    exact: &Exact,
    faces: &mut FaceEvaluator,
    sides: &mut SideTester,
    index: usize,
    ball: QueryBall,
    most: f64,
) -> bool {
    let QueryBall { center, radius, least, .. } = ball;
    let face = &exact.operands.faces[index];
    let gap = exact.operands.boxes[face.operand].distance_squared::<f64>(center.into());
    if gap.sqrt() - radius > most {
        return false;
    }
    if !face.is_distance() {
        return true;
    }
    let (level, normal) = faces.field(index, center);
    // From inside a convex operand, the foot is on one of its parts.
    if level.abs() - radius > most || (face.role == FaceRole::ConvexWhole && level > radius) {
        return false;
    }
    if !exact.operands.are_true_distances || !face.projection_contracts(level + radius) {
        return true;
    }
    let foot = center - normal * level;
    level.abs() + radius >= least
        && sides.level(face.operand, foot).abs() <= radius
        && sides.may_pass_near(foot, radius)
}
