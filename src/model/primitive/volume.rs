//! A sampled field, interpolated trilinearly. The solid ends where the samples do.

use glam::DVec3;
use ndarray::{Array3, Axis};

use super::Field;
use crate::math::{Aabb, Interval, Real, V3};

pub struct Volume {
    /// Indexed by z, y, x, with the first sample at the origin.
    values: Array3<f32>,
    spacing: DVec3,
    steepest: f64,
}

impl Volume {
    pub fn new(values: Array3<f32>, spacing: DVec3) -> Self {
        let steps = [2, 1, 0].map(|axis| {
            let pairs = values.axis_windows(Axis(axis), 2.min(values.len_of(Axis(axis))));
            let largest = |pair: ndarray::ArrayView3<f32>| {
                let sides = pair.lanes(Axis(axis)).into_iter();
                sides.map(|side| (side[0] - side[side.len() - 1]).abs()).fold(0.0, f32::max)
            };
            f64::from(pairs.into_iter().map(largest).fold(0.0, f32::max))
        });
        let steepest = (DVec3::from(steps) / spacing).length();
        Self { values, spacing, steepest }
    }

    fn last_index(&self) -> DVec3 {
        let (nz, ny, nx) = self.values.dim();
        DVec3::new(nx as f64, ny as f64, nz as f64) - 1.0
    }

    /// Whether there is one layer, which then stands for every z.
    pub fn is_flat(&self) -> bool {
        self.values.dim().0 == 1
    }

    pub fn bounds(&self) -> Aabb {
        let mut bounds = Aabb::new(DVec3::ZERO, self.last_index() * self.spacing);
        if self.is_flat() {
            (bounds.min.z, bounds.max.z) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        bounds.grown(self.spacing / 2.0)
    }

    #[inline(always)]
    fn interpolated<R: Real>(&self, p: V3<R>) -> R {
        let (last, scale) = (self.last_index(), self.spacing.recip());
        let index = V3::new(
            (p.x * scale.x).clamped(0.0, last.x),
            (p.y * scale.y).clamped(0.0, last.y),
            (p.z * scale.z).clamped(0.0, last.z),
        );
        let lowest = (last - 1.0).max(DVec3::ZERO);
        let cell = V3::new(
            index.x.floor().at_most(lowest.x),
            index.y.floor().at_most(lowest.y),
            index.z.floor().at_most(lowest.z),
        );
        let within = index - cell;
        let mut corners = [p.x; 8];
        for (corner, value) in corners.iter_mut().enumerate() {
            let step = Aabb::new(DVec3::ZERO, DVec3::ONE).corner(corner);
            *value = p.x.per_lane(|lane| {
                let at = (cell.lane(lane) + step).min(last);
                f64::from(self.values[[at.z as usize, at.y as usize, at.x as usize]])
            });
        }
        for (pairs, share) in [(4, within.x), (2, within.y), (1, within.z)] {
            for i in 0..pairs {
                corners[i] = corners[2 * i] + (corners[2 * i + 1] - corners[2 * i]) * share;
            }
        }
        corners[0]
    }

    /// How far `p` is beyond the voxels along each axis; negative within them.
    #[inline(always)]
    fn excess<R: Real>(&self, p: V3<R>) -> V3<R> {
        let middle = self.last_index() * self.spacing / 2.0;
        (p - middle).abs() - self.bounds().size() / 2.0
    }

    pub fn range(&self, center: DVec3, radius: f64) -> Interval {
        let mut range = Interval::around(self.interpolated(center.into()), radius * self.steepest);
        let excess = DVec3::from(self.excess::<f64>(center.into()));
        let beyond = excess.max(DVec3::ZERO).length();
        if excess.max_element() + radius > 0.0 {
            range.low = range.low.min(0.0) - beyond - radius;
        }
        if beyond > radius {
            range.high = range.high.min(0.0) - beyond + radius;
        }
        range
    }
}

impl Field for Volume {
    #[inline(always)]
    fn at<R: Real>(&self, p: V3<R>) -> R {
        let value = self.interpolated(p);
        let beyond = self.excess(p).positive_part().length();
        R::select(beyond.above(0.0), value.at_most(0.0) - beyond, value)
    }
}
