//! The lowest eigenvalues of K x = λ M x, by locally optimal block preconditioned conjugate
//! gradients (LOBPCG; Knyazev, 2001).
//!
//! Each step finds the best vectors among the present ones, their last changes, and their
//! preconditioned residuals. A vector that has converged adds no new ones.

use faer::{Mat, MatRef, Side};
use isograde_core::error::{Error, Result};
use isograde_core::run;

use super::{Linear, Progress, combine, dot, scattered_values};

/// Vectors beyond those wanted, so that the last of those converges as the others do.
const SPARE: usize = 2;
/// A direction with less than this share of the basis's weight is only rounding.
const DEPENDENT: f64 = 1e-12;

/// An eigenvalue with its vector.
pub type Eigenpair = (f64, Vec<f64>);

/// The maps of an eigenproblem.
pub struct Eigenproblem<'a> {
    pub stiffness: &'a dyn Linear,
    pub mass: &'a dyn Linear,
    /// Near the stiffness's inverse.
    pub preconditioner: &'a dyn Linear,
    /// Motions that strain nothing, and are left out.
    pub rigid: &'a [Vec<f64>],
    pub size: usize,
}

/// Vectors as columns, with their images under the stiffness and under the mass.
struct Basis([Mat<f64>; 3]);

impl Basis {
    /// The combinations of the first columns that `weights` give.
    fn combined(&self, first: usize, weights: MatRef<f64>) -> [Mat<f64>; 3] {
        self.0.each_ref().map(|own| own.subcols(first, weights.nrows()) * weights)
    }

    fn set(&mut self, first: usize, columns: &[Mat<f64>; 3]) {
        for (own, new) in self.0.iter_mut().zip(columns) {
            own.subcols_mut(first, new.ncols()).copy_from(new);
        }
    }
}

/// The `count` lowest eigenvalues with their vectors, which have unit mass. It stops once each is
/// right to about the square of `tolerance`, or after `most` steps.
pub fn lowest_modes(
    problem: &Eigenproblem,
    count: usize,
    (tolerance, most): (f64, usize),
) -> Result<(Vec<Eigenpair>, Progress)> {
    let (size, width, rigid) = (problem.size, count + SPARE, problem.rigid_basis());
    let mut basis = Basis([(); 3].map(|()| Mat::zeros(size, 3 * width)));
    let (mut residual, mut values, mut used) = (vec![0.0; size], Vec::new(), 0);
    for column in 0..width {
        problem.mass.apply(&scattered_values(size, column as u64), &mut residual);
        problem.set_column(&mut basis, column, &mut residual, &rigid);
        used += 1;
    }
    let mut is_done = vec![false; width];
    for iterations in 1.. {
        run::checkpoint()?;
        let weights = ritz(&basis, used, width, &mut values)?;
        let active: Vec<usize> = (0..width).filter(|at| !is_done[*at] && used > width).collect();
        let changes = basis.combined(
            width,
            Mat::from_fn(used - width, active.len(), |row, at| weights[(width + row, active[at])])
                .as_ref(),
        );
        basis.set(0, &basis.combined(0, weights.as_ref()));
        basis.set(width, &changes);
        used = width + active.len();
        let mut worst = 0f64;
        for at in 0..width {
            // The spare vectors need only keep up.
            if is_done[at] || (at >= count && iterations % 2 == 0) {
                continue;
            }
            residual.copy_from_slice(basis.0[1].col_as_slice(at));
            combine(&mut residual, 1.0, basis.0[2].col_as_slice(at), -values[at]);
            let share = (problem.set_column(&mut basis, used, &mut residual, &rigid).abs()
                / values[at])
                .sqrt();
            is_done[at] = share <= tolerance;
            used += usize::from(!is_done[at]);
            worst = if at < count { worst.max(share) } else { worst };
        }
        if is_done[..count].iter().all(|done| *done) || iterations == most {
            let modes = (0..count).map(|at| (values[at], basis.0[0].col_as_slice(at).to_vec()));
            return Ok((modes.collect(), Progress { iterations, residual: worst }));
        }
    }
    unreachable!("the steps are counted")
}

