//! Which side of a level set each node and each element lies on.
//!
//! Mostly an element's nodes tell. But in a crease that guides have made, all of them can lie on the
//! level set, and its middle beyond a face that curves. Such an element lies with the neighbours that no
//! cut parts it from.

use super::complex::{Complex, edges, facet};
use super::draft::DraftMesh;

/// Each is true on the positive side.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    On,
    /// The node was made on a straight edge beside a curved guide, and so may have strayed across
    /// the level set without crossing the guide's facets.
    Likely(bool),
    Sure(bool),
}

/// By node.
#[derive(Default)]
pub struct Sides(Vec<Side>);

impl Sides {
    pub fn of(&self, node: u32) -> Side {
        self.0[node as usize]
    }

    pub fn set(&mut self, node: u32, side: Side) {
        self.0.resize(self.0.len().max(node as usize + 1), Side::On);
        self.0[node as usize] = side;
    }

    /// Each from its positive end.
    pub fn crossed_edges(&self, complex: &Complex, cells: &[u32]) -> Vec<[u32; 2]> {
        let mut crossed = Vec::new();
        for nodes in cells.iter().map(|cell| complex.nodes(*cell)) {
            for [a, b] in edges(nodes.len()).iter().map(|edge| edge.map(|end| nodes[end])) {
                match (self.of(a), self.of(b)) {
                    (Side::Sure(true), Side::Sure(false)) => crossed.push([a, b]),
                    (Side::Sure(false), Side::Sure(true)) => crossed.push([b, a]),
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
        let mut told = vec![None; cells.len()];
        for says in [Side::Sure, Side::Likely] {
            for (cell, side) in cells.iter().zip(&mut told).filter(|(_, side)| side.is_none()) {
                let nodes = draft.cells().nodes(*cell).iter();
                let votes = [true, false].into_iter();
                *side = unanimous(
                    votes.filter(|vote| nodes.clone().any(|node| self.of(*node) == says(*vote))),
                );
            }
            pass_on(draft, cells, &mut told);
        }
        told
    }
}

/// Gives elements the side of their neighbours, layer by layer, so that a doubt stays local.
fn pass_on(draft: &DraftMesh, cells: &[u32], told: &mut [Option<bool>]) {
    let (complex, facets) = (draft.cells(), draft.facets());
    let unparted = |index: usize| {
        (0..complex.arity).filter_map(move |corner| {
            let shared = &facet(complex.cell(cells[index]), corner)[..facets.arity];
            let is_cut = facets.holding(shared).next().is_some();
            let other = complex.holding(shared).find(|other| !is_cut && *other != cells[index])?;
            cells.binary_search(&other).ok()
        })
    };
    let mut open: Vec<usize> = (0..cells.len()).filter(|index| told[*index].is_none()).collect();
    while !open.is_empty() {
        let heard = |index: &usize| {
            Some((*index, unanimous(unparted(*index).filter_map(|other| told[other]))?))
        };
        let found: Vec<(usize, bool)> = open.iter().filter_map(heard).collect();
        found.iter().for_each(|(index, side)| told[*index] = Some(*side));
        open = found.iter().flat_map(|(index, _)| unparted(*index)).collect();
        open.retain(|index| told[*index].is_none());
        open.sort_unstable();
        open.dedup();
    }
}

fn unanimous(mut votes: impl Iterator<Item = bool>) -> Option<bool> {
    let first = votes.next()?;
    votes.all(|vote| vote == first).then_some(first)
}
