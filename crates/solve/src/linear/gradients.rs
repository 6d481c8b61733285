//! Preconditioned conjugate gradients.

use isograde_core::error::Result;
use isograde_core::run;

use super::{Linear, combine, dot};

/// How far an iteration has got.
#[derive(Clone, Copy)]
pub struct Progress {
    pub iterations: usize,
    /// About the error's energy norm, as a share of the solution's. It is NaN after a breakdown.
    pub residual: f64,
}

/// Improves `solution` until the residual is within `tolerance`, or for at most so many steps.
pub fn conjugate_gradients(
    (operator, preconditioner): (&dyn Linear, &dyn Linear),
    loads: &[f64],
    solution: &mut [f64],
    (tolerance, most): (f64, usize),
) -> Result<Progress> {
    let [mut residual, mut direction, mut scratch] = [(); 3].map(|()| vec![0.0; loads.len()]);
    operator.apply(solution, &mut residual);
    // The energy that the solution has reached, which each step adds to.
    let mut energy = 2.0 * dot(loads, solution) - dot(&residual, solution);
    if energy <= 0.0 {
        solution.fill(0.0);
        residual.fill(0.0);
        energy = 0.0;
    }
    combine(&mut residual, -1.0, loads, 1.0);
    let mut earlier = f64::INFINITY;
    for iterations in 0.. {
        run::checkpoint()?;
        preconditioner.apply(&residual, &mut scratch);
        let imbalance = dot(&residual, &scratch);
        let share = if imbalance == 0.0 { 0.0 } else { (imbalance / energy).sqrt() };
        if share <= tolerance || share.is_nan() || iterations == most {
            return Ok(Progress { iterations, residual: share });
        }
        combine(&mut direction, imbalance / earlier, &scratch, 1.0);
        operator.apply(&direction, &mut scratch);
        let step = imbalance / dot(&direction, &scratch);
        combine(solution, 1.0, &direction, step);
        combine(&mut residual, 1.0, &scratch, -step);
        (energy, earlier) = (energy + step * imbalance, imbalance);
    }
    unreachable!("the steps are counted")
}
