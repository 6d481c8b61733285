//! A Gaussian blur of a grid, one axis at a time. The samples at its border go on beyond it.

use crate::model::primitive::Index3;
use crate::parallel;

/// The kernel ends this many standard deviations out, which leaves out 0.006% of it.
const REACH: f64 = 4.0;

/// `deviations` are in steps along each axis. Values have x fastest.
pub fn blur(values: &mut Vec<f32>, counts: Index3, deviations: [f64; 3]) {
    let strides = [1, counts.x, counts.x * counts.y];
    let mut blurred = vec![0.0; values.len()];
    for (axis, count) in counts.to_array().into_iter().enumerate().filter(|(_, n)| *n > 1) {
        let weights = kernel(deviations[axis], count);
        let (source, reach) = (&values[..], weights.len() / 2);
        parallel::tasks(blurred.chunks_mut(counts.x).enumerate(), |(row, out)| {
            let start = row * counts.x;
            out.fill(0.0);
            for (tap, weight) in weights.iter().enumerate() {
                let moved = |at: usize| (at + tap).saturating_sub(reach).min(count - 1);
                if axis == 0 {
                    (0..count).for_each(|x| out[x] += weight * source[start + moved(x)]);
                    continue;
                }
                let at = start / strides[axis] % count;
                let other = &source[start - at * strides[axis] + moved(at) * strides[axis]..];
                out.iter_mut().zip(other).for_each(|(sum, value)| *sum += weight * value);
            }
        });
        std::mem::swap(values, &mut blurred);
    }
}

/// Weights that sum to 1. Those that reach past a whole row of `count` are gathered at the ends.
fn kernel(deviation: f64, count: usize) -> Vec<f32> {
    /// A blur this much wider than its grid leaves the mean of the two borders, as any wider does.
    const WIDEST: f64 = 1e3;
    let deviation = deviation.min(WIDEST * count as f64);
    let full = (REACH * deviation).ceil() as i64;
    let reach = full.min(count as i64);
    let mut weights = vec![0.0; 2 * reach as usize + 1];
    for step in -full..=full {
        let tap = (step.clamp(-reach, reach) + reach) as usize;
        weights[tap] += (-0.5 * (step as f64 / deviation).powi(2)).exp();
    }
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| (weight / total) as f32).collect()
}
