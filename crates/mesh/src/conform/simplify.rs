//! The fourth stage of a volume mesh: the slivers that cutting leaves are removed, and so are the
//! features that are smaller than the envelope.
//!
//! Corners that all but coincide are merged, and narrow patches are zipped shut. The features are
//! then found afresh, and the nodes that were merged go to where the remaining ones meet. So a tiny
//! chamfer becomes a sharp edge, and the faces beside it stay flat.

use isograde_core::error::Result;

use super::bound::BoundMesh;
use super::bound::constraint::Constraint;
use super::edit::{CollapseLimits, Editor, FitRule};
use super::separate::{drop_specks, part_pinches};

/// Each pass zips at least every second pair of nodes along a narrow patch.
const MOST_MERGE_PASSES: usize = 8;

/// A mesh without very short edges, or features that are too small to matter.
pub struct SimplifiedMesh<'a>(pub BoundMesh<'a>);

impl<'a> SimplifiedMesh<'a> {
    pub fn new(mut mesh: BoundMesh<'a>) -> Result<Self> {
        if part_pinches(&mut mesh) {
            mesh = mesh.rebound();
        }
        mesh.edit_in_regions("removing slivers", 1, &|editor, _| {
            remove_slivers(editor)?;
            let all: Vec<u32> = editor.draft.changed_nodes(1).collect();
            merge_features(editor, &all, 0.1)?;
            unblock_merges(editor)
        })?;
        let has_dropped = drop_specks(&mut mesh);
        let merged: Vec<u32> =
            mesh.draft.live_nodes().filter(|node| mesh.draft.node(*node).drift > 0.0).collect();
        if has_dropped || !merged.is_empty() {
            mesh = mesh.rebound();
            send_to_features(&mut mesh, &merged);
        }
        Ok(Self(mesh))
    }

    /// Panics unless the mesh is sound, and no edge is so short that only rounding could have made
    /// it.
    #[cfg(test)]
    pub fn check(&self) {
        self.0.check();
        let (draft, least) = (&self.0.draft, 1e-3 * self.0.targets.least_feature);
        let mut edges = draft.cells().ids().flat_map(|cell| draft.cells().edges_of(cell));
        assert!(edges.all(|[a, b]| draft.at(a).distance(draft.at(b)) > least));
    }
}

/// Sends each merged node to where all its level sets meet, if that is within the envelope.
fn send_to_features(mesh: &mut BoundMesh, merged: &[u32]) {
    let mut evaluator = mesh.domain.evaluator();
    for &node in merged {
        let draft = &mesh.draft;
        let curves = draft
            .creases
            .labels_at(node)
            .into_iter()
            .flat_map(|label| &mesh.features.curve(label).level_sets);
        let mut level_sets: Vec<u32> = curves.copied().collect();
        level_sets.sort_unstable_by_key(|level_set| mesh.domain.rank(*level_set));
        level_sets.dedup();
        let place = evaluator.project(&level_sets, draft.at(node), mesh.targets.envelope);
        if let Some(place) = place.filter(|place| *place != draft.at(node)) {
            mesh.draft.node_mut(node).needs_projection = true;
            mesh.draft.places.insert(node, place);
        }
    }
}

/// Collapses the very short edges that cutting leaves, and projects nodes onto their constraints.
pub fn remove_slivers(editor: &mut Editor) -> Result<()> {
    /// For each round, the length below which an edge is collapsed, as a share of its cell.
    const SLIVERS: [f64; 2] = [0.1, 0.25];
    let limits =
        CollapseLimits { share: 0.3, enough: 0.2, stretch: f64::INFINITY, fit: FitRule::NoWorse };
    for share in SLIVERS {
        let slivers = editor.edges_by(1, |draft, [a, b]| {
            let (a, b) = (draft.node(a), draft.node(b));
            let squared = a.at.distance_squared(b.at);
            (squared < (share * f64::from(a.cell.min(b.cell))).powi(2)).then_some(squared)
        });
        editor.collapse_all(&slivers, limits)?;
        editor.snap()?;
    }
    while remove_specks(editor)? > 0 {
        editor.snap()?;
    }
    Ok(())
}

