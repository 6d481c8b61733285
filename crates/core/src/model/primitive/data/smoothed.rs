//! Irregular data after a Gaussian blur, for which it is sampled on a grid.

use std::sync::Arc;

use glam::{DMat3, DVec3};

use super::{Irregular, finite_size};
use crate::error::{Error, Result};
use crate::math::{Aabb, Interval, brief};
use crate::model::primitive::{Index3, Raster, Samples, Scaling};
use crate::parallel;

/// Samples to a standard deviation: the usual number, and the fewest that still make a blur.
const DENSITIES: [f64; 2] = [3.0, 1.0];
/// More samples than this would take many seconds to find.
const MOST_SAMPLES: f64 = 4e6;
/// Samples along the longest side at least, so that a wide blur misses no detail.
const LEAST_SAMPLES: f64 = 32.0;

/// Irregular data that has been resampled on a grid and blurred. It keeps the original's extent.
pub struct Smoothed {
    original: Arc<dyn Irregular>,
    raster: Raster,
    first: DVec3,
}

impl Smoothed {
    /// Blurs with the standard deviation `deviation`, which is a length once the data has been
    /// mapped by `scale`. Fails if that is so small that the grid would need too many samples.
    pub fn new(original: Arc<dyn Irregular>, deviation: f64, scale: DMat3) -> Result<Self> {
        let bounds = original.bounds();
        let size = finite_size(bounds);
        let placed = size * DVec3::from([0, 1, 2].map(|axis| scale.col(axis).length()));
        let mut step = (deviation / DENSITIES[0]).min(placed.max_element() / LEAST_SAMPLES);
        let counts_at = |step: f64| (placed / step).ceil().max(DVec3::ONE);
        while counts_at(step).element_product() > MOST_SAMPLES {
            step *= 1.05;
        }
        if step > deviation / DENSITIES[1] {
            let least = brief(1.1 * step * DENSITIES[1], 2);
            return Err(Error::input(format!(
                "`smooth` must be at least {least} for data this large"
            )));
        }
        let counts = counts_at(step);
        let has_size = size.cmpgt(DVec3::ZERO);
        let spacing = DVec3::select(has_size, size / counts, DVec3::splat(deviation));
        let corner = DVec3::select(bounds.min.is_finite_mask(), bounds.min, DVec3::ZERO);
        let first = corner + size / counts / 2.0;
        let counts = Index3::below(counts);
        let values = parallel::map(counts.product(), |at| {
            let index =
                Index3::new(at % counts.x, at / counts.x % counts.y, at / counts.x / counts.y);
            original.value(first + index.as_dvec3() * spacing, false) as f32
        });
        let axes = DMat3::from_diagonal(spacing);
        let raster = Raster::new(Samples::F32(values), counts, axes, Scaling::NONE)?;
        Ok(Self { original, raster: raster.blurred(deviation, scale)?, first })
    }
}

impl Irregular for Smoothed {
    fn bounds(&self) -> Aabb {
        self.original.bounds()
    }

    fn count(&self) -> usize {
        self.original.count()
    }

    fn values(&self) -> Interval {
        self.raster.whole_range()
    }

    fn holds(&self, p: DVec3) -> bool {
        self.original.holds(p)
    }

    fn value(&self, p: DVec3, _: bool) -> f64 {
        self.raster.linear::<f64>((p - self.first).into())
    }

    fn resampled(&self) -> Option<(&Raster, DVec3)> {
        Some((&self.raster, self.first))
    }
}
