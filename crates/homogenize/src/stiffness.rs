//! The engineering constants of a stiffness, which may be singular.
//!
//! It is held in Mandel's form, where it is an ordinary symmetric matrix. A stress with any part in
//! its null space meets no resistance, so the modulus against that stress is zero.

use std::array::from_fn;
use std::f64::consts::SQRT_2;

use glam::DVec3;
use nalgebra::DMatrix;

use super::solve::RESOLVED;

/// The order of the components of a stress or a strain, which is Voigt's.
pub const COMPONENTS: [&str; 6] = ["xx", "yy", "zz", "yz", "xz", "xy"];
/// Turns Mandel's components into engineering strains.
const ENGINEERING: Vector = [1.0, 1.0, 1.0, SQRT_2, SQRT_2, SQRT_2];
const PRESSURE: Vector = [1.0, 1.0, 1.0, 0.0, 0.0, 0.0];
/// A part of a unit stress in the null space that is smaller than this is only rounding.
const STRAY: f64 = 1e-6;
/// Steps from the middle of a cube's face to its edge, in the search over directions: about 1° each.
const DIRECTION_STEPS: i32 = 48;

type Vector = [f64; 6];

/// An anisotropic elastic stiffness, which may be singular. Axes are numbered 0, 1 and 2 for x, y
/// and z.
#[derive(Clone, Debug)]
pub struct Stiffness {
    mandel: [Vector; 6],
    /// The eigenvalues, each with its unit eigenvector. Those that are too small to resolve are
    /// zero.
    modes: [(f64, Vector); 6],
}

/// The bulk and the shear modulus of an isotropic material.
#[derive(Clone, Copy)]
pub struct Isotropic(pub f64, pub f64);

impl Isotropic {
    /// Young's modulus, which is zero without a shear modulus.
    pub fn young(self) -> f64 {
        let Self(bulk, shear) = self;
        if shear > 0.0 { 9.0 * bulk * shear / (3.0 * bulk + shear) } else { 0.0 }
    }

    /// Poisson's ratio: 0.5 for a fluid, and zero if both moduli are zero.
    pub fn poisson(self) -> f64 {
        let Self(bulk, shear) = self;
        if bulk + shear > 0.0 { (1.5 * bulk - shear) / (3.0 * bulk + shear) } else { 0.0 }
    }
}

fn dot(first: &Vector, second: &Vector) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

fn unit(index: usize) -> Vector {
    from_fn(|other| f64::from(other == index))
}

impl Stiffness {
    pub(crate) fn from_mandel(mandel: [Vector; 6]) -> Self {
        let eigen = DMatrix::from_row_slice(6, 6, mandel.as_flattened()).symmetric_eigen();
        let least = RESOLVED * eigen.eigenvalues.max();
        let modes = from_fn(|mode| {
            let value = Some(eigen.eigenvalues[mode]).filter(|value| *value > least);
            (value.unwrap_or(0.0), from_fn(|index| eigen.eigenvectors[(index, mode)]))
        });
        Self { mandel, modes }
    }

    /// Takes a symmetric matrix in the form that [`Stiffness::matrix`] returns.
    pub fn from_matrix(matrix: [Vector; 6]) -> Self {
        Self::from_mandel(from_fn(|i| from_fn(|j| matrix[i][j] * ENGINEERING[i] * ENGINEERING[j])))
    }

    pub(crate) fn mandel(&self) -> &[Vector; 6] {
        &self.mandel
    }

    /// The Voigt matrix: in the order of [`COMPONENTS`], and for engineering shear strains.
    pub fn matrix(&self) -> [Vector; 6] {
        from_fn(|i| from_fn(|j| self.mandel[i][j] / (ENGINEERING[i] * ENGINEERING[j]) + 0.0))
    }

    /// The strain under a stress, both in Mandel's form. It uses the pseudo-inverse, and so ignores
    /// any part of the stress that the material cannot resist.
    pub fn strain_under(&self, stress: Vector) -> Vector {
        let stiff = self.modes.iter().filter(|(value, _)| *value > 0.0);
        from_fn(|index| match self.mandel[index][index] {
            0.0 => 0.0,
            _ => stiff.clone().map(|(value, mode)| mode[index] * dot(mode, &stress) / value).sum(),
        })
    }

    /// The inverse of `stress · compliance · stress`. Zero if any part of the stress meets no
    /// resistance.
    fn modulus_against(&self, stress: Vector) -> f64 {
        let compliances = self.modes.iter().map(|(value, mode)| match dot(mode, &stress) {
            part if *value == 0.0 && part.abs() < STRAY => 0.0,
            part => part * part / value,
        });
        1.0 / compliances.sum::<f64>()
    }

