//! What a node or an edge is bound to, and how well a triangle or a segment fits its surface.

use glam::DVec3;
use isograde_eval::level_sets::{Contact, Memo};
use smallvec::SmallVec;

use super::features::{Features, Patch};
use crate::conform::domain::{Domain, DomainEvaluator};
use crate::conform::draft::quality::normal_of;
use crate::conform::draft::{DraftMesh, NodeKind};

/// The cosine of the most that a triangle may lean from a smooth surface: 37°.
const SMOOTH_LEAN: f64 = 0.8;
/// The same at its corners, where it leans most: 45°.
const CORNER_LEAN: f64 = 0.7;
/// The same on a surface with kinks, where the normal at one point says less: 60°.
const ROUGH_LEAN: f64 = 0.5;
/// The most that a segment may sag, as a share of its length. A circle then has six sides.
const DEEPEST_ARC: f64 = 0.13;

/// Where a triangle is compared with its surface, by the weights of its corners. The first is its
/// centre, and the first four find the worst on a smooth surface.
const SAMPLES: [[f64; 3]; 13] = [
    [1.0 / 3.0; 3],
    [0.5, 0.5, 0.0],
    [0.5, 0.0, 0.5],
    [0.0, 0.5, 0.5],
    [0.8, 0.2, 0.0],
    [0.2, 0.8, 0.0],
    [0.8, 0.0, 0.2],
    [0.2, 0.0, 0.8],
    [0.0, 0.8, 0.2],
    [0.0, 0.2, 0.8],
    [0.66, 0.17, 0.17],
    [0.17, 0.66, 0.17],
    [0.17, 0.17, 0.66],
];

/// At how many points a triangle is compared with its surface.
#[derive(Clone, Copy, PartialEq)]
pub enum Scrutiny {
    Center,
    /// Also at the middles of its edges.
    Edges,
    /// On a surface with kinks, at nine more.
    Full,
}

/// Where a node may move: anywhere, on the patch or the curve with this label, or nowhere. The
/// order is from the least constrained to the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Constraint {
    Free,
    Patch(u32),
    Curve(u32),
    Fixed,
}

/// How badly a triangle or a segment follows the true geometry. Each measure is 1 at its limit.
#[derive(Clone, Copy, Default)]
pub struct Misfit {
    /// The distance from the surface or the curve, over the tolerance.
    pub gap: f64,
    /// For a triangle, how far its normal is from the surface's. For a segment, its sag for its
    /// length.
    pub lean: f64,
}

/// Projects points onto the patches and curves, and measures how well simplices follow them.
pub struct FeatureEvaluator<'a> {
    pub evaluator: DomainEvaluator<'a>,
    pub features: &'a Features,
    /// The patches' normals at nodes, which every triangle there asks for.
    normals: Memo,
}

impl DraftMesh {
    /// A node's constraint: fixed at a corner or a joint, else its curve, else its patch, else
    /// free.
    #[inline]
    pub fn constraint(&self, node: u32) -> Constraint {
        if self.node(node).kind != NodeKind::Ordinary {
            return Constraint::Fixed;
        }
        self.constraint_among(
            self.creases.star(node).first().copied(),
            self.surface.star(node).first().copied(),
        )
    }

    #[inline]
    pub fn constraint_of_edge(&self, [a, b]: [u32; 2]) -> Constraint {
        self.constraint_among(self.creases.around(a, b).next(), self.surface.around(a, b).next())
    }

    #[inline]
    fn constraint_among(&self, segment: Option<u32>, triangle: Option<u32>) -> Constraint {
        match (segment, triangle) {
            (Some(segment), _) => Constraint::Curve(self.creases.label(segment)),
            (_, Some(triangle)) => Constraint::Patch(self.surface.label(triangle)),
            _ => Constraint::Free,
        }
    }
}

