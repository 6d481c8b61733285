//! The distance to one face of a mesh.

use glam::DVec3;

use crate::math::{Mask, Real, V3};

pub struct Triangle {
    pub corners: [DVec3; 3],
    pub normal: DVec3,
    edges: [Edge; 3],
}

/// An edge's own axes in the triangle's plane, and where it lies along them from the first corner.
struct Edge {
    outward: DVec3,
    level: f64,
    direction: DVec3,
    middle: f64,
    half_length: f64,
}

impl Triangle {
    /// `None` if it has no area.
    pub fn new(corners: [DVec3; 3]) -> Option<Self> {
        let normal = (corners[1] - corners[0]).cross(corners[2] - corners[0]).try_normalize()?;
        let edges = [0, 1, 2].map(|index| {
            let [from, to] = [index, (index + 1) % 3].map(|corner| corners[corner] - corners[0]);
            let direction = (to - from).normalize();
            let outward = direction.cross(normal);
            let middle = direction.dot(from.midpoint(to));
            let half_length = from.distance(to) / 2.0;
            Edge { outward, level: outward.dot(from), direction, middle, half_length }
        });
        Some(Self { corners, normal, edges })
    }

    pub fn area(&self) -> f64 {
        let [a, b, c] = self.corners;
        (b - a).cross(c - a).length() / 2.0
    }

    /// The lesser of `best` and the squared distance.
    #[inline(always)]
    pub fn nearer_squared<R: Real>(&self, p: V3<R>, best: R) -> R {
        let p = p - self.corners[0];
        let height = p.along(self.normal).square();
        if !height.lt(best).any() {
            return best;
        }
        let mut beyond = [height; 3];
        for (beyond, edge) in beyond.iter_mut().zip(&self.edges) {
            *beyond = p.along(edge.outward) - edge.level;
        }
        let farthest = beyond[0].max(beyond[1]).max(beyond[2]).at_least(0.0);
        let least = height + farthest.square();
        if !least.lt(best).any() {
            return best;
        }
        let mut to_edges = p.x.constant(f64::INFINITY);
        for (beyond, edge) in beyond.iter().zip(&self.edges) {
            let past_end =
                ((p.along(edge.direction) - edge.middle).abs() - edge.half_length).at_least(0.0);
            to_edges = to_edges.min(beyond.square() + past_end.square());
        }
        let overhang = R::select(farthest.above(0.0), to_edges, p.x.zero());
        best.min(least.max(height + overhang))
    }
}
