//! A box with rounded edges. The half sizes are those of the sharp core within the rounding.

use glam::DVec3;

use super::Sizes;
use crate::math::{Real, V3};

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [half_x, half_y, half_z, round]: Sizes<R>) -> R {
    let excess = p.abs() - V3::new(half_x, half_y, half_z);
    let worst = excess.x.max(excess.y).max(excess.z);
    round - R::select(worst.above(0.0), excess.positive_part().length(), worst)
}

pub fn support(direction: DVec3, [half_x, half_y, half_z, round]: Sizes) -> f64 {
    direction.abs().dot(DVec3::new(half_x, half_y, half_z)) + round * direction.length()
}
