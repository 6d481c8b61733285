//! Draws points in a box, as densely as a field asks.
//!
//! The field is known at the centres of a grid's cells. Cells are sorted by its value, and points
//! are drawn from evenly spaced shares of its cumulative sum (stratified sampling). So each level
//! of the field gets its share, however few points there are. Among cells of one level, chance
//! decides.

use glam::DVec3;

use super::primitive::Index3;
use crate::math::{Aabb, SplitMix64};

/// About how many cells a graded field is known in.
const CELLS: f64 = 262_144.0;

/// A density of points over a box. [`PointDensity::weigh`] must be called before any are drawn.
pub struct PointDensity {
    /// The box that points are drawn in.
    pub bounds: Aabb,
    counts: Index3,
    /// The cells by rank, each with the sum of the weights up to and including its own.
    ranked: Vec<(Index3, f64)>,
}

impl PointDensity {
    /// Divides the box, which may be flat along an axis, into cells. Unless `is_graded`, the
    /// density is uniform and one cell is enough.
    pub fn new(bounds: Aabb, is_graded: bool) -> Self {
        let sides = bounds.size().to_array();
        let open = sides.into_iter().filter(|side| *side > 0.0);
        let step = (open.clone().product::<f64>() / CELLS).powf(1.0 / open.count() as f64);
        let count =
            |side: f64| if is_graded { (side / step).round().clamp(1.0, CELLS) } else { 1.0 };
        Self { bounds, counts: Index3::below(sides.map(count).into()), ranked: Vec::new() }
    }

    fn cells(&self) -> impl Iterator<Item = Index3> + use<> {
        Index3::ZERO.through(self.counts.map(|count| count - 1))
    }

    fn point(&self, cell: Index3, within: DVec3) -> DVec3 {
        self.bounds.min + (cell.as_dvec3() + within) / self.counts.as_dvec3() * self.bounds.size()
    }

    /// The cells' centres, with x fastest: the points at which the density must be evaluated.
    pub fn centers(&self) -> Vec<DVec3> {
        self.cells().map(|cell| self.point(cell, DVec3::splat(0.5))).collect()
    }

    /// Takes the density at each of the centres, none negative.
    pub fn weigh(&mut self, weights: &[f64], dice: &mut SplitMix64) {
        // Rounding keeps the last bits of a system's functions from deciding the ranks.
        let rounded = weights.iter().map(|weight| f64::from(*weight as f32));
        self.ranked = self.cells().zip(rounded).collect();
        dice.shuffle(&mut self.ranked);
        self.ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut sum = 0.0;
        for (_, weight) in &mut self.ranked {
            sum += *weight;
            *weight = sum;
        }
    }

    pub(crate) fn mean_weight(&self) -> f64 {
        self.ranked[self.ranked.len() - 1].1 / self.ranked.len() as f64
    }

    /// A random point in the cell at `share` of the cumulative weight, from 0 to 1, and that cell's
    /// weight.
    pub fn draw(&self, share: f64, dice: &mut SplitMix64) -> (DVec3, f64) {
        let wanted = share * self.ranked[self.ranked.len() - 1].1;
        let rank =
            self.ranked.partition_point(|(_, sum)| *sum <= wanted).min(self.ranked.len() - 1);
        let (cell, sum) = self.ranked[rank];
        let before = rank.checked_sub(1).map_or(0.0, |before| self.ranked[before].1);
        (self.point(cell, dice.in_cube()), sum - before)
    }
}
