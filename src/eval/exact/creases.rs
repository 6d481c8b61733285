//! Traces, once, the curves and corners where the faces of exact set operations meet.

use glam::DVec3;

use super::faces::{Faces, Meeting, Operands};
use crate::eval::Program;
use crate::math::{Aabb, Bvh, V3};

/// Tracing stops refining after this many boxes, which only nearly coincident faces reach.
const BOX_BUDGET: usize = 3_000_000;
/// Where more faces than this pass through one small box, only the nearest are paired.
const MOST_FACES: usize = 10;

pub struct Creases {
    /// With each, whether its traced point is on the surface as seen from outside, and from inside.
    pub tree: Bvh<(Crease, [bool; 2])>,
    /// Whether the solid is bounded, so that all its creases were traced.
    pub are_complete: bool,
    /// Whether nothing varies along z.
    pub is_flat: bool,
}

pub enum Crease {
    Piece(Piece),
    Corner(Meeting<3>),
}

/// A nearly straight stretch of a curve. Neighbouring pieces overlap.
pub struct Piece {
    faces: [usize; 2],
    middle: Meeting<2>,
    /// Each a point, and the curve's direction there.
    ends: [(DVec3, DVec3); 2],
    /// How far the curve may stray from its chord.
    bulge: f64,
}

struct Tracer<'a> {
    faces: Faces<'a>,
    found: Vec<Crease>,
    /// The radius of the largest and the smallest box that is traced.
    coarsest: f64,
    finest: f64,
    boxes: usize,
}

impl Creases {
    pub fn find(program: &Program, operands: &Operands, bounds: Aabb) -> Self {
        let mut faces = Faces::new(program, operands);
        let around = operands
            .extent
            .hull(Aabb::around([DVec3::ZERO].into_iter().filter(|_| operands.extent.is_empty())));
        let around =
            around.grown(DVec3::splat(program.size.max(around.size().max_element()) / 2.0));
        let mut domain = Aabb::new(
            DVec3::select(bounds.min.is_finite_mask(), bounds.min, around.min),
            DVec3::select(bounds.max.is_finite_mask(), bounds.max, around.max),
        );
        // Uneven, so that box centres avoid the planes of symmetry.
        let margin = domain.size().max_element() * 1e-3;
        domain = Aabb::new(domain.min - DVec3::new(1.3, 1.7, 1.1) * margin, domain.max + margin);

        let is_flat = (0..operands.faces.len()).all(|face| {
            domain.corners().into_iter().all(|corner| faces.plane(face, corner).1.z == 0.0)
        });
        let mut traced = bounds;
        if is_flat {
            (domain.min.z, domain.max.z, traced.min.z, traced.max.z) = (0.0, 0.0, 0.0, 0.0);
        }
        let coarsest = domain.size().length() / 256.0;
        let mut tracer =
            Tracer { faces, found: Vec::new(), coarsest, finest: coarsest / 64.0, boxes: 0 };
        if !bounds.is_empty() {
            let meeting: Vec<usize> =
                (0..operands.faces.len()).filter(|f| operands.faces[*f].meets_others).collect();
            tracer.trace(domain, &meeting);
        }
        let untested = tracer.found.into_iter().map(|crease| (crease, [false; 2]));
        Self {
            tree: Bvh::new(untested.collect(), |(crease, _)| crease.bounds()),
            are_complete: traced.is_finite(),
            is_flat,
        }
    }
}

impl Crease {
    /// The point that was traced, and the normals of the faces there.
    pub fn traced(&self) -> (DVec3, &[DVec3]) {
        match self {
            Self::Corner(corner) => (corner.point, &corner.normals),
            Self::Piece(piece) => (piece.middle.point, &piece.middle.normals),
        }
    }

    fn bounds(&self) -> Aabb {
        match self {
            Self::Corner(corner) => Aabb::around([corner.point]),
            Self::Piece(piece) => {
                Aabb::around(piece.ends.map(|end| end.0)).grown(DVec3::splat(piece.bulge))
            }
        }
    }
}

