//! A cylinder with flat ends.

use glam::DVec3;

use super::{AnalyticFace, Boundary, Nature, Sizes};
use crate::math::{Real, V3};
use crate::model::operator::orthogonal;

pub const NATURE: Nature = Nature { is_convex: true, has_tips: false, is_costly: false };
#[cfg(test)]
pub const EXAMPLE: Sizes = [2.0, 1.5, 0.0, 0.0];

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [radius, half_height, ..]: Sizes<R>) -> R {
    orthogonal(radius - p.radial(), half_height - p.z.abs())
}

pub fn support(direction: DVec3, [radius, half_height, ..]: Sizes) -> f64 {
    radius * direction.truncate().length() + half_height * direction.z.abs()
}

pub fn boundary([radius, half_height, ..]: Sizes) -> Boundary {
    let [top, bottom] = AnalyticFace::pair(DVec3::Z, half_height);
    let faces = vec![top, bottom, AnalyticFace::Cylinder { radius }];
    Boundary { seams: faces.clone(), ..Boundary::sharp(faces) }
}
