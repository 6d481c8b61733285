//! Seeded randomness that gives the same result on any number of threads.

use fastrand::Rng;

use crate::parallel;

/// A standard normal number, by Box and Muller's method.
pub fn gaussian(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
}

/// Runs `work` for each index below `count`, each with a generator of its own.
pub fn in_parallel<T: Send>(
    count: usize,
    random: &mut Rng,
    work: impl Fn(usize, &mut Rng) -> T + Sync,
) -> Vec<T> {
    let seeds: Vec<Rng> = (0..count).map(|_| random.fork()).collect();
    parallel::tasks(seeds.into_iter().enumerate(), |(index, mut random)| work(index, &mut random))
}
