//! A cylinder without ends, which is also the 2D circle.

use glam::DVec3;

use super::{Sizes, endless_along_z};
use crate::math::{Real, V3};

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [radius, ..]: Sizes<R>) -> R {
    radius - p.radial()
}

pub fn support(direction: DVec3, [radius, ..]: Sizes) -> f64 {
    endless_along_z(direction, radius * direction.length())
}
