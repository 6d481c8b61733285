//! Conjugate gradients for each load, and the cell's energy as a bilinear form of the loads.
//!
//! That form is stationary, so its error is the square of the solutions'. Single precision then
//! suffices, with sums in double.

use isograde_core::error::Result;
use isograde_core::math::LANES;
use isograde_core::{parallel, run};
use realfft::num_complex::Complex32;

use super::fourier::Preconditioner;
use super::law::{ElementLaw, Load};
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
pub struct StoppingCriteria {
    /// A load is solved once the forces out of balance, relative to the mean flux, are this small.
    pub tolerance: f64,
    /// The most iterations for one load.
    pub iterations: usize,
}

/// How one load's iteration ended.
#[derive(Clone, Copy, Default)]
pub struct Convergence {
    pub iterations: usize,
    /// The last relative residual, as it is compared with [`StoppingCriteria::tolerance`].
    pub residual: f64,
}

pub struct Energies {
    /// The work of one load's stresses on another's strains, per unit volume. For unit loads this
    /// is the effective tensor, in the scaled units of the elements' constants.
    pub form: Vec<Vec<f64>>,
    pub convergences: Vec<Convergence>,
}

type Apply<'a> = dyn Fn(&[f32], Option<&Load>, &mut [f32]) -> Load + 'a;

struct Solver<'a> {
    apply: &'a Apply<'a>,
    uniform: Preconditioner,
    effort: StoppingCriteria,
    /// The forces out of balance.
    residual: Vec<f32>,
    direction: Vec<f32>,
    scratch: Vec<f32>,
    spectrum: Vec<Complex32>,
}

/// Solves each load in turn. `voigt` are the constants of the medium's mean material, which the
/// preconditioner inverts. `done` is called with the index of each load that is finished.
pub fn energies<L: ElementLaw<D, K>, const D: usize, const K: usize>(
    medium: &Medium<L, D, K>,
    voigt: &[f64; K],
    loads: &[Load],
    effort: StoppingCriteria,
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
    let (mut solutions, mut convergences) = (Vec::new(), Vec::new());
    for (column, load) in loads.iter().enumerate() {
        let mut values = layout.zeros();
        let (flux, convergence) = solver.balance(load, &mut values)?;
        solutions.push(values);
        convergences.push(convergence);
        for (row, values) in solutions.iter().enumerate() {
            form[row][column] = solver.work(&flux, &loads[row], values) / layout.voxels();
            form[column][row] = form[row][column];
        }
        done(column);
    }
    Ok(Energies { form, convergences })
}

impl Solver<'_> {
    /// Solves one load for the periodic fluctuation `values`, which must start at zero. Returns the
    /// sum of the elements' fluxes, and leaves a freshly computed residual in `self`. An energy too
    /// small to resolve counts as converged.
    fn balance(&mut self, load: &Load, values: &mut [f32]) -> Result<(Load, Convergence)> {
        let mut flux = (self.apply)(values, Some(load), &mut self.residual);
        let (bound, mut convergence) = (self.work(&flux, load, values), Convergence::default());
        loop {
            let energy = self.work(&flux, load, values);
            if energy <= RESOLVED * bound {
                return Ok((flux, Convergence { residual: 0.0, ..convergence }));
            }
            let is_over = self.iterate(values, energy, bound, &mut convergence)?;
            flux = (self.apply)(values, Some(load), &mut self.residual);
            if is_over {
                return Ok((flux, convergence));
            }
        }
    }

    /// The work of the latest stresses on the strains of a load and its fluctuation `values`.
    fn work(&self, flux: &Load, load: &Load, values: &[f32]) -> f64 {
        let on_load: f64 = flux.iter().zip(load).map(|(flux, load)| flux * load).sum();
        on_load + dot(values, &self.residual)
    }

    /// Runs preconditioned conjugate gradients from the energy `start`; `bound` is the energy with
    /// no fluctuation. Returns true on convergence, at the limit of iterations, or on a breakdown.
    /// Returns false once the energy has fallen so far that the residual must be computed afresh.
    fn iterate(
        &mut self,
        values: &mut [f32],
        start: f64,
        bound: f64,
        convergence: &mut Convergence,
    ) -> Result<bool> {
        let (mut energy, mut earlier) = (start, f64::INFINITY);
        while energy > BLURRED * start {
            run::checkpoint()?;
            self.uniform.solve(&self.residual, &mut self.scratch, &mut self.spectrum);
            let imbalance = dot(&self.residual, &self.scratch);
            convergence.residual = (imbalance.abs() * bound).sqrt() / energy;
            let is_spent = convergence.iterations >= self.effort.iterations;
            if convergence.residual <= self.effort.tolerance || is_spent {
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
            convergence.iterations += 1;
        }
        Ok(false)
    }
}

/// A dot product that is summed in a fixed order, in double precision but for short runs.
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