impl Misfit {
    /// Estimates a triangle's from the surface's normals at its corners alone. Each edge is taken
    /// to follow the cubic that has the surface's slope at both ends.
    #[inline]
    pub fn estimate(corners: [DVec3; 3], normals: [DVec3; 3], tolerance: f64) -> Self {
        /// The greatest height of a cubic whose slopes at the ends of a unit length are both 1.
        const WAVE: f64 = 0.096;
        let own = normal_of(corners);
        let (mut greatest, mut sum, mut least_cosine) = (0f64, 0.0, 1f64);
        for (from, to) in [(0, 1), (1, 2), (2, 0)] {
            let edge = corners[to] - corners[from];
            let (rise, fall) = (-normals[from].dot(edge), normals[to].dot(edge));
            let sag = (rise + fall) / 8.0;
            greatest = greatest.max(sag.abs() + WAVE * (rise - fall).abs() / 2.0);
            (sum, least_cosine) = (sum + sag, least_cosine.min(own.dot(normals[from])));
        }
        // On a quadric, the centre sags by four ninths of the sum of the edges' sags.
        let gap = greatest.max(4.0 / 9.0 * f64::abs(sum)) / tolerance;
        Self { gap, lean: (1.0 - least_cosine) / (1.0 - CORNER_LEAN) }
    }

    pub fn worst(self) -> f64 {
        self.gap.max(self.lean)
    }

    pub fn max(self, other: Self) -> Self {
        Self { gap: self.gap.max(other.gap), lean: self.lean.max(other.lean) }
    }

    /// Whether each part is within its limit, or else no worse than it was.
    pub fn is_allowed(self, before: impl FnOnce() -> Self) -> bool {
        self.worst() <= 1.0 || {
            let before = before();
            self.gap <= before.gap.max(1.0) && self.lean <= before.lean.max(1.0)
        }
    }
}

impl<'a> FeatureEvaluator<'a> {
    pub fn new(domain: &'a Domain, features: &'a Features) -> Self {
        Self { evaluator: domain.evaluator(), features, normals: Memo::default() }
    }

    /// A patch's true normal at a node, which points the way that its triangles face.
    pub fn normal(&mut self, label: u32, p: DVec3) -> DVec3 {
        let (patch, evaluator) = (self.features.patch(label), &mut self.evaluator);
        let compute =
            || (0.0, nearest(evaluator, patch, p).map_or(DVec3::ZERO, |(_, on)| on.normal));
        patch.normal.unwrap_or_else(|| self.normals.recall((label as usize, p), compute).1)
    }

    fn contact(&mut self, patch: &Patch, p: DVec3) -> Option<(u32, Contact)> {
        nearest(&mut self.evaluator, patch, p)
    }

