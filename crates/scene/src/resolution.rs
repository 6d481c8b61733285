//! How fine a grid is asked to be, and the voxel that follows from that.
//!
//! A scene's `grid` and the options `voxel` and `resolution` both come down to a [`Resolution`].
//! Grids, meshes and periodic cells all take their voxel from [`Resolution::voxel`].

use glam::{DVec2, DVec3};
use isograde_core::error::{Error, Result};

/// The three ways to say how fine a grid is.
#[derive(Clone, Copy, Debug)]
pub enum Resolution {
    /// The size of a voxel.
    Voxel(PerAxis),
    /// The number of cubic voxels along the longest side.
    Longest(f64),
    /// The number of voxels along each axis.
    Counts(PerAxis),
}

/// A number for each axis. A 2D scene needs none for z.
#[derive(Clone, Copy, Debug)]
pub struct PerAxis {
    /// Along x and y.
    pub xy: DVec2,
    /// Along z.
    pub z: Option<f64>,
}

impl From<DVec3> for PerAxis {
    fn from(all: DVec3) -> Self {
        Self { xy: all.truncate(), z: Some(all.z) }
    }
}

impl Resolution {
    /// The voxel that divides a box with these `sides`.
    ///
    /// A count includes `margin` voxels beyond each end of a side, though at least one voxel always
    /// lies within it. A side of no length is divided as the longest one is. In 2D the voxel is as
    /// deep as it is narrow, unless its size along z is given. In 3D it is an error to leave z out.
    pub fn voxel(self, sides: DVec3, margin: f64, is_flat: bool) -> Result<DVec3> {
        let longest = sides.max_element();
        let within = |counts: DVec3| (counts - 2.0 * margin).max(DVec3::ONE);
        let voxel = match self {
            Self::Longest(0.0) => return Err(Error::input("the resolution must be at least 1")),
            Self::Longest(count) => longest / within(DVec3::splat(count)),
            Self::Voxel(given) | Self::Counts(given) if given.z.is_none() && !is_flat => {
                return Err(Error::input("a 3D grid needs one number or three for its voxels"));
            }
            Self::Voxel(PerAxis { xy, z }) => return Ok(xy.extend(z.unwrap_or(xy.min_element()))),
            Self::Counts(PerAxis { xy, z }) => {
                let sides = DVec3::select(sides.cmpgt(DVec3::ZERO), sides, DVec3::splat(longest));
                sides / within(xy.extend(z.unwrap_or(1.0)))
            }
        };
        Ok(if is_flat { voxel.with_z(voxel.x.min(voxel.y)) } else { voxel })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIDES: DVec3 = DVec3::new(12.0, 6.0, 3.0);

    #[test]
    fn counts_include_the_margin() {
        assert_eq!(Resolution::Longest(10.0).voxel(SIDES, 2.0, false), Ok(DVec3::splat(2.0)));
        let counts = Resolution::Counts(DVec3::new(8.0, 7.0, 1.0).into());
        assert_eq!(counts.voxel(SIDES, 2.0, false), Ok(DVec3::new(3.0, 2.0, 3.0)));
    }

    #[test]
    fn only_a_flat_scene_can_leave_z_out() {
        let two = Resolution::Counts(PerAxis { xy: DVec2::new(4.0, 3.0), z: None });
        assert_eq!(two.voxel(SIDES.with_z(0.0), 0.0, true), Ok(DVec3::new(3.0, 2.0, 2.0)));
        assert!(two.voxel(SIDES, 0.0, false).is_err());
    }
}
