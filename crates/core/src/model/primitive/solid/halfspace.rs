//! All that lies below z = 0.

use glam::DVec3;

use super::{Boundary, Nature, Sizes};
use crate::math::{Real, V3};

pub const NATURE: Nature = Nature { is_convex: true, has_tips: false, is_costly: false };
#[cfg(test)]
pub const EXAMPLE: Sizes = [0.0; 4];

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, _: Sizes<R>) -> R {
    -p.z
}

pub fn support(direction: DVec3, _: Sizes) -> f64 {
    let upward = direction.x == 0.0 && direction.y == 0.0 && direction.z > 0.0;
    if upward { 0.0 } else { f64::INFINITY }
}

pub fn boundary(_: Sizes) -> Boundary {
    Boundary::smooth(f64::INFINITY)
}
