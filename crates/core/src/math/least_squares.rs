//! Levenberg and Marquardt's method, within bounds.

use nalgebra::{DMatrix, DVector};

/// The normal equations of a weighted sum of squares at one point, with residuals r, their Jacobian
/// J and weights W.
pub struct Linearized {
    /// JᵀWJ, the Gauss–Newton approximation to half the Hessian.
    pub curvature: DMatrix<f64>,
    /// JᵀWr, which is half the gradient.
    pub gradient: DVector<f64>,
}

/// A nonlinear least-squares problem for [`minimize`].
pub trait Problem {
    /// The quantity to minimize. It is infinite where `x` is not valid, which rejects the step.
    fn cost(&self, x: &[f64]) -> f64;
    /// The normal equations at `x`. `None`, if they cannot be formed, ends the search.
    fn linearize(&self, x: &[f64]) -> Option<Linearized>;
    /// The least and the greatest value allowed for one unknown. By default there is no limit.
    fn bounds(&self, _index: usize) -> [f64; 2] {
        [f64::NEG_INFINITY, f64::INFINITY]
    }
}

impl Linearized {
    /// The equations for `count` unknowns, before any residual is added.
    pub fn zeros(count: usize) -> Self {
        Self { curvature: DMatrix::zeros(count, count), gradient: DVector::zeros(count) }
    }

    /// Adds one residual, with its derivative by each unknown. A row with a NaN or infinite
    /// derivative is left out. Zeros are skipped, since most rows are sparse.
    pub fn add_row(&mut self, residual: f64, slopes: &[f64], weight: f64) {
        if !slopes.iter().all(|slope| slope.is_finite()) {
            return;
        }
        for (column, slope) in slopes.iter().enumerate().filter(|(_, slope)| **slope != 0.0) {
            self.gradient[column] += weight * slope * residual;
            for (entry, other) in self.curvature.column_mut(column).iter_mut().zip(slopes) {
                *entry += weight * slope * other;
            }
        }
    }

    /// The equations for both sets of residuals together.
    pub fn plus(self, other: Self) -> Self {
        Self {
            curvature: self.curvature + other.curvature,
            gradient: self.gradient + other.gradient,
        }
    }
}

/// Improves `x`, whose entries should be of like size, until a step gains less than `tolerance`
/// of the cost. Returns the cost.
pub fn minimize(
    problem: &impl Problem,
    x: &mut Vec<f64>,
    most_steps: usize,
    tolerance: f64,
) -> f64 {
    let (mut cost, mut damping) = (problem.cost(x), 1e-3);
    for _ in 0..most_steps {
        let Some(Linearized { mut curvature, mut gradient }) = problem.linearize(x) else { break };
        for index in 0..x.len() {
            let [low, high] = problem.bounds(index);
            if (x[index] <= low && gradient[index] > 0.0)
                || (x[index] >= high && gradient[index] < 0.0)
            {
                // This unknown is pushed against its bound, so it is held fixed for this step.
                gradient[index] = 0.0;
                curvature.fill_row(index, 0.0);
                curvature.fill_column(index, 0.0);
            }
        }
        let diagonal =
            curvature.diagonal().add_scalar(1e-3 * curvature.diagonal().max() + f64::MIN_POSITIVE);
        let trials = std::iter::successors(Some(damping), |damping| Some(damping * 8.0)).take(8);
        let better = trials.into_iter().find_map(|damping| {
            let step = (&curvature + DMatrix::from_diagonal(&diagonal) * damping)
                .cholesky()?
                .solve(&gradient);
            let moved = |index: usize| {
                (x[index] - step[index]).clamp(problem.bounds(index)[0], problem.bounds(index)[1])
            };
            let trial: Vec<f64> = (0..x.len()).map(moved).collect();
            Some((problem.cost(&trial), trial, damping))
                .filter(|(trial_cost, ..)| *trial_cost < cost)
        });
        let Some((trial_cost, trial, used)) = better else { break };
        let gain = cost - trial_cost;
        (*x, cost, damping) = (trial, trial_cost, (used / 6.0).max(1e-9));
        if gain <= tolerance * cost {
            break;
        }
    }
    cost
}
