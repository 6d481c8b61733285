//! A cylinder without ends, which is also the 2D circle.

use glam::DVec3;

use super::{Boundary, Nature, Sizes, endless_along_z};
use crate::math::{Real, V3};

pub const NATURE: Nature = Nature { is_convex: true, has_tips: false, is_costly: false };
#[cfg(test)]
pub const EXAMPLE: Sizes = [2.0, 0.0, 0.0, 0.0];

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [radius, ..]: Sizes<R>) -> R {
    radius - p.radial()
}

pub fn support(direction: DVec3, [radius, ..]: Sizes) -> f64 {
    endless_along_z(direction, radius * direction.length())
}

pub fn boundary([radius, ..]: Sizes) -> Boundary {
    Boundary::smooth(radius)
}
