//! Small symmetric matrices, which is what a material's tensors are.
//!
//! A stiffness is held in Mandel's form: the order is xx yy zz yz xz xy, and shears carry a factor
//! of √2. It then turns, inverts and has eigenvalues as any symmetric matrix does.

use std::array::from_fn;
use std::f64::consts::SQRT_2;
use std::ops::{Add, AddAssign, Mul, Sub};

use glam::DMat3;
use nalgebra::DMatrix;

/// The two axes of each component of a stress or a strain.
pub const VOIGT_PAIRS: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [1, 2], [0, 2], [0, 1]];
/// What each component of a stress is multiplied by in Mandel's form.
pub const MANDEL: [f64; 6] = [1.0, 1.0, 1.0, SQRT_2, SQRT_2, SQRT_2];
/// A pivot below this share of its diagonal entry is zero but for rounding.
const LEAST_PIVOT: f64 = 1e-14;

/// A symmetric matrix, by rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Symmetric<const N: usize>(pub [[f64; N]; N]);

impl<const N: usize> Symmetric<N> {
    /// The matrix of zeros.
    pub const ZERO: Self = Self([[0.0; N]; N]);

    /// From its entries on and above the diagonal.
    pub fn from_upper(mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut matrix = Self::ZERO;
        for row in 0..N {
            (row..N).for_each(|column| matrix.set(row, column, entry(row, column)));
        }
        matrix
    }

    /// The identity, times `value`.
    pub fn scalar(value: f64) -> Self {
        Self::from_upper(|row, column| if row == column { value } else { 0.0 })
    }

    /// Sets an entry and its mirror image.
    pub fn set(&mut self, row: usize, column: usize, value: f64) {
        (self.0[row][column], self.0[column][row]) = (value, value);
    }

    /// The root of the sum of the entries' squares, which no turn changes.
    pub fn norm(&self) -> f64 {
        self.0.as_flattened().iter().map(|entry| entry * entry).sum::<f64>().sqrt()
    }

    /// The product with a vector.
    pub fn times(&self, vector: [f64; N]) -> [f64; N] {
        self.0.map(|row| (0..N).map(|column| row[column] * vector[column]).sum())
    }

    /// Q M Qᵀ, for the rows of Q.
    pub fn congruent<const M: usize>(&self, rows: &[[f64; N]; M]) -> Symmetric<M> {
        let images = rows.map(|row| self.times(row));
        Symmetric::from_upper(|i, j| (0..N).map(|k| rows[i][k] * images[j][k]).sum())
    }

    /// The inverse, by Gauss and Jordan's elimination. `None` unless it is positive definite.
    pub fn inverse(&self) -> Option<Self> {
        let mut rows = self.0;
        for step in 0..N {
            let pivot = rows[step][step];
            if !(pivot > LEAST_PIVOT * self.0[step][step].abs() && pivot.is_finite()) {
                return None;
            }
            rows[step][step] = 1.0;
            let scaled = rows[step].map(|entry| entry / pivot);
            for row in &mut rows {
                let factor = std::mem::take(&mut row[step]);
                *row = from_fn(|column| row[column] - factor * scaled[column]);
            }
            rows[step] = scaled;
        }
        Some(Self::from_upper(|row, column| rows[row][column]))
    }

    /// The eigenvalues, each with its unit eigenvector.
    pub fn modes(&self) -> [(f64, [f64; N]); N] {
        let eigen = DMatrix::from_row_slice(N, N, self.0.as_flattened()).symmetric_eigen();
        from_fn(|mode| (eigen.eigenvalues[mode], from_fn(|at| eigen.eigenvectors[(at, mode)])))
    }

    /// The matrix with the same eigenvectors, and `function` of each eigenvalue.
    pub fn map_eigenvalues(&self, function: impl Fn(f64) -> f64) -> Self {
        let modes = self.modes().map(|(value, vector)| (function(value), vector));
        Self::from_upper(|i, j| modes.iter().map(|(value, own)| value * own[i] * own[j]).sum())
    }
}