impl Eigenproblem<'_> {
    /// The rigid motions, orthonormal by mass, each with its image under the mass.
    fn rigid_basis(&self) -> Vec<[Vec<f64>; 2]> {
        let mut basis: Vec<[Vec<f64>; 2]> = Vec::new();
        for motion in self.rigid {
            let (mut motion, mut image) = (motion.clone(), vec![0.0; self.size]);
            for [earlier, its_image] in &basis {
                let overlap = dot(&motion, its_image);
                combine(&mut motion, 1.0, earlier, -overlap);
            }
            self.mass.apply(&motion, &mut image);
            let scale = dot(&motion, &image).sqrt().recip();
            basis.push([motion, image].map(|own| own.iter().map(|value| scale * value).collect()));
        }
        basis
    }

    /// Makes a column of the preconditioned `residual`, without any rigid motion. Returns the work
    /// of the residual on it.
    fn set_column(
        &self,
        Basis([vectors, forces, inertias]): &mut Basis,
        column: usize,
        residual: &mut [f64],
        rigid: &[[Vec<f64>; 2]],
    ) -> f64 {
        let vector = vectors.col_as_slice_mut(column);
        for [motion, image] in rigid {
            combine(residual, 1.0, image, -dot(residual, motion));
        }
        self.preconditioner.apply(residual, vector);
        for [motion, image] in rigid {
            combine(vector, 1.0, motion, -dot(vector, image));
        }
        self.stiffness.apply(vector, forces.col_as_slice_mut(column));
        self.mass.apply(vector, inertias.col_as_slice_mut(column));
        dot(residual, vector)
    }
}

/// The weights of the `width` best vectors among the first `used` columns, and their eigenvalues.
/// The basis is made orthonormal by stiffness, which keeps the lowest modes accurate.
fn ritz(
    Basis([vectors, forces, inertias]): &Basis,
    used: usize,
    width: usize,
    values: &mut Vec<f64>,
) -> Result<Mat<f64>> {
    let gram = |images: &Mat<f64>| vectors.subcols(0, used).transpose() * images.subcols(0, used);
    let (stiffness, mass) = (gram(forces), gram(inertias));
    let broken = || {
        Error::input("the model has too few free nodes for so many modes")
            .help("use a smaller `--size`")
    };
    let scales: Vec<f64> =
        (0..used).map(|at| stiffness[(at, at)].max(f64::MIN_POSITIVE).sqrt().recip()).collect();
    let scaled = Mat::from_fn(used, used, |i, j| scales[i] * stiffness[(i, j)] * scales[j]);
    let spread = scaled.self_adjoint_eigen(Side::Lower).map_err(|_| broken())?;
    let kept: Vec<usize> = (0..used).filter(|at| spread.S()[*at] > DEPENDENT).collect();
    if kept.len() < width {
        return Err(broken());
    }
    let orthonormal = Mat::from_fn(used, kept.len(), |i, j| {
        scales[i] * spread.U()[(i, kept[j])] / spread.S()[kept[j]].sqrt()
    });
    let modes = (orthonormal.transpose() * mass * &orthonormal)
        .self_adjoint_eigen(Side::Lower)
        .map_err(|_| broken())?;
    let lowest = |at: usize| kept.len() - 1 - at;
    *values = (0..width).map(|at| modes.S()[lowest(at)].recip()).collect();
    Ok(orthonormal
        * Mat::from_fn(kept.len(), width, |i, at| modes.U()[(i, lowest(at))] * values[at].sqrt()))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::super::matrix::tests::laplacian;
    use super::super::{BlockMatrix, Cholesky};
    use super::*;

    #[test]
    fn a_cube_has_its_lowest_modes_with_the_repeated_ones() {
        let stiffness = laplacian(6);
        let mass = BlockMatrix {
            starts: (0..=216).collect(),
            columns: (0..216).collect(),
            blocks: vec![[[2.0]]; 216],
        };
        let preconditioner = Cholesky::new(&stiffness).unwrap();
        let problem = Eigenproblem {
            stiffness: &stiffness,
            mass: &mass,
            preconditioner: &preconditioner,
            rigid: &[],
            size: 216,
        };
        let (modes, _) = lowest_modes(&problem, 5, (1e-6, 100)).unwrap();
        let wave = |halves: f64| 1.0 - (halves * PI / 7.0).cos();
        for ((found, _), doubled) in modes.iter().zip([0.0, 1.0, 1.0, 1.0, 2.0]) {
            assert!((found - (3.0 - doubled) * wave(1.0) - doubled * wave(2.0)).abs() < 1e-9);
        }
    }
}
