//! Picks the nodes, edges and elements that a pass looks at, from those at nodes that have changed.

use super::Editor;
use crate::conform::draft::DraftMesh;
use crate::conform::draft::complex::edges;

impl Editor<'_> {
    /// The edges at nodes changed `since` that time for which `key` gives a value, from the least
    /// up.
    pub fn edges_by(
        &self,
        since: u32,
        key: impl Fn(&DraftMesh, [u32; 2]) -> Option<f64>,
    ) -> Vec<[u32; 2]> {
        let (draft, mut found) = (&*self.draft, Vec::new());
        for nodes in self.changed_cells(since).map(|cell| draft.cells().nodes(cell)) {
            for [i, j] in edges(nodes.len()) {
                let ends @ [a, b] = [nodes[*i].min(nodes[*j]), nodes[*i].max(nodes[*j])];
                if draft.node(a).changed.max(draft.node(b).changed) >= since
                    && let Some(key) = key(draft, ends)
                {
                    found.push((rank(key, ends), ends));
                }
            }
        }
        found.sort_unstable();
        found.dedup();
        found.into_iter().map(|(_, edge)| edge).collect()
    }

    /// The elements at nodes changed `since` that time whose quality is below `limit`.
    pub fn cells_below(&self, since: u32, limit: f64) -> Vec<u32> {
        let is_poor =
            |cell: &u32| self.planner.geometry.features.quality(self.draft, *cell) < limit;
        self.changed_cells(since).filter(is_poor).collect()
    }

    /// The elements that have a node changed `since` that time.
    pub fn changed_cells(&self, since: u32) -> impl Iterator<Item = u32> {
        let is_changed: Vec<bool> =
            self.draft.nodes.iter().map(|node| node.changed >= since).collect();
        let cells = self.draft.cells();
        cells
            .ids()
            .filter(move |cell| cells.nodes(*cell).iter().any(|node| is_changed[*node as usize]))
    }

    /// The nodes of these elements, each once and in order.
    pub fn nodes_of(&self, cells: &[u32]) -> Vec<u32> {
        let own = self.draft.cells();
        let live = cells.iter().filter(|cell| own.is_live(**cell));
        let mut nodes: Vec<u32> = live.flat_map(|cell| own.nodes(*cell)).copied().collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// The nodes that are not yet on their constraints, and may move.
    pub fn unprojected(&self) -> Vec<u32> {
        let nodes = (0..)
            .zip(&self.draft.nodes)
            .filter(|(_, node)| node.needs_projection && !node.is_frozen);
        nodes.map(|(id, _)| id).filter(|id| !self.draft.cells().star(*id).is_empty()).collect()
    }
}

/// Sorts as the key does. Equal keys are shuffled, or the edges of a regular lattice would all get
/// in each other's way.
fn rank(key: f64, [a, b]: [u32; 2]) -> (i32, u32) {
    let magnitude = (key.abs().to_bits() >> 32) as i32;
    let shuffled = (a ^ b.rotate_left(13)).wrapping_mul(0x9e37_79b9);
    (if key < 0.0 { -magnitude } else { magnitude }, shuffled)
}
