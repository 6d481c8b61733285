//! Which side of a level set each node and each element lies on.
//!
//! An element's nodes usually decide. But a level set with kinks is first cut along its guides, the
//! smooth level sets that coincide with parts of it. In the creases that this makes, all of an
//! element's nodes can lie on the level set, and its centre on the wrong side of a curved face.
//! Such an element takes the side of the neighbours that no cut separates it from. Where those have
//! none either, the whole pocket between the cuts takes the side that most of its volume is on.

use glam::DVec3;

use crate::conform::draft::DraftMesh;
use crate::conform::draft::complex::{Complex, edges, facet};

/// Where a node lies relative to a level set.
#[derive(Clone, Copy, PartialEq)]
pub enum NodeSide {
    On,
    /// The node was made on a straight edge beside a curved guide, and so may have strayed across
    /// the level set without crossing the guide's facets.
    Strayed,
    /// True on the positive side.
    Sure(bool),
}

/// The side of each node, by its number, for one level set at a time.
#[derive(Default)]
pub struct NodeSides {
    entries: Vec<Entry>,
    /// Counts the level sets, so that nothing has to be cleared between them.
    round: u32,
}

#[derive(Clone, Copy)]
struct Entry {
    distance: f64,
    round: u32,
    side: NodeSide,
    was_tried: bool,
}

impl NodeSides {
    const UNKNOWN: Entry = Entry { distance: 0.0, round: 0, side: NodeSide::On, was_tried: false };

    /// Forgets all sides.
    pub fn begin(&mut self, nodes: usize) {
        self.round += 1;
        self.entries.resize(nodes, Self::UNKNOWN);
    }

    /// A node that has not been classified counts as on the level set.
    #[inline]
    pub fn of(&self, node: u32) -> NodeSide {
        let entry = &self.entries[node as usize];
        if entry.round == self.round { entry.side } else { NodeSide::On }
    }

    pub fn distance(&self, node: u32) -> f64 {
        self.entries[node as usize].distance
    }

    pub fn set(&mut self, node: u32, side: NodeSide, distance: f64) {
        self.entries.resize(self.entries.len().max(node as usize + 1), Self::UNKNOWN);
        self.entries[node as usize] = Entry { distance, round: self.round, side, was_tried: false };
    }

    /// Whether a node is yet to be classified, which the caller must then do.
    #[inline]
    pub fn claim(&mut self, node: u32) -> bool {
        std::mem::replace(&mut self.entries[node as usize].round, self.round) != self.round
    }

    /// True only the first time that it is asked of a node.
    pub fn try_once(&mut self, node: u32) -> bool {
        !std::mem::replace(&mut self.entries[node as usize].was_tried, true)
    }

    pub fn is_crossed(&self, [a, b]: [u32; 2]) -> bool {
        matches!((self.of(a), self.of(b)), (NodeSide::Sure(a), NodeSide::Sure(b)) if a != b)
    }

    /// Spares a crossed edge its split, by taking its nearer end to have strayed.
    pub fn spare(&mut self, [a, b]: [u32; 2]) {
        if self.is_crossed([a, b]) {
            let nearer = if self.distance(a).abs() < self.distance(b).abs() { a } else { b };
            self.set(nearer, NodeSide::Strayed, 0.0);
        }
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

    /// The side of each of these elements, which are sorted and have no crossed edge. `distance`
    /// gives that of a point from the level set.
    pub fn of_elements(
        &self,
        draft: &DraftMesh,
        cells: &[u32],
        distance: &mut dyn FnMut(DVec3) -> f64,
    ) -> Vec<bool> {
        let sure =
            |node: &u32| if let NodeSide::Sure(side) = self.of(*node) { Some(side) } else { None };
        let by_nodes = |cell: &u32| draft.cells().nodes(*cell).iter().find_map(sure);
        let mut known: Vec<Option<bool>> = cells.iter().map(by_nodes).collect();
        flood_fill(draft, cells, &mut known);
        for first in 0..cells.len() {
            if known[first].is_none() {
                let pocket = pocket(draft, cells, first, &mut known);
                let weighed = pocket.iter().map(|index| {
                    let nodes = draft.cells().nodes(cells[*index]);
                    let center = nodes.iter().map(|node| draft.place(*node)).sum::<DVec3>()
                        / nodes.len() as f64;
                    distance(center) * extent(draft, cells[*index])
                });
                let is_positive = weighed.sum::<f64>() >= 0.0;
                pocket.into_iter().for_each(|index| known[index] = Some(is_positive));
            }
        }
        known.into_iter().map(|side| side == Some(true)).collect()
    }
}

/// An element's volume or area, times a constant.
fn extent(draft: &DraftMesh, cell: u32) -> f64 {
    let nodes = draft.cells().cell(cell);
    let [a, b, c] = draft.corners(nodes);
    if draft.is_surface_only {
        (b - a).cross(c - a).length()
    } else {
        draft.measure(nodes, |node| draft.at(node))
    }
}

/// The places in `cells` of the neighbours of one of them that no cut parts it from.
fn unparted(draft: &DraftMesh, cells: &[u32], index: usize) -> impl Iterator<Item = usize> {
    let (complex, facets) = (draft.cells(), draft.facets());
    (0..complex.arity).filter_map(move |corner| {
        let shared = &facet(complex.cell(cells[index]), corner)[..facets.arity];
        let is_cut = facets.containing(shared).next().is_some();
        let other = complex.containing(shared).find(|other| !is_cut && *other != cells[index])?;
        cells.binary_search(&other).ok()
    })
}

/// The undecided elements that are connected to one of them. They get some side, as a mark.
fn pocket(
    draft: &DraftMesh,
    cells: &[u32],
    first: usize,
    known: &mut [Option<bool>],
) -> Vec<usize> {
    let (mut found, mut visited) = (vec![first], 0);
    known[first] = Some(true);
    while let Some(&index) = found.get(visited) {
        visited += 1;
        for other in unparted(draft, cells, index) {
            if known[other].is_none() {
                known[other] = Some(true);
                found.push(other);
            }
        }
    }
    found
}

/// Flood-fills the known sides to undecided elements, across facets that are on no cut. It goes
/// layer by layer, and leaves an element undecided if its neighbours disagree.
fn flood_fill(draft: &DraftMesh, cells: &[u32], known: &mut [Option<bool>]) {
    let mut open: Vec<usize> = (0..cells.len()).filter(|index| known[*index].is_none()).collect();
    while !open.is_empty() {
        let from_neighbours = |index: &usize| {
            Some((
                *index,
                unanimous(unparted(draft, cells, *index).filter_map(|other| known[other]))?,
            ))
        };
        let found: Vec<(usize, bool)> = open.iter().filter_map(from_neighbours).collect();
        found.iter().for_each(|(index, side)| known[*index] = Some(*side));
        open = found.iter().flat_map(|(index, _)| unparted(draft, cells, *index)).collect();
        open.retain(|index| known[*index].is_none());
        open.sort_unstable();
        open.dedup();
    }
}

fn unanimous(mut votes: impl Iterator<Item = bool>) -> Option<bool> {
    let first = votes.next()?;
    votes.all(|vote| vote == first).then_some(first)
}
