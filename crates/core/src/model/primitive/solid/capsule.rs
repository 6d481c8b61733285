//! The points within a radius of a segment.

use glam::DVec3;

use super::{AnalyticFace, Boundary, Nature, Sizes};
use crate::math::{Real, V3};

pub const NATURE: Nature = Nature { is_convex: true, has_tips: false, is_costly: false };
#[cfg(test)]
pub const EXAMPLE: Sizes = [1.5, 1.0, 0.0, 0.0];

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [radius, half_length, ..]: Sizes<R>) -> R {
    let beyond_end = (p.z.abs() - half_length).at_least(0.0);
    radius - V3::new(p.x, p.y, beyond_end).length()
}

pub fn support(direction: DVec3, [radius, half_length, ..]: Sizes) -> f64 {
    radius * direction.length() + half_length * direction.z.abs()
}

pub fn boundary([radius, half_length, ..]: Sizes) -> Boundary {
    let seams = AnalyticFace::pair(DVec3::Z, half_length).into();
    Boundary { rounding: radius, seams, ..Boundary::smooth(radius) }
}
