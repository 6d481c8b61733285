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

/// A side of a triangle, by unit vectors in its plane and by levels along them.
struct Edge {
    outward: DVec3,
    level: f64,
    direction: DVec3,
    middle: f64,
    half_length: f64,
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

    /// The edge from a corner to the next, measured from the first corner.
    #[inline(always)]
    fn edge(&self, index: usize) -> Edge {
        let start = self.corners[index] - self.corners[0];
        let side = self.corners[(index + 1) % 3] - self.corners[index];
        let outward = side.cross(self.normal) * self.inverse_lengths[index];
        let direction = side * self.inverse_lengths[index];
        let half_length = direction.dot(side) / 2.0;
        let middle = direction.dot(start) + half_length;
        Edge { outward, level: outward.dot(start), direction, middle, half_length }
    }

    /// The lesser of `best` and the squared distance from `p`.
    #[inline(always)]
    pub fn nearer_squared<R: Real>(&self, p: V3<R>, best: R) -> R {
        if !(p - self.corners[0]).along(self.normal).square().lt(best).any() {
            return best;
        }
        let mut best = [best];
        self.lower(&[p], &mut best);
        best[0]
    }

    /// Lowers `best` to the squared distance from each point. It returns early if a bound from the
    /// plane and the edges' lines shows that no lane can beat `best`.
    #[inline(always)]
    pub(super) fn lower<R: Real, const N: usize>(&self, points: &[V3<R>; N], best: &mut [R; N]) {
        let edges = [self.edge(0), self.edge(1), self.edge(2)];
        let (mut heights, mut farthest, mut least) = (*best, *best, *best);
        let (mut beyond, mut may_win) = ([[best[0]; 3]; N], best[0].lt(best[0]));
        for at in 0..N {
            let p = points[at] - self.corners[0];
            heights[at] = p.along(self.normal).square();
            for (beyond, edge) in beyond[at].iter_mut().zip(&edges) {
                *beyond = p.along(edge.outward) - edge.level;
            }
            farthest[at] = beyond[at][0].max(beyond[at][1]).max(beyond[at][2]).at_least(0.0);
            least[at] = heights[at] + farthest[at].square();
            may_win = may_win | least[at].lt(best[at]);
        }
        if !may_win.any() {
            return;
        }
        for at in 0..N {
            let p = points[at] - self.corners[0];
            let mut to_edges = p.x.constant(f64::INFINITY);
            for (beyond, edge) in beyond[at].iter().zip(&edges) {
                let along = p.along(edge.direction) - edge.middle;
                let past_end = (along.abs() - edge.half_length).at_least(0.0);
                to_edges = to_edges.min(beyond.square() + past_end.square());
            }
            let overhang = R::select(farthest[at].above(0.0), to_edges, p.x.zero());
            best[at] = best[at].min(least[at].max(heights[at] + overhang));
        }
    }

    /// The way to `p` from the nearest point of the face.
    #[inline(always)]
    pub(super) fn arm<R: Real>(&self, p: V3<R>) -> V3<R> {
        let p = p - self.corners[0];
        let nowhere = V3::constant(p.x, DVec3::ZERO);
        let (mut least, mut aside) = (p.x.constant(f64::INFINITY), nowhere);
        let mut overhangs = p.x.lt(p.x);
        for edge in [self.edge(0), self.edge(1), self.edge(2)] {
            let beyond = p.along(edge.outward) - edge.level;
            let along = p.along(edge.direction) - edge.middle;
            let past_end = along - along.clamped(-edge.half_length, edge.half_length);
            let own = V3::constant(p.x, edge.outward) * beyond
                + V3::constant(p.x, edge.direction) * past_end;
            let squared = beyond.square() + past_end.square();
            aside = V3::select(squared.lt(least), own, aside);
            (least, overhangs) = (least.min(squared), overhangs | beyond.above(0.0));
        }
        V3::constant(p.x, self.normal) * p.along(self.normal)
            + V3::select(overhangs, aside, nowhere)
    }
}