/// Projects the nodes that cutting left on straight edges, while there are tetrahedra to keep the
/// surface from folding over. Only the elements that are in the way are changed.
pub fn project_nodes(editor: &mut Editor) -> Result<()> {
    const ROUNDS: usize = 3;
    /// An edge shorter than this share of its cell makes a sliver.
    const SHORT: f32 = 0.4;
    let limits =
        CollapseLimits { share: 0.3, enough: 0.1, stretch: f64::INFINITY, fit: FitRule::NoWorse };
    for _ in 0..ROUNDS {
        let draft = &*editor.draft;
        let stuck = editor.unprojected().into_iter();
        let edges = stuck.flat_map(|node| {
            draft.cells().neighbours(node).into_iter().map(move |other| [node, other])
        });
        let length = |[a, b]: &[u32; 2]| draft.at(*a).distance(draft.at(*b)) as f32;
        let mut short: Vec<_> =
            edges.filter(|edge| length(edge) < SHORT * draft.node(edge[0]).cell).collect();
        short.sort_by_key(|edge| length(edge).to_bits());
        editor.collapse_all(&short, limits)?;
        editor.snap()?;
    }
    Ok(())
}

/// Projects the nodes that can be, and collapses the others into neighbours that are on the
/// surface. Moves and splits cannot undo a fold, and would only make more of it. Returns the number
/// of edits.
pub fn project_or_remove(editor: &mut Editor) -> Result<usize> {
    let limits =
        CollapseLimits { share: 0.5, enough: 0.2, stretch: f64::INFINITY, fit: FitRule::NoWorse };
    let moves = editor.snap()?;
    let removals = editor.sweep(&editor.unprojected(), &|planner, draft, node| {
        planner.removal(draft, node, limits)
    })?;
    Ok(moves + removals)
}

/// Where four level sets meet, the cuts can leave a tiny patch that should be one point. Its nodes
/// cannot all be projected, so the shortest edges at them are collapsed. Returns how many were.
pub fn remove_specks(editor: &mut Editor) -> Result<usize> {
    /// As a multiple of the lattice's tolerance, by which such nodes start out apart.
    const SPECK: f64 = 2.0;
    let (draft, targets) = (&*editor.draft, editor.planner.targets);
    let reach = SPECK * targets.lattice_tolerance.min(targets.tolerance);
    let unprojected = editor.unprojected().into_iter();
    let edges = unprojected.flat_map(|node| {
        draft.surface.neighbours(node).into_iter().map(move |other| [node, other])
    });
    let short: Vec<_> =
        edges.filter(|[a, b]| draft.at(*a).distance(draft.at(*b)) < reach).collect();
    let limits =
        CollapseLimits { share: 0.1, enough: 0.2, stretch: f64::INFINITY, fit: FitRule::Any };
    editor.sweep(&short, &|planner, draft, edge| {
        let is_stuck = edge.iter().any(|node| draft.node(*node).needs_projection);
        Some(is_stuck.then(|| planner.collapse(draft, edge, limits))??.0)
    })
}

/// Merges the features at these nodes with those that lie within the envelope. The elements there
/// may become as poor as `share` of what they were. Returns how many merges were made.
pub fn merge_features(editor: &mut Editor, nodes: &[u32], share: f64) -> Result<usize> {
    let (mut nodes, mut total) = (nodes.to_vec(), 0);
    for _ in 0..MOST_MERGE_PASSES {
        let (start, draft) = (editor.draft.clock, &*editor.draft);
        nodes.retain(|node| {
            !draft.node(*node).is_frozen && draft.constraint(*node) >= Constraint::Curve(0)
        });
        let mut merges =
            editor.sweep(&nodes, &|planner, draft, node| planner.merge(draft, node, share))?;
        for node in nodes.chunks(1) {
            if editor.sweep(node, &|planner, draft, node| planner.split_beside(draft, node))? > 0 {
                merges += editor
                    .sweep(node, &|planner, draft, node| planner.merge(draft, node, share))?;
            }
        }
        if merges == 0 {
            break;
        }
        total += merges;
        nodes = editor.draft.changed_nodes(start).collect();
    }
    Ok(total)
}

