//! Cuts a surface tile by tile, and drops each tile's tetrahedra as soon as they have served.

use std::sync::atomic::{AtomicUsize, Ordering};

use isograde_core::error::Result;

use super::bound::BoundMesh;
use super::cut::CutMesh;
use super::decimate::decimate;
use super::domain::Domain;
use super::octree::Octree;
use super::simplify::project_nodes;
use super::targets::MeshTargets;

/// A tile stops growing at this many nodes, and is then refined in regions with the others.
const FULL_NODES: usize = 300_000;
/// A band's level set folds back within a triangle if its normals there have less than this cosine.
const FOLDED: f64 = -0.5;
/// Tips and small cores make a few such triangles. More are a flat core that is thinner than the
/// lattice, and that the cut has broken into beads.
const MOST_FOLDED: usize = 100;

/// The surface of all the tiles, decimated but for its seams if it is to be. It is `None` if
/// `may_retry`, and the lattice was too coarse for a thin band such as the core of a graded wall.
pub fn cut_surface(
    tree: &Octree,
    domain: &Domain,
    targets: &MeshTargets,
    may_retry: bool,
) -> Result<Option<CutMesh>> {
    let folded = AtomicUsize::new(0);
    let is_broken = || may_retry && folded.load(Ordering::Relaxed) > MOST_FOLDED;
    let whole = CutMesh::new(tree, domain, targets, &|tile| {
        let mut tile = BoundMesh::new(tile, domain, targets);
        tile.check_walls()?;
        folded.fetch_add(if may_retry { folded_triangles(&tile) } else { 0 }, Ordering::Relaxed);
        project_nodes(&mut tile.editor())?;
        tile.draft.drop_solid();
        if targets.is_decimated && !is_broken() {
            decimate_tile(&mut tile)?;
        }
        Ok(tile.into_cut())
    })?;
    Ok((!is_broken()).then_some(whole))
}

/// Leaves only those nodes marked as changed at which there is more to do.
fn decimate_tile(tile: &mut BoundMesh) -> Result<()> {
    let mut editor = tile.editor();
    editor.most_nodes = FULL_NODES;
    decimate(&mut editor)?;
    let is_full = editor.is_full();
    let postponed = editor.finish()?;
    for node in &mut tile.draft.nodes {
        node.changed = u32::from(is_full || node.needs_projection);
    }
    postponed.into_iter().for_each(|node| tile.draft.node_mut(node).changed = 1);
    Ok(())
}

/// The number of triangles across which a band's normal reverses.
fn folded_triangles(BoundMesh { draft, domain, features, .. }: &BoundMesh) -> usize {
    let mut evaluator = domain.evaluator();
    let is_folded = |id: &u32| {
        let members = features.patch(draft.surface.label(*id)).members.iter();
        members.filter(|(level_set, _)| domain.bands.has(*level_set)).any(|(level_set, _)| {
            let [a, b, c] = draft
                .corners(draft.surface.cell(*id))
                .map(|p| evaluator.contact(*level_set, p).normal);
            a.dot(b).min(b.dot(c)).min(c.dot(a)) < FOLDED
        })
    };
    draft.surface.ids().filter(is_folded).count()
}
