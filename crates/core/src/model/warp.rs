//! Deformations. Each is given by its inverse, from the deformed space back to the shape's own.

use std::f64::consts::{PI, TAU};

use glam::DVec3;

use crate::math::{Aabb, Real, V3};

/// A deformation of space, in a frame whose z is its axis.
#[derive(Clone, Copy, Debug)]
pub enum Warp {
    /// Turns each section about z, in proportion to its height.
    Twist {
        /// In radians per unit of z, anticlockwise as seen from above.
        rate: f64,
    },
    /// Scales each section about z, by a factor that changes linearly with height.
    Taper {
        /// The heights between which the factor changes. Beyond them it is constant.
        range: [f64; 2],
        /// The factors at those two heights.
        scales: [f64; 2],
    },
    /// Wraps the x axis around a circle centred on (0, radius).
    Bend {
        /// That of the circle, along which lengths are kept.
        radius: f64,
    },
    /// Sweeps the xy plane around z, with the shape's y along z.
    Revolve,
    /// Draws the xy plane out along z.
    Flatten,
}

impl Warp {
    /// The point of the undeformed shape that is carried to `p`.
    #[inline(always)]
    pub fn undo<R: Real>(self, p: V3<R>) -> V3<R> {
        match self {
            Self::Twist { rate } => {
                let (sine, cosine) = (p.z * rate).sin_cos();
                V3::new(p.x * cosine + p.y * sine, p.y * cosine - p.x * sine, p.z)
            }
            Self::Taper { range, scales } => {
                let t = ((p.z - range[0]) * (1.0 / (range[1] - range[0]))).clamped(0.0, 1.0);
                let shrink = (t * (scales[1] - scales[0]) + scales[0]).recip();
                V3::new(p.x * shrink, p.y * shrink, p.z)
            }
            Self::Bend { radius } => {
                let depth = -p.y + radius;
                // radius − hypot(x, depth), without its cancellation on gentle bends.
                let height = (p.y * (depth + radius) - p.x.square()) / (p.x.hypot(depth) + radius);
                V3::new(p.x.atan2(depth) * radius, height, p.z)
            }
            Self::Revolve => V3::new(p.radial(), p.z, p.z.zero()),
            Self::Flatten => V3::new(p.x, p.y, p.z.zero()),
        }
    }

    /// The radius about `undo(center)` that holds the image of the ball of `radius` about `center`.
    #[inline(always)]
    pub fn undo_radius<R: Real>(self, center: V3<R>, radius: R) -> R {
        let farthest = center.radial() + radius;
        match self {
            Self::Twist { rate } => {
                let half_shear = farthest * (rate.abs() / 2.0);
                radius * (half_shear + (half_shear.square() + 1.0).sqrt())
            }
            Self::Taper { range, scales } => {
                let least = scales[0].min(scales[1]);
                let rate = ((scales[1] - scales[0]) / (range[1] - range[0])).abs();
                radius * (farthest * (rate / (least * least)) + (1.0 / least).max(1.0))
            }
            Self::Bend { radius: bend } => {
                let depth = -center.y + bend;
                let clearance = center.x.hypot(depth) - radius;
                // Behind the centre of the bend, the angle jumps by a full turn.
                let torn = center.x.abs().le(radius) & depth.le(radius);
                let stretch = (clearance.at_least(R::TINY).recip() * bend).at_least(1.0);
                let anywhere = radius + TAU * bend;
                R::select(torn, anywhere, anywhere.min(radius * stretch))
            }
            Self::Revolve | Self::Flatten => radius,
        }
    }

    /// A box that holds `inner` once deformed.
    pub fn bounds(self, inner: Aabb) -> Aabb {
        if inner.is_empty() {
            return inner;
        }
        let tube = |radius: f64, low: f64, high: f64| {
            Aabb::new(DVec3::new(-radius, -radius, low), DVec3::new(radius, radius, high))
        };
        let far = inner.min.abs().max(inner.max.abs());
        match self {
            Self::Twist { .. } => tube(far.x.hypot(far.y), inner.min.z, inner.max.z),
            Self::Taper { scales, .. } => {
                let [first, second] = scales.map(|scale| {
                    let factor = DVec3::new(scale, scale, 1.0);
                    Aabb::new(inner.min * factor, inner.max * factor)
                });
                first.hull(second)
            }
            Self::Bend { radius } => bent_bounds(inner, radius),
            Self::Flatten => {
                Aabb::new(inner.min.with_z(f64::NEG_INFINITY), inner.max.with_z(f64::INFINITY))
            }
            Self::Revolve if inner.max.x < 0.0 => Aabb::EMPTY,
            Self::Revolve => tube(inner.max.x, inner.min.y, inner.max.y),
        }
    }
}

/// The box of an annular sector: its four corners, and its outer edge at each quarter turn.
fn bent_bounds(inner: Aabb, radius: f64) -> Aabb {
    if !inner.min.y.is_finite() {
        return Aabb::ALL;
    }
    let [first, last] = [inner.min.x, inner.max.x].map(|x| (x / radius).clamp(-PI, PI));
    let quarters = (-2..=2).map(|quarter| (f64::from(quarter) * PI / 2.0).clamp(first, last));
    let mut bounds = Aabb::EMPTY;
    for angle in quarters.chain([first, last]) {
        for y in [inner.min.y, inner.max.y] {
            let reach = (radius - y).max(0.0);
            let at = |z| DVec3::new(reach * angle.sin(), radius - reach * angle.cos(), z);
            bounds = bounds.hull(Aabb::new(at(inner.min.z), at(inner.max.z)));
        }
    }
    bounds
}