/// A node within a narrow patch keeps its creases from being zipped, and a flat element can keep
/// that node from being removed. Such elements are flipped away, and the merges tried again.
fn unblock_merges(editor: &mut Editor) -> Result<()> {
    const ROUNDS: usize = 3;
    let limits =
        CollapseLimits { share: 0.1, enough: 0.2, stretch: f64::INFINITY, fit: FitRule::Any };
    let envelope = editor.planner.targets.envelope;
    for _ in 0..ROUNDS {
        let draft = &*editor.draft;
        let mut blocking = Vec::new();
        for node in draft.changed_nodes(1) {
            if matches!(draft.constraint(node), Constraint::Patch(_)) {
                let mut ends = draft.surface.neighbours(node);
                ends.retain(|end| {
                    draft.constraint(*end) >= Constraint::Curve(0)
                        && draft.at(*end).distance(draft.at(node)) < envelope
                });
                blocking.extend(ends.iter().filter(|_| ends.len() > 1).map(|end| [node, *end]));
            }
        }
        let stars = blocking.iter().flat_map(|[node, _]| draft.cells().star(*node));
        let cells: Vec<u32> = stars.copied().collect();
        let flips = editor.sweep(&cells, &|planner, draft, cell| {
            draft.cells().is_live(cell).then(|| planner.flip(draft, cell))?
        })?;
        let collapses = editor.collapse_all(&blocking, limits)?;
        let ends: Vec<u32> = blocking.iter().map(|[_, end]| *end).collect();
        if flips + collapses + merge_features(editor, &ends, 0.1)? == 0 {
            break;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::conform::MeshRequest;
    use crate::conform::tests::{volume, with_bound};

    /// The patches and the volume of a box of side 10, once one edge has been chamfered by `width`.
    fn chamfered(width: f64) -> (usize, f64) {
        let plane = format!("{{halfspace: {{point: [5, {}, 0], normal: [1, 1, 0]}}}}", 5.0 - width);
        let scene = format!("geometry: {{intersection: [{{box: {{size: 10}}}}, {plane}]}}");
        with_bound(&scene, MeshRequest::default(), |bound| {
            assert_eq!(bound.features.patches.len(), 7);
            let SimplifiedMesh(mut mesh) = SimplifiedMesh::new(bound).unwrap();
            mesh.editor().snap().unwrap();
            (mesh.features.patches.len(), volume(&mesh))
        })
    }

    #[test]
    fn a_chamfer_within_the_envelope_becomes_a_sharp_edge() {
        let (patches, volume) = chamfered(0.005);
        assert!(
            patches == 6 && (volume - 1000.0).abs() < 1e-9,
            "{patches} patches, volume {volume}"
        );
    }

    #[test]
    fn a_wider_chamfer_is_kept() {
        let (patches, volume) = chamfered(0.05);
        assert!(patches == 7 && (volume - (1000.0 - 0.0125)).abs() < 1e-9);
    }

    #[test]
    fn the_rim_of_a_plate_that_is_thinner_than_the_envelope_is_kept() {
        with_bound(
            "geometry: {box: {size: [10, 1, 0.01]}, rotate: [20, 0, 0]}",
            MeshRequest::default(),
            |bound| {
                let SimplifiedMesh(mesh) = SimplifiedMesh::new(bound).unwrap();
                assert!(mesh.features.patches.len() == 6 && (volume(&mesh) - 0.1).abs() < 1e-9);
            },
        );
    }
}
