//! Surfaces that hold the lines along which a face runs smoothly into its neighbours.
//!
//! A mesh has no crease there, so a set's outline needs a surface to be cut along. Such a line is
//! where a fillet ends: at the least or the greatest angle about its axis, or height along it.

use std::f64::consts::TAU;

use glam::DVec3;
use isograde_core::math::Aabb;
use isograde_core::model::primitive::Seam;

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