    /// The member of a patch that a triangle with these corners lies on.
    pub fn member_at(
        &mut self,
        patch: &Patch,
        corners: impl Iterator<Item = DVec3> + Clone,
    ) -> Option<(u32, bool)> {
        /// A level set with guides must be nearer than they by this share of the object's size.
        const CLEARLY: f64 = 1e-4;
        if let [only] = patch.members[..] {
            return Some(only);
        }
        if patch.level_sets.len() > 1 || patch.normal.is_some() {
            let (level_set, _) = self.contact(patch, corners.sum::<DVec3>() / 3.0)?;
            return patch.level_sets.iter().copied().find(|(own, _)| *own == level_set);
        }
        let domain = self.evaluator.domain;
        let gaps = patch.members.iter().map(|member| {
            let handicap = f64::from(domain.level_sets.is_guided(member.0))
                * CLEARLY
                * domain.bounds.size().max_element();
            let gaps = corners.clone().map(|p| self.evaluator.contact(member.0, p).distance.abs());
            (gaps.fold(0.0, f64::max) + handicap, *member)
        });
        gaps.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, member)| member)
    }

    /// The level sets that a point of a patch or a curve lies on.
    pub fn level_sets_at(&mut self, constraint: Constraint, p: DVec3) -> SmallVec<[u32; 4]> {
        match constraint {
            Constraint::Curve(curve) => self.features.curve(curve).level_sets.clone(),
            Constraint::Patch(patch) => {
                let nearest = self.contact(self.features.patch(patch), p);
                nearest.into_iter().map(|(level_set, _)| level_set).collect()
            }
            Constraint::Free | Constraint::Fixed => SmallVec::new(),
        }
    }

    /// The nearby point of a constraint, if there is one within `reach`.
    pub fn project(&mut self, constraint: Constraint, p: DVec3, reach: f64) -> Option<DVec3> {
        match constraint {
            Constraint::Free => Some(p),
            Constraint::Fixed => None,
            Constraint::Curve(curve) => {
                self.evaluator.project(&self.features.curve(curve).level_sets, p, reach)
            }
            Constraint::Patch(patch) => match self.features.patch(patch).level_sets[..] {
                [] => Some(p),
                [(level_set, _)] => self.evaluator.project(&[level_set], p, reach),
                _ => {
                    let (level_set, _) = self.contact(self.features.patch(patch), p)?;
                    self.evaluator.project(&[level_set], p, reach)
                }
            },
        }
    }

    /// Where the line through `p` along the unit vector `way` first meets a patch that faces that
    /// way, if that is within `reach`. It is found by Newton's method, kept within a bracket.
    pub fn cast(&mut self, patch: u32, p: DVec3, way: DVec3, reach: f64) -> Option<DVec3> {
        const MOST_STEPS: usize = 40;
        /// Until the surface has been passed, no step is longer than this share of the reach.
        const STRIDE: f64 = 0.3;
        /// The search ends with a step below this share of the reach.
        const LAST_STEP: f64 = 1e-6;
        let (patch, mut along) = (self.features.patch(patch), 0.0);
        // The furthest place known to lie behind the surface, and the nearest in front of it.
        let mut bracket = [f64::NEG_INFINITY, f64::INFINITY];
        for _ in 0..MOST_STEPS {
            let Some((_, on)) = self.contact(patch, p + along * way) else { return Some(p) };
            if !on.distance.is_finite() {
                break;
            }
            bracket[usize::from(on.distance > 0.0)] = along;
            let (slope, stride) = (on.normal.dot(way), STRIDE * reach);
            let newton =
                if slope > 0.0 { -on.distance / slope } else { -stride.copysign(on.distance) };
            if newton.abs() <= LAST_STEP * reach || bracket[1] - bracket[0] <= LAST_STEP * reach {
                return Some(p + (along + newton).clamp(bracket[0], bracket[1]) * way);
            }
            along += newton.clamp(-stride, stride);
            if along <= bracket[0] || along >= bracket[1] {
                along = bracket[0].midpoint(bracket[1]);
            }
            if along.abs() > reach {
                break;
            }
        }
        None
    }

    /// The step from `p` onto a constraint, to first order, and the constraint's orthonormal
    /// normals, padded with zeros. In 2D, z is one of them.
    pub fn step_toward(&mut self, constraint: Constraint, p: DVec3) -> (DVec3, [DVec3; 3]) {
        let (step, mut normals) = match constraint {
            Constraint::Free => Default::default(),
            Constraint::Fixed => (DVec3::ZERO, DVec3::AXES),
            Constraint::Curve(curve) => {
                self.evaluator.step_toward(&self.features.curve(curve).level_sets, p)
            }
            Constraint::Patch(patch) => match self.contact(self.features.patch(patch), p) {
                Some((_, on)) => (-on.distance * on.normal, [on.normal, DVec3::ZERO, DVec3::ZERO]),
                None => Default::default(),
            },
        };
        if self.evaluator.domain.is_flat {
            normals[2] = DVec3::Z;
        }
        (step, normals)
    }

    /// Compares a triangle with its patch. A flat patch always fits.
    pub fn triangle_misfit(
        &mut self,
        corners: [DVec3; 3],
        patch: u32,
        scrutiny: Scrutiny,
    ) -> Misfit {
        self.misfit_up_to(f64::INFINITY, corners, patch, scrutiny)
    }

    /// Whether a triangle is within its limits. It stops at the first point that is not.
    pub fn triangle_fits(&mut self, corners: [DVec3; 3], patch: u32, scrutiny: Scrutiny) -> bool {
        self.misfit_up_to(1.0, corners, patch, scrutiny).worst() <= 1.0
    }

    fn misfit_up_to(
        &mut self,
        limit: f64,
        corners: [DVec3; 3],
        patch: u32,
        scrutiny: Scrutiny,
    ) -> Misfit {
        let patch = self.features.patch(patch);
        if patch.normal.is_some() {
            return Misfit::default();
        }
        let ([a, b, c], normal) = (corners, normal_of(corners));
        let lean = if patch.is_smooth { SMOOTH_LEAN } else { ROUGH_LEAN };
        let count = match scrutiny {
            Scrutiny::Center => 1,
            Scrutiny::Full if !patch.is_smooth => SAMPLES.len(),
            Scrutiny::Edges | Scrutiny::Full => 4,
        };
        let mut misfit = Misfit::default();
        for (index, [u, v, w]) in SAMPLES[..count].iter().enumerate() {
            let Some((_, on)) = self.contact(patch, a * u + b * v + c * w) else { continue };
            misfit.gap = misfit.gap.max(on.distance.abs() / patch.tolerance);
            if index == 0 {
                misfit.lean = (1.0 - on.normal.dot(normal)) / (1.0 - lean);
            }
            if misfit.worst() > limit {
                break;
            }
        }
        misfit
    }

    /// The [`Misfit::estimate`] of a triangle whose corners lie on a smooth patch.
    pub fn estimated_misfit(&mut self, corners: [DVec3; 3], patch: u32) -> Misfit {
        let normals = corners.map(|corner| self.normal(patch, corner));
        Misfit::estimate(corners, normals, self.features.patch(patch).tolerance)
    }

    /// Compares a segment with its curve. A straight curve always fits.
    pub fn segment_misfit(&mut self, [a, b]: [DVec3; 2], curve: u32) -> Misfit {
        let curve = self.features.curve(curve);
        if curve.is_straight {
            return Misfit::default();
        }
        let shares: &[f64] = if curve.is_smooth { &[0.5] } else { &[0.2, 0.5, 0.8] };
        let sags = shares
            .iter()
            .map(|share| self.evaluator.step_toward(&curve.level_sets, a.lerp(b, *share)));
        let sag = sags.map(|(step, _)| step.length()).fold(0.0, f64::max);
        let lean = if curve.is_smooth { sag / (DEEPEST_ARC * a.distance(b)) } else { 0.0 };
        Misfit { gap: sag / curve.tolerance, lean }
    }
}

