//! The fifth stage: the mesh is brought to the right sizes, and to well-shaped elements.
//!
//! Long edges are split and short ones collapsed, as in Dapogny, Dobrzynski and Frey (2014). The
//! worst elements are then improved ([`super::improve`]). Each pass looks only where something has
//! changed.

use isograde_core::error::Result;

use super::bound::BoundMesh;
use super::bound::wedges::TouchingFeatures;
use super::domain::fields::MixtureCache;
use super::draft::DraftMesh;
use super::edit::{CollapseLimits, Editor, FitRule};
use super::improve::{self, GOOD, ROUGH, flip_and_smooth};
use super::simplify::{SimplifiedMesh, project_or_remove};
use super::sizing::{measure, shrink};

/// The stretch beyond which an edge is split. Its halves must not be short.
pub const LONG: f64 = 1.45;
/// The stretch below which an edge is collapsed.
const SHORT: f64 = 0.65;
/// Each pass can halve an edge, so this many reach any size.
const MOST_PASSES: usize = 40;
/// The passes end once they split and collapse less than this share of the surface's triangles.
const CONVERGED: f64 = 0.004;
/// Below this share, they also end if the changes stop getting fewer: in a wedge, splits and
/// collapses may undo each other for ever.
const OSCILLATING: f64 = 0.03;
/// Smaller sizes are tried so often for a `--fraction-step`, and the edges then simply split.
const STEP_ROUNDS: [usize; 2] = [4, 12];

/// A mesh whose edges have their sizes, and whose elements are as well shaped as they can be made.
pub struct ShapedMesh<'a> {
    pub mesh: BoundMesh<'a>,
    pub touching: TouchingFeatures,
}

impl<'a> ShapedMesh<'a> {
    pub fn new(SimplifiedMesh(mut mesh): SimplifiedMesh<'a>) -> Result<Self> {
        mesh.find_continuous_borders()?;
        let touching = TouchingFeatures::of(&mesh);
        remesh(&mut mesh, &touching, 1)?;
        let mut shaped = Self { mesh, touching };
        let targets = shaped.mesh.targets;
        if let Some(step) = targets.fraction_step.filter(|_| targets.least_graded_size == 0.0) {
            shaped.enforce_fraction_step(step)?;
        }
        Ok(shaped)
    }

    /// Lowers the sizes of these nodes and remeshes around them. Returns whether any size fell.
    pub fn refine_to(&mut self, sizes: Vec<(u32, f64)>) -> Result<bool> {
        let since = self.mesh.draft.clock;
        shrink(&mut self.mesh.draft, self.mesh.targets.min_size, sizes);
        let has_fallen = self.mesh.draft.changed_nodes(since).next().is_some();
        remesh(&mut self.mesh, &self.touching, since).map(|()| has_fallen)
    }

    /// Refines until no fraction changes by more than `step` along an edge.
    fn enforce_fraction_step(&mut self, step: f64) -> Result<()> {
        for round in 0..STEP_ROUNDS[1] {
            let steep = steep_edges(&self.mesh, step)?;
            if steep.is_empty() {
                break;
            }
            let sizes = steep.iter().flat_map(|(ends, size)| ends.map(|end| (end, *size)));
            if round >= STEP_ROUNDS[0] || !self.refine_to(sizes.collect())? {
                self.mesh
                    .editor()
                    .split_all(&steep.iter().map(|(ends, _)| *ends).collect::<Vec<_>>())?;
            }
        }
        Ok(())
    }

    /// Panics unless the mesh is sound, no edge is far too long, and only a wedge has poor
    /// elements.
    #[cfg(test)]
    pub fn check(&self) {
        self.mesh.check();
        let (draft, mut geometry) = (&self.mesh.draft, self.mesh.geometry());
        for cell in draft.cells().ids() {
            let place = draft.middle(draft.cells().nodes(cell));
            let is_sound = self.mesh.features.quality(draft, cell) > 10f64.to_radians().sin() / 2.0;
            assert!(
                is_sound || self.touching.is_in_wedge(draft, &mut geometry, cell),
                "a sliver at {place}"
            );
            let is_long =
                draft.cells().edges_of(cell).any(|[a, b]| draft.is_stretched(a, b, 2.0 * LONG));
            assert!(!is_long, "a long edge at {place}");
        }
    }
}

