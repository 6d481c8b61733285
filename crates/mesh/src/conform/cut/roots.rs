//! Finds where a level set crosses an edge, following any level sets that the edge lies on.

use glam::DVec3;
use smallvec::SmallVec;

use crate::conform::domain::DomainEvaluator;
use crate::conform::draft::DraftMesh;

/// Newton's method takes a few steps. Halving, at a jump, needs one for each bit.
const MOST_STEPS: usize = 60;
const NEWTON_STEPS: usize = 8;
/// Newton's method ends with a step below this share of the edge. Its error is then the square.
const LAST_STEP: f64 = 1e-6;
/// A point that is further from the level set than this share of the edge is not on it.
const MISSED: f64 = 1e-4;

type LevelSetList = SmallVec<[u32; 4]>;

/// The share of the way along an edge at which the level set crosses it, and the true place there.
/// The edge runs from the positive side to the negative, and its ends are at `distances`.
pub fn root(
    evaluator: &mut DomainEvaluator,
    draft: &DraftMesh,
    level_set: u32,
    edge: [u32; 2],
    distances: [f64; 2],
) -> (f64, DVec3) {
    let (mut along, shift) = level_sets_along(evaluator, draft, edge);
    if along.iter().all(|own| evaluator.domain.level_sets.plane(*own).is_some()) {
        along.clear();
    }
    let shift = if along.is_empty() { DVec3::ZERO } else { shift };
    let search = RootSearch {
        level_set,
        ends: edge.map(|node| draft.place(node) + shift),
        guess: distances[0] / (distances[0] - distances[1]),
        along,
    };
    let (share, place) =
        search.all_at_once(evaluator).unwrap_or_else(|| search.bracketed(evaluator));
    (share, place - shift)
}

/// The level sets that an edge lies on, planes first. On a periodic wall they are those of the
/// image that has the most, with the shift that leads there.
fn level_sets_along(
    evaluator: &DomainEvaluator,
    draft: &DraftMesh,
    edge: [u32; 2],
) -> (LevelSetList, DVec3) {
    let facets = draft.facets();
    let of_image = |([a, b], shift): ([u32; 2], DVec3)| {
        let mut level_sets: LevelSetList = facets.around(a, b).map(|id| facets.label(id)).collect();
        level_sets.sort_unstable_by_key(|level_set| evaluator.domain.rank(*level_set));
        level_sets.dedup();
        (level_sets, shift)
    };
    let images = draft.images(edge).into_iter().rev().map(of_image);
    images.max_by_key(|(level_sets, _)| level_sets.len()).unwrap_or_default()
}

struct RootSearch {
    level_set: u32,
    ends: [DVec3; 2],
    /// The share by linear interpolation.
    guess: f64,
    /// The level sets to follow, unless they are all planes.
    along: LevelSetList,
}

impl RootSearch {
    /// Newton's method on all the level sets together, in the plane through a curved edge that is
    /// square to its surface. `None` for a straight edge, or if the root is not between the ends.
    fn all_at_once(&self, evaluator: &mut DomainEvaluator) -> Option<(f64, DVec3)> {
        let (way, start) =
            (self.ends[1] - self.ends[0], self.ends[0].lerp(self.ends[1], self.guess));
        let sideways = match self.along[..] {
            [] => return None,
            [only] => way.cross(evaluator.contact(only, start).normal).normalize_or_zero(),
            _ => DVec3::ZERO,
        };
        let all: LevelSetList = self.along.iter().copied().chain([self.level_set]).collect();
        let place = evaluator.project_across(&all, sideways, start, 0.5 * way.length())?;
        let share = way.dot(place - self.ends[0]) / way.length_squared();
        let is_on = evaluator.contact(self.level_set, place).distance.abs() < MISSED * way.length();
        (is_on && share > 0.0 && share < 1.0).then_some((share, place))
    }

    /// Newton's method within a bracket, which is halved when that fails. Each trial is projected
    /// onto the level sets to follow.
    fn bracketed(&self, evaluator: &mut DomainEvaluator) -> (f64, DVec3) {
        let [from, to] = self.ends;
        let (length, noise) = (from.distance(to), 0.1 * evaluator.domain.noise);
        let (mut bracket, mut share) = ([0.0, 1.0], self.guess);
        if !share.is_finite() {
            share = 0.5;
        }
        let mut p = from;
        for step in 0..MOST_STEPS {
            p = from.lerp(to, share);
            if !self.along.is_empty() {
                p = evaluator.project(&self.along, p, length).unwrap_or(p);
            }
            let contact = evaluator.contact(self.level_set, p);
            bracket[usize::from(contact.distance < 0.0)] = share;
            if contact.distance.abs() <= noise || (bracket[1] - bracket[0]) * length < noise {
                break;
            }
            let newton = share - contact.distance / contact.normal.dot(to - from);
            let is_within = newton > bracket[0] && newton < bracket[1];
            if is_within && self.along.is_empty() && (newton - share).abs() < LAST_STEP {
                return (newton, from.lerp(to, newton));
            }
            share = if is_within && step < NEWTON_STEPS {
                newton
            } else {
                bracket[0].midpoint(bracket[1])
            };
        }
        (share, p)
    }
}
