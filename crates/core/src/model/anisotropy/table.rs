//! Fills in between the rows of a table of tensors, so that they stay positive definite.
//!
//! A lattice's stiffness goes about as a power of its density. So the tensor's logarithm is
//! interpolated, by cubics in the logarithm of the argument, which is exact for a power law. The
//! exponential of any symmetric matrix is positive definite, and so is a line between two such
//! matrices. The result is therefore a table of many close rows, to be read linearly.

use crate::math::Symmetric;

/// About how many rows the result has. Lines between them are within 10⁻⁴ of the curve.
const FINE_ROWS: usize = 256;
/// A slope is at most so many times the lesser chord beside it, or a cubic would overshoot.
const STEEPEST: f64 = 3.0;

/// The close rows of a table.
pub struct FineRows {
    /// The table's own arguments, or their logarithms if all are positive.
    knots: Vec<f64>,
    /// For each close row, the interval that it lies in and how far along that, from 0 to 1.
    places: Vec<(usize, f64)>,
    /// The argument at each close row.
    pub arguments: Vec<f64>,
}

impl FineRows {
    /// There must be two arguments or more, which rise.
    pub fn new(coarse: &[f64]) -> Self {
        let is_positive = coarse[0] > 0.0;
        let knots: Vec<f64> =
            coarse.iter().map(|x| if is_positive { x.ln() } else { *x }).collect();
        let (intervals, steps) = (coarse.len() - 1, FINE_ROWS.div_ceil(coarse.len() - 1));
        let starts =
            (0..intervals * steps).map(|row| (row / steps, (row % steps) as f64 / steps as f64));
        let places: Vec<(usize, f64)> = starts.chain([(intervals - 1, 1.0)]).collect();
        let arguments = places.iter().map(|&(at, share)| {
            let (start, end) = (coarse[at], coarse[at + 1]);
            if is_positive {
                start * (end / start).powf(share)
            } else {
                start + share * (end - start)
            }
        });
        Self { knots, arguments: arguments.collect(), places }
    }

    /// Interpolates tensors that are positive definite.
    pub fn definite<const N: usize>(&self, rows: &[Symmetric<N>]) -> Vec<Symmetric<N>> {
        let logarithms: Vec<_> = rows.iter().map(|row| row.map_eigenvalues(f64::ln)).collect();
        self.any(&logarithms).iter().map(|row| row.map_eigenvalues(f64::exp)).collect()
    }

    /// Interpolates tensors of any sign, by Hermite's cubics.
    pub fn any<const N: usize>(&self, rows: &[Symmetric<N>]) -> Vec<Symmetric<N>> {
        let slopes: Vec<_> = (0..rows.len()).map(|row| self.slope(rows, row)).collect();
        let cubic = |&(at, t): &(usize, f64)| {
            let (width, rise) = (self.knots[at + 1] - self.knots[at], rows[at + 1] - rows[at]);
            let bends = slopes[at] * (1.0 - t) - slopes[at + 1] * t;
            rows[at] + rise * (t * t * (3.0 - 2.0 * t)) + bends * (width * t * (1.0 - t))
        };
        self.places.iter().map(cubic).collect()
    }

    /// The slope at a row, of the parabola through it and the two nearest.
    fn slope<const N: usize>(&self, rows: &[Symmetric<N>], row: usize) -> Symmetric<N> {
        let x = &self.knots;
        let chord = |at: usize| (rows[at + 1] - rows[at]) * (1.0 / (x[at + 1] - x[at]));
        if rows.len() == 2 {
            return chord(0);
        }
        let first = row.saturating_sub(1).min(rows.len() - 3);
        let offset = (2.0 * x[row] - x[first] - x[first + 1]) / (x[first + 2] - x[first]);
        let slope = chord(first) + (chord(first + 1) - chord(first)) * offset;
        let beside = [row.saturating_sub(1), row.min(rows.len() - 2)].map(|at| chord(at).norm());
        let most = STEEPEST * beside[0].min(beside[1]);
        if slope.norm() > most { slope * (most / slope.norm()) } else { slope }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn power_laws_are_followed_exactly() {
        let law =
            |x: f64| Symmetric([[x + x.powi(3), x - x.powi(3)], [x - x.powi(3), x + x.powi(3)]]);
        let fine = FineRows::new(&[0.05, 0.2, 0.9]);
        for (x, found) in fine.arguments.iter().zip(fine.definite(&[0.05, 0.2, 0.9].map(law))) {
            assert!((found - law(*x)).norm() < 1e-12);
        }
    }

    #[test]
    fn rows_that_swing_wildly_stay_positive_definite() {
        let rows = [1.0, 1e-6, 1e-6, 1.0]
            .map(|k| Symmetric([[k, 0.99 * k.sqrt()], [0.99 * k.sqrt(), 1.0]]));
        let fine = FineRows::new(&[-1.0, 0.0, 1.0, 1.1]);
        assert!(fine.definite(&rows).iter().all(|row| row.inverse().is_some()));
    }
}
