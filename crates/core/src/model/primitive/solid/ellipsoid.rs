//! The true distance to an ellipsoid.
//!
//! The nearest point is rᵢ² pᵢ / (t + rᵢ²) for the t that puts it on the surface. Solving for
//! u = t + min(r)² keeps the root's precision where it nears the pole, on the symmetry planes.

use glam::DVec3;

use super::{Boundary, Nature, Sizes};
use crate::math::{Mask, Real, V3};

pub const NATURE: Nature = Nature { is_convex: true, has_tips: false, is_costly: true };
#[cfg(test)]
pub const EXAMPLE: Sizes = [3.0, 2.0, 1.0, 0.0];

const MOST_STEPS: usize = 80;

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [a, b, c, _]: Sizes<R>) -> R {
    let least = a.min(b).min(c);
    let unit = least.recip();
    let radii = V3::new(a, b, c) * unit;
    let gaps = V3::new(radii.x.square(), radii.y.square(), radii.z.square()) - DVec3::ONE;
    let gaps = gaps.positive_part();
    // On a symmetry plane the root may not exist. The nudge moves the distance by less than itself.
    let q = p.abs() * unit + DVec3::splat(R::EPSILON.max(1e-13));
    let pull = V3::new(q.x * radii.x, q.y * radii.y, q.z * radii.z);

    // 1/|w(u)| is concave and rising, so Newton's method climbs to the root from this lower bound.
    let start = pull - gaps;
    let mut u = start.x.max(start.y).max(start.z);
    let mut moving = u.le(u);
    let mut settled = 0;
    for step in 0..MOST_STEPS {
        let inverse = V3::new((u + gaps.x).recip(), (u + gaps.y).recip(), (u + gaps.z).recip());
        let w = V3::new(pull.x * inverse.x, pull.y * inverse.y, pull.z * inverse.z);
        let squares = V3::new(w.x.square(), w.y.square(), w.z.square());
        let length_squared = squares.x + squares.y + squares.z;
        let miss = length_squared.sqrt() - 1.0;
        u = R::select(moving, u + miss * length_squared / squares.dot(inverse), u);
        // Derivatives settle a step later than the value for each order. No lane waits on another,
        // so that its bits do not depend on its neighbours.
        if R::ORDER == 0 || R::LANES > 1 {
            moving = moving & miss.above(4.0 * R::EPSILON);
        } else {
            settled += usize::from(!miss.above(4.0 * R::EPSILON).any());
        }
        if !moving.any() || (step >= 3 && 2 * settled >= R::ORDER.max(1)) {
            break;
        }
    }
    let normal = V3::new(q.x / (u + gaps.x), q.y / (u + gaps.y), q.z / (u + gaps.z));
    (-u + 1.0) * normal.length() * least
}

pub fn support(direction: DVec3, [a, b, c, _]: Sizes) -> f64 {
    (direction * DVec3::new(a, b, c)).length()
}

/// From inside, the distance can have a second local minimum, on the far side of the shortest axis.
pub fn second_foot(p: DVec3, [a, b, c, _]: Sizes) -> DVec3 {
    let radii = DVec3::new(a, b, c);
    let shortest = radii.min_position();
    // A fixed-point iteration that steps along the shortest axis and so stays on the far side.
    let mut t = -radii[shortest].powi(2);
    let mut foot = p;
    for _ in 0..40 {
        foot = radii * radii * p / (radii * radii + t).max(DVec3::splat(f64::MIN_POSITIVE));
        foot[shortest] = 0.0;
        let height = (1.0 - (foot / radii).length_squared()).max(0.0).sqrt();
        foot[shortest] = -(height * radii[shortest]).copysign(p[shortest]);
        t = radii[shortest].powi(2) * (p[shortest] / foot[shortest] - 1.0);
    }
    foot / (foot / radii).length()
}

pub fn boundary([a, b, c, _]: Sizes) -> Boundary {
    Boundary::smooth(a.min(b).min(c).powi(2) / a.max(b).max(c))
}
