//! Picks the edges and the elements that a pass looks at, from those at nodes that have changed.

use isograde_core::parallel;

use super::complex::edges;
use super::draft::DraftMesh;
use super::edit::{Mesher, scattered};

/// An edge, as one of its elements has it.
#[derive(Clone, Copy)]
pub struct ElementEdge {
    pub ends: [u32; 2],
    /// Its length squared, and that of the element's longest edge.
    pub squared: f64,
    pub longest_squared: f64,
}

impl Mesher<'_> {
    /// The edges at nodes changed `since` that time for which `key` gives a value, from the least
    /// up.
    pub fn edges_by(
        &self,
        since: u32,
        key: &(dyn Fn(&DraftMesh, ElementEdge) -> Option<f64> + Sync),
    ) -> Vec<[u32; 2]> {
        let draft = &self.draft;
        let mut found = self.pick(since, &|cell, found| {
            let (nodes, mut squares) = (draft.cells().nodes(cell), [0.0; 6]);
            for (squared, [i, j]) in squares.iter_mut().zip(edges(nodes.len())) {
                *squared = draft.at(nodes[*i]).distance_squared(draft.at(nodes[*j]));
            }
            let longest_squared = squares.into_iter().fold(0.0, f64::max);
            for (squared, [i, j]) in squares.into_iter().zip(edges(nodes.len())) {
                let ends @ [a, b] = [nodes[*i].min(nodes[*j]), nodes[*i].max(nodes[*j])];
                if draft.node(a).changed.max(draft.node(b).changed) >= since
                    && let Some(key) = key(draft, ElementEdge { ends, squared, longest_squared })
                {
                    found.push((rank(key, ends), ends));
                }
            }
        });
        found.sort_unstable();
        found.dedup();
        found.into_iter().map(|(_, edge)| edge).collect()
    }

    /// The elements whose quality is below `limit`.
    pub fn cells_below(&self, since: u32, limit: f64) -> Vec<u32> {
        scattered(&self.pick(since, &|cell, found| {
            if self.features.quality(&self.draft, cell) < limit {
                found.push(cell);
            }
        }))
    }

    /// Calls `look` once for each element at a changed node, in parallel, and gathers what it adds.
    fn pick<T: Send>(&self, since: u32, look: &(dyn Fn(u32, &mut Vec<T>) + Sync)) -> Vec<T> {
        let (draft, cells) = (&self.draft, self.draft.cells());
        let nodes: Vec<u32> = draft.changed_nodes(since).collect();
        parallel::flat_map(nodes.len(), |range| {
            let mut found = Vec::new();
            for &node in &nodes[range] {
                for &cell in cells.star(node) {
                    let is_earlier =
                        |other: &u32| *other < node && draft.node(*other).changed >= since;
                    if !cells.nodes(cell).iter().any(is_earlier) {
                        look(cell, &mut found);
                    }
                }
            }
            found
        })
    }
}

/// Sorts as the key does. Equal keys are shuffled, or the edges of a regular lattice would all get
/// in each other's way.
fn rank(key: f64, [a, b]: [u32; 2]) -> (i32, u32) {
    let magnitude = (key.abs().to_bits() >> 32) as i32;
    let shuffled = (a ^ b.rotate_left(13)).wrapping_mul(0x9e37_79b9);
    (if key < 0.0 { -magnitude } else { magnitude }, shuffled)
}
