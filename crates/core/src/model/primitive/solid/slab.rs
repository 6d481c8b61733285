//! The space between two planes, which gives an extrusion its ends.

use glam::DVec3;

use super::{AnalyticFace, Boundary, Nature, Sizes};
use crate::math::{Real, V3};

pub const NATURE: Nature = Nature { is_convex: true, has_tips: false, is_costly: false };
#[cfg(test)]
pub const EXAMPLE: Sizes = [1.0, 0.0, 0.0, 0.0];

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [half_height, ..]: Sizes<R>) -> R {
    half_height - p.z.abs()
}

pub fn support(direction: DVec3, [half_height, ..]: Sizes) -> f64 {
    let vertical = direction.x == 0.0 && direction.y == 0.0;
    if vertical { half_height * direction.z.abs() } else { f64::INFINITY }
}

pub fn boundary([half_height, ..]: Sizes) -> Boundary {
    let faces = AnalyticFace::pair(DVec3::Z, half_height).into();
    Boundary { rounding: f64::NEG_INFINITY, ..Boundary::sharp(faces) }
}
