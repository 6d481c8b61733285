//! A cone cut off at both ends, with radius `base` below and `top` above.

use glam::DVec3;

use super::{AnalyticFace, Boundary, Nature, Sizes};
use crate::math::{Real, V3};

pub const NATURE: Nature = Nature { is_convex: true, has_tips: true, is_costly: false };
#[cfg(test)]
pub const EXAMPLE: Sizes = [2.5, 0.5, 2.0, 0.0];

#[inline(always)]
pub fn distance<R: Real>(p: V3<R>, [base, top, half_height, _]: Sizes<R>) -> R {
    let (r, z) = (p.radial(), p.z + half_height);
    let (height, flare) = (half_height * 2.0, top - base);
    let slant = height.hypot(flare);
    let (cosine, sine) = (height / slant, flare / slant);

    let beyond_side = (r - base) * cosine - z * sine;
    let along_side = (r - base) * sine + z * cosine;
    let beyond_planes = beyond_side.max(-z).max(z - height);
    let faces_side = beyond_side.above(0.0) & along_side.above(0.0) & along_side.lt(slant);
    let faces_cap = (z.below(0.0) & r.le(base)) | (height.lt(z) & r.le(top));

    let to_base_rim = (r - base).square() + z.square();
    let to_top_rim = (r - top).square() + (z - height).square();
    let nearest_is_a_face = !beyond_planes.above(0.0) | faces_side | faces_cap;
    -R::select(nearest_is_a_face, beyond_planes, to_base_rim.min(to_top_rim).sqrt())
}

pub fn support(direction: DVec3, [base, top, half_height, _]: Sizes) -> f64 {
    let radial = direction.truncate().length();
    let rise = half_height * direction.z;
    f64::max(base * radial - rise, top * radial + rise)
}

pub fn boundary([base, top, half_height, _]: Sizes) -> Boundary {
    /// Its radius falls to nothing at an apex. This share of the widest is the least that counts.
    const NARROWEST: f64 = 1.0 / 8.0;
    let [upper, lower] = AnalyticFace::pair(DVec3::Z, half_height);
    let faces = vec![upper, lower, AnalyticFace::Cone { base, top, half_height }];
    Boundary { least_radius: NARROWEST * base.max(top), ..Boundary::sharp(faces) }
}