impl Tracer<'_> {
    fn trace(&mut self, cell: Aabb, candidates: &[usize]) {
        let center = cell.center();
        let radius = cell.size().length() / 2.0;
        let mut near: Vec<(usize, f64)> = Vec::new();
        for &face in candidates {
            let distance = self.faces.plane(face, center).0.abs();
            if distance <= 1.05 * radius
                && self.faces.operand_distance(face, center).abs() <= 1.05 * radius
            {
                near.push((face, distance));
            }
        }
        let distinct = self.without_twins(&mut near, center);
        let (field, slope) =
            if distinct.len() < 2 { return } else { self.faces.whole(None, center) };
        if field.abs() > 1.5 * radius * slope.length().max(1.0) {
            return;
        }
        self.boxes += 1;
        let detail =
            distinct.iter().map(|face| self.faces.list[*face].detail).fold(f64::INFINITY, f64::min);
        let may_refine = radius > self.finest && self.boxes < BOX_BUDGET;
        let too_coarse = radius > self.coarsest || (may_refine && radius > detail / 8.0);
        if !too_coarse && (self.record(&distinct, center, radius, may_refine) || !may_refine) {
            return;
        }
        let near: Vec<usize> = near.iter().map(|(face, _)| *face).collect();
        let axis = cell.size().max_position();
        let (mut lower, mut upper) = (cell, cell);
        (lower.max[axis], upper.min[axis]) = (center[axis], center[axis]);
        self.trace(lower, &near);
        self.trace(upper, &near);
    }

    /// The nearest faces, without those that coincide here with an earlier one.
    fn without_twins(&mut self, near: &mut [(usize, f64)], center: DVec3) -> Vec<usize> {
        near.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        let tolerance = 100.0 * self.faces.tolerance(center);
        near.chunk_by(|a, b| b.1 - a.1 <= tolerance)
            .map(|twins| twins[0].0)
            .take(MOST_FACES)
            .collect()
    }

    /// Records the creases through a ball. If one bends sharply and `may_refine`, it records
    /// nothing and returns false.
    fn record(&mut self, faces: &[usize], center: DVec3, radius: f64, may_refine: bool) -> bool {
        let before = self.found.len();
        let within = |point: DVec3| point.distance(center) <= 1.01 * radius;
        for (i, &first) in faces.iter().enumerate() {
            for (j, &second) in faces[..i].iter().enumerate() {
                let Some(middle) =
                    self.faces.meet([first, second], center).filter(|on| within(on.point))
                else {
                    continue;
                };
                let piece = self.piece([first, second], middle, 1.1 * radius);
                if may_refine && piece.as_ref().is_none_or(|piece| piece.bulge > radius / 4.0) {
                    self.found.truncate(before);
                    return false;
                }
                self.found.extend(piece.map(Crease::Piece));
                for &third in &faces[..j] {
                    let corner = self.faces.meet([first, second, third], middle.point);
                    self.found.extend(corner.filter(|on| within(on.point)).map(Crease::Corner));
                }
            }
        }
        true
    }

    fn piece(&mut self, faces: [usize; 2], middle: Meeting<2>, reach: f64) -> Option<Piece> {
        let tangent = middle.tangent();
        let mut end = |step: f64| {
            self.faces.meet(faces, middle.point + tangent * step).map(|on| (on.point, on.tangent()))
        };
        let ends = [end(-reach)?, end(reach)?];
        let turn = ends[0].1.distance(tangent) + ends[1].1.distance(tangent);
        Some(Piece { faces, middle, ends, bulge: turn * reach / 2.0 })
    }
}

impl Piece {
    /// The point of this piece from which `p` lies straight out, if it may be nearer than `limit`.
    pub fn nearest(&self, faces: &mut Faces, p: DVec3, limit: f64) -> Option<Meeting<2>> {
        let [(mut from, _), (mut to, _)] = self.ends;
        let [mut ahead, mut behind] = self.ends.map(|(point, tangent)| tangent.dot(p - point));
        let to_chord = V3::from(p - from).segment_distance_squared(to - from).sqrt();
        if ahead <= 0.0 || behind > 0.0 || to_chord - self.bulge >= limit {
            return None;
        }
        // False position, on the offset's component along the curve.
        let mut on = self.middle;
        for _ in 0..12 {
            on = faces.meet(self.faces, from.lerp(to, ahead / (ahead - behind)))?;
            match on.tangent().dot(p - on.point) {
                along if along.abs() < 1e4 * faces.tolerance(p) => break,
                along if along > 0.0 => (from, ahead) = (on.point, along),
                along => (to, behind) = (on.point, along),
            }
        }
        Some(on)
    }
}
