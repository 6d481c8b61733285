//! The triangles between tiles, which are cut once for the tiles on both sides.

use std::iter::Peekable;

use isograde_core::error::Result;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cutter::{Cutter, Role};
use crate::conform::domain::{Domain, Rank};
use crate::conform::draft::DraftMesh;
use crate::conform::draft::complex::{NONE, Simplex};
use crate::conform::octree::Octree;
use crate::conform::octree::lattice::Lattice;
use crate::conform::targets::MeshTargets;

/// All the seams, as they are once cut.
pub struct Seams {
    lattice: Lattice,
    /// For each tile, the splits of its seams in the order in which they were made.
    splits: Vec<Vec<SeamSplit>>,
    /// The edges that those have removed, each with its lesser node first.
    split_edges: FxHashSet<[u32; 2]>,
}

/// The split of an edge at a node on a level set.
#[derive(Clone, Copy)]
pub struct SeamSplit {
    pub rank: Rank,
    pub edge: [u32; 2],
    pub node: u32,
}

/// The seams as one tile sees them while it is cut.
pub struct TileSeams<'a> {
    seams: &'a Seams,
    /// The splits that it has yet to repeat.
    pending: Peekable<std::slice::Iter<'a, SeamSplit>>,
    /// By the seams' number for a node, the tile's.
    local: FxHashMap<u32, u32>,
    /// By the tile's number, the seams' or [`NONE`].
    ids: Vec<u32>,
}

impl Seams {
    pub fn new(tree: &Octree, domain: &Domain, targets: &MeshTargets) -> Result<Self> {
        let ((mut lattice, mut tiles), mut all) = (tree.seams(targets), Vec::new());
        Cutter::new(&mut lattice, domain, targets, tree, Role::Seams(&mut all)).run()?;
        let mut splits = vec![Vec::new(); tree.tile_count()];
        for split in &all {
            let [from, to] = split.edge.map(|end| &tiles[end as usize]);
            tiles.push(from.iter().copied().filter(|tile| to.contains(tile)).collect());
            tiles[split.node as usize].iter().for_each(|tile| splits[*tile as usize].push(*split));
        }
        let split_edges = all.iter().map(|SeamSplit { edge: [a, b], .. }| [*a.min(b), *a.max(b)]);
        Ok(Self { lattice, splits, split_edges: split_edges.collect() })
    }

    /// A mesh of the seams' nodes, all frozen, for the tiles to be added to.
    pub fn nodes_alone(&self, is_surface_only: bool) -> DraftMesh {
        let all: Vec<u32> = (0..self.lattice.draft.nodes.len() as u32).collect();
        let mut draft = self.lattice.draft.with_nodes(&all, Some);
        draft.nodes.iter_mut().for_each(|node| node.is_frozen = true);
        (draft.is_surface_only, draft.clock) = (is_surface_only, 1);
        draft
    }

    /// Freezes the nodes of a tile's lattice that lie on seams.
    pub fn of_tile(&self, tile: usize, lattice: &mut Lattice) -> TileSeams<'_> {
        let (mut local, mut ids) = (FxHashMap::default(), vec![NONE; lattice.draft.nodes.len()]);
        for (site, node) in &lattice.ids {
            if let Some(id) = self.lattice.ids.get(site) {
                local.insert(*id, *node);
                ids[*node as usize] = *id;
                lattice.draft.node_mut(*node).is_frozen = true;
            }
        }
        TileSeams { seams: self, pending: self.splits[tile].iter().peekable(), local, ids }
    }
}

impl TileSeams<'_> {
    pub fn next_rank(&mut self) -> Option<Rank> {
        self.pending.peek().map(|split| split.rank)
    }

    /// Repeats the splits along one level set in a tile, and returns the new nodes.
    pub fn repeat_splits(&mut self, rank: Rank, draft: &mut DraftMesh) -> Vec<u32> {
        let (seams, mut made) = (&self.seams.lattice.draft, Vec::new());
        while let Some(split) = self.pending.next_if(|split| split.rank == rank) {
            let [Some(a), Some(b)] = split.edge.map(|end| self.local.get(&end).copied()) else {
                continue;
            };
            // The edge is gone if all its elements here were void.
            if !draft.cells().has_edge(a, b) {
                continue;
            }
            let node = draft.split([a, b], seams.at(split.node));
            let own = draft.node_mut(node);
            (own.is_frozen, own.needs_projection) = (true, seams.node(split.node).needs_projection);
            draft.places.insert(node, seams.place(split.node));
            self.local.insert(split.node, node);
            self.ids.resize(node as usize, NONE);
            self.ids.push(split.node);
            made.push(node);
        }
        made
    }

    fn id(&self, node: u32) -> Option<u32> {
        self.ids.get(node as usize).copied().filter(|id| *id != NONE)
    }

    /// Whether one of the tile's edges lies in a seam, where only the seams' own cut may split it.
    pub fn has_edge(&self, [a, b]: [u32; 2]) -> bool {
        self.id(a).zip(self.id(b)).is_some_and(|(a, b)| {
            self.seams.lattice.draft.surface.has_edge(a, b)
                || self.seams.split_edges.contains(&[a.min(b), a.max(b)])
        })
    }

    /// The seams' numbers for the nodes of a face, if it lies in a seam.
    pub fn face(&self, nodes: &[u32]) -> Option<Simplex> {
        let ids = [self.id(nodes[0])?, self.id(nodes[1])?, self.id(*nodes.get(2)?)?];
        let found = self.seams.lattice.draft.surface.containing(&ids).next();
        found.map(|_| [ids[0], ids[1], ids[2], NONE])
    }

    /// By the tile's number for a node, the seams' or [`NONE`].
    pub fn into_ids(self) -> Vec<u32> {
        self.ids
    }
}