impl Symmetric<3> {
    /// The same tensor in outer axes, where the columns of `axes` are its present ones.
    pub fn turned(&self, axes: DMat3) -> Self {
        self.congruent(&axes.transpose().to_cols_array_2d())
    }

    /// Its six components in Mandel's form.
    pub fn to_mandel(&self) -> [f64; 6] {
        from_fn(|index| {
            let [i, j] = VOIGT_PAIRS[index];
            MANDEL[index] * self.0[i][j]
        })
    }

    /// Undoes [`Self::to_mandel`].
    pub fn from_mandel(components: [f64; 6]) -> Self {
        let mut tensor = Self::ZERO;
        for (index, [i, j]) in VOIGT_PAIRS.into_iter().enumerate() {
            tensor.set(i, j, components[index] / MANDEL[index]);
        }
        tensor
    }

    /// The greatest entry off the diagonal, as a share of the norm.
    pub fn obliqueness(&self) -> f64 {
        let greatest =
            VOIGT_PAIRS[3..].iter().map(|[i, j]| self.0[*i][*j].abs()).fold(0.0, f64::max);
        greatest / self.norm().max(f64::MIN_POSITIVE)
    }
}

impl Symmetric<6> {
    /// An isotropic stiffness.
    pub fn isotropic(bulk: f64, shear: f64) -> Self {
        Self::of_lame(bulk - 2.0 / 3.0 * shear, shear)
    }

    /// The same from Lamé's constants.
    pub fn of_lame(lame: f64, shear: f64) -> Self {
        Self::from_upper(|i, j| f64::from(j < 3) * lame + f64::from(i == j) * 2.0 * shear)
    }

    /// The same stiffness in outer axes, where the columns of `axes` are its present ones.
    pub fn turned(&self, axes: DMat3) -> Self {
        let entry = |row: usize, column: usize| axes.col(column)[row];
        self.congruent(&from_fn(|outer| {
            from_fn(|inner| {
                let ([i, j], [k, l]) = (VOIGT_PAIRS[outer], VOIGT_PAIRS[inner]);
                let both_ways = entry(i, k) * entry(j, l) + entry(i, l) * entry(j, k);
                both_ways * MANDEL[outer] * MANDEL[inner] / 2.0
            })
        }))
    }

    /// An entry of a stiffness for engineering shear strains, as handbooks list them.
    pub fn voigt(&self, row: usize, column: usize) -> f64 {
        self.0[row][column] / (MANDEL[row] * MANDEL[column])
    }
}

impl<const N: usize> Add for Symmetric<N> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(from_fn(|i| from_fn(|j| self.0[i][j] + other.0[i][j])))
    }
}

impl<const N: usize> AddAssign for Symmetric<N> {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<const N: usize> Sub for Symmetric<N> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl<const N: usize> Mul<f64> for Symmetric<N> {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|row| row.map(|entry| entry * factor)))
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    #[test]
    fn a_stiffness_turns_as_the_stresses_and_strains_that_it_relates() {
        let axes = DMat3::from_axis_angle(DVec3::new(1.0, 2.0, 2.0) / 3.0, 0.7);
        let stiffness = Symmetric::<6>::from_upper(|i, j| 1.0 / (1 + i + 2 * j) as f64);
        let strain = Symmetric::<3>::from_upper(|i, j| (1 + i * i + j) as f64);
        let stress = |own: Symmetric<6>, strain: Symmetric<3>| {
            Symmetric::from_mandel(own.times(strain.to_mandel()))
        };
        let turned = stress(stiffness.turned(axes), strain.turned(axes));
        assert!((turned - stress(stiffness, strain).turned(axes)).norm() < 1e-12);
    }

    #[test]
    fn only_a_positive_definite_matrix_has_an_inverse() {
        let inverse = Symmetric([[2.0, 1.0], [1.0, 3.0]]).inverse().unwrap();
        assert!((inverse - Symmetric([[0.6, -0.2], [-0.2, 0.4]])).norm() < 1e-15);
        assert_eq!(Symmetric([[1.0, 2.0], [2.0, 1.0]]).inverse(), None);
        assert_eq!(Symmetric::isotropic(2.0, 0.0).inverse(), None);
    }
}
