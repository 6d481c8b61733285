//! One step of Newton's method toward the point, curve or surface that some surfaces share.
//!
//! Each surface is replaced by its tangent plane, and the step is the shortest that lands on all of
//! them. Planes are added in turn: Gram–Schmidt gives the part of each normal that is new, and a
//! move along that part keeps the step on the earlier planes.

use glam::DVec3;

/// The shortest step from a point onto all the planes that have been added.
#[derive(Clone, Copy, Default)]
pub struct TangentPlanes {
    /// What to add to the point. It is zero until a plane is added.
    pub step: DVec3,
    /// An orthonormal basis of the planes' normals, padded with zeros.
    pub basis: [DVec3; 3],
    /// How many planes were independent enough to be kept, from 0 to 3.
    pub rank: usize,
}

impl TangentPlanes {
    /// Adds the plane with this unit `normal`, which the point lies `distance` above.
    ///
    /// A plane whose normal is within `least_sine` of the span of the earlier ones would call for a
    /// huge step, and is left out. So is any after the third that counts.
    #[inline]
    pub fn add(&mut self, distance: f64, normal: DVec3, least_sine: f64) {
        let known = self.basis.iter().map(|known| known * known.dot(normal));
        let fresh = normal - known.sum::<DVec3>();
        if self.rank < 3 && fresh.length() > least_sine {
            self.step -= fresh * ((distance + normal.dot(self.step)) / fresh.length_squared());
            self.basis[self.rank] = fresh.normalize();
            self.rank += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_step_lands_on_the_nearest_point_of_two_planes_and_skips_a_parallel_one() {
        let mut planes = TangentPlanes::default();
        planes.add(2.0, DVec3::X, 0.01);
        planes.add(7.0, DVec3::NEG_X, 0.01);
        planes.add(-1.0, DVec3::new(0.6, 0.8, 0.0), 0.01);
        assert_eq!(planes.rank, 2);
        assert!(planes.step.distance(DVec3::new(-2.0, 2.75, 0.0)) < 1e-14);
    }
}
