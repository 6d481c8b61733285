//! A prism whose section is a regular polygon, with a corner on the x axis.
//!
//! A point is turned about z until the side that it faces lies across x. Its distance is then that
//! from a single side, whatever their number.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};

use super::{AnalyticFace, Boundary, Nature, Sizes};
use crate::math::{Real, V3};
use crate::model::operator::orthogonal;

/// A prism of three sides has edges of 60°.
pub const NATURE: Nature = Nature { is_convex: true, has_tips: true, is_costly: false };
#[cfg(test)]
pub const EXAMPLE: Sizes = [2.0, 1.5, 5.0, 0.0];

/// `inradius` is the distance from the axis to the middle of a side.
#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [inradius, half_height, sides, _]: Sizes<R>) -> R {
    // The count is the same in every lane and has no derivative, so a plain number serves.
    let sector = TAU / sides.lane(0);
    let facing = ((p.y.atan2(p.x) * sector.recip()).floor() + 0.5) * sector;
    let (sine, cosine) = facing.sin_cos();
    let beyond_side = p.x * cosine + p.y * sine - inradius;
    let beyond_corner = (p.y * cosine - p.x * sine).abs() - inradius * (sector / 2.0).tan();
    let is_corner_nearest = beyond_corner.above(0.0) & beyond_side.above(0.0);
    let outside = R::select(is_corner_nearest, beyond_side.hypot(beyond_corner), beyond_side);
    orthogonal(-outside, half_height - p.z.abs())
}

pub fn support(direction: DVec3, [inradius, half_height, sides, _]: Sizes) -> f64 {
    let (sector, radius) = (TAU / sides, inradius / (PI / sides).cos());
    let nearest_corner = (direction.y.atan2(direction.x) / sector).round() * sector;
    let across = radius * DVec2::from_angle(nearest_corner).dot(direction.truncate());
    across + half_height * direction.z.abs()
}

pub fn boundary([inradius, half_height, sides, _]: Sizes) -> Boundary {
    let side = |index: usize| {
        let outward = DVec2::from_angle((index as f64 + 0.5) * TAU / sides);
        // A side that lies across an axis then does so exactly, as a periodic wall must.
        let is_rounding = outward.abs().cmplt(DVec2::splat(8.0 * f64::EPSILON));
        AnalyticFace::plane(DVec2::select(is_rounding, DVec2::ZERO, outward).extend(0.0), inradius)
    };
    let ends = AnalyticFace::pair(DVec3::Z, half_height);
    Boundary::sharp(ends.into_iter().chain((0..sides as usize).map(side)).collect())
}