/// The nearest of a patch's level sets, and the contact with it, signed so that the normal points
/// the way that the triangles face. A stretch of a mesh counts only near its own triangles, so they
/// are looked for in ever larger balls.
fn nearest(evaluator: &mut DomainEvaluator, patch: &Patch, p: DVec3) -> Option<(u32, Contact)> {
    /// The radii, as shares of the object's size.
    const BALLS: [f64; 4] = [1e-3, 1e-2, 5e-2, f64::INFINITY];
    let faced = |evaluator: &mut DomainEvaluator, &(level_set, faces_positive): &(u32, bool)| {
        let Contact { distance, normal } = evaluator.contact(level_set, p);
        let sign = if faces_positive { 1.0 } else { -1.0 };
        (level_set, Contact { distance: sign * distance, normal: sign * normal })
    };
    if let [only] = &patch.level_sets[..] {
        return Some(faced(evaluator, only));
    }
    BALLS.into_iter().find_map(|share| {
        let radius = share * evaluator.domain.bounds.size().max_element();
        let near = patch.level_sets.iter().filter_map(|own| {
            let is_near = radius.is_infinite()
                || evaluator.domain.level_sets.parent(own.0).is_none()
                || evaluator.level_sets.range(own.0, p, radius).low <= 0.0;
            is_near.then(|| faced(evaluator, own))
        });
        let nearest = near.min_by(|a, b| a.1.distance.abs().total_cmp(&b.1.distance.abs()));
        nearest.filter(|(_, contact)| contact.distance.abs() <= radius)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_normals_of_a_small_triangle_on_a_sphere_give_its_sag() {
        let ring = |turn: f64| {
            DVec3::new(0.1, 0.0, 0.99f64.sqrt()).rotate_z(turn * std::f64::consts::TAU / 3.0)
        };
        let corners = [0.0, 1.0, 2.0].map(ring);
        let Misfit { gap, lean } = Misfit::estimate(corners, corners, 1.0 - 0.99f64.sqrt());
        assert!((gap - 1.0).abs() < 0.01 && lean < 0.1, "{gap}");
    }
}
