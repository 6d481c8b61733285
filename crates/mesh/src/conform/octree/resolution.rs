//! Decides whether a cell is small enough that cutting it cannot miss a feature.
//!
//! Each level set is sampled at the cell's centre and corners, which gives its nearest points and
//! its normals there. It is resolved if those turn no faster than on a circle as wide as the cell
//! is long. That catches wires and pores however small, since the normal of a distance turns all
//! the way round them.

use glam::DVec3;
use isograde_eval::level_sets::{Contact, Logic};
use smallvec::SmallVec;

use crate::conform::domain::DomainEvaluator;
use crate::conform::forecast::Curvature;
use crate::conform::targets::MeshTargets;

/// The most radians that a normal may turn along one side of a cell. A wire then has an unbroken
/// chain of nodes within it. Normals count as differing by no more, so a wall needs one cell
/// across.
const MOST_TURN: f64 = 1.4;
/// A field that is no distance turns its normal along the normal too, where the nearest points
/// hardly differ. So those count as at least this share of the samples' own distance apart.
const LEAST_APART: f64 = 0.6;
/// Around a crease, the normals all lean one way by at least this cosine, down to a wedge of 17°.
/// Around a pore, a wire or a wall they do not.
const CREASED: f64 = 0.15;
/// The lattice's edges sag from a level set by about this share of what the cell's corners stray
/// from the tangent plane at its centre.
const SAG_PER_BEND: f64 = 0.45;
/// A field of unknown slope that strays from its tangent plane by more than this many sides may
/// hide anything.
const MOST_BEND: f64 = 0.8;
/// A kink within one level set turns the normal as far in a cell of any size. So cells are divided
/// there only until they sag by this many tolerances, and remeshing does the rest.
const KINK_SAG: f64 = 2.0;
/// The nodes of a crease start out as far from it as its level sets sag, which may be this many
/// tolerances.
pub const CREASE_SAG: f64 = 4.0;
/// Level sets whose normals agree to this cosine can hide a thin layer between them.
const PARALLEL: f64 = 0.8;
/// Where level sets touch, refinement ends at this share of the tolerance.
const TOUCHING: f64 = 1.0 / 4.0;
/// A scan has no detail in a cell of up to this many voxels along its side.
const VOXELS: f64 = 1.3;

/// Whether a cell is small enough to be cut.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Verdict {
    Resolved,
    TooCoarse,
    /// A whole feature, such as a pore or a wire, lies within it.
    EnclosesFeature,
}

#[derive(Clone, Copy)]
pub struct Resolution {
    pub verdict: Verdict,
    /// That of the most curved level set that enters the cell.
    pub curvature: Curvature,
}

/// One level set at a cell's centre and corners.
struct Samples<'a> {
    points: &'a [DVec3],
    contacts: SmallVec<[Contact; 9]>,
    side: f64,
    /// The furthest that it strays from its tangent plane at the centre.
    bend: f64,
}

/// How one level set passes through a cell.
struct LocalLevelSet {
    /// The distance and the normal at the cell's centre.
    center: Contact,
    sag: f64,
    /// If the cell's logic is one condition between two zones, 1 or −1 for the side of the level
    /// set that favours it. It is 0 if both sides do, or the logic is any other.
    sense: f64,
}

