//! How far a periodic skeleton must be grown to fill a given share of space.
//!
//! The growth that gives a density is that quantile of the distances from the skeleton, which are
//! sampled evenly over one period.

use glam::DVec3;

use super::expression::Curve;
use super::primitive::Primitive;
use crate::parallel;

/// How many distances are sampled. A thin sheet converges slowest: a quarter as many would leave a
/// density of 0.05 off by 1% of itself.
pub const SAMPLES: usize = 1 << 20;
/// The quantiles that are kept.
const STEPS: usize = 1 << 11;
/// The powers of the root of x⁴ = x + 1, whose multiples fill a cube evenly.
const RATES: DVec3 = DVec3::new(0.819_172_513_396_164, 0.671_043_606_703_789, 0.549_700_477_901_97);
/// A curve's error in the density: this share of it, or of `SMALL` if it is less.
const TOLERANCE: f64 = 0.003;
const SMALL: f64 = 0.05;

/// The growth at evenly spaced densities from 0 to 1.
pub struct Quantiles(Vec<f64>);

/// A point of a low-discrepancy (Kronecker) sequence, any run of which fills the unit cube evenly.
pub fn even_point(index: usize) -> DVec3 {
    (RATES * index as f64 + 0.37).fract()
}

impl Quantiles {
    /// Samples the distance from `skeleton` over one `period`. Growths are in units of the period's
    /// longest side.
    pub fn of_pattern(skeleton: &Primitive, period: DVec3) -> Self {
        Self::new(parallel::map(SAMPLES + 1, |index| {
            -skeleton.at::<f64>((even_point(index) * period).into()) / period.max_element()
        }))
    }

    /// From distances to the skeleton at evenly spread points, which are negative within it. They
    /// must number one more than a multiple of the quantiles that are kept.
    pub fn new(mut distances: Vec<f64>) -> Self {
        distances.sort_unstable_by(f64::total_cmp);
        // A skeleton of no thickness has no volume, though no sample lies on it.
        distances[0] = distances[0].min(0.0);
        let stride = distances.len() / STEPS;
        Self(distances.into_iter().step_by(stride).collect())
    }

    /// The offset at which the skeleton fills `density` of space, which is from 0 to 1.
    pub fn growth(&self, density: f64) -> f64 {
        let position = density * STEPS as f64;
        let below = (position as usize).min(STEPS - 1);
        self.0[below] + (self.0[below + 1] - self.0[below]) * (position - below as f64)
    }

    /// `factor` times the growth, as a function of density. It has as few segments as the tolerance
    /// allows, since each costs time at every sample. `ends` are its values at densities 0 and 1,
    /// which must be sure to leave no solid and no pore.
    pub fn curve(&self, factor: f64, ends: [f64; 2]) -> Curve {
        let density = |step: usize| step as f64 / STEPS as f64;
        let fits = |from: usize, to: usize| {
            let slope = (self.0[to] - self.0[from]) / (to - from) as f64;
            (from + 1..to).all(|step| {
                let error = self.0[from] + slope * (step - from) as f64 - self.0[step];
                error.abs() <= slope * TOLERANCE * (step as f64).max(SMALL * STEPS as f64)
            })
        };
        let (mut rows, mut from) = (vec![[0.0, ends[0]]], usize::from(ends[0] < 0.0));
        rows.extend((from > 0).then(|| [density(from), factor * self.0[from]]));
        while from < STEPS - 1 {
            from = (from + 1..STEPS).take_while(|to| fits(from, *to)).last().unwrap_or(from + 1);
            rows.push([density(from), factor * self.0[from]]);
        }
        rows.push([1.0, ends[1]]);
        Curve::new(&rows)
    }
}
