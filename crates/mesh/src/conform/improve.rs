//! Improves the shapes of the worst elements.
//!
//! They are flipped, smoothed, collapsed or split, as in Klingner and Shewchuk (2007). The few that
//! stay bad are held so by the features. Those are then merged, or the mesh is made finer there, or
//! as a last resort nodes leave the surface, all within the envelope.

use isograde_core::error::Result;

use super::bound::wedges::TouchingFeatures;
use super::draft::DraftMesh;
use super::edit::{CollapseLimits, Edit, Editor, FitRule, Planner};
use super::fit::{misfits, split_misfits};
use super::remesh::{LONG, finer_size, resize_edges};
use super::simplify::{merge_features, project_or_remove};
use super::sizing::shrink;

/// While sizes still change, only elements below this quality are flipped and smoothed.
pub const ROUGH: f64 = 0.3;
/// The qualities above which elements are left alone: tetrahedra (28°), the triangles of a plane
/// mesh, and those of a surface, on which nothing is solved.
pub const GOOD: f64 = 0.47;
const GOOD_IN_PLANE: f64 = 0.72;
const GOOD_ON_SURFACE: f64 = 0.6;
/// Below this quality, 26°, it is worth changing the number of nodes.
const POOR: f64 = 0.435;
/// Below this quality, 14°, it is worth changing the features or the sizes.
const BAD: f64 = 0.24;
/// Below this quality, 11.5°, it is worth leaving the surface.
const UNUSABLE: f64 = 0.2;
const MOST_PASSES: usize = 12;
const MOST_MENDS: usize = 5;

/// Improves poor elements by flips and smoothing, and from the second pass also by collapses and
/// splits, until nothing changes or the passes run out.
pub fn improve_quality(editor: &mut Editor, first: u32) -> Result<()> {
    let good = match (editor.planner.targets.is_surface, editor.draft.is_surface_only) {
        (true, _) => GOOD_ON_SURFACE,
        (false, true) => GOOD_IN_PLANE,
        (false, false) => GOOD,
    };
    let mut since = first;
    for pass in 0..MOST_PASSES {
        let start = editor.draft.clock;
        let mut changes = flip_and_smooth(editor, since, good)?;
        if pass > 0 {
            let poor = editor.cells_below(if pass == 1 { first } else { since }, POOR);
            changes += editor.sweep(&poor, &rebuild)?;
        }
        changes += project_or_remove(editor)?;
        if editor.planner.targets.enforces_tolerance {
            let unfit = misfits(editor, since);
            changes += split_misfits(editor, &unfit, since)?;
        }
        if changes == 0 && pass > 0 {
            break;
        }
        since = start;
    }
    Ok(())
}

/// Flips and smooths around the elements below a quality. Returns the number of edits.
pub fn flip_and_smooth(editor: &mut Editor, since: u32, limit: f64) -> Result<usize> {
    let is_poor = |planner: &Planner, draft: &DraftMesh, cell: u32| {
        draft.cells().is_live(cell) && planner.geometry.features.quality(draft, cell) < limit
    };
    let (mut poor, start) = (editor.cells_below(since, limit), editor.draft.clock);
    let flips = editor.sweep(&poor, &|planner, draft, cell| {
        is_poor(planner, draft, cell).then(|| planner.flip(draft, cell))?
    })?;
    poor.retain(|cell| is_poor(&editor.planner, editor.draft, *cell));
    poor.extend(editor.cells_below(start + 1, limit));
    let moves = editor.sweep(&editor.nodes_of(&poor), &|planner, draft, node| {
        let is_needed = draft.cells().star(node).iter().any(|cell| is_poor(planner, draft, *cell));
        is_needed.then(|| planner.smooth(draft, node))?
    })?;
    Ok(flips + moves)
}

/// The collapse or the split that does most for a poor element.
fn rebuild(planner: &mut Planner, draft: &DraftMesh, cell: u32) -> Option<Edit> {
    const GAIN: f64 = 1.03;
    /// Shorter edges are not split, or a wedge would be refined without end.
    const LEAST_STRETCH: f64 = 0.45;
    if !draft.cells().is_live(cell) || planner.geometry.features.quality(draft, cell) >= POOR {
        return None;
    }
    let own = || draft.cells().edges_of(cell);
    let best = |plans: &mut dyn Iterator<Item = (Edit, f64)>| {
        plans.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(edit, _)| edit)
    };
    let limits =
        CollapseLimits { share: GAIN, enough: 1.0, stretch: 1.2 * LONG, fit: FitRule::NoWorse };
    best(&mut own().filter_map(|edge| planner.collapse(draft, edge, limits))).or_else(|| {
        let long = own().filter(|[a, b]| draft.is_stretched(*a, *b, LEAST_STRETCH));
        best(
            &mut long
                .filter_map(|edge| planner.insertion(draft, edge))
                .filter(|(_, gain)| *gain > GAIN),
        )
    })
}

