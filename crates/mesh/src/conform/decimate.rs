//! The fourth stage of a plain surface: it is reduced to as few triangles as the tolerance allows.
//! They may be long and thin.
//!
//! Each tile is decimated as soon as it has been cut, so that the whole of the fine surface is
//! never held at once. Only the seams between tiles are left for when they have been joined.

use isograde_core::error::Result;

use super::bound::BoundMesh;
use super::draft::quality::THINNEST;
use super::edit::{CollapseLimits, Editor, FitRule};
use super::fit::{misfits, split_misfits};
use super::simplify::remove_specks;

/// Each pass halves the edges that sag, or removes up to a quarter of the nodes.
const MOST_PASSES: usize = 40;

/// Each round reaches twice as far across a flat face.
const SPREADING_ROUNDS: usize = 8;

/// A surface that is within the tolerance, and of which no node could go.
pub struct DecimatedMesh<'a>(pub BoundMesh<'a>);

impl<'a> DecimatedMesh<'a> {
    pub fn new(mut mesh: BoundMesh<'a>) -> Result<Self> {
        Self::redo(&mut mesh, 1)?;
        Ok(Self(mesh))
    }

    /// Decimates around the nodes changed `since` that time.
    pub fn redo(mesh: &mut BoundMesh, since: u32) -> Result<()> {
        mesh.edit_in_regions("removing triangles", since, &|editor, round| {
            decimate(editor)?;
            // Large flat triangles reach beyond any region, so the work spreads from its rim.
            let draft = &*editor.draft;
            let is_flat =
                |node: u32| {
                    draft.surface.labels_at(node).iter().all(|patch| {
                        editor.planner.geometry.features.patch(*patch).normal.is_some()
                    })
                };
            let rim =
                draft.changed_nodes(2).filter(|node| draft.node(*node).is_frozen && is_flat(*node));
            let rim: Vec<u32> = rim.filter(|_| round < SPREADING_ROUNDS).collect();
            editor.planner.postponed.extend(rim);
            Ok(())
        })
    }

    /// Panics unless the mesh is sound, and within the tolerance wherever it may be refined.
    #[cfg(test)]
    pub fn check(&mut self) {
        self.0.check();
        let (least, mut editor) = (self.0.targets.min_size, self.0.editor());
        for id in misfits(&mut editor, 0) {
            let [a, b] = super::fit::worst_edge(&mut editor, id).map(|end| editor.draft.at(end));
            assert!(a.distance(b) <= least, "out of the tolerance at {a}");
        }
    }
}

/// Most of the collapses come before the triangles are checked, so that there are few to check.
pub fn decimate(editor: &mut Editor) -> Result<()> {
    remove_needles(editor)?;
    coarsen(editor, 1)?;
    let since = editor.draft.clock;
    refine_to_fit(editor, 1)?;
    let before = editor.draft.clock;
    let evicted = editor.sweep(&editor.unprojected(), &|planner, draft, node| {
        let is_far = planner.foot(draft, node).distance(draft.at(node)) > planner.targets.tolerance;
        is_far.then(|| planner.evict(draft, node))?
    })?;
    if evicted > 0 {
        refine_to_fit(editor, before)?;
    }
    if editor.is_full() {
        return Ok(());
    }
    let before = editor.draft.clock;
    coarsen(editor, since)?;
    refine_to_fit(editor, before)
}

/// Collapses the edges that are so short that their triangles' normals mean little.
fn remove_needles(editor: &mut Editor) -> Result<()> {
    /// As a share of a cell.
    const SHORT: f64 = 0.05;
    let tolerance = editor.planner.targets.tolerance;
    let short = editor.edges_by(1, |draft, [a, b]| {
        let length = draft.at(a).distance(draft.at(b));
        (length < tolerance.min(SHORT * f64::from(draft.node(a).cell))).then_some(length)
    });
    let limits = CollapseLimits {
        share: 0.3,
        enough: THINNEST,
        stretch: f64::INFINITY,
        fit: FitRule::NoWorse,
    };
    editor.collapse_all(&short, limits).map(drop)
}

