//! A ring of circular section.

use glam::DVec3;

use super::Sizes;
use crate::math::{Real, V3};

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [major, minor, ..]: Sizes<R>) -> R {
    minor - (p.radial() - major).hypot(p.z)
}

pub fn support(direction: DVec3, [major, minor, ..]: Sizes) -> f64 {
    major * direction.truncate().length() + minor * direction.length()
}
