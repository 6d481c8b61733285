//! Occupancy, and fractions averaged over the solid within each voxel.

use glam::DVec3;

use super::Grid;
use crate::eval::{Batch, Cells, GEOMETRY, Job, Verdict, update};
use crate::math::Real;
use crate::model::fill::Fill;

/// Points in a voxel that some surface may cross, and in one where all is smooth.
const CROSSED_POINTS: usize = 64;
const SMOOTH_POINTS: usize = 8;

pub struct Averages<R> {
    pub occupancy: Vec<R>,
    /// By material; empty if only the occupancy is wanted.
    sums: Vec<Vec<R>>,
    fractions: Vec<Vec<R>>,
}

/// Point `index` of a rank-1 lattice in the unit cube about the origin. Its points differ in every
/// coordinate, so a face along the axes is resolved to one part in `count`.
pub fn lattice_point(index: usize, count: usize) -> DVec3 {
    let steps = DVec3::from([1, 19, 29].map(|stride| (index * stride % count) as f64));
    (steps + 0.5) / count as f64 - 0.5
}

impl<R: Real> Averages<R> {
    pub fn new(batch: &mut Batch<R>, materials: usize) -> Self {
        let [sums, fractions] = [(); 2].map(|()| (0..materials).map(|_| batch.buffer()).collect());
        Self { occupancy: batch.buffer(), sums, fractions }
    }

    /// `verdict` must hold for the whole of each voxel.
    pub fn evaluate(
        &mut self,
        batch: &mut Batch<R>,
        job: &Job<R>,
        cells: Cells,
        verdict: &Verdict,
        grid: &Grid,
        fill: &Fill,
    ) {
        for buffer in self.sums.iter_mut().chain([&mut self.occupancy]) {
            update!(cells, buffer, |_, old| old.zero());
        }
        let solid = cells & !verdict.outside(GEOMETRY);
        let roots = if self.sums.is_empty() || !solid.any() { 1 } else { job.tape.root_count() };
        let crossed = (0..roots).fold(Cells::NONE, |all, root| all | verdict.crossed(root)) & solid;
        let is_even = self.sums.is_empty() || matches!(fill, Fill::Material(_));
        for (cells, count) in
            [(crossed, CROSSED_POINTS), (solid & !crossed, if is_even { 1 } else { SMOOTH_POINTS })]
        {
            for index in (0..count).filter(|_| cells.any()) {
                self.add(
                    batch,
                    job,
                    cells,
                    lattice_point(index, count) * grid.extent(),
                    fill,
                    grid,
                );
            }
            for sum in &mut self.sums {
                let hits = &self.occupancy[..];
                update!(cells, sum, |i, sum| sum / hits[i].at_least(1.0));
            }
            update!(cells, &mut self.occupancy, |_, hits| hits * (1.0 / count as f64));
        }
    }

    fn add(
        &mut self,
        batch: &mut Batch<R>,
        job: &Job<R>,
        cells: Cells,
        shift: DVec3,
        fill: &Fill,
        grid: &Grid,
    ) {
        let shift = grid.frame.map_or(shift, |frame| frame.matrix3 * shift);
        let job = Job { anchor: job.anchor + shift, ..*job };
        batch.evaluate_geometry(&job, cells);
        let geometry = &batch.geometry[..];
        update!(cells, &mut self.occupancy, |i, hits| {
            hits + R::select(geometry[i].below(0.0), hits.zero(), hits.constant(1.0))
        });
        if !self.sums.is_empty() {
            let filled = batch.fractions(&job, fill, false, cells, &mut self.fractions);
            for (sum, fraction) in self.sums.iter_mut().zip(&self.fractions) {
                let fraction = &fraction[..];
                update!(filled, sum, |i, sum| sum + fraction[i]);
            }
        }
    }

    /// Replaces the `fractions` at the voxels' centres wherever a point of the average hit solid.
    /// Returns the cells in which any did.
    pub fn overlay(&self, cells: Cells, fractions: &mut [Vec<R>]) -> Cells {
        let cells = cells.with_positive(&self.occupancy);
        let occupancy = &self.occupancy[..];
        for (fraction, average) in fractions.iter_mut().zip(&self.sums) {
            let average = &average[..];
            update!(cells, fraction, |i, center| R::select(
                occupancy[i].above(0.0),
                average[i],
                center
            ));
        }
        cells
    }
}
