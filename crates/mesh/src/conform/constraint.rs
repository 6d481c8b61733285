//! What a node or an edge is bound to, and how well a triangle or a segment fits its surface.

use glam::DVec3;
use isograde_eval::level_sets::Contact;

use super::domain::DomainEvaluator;
use super::draft::{DraftMesh, NodeKind};
use super::features::{Features, Patch};
use super::quality::normal_of;

/// The cosine of the most that a triangle may lean from a smooth surface: 32°.
const SMOOTH_LEAN: f64 = 0.85;
/// The same on a surface with kinks, where the normal at one point says less: 60°.
const ROUGH_LEAN: f64 = 0.5;
/// The most that a segment may sag, as a share of its length. A circle then has six sides.
const DEEPEST_ARC: f64 = 0.13;

/// Where a triangle is compared with its surface, by the weights of two corners. Four places find
/// the worst on a smooth surface; on a rough one, all are used.
const SAMPLES: [[f64; 2]; 13] = [
    [1.0 / 3.0, 1.0 / 3.0],
    [0.5, 0.0],
    [0.0, 0.5],
    [0.5, 0.5],
    [0.2, 0.0],
    [0.8, 0.0],
    [0.0, 0.2],
    [0.0, 0.8],
    [0.2, 0.8],
    [0.8, 0.2],
    [0.17, 0.17],
    [0.66, 0.17],
    [0.17, 0.66],
];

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

impl FeatureEvaluator<'_> {
    /// The nearest of a patch's level sets, and the contact with it, signed so that the normal
    /// points the way that the triangles face.
    fn contact(&mut self, patch: &Patch, p: DVec3) -> Option<(u32, Contact)> {
        let contacts = patch.level_sets.iter().map(|&(level_set, faces_positive)| {
            let Contact { distance, normal } = self.evaluator.contact(level_set, p);
            let sign = if faces_positive { 1.0 } else { -1.0 };
            (level_set, Contact { distance: sign * distance, normal: sign * normal })
        });
        contacts.min_by(|a, b| a.1.distance.abs().total_cmp(&b.1.distance.abs()))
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

    /// Compares a triangle with its patch at several points, or only at its centre unless
    /// `enforces_tolerance`. A flat patch always fits.
    pub fn triangle_misfit(
        &mut self,
        corners: [DVec3; 3],
        patch: u32,
        enforces_tolerance: bool,
    ) -> Misfit {
        let patch = self.features.patch(patch);
        if patch.normal.is_some() {
            return Misfit::default();
        }
        let ([a, b, c], normal) = (corners, normal_of(corners));
        let (count, lean) =
            if patch.is_smooth { (4, SMOOTH_LEAN) } else { (SAMPLES.len(), ROUGH_LEAN) };
        let mut misfit = Misfit::default();
        for (index, [u, v]) in
            SAMPLES[..if enforces_tolerance { count } else { 1 }].iter().enumerate()
        {
            let Some((_, on)) = self.contact(patch, a + (b - a) * u + (c - a) * v) else {
                continue;
            };
            misfit.gap = misfit.gap.max(on.distance.abs() / patch.tolerance);
            if index == 0 || patch.is_smooth {
                misfit.lean = misfit.lean.max((1.0 - on.normal.dot(normal)) / (1.0 - lean));
            }
        }
        misfit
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
