//! One level of multigrid: smoothing, and a correction from the level below.
//!
//! The smoother is Jacobi's by blocks, with the step lengths of a Chebyshev polynomial. It needs
//! only the operator's action and its diagonal, so the finest level is never assembled.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::{Arc, Mutex, PoisonError};

use isograde_core::math::Symmetric;

use super::{Block, Linear, combine, dot, for_chunks, scattered_values, times};

/// The steps of smoothing, before the correction and again after it.
const DEGREE: usize = 2;
/// The smoother damps the eigenvalues down to this share of the greatest.
const SMOOTHED: f64 = 0.125;
/// Steps of Lanczos's method for the greatest eigenvalue, and the margin that is then added.
const LANCZOS_STEPS: usize = 8;
const MARGIN: f64 = 1.1;

/// The maps between a level and the one below it, each the transpose of the other.
pub struct Transfer {
    pub down: Box<dyn Linear>,
    pub up: Box<dyn Linear>,
    /// The unknowns below.
    pub size: usize,
}

/// A V-cycle on a level with `B` unknowns at each node. As a map, it is near the operator's inverse.
pub struct Cycle<const B: usize> {
    operator: Arc<dyn Linear>,
    inverse_diagonal: Vec<Block<B, B>>,
    steps: [f64; DEGREE],
    transfer: Transfer,
    below: Box<dyn Linear>,
    /// One vector of this level, and two of that below.
    scratch: Mutex<[Vec<f64>; 3]>,
}

impl<const B: usize> Cycle<B> {
    /// `greatest` is the operator's [`greatest_eigenvalue`], if that is known.
    pub fn new(
        (operator, inverse_diagonal): (Arc<dyn Linear>, Vec<Block<B, B>>),
        greatest: Option<f64>,
        transfer: Transfer,
        below: Box<dyn Linear>,
    ) -> Self {
        let top =
            MARGIN * greatest.unwrap_or_else(|| greatest_eigenvalue(&*operator, &inverse_diagonal));
        let (middle, half) = (top * (1.0 + SMOOTHED) / 2.0, top * (1.0 - SMOOTHED) / 2.0);
        let steps = from_fn(|root| {
            1.0 / (middle + half * (PI * (root as f64 + 0.5) / DEGREE as f64).cos())
        });
        let scratch =
            [B * inverse_diagonal.len(), transfer.size, transfer.size].map(|size| vec![0.0; size]);
        Self { operator, inverse_diagonal, steps, transfer, below, scratch: Mutex::new(scratch) }
    }

    fn smooth(&self, steps: &[f64], loads: &[f64], solution: &mut [f64], forces: &mut [f64]) {
        for step in steps {
            self.operator.apply(solution, forces);
            let (loads, forces) = (loads.as_chunks::<B>().0, forces.as_chunks::<B>().0);
            for_chunks(solution, |start, chunk| {
                for (node, own) in (start / B..).zip(chunk.as_chunks_mut::<B>().0) {
                    let change = times(
                        &self.inverse_diagonal[node],
                        &from_fn(|at| loads[node][at] - forces[node][at]),
                    );
                    *own = from_fn(|at| own[at] + step * change[at]);
                }
            });
        }
    }
}

impl<const B: usize> Linear for Cycle<B> {
    fn apply(&self, loads: &[f64], solution: &mut [f64]) {
        let [fine, coarse_loads, correction] =
            &mut *self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        scale(&self.inverse_diagonal, self.steps[0], loads, solution);
        self.smooth(&self.steps[1..], loads, solution, fine);
        self.operator.apply(solution, fine);
        combine(fine, -1.0, loads, 1.0);
        self.transfer.down.apply(fine, coarse_loads);
        self.below.apply(coarse_loads, correction);
        self.transfer.up.apply(correction, fine);
        combine(solution, 1.0, fine, 1.0);
        self.smooth(&self.steps, loads, solution, fine);
    }
}

/// Writes `factor` times each block times its node's part of `vector`.
fn scale<const B: usize>(blocks: &[Block<B, B>], factor: f64, vector: &[f64], image: &mut [f64]) {
    let vector = vector.as_chunks::<B>().0;
    for_chunks(image, |start, chunk| {
        for (node, own) in (start / B..).zip(chunk.as_chunks_mut::<B>().0) {
            *own = times(&blocks[node], &vector[node]).map(|value| factor * value);
        }
    });
}

/// The greatest eigenvalue of the inverse diagonal times the operator. A few steps of conjugate
/// gradients give a small tridiagonal matrix whose own is nearly that.
pub fn greatest_eigenvalue<const B: usize>(
    operator: &dyn Linear,
    inverse_diagonal: &[Block<B, B>],
) -> f64 {
    let size = B * inverse_diagonal.len();
    let (mut residual, mut direction, mut scratch) =
        (scattered_values(size, 1), vec![0.0; size], vec![0.0; size]);
    let (mut tridiagonal, mut earlier, mut last_step) =
        (Symmetric::<LANCZOS_STEPS>::ZERO, f64::INFINITY, 1.0);
    for at in 0..LANCZOS_STEPS {
        scale(inverse_diagonal, 1.0, &residual, &mut scratch);
        let imbalance = dot(&residual, &scratch);
        let kept = imbalance / earlier;
        combine(&mut direction, kept, &scratch, 1.0);
        operator.apply(&direction, &mut scratch);
        let step = imbalance / dot(&direction, &scratch);
        if !(step > 0.0 && step.is_finite()) {
            break;
        }
        tridiagonal.set(at, at, 1.0 / step + kept / last_step);
        if at > 0 {
            tridiagonal.set(at - 1, at, kept.sqrt() / last_step);
        }
        combine(&mut residual, 1.0, &scratch, -step);
        (earlier, last_step) = (imbalance, step);
    }
    tridiagonal.modes().into_iter().map(|(value, _)| value).fold(1.0, f64::max)
}
