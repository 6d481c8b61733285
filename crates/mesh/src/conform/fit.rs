//! Splits the triangles and the segments that are further from the true surface than the tolerance.

use isograde_core::error::Result;

use super::bound::constraint::{Constraint, Scrutiny};
use super::edit::Editor;

/// The triangles at nodes changed `since` that time that are too far from their surface.
pub fn misfits(editor: &mut Editor, since: u32) -> Vec<u32> {
    let (draft, surface, geometry) =
        (&*editor.draft, &editor.draft.surface, &mut editor.planner.geometry);
    let is_changed =
        |id: &u32| surface.nodes(*id).iter().any(|node| draft.node(*node).changed >= since);
    let is_misfit = |id: &u32| {
        geometry
            .triangle_misfit(draft.corners(surface.cell(*id)), surface.label(*id), Scrutiny::Full)
            .gap
            > 1.0
    };
    surface.ids().filter(is_changed).filter(is_misfit).collect()
}

/// Splits an edge of each of these triangles, and the segments at nodes changed `since` that time
/// that are too far from their curve. Returns how many splits were made.
pub fn split_misfits(editor: &mut Editor, triangles: &[u32], since: u32) -> Result<usize> {
    // Splits beside a node that cannot be projected would only make more such nodes.
    let is_projected = |id: &&u32| {
        editor
            .draft
            .surface
            .nodes(**id)
            .iter()
            .all(|node| !editor.draft.node(*node).needs_projection)
    };
    let triangles: Vec<u32> = triangles.iter().filter(is_projected).copied().collect();
    let mut found: Vec<[u32; 2]> = triangles.iter().map(|id| worst_edge(editor, *id)).collect();
    let (draft, planner) = (&*editor.draft, &mut editor.planner);
    for segment in draft.creases.ids() {
        let ([a, b, ..], curve) = (draft.creases.cell(segment), draft.creases.label(segment));
        let is_changed = draft.node(a).changed.max(draft.node(b).changed) >= since;
        let is_projected = !draft.node(a).needs_projection && !draft.node(b).needs_projection;
        if is_changed
            && is_projected
            && planner.geometry.segment_misfit([draft.at(a), draft.at(b)], curve).gap > 1.0
        {
            found.push([a.min(b), a.max(b)]);
        }
    }
    found.retain(|[a, b]| draft.at(*a).distance(draft.at(*b)) > planner.targets.min_size);
    found.sort_unstable();
    found.dedup();
    editor.split_all(&found)
}

/// The edge that sags most, or the longest if the trouble lies between the edges.
pub fn worst_edge(editor: &mut Editor, triangle: u32) -> [u32; 2] {
    /// If no edge sags by this share of the tolerance, it is not their sag that matters.
    const SLIGHT: f64 = 0.3;
    let (draft, geometry) = (&*editor.draft, &mut editor.planner.geometry);
    let (nodes, patch) = (draft.surface.cell(triangle), draft.surface.label(triangle));
    let slight = SLIGHT * geometry.features.patch(patch).tolerance;
    let scored = draft.surface.edges_of(triangle).map(|[a, b]| {
        let sag = geometry.step_toward(Constraint::Patch(patch), draft.middle(&[a, b])).0.length();
        ((sag.max(slight), draft.at(a).distance(draft.at(b))), [a.min(b), a.max(b)])
    });
    let worst = scored.max_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
    worst.map_or([nodes[0], nodes[1]], |(_, edge)| edge)
}
