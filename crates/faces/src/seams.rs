//! Surfaces that hold the lines along which a face runs smoothly into its neighbours.
//!
//! A rounded solid knows its own, and is divided along them. A mesh has no crease there, so a set's
//! outline needs a surface to be cut along. Such a line is where a fillet ends: at the least or the
//! greatest angle about its axis, or height along it.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use glam::DVec3;
use isograde_core::math::Aabb;
use isograde_core::model::primitive::{Seam, Triangle};
use isograde_eval::level_sets::LevelSets;

use crate::{Face, Faces, Form};

/// In radians: a face whose corners leave no wider gap than this goes all the way round its axis.
const WIDEST_FACET: f64 = 0.6;
/// Boxes that are this share of the shape's size apart still touch.
const TOUCHING: f64 = 1e-4;

impl Faces {
    /// Those of the picked faces and of the faces beside them, measured from `origin`.
    pub fn seams(&self, picked: &[usize], origin: DVec3) -> Vec<Seam> {
        let slack = DVec3::splat(TOUCHING * self.bounds.size().length());
        let boxes: Vec<Aabb> =
            self.list.iter().map(|face| Aabb::around(corners(face)).grown(slack)).collect();
        let near = (0..boxes.len())
            .filter(|face| picked.iter().any(|own| boxes[*own].touches(&boxes[*face])));
        near.flat_map(|face| seams(&self.list[face], origin)).collect()
    }
}

/// Divides the triangles of a rounded solid along its own seams, into one list for each of its
/// parts. Any other level set keeps one list.
pub(crate) fn parts(
    level_sets: &LevelSets,
    level_set: u32,
    triangles: Vec<Triangle>,
) -> Vec<Vec<Triangle>> {
    let (mut parts, mut evaluator) =
        (BTreeMap::from([(Vec::new(), triangles)]), level_sets.evaluator());
    for seam in level_sets.seams(level_set) {
        let mut crossing = |inner: DVec3, outer: DVec3| {
            let p = inner.lerp(outer, seam(inner) / (seam(inner) - seam(outer)));
            let contact = evaluator.contact(level_set, p);
            p - contact.distance * contact.normal
        };
        for (sides, triangles) in std::mem::take(&mut parts) {
            let mut halves = [Vec::new(), Vec::new()];
            for Triangle { corners, .. } in triangles {
                let mut polygons = [Vec::new(), Vec::new()];
                for (from, to) in [0, 1, 2].map(|at| (corners[at], corners[(at + 1) % 3])) {
                    let is_outer = seam(from) > 0.0;
                    polygons[usize::from(is_outer)].push(from);
                    if is_outer != (seam(to) > 0.0) {
                        let p = if is_outer { crossing(to, from) } else { crossing(from, to) };
                        polygons.iter_mut().for_each(|polygon| polygon.push(p));
                    }
                }
                for (half, polygon) in halves.iter_mut().zip(polygons) {
                    let fan =
                        (2..polygon.len()).map(|at| [polygon[0], polygon[at - 1], polygon[at]]);
                    half.extend(fan.filter_map(Triangle::new));
                }
            }
            let halves = [false, true].into_iter().zip(halves).filter(|(_, half)| !half.is_empty());
            parts.extend(halves.map(|(side, half)| ([&sides[..], &[side]].concat(), half)));
        }
    }
    parts.into_values().collect()
}

fn corners(face: &Face) -> impl Iterator<Item = DVec3> {
    face.triangles.iter().flat_map(|triangle| triangle.corners)
}

fn seams(face: &Face, origin: DVec3) -> Vec<Seam> {
    let (center, axis, ring) = match face.form {
        Form::Cone { center, axis, .. } => (center, axis, None),
        Form::Torus { center, axis, radii: [ring, _] } => (center, axis, Some(ring)),
        _ => return Vec::new(),
    };
    let (arms, center) = (Vec::from_iter(corners(face).map(|p| p - center)), center - origin);
    let heights = || arms.iter().map(|arm| arm.dot(axis));
    let ends =
        [heights().fold(f64::INFINITY, f64::min), heights().fold(f64::NEG_INFINITY, f64::max)];
    let mut seams = Vec::from(ends.map(|height| Seam::Plane(center + height * axis, axis)));
    seams.extend(ring.map(|radius| Seam::Tube(center, axis, radius)));
    let (u, v) = axis.any_orthonormal_pair();
    let mut angles: Vec<f64> = arms.iter().map(|arm| arm.dot(v).atan2(arm.dot(u))).collect();
    angles.sort_by(f64::total_cmp);
    angles.push(angles[0] + TAU);
    let gap = angles.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    let sides = gap.filter(|own| own[1] - own[0] > WIDEST_FACET).into_iter().flatten();
    seams.extend(sides.map(|angle| Seam::Plane(center, v * angle.cos() - u * angle.sin())));
    seams
}
