//! Richardson's extrapolation from two grids.
//!
//! On a free surface the error falls with the square of the voxel, and this removes most of it.
//! Between two materials it falls with the first power, and this removes a third.

use std::array::from_fn;

use nalgebra::DMatrix;

use super::{Effective, Stiffness};

/// With fewer voxels along the longest side, the coarser grid follows no power of the voxel.
const LEAST_VOXELS: usize = 16;
/// A smaller change in an entry, relative to the diagonal, may be the sampling's noise.
const NOISE: f64 = 1e-3;
/// If an eigenvalue would move by more than this share, the grids see different structures.
const MOST_MOVE: f64 = 0.25;
/// Of the largest eigenvalue: what rounding may do to one that is zero.
const ROUNDING: f64 = 1e-9;

impl Effective {
    /// Extrapolates the conductivity and the stiffness to voxels of no size. `voxels` are the
    /// counts along the longest side, of this grid and of the coarser one. Nothing changes if the
    /// grid is too coarse, or if either solution did not converge.
    pub fn extrapolated(mut self, coarse: &Self, voxels: [usize; 2]) -> Self {
        if voxels[0] < LEAST_VOXELS || !self.is_converged || !coarse.is_converged {
            return self;
        }
        let weight = 1.0 / ((voxels[0] as f64 / voxels[1] as f64).powi(2) - 1.0);
        if let Some((fine, coarse)) = self.conductivity.as_mut().zip(coarse.conductivity) {
            *fine = extrapolated(fine, &coarse, weight);
        }
        if let Some((fine, coarse)) = self.stiffness.as_mut().zip(coarse.stiffness.as_ref()) {
            *fine = Stiffness::from_mandel(extrapolated(fine.mandel(), coarse.mandel(), weight));
        }
        self
    }
}

/// Adds `weight` times the change from `coarse` to `fine` to each entry where that is more than
/// noise. Returns `fine` as it is if any eigenvalue would move by more than [`MOST_MOVE`].
fn extrapolated<const N: usize>(
    fine: &[[f64; N]; N],
    coarse: &[[f64; N]; N],
    weight: f64,
) -> [[f64; N]; N] {
    let entry = |i: usize, j: usize| {
        let (change, scale) = (fine[i][j] - coarse[i][j], (fine[i][i] * fine[j][j]).sqrt());
        let is_real = scale > 0.0 && change.abs() > NOISE * scale;
        fine[i][j] + if is_real { weight * change } else { 0.0 }
    };
    let new: [[f64; N]; N] = from_fn(|i| from_fn(|j| entry(i, j)));
    let [before, after] = [fine, &new].map(|matrix| eigenvalues(N, matrix.as_flattened()));
    let is_near = |(old, new): (&f64, f64)| {
        (new - old).abs() <= MOST_MOVE * old.abs() + ROUNDING * before[N - 1]
    };
    if before.iter().zip(after).all(is_near) { new } else { *fine }
}

/// The eigenvalues of a symmetric matrix, in ascending order.
fn eigenvalues(size: usize, entries: &[f64]) -> Vec<f64> {
    let eigen = DMatrix::from_row_slice(size, size, entries).symmetric_eigen();
    let mut values = eigen.eigenvalues.as_slice().to_vec();
    values.sort_by(f64::total_cmp);
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_removes_a_square_error_unless_the_grids_disagree_wildly() {
        let with_error = |error: f64| [[1.0 + error, 0.0], [0.0, 0.0]];
        let found = extrapolated(&with_error(0.03), &with_error(0.12), 1.0 / 3.0);
        assert!((found[0][0] - 1.0).abs() < 1e-12);
        assert_eq!(extrapolated(&with_error(0.0), &with_error(9.0), 1.0 / 3.0), with_error(0.0));
    }
}
