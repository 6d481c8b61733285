//! Finds sharp edges and corners, where the tangent planes around them meet.

use glam::DVec3;
use nalgebra::{Matrix3, Vector3};

use super::body::{Gauge, Tangent};

/// The cosine of the least angle between normals that may be a crease: 25°.
const SHARP: f64 = 0.906;

#[derive(Clone, Copy)]
pub struct Crease {
    pub point: DVec3,
    pub is_corner: bool,
}

pub fn is_sharp(tangents: &[Tangent]) -> bool {
    let differs = |a: &Tangent, b: &Tangent| {
        a.normal.dot(b.normal) < SHARP && a.normal != DVec3::ZERO && b.normal != DVec3::ZERO
    };
    tangents.iter().enumerate().any(|(index, a)| tangents[..index].iter().any(|b| differs(a, b)))
}

/// The point nearest to `near` on the crease between these tangent planes, if the surface has one.
pub fn find(gauge: &mut Gauge, tangents: &[Tangent], near: DVec3) -> Option<Crease> {
    let step = gauge.body.step;
    let rough =
        meeting(tangents, near).filter(|crease| crease.point.distance(near) < 2.0 * step)?;
    // Planes from much nearer follow curved faces. On a surface that is merely tight, they close up.
    let closer = tangents.iter().map(|tangent| {
        let point =
            gauge.project(tangent.point.lerp(rough.point, 0.8), tangent.normal, 0.15 * step)?;
        Some(gauge.tangent(point, tangent.normal))
    });
    let closer: Vec<Tangent> = closer.flatten().collect();
    let fine = meeting(&closer, near)
        .filter(|fine| fine.is_corner == rough.is_corner && is_sharp(&closer));
    let fine = fine.filter(|fine| fine.point.distance(rough.point) < 0.3 * step)?;
    let lies_on_all =
        closer.iter().all(|plane| plane.normal.dot(fine.point - plane.point).abs() < 0.02 * step);
    (lies_on_all && gauge.value(fine.point).abs() < 0.02 * step).then_some(fine)
}

/// Least squares, moving only in the directions that the planes pin down.
fn meeting(tangents: &[Tangent], near: DVec3) -> Option<Crease> {
    let (mut matrix, mut pull) = (Matrix3::zeros(), Vector3::zeros());
    for Tangent { point, normal } in tangents {
        let column = Vector3::from(normal.to_array());
        matrix += column * column.transpose();
        pull += column * normal.dot(point - near);
    }
    let eigen = matrix.try_symmetric_eigen(1e-14, 100)?;
    let (mut shift, mut rank) = (Vector3::zeros(), 0);
    for (value, direction) in eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter()) {
        // Two normals 25° apart give 0.09; a curved edge's normals spread less than that.
        if *value > 0.05 {
            shift += direction * (direction.dot(&pull) / value);
            rank += 1;
        }
    }
    (rank > 1)
        .then(|| Crease { point: near + DVec3::from_slice(shift.as_slice()), is_corner: rank == 3 })
}
