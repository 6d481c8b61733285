//! Heat conduction in a voxel that is a laminate: its layers lie in parallel along their plane, and
//! in series across it.

use isograde_core::math::{Real, V3};

use super::cut::VoxelModel;
use super::law::{ElementLaw, Load, MEAN_SQUARE, X, Y, Z, gradient, set_flux};
use super::means::Conductor;

/// The normal, and the conductivities along the layers, across them and of the higher modes.
pub const CONSTANTS: usize = 6;

pub struct Conduction;

/// An element's constants, in the order of [`CONSTANTS`], with conductivities divided by `scale`.
pub fn constants(voxel: &Conductor, cut: VoxelModel, scale: f64) -> [f64; CONSTANTS] {
    let along = f64::from(voxel.conductivity) / scale;
    let VoxelModel::Laminate { normal, has_soft_modes } = cut else {
        return [1.0, 0.0, 0.0, along, along, along];
    };
    let across = 1.0 / f64::from(voxel.resistivity) / scale;
    [normal.x, normal.y, normal.z, along, across, if has_soft_modes { across } else { along }]
}

impl ElementLaw<1, CONSTANTS> for Conduction {
    #[inline(always)]
    fn respond<R: Real>(
        [modes]: &mut [[R; 8]; 1],
        constants: &[R; CONSTANTS],
        slopes: V3<R>,
        load: &Load<R>,
    ) -> Load<R> {
        let [x, y, z, along, across, higher] = *constants;
        let normal = V3::new(x, y, z);
        let mean = gradient(modes, slopes) + V3::new(load[0], load[1], load[2]);
        let rise = mean.dot(normal);
        let in_plane = (mean - normal * rise) * along;
        // Projecting again keeps the rounding of a good conductor out of a poor one.
        let flux = in_plane + normal * (rise * across - in_plane.dot(normal));
        set_flux(modes, flux, slopes);
        higher_modes(modes, higher, slopes);
        let zero = x.zero();
        [flux.x, flux.y, flux.z, zero, zero, zero, zero]
    }
}

/// Replaces the modes that vary along several axes by the forces on them.
#[inline(always)]
pub fn higher_modes<R: Real>(modes: &mut [R; 8], conductivity: R, slopes: V3<R>) {
    let [xx, yy, zz] = [slopes.x.square(), slopes.y.square(), slopes.z.square()];
    let weight = conductivity * MEAN_SQUARE;
    modes[X | Y] = modes[X | Y] * weight * (xx + yy);
    modes[X | Z] = modes[X | Z] * weight * (xx + zz);
    modes[Y | Z] = modes[Y | Z] * weight * (yy + zz);
    modes[X | Y | Z] = modes[X | Y | Z] * weight * (xx + yy + zz) * MEAN_SQUARE;
}