    /// Young's modulus along a unit vector. Zero if the material cannot resist that tension.
    pub fn young(&self, DVec3 { x, y, z }: DVec3) -> f64 {
        self.modulus_against([x * x, y * y, z * z, SQRT_2 * y * z, SQRT_2 * x * z, SQRT_2 * x * y])
    }

    /// The least and the greatest Young's modulus, among directions about 1° apart.
    pub fn young_range(&self) -> [f64; 2] {
        let steps = || (-DIRECTION_STEPS..=DIRECTION_STEPS).map(f64::from);
        let (mut least, mut most, side) = (f64::INFINITY, 0.0f64, f64::from(DIRECTION_STEPS));
        for (a, b) in steps().flat_map(|a| steps().map(move |b| (a, b))) {
            for way in [[side, a, b], [a, side, b], [a, b, side]] {
                let young = self.young(DVec3::from(way).normalize());
                (least, most) = (least.min(young), most.max(young));
            }
        }
        [least, most]
    }

    /// The shear modulus in the plane normal to an axis: that of yz for axis 0.
    pub fn shear(&self, axis: usize) -> f64 {
        self.modulus_against(unit(3 + axis)) / 2.0
    }

    /// Poisson's ratio: the contraction along the axis `across`, over the extension under tension
    /// `along` another. Zero if the material has no stiffness along either.
    pub fn poisson(&self, along: usize, across: usize) -> f64 {
        if self.modulus_against(unit(across)) == 0.0 {
            return 0.0;
        }
        -self.strain_under(unit(along))[across] * self.modulus_against(unit(along)) + 0.0
    }

    /// The means over all orientations, of the stiffness (Voigt) and of the compliance (Reuss).
    fn orientation_means(&self) -> [Isotropic; 2] {
        let on_pressure: f64 = self.mandel[..3].iter().flat_map(|row| &row[..3]).sum();
        let trace: f64 = (0..6).map(|index| self.mandel[index][index]).sum();
        let voigt = Isotropic(on_pressure / 9.0, (trace - on_pressure / 3.0).max(0.0) / 10.0);
        let deviatoric = |(value, mode): &(f64, Vector)| match 3.0 - dot(mode, &PRESSURE).powi(2) {
            part if part < STRAY => 0.0,
            part => part / (3.0 * value),
        };
        let shear = 2.5 / self.modes.iter().map(deviatoric).sum::<f64>();
        [voigt, Isotropic(self.modulus_against(PRESSURE), shear)]
    }

    /// Hill's average: halfway between the Voigt and Reuss averages over all orientations.
    pub fn isotropic(&self) -> Isotropic {
        let [voigt, reuss] = self.orientation_means();
        Isotropic(voigt.0.midpoint(reuss.0), voigt.1.midpoint(reuss.1))
    }

    /// The universal index of Ranganathan and Ostoja-Starzewski (2008): zero if it is isotropic, and
    /// infinite if it is singular.
    pub fn anisotropy(&self) -> f64 {
        let [voigt, reuss] = self.orientation_means();
        let index = 5.0 * voigt.1 / reuss.1 + voigt.0 / reuss.0 - 6.0;
        if index.is_nan() { f64::INFINITY } else { index.max(0.0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_crystal_has_its_textbook_constants() {
        let (c11, c12, c44) = (168.0, 121.0, 75.0);
        let copper = Stiffness::from_mandel(from_fn(|i| {
            from_fn(|j| match (i == j, i.max(j) < 3) {
                (true, true) => c11,
                (false, true) => c12,
                (true, false) => 2.0 * c44,
                (false, false) => 0.0,
            })
        }));
        let (bulk, zener) = ((c11 + 2.0 * c12) / 3.0, 2.0 * c44 / (c11 - c12));
        let pairs = [
            (copper.young_range()[0], 3.0 * bulk * (c11 - c12) / (c11 + c12)),
            (copper.young_range()[1], 9.0 * bulk * c44 / (3.0 * bulk + c44)),
            (copper.poisson(0, 1), c12 / (c11 + c12)),
            (copper.shear(2), c44),
            (copper.isotropic().0, bulk),
            (copper.anisotropy(), 1.2 * (zener + 1.0 / zener - 2.0)),
        ];
        for (found, expected) in pairs {
            assert!((found / expected - 1.0).abs() < 1e-9, "{found} is not {expected}");
        }
    }
}
