//! Conjugate gradients for each load, and the cell's energy as a bilinear form of the loads.
//!
//! That form is stationary, so its error is the square of the solutions'. Single precision then
//! suffices, with sums in double.

use isograde_core::error::Result;
use isograde_core::math::LANES;
use isograde_core::{parallel, run};
use realfft::num_complex::Complex32;

use super::fourier::Preconditioner;
use super::law::{Law, Load};
use super::medium::Medium;

/// Values in one task. It is fixed, so that sums do not depend on the threads.
const TASK: usize = 1 << 15;
/// Values whose products are summed in single precision.
const SHORT_SUM: usize = 16 * LANES;
/// Once the energy has fallen to this share, rounding blurs it, and it is measured afresh.
const BLURRED: f64 = 1e-3;
/// Single precision cannot tell an energy below this share of the Voigt bound from zero.
pub const RESOLVED: f64 = 1e-8;

/// When the iteration stops.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The forces out of balance, relative to the mean flux.
    pub tolerance: f64,
    pub iterations: usize,
}

/// How one load's iteration ended.
#[derive(Clone, Copy, Default)]
pub struct Ending {
    pub iterations: usize,
    /// Comparable to the tolerance.
    pub residual: f64,
}

pub struct Energies {
    /// By pair of loads, for each unit of volume.
    pub form: Vec<Vec<f64>>,
    pub endings: Vec<Ending>,
}

type Apply<'a> = dyn Fn(&[f32], Option<&Load>, &mut [f32]) -> Load + 'a;

struct Solver<'a> {
    apply: &'a Apply<'a>,
    uniform: Preconditioner,
    effort: Effort,
    /// The forces out of balance.
    residual: Vec<f32>,
    direction: Vec<f32>,
    scratch: Vec<f32>,
    spectrum: Vec<Complex32>,
}

/// `voigt` are the constants of the medium's mean material. `done` is told of each load's end.
pub fn energies<L: Law<D, K>, const D: usize, const K: usize>(
    medium: &Medium<L, D, K>,
    voigt: &[f64; K],
    loads: &[Load],
    effort: Effort,
    done: &dyn Fn(usize),
) -> Result<Energies> {
    let layout = medium.layout;
    let uniform = Preconditioner::new::<L, D, K>(layout, medium.slopes, voigt);
    let [residual, direction, scratch] = [(); 3].map(|()| layout.zeros());
    let (spectrum, apply) =
        (uniform.spectrum(), &|values: &_, load: Option<&_>, forces: &mut _| {
            medium.apply(values, load, forces)
        });
    let mut solver = Solver { apply, uniform, effort, residual, direction, scratch, spectrum };
    let mut form = vec![vec![0.0; loads.len()]; loads.len()];
    let (mut solutions, mut endings) = (Vec::new(), Vec::new());
    for (column, load) in loads.iter().enumerate() {
        let mut values = layout.zeros();
        let (flux, ending) = solver.balance(load, &mut values)?;
        solutions.push(values);
        endings.push(ending);
        for (row, values) in solutions.iter().enumerate() {
            form[row][column] = solver.work(&flux, &loads[row], values) / layout.voxels();
            form[column][row] = form[row][column];
        }
        done(column);
    }
    Ok(Energies { form, endings })
}

impl Solver<'_> {
    /// Returns the total flux, and leaves the true residual.
    fn balance(&mut self, load: &Load, values: &mut [f32]) -> Result<(Load, Ending)> {
        let mut flux = (self.apply)(values, Some(load), &mut self.residual);
        let (bound, mut ending) = (self.work(&flux, load, values), Ending::default());
        loop {
            let energy = self.work(&flux, load, values);
            if energy <= RESOLVED * bound {
                return Ok((flux, Ending { residual: 0.0, ..ending }));
            }
            let is_over = self.descend(values, energy, bound, &mut ending)?;
            flux = (self.apply)(values, Some(load), &mut self.residual);
            if is_over {
                return Ok((flux, ending));
            }
        }
    }

    /// What the latest stresses do on the strains of a load and its solution.
    fn work(&self, flux: &Load, load: &Load, values: &[f32]) -> f64 {
        let on_load: f64 = flux.iter().zip(load).map(|(flux, load)| flux * load).sum();
        on_load + dot(values, &self.residual)
    }

    /// Iterates from the energy `start`. Returns false if it must go on from a fresh residual.
    fn descend(
        &mut self,
        values: &mut [f32],
        start: f64,
        bound: f64,
        ending: &mut Ending,
    ) -> Result<bool> {
        let (mut energy, mut earlier) = (start, f64::INFINITY);
        while energy > BLURRED * start {
            run::checkpoint()?;
            self.uniform.solve(&self.residual, &mut self.scratch, &mut self.spectrum);
            let imbalance = dot(&self.residual, &self.scratch);
            ending.residual = (imbalance.abs() * bound).sqrt() / energy;
            let is_spent = ending.iterations >= self.effort.iterations;
            if ending.residual <= self.effort.tolerance || is_spent {
                return Ok(true);
            }
            combine(&mut self.direction, imbalance / earlier, &self.scratch, -1.0);
            (self.apply)(&self.direction, None, &mut self.scratch);
            let step = imbalance / dot(&self.direction, &self.scratch);
            if !(step > 0.0 && step.is_finite()) {
                return Ok(true);
            }
            combine(values, 1.0, &self.direction, step);
            combine(&mut self.residual, 1.0, &self.scratch, step);
            energy -= step * imbalance;
            earlier = imbalance;
            ending.iterations += 1;
        }
        Ok(false)
    }
}

fn dot(first: &[f32], second: &[f32]) -> f64 {
    let short_sum = |(first, second): (&[f32], &[f32])| {
        let mut sums = [0.0; LANES];
        for (a, b) in first.as_chunks::<LANES>().0.iter().zip(second.as_chunks::<LANES>().0) {
            for lane in 0..LANES {
                sums[lane] += a[lane] * b[lane];
            }
        }
        sums.into_iter().map(f64::from).sum::<f64>()
    };
    let sums = parallel::tasks(first.chunks(TASK).zip(second.chunks(TASK)), |(first, second)| {
        first.chunks(SHORT_SUM).zip(second.chunks(SHORT_SUM)).map(short_sum).sum::<f64>()
    });
    sums.into_iter().sum()
}

/// `target` becomes `kept` times itself, plus `added` times `other`.
fn combine(target: &mut [f32], kept: f64, other: &[f32], added: f64) {
    let (kept, added) = (kept as f32, added as f32);
    parallel::tasks(target.chunks_mut(TASK).zip(other.chunks(TASK)), |(target, other)| {
        for (value, other) in target.iter_mut().zip(other) {
            *value = kept * *value + added * other;
        }
    });
}
