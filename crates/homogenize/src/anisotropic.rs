//! Elements of any stiffness or conductivity, for cells whose materials have directions.
//!
//! The mean gradient meets the voxel's whole tensor. Heating is a seventh strain, so that one matrix
//! holds the stiffness and the expansion. The higher modes, whose energy vanishes with the voxel,
//! are those of an isotropic element of about the same moduli.

use std::array::from_fn;
use std::f64::consts::FRAC_1_SQRT_2;

use glam::DVec3;
use isograde_core::math::{Real, Symmetric, V3};
use isograde_core::model::anisotropy::Tensors;

use super::elasticity::HEATING;
use super::law::{ElementLaw, LOADS, Load, gradient, set_flux};
use super::{conduction, elasticity};

/// The upper triangle of the 7 × 7 matrix, and the two moduli of the higher modes.
pub const ELASTIC_CONSTANTS: usize = 30;
/// The upper triangle of the conductivity, and that of the higher modes.
pub const CONDUCTING_CONSTANTS: usize = 7;

pub struct AnisotropicElasticity;
pub struct AnisotropicConduction;

/// The energy of six strains and a rise in temperature.
pub fn thermoelastic(tensors: &Tensors) -> Symmetric<LOADS> {
    let free_strain = tensors.expansion.to_mandel();
    let rows =
        from_fn(|i| from_fn(|j| if i == HEATING { -free_strain[j] } else { f64::from(i == j) }));
    tensors.stiffness.congruent(&rows)
}

/// The strains, as rows, by which layers with this normal can differ from their mean.
pub fn slips(n: DVec3) -> [[f64; LOADS]; 3] {
    DVec3::AXES.map(|jump| {
        let strain =
            Symmetric::from_upper(|i, j| (jump[i] * n[j] + jump[j] * n[i]) / 2.0).to_mandel();
        from_fn(|index| strain.get(index).copied().unwrap_or(0.0))
    })
}

/// The tensor of a laminate, whose layers are given with their shares. Each layer's gradient is the
/// mean one plus some of the `jumps`, and all bear the same flux across the layers. If the shares
/// leave a gap, or a layer bears nothing, no flux crosses.
pub fn laminate<const N: usize, const D: usize>(
    layers: &[(f64, Symmetric<N>)],
    jumps: &[[f64; N]; D],
    has_gap: bool,
) -> Symmetric<N> {
    let (mut along, mut across) = (Symmetric::ZERO, Symmetric::<D>::ZERO);
    let (mut coupling, mut is_broken) = ([[0.0; D]; N], has_gap);
    for (share, tensor) in layers {
        let Some(compliance) = tensor.congruent(jumps).inverse() else {
            is_broken = true;
            continue;
        };
        let fluxes = jumps.map(|jump| tensor.times(jump));
        let rows: [[f64; D]; N] = from_fn(|i| from_fn(|jump| fluxes[jump][i]));
        along += (*tensor - compliance.congruent(&rows)) * *share;
        across += compliance * *share;
        for (sum, row) in coupling.iter_mut().zip(rows) {
            let own = compliance.times(row);
            *sum = from_fn(|jump| sum[jump] + share * own[jump]);
        }
    }
    across
        .inverse()
        .filter(|_| !is_broken)
        .map_or(along, |series| along + series.congruent(&coupling))
}

/// A matrix's upper triangle by rows, and then `rest`.
pub fn packed<const N: usize, const K: usize>(matrix: &Symmetric<N>, rest: &[f64]) -> [f64; K] {
    let upper = (0..N).flat_map(|i| (i..N).map(move |j| matrix.0[i][j]));
    let mut values = upper.chain(rest.iter().copied());
    from_fn(|_| values.next().unwrap_or(0.0))
}

/// The product of a [`packed`] matrix with a vector.
#[inline(always)]
fn times<R: Real, const N: usize>(upper: &[R], vector: [R; N]) -> [R; N] {
    let (mut product, mut at) = ([vector[0].zero(); N], 0);
    for i in 0..N {
        product[i] = product[i] + upper[at] * vector[i];
        for j in i + 1..N {
            product[i] = product[i] + upper[at + j - i] * vector[j];
            product[j] = product[j] + upper[at + j - i] * vector[i];
        }
        at += N - i;
    }
    product
}

impl ElementLaw<3, ELASTIC_CONSTANTS> for AnisotropicElasticity {
    #[inline(always)]
    fn respond<R: Real>(
        modes: &mut [[R; 8]; 3],
        constants: &[R; ELASTIC_CONSTANTS],
        slopes: V3<R>,
        load: &Load<R>,
    ) -> Load<R> {
        let (u, v, w) =
            (gradient(&modes[0], slopes), gradient(&modes[1], slopes), gradient(&modes[2], slopes));
        let (yz, xz, xy) =
            ((v.z + w.y) * FRAC_1_SQRT_2, (u.z + w.x) * FRAC_1_SQRT_2, (u.y + v.x) * FRAC_1_SQRT_2);
        let mut strain = *load;
        for (total, own) in strain.iter_mut().zip([u.x, v.y, w.z, yz, xz, xy]) {
            *total = *total + own;
        }
        let stress = times(constants, strain);
        let (yz, xz, xy) =
            (stress[3] * FRAC_1_SQRT_2, stress[4] * FRAC_1_SQRT_2, stress[5] * FRAC_1_SQRT_2);
        set_flux(&mut modes[0], V3::new(stress[0], xy, xz), slopes);
        set_flux(&mut modes[1], V3::new(xy, stress[1], yz), slopes);
        set_flux(&mut modes[2], V3::new(xz, yz, stress[2]), slopes);
        let [.., mu, lambda] = *constants;
        elasticity::higher_modes(modes, mu, lambda, slopes);
        stress
    }
}

impl ElementLaw<1, CONDUCTING_CONSTANTS> for AnisotropicConduction {
    #[inline(always)]
    fn respond<R: Real>(
        [modes]: &mut [[R; 8]; 1],
        constants: &[R; CONDUCTING_CONSTANTS],
        slopes: V3<R>,
        load: &Load<R>,
    ) -> Load<R> {
        let mean = gradient(modes, slopes);
        let [x, y, z] = times(constants, [mean.x + load[0], mean.y + load[1], mean.z + load[2]]);
        set_flux(modes, V3::new(x, y, z), slopes);
        conduction::higher_modes(modes, constants[CONDUCTING_CONSTANTS - 1], slopes);
        let zero = x.zero();
        [x, y, z, zero, zero, zero, zero]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn isotropic_layers_make_the_laminate_of_backus() {
        let layer = |bulk, shear| {
            thermoelastic(&Tensors {
                stiffness: Symmetric::isotropic(bulk, shear),
                ..Tensors::ZERO
            })
        };
        let layers = [(0.25, layer(5.0, 3.0)), (0.75, layer(2.0, 0.75))];
        let Symmetric(found) = laminate(&layers, &slips(DVec3::Z), false);
        let expected =
            [(2, 1.0 / (0.25 / 9.0 + 0.75 / 3.0)), (3, 2.0 / (0.25 / 3.0 + 1.0)), (5, 2.625)];
        assert!(expected.iter().all(|(at, value)| (found[*at][*at] - value).abs() < 1e-12));
        assert!(laminate(&layers, &slips(DVec3::Z), true).0[2][2].abs() < 1e-12);
    }
}