/// Resizes and improves the mesh around the nodes changed `since` that time.
pub fn remesh(mesh: &mut BoundMesh, touching: &TouchingFeatures, since: u32) -> Result<()> {
    mesh.edit_in_regions("shaping the elements", since, &|editor, round| {
        resize_edges(editor, touching, 1)?;
        if editor.is_full() {
            return Ok(());
        }
        improve::improve_quality(editor, 1)?;
        improve::mend(editor, touching)?;
        improve::postpone_poor_rim(editor, round);
        Ok(())
    })
}

/// A size at which the edges of a node are split.
pub fn finer_size(draft: &DraftMesh, node: u32) -> (u32, f64) {
    const FINER: f64 = 0.6;
    let longest =
        draft.cells().star(node).iter().map(|cell| draft.longest_edge(*cell).1).fold(0.0, f64::max);
    (node, FINER * draft.node(node).size.min(longest.sqrt()))
}

/// Splits long edges and collapses short ones, pass after pass, until few change. It starts at the
/// nodes that have changed `since` that time.
pub fn resize_edges(
    editor: &mut Editor,
    touching: &TouchingFeatures,
    mut since: u32,
) -> Result<()> {
    let limits =
        CollapseLimits { share: 0.7, enough: ROUGH, stretch: 0.95 * LONG, fit: FitRule::NoWorse };
    let mut last_share = f64::INFINITY;
    for _ in 0..MOST_PASSES {
        let start = editor.draft.clock;
        measure(editor, touching, since);
        let long = editor.edges_by(since, |draft, [a, b]| {
            draft.is_stretched(a, b, LONG).then(|| -draft.stretch(a, b))
        });
        let splits = editor.sweep(&long, &|planner, draft, edge| {
            if is_held_up(draft, edge) {
                planner.postponed.extend(edge);
                return None;
            }
            planner.split(draft, edge)
        })?;
        let short = editor.edges_by(since, |draft, [a, b]| {
            (!draft.is_stretched(a, b, SHORT)).then(|| draft.stretch(a, b))
        });
        let collapses = editor.collapse_all(&short, limits)?;
        flip_and_smooth(editor, since, if editor.draft.is_surface_only { GOOD } else { ROUGH })?;
        project_or_remove(editor)?;
        let share = (splits + collapses) as f64
            / editor.draft.surface.len().max(editor.draft.solid.len() / 10) as f64;
        let is_oscillating =
            share < OSCILLATING && share > 0.8 * last_share && splits < 2 * collapses;
        if share <= CONVERGED || is_oscillating || editor.is_full() {
            break;
        }
        (last_share, since) = (share, start);
    }
    Ok(())
}

/// Whether an element around an edge has a much longer one at a frozen node. Splits beside such an
/// edge would only make ever flatter elements.
fn is_held_up(draft: &DraftMesh, [a, b]: [u32; 2]) -> bool {
    /// Halves of an edge may be split, so that sizes still fall away from the rim.
    const MUCH_LONGER: f64 = 1.3;
    let limit = MUCH_LONGER * MUCH_LONGER * draft.at(a).distance_squared(draft.at(b));
    let cells = draft.cells();
    let mut at_rim = cells
        .around(a, b)
        .filter(|cell| cells.nodes(*cell).iter().any(|node| draft.node(*node).is_frozen));
    at_rim.any(|cell| draft.longest_edge(cell).1 > limit)
}

/// The edges along which a fraction changes by more than `step`, each with the size that it needs.
fn steep_edges(mesh: &BoundMesh, step: f64) -> Result<Vec<([u32; 2], f64)>> {
    /// Edges a little shorter than the limit are not split again by the next small change.
    const MARGIN: f64 = 0.9;
    let (draft, cells) = (&mesh.draft, mesh.draft.cells());
    let elements = cells.ids().filter(|_| !mesh.targets.is_surface);
    let zoned = elements.map(|cell| (cell, mesh.features.zones[cells.label(cell) as usize]));
    let graded: Vec<_> =
        zoned.filter(|(_, zone)| mesh.domain.graded_fill(*zone).is_some()).collect();
    let asked = graded
        .iter()
        .flat_map(|(cell, zone)| cells.nodes(*cell).iter().map(|node| (*zone, draft.at(*node))));
    let mixtures = MixtureCache::new(mesh.domain, asked)?;
    let mut sizes = Vec::new();
    for (cell, zone) in graded {
        for edge in cells.edges_of(cell) {
            let ends = edge.map(|node| draft.at(node));
            let (change, length) =
                (mixtures.spread(zone, ends.into_iter()), ends[0].distance(ends[1]));
            if change > step && length > mesh.targets.min_size {
                sizes.push((edge, MARGIN * length * step / change / LONG));
            }
        }
    }
    Ok(sizes)
}
