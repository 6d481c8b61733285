//! The distance to one face of a mesh.

use glam::DVec3;

use crate::math::{Aabb, Mask, Real, V3};

/// A mesh's face, ready for distance queries. A mesh holds millions of these, so what is quick to
/// work out is not kept.
#[derive(Clone)]
pub struct Triangle {
    /// Anticlockwise as seen from the side that `normal` points to.
    pub corners: [DVec3; 3],
    /// A unit vector, which points out of the solid in an oriented mesh.
    pub normal: DVec3,
    /// For the edge from each corner to the next.
    inverse_lengths: [f64; 3],
}

impl Triangle {
    /// Takes the normal from the corners' order, by the right-hand rule. `None` if it has no area.
    pub fn new(corners: [DVec3; 3]) -> Option<Self> {
        let normal = (corners[1] - corners[0]).cross(corners[2] - corners[0]).try_normalize()?;
        let inverse_lengths = [0, 1, 2].map(|i| corners[i].distance(corners[(i + 1) % 3]).recip());
        Some(Self { corners, normal, inverse_lengths })
    }

    /// The unsigned area, worked out afresh on each call.
    pub fn area(&self) -> f64 {
        let [a, b, c] = self.corners;
        (b - a).cross(c - a).length() / 2.0
    }

    /// The centroid.
    pub fn middle(&self) -> DVec3 {
        self.corners.iter().sum::<DVec3>() / 3.0
    }

    /// The smallest axis-aligned box around the corners.
    pub fn bounds(&self) -> Aabb {
        Aabb::around(self.corners)
    }

    /// The lesser of `best` and the squared distance from `p`. It returns early if the distance to
    /// the plane, or a bound from the edges' lines, shows that no lane can beat `best`.
    #[inline(always)]
    pub fn nearer_squared<R: Real>(&self, p: V3<R>, best: R) -> R {
        let [a, b, c] = self.corners;
        let p = p - a;
        let height = p.along(self.normal).square();
        if !height.lt(best).any() {
            return best;
        }
        let (starts, sides) = ([DVec3::ZERO, b - a, c - a], [b - a, c - b, a - c]);
        let mut beyond = [height; 3];
        for edge in 0..3 {
            let outward = sides[edge].cross(self.normal) * self.inverse_lengths[edge];
            beyond[edge] = p.along(outward) - outward.dot(starts[edge]);
        }
        let farthest = beyond[0].max(beyond[1]).max(beyond[2]).at_least(0.0);
        let least = height + farthest.square();
        if !least.lt(best).any() {
            return best;
        }
        let mut to_edges = p.x.constant(f64::INFINITY);
        for edge in 0..3 {
            let direction = sides[edge] * self.inverse_lengths[edge];
            let half_length = direction.dot(sides[edge]) / 2.0;
            let middle = direction.dot(starts[edge]) + half_length;
            let past_end = ((p.along(direction) - middle).abs() - half_length).at_least(0.0);
            to_edges = to_edges.min(beyond[edge].square() + past_end.square());
        }
        let overhang = R::select(farthest.above(0.0), to_edges, p.x.zero());
        best.min(least.max(height + overhang))
    }
}