/// Flips and splits until the triangles are within the tolerance and the nodes are projected, or
/// until that makes no more progress.
fn refine_to_fit(editor: &mut Editor, mut since: u32) -> Result<()> {
    /// After so many passes in a row without progress, unprojected nodes are left where they are.
    const PATIENCE: usize = 3;
    let (mut fewest_unprojected, mut most_triangles, mut idle) = (usize::MAX, 0, 0);
    for _ in 0..MOST_PASSES {
        let start = editor.draft.clock;
        let mut unfit = misfits(editor, since);
        let sides: Vec<_> =
            unfit.iter().flat_map(|id| editor.draft.surface.edges_of(*id)).collect();
        if editor.sweep(&sides, &|planner, draft, edge| planner.flip_to_fit(draft, edge))? > 0 {
            unfit.iter().for_each(|id| editor.draft.touch(editor.draft.surface.cell(*id)[0]));
            unfit = misfits(editor, start);
        }
        let splits = split_misfits(editor, &unfit, since)?;
        let moves = unblock_projection(editor)? + editor.snap()? + remove_specks(editor)?;
        let unprojected = editor.unprojected().len();
        // Splits that are undone again, to free their nodes, are no progress.
        let has_grown = editor.draft.surface.len() > most_triangles;
        idle = if has_grown || unprojected < fewest_unprojected { 0 } else { idle + 1 };
        fewest_unprojected = fewest_unprojected.min(unprojected);
        most_triangles = most_triangles.max(editor.draft.surface.len());
        if splits + moves == 0 || idle == PATIENCE || editor.is_full() {
            break;
        }
        since = start;
    }
    Ok(())
}

/// Flips or collapses the thin triangles that keep nodes from their constraints.
fn unblock_projection(editor: &mut Editor) -> Result<usize> {
    let around_unprojected = |editor: &Editor| -> Vec<u32> {
        editor
            .unprojected()
            .into_iter()
            .flat_map(|node| editor.draft.surface.star(node))
            .copied()
            .collect()
    };
    let flips =
        editor.sweep(&around_unprojected(editor), &|planner, draft, id| planner.flip(draft, id))?;
    let sides: Vec<_> = around_unprojected(editor)
        .into_iter()
        .flat_map(|id| editor.draft.surface.edges_of(id))
        .collect();
    let limits =
        CollapseLimits { share: 1.1, enough: 1.0, stretch: f64::INFINITY, fit: FitRule::NoWorse };
    Ok(flips + editor.collapse_all(&sides, limits)?)
}

/// Removes nodes as long as the surface stays within the tolerance. A pass leaves the neighbours of
/// a removed node for the next, so that the triangles grow evenly.
fn coarsen(editor: &mut Editor, mut since: u32) -> Result<()> {
    let limits = CollapseLimits {
        share: 1.0,
        enough: THINNEST,
        stretch: f64::INFINITY,
        fit: FitRule::Within,
    };
    for _ in 0..MOST_PASSES {
        let start = editor.draft.clock;
        let nodes: Vec<u32> = editor.draft.changed_nodes(since).collect();
        let removed = editor.sweep(&nodes, &|planner, draft, node| {
            (draft.node(node).changed <= start).then(|| planner.removal(draft, node, limits))?
        })?;
        // On a flat patch, flips toward good shapes open the way for more collapses.
        let (draft, features) = (&*editor.draft, editor.planner.geometry.features);
        let is_thin = |id: &u32| {
            let is_flat = features.patch(draft.surface.label(*id)).normal.is_some();
            features.quality(draft, *id) < if is_flat { 0.4 } else { THINNEST }
        };
        let thin: Vec<u32> = editor.changed_cells(since).filter(is_thin).collect();
        let flips = editor.sweep(&thin, &|planner, draft, id| planner.flip(draft, id))?;
        if removed + flips == 0 {
            break;
        }
        since = start + 1;
    }
    Ok(())
}
