//! A box with rounded edges. The half sizes are those of the sharp core within the rounding.

use glam::DVec3;

use super::{AnalyticFace, Boundary, Nature, Sizes};
use crate::math::{Real, V3};

pub const NATURE: Nature = Nature { is_convex: true, has_tips: false, is_costly: false };
#[cfg(test)]
pub const EXAMPLE: Sizes = [2.0, 1.5, 1.0, 0.3];

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [half_x, half_y, half_z, round]: Sizes<R>) -> R {
    let excess = p.abs() - V3::new(half_x, half_y, half_z);
    let worst = excess.x.max(excess.y).max(excess.z);
    round - R::select(worst.above(0.0), excess.positive_part().length(), worst)
}

pub fn support(direction: DVec3, [half_x, half_y, half_z, round]: Sizes) -> f64 {
    direction.abs().dot(DVec3::new(half_x, half_y, half_z)) + round * direction.length()
}

pub fn boundary(sizes: Sizes) -> Boundary {
    boundary_across(3, sizes)
}

/// That of a box which has ends on only the first so many axes.
pub fn boundary_across(axes: usize, sizes @ [.., round]: Sizes) -> Boundary {
    let planes = |margin: f64| {
        (0..axes)
            .flat_map(|axis| AnalyticFace::pair(DVec3::AXES[axis], sizes[axis] + margin))
            .collect()
    };
    Boundary { faces: planes(round), rounding: round, seams: planes(0.0), least_radius: round }
}
