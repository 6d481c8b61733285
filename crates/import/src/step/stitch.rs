//! Closes the cracks that are left where two faces have each divided their common edge in their own
//! way.
//!
//! Boundary vertices that nearly coincide are merged. Each of the others is then inserted into the
//! edge across the crack, so that both sides run through the same vertices.

use std::collections::{BTreeMap, HashMap};

use glam::DVec3;
use isograde_core::math::{Aabb, Bvh, UnionFind, Visit};
use isograde_core::model::primitive::TriangleSoup;

use crate::bodies;

/// A crack is no wider than this share of an edge beside it. On a curve, the angle allowed between
/// facets opens cracks of about 0.04.
const WIDEST: f64 = 0.1;
/// Vertices that are nearer than this share of the widest crack differ only by rounding.
const ROUNDING: f64 = 1e-6;
/// Where three faces meet, the first round may leave a small hole for the second.
const ROUNDS: usize = 2;

type Edge = [u32; 2];

/// A copy of `soup` with its cracks closed. Gaps wider than `width` stay open.
pub fn stitched(soup: &TriangleSoup, width: f64) -> TriangleSoup {
    let mut soup = bodies::united([soup].into_iter());
    for _ in 0..ROUNDS {
        join_near_vertices(&mut soup, width);
        let insertions = insertions(&soup, width);
        insert(&mut soup, insertions);
    }
    soup
}

fn edges([a, b, c]: [u32; 3]) -> [Edge; 3] {
    [[a, b], [b, c], [c, a]]
}

/// Maps each directed edge to the triangle that has it.
fn owners(soup: &TriangleSoup) -> HashMap<Edge, usize> {
    let triangles = soup.triangles.iter().enumerate();
    triangles.flat_map(|(index, triangle)| edges(*triangle).map(|edge| (edge, index))).collect()
}

/// The directed edges whose reverse is in no triangle.
fn boundary_edges(soup: &TriangleSoup) -> Vec<Edge> {
    let owners = owners(soup);
    let all = soup.triangles.iter().flat_map(|triangle| edges(*triangle));
    all.filter(|&[a, b]| a != b && !owners.contains_key(&[b, a])).collect()
}

fn near<T>(tree: &Bvh<T>, p: DVec3, reach: f64, mut visit: impl FnMut(&T)) {
    let around = Aabb::around([p]).grown(DVec3::splat(reach));
    tree.walk(None, |step| match step {
        Visit::Node(_, bounds) => bounds.touches(&around),
        Visit::Item(item) => {
            visit(item);
            true
        }
    });
}

/// Merges boundary vertices that are much nearer to each other than their boundary edges are long,
/// and no further apart than `width`. Triangles that collapse are dropped.
fn join_near_vertices(soup: &mut TriangleSoup, width: f64) {
    let at = |vertex: u32| soup.vertices[vertex as usize];
    let mut reaches = BTreeMap::<u32, f64>::new();
    for [a, b] in boundary_edges(soup) {
        let own = (WIDEST * at(a).distance(at(b))).clamp(ROUNDING * width, width);
        for end in [a, b] {
            reaches.entry(end).and_modify(|reach| *reach = reach.min(own)).or_insert(own);
        }
    }
    let tree = Bvh::new(reaches.into_iter().collect(), |(vertex, _)| Aabb::around([at(*vertex)]));
    let mut groups = UnionFind::of(soup.vertices.len());
    for &(vertex, reach) in &tree.items {
        near(&tree, at(vertex), reach, |&(other, other_reach)| {
            if at(vertex).distance(at(other)) <= reach.min(other_reach) {
                groups.join(vertex, other);
            }
        });
    }
    soup.triangles.retain_mut(|triangle| {
        *triangle = triangle.map(|vertex| groups.find(vertex));
        edges(*triangle).iter().all(|[a, b]| a != b)
    });
}

/// For each boundary edge, the vertices to insert into it, with their shares of the way along it. A
/// boundary vertex goes to the nearest edge that runs the opposite way beside it, if any does.
fn insertions(soup: &TriangleSoup, width: f64) -> BTreeMap<Edge, Vec<(f64, u32)>> {
    let at = |vertex: u32| soup.vertices[vertex as usize];
    let tree = Bvh::new(boundary_edges(soup), |edge| Aabb::around(edge.map(at)));
    let mut found = BTreeMap::<Edge, Vec<(f64, u32)>>::new();
    for &[vertex, next] in &tree.items {
        let (mut least_gap, mut nearest) = (width, None);
        near(&tree, at(vertex), width, |&[a, b]| {
            let along = at(b) - at(a);
            let share = along.dot(at(vertex) - at(a)) / along.length_squared();
            let gap = at(vertex).distance(at(a) + share * along);
            let is_across = a != vertex && b != vertex && along.dot(at(next) - at(vertex)) < 0.0;
            let is_beside = share > 0.0 && share < 1.0 && gap < WIDEST * along.length();
            if is_across && is_beside && gap < least_gap {
                (least_gap, nearest) = (gap, Some(([a, b], share)));
            }
        });
        if let Some((edge, share)) = nearest {
            found.entry(edge).or_default().push((share, vertex));
        }
    }
    found
}

/// Splits each edge at its new vertices, which turns its triangle into a fan from the third corner.
fn insert(soup: &mut TriangleSoup, insertions: BTreeMap<Edge, Vec<(f64, u32)>>) {
    let mut owners = owners(soup);
    for ([mut from, to], mut vertices) in insertions {
        let index = owners[&[from, to]];
        let apex = soup.triangles[index].into_iter().find(|own| *own != from && *own != to);
        let Some(apex) = apex else { continue };
        vertices.sort_by(|a, b| a.0.total_cmp(&b.0));
        vertices.dedup();
        for (_, vertex) in vertices.into_iter().filter(|(_, vertex)| *vertex != apex) {
            owners.insert([apex, from], soup.triangles.len());
            soup.triangles.push([from, vertex, apex]);
            from = vertex;
        }
        soup.triangles[index] = [from, to, apex];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn faces_that_divide_an_edge_differently_are_joined() {
        let on_edge = |x| DVec3::new(x, -0.001, 0.0);
        let corners = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z];
        let vertices = [&corners[..], &[on_edge(0.3), on_edge(0.6), on_edge(0.8)]].concat();
        let floor = [[0, 2, 4], [4, 2, 6], [6, 2, 1]];
        let others = [[0, 5, 3], [5, 1, 3], [0, 3, 2], [1, 2, 3]];
        let cracked = TriangleSoup { vertices, triangles: [&floor[..], &others].concat() };
        assert!(cracked.has_holes());
        assert!(!stitched(&cracked, 0.01).has_holes());
        assert!(stitched(&cracked, 0.0001).has_holes());
    }
}
