//! Which side of a level set each node and each element lies on.
//!
//! An element's nodes usually decide. But a level set with kinks is first cut along its guides, the
//! smooth level sets that coincide with parts of it. In the creases that this makes, all of an
//! element's nodes can lie on the level set, and its centre on the wrong side of a curved face.
//! Such an element takes the side of the neighbours that no cut separates it from.

use super::complex::{Complex, edges, facet};
use super::draft::DraftMesh;

/// Where a node lies relative to a level set. The flag is true on the positive side.
#[derive(Clone, Copy, PartialEq)]
pub enum NodeSide {
    On,
    /// The node was made on a straight edge beside a curved guide, and so may have strayed across
    /// the level set without crossing the guide's facets.
    Likely(bool),
    Sure(bool),
}

/// The side of each node, by its number.
#[derive(Default)]
pub struct NodeSides(Vec<NodeSide>);

impl NodeSides {
    pub fn of(&self, node: u32) -> NodeSide {
        self.0[node as usize]
    }

    pub fn set(&mut self, node: u32, side: NodeSide) {
        self.0.resize(self.0.len().max(node as usize + 1), NodeSide::On);
        self.0[node as usize] = side;
    }

    /// The edges of these elements whose ends are surely on opposite sides, positive end first.
    pub fn crossed_edges(&self, complex: &Complex, cells: &[u32]) -> Vec<[u32; 2]> {
        let mut crossed = Vec::new();
        for nodes in cells.iter().map(|cell| complex.nodes(*cell)) {
            for [a, b] in edges(nodes.len()).iter().map(|edge| edge.map(|end| nodes[end])) {
                match (self.of(a), self.of(b)) {
                    (NodeSide::Sure(true), NodeSide::Sure(false)) => crossed.push([a, b]),
                    (NodeSide::Sure(false), NodeSide::Sure(true)) => crossed.push([b, a]),
                    _ => {}
                }
            }
        }
        crossed.sort_unstable();
        crossed.dedup();
        crossed
    }

    /// The side of each of these elements, if it can be told. They are sorted, and no edge of
    /// theirs is crossed.
    pub fn of_elements(&self, draft: &DraftMesh, cells: &[u32]) -> Vec<Option<bool>> {
        let mut known = vec![None; cells.len()];
        for says in [NodeSide::Sure, NodeSide::Likely] {
            for (cell, side) in cells.iter().zip(&mut known).filter(|(_, side)| side.is_none()) {
                let nodes = draft.cells().nodes(*cell).iter();
                let votes = [true, false].into_iter();
                *side = unanimous(
                    votes.filter(|vote| nodes.clone().any(|node| self.of(*node) == says(*vote))),
                );
            }
            flood_fill(draft, cells, &mut known);
        }
        known
    }
}

/// Flood-fills the known sides to undecided elements, across facets that are on no cut. It goes
/// layer by layer, and leaves an element undecided if its neighbours disagree.
fn flood_fill(draft: &DraftMesh, cells: &[u32], known: &mut [Option<bool>]) {
    let (complex, facets) = (draft.cells(), draft.facets());
    let unparted = |index: usize| {
        (0..complex.arity).filter_map(move |corner| {
            let shared = &facet(complex.cell(cells[index]), corner)[..facets.arity];
            let is_cut = facets.containing(shared).next().is_some();
            let other =
                complex.containing(shared).find(|other| !is_cut && *other != cells[index])?;
            cells.binary_search(&other).ok()
        })
    };
    let mut open: Vec<usize> = (0..cells.len()).filter(|index| known[*index].is_none()).collect();
    while !open.is_empty() {
        let from_neighbours = |index: &usize| {
            Some((*index, unanimous(unparted(*index).filter_map(|other| known[other]))?))
        };
        let found: Vec<(usize, bool)> = open.iter().filter_map(from_neighbours).collect();
        found.iter().for_each(|(index, side)| known[*index] = Some(*side));
        open = found.iter().flat_map(|(index, _)| unparted(*index)).collect();
        open.retain(|index| known[*index].is_none());
        open.sort_unstable();
        open.dedup();
    }
}

fn unanimous(mut votes: impl Iterator<Item = bool>) -> Option<bool> {
    let first = votes.next()?;
    votes.all(|vote| vote == first).then_some(first)
}
