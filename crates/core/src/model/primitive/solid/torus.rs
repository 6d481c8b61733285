//! A ring of circular section.

use glam::DVec3;

use super::{Boundary, Nature, Sizes};
use crate::math::{Real, V3};

pub const NATURE: Nature = Nature { is_convex: false, has_tips: true, is_costly: false };
#[cfg(test)]
pub const EXAMPLE: Sizes = [2.5, 1.0, 0.0, 0.0];

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [major, minor, ..]: Sizes<R>) -> R {
    minor - (p.radial() - major).hypot(p.z)
}

pub fn support(direction: DVec3, [major, minor, ..]: Sizes) -> f64 {
    major * direction.truncate().length() + minor * direction.length()
}

pub fn boundary([_, minor, ..]: Sizes) -> Boundary {
    Boundary::smooth(minor)
}