/// Checks the cell with this centre and these corners. Planes are always resolved, since they are
/// cut exactly.
pub fn check(
    evaluator: &mut DomainEvaluator,
    points: &[DVec3],
    logic: &Logic,
    targets: &MeshTargets,
) -> Resolution {
    let level_sets = &evaluator.domain.level_sets;
    let mut open = SmallVec::<[u32; 16]>::new();
    logic.visit_level_sets(false, &mut |level_set| {
        if !open.contains(&level_set) {
            open.push(level_set);
        }
    });
    let mut found = Resolution { verdict: Verdict::Resolved, curvature: Curvature::default() };
    if open.iter().all(|level_set| level_sets.plane(*level_set).is_some()) {
        return found;
    }
    let side = 2.0 * (points[1] - points[0]).abs().max_element();
    open.retain(|level_set| side > VOXELS * level_sets.data_spacing(*level_set));
    let senses = if open.len() > 1 { logic.senses().unwrap_or_default() } else { Vec::new() };
    let has_sense = |level_set, is_positive| f64::from(senses.contains(&(level_set, is_positive)));
    let mut entering = SmallVec::<[LocalLevelSet; 8]>::new();
    for level_set in open {
        let samples = Samples::new(evaluator, level_set, points, side);
        let (has_tip, is_smooth) = (level_sets.has_tip(level_set), level_sets.is_smooth(level_set));
        let is_distance = is_smooth || level_sets.is_faceted(level_set);
        let mut sag = SAG_PER_BEND * samples.bend;
        let is_clear = samples.clearance() > sag && !samples.is_folded();
        if is_clear || (is_distance && samples.clearance() > side) {
            continue;
        }
        let curvature = samples.curvature();
        if samples.is_gentle() && (is_distance || samples.bend <= MOST_BEND * side) {
            sag = sag.min(curvature.greatest * side * side / 8.0);
            if curvature.greatest > found.curvature.greatest {
                found.curvature = curvature;
            }
        } else {
            if samples.is_folded() && !has_tip {
                let is_real = evaluator.project(&[level_set], points[0], side).is_some();
                found.verdict = if is_real { Verdict::EnclosesFeature } else { Verdict::TooCoarse };
                return found;
            }
            let allowed = if is_smooth && !has_tip { 0.0 } else { KINK_SAG };
            if sag >= allowed * targets.lattice_tolerance {
                return Resolution { verdict: Verdict::TooCoarse, curvature };
            }
        }
        let sense = has_sense(level_set, true) - has_sense(level_set, false);
        entering.push(LocalLevelSet { center: samples.contacts[0], sag, sense });
    }
    if hides_something(&entering, 0.0, targets)
        && hides_something(&entering, evaluator.glue_near(points[0], side), targets)
    {
        found.verdict = Verdict::TooCoarse;
    }
    found
}

impl<'a> Samples<'a> {
    fn new(
        evaluator: &mut DomainEvaluator,
        level_set: u32,
        points: &'a [DVec3],
        side: f64,
    ) -> Self {
        let contacts: SmallVec<[Contact; 9]> =
            points.iter().map(|p| evaluator.contact(level_set, *p)).collect();
        let Contact { distance, normal } = contacts[0];
        let strays = points
            .iter()
            .zip(&contacts)
            .map(|(p, contact)| (contact.distance - distance - normal.dot(*p - points[0])).abs());
        Self { points, bend: strays.fold(0.0, f64::max), contacts, side }
    }

    /// How far the level set keeps from all the samples. It is negative if it passes between them.
    fn clearance(&self) -> f64 {
        let sign = self.contacts[0].distance.signum();
        self.contacts.iter().map(|own| sign * own.distance).fold(f64::INFINITY, f64::min)
    }

    /// Whether the normals point all around, as they do about a wire or a wall.
    fn is_folded(&self) -> bool {
        /// Normals within 60° of the centre's certainly do not.
        const ALIKE: f64 = 0.5;
        let normals = || self.contacts.iter().map(|contact| contact.normal);
        normals().any(|normal| normal.dot(self.contacts[0].normal) < ALIKE)
            && common_lean(&normals().collect::<SmallVec<[_; 9]>>()) < CREASED
    }

    fn foot(&self, sample: usize) -> DVec3 {
        self.points[sample] - self.contacts[sample].distance * self.contacts[sample].normal
    }

