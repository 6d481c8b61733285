//! A rounded rectangle, endless along z. The half sizes are those of its sharp core.

use glam::DVec3;

use super::{Sizes, endless_along_z};
use crate::math::{Real, V3};
use crate::model::operator::orthogonal;

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [half_x, half_y, _, round]: Sizes<R>) -> R {
    round + orthogonal(half_x - p.x.abs(), half_y - p.y.abs())
}

pub fn support(direction: DVec3, [half_x, half_y, _, round]: Sizes) -> f64 {
    endless_along_z(direction, super::cuboid::support(direction, [half_x, half_y, 0.0, round]))
}
