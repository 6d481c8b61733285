//! The least and greatest sample in each block of a grid, and in ever larger blocks, so that any
//! box of the grid is bounded by a few of them.

use glam::DVec3;

use super::index::Index3;
use super::samples::{Sample, widened};
use crate::math::Interval;
use crate::parallel;

/// Cells along the side of the smallest block. The pyramid then takes 0.04 bytes a sample.
const BLOCK: usize = 8;

pub struct Pyramid {
    /// From the smallest blocks to a single one.
    levels: Vec<PyramidLevel>,
    /// The largest difference between neighbours along each axis.
    pub steps: DVec3,
}

struct PyramidLevel {
    counts: Index3,
    ranges: Vec<Interval>,
}

const NOTHING: Interval = Interval { low: f64::INFINITY, high: f64::NEG_INFINITY };

fn hull(a: Interval, b: Interval) -> Interval {
    Interval { low: a.low.min(b.low), high: a.high.max(b.high) }
}

impl Pyramid {
    /// The values must be finite.
    pub fn new(values: &[impl Sample], counts: Index3) -> Self {
        let blocks = (counts - 1).map(|cells| cells.div_ceil(BLOCK).max(1));
        let layers = parallel::tasks(0..blocks.z, |z| {
            let layer = Index3::new(0, 0, z).through(Index3 { z, ..blocks - 1 });
            let mut steps = DVec3::ZERO;
            let ranges: Vec<_> =
                layer.map(|at| block_range(values, counts, at, &mut steps)).collect();
            (ranges, steps)
        });
        let (ranges, steps): (Vec<_>, Vec<_>) = layers.into_iter().unzip();
        let mut levels = vec![PyramidLevel { counts: blocks, ranges: ranges.concat() }];
        while let Some(finer) = levels.last().filter(|level| level.ranges.len() > 1) {
            let counts = (finer.counts + 1) / 2;
            let ranges = Index3::ZERO.through(counts - 1).map(|at| finer.over(at * 2, at * 2 + 1));
            levels.push(PyramidLevel { counts, ranges: ranges.collect() });
        }
        Self { levels, steps: steps.into_iter().fold(DVec3::ZERO, DVec3::max) }
    }

    /// Holds every sample of the cells from `first` to `last`.
    pub fn range(&self, first: Index3, last: Index3) -> Interval {
        let (mut first, mut last, mut level) = (first / BLOCK, last / BLOCK, 0);
        while (last - first).to_array().iter().any(|more| *more > 2)
            && level + 1 < self.levels.len()
        {
            (first, last, level) = (first / 2, last / 2, level + 1);
        }
        self.levels[level].over(first, last)
    }
}

impl PyramidLevel {
    fn over(&self, first: Index3, last: Index3) -> Interval {
        let blocks = first.min(self.counts - 1).through(last.min(self.counts - 1));
        blocks.map(|at| self.ranges[at.flat(self.counts)]).fold(NOTHING, hull)
    }
}

/// The range of one block, whose far faces it shares with the next. Raises `steps` to its own.
fn block_range(
    values: &[impl Sample],
    counts: Index3,
    block: Index3,
    steps: &mut DVec3,
) -> Interval {
    let first = block * BLOCK;
    let last = (first + BLOCK).min(counts - 1);
    let mut range = NOTHING;
    for start in first.through(Index3 { x: first.x, ..last }) {
        let row_at = |start: Index3| &values[start.flat(counts)..][..=last.x - first.x];
        let row = row_at(start);
        let next_rows = [1, 2].map(|axis| row_at((start + Index3::AXES[axis]).min(last)));
        for (axis, next) in [&row[1..], next_rows[0], next_rows[1]].into_iter().enumerate() {
            for (a, b) in row.iter().zip(next) {
                let step = (widened(*a) - widened(*b)).abs();
                if step > steps[axis] {
                    steps[axis] = step;
                }
            }
        }
        for value in row.iter().map(|value| widened(*value)) {
            range = hull(range, Interval { low: value, high: value });
        }
    }
    range
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_peak_shows_in_every_box_that_touches_it_and_not_far_away() {
        let (counts, peak) = (Index3::new(70, 19, 33), Index3::new(16, 8, 31));
        let mut values = vec![0u8; counts.product()];
        values[peak.flat(counts)] = 9;
        let pyramid = Pyramid::new(&values, counts);
        assert_eq!(pyramid.steps, DVec3::splat(9.0));
        for cell in (peak - 1).through(peak) {
            assert_eq!(pyramid.range(cell, cell).high, 9.0);
            assert_eq!(pyramid.range(Index3::ZERO, cell).high, 9.0);
        }
        assert_eq!(pyramid.range(Index3::new(40, 0, 0), Index3::new(69, 18, 32)).high, 0.0);
    }
}