    /// For the samples that lie near each other and near the level set, the difference of their
    /// normals and how far apart they are along it, both squared.
    fn pairs(&self) -> impl Iterator<Item = (f64, f64)> {
        let corners = self.points.len() - 1;
        let spokes = (1..=corners).map(|corner| [0, corner]);
        let sides = (0..corners).flat_map(|from| [1, 2, 4].map(|bit| [1 + from, 1 + (from | bit)]));
        let sides = sides.filter(move |[from, to]| from != to && *to <= corners);
        let is_near = |sample: &usize| self.contacts[*sample].distance.abs() <= self.side;
        spokes.chain(sides).filter(move |pair| pair.iter().all(is_near)).map(|[a, b]| {
            let least = LEAST_APART * LEAST_APART * self.points[a].distance_squared(self.points[b]);
            let apart = self.foot(a).distance_squared(self.foot(b)).max(least);
            (self.contacts[a].normal.distance_squared(self.contacts[b].normal), apart)
        })
    }

    fn is_gentle(&self) -> bool {
        let most = (MOST_TURN / self.side).powi(2);
        self.pairs().all(|(turn, apart)| turn.min(MOST_TURN * MOST_TURN) <= most * apart)
            && !self.is_aliased()
    }

    /// Whether a corner has the centre's normal, and yet lies far off its tangent plane, as where a
    /// pattern repeats from one to the other.
    fn is_aliased(&self) -> bool {
        const ALIKE: f64 = 0.95;
        /// In sides.
        const FAR: f64 = 0.4;
        let Contact { distance, normal } = self.contacts[0];
        let is_near = |own: f64| own.abs() <= self.side;
        is_near(distance)
            && self.points.iter().zip(&self.contacts).any(|(p, own)| {
                let stray = own.distance - distance - normal.dot(*p - self.points[0]);
                is_near(own.distance)
                    && own.normal.dot(normal) > ALIKE
                    && stray.abs() > FAR * self.side
            })
    }

    fn curvature(&self) -> Curvature {
        let greatest = self.pairs().map(|(turn, apart)| turn / apart).fold(0.0, f64::max).sqrt();
        // The Gaussian curvature is the area that the normals sweep over that which the feet do.
        let area = |of: &dyn Fn(usize) -> DVec3| {
            let last = self.points.len() - 1;
            let faces = [[2, 3], [3, last.min(5)], [last.min(5), 2]];
            faces.map(|[b, c]| {
                (of(b) - of(1)).cross(of(c) - of(1)).dot(self.contacts[1].normal).abs()
            })
        };
        let [swept, covered] = [area(&|at| self.contacts[at].normal), area(&|at| self.foot(at))];
        let gaussian =
            swept.iter().sum::<f64>() / covered.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        Curvature { greatest, mean: gaussian.sqrt().min(greatest) }
    }
}

/// How far the normals all point one way: the least cosine between any of them and the bisector of
/// the two that differ most.
fn common_lean(normals: &[DVec3]) -> f64 {
    let pairs =
        normals.iter().flat_map(|first| normals.iter().map(move |second| (*first, *second)));
    let widest = pairs.min_by(|a, b| a.0.dot(a.1).total_cmp(&b.0.dot(b.1)));
    let middle = widest.map_or(DVec3::ZERO, |(first, second)| (first + second).normalize_or_zero());
    normals.iter().map(|normal| normal.dot(middle)).fold(1.0, f64::min)
}

/// Whether the cut could miss something between two level sets: a layer thinner than their sag if
/// they are nearly parallel, or else the true place of the crease in which they meet. Those that
/// are within `glue` of each other are one.
fn hides_something(entering: &[LocalLevelSet], glue: f64, targets: &MeshTargets) -> bool {
    let tolerance = targets.lattice_tolerance;
    entering.iter().enumerate().any(|(index, first)| {
        entering[..index].iter().any(|second| {
            let sag = first.sag.max(second.sag);
            let agreement = first.center.normal.dot(second.center.normal);
            let gap = (first.center.distance - agreement.signum() * second.center.distance).abs();
            let is_same = gap < (1e-6 * sag).max(2.0 * glue);
            // Two faces of one solid that look the same way can hide a low bump, but no layer.
            let may_enclose = agreement * first.sense * second.sense <= 0.0;
            let least = if may_enclose { TOUCHING * tolerance } else { tolerance };
            match agreement.abs() > PARALLEL {
                true => !is_same && sag > gap.max(least),
                false => sag > CREASE_SAG * tolerance,
            }
        })
    })
}
