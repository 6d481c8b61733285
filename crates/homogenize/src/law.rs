//! What the solver needs of a physics: how one trilinear element responds to its nodes' values.
//!
//! An element's eight values are taken as modes: the coefficients of 1, ξ, η, ξη, ζ, ξζ, ηζ and
//! ξηζ. The linear modes give its mean gradient, which meets a laminate of its contents. The higher
//! ones do not couple with those, so the response takes a fraction of the work of a matrix.

use glam::DVec3;
use isograde_core::math::{Real, V3};

/// A mode's index has a bit for each axis along which it varies.
pub const X: usize = 1;
pub const Y: usize = 2;
pub const Z: usize = 4;
/// The mean of ξ² over an element.
pub const MEAN_SQUARE: f64 = 1.0 / 3.0;

/// The most numbers in a load: six strains and a rise in temperature.
pub const LOADS: usize = 7;
/// A mean gradient that is imposed on the cell, or the flux that does work on one.
pub type Load<R = f64> = [R; LOADS];

/// A physics with `D` unknowns at a node and `K` constants in an element.
pub trait ElementLaw<const D: usize, const K: usize> {
    /// Replaces the modes by the forces on them, and returns the mean flux. `slopes` turn a linear
    /// mode into a derivative.
    fn respond<R: Real>(
        modes: &mut [[R; 8]; D],
        constants: &[R; K],
        slopes: V3<R>,
        load: &Load<R>,
    ) -> Load<R>;
}

/// The factors that turn linear modes into derivatives, with the voxel's shortest side as the unit
/// of length. The quarter is there because a mode is a sum over four edges.
pub fn slopes(spacing: DVec3) -> DVec3 {
    0.25 * spacing.min_element() / spacing
}

/// The mean gradient of one unknown.
#[inline(always)]
pub fn gradient<R: Real>(modes: &[R; 8], slopes: V3<R>) -> V3<R> {
    V3::new(modes[X] * slopes.x, modes[Y] * slopes.y, modes[Z] * slopes.z)
}

/// The forces that a mean flux puts on the constant and the linear modes.
#[inline(always)]
pub fn set_flux<R: Real>(modes: &mut [R; 8], flux: V3<R>, slopes: V3<R>) {
    modes[0] = flux.x.zero();
    modes[X] = flux.x * slopes.x;
    modes[Y] = flux.y * slopes.y;
    modes[Z] = flux.z * slopes.z;
}
