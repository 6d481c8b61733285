//! Large symmetric systems: sparse matrices, their preconditioners, and iterations on them.
//!
//! A vector is a flat slice with the unknowns of each node side by side. Sums run over chunks of a
//! fixed length, so that they do not depend on the number of threads.

mod aggregation;
mod cholesky;
mod gradients;
mod matrix;
mod modes;
mod multigrid;

use isograde_core::parallel;

pub use self::aggregation::coarse_solver;
pub use self::cholesky::Cholesky;
pub use self::gradients::{Progress, conjugate_gradients};
pub use self::matrix::{Block, BlockMatrix, Spread, inverse_diagonal, product, times};
pub use self::modes::{Eigenproblem, lowest_modes};
pub use self::multigrid::{Cycle, Transfer};

/// The numbers in one task. It is a multiple of the unknowns at a node, whichever those are.
const CHUNK: usize = 6 << 12;

/// A linear map.
pub trait Linear: Send + Sync {
    /// Overwrites `image` with that of `vector`.
    fn apply(&self, vector: &[f64], image: &mut [f64]);
}

/// Calls `work` in parallel on each chunk of a vector, with the place where that begins.
pub fn for_chunks(vector: &mut [f64], work: impl Fn(usize, &mut [f64]) + Sync) {
    parallel::tasks(vector.chunks_mut(CHUNK).enumerate(), |(at, chunk)| work(at * CHUNK, chunk));
}

pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    /// Separate sums, which fill a SIMD register.
    const WAYS: usize = 8;
    let sums = parallel::tasks(first.chunks(CHUNK).zip(second.chunks(CHUNK)), |(first, second)| {
        let ((a, a_rest), (b, b_rest)) = (first.as_chunks::<WAYS>(), second.as_chunks::<WAYS>());
        let mut sums = [0.0; WAYS];
        for (a, b) in a.iter().zip(b) {
            sums = std::array::from_fn(|way| sums[way] + a[way] * b[way]);
        }
        sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum::<f64>()
    });
    sums.into_iter().sum()
}

/// `target` becomes `kept` times itself, plus `added` times `other`.
pub fn combine(target: &mut [f64], kept: f64, other: &[f64], added: f64) {
    for_chunks(target, |start, chunk| {
        for (value, other) in chunk.iter_mut().zip(&other[start..]) {
            *value = kept * *value + added * other;
        }
    });
}

/// Numbers between −½ and ½ that are the same in every run, to start an iteration from.
pub fn scattered_values(count: usize, seed: u64) -> Vec<f64> {
    let mut dice = isograde_core::math::SplitMix64::new(seed);
    (0..count).map(|_| dice.share() - 0.5).collect()
}
