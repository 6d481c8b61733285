//! Edits a mesh in parallel, region by region.
//!
//! The nodes that need a look are divided into compact groups. The elements around each group are
//! copied into a small mesh of their own, whose rim is frozen, and that is edited and copied back.
//! What a frozen node has held up is left for the next round, which divides space along other
//! planes. The regions do not depend on the threads, and so neither does the result.

use glam::{DMat3, DVec3};
use isograde_core::error::Result;
use isograde_core::math::Aabb;
use isograde_core::{parallel, run};
use rustc_hash::FxHashMap;

use super::BoundMesh;
use crate::conform::draft::complex::{NONE, renumbered};
use crate::conform::draft::{DraftMesh, Node};
use crate::conform::edit::Editor;
use crate::conform::forecast::check_count;

/// A region has at most this many nodes, so that it fits in the processor's cache.
const REGION_NODES: usize = 12_000;
/// Work on a region stops once it has grown to this many nodes, so that it can be divided.
const FULL_NODES: usize = 4 * REGION_NODES;
/// A region takes in the nodes that are up to this many edges from one that needs a look.
const RINGS: usize = 2;
/// So many regions are held at a time.
const REGIONS_AT_ONCE: usize = 64;
/// Three rounds leave no node on a seam, and each further one lets the mesh grow fourfold.
const MOST_ROUNDS: usize = 30;

/// Edits a region, starting at the nodes that have changed since 1. The number is that of the
/// round, from 0.
pub type RegionWork<'w> = &'w (dyn Fn(&mut Editor, usize) -> Result<()> + Sync);

/// A copy of a part of the mesh.
struct Region {
    draft: DraftMesh,
    /// The whole mesh's number for each node that it began with.
    ids: Vec<u32>,
    /// For each complex, the whole mesh's id for each simplex that it began with.
    simplices: [Vec<u32>; 3],
    /// The nodes that need a look in the next round.
    postponed: Vec<u32>,
}

impl BoundMesh<'_> {
    /// Does `work` around all the nodes that have changed `since` that time, as a stage with this
    /// name. Fails if the mesh grows too large.
    pub fn edit_in_regions(&mut self, name: &str, since: u32, work: RegionWork) -> Result<()> {
        /// The share of the work that the first round does.
        const FIRST_ROUND: f64 = 0.85;
        const STEPS: f64 = 1000.0;
        let stage = run::stage(name, STEPS as usize);
        let mut pending: Vec<u32> = self.draft.changed_nodes(since).collect();
        for round in 0..MOST_ROUNDS {
            if pending.is_empty() {
                break;
            }
            self.draft.clock += 1;
            let mut is_pending = vec![false; self.draft.nodes.len()];
            pending.drain(..).for_each(|node| is_pending[node as usize] = true);
            let (groups, owners) = self.divide(&is_pending, round);
            let share = FIRST_ROUND * (1.0 - FIRST_ROUND).powi(round as i32) / groups.len() as f64;
            let members = self.members(&groups, &owners);
            let mut rim_sizes = Vec::new();
            for batch in members.chunks(REGIONS_AT_ONCE) {
                let regions = parallel::try_tasks(batch, |(cells, movable)| {
                    let mut region = Region::new(&self.draft, cells, movable, &is_pending);
                    region.edit(self, work, round)?;
                    stage.advance((share * STEPS) as usize);
                    Ok(region)
                })?;
                for region in regions {
                    pending.extend(region.write_back(&mut self.draft, &mut rim_sizes));
                }
                check_count(self.draft.cells().len())?;
            }
            for (node, size) in rim_sizes {
                self.draft.node_mut(node).size = size.min(self.draft.node(node).size);
            }
        }
        self.draft.clock += 1;
        Ok(())
    }

    /// Groups the nodes near the pending ones, and gives each node's group or [`NONE`].
    fn divide(&self, is_pending: &[bool], round: usize) -> (Vec<Vec<u32>>, Vec<u32>) {
        let (draft, cells) = (&self.draft, self.draft.cells());
        let mut is_near = is_pending.to_vec();
        let mut near: Vec<u32> =
            draft.live_nodes().filter(|node| is_near[*node as usize]).collect();
        let mut ring = 0..near.len();
        for _ in 0..RINGS {
            for at in ring.clone() {
                let others = cells.star(near[at]).iter().flat_map(|cell| cells.nodes(*cell));
                for other in others.copied().chain(draft.twins(near[at])) {
                    if !std::mem::replace(&mut is_near[other as usize], true) {
                        near.push(other);
                    }
                }
            }
            ring = ring.end..near.len();
        }
        if draft.live_nodes().nth(REGION_NODES).is_none() {
            near = draft.live_nodes().collect();
        }

        // Periodic images are folded onto each other, so that they fall into one region.
        let (center, periodic) = (self.domain.bounds.center(), self.targets.periodic.into());
        let turn = DMat3::from_axis_angle(DVec3::new(0.48, 0.6, 0.64), 0.9 * round as f64);
        let folded = |p: DVec3| turn * DVec3::select(periodic, (p - center).abs(), p - center);
        let mut points: Vec<_> =
            near.into_iter().map(|node| (folded(draft.at(node)), node)).collect();
        let mut groups = Vec::new();
        bisect(&mut points, &mut groups);
        let mut owners = vec![NONE; draft.nodes.len()];
        for (group, nodes) in (0..).zip(&groups) {
            nodes.iter().for_each(|node| owners[*node as usize] = group);
        }
        (groups, owners)
    }

    /// For each group, its elements, and the nodes that have no others. An element belongs to the
    /// first group that has any of its nodes.
    fn members(&self, groups: &[Vec<u32>], owners: &[u32]) -> Vec<(Vec<u32>, Vec<u32>)> {
        let (draft, cells) = (&self.draft, self.draft.cells());
        parallel::tasks((0..).zip(groups), |(group, nodes)| {
            let owner = |cell: u32| {
                cells.nodes(cell).iter().map(|node| (owners[*node as usize], *node)).min()
            };
            let is_whole = |node: u32| {
                cells
                    .star(node)
                    .iter()
                    .all(|cell| owner(*cell).is_some_and(|(own, _)| own == group))
            };
            let (mut own, mut movable) = (Vec::new(), Vec::new());
            for &node in nodes {
                own.extend(
                    cells.star(node).iter().filter(|cell| owner(**cell) == Some((group, node))),
                );
                let is_own = |twin: u32| owners[twin as usize] == group && is_whole(twin);
                movable.extend((is_whole(node) && draft.twins(node).all(is_own)).then_some(node));
            }
            (own, movable)
        })
    }
}

