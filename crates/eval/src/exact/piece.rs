//! A stretch of the curve where two faces meet, and its point nearest to another.

use glam::DVec3;
use isograde_core::math::{Aabb, V3};

use super::faces::{FaceEvaluator, Intersection};

/// The most steps of false position, which gains two digits a step on so short a piece.
const MOST_STEPS: usize = 12;

/// A part of the curve where two faces meet.
pub struct CreasePiece {
    /// The indices of the two faces, the lower first.
    faces: [usize; 2],
    kind: CurveKind,
    /// Each a point, and the curve's direction there.
    ends: [(DVec3, DVec3); 2],
    /// How far the curve may stray from its chord.
    pub bulge: f64,
    /// Whether no third face cuts it, so that it is on the surface all along, or nowhere.
    pub is_uniform: bool,
}

/// The form of a piece's curve, which decides how its nearest point is found.
#[derive(Clone, Copy)]
pub enum CurveKind {
    Line,
    Circle {
        center: DVec3,
        axis: DVec3,
        radius: f64,
    },
    /// Nearly straight, and known only as where its faces meet. Such pieces overlap.
    Traced,
}

impl CreasePiece {
    /// The curve within about `reach` of `middle`, where a `pair` of faces meet. It is `None` if
    /// either end cannot be found.
    pub fn trace(
        faces: &mut FaceEvaluator,
        pair: [usize; 2],
        middle: Intersection<2>,
        reach: f64,
    ) -> Option<Self> {
        let tangent = middle.tangent();
        let mut end = |step: f64| {
            faces.meet(pair, middle.point + tangent * step).map(|on| (on.point, on.tangent()))
        };
        let ends = [end(-reach)?, end(reach)?];
        let turn = ends[0].1.distance(tangent) + ends[1].1.distance(tangent);
        Some(Self {
            is_uniform: false,
            ..Self::along(CurveKind::Traced, pair, ends, turn * reach / 2.0)
        })
    }

    /// A piece that no third face cuts.
    pub fn along(
        kind: CurveKind,
        faces: [usize; 2],
        ends: [(DVec3, DVec3); 2],
        bulge: f64,
    ) -> Self {
        Self { faces, kind, ends, bulge, is_uniform: true }
    }

    pub fn faces(&self) -> [usize; 2] {
        self.faces
    }

    pub fn ends(&self) -> [DVec3; 2] {
        [self.ends[0].0, self.ends[1].0]
    }

    pub fn bounds(&self) -> Aabb {
        Aabb::around(self.ends()).grown(DVec3::splat(self.bulge))
    }

    /// How far `p` lies ahead of each end, along the tangent there.
    #[inline]
    fn leads(&self, p: DVec3) -> [f64; 2] {
        let [(from, first), (to, last)] = self.ends;
        [first.dot(p - from), last.dot(p - to)]
    }

    /// Whether any point within `radius` of `center` may have its foot on this piece, by lying
    /// between the normal planes at its ends.
    #[inline]
    pub fn faces_toward(&self, center: DVec3, radius: f64) -> bool {
        let [ahead, behind] = self.leads(center);
        (ahead > -radius) & (behind <= radius)
    }

    pub fn has_closed_form(&self) -> bool {
        !matches!(self.kind, CurveKind::Traced)
    }

    /// The foot of the perpendicular from `p`. It is `None` if that lies beyond the ends, if the
    /// curve has no closed form, or if `p` is on a circle's axis.
    #[inline]
    pub fn foot(&self, p: DVec3) -> Option<DVec3> {
        if !self.faces_toward(p, 0.0) {
            return None;
        }
        let (from, direction) = self.ends[0];
        match self.kind {
            CurveKind::Line => Some(from + direction * direction.dot(p - from)),
            CurveKind::Circle { center, axis, radius } => {
                // For a point near the axis, one projection leaves mostly rounding error.
                let outward =
                    (p - center).reject_from_normalized(axis).reject_from_normalized(axis);
                Some(center + outward.try_normalize()? * radius)
            }
            CurveKind::Traced => None,
        }
    }

    /// Whether a point that was found on `other` is on this piece too.
    pub fn shares(&self, other: &Self, point: DVec3) -> bool {
        let [from, to] = self.ends();
        self.faces == other.faces
            && self.chord_distance(point) <= self.bulge + 1e-6 * from.distance(to)
    }

    fn chord_distance(&self, p: DVec3) -> f64 {
        let [from, to] = self.ends();
        V3::from(p - from).segment_distance_squared(to - from).sqrt()
    }

    /// Finds the foot of the perpendicular from `p` by false position (regula falsi). Its distance
    /// may be too long by `slack`. It is `None` if the piece cannot be nearer than `limit`, or if
    /// its faces are not found to meet. [`Self::faces_toward`] must hold for `p`.
    pub fn search(
        &self,
        faces: &mut FaceEvaluator,
        p: DVec3,
        limit: f64,
        slack: f64,
    ) -> Option<Intersection<2>> {
        let [mut from, mut to] = self.ends();
        let [mut ahead, mut behind] = self.leads(p);
        let to_chord = self.chord_distance(p);
        if to_chord - self.bulge >= limit {
            return None;
        }
        // Stopping with a lead of `along` costs along² · length ÷ (ahead − behind) ÷ 2 distance.
        let affordable = slack * to_chord * (ahead - behind) / from.distance(to);
        let enough = affordable.sqrt().max(1e4 * faces.tolerance(p));
        let mut on = None;
        for _ in 0..MOST_STEPS {
            let next = on.insert(faces.meet(self.faces, from.lerp(to, ahead / (ahead - behind)))?);
            match next.tangent().dot(p - next.point) {
                along if along.abs() < enough => break,
                along if along > 0.0 => (from, ahead) = (next.point, along),
                along => (to, behind) = (next.point, along),
            }
        }
        on
    }
}
