//! Finds sharp edges and corners, where the tangent planes around them meet.

use glam::DVec3;

use super::body::{Gauge, Tangent};
use crate::math::{eigen, outer};

/// The cosine of the least angle between normals that may be a crease: 25°.
const SHARP: f64 = 0.906;

/// How far from its starting point a search may look, in steps.
pub const REACH: f64 = 2.4;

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
    // On a tightly curved edge, the normals spread as if there were a corner.
    let within_reach = |crease: &Crease| crease.point.distance(near) < 2.0 * step;
    let best_meeting = |planes: &[Tangent]| {
        [0.05, 0.5].into_iter().find_map(|least| meeting(planes, near, least).filter(within_reach))
    };
    let mut planes = tangents.to_vec();
    let mut crease = best_meeting(tangents)?;
    // Planes from ever nearer follow curved faces. On a surface that is merely tight, they close
    // up.
    for reach in [0.4 * step, 0.15 * step, 0.05 * step] {
        let mut has_moved = false;
        for plane in &mut planes {
            let toward = (crease.point - plane.point)
                .reject_from_normalized(plane.normal.normalize_or(DVec3::X));
            let point = gauge.project(plane.point + toward * 0.6, plane.normal, reach);
            let closer = point.map(|point| gauge.tangent(point, plane.normal));
            // One that has slid round onto another face is of no use.
            if let Some(closer) = closer.filter(|closer| closer.normal.dot(plane.normal) > SHARP) {
                has_moved |= closer.normal.distance(plane.normal) > 1e-9;
                *plane = closer;
            }
        }
        crease = best_meeting(&planes).filter(|_| is_sharp(&planes))?;
        if !has_moved {
            break;
        }
    }
    let lies_on_all =
        planes.iter().all(|plane| plane.normal.dot(crease.point - plane.point).abs() < 0.05 * step);
    (lies_on_all && gauge.value(crease.point).abs() < 0.02 * step).then_some(crease)
}

/// Least squares, moving only in directions whose eigenvalue is above `least`.
/// Two normals 25° apart give 0.09.
fn meeting(tangents: &[Tangent], near: DVec3, least: f64) -> Option<Crease> {
    let pull: DVec3 =
        tangents.iter().map(|Tangent { point, normal }| normal * normal.dot(point - near)).sum();
    let (directions, values) = eigen(tangents.iter().map(|tangent| outer(tangent.normal)).sum());
    let pinned = directions.into_iter().zip(values).filter(|(_, value)| *value > least);
    let shift: DVec3 =
        pinned.map(|(direction, value)| direction * (direction.dot(pull) / value)).sum();
    (values[1] > least).then(|| Crease { point: near + shift, is_corner: values[0] > least })
}
