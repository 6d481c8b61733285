//! A cylinder with flat ends.

use glam::DVec3;

use super::Sizes;
use crate::math::{Real, V3};
use crate::model::operator::orthogonal;

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [radius, half_height, ..]: Sizes<R>) -> R {
    orthogonal(radius - p.radial(), half_height - p.z.abs())
}

pub fn support(direction: DVec3, [radius, half_height, ..]: Sizes) -> f64 {
    radius * direction.truncate().length() + half_height * direction.z.abs()
}
