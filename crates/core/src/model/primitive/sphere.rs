//! A ball.

use glam::DVec3;

use super::Sizes;
use crate::math::{Real, V3};

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [radius, ..]: Sizes<R>) -> R {
    radius - p.length()
}

pub fn support(direction: DVec3, [radius, ..]: Sizes) -> f64 {
    radius * direction.length()
}
