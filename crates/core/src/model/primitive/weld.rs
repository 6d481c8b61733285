//! Joins a soup's triangles into surfaces: one vertex for each place, and one face for each
//! triangle, however often and whichever way round the file repeats them.

use std::collections::{HashMap, HashSet};

use glam::DVec3;

use super::soup::TriangleSoup;
use crate::math::{Aabb, Bvh, UnionFind, Visit};

/// Text formats often have six digits, so copies of a vertex differ by this share of its
/// coordinates.
const ROUNDING: f64 = 2e-5;
/// A gap is no rounding error if it is more than this share of an edge beside it.
const WIDEST_GAP: f64 = 0.05;

impl TriangleSoup {
    /// Merges vertices, and drops repeated faces and the walls between touching bodies. Returns,
    /// for each triangle that is left, whether the file had it both ways round.
    pub(super) fn weld(&mut self) -> Vec<bool> {
        self.join_equal_vertices();
        self.join_across_cracks();
        let mut is_two_sided = self.drop_repeats();
        if is_two_sided.contains(&true) {
            self.drop_inner_walls(&mut is_two_sided);
        }
        is_two_sided
    }

    /// Replaces each vertex index by `new_index` of it, and drops the triangles that collapse.
    fn renumber(&mut self, mut new_index: impl FnMut(u32) -> u32) {
        self.triangles.retain_mut(|triangle| {
            *triangle = triangle.map(&mut new_index);
            let [a, b, c] = *triangle;
            a != b && b != c && c != a
        });
    }

    fn join_equal_vertices(&mut self) {
        let (mut indices, mut distinct) = (HashMap::new(), Vec::new());
        let new_index = |vertex: &DVec3| {
            // Adding zero turns −0 into 0.
            *indices.entry((vertex + 0.0).to_array().map(f64::to_bits)).or_insert_with(|| {
                distinct.push(*vertex);
                distinct.len() as u32 - 1
            })
        };
        let renumbered: Vec<u32> = self.vertices.iter().map(new_index).collect();
        self.vertices = distinct;
        self.renumber(|vertex| renumbered[vertex as usize]);
    }

    /// Merges vertices that differ only by the rounding of a file's digits. Only vertices on open
    /// edges move, so a closed mesh keeps its finest details.
    fn join_across_cracks(&mut self) {
        let mut reaches = vec![f64::INFINITY; self.vertices.len()];
        let apex = |triangle: u32, ends: [u32; 2]| {
            self.triangles[triangle as usize].into_iter().find(|vertex| !ends.contains(vertex))
        };
        for half_edges in self.edges().iter() {
            let ends = half_edges[0].ends;
            if half_edges.iter().all(|half_edge| {
                apex(half_edge.triangle, ends) == apex(half_edges[0].triangle, ends)
            }) {
                let [a, b] = self.ends(&half_edges[0]);
                let rounding = ROUNDING * a.abs().max(b.abs()).max_element();
                let reach = rounding.min(WIDEST_GAP * a.distance(b));
                ends.iter()
                    .for_each(|end| reaches[*end as usize] = reaches[*end as usize].min(reach));
            }
        }
        let on_rims = (0..self.vertices.len()).filter(|vertex| reaches[*vertex].is_finite());
        let at = |vertex: &usize| Aabb::around([self.vertices[*vertex]]);
        let rims = Bvh::new(on_rims.collect(), at);
        let mut groups = UnionFind::of(self.vertices.len());
        for vertex in &rims.items {
            let near = at(vertex).grown(DVec3::splat(reaches[*vertex]));
            rims.walk(None, |visit| match visit {
                Visit::Node(_, bounds) => bounds.touches(&near),
                Visit::Item(other) => {
                    let gap = self.vertices[*vertex].distance(self.vertices[*other]);
                    if gap <= reaches[*vertex].min(reaches[*other]) {
                        groups.join(*vertex as u32, *other as u32);
                    }
                    true
                }
            });
        }
        self.renumber(|vertex| groups.find(vertex));
    }

    /// Keeps the first copy of each triangle, and says for each whether another copy faced the
    /// other way.
    fn drop_repeats(&mut self) -> Vec<bool> {
        let keyed = self.triangles.iter().zip(0u32..).map(|(&[a, b, c], index)| {
            let [first, second, third] = [a, b, c].min([b, c, a]).min([c, a, b]);
            ([first, second.min(third), second.max(third)], index, second < third)
        });
        let mut keyed: Vec<_> = keyed.collect();
        keyed.sort_unstable();
        let mut kept = vec![None; self.triangles.len()];
        for copies in keyed.chunk_by(|a, b| a.0 == b.0) {
            let (_, first, way) = copies[0];
            kept[first as usize] = Some(copies.iter().any(|(.., other)| *other != way));
        }
        let mut fates = kept.iter();
        self.triangles.retain(|_| fates.next().is_some_and(Option::is_some));
        kept.into_iter().flatten().collect()
    }

    /// Drops the walls between bodies that touch. Each body gives such a wall once, so its faces
    /// are two-sided. A connected group of those is dropped if it ends on a surface that is closed
    /// without it, and kept if it closes a hole anywhere.
    fn drop_inner_walls(&mut self, is_two_sided: &mut Vec<bool>) {
        let edges = self.edges();
        let mut two_sided_groups = UnionFind::of(self.triangles.len());
        let mut meetings = Vec::new();
        for half_edges in edges.iter() {
            let triangles = half_edges.iter().map(|half_edge| half_edge.triangle);
            let twins: Vec<u32> = triangles.filter(|t| is_two_sided[*t as usize]).collect();
            twins.windows(2).for_each(|pair| two_sided_groups.join(pair[0], pair[1]));
            let plain = half_edges.len() - twins.len();
            meetings.extend(twins.first().filter(|_| plain > 0).map(|t| (*t, twins.len(), plain)));
        }
        let (mut walls, mut needed) = (HashSet::new(), HashSet::new());
        for (triangle, twins, plain) in meetings {
            if plain % 2 == 1 {
                needed.insert(two_sided_groups.find(triangle));
            } else if twins % 2 == 1 {
                walls.insert(two_sided_groups.find(triangle));
            }
        }
        let kept = (0..).zip(self.triangles.iter().zip(&*is_two_sided)).filter(|(index, _)| {
            let group = two_sided_groups.find(*index);
            !walls.contains(&group) || needed.contains(&group)
        });
        (self.triangles, *is_two_sided) = kept.map(|(_, (face, twin))| (*face, *twin)).unzip();
    }
}
