//! Thermoelasticity in a voxel that is a laminate of isotropic layers (Backus 1962; as a voxel,
//! Kabel, Merkert and Schneider 2015).
//!
//! The layers share the strain in their plane and the traction on it. The element's higher modes
//! are in plane stress, as with Wilson's incompatible modes, so it locks neither in bending nor in a
//! material that keeps its volume.

use std::f64::consts::FRAC_1_SQRT_2;

use glam::DVec3;
use isograde_core::math::{Real, V3};

use super::cut::VoxelModel;
use super::law::{ElementLaw, Load, MEAN_SQUARE, X, Y, Z, gradient, set_flux};
use super::means::ElasticLaminate;

/// The normal, five moduli, the expansions along and across the layers, and the share of the moduli
/// along them that the higher modes take.
pub const CONSTANTS: usize = 11;
/// The index in a load of the rise in temperature. The six strains before it are in Mandel's form.
pub const HEATING: usize = 6;

pub struct Elasticity;

/// A symmetric tensor.
#[derive(Clone, Copy)]
struct SymmetricTensor<R> {
    diagonal: V3<R>,
    /// yz, xz and xy.
    off: V3<R>,
}

/// An element's constants, in the order of [`CONSTANTS`]. Moduli are divided by `scale`, and an
/// expansion α becomes (α − `offset`) / `spread`, so that all suit single precision.
pub fn constants(
    voxel: &ElasticLaminate,
    cut: VoxelModel,
    scale: f64,
    [offset, spread]: [f64; 2],
) -> [f64; CONSTANTS] {
    let (voxel, normal, has_soft_modes) = match cut {
        VoxelModel::Uniform => (voxel.voigt_average(), DVec3::X, false),
        VoxelModel::Laminate { normal, has_soft_modes } => (*voxel, normal, has_soft_modes),
    };
    let [along, across] = voxel.expansion.map(|own| (f64::from(own) - offset) / spread);
    let unevenness = f64::from(voxel.shear * voxel.shear_compliance);
    [
        normal.x,
        normal.y,
        normal.z,
        f64::from(voxel.shear) / scale,
        f64::from(voxel.plane_lame) / scale,
        1.0 / f64::from(voxel.shear_compliance) / scale,
        1.0 / f64::from(voxel.normal_compliance) / scale,
        f64::from(voxel.coupling),
        along,
        across,
        if has_soft_modes && unevenness.is_finite() { 1.0 / unevenness } else { 1.0 },
    ]
}

impl<R: Real> SymmetricTensor<R> {
    #[inline(always)]
    fn rows(self) -> [V3<R>; 3] {
        let Self { diagonal, off } = self;
        [
            V3::new(diagonal.x, off.z, off.y),
            V3::new(off.z, diagonal.y, off.x),
            V3::new(off.y, off.x, diagonal.z),
        ]
    }

    #[inline(always)]
    fn trace(self) -> R {
        self.diagonal.x + self.diagonal.y + self.diagonal.z
    }

    /// Splits the traction on a plane into its normal component and its shear vector.
    #[inline(always)]
    fn on_plane(self, normal: V3<R>) -> (R, V3<R>) {
        let [x, y, z] = self.rows();
        let traction = V3::new(x.dot(normal), y.dot(normal), z.dot(normal));
        let across = traction.dot(normal);
        (across, traction - normal * across)
    }

    /// Adds to the traction that [`Self::on_plane`] gives, and leaves the in-plane components as
    /// they are.
    #[inline(always)]
    fn plus_on_plane(self, n: V3<R>, across: R, shear: V3<R>) -> Self {
        let v = shear + n * (across * 0.5);
        let squares = V3::new(n.x * v.x, n.y * v.y, n.z * v.z);
        let off = V3::new(n.y * v.z + n.z * v.y, n.x * v.z + n.z * v.x, n.x * v.y + n.y * v.x);
        Self { diagonal: self.diagonal + squares + squares, off: self.off + off }
    }
}

