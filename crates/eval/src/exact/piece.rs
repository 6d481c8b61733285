//! A stretch of the curve where two faces meet, and its point nearest to another.

use glam::DVec3;
use isograde_core::math::{Aabb, V3};

use super::faces::{Faces, Meeting};

/// False position gains two digits a step on so short a piece.
const MOST_STEPS: usize = 12;

pub struct Piece {
    /// The lower first.
    faces: [usize; 2],
    course: Course,
    /// Each a point, and the curve's direction there.
    ends: [(DVec3, DVec3); 2],
    /// How far the curve may stray from its chord.
    pub bulge: f64,
    /// Whether no third face cuts it, so that it is on the surface all along, or nowhere.
    pub is_uniform: bool,
}

#[derive(Clone, Copy)]
pub enum Course {
    Line,
    Circle {
        center: DVec3,
        axis: DVec3,
        radius: f64,
    },
    /// Nearly straight, and known only as where its faces meet. Such pieces overlap.
    Traced,
}

impl Piece {
    /// The curve within about `reach` of `middle`, where a `pair` of faces meet.
    pub fn trace(
        faces: &mut Faces,
        pair: [usize; 2],
        middle: Meeting<2>,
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
            ..Self::along(Course::Traced, pair, ends, turn * reach / 2.0)
        })
    }

    /// A piece that no third face cuts.
    pub fn along(course: Course, faces: [usize; 2], ends: [(DVec3, DVec3); 2], bulge: f64) -> Self {
        Self { faces, course, ends, bulge, is_uniform: true }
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

    /// How far `p` lies along the curve from each end.
    #[inline]
    fn leads(&self, p: DVec3) -> [f64; 2] {
        let [(from, first), (to, last)] = self.ends;
        [first.dot(p - from), last.dot(p - to)]
    }

    /// Whether any point within `radius` of `center` lies straight out from this piece.
    #[inline]
    pub fn faces_toward(&self, center: DVec3, radius: f64) -> bool {
        let [ahead, behind] = self.leads(center);
        (ahead > -radius) & (behind <= radius)
    }

    pub fn has_closed_form(&self) -> bool {
        !matches!(self.course, Course::Traced)
    }

    /// The point from which `p` lies straight out, where that has a closed form.
    #[inline]
    pub fn foot(&self, p: DVec3) -> Option<DVec3> {
        if !self.faces_toward(p, 0.0) {
            return None;
        }
        let (from, direction) = self.ends[0];
        match self.course {
            Course::Line => Some(from + direction * direction.dot(p - from)),
            Course::Circle { center, axis, radius } => {
                // Twice, since the first leaves only rounding of a point on the axis.
                let outward =
                    (p - center).reject_from_normalized(axis).reject_from_normalized(axis);
                Some(center + outward.try_normalize()? * radius)
            }
            Course::Traced => None,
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

    /// Searches for the point from which `p` lies straight out, if it may be nearer than `limit`.
    /// Its distance may be too long by `slack`. The piece must face toward `p`.
    pub fn search(
        &self,
        faces: &mut Faces,
        p: DVec3,
        limit: f64,
        slack: f64,
    ) -> Option<Meeting<2>> {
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