/// Halves the points across their longest side, until each group is small enough.
fn bisect(points: &mut [(DVec3, u32)], groups: &mut Vec<Vec<u32>>) {
    if points.len() <= REGION_NODES {
        let mut nodes: Vec<u32> = points.iter().map(|(_, node)| *node).collect();
        nodes.sort_unstable();
        return groups.push(nodes);
    }
    let axis = Aabb::around(points.iter().map(|(p, _)| *p)).size().max_position();
    let middle = points.len() / 2;
    points
        .select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
    let (lower, upper) = points.split_at_mut(middle);
    bisect(lower, groups);
    bisect(upper, groups);
}

impl Region {
    /// Copies these elements, and the triangles and segments at the nodes that may move.
    fn new(whole: &DraftMesh, cells: &[u32], movable: &[u32], is_pending: &[bool]) -> Self {
        let mut ids = movable.to_vec();
        let mut local: FxHashMap<u32, u32> = movable.iter().copied().zip(0..).collect();
        for node in cells.iter().flat_map(|cell| whole.cells().nodes(*cell)) {
            local.entry(*node).or_insert_with(|| {
                ids.push(*node);
                ids.len() as u32 - 1
            });
        }
        let mut draft = whole.with_nodes(&ids, |node| local.get(&node).copied());
        for (index, (node, id)) in draft.nodes.iter_mut().zip(&ids).enumerate() {
            (node.is_frozen, node.changed) =
                (index >= movable.len(), is_pending[*id as usize].into());
        }
        draft.clock = 2;

        let is_movable =
            |node: &&u32| local.get(*node).is_some_and(|id| (*id as usize) < movable.len());
        let simplices = whole.complexes().map(|complex| {
            if complex.arity == whole.cells().arity {
                return cells.to_vec();
            }
            let at_node = |node: &u32| {
                let node = *node;
                let is_first =
                    move |id: &&u32| complex.nodes(**id).iter().find(is_movable) == Some(&node);
                complex.star(node).iter().filter(is_first).copied()
            };
            movable.iter().flat_map(at_node).collect()
        });
        for ((own, complex), ids) in
            draft.complexes_mut().into_iter().zip(whole.complexes()).zip(&simplices)
        {
            for id in ids {
                own.add(renumbered(complex.cell(*id), |node| local[&node]), complex.label(*id));
            }
        }
        Self { draft, ids, simplices, postponed: Vec::new() }
    }

