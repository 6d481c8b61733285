//! A rounded rectangle, endless along z. The half sizes are those of its sharp core.

use glam::DVec3;

use super::{Boundary, Nature, Sizes, endless_along_z};
use crate::math::{Real, V3};
use crate::model::operator::orthogonal;

pub const NATURE: Nature = Nature { is_convex: true, has_tips: false, is_costly: false };
#[cfg(test)]
pub const EXAMPLE: Sizes = [2.0, 1.5, 0.0, 0.3];

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [half_x, half_y, _, round]: Sizes<R>) -> R {
    round + orthogonal(half_x - p.x.abs(), half_y - p.y.abs())
}

pub fn support(direction: DVec3, [half_x, half_y, _, round]: Sizes) -> f64 {
    endless_along_z(direction, super::cuboid::support(direction, [half_x, half_y, 0.0, round]))
}

pub fn boundary(sizes: Sizes) -> Boundary {
    super::cuboid::boundary_across(2, sizes)
}
