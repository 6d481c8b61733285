//! Makes a surface manifold where its body touches itself along an edge, as on a chequerboard.
//!
//! Around such an edge, each triangle is paired with the next one behind it, across the solid. Each
//! fan of paired triangles around a vertex then gets a copy of that vertex. Where pairs still have
//! both ends in common, all but one get a vertex of their own in the middle.

use std::collections::{HashMap, HashSet};
use std::f64::consts::TAU;

use isograde_core::math::UnionFind;

use super::SurfaceMesh;

/// A triangle's edge, with its lower vertex first, and the corner at which the triangle enters it.
/// Corners are numbered through the whole mesh, three to a triangle.
type HalfEdge = ([u32; 2], u32);

impl SurfaceMesh {
    /// Whether some edge has more than two triangles.
    pub fn touches_itself(&self) -> bool {
        self.half_edges().chunk_by(|a, b| a.0 == b.0).any(|half_edges| half_edges.len() > 2)
    }

    /// The same surface, with two triangles on every edge.
    pub fn to_manifold(&self) -> Self {
        let mut parted = self.with_own_vertices();
        while parted.split_shared_edges() {}
        parted
    }

    /// For each edge, its pairs of triangles, by the corners at which they enter it.
    fn pairs(&self) -> Vec<Vec<[u32; 2]>> {
        let pairs_on = |half_edges: &[HalfEdge]| {
            let corners = half_edges.iter().map(|(_, corner)| *corner);
            let (rising, mut falling): (Vec<u32>, Vec<u32>) =
                corners.partition(|corner| self.vertex(*corner) < self.vertex(next(*corner)));
            let pair = |corner: u32| {
                let turn = |at: &usize| self.turn_inward(corner, falling[*at]);
                let nearest = (0..falling.len()).min_by(|a, b| turn(a).total_cmp(&turn(b)))?;
                Some([corner, falling.swap_remove(nearest)])
            };
            rising.into_iter().filter_map(pair).collect()
        };
        self.half_edges().chunk_by(|a, b| a.0 == b.0).map(pairs_on).collect()
    }

    /// On each edge that several pairs of triangles share, splits all pairs but the first. Returns
    /// whether it split any. A triangle is split only once in a call.
    fn split_shared_edges(&mut self) -> bool {
        let mut split = HashSet::new();
        for pair in self.pairs().iter().flat_map(|pairs| pairs.iter().skip(1)) {
            if pair.iter().any(|corner| split.contains(&(corner / 3))) {
                continue;
            }
            let [from, to] = pair.map(|corner| self.vertices[self.vertex(corner) as usize]);
            let middle = self.vertices.len() as u32;
            self.vertices.push(from.midpoint(to));
            for corner in *pair {
                let [from, to, apex] =
                    [corner, next(corner), next(next(corner))].map(|own| self.vertex(own));
                self.triangles[corner as usize / 3] = [from, middle, apex];
                self.triangles.push([middle, to, apex]);
                split.insert(corner / 3);
            }
        }
        !split.is_empty()
    }

    /// The same surface, with a separate copy of a vertex for each fan of triangles around it.
    fn with_own_vertices(&self) -> Self {
        let mut fans = UnionFind::of(3 * self.triangles.len());
        for [first, second] in self.pairs().concat() {
            fans.join(first, next(second));
            fans.join(next(first), second);
        }
        let (mut numbers, mut vertices) = (HashMap::new(), Vec::new());
        let mut triangles = self.triangles.clone();
        for (corner, vertex) in (0..).zip(triangles.as_flattened_mut()) {
            *vertex = *numbers.entry(fans.find(corner)).or_insert_with(|| {
                vertices.push(self.vertices[*vertex as usize]);
                vertices.len() as u32 - 1
            });
        }
        Self { vertices, triangles, tolerance: self.tolerance }
    }

    fn half_edges(&self) -> Vec<HalfEdge> {
        let half_edge = |corner| {
            let [from, to] = [corner, next(corner)].map(|corner| self.vertex(corner));
            ([from.min(to), from.max(to)], corner)
        };
        let mut half_edges: Vec<HalfEdge> =
            (0..3 * self.triangles.len() as u32).map(half_edge).collect();
        half_edges.sort_unstable();
        half_edges
    }

    fn vertex(&self, corner: u32) -> u32 {
        self.triangles.as_flattened()[corner as usize]
    }

    /// The angle about their common edge from one triangle to another, starting into the solid.
    fn turn_inward(&self, corner: u32, other: u32) -> f64 {
        let at = |corner| self.vertices[self.vertex(corner) as usize];
        let axis = (at(next(corner)) - at(corner)).normalize_or_zero();
        let [own, other] = [corner, other]
            .map(|start| (at(next(next(start))) - at(corner)).reject_from_normalized(axis));
        other.dot(own.cross(axis)).atan2(other.dot(own)).rem_euclid(TAU)
    }
}

/// The next corner of the same triangle.
fn next(corner: u32) -> u32 {
    corner - corner % 3 + (corner + 1) % 3
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    #[test]
    fn tetrahedra_that_share_an_edge_get_one_each() {
        let vertices = vec![DVec3::ZERO, DVec3::Z, DVec3::X, DVec3::Y, -DVec3::X, -DVec3::Y];
        let faces = |x, y| [[0, y, x], [0, x, 1], [0, 1, y], [x, y, 1]];
        let pair = SurfaceMesh {
            vertices,
            triangles: [faces(2, 3), faces(4, 5)].concat(),
            tolerance: 0.0,
        };
        let parted = pair.to_manifold();
        assert!(pair.touches_itself() && !parted.touches_itself());
        assert_eq!(parted.vertices.len(), 8);
        assert!((parted.volume() - 1.0 / 3.0).abs() < 1e-12);
    }
}