    fn edit(&mut self, whole: &BoundMesh, work: RegionWork, round: usize) -> Result<()> {
        let rim = (0..self.ids.len() as u32).filter(|node| self.draft.node(*node).is_frozen);
        let rim: Vec<_> = rim.map(|node| (node, *self.draft.node(node))).collect();
        let mut editor = Editor::new(&mut self.draft, whole.geometry(), whole.targets);
        editor.most_nodes = FULL_NODES;
        work(&mut editor, round)?;
        let is_full = editor.is_full();
        self.postponed = editor.finish()?;
        if is_full {
            self.postponed = self.draft.changed_nodes(1).collect();
        }
        let is_held_up = |(node, before): &&(u32, Node)| {
            before.changed > 0 || self.draft.node(*node).size < before.size
        };
        self.postponed.extend(rim.iter().filter(is_held_up).map(|(node, _)| *node));
        Ok(())
    }

    /// Replaces what it was copied from, and returns the nodes that were postponed. The sizes of
    /// its frozen nodes are added to `rim_sizes`, since other regions may yet read the old ones.
    fn write_back(mut self, whole: &mut DraftMesh, rim_sizes: &mut Vec<(u32, f64)>) -> Vec<u32> {
        let rim = self.draft.nodes.iter().zip(&self.ids).filter(|(node, _)| node.is_frozen);
        rim_sizes.extend(rim.map(|(node, id)| (*id, node.size)));
        whole.adopt_nodes(&self.draft, &mut self.ids);
        let parts = self.draft.complexes().into_iter().zip(&self.simplices);
        for (complex, (own, before)) in whole.complexes_mut().into_iter().zip(parts) {
            let in_whole = |id: u32| renumbered(own.cell(id), |node| self.ids[node as usize]);
            let mut is_kept = vec![false; own.end()];
            for (id, old) in (0..).zip(before) {
                is_kept[id as usize] = own.is_live(id)
                    && in_whole(id) == complex.cell(*old)
                    && own.label(id) == complex.label(*old);
                if !is_kept[id as usize] {
                    complex.remove(*old);
                }
            }
            for id in own.ids().filter(|id| !is_kept[*id as usize]) {
                complex.add(in_whole(id), own.label(id));
            }
        }
        let postponed = self.postponed.iter().map(|node| self.ids[*node as usize]);
        postponed.filter(|id| *id != NONE).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use crate::conform::MeshRequest;
    use crate::conform::tests::with_bound;

    #[test]
    fn every_node_is_free_in_some_region_and_the_regions_fit_together_again() {
        let request = MeshRequest { size: Some(0.4), ..MeshRequest::default() };
        with_bound("geometry: {box: {size: 10}}", request, |mut mesh| {
            mesh.draft.nodes.iter_mut().for_each(|node| node.changed = 1);
            let (before, regions) = (mesh.draft.nodes.len() as u32, AtomicUsize::new(0));
            let result = mesh.edit_in_regions("marking", 1, &|editor, _| {
                regions.fetch_add(1, Ordering::Relaxed);
                editor
                    .draft
                    .nodes
                    .iter_mut()
                    .filter(|node| !node.is_frozen)
                    .for_each(|node| node.field_size = 7.0);
                let some: Vec<_> = editor
                    .draft
                    .solid
                    .ids()
                    .step_by(500)
                    .map(|cell| editor.draft.longest_edge(cell).0)
                    .collect();
                editor.split_all(&some)?;
                editor.planner.postponed.clear();
                Ok(())
            });
            result.unwrap();
            mesh.check();
            assert!(regions.into_inner() > 4 && mesh.draft.nodes.len() as u32 > before);
            assert!(
                mesh.draft.live_nodes().take_while(|node| *node < before).all(|node| mesh
                    .draft
                    .node(node)
                    .field_size
                    == 7.0)
            );
        });
    }
}
