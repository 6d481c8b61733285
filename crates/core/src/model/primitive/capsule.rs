//! The points within a radius of a segment.

use glam::DVec3;

use super::Sizes;
use crate::math::{Real, V3};

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [radius, half_length, ..]: Sizes<R>) -> R {
    let beyond_end = (p.z.abs() - half_length).at_least(0.0);
    radius - V3::new(p.x, p.y, beyond_end).length()
}

pub fn support(direction: DVec3, [radius, half_length, ..]: Sizes) -> f64 {
    radius * direction.length() + half_length * direction.z.abs()
}
