//! Keeps the triangles within the tolerance by flips and splits, and decimates a bare surface by
//! edge collapses.

use isograde_core::error::Result;
use isograde_core::parallel;

use super::constraint::{Constraint, FeatureEvaluator};
use super::draft::DraftMesh;
use super::edit::{Mesher, scattered};
use super::plan::{CollapseLimits, FitRule};
use super::quality::THINNEST;

/// Each pass halves the edges that sag, or removes up to a quarter of the nodes.
const MOST_PASSES: usize = 40;
/// The passes that remove nodes end once they find less than this share.
const CONVERGED: f64 = 0.003;
/// The default tolerance is not tightened for the volumes' sake beyond about this many elements.
const ENOUGH_ELEMENTS: f64 = 4e6;
/// The most rounds in which it is tightened.
const MOST_TIGHTENINGS: usize = 5;
/// One round lowers a tolerance to no less than this share, since a coarse mesh misjudges its
/// error.
const LEAST_RATIO: f64 = 0.1;

impl Mesher<'_> {
    /// Lowers the default tolerance where a volume needs that, and returns whether it did.
    pub fn try_tighten(&mut self) -> Result<bool> {
        let Some(budget) = self.targets.volume_budget else { return Ok(false) };
        self.features.tightenings += 1;
        // The elements grow in number about as the tolerance falls.
        let least_ratio = (self.draft.cells().len() as f64 / ENOUGH_ELEMENTS).max(LEAST_RATIO);
        let has_room = self.features.tightenings <= MOST_TIGHTENINGS && least_ratio < 0.7;
        Ok(has_room && self.tighten(budget, least_ratio)?)
    }

    /// Reduces a bare surface to as few triangles as the tolerance allows. They may be long and
    /// thin.
    pub fn decimate(&mut self) -> Result<()> {
        self.refine_to_fit(1)?;
        self.coarsen()?;
        while self.try_tighten()? {
            self.refine_to_fit(self.draft.clock)?;
            self.coarsen()?;
        }
        Ok(())
    }

    /// Flips and splits until the triangles are within the tolerance and the nodes are projected,
    /// or until that makes no more progress.
    pub fn refine_to_fit(&mut self, mut since: u32) -> Result<()> {
        /// After so many passes in a row without progress, unprojected nodes are left where they
        /// are.
        const PATIENCE: usize = 4;
        let (mut fewest_unprojected, mut idle) = (usize::MAX, 0);
        for _ in 0..MOST_PASSES {
            let start = self.draft.clock;
            let misfits = self.misfits(since);
            let surface = &self.draft.surface;
            let sides = misfits.iter().flat_map(|id| surface.edges_of(*id));
            self.sweep(&scattered(&sides.collect::<Vec<_>>()), &|planner, draft, edge| {
                planner.flip_to_fit(draft, edge)
            })?;
            let splits = self.split_misfits(since)?;
            let moves = self.unblock_projection()? + self.snap()? + self.remove_specks()?;
            let unprojected = self
                .draft
                .live_nodes()
                .filter(|node| self.draft.node(*node).needs_projection)
                .count();
            idle = if splits > 0 || unprojected < fewest_unprojected { 0 } else { idle + 1 };
            fewest_unprojected = fewest_unprojected.min(unprojected);
            if splits + moves == 0 || idle == PATIENCE {
                break;
            }
            since = start;
        }
        Ok(())
    }

    /// Flips or collapses the thin triangles that keep nodes from their constraints.
    fn unblock_projection(&mut self) -> Result<usize> {
        let around_unprojected = |draft: &DraftMesh| {
            let unprojected = draft.live_nodes().filter(|node| draft.node(*node).needs_projection);
            scattered(
                &unprojected.flat_map(|node| draft.surface.star(node)).copied().collect::<Vec<_>>(),
            )
        };
        let flips = self.sweep(&around_unprojected(&self.draft), &|planner, draft, id| {
            planner.flip(draft, id)
        })?;
        let surface = &self.draft.surface;
        let sides = around_unprojected(&self.draft).into_iter().flat_map(|id| surface.edges_of(id));
        let limits = CollapseLimits {
            share: 1.1,
            enough: 1.0,
            stretch: f64::INFINITY,
            fit: FitRule::NoWorse,
        };
        let collapses = self.sweep(&sides.collect::<Vec<_>>(), &|planner, draft, edge| {
            Some(planner.collapse(draft, edge, limits)?.0)
        })?;
        Ok(flips + collapses)
    }

    /// Collapses edges, shortest first, as long as the surface stays within the tolerance.
    fn coarsen(&mut self) -> Result<()> {
        let limits = CollapseLimits {
            share: 1.0,
            enough: THINNEST,
            stretch: f64::INFINITY,
            fit: FitRule::Within,
        };
        let mut since = 1;
        for _ in 0..MOST_PASSES {
            let start = self.draft.clock;
            let all = self.edges_by(since, &|_, edge| Some(edge.squared));
            let removed = self.sweep(&all, &|planner, draft, edge| {
                Some(planner.collapse(draft, edge, limits)?.0)
            })?;
            // On a flat patch, flips toward good shapes open the way for more collapses.
            let mut thin = self.cells_below(since, 0.4);
            thin.retain(|id| {
                self.features.patch(self.draft.surface.label(*id)).normal.is_some()
                    || self.features.quality(&self.draft, *id) < THINNEST
            });
            self.sweep(&thin, &|planner, draft, id| planner.flip(draft, id))?;
            if removed as f64 <= CONVERGED * self.draft.surface.len() as f64 {
                break;
            }
            since = start;
        }
        Ok(())
    }

    /// The triangles at changed nodes that are too far from their surface.
    fn misfits(&self, since: u32) -> Vec<u32> {
        let (draft, surface) = (&self.draft, &self.draft.surface);
        let is_changed =
            |id: &u32| surface.nodes(*id).iter().any(|node| draft.node(*node).changed >= since);
        let changed: Vec<u32> = surface.ids().filter(is_changed).collect();
        parallel::flat_map(changed.len(), |range| {
            let mut geometry = self.geometry();
            let mut gap = |id: u32| {
                geometry
                    .triangle_misfit(draft.corners(surface.cell(id)), surface.label(id), true)
                    .gap
            };
            changed[range].iter().copied().filter(|id| gap(*id) > 1.0).collect()
        })
    }

    /// Splits the segments that are too far from their curve, and an edge of each such triangle.
    pub fn split_misfits(&mut self, since: u32) -> Result<usize> {
        if !self.targets.enforces_tolerance {
            return Ok(0);
        }
        let (draft, misfits) = (&self.draft, self.misfits(since));
        let mut found = parallel::flat_map(misfits.len(), |range| {
            let mut geometry = self.geometry();
            misfits[range].iter().map(|id| self.worst_edge(&mut geometry, *id)).collect()
        });
        let mut geometry = self.geometry();
        for segment in draft.creases.ids() {
            let [a, b, ..] = draft.creases.cell(segment);
            let is_changed = draft.node(a).changed.max(draft.node(b).changed) >= since;
            if is_changed
                && geometry
                    .segment_misfit([draft.at(a), draft.at(b)], draft.creases.label(segment))
                    .gap
                    > 1.0
            {
                found.push([a.min(b), a.max(b)]);
            }
        }
        found.retain(|[a, b]| draft.at(*a).distance(draft.at(*b)) > self.targets.min_size);
        found.sort_unstable();
        found.dedup();
        self.split_all(&found)
    }

    pub fn split_all(&mut self, edges: &[[u32; 2]]) -> Result<usize> {
        super::check_count(self.draft.cells().len() + 2 * edges.len())?;
        self.sweep(&scattered(edges), &|planner, draft, edge| planner.split(draft, edge))
    }

    /// The edge that sags most, or the longest if the trouble lies between the edges.
    pub fn worst_edge(&self, geometry: &mut FeatureEvaluator, triangle: u32) -> [u32; 2] {
        /// If no edge sags by this share of the tolerance, it is not their sag that matters.
        const SLIGHT: f64 = 0.3;
        let (draft, nodes, patch) =
            (&self.draft, self.draft.surface.cell(triangle), self.draft.surface.label(triangle));
        let slight = SLIGHT * self.features.patch(patch).tolerance;
        let scored = draft.surface.edges_of(triangle).map(|[a, b]| {
            let sag =
                geometry.step_toward(Constraint::Patch(patch), draft.middle(&[a, b])).0.length();
            ((sag.max(slight), draft.at(a).distance(draft.at(b))), [a.min(b), a.max(b)])
        });
        let worst =
            scored.max_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        worst.map_or([nodes[0], nodes[1]], |(_, edge)| edge)
    }
}