impl ElementLaw<3, CONSTANTS> for Elasticity {
    #[inline(always)]
    fn respond<R: Real>(
        modes: &mut [[R; 8]; 3],
        constants: &[R; CONSTANTS],
        slopes: V3<R>,
        load: &Load<R>,
    ) -> Load<R> {
        let u = gradient(&modes[0], slopes);
        let v = gradient(&modes[1], slopes);
        let w = gradient(&modes[2], slopes);
        let [half, mandel] = [u.x.constant(0.5), u.x.constant(FRAC_1_SQRT_2)];
        let strain = SymmetricTensor {
            diagonal: V3::new(u.x + load[0], v.y + load[1], w.z + load[2]),
            off: V3::new(v.z + w.y, u.z + w.x, u.y + v.x) * half
                + V3::new(load[3], load[4], load[5]) * mandel,
        };
        let (stress, on_heating) = laminate(strain, load[HEATING], constants);
        let rows = stress.rows();
        set_flux(&mut modes[0], rows[0], slopes);
        set_flux(&mut modes[1], rows[1], slopes);
        set_flux(&mut modes[2], rows[2], slopes);
        let [_, _, _, mu, lambda, .., share] = *constants;
        higher_modes(modes, mu * share, lambda * share, slopes);

        let (diagonal, off) = (stress.diagonal, stress.off * (mandel + mandel));
        [diagonal.x, diagonal.y, diagonal.z, off.x, off.y, off.z, on_heating]
    }
}

/// The laminate's mean stress under a strain and a rise in temperature, and the derivative of its
/// energy with respect to that rise.
#[inline(always)]
fn laminate<R: Real>(
    strain: SymmetricTensor<R>,
    heating: R,
    constants: &[R; CONSTANTS],
) -> (SymmetricTensor<R>, R) {
    let [x, y, z, mu, lambda, series_mu, series_modulus, coupling, alpha_along, alpha_across, _] =
        *constants;
    let normal = V3::new(x, y, z);
    let (stretch, slip) = strain.on_plane(normal);
    let free_strain = alpha_along * heating;
    let dilation = strain.trace() - stretch - free_strain * 2.0;
    let pull = series_modulus * (stretch - alpha_across * heating + coupling * dilation);

    let twice_mu = mu + mu;
    let even = lambda * dilation + coupling * pull - twice_mu * free_strain;
    let in_plane = strain.plus_on_plane(normal, -stretch, slip * x.constant(-1.0));
    let partial = SymmetricTensor {
        diagonal: in_plane.diagonal * twice_mu + V3::new(even, even, even),
        off: in_plane.off * twice_mu,
    };
    // In exact arithmetic `partial` has a known traction on the layers. Subtracting the computed
    // one instead keeps the rounding errors of a stiff layer out of a soft layer's stress.
    let (stray_pull, stray_shear) = partial.on_plane(normal);
    let shear = slip * (series_mu + series_mu) - stray_shear;
    let stress = partial.plus_on_plane(normal, pull - stray_pull, shear);
    (stress, -(alpha_along * (stress.trace() - pull) + alpha_across * pull))
}

/// Replaces the modes of bending, twisting and warping by the forces on them.
#[inline(always)]
pub fn higher_modes<R: Real>(modes: &mut [[R; 8]; 3], mu: R, lambda: R, slopes: V3<R>) {
    let [u, v, w] = modes;
    let (mu, lambda) = (mu * MEAN_SQUARE, lambda * MEAN_SQUARE);
    let V3 { x, y, z } = slopes;
    (v[X | Y], w[X | Z]) = bending([v[X | Y], w[X | Z]], [y, z], mu, lambda);
    (u[X | Y], w[Y | Z]) = bending([u[X | Y], w[Y | Z]], [x, z], mu, lambda);
    (u[X | Z], v[Y | Z]) = bending([u[X | Z], v[Y | Z]], [x, y], mu, lambda);

    let yz = (v[X | Z] * z + w[X | Y] * y) * mu;
    let xz = (u[Y | Z] * z + w[X | Y] * x) * mu;
    let xy = (u[Y | Z] * y + v[X | Z] * x) * mu;
    u[Y | Z] = xz * z + xy * y;
    v[X | Z] = yz * z + xy * x;
    w[X | Y] = yz * y + xz * x;

    let sheared = mu * slopes.length_squared() * MEAN_SQUARE;
    let stretched = (mu + lambda) * MEAN_SQUARE;
    u[X | Y | Z] = u[X | Y | Z] * (sheared + stretched * x.square());
    v[X | Y | Z] = v[X | Y | Z] * (sheared + stretched * y.square());
    w[X | Y | Z] = w[X | Y | Z] * (sheared + stretched * z.square());
}

/// The forces on two modes whose strains rise along the third axis.
#[inline(always)]
fn bending<R: Real>(modes: [R; 2], slopes: [R; 2], mu: R, lambda: R) -> (R, R) {
    let (first, second) = (modes[0] * slopes[0], modes[1] * slopes[1]);
    let even = lambda * (first + second);
    ((even + (mu + mu) * first) * slopes[0], (even + (mu + mu) * second) * slopes[1])
}