/// The elements below a quality whose nodes may all move.
fn bad_cells(editor: &Editor, limit: f64) -> Vec<u32> {
    let (draft, mut cells) = (&*editor.draft, editor.cells_below(1, limit));
    cells.retain(|cell| !draft.cells().nodes(*cell).iter().any(|node| draft.node(*node).is_frozen));
    cells
}

/// Those of some elements that no wedge of the object excuses.
fn unexcused(editor: &mut Editor, touching: &TouchingFeatures, mut cells: Vec<u32>) -> Vec<u32> {
    cells.retain(|cell| !touching.is_in_wedge(editor.draft, &mut editor.planner.geometry, *cell));
    cells
}

/// Deals with the bad elements and the unprojected nodes that remain.
pub fn mend(editor: &mut Editor, touching: &TouchingFeatures) -> Result<()> {
    let mut last_count = usize::MAX;
    for _ in 0..MOST_MENDS {
        let since = editor.draft.clock;
        let stubborn = settle_unprojected(editor)?;
        let evicted =
            editor.sweep(&stubborn, &|planner, draft, node| planner.evict(draft, node))?;
        let bad = bad_cells(editor, BAD);
        if bad.is_empty() && stubborn.is_empty() {
            return Ok(());
        }
        if evicted + merge_features(editor, &editor.nodes_of(&bad), 0.8)? > 0 {
            improve_quality(editor, since)?;
        }
        let stubborn = if evicted > 0 { Vec::new() } else { editor.unprojected() };
        let bad = bad_cells(editor, BAD);
        let bad = unexcused(editor, touching, bad);
        let stuck = [editor.nodes_of(&bad), stubborn].concat();
        // Where surfaces nearly touch, a finer mesh only has more such elements.
        if stuck.is_empty() {
            continue;
        } else if stuck.len() > last_count {
            break;
        }
        last_count = stuck.len();
        let (since, draft) = (editor.draft.clock, &*editor.draft);
        let sizes = stuck.into_iter().filter(|node| !draft.cells().star(*node).is_empty());
        let sizes = sizes.map(|node| finer_size(draft, node)).collect();
        shrink(editor.draft, editor.planner.targets.min_size, sizes);
        if editor.draft.changed_nodes(since).next().is_none() {
            break;
        }
        resize_edges(editor, touching, since)?;
        improve_quality(editor, since)?;
    }
    settle_unprojected(editor)?;
    blunt(editor, touching)
}

/// Leaves the unprojected nodes that are within the envelope where they are, and returns the
/// others.
fn settle_unprojected(editor: &mut Editor) -> Result<Vec<u32>> {
    editor.sweep(&editor.unprojected(), &|planner, draft, node| {
        let (to, foot) = (draft.at(node), planner.foot(draft, node));
        (to.distance(foot) < planner.targets.envelope).then_some(Edit::Displace { node, to, foot })
    })?;
    Ok(editor.unprojected())
}

/// Takes the nodes of unusable elements off curved surfaces. Those that no wedge excuses may then
/// leave flat ones too.
fn blunt(editor: &mut Editor, touching: &TouchingFeatures) -> Result<()> {
    const ROUNDS: usize = 8;
    for may_leave_planes in [false, true] {
        for _ in 0..ROUNDS {
            let (since, mut bad) = (editor.draft.clock, bad_cells(editor, UNUSABLE));
            if may_leave_planes {
                bad = unexcused(editor, touching, bad);
            }
            let nodes = editor.nodes_of(&bad);
            let moves = editor.sweep(&nodes, &|planner, draft, node| {
                planner.displace(draft, node, may_leave_planes)
            })?;
            if moves + merge_features(editor, &nodes, 1.0)? == 0 {
                break;
            }
            improve_quality(editor, since)?;
        }
    }
    Ok(())
}

/// Leaves the poor elements at frozen nodes for the next round, in which those will be free.
pub fn postpone_poor_rim(editor: &mut Editor, round: usize) {
    /// By then no node has been on a seam every time.
    const LAST_ROUND: usize = 5;
    let is_at_rim = |cell: &u32| {
        editor.draft.cells().nodes(*cell).iter().any(|node| editor.draft.node(*node).is_frozen)
    };
    let mut poor = if round < LAST_ROUND { editor.cells_below(2, POOR) } else { Vec::new() };
    poor.retain(is_at_rim);
    let nodes = editor.nodes_of(&poor);
    editor.planner.postponed.extend(nodes);
}
