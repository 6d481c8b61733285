//! Keeps the triangles within the tolerance, and on a bare surface takes away all that it can
//! spare.

use isograde_core::error::Result;
use isograde_core::parallel;

use super::edit::{Mesher, scattered};
use super::plan::{Fit, Terms};
use super::quality::THINNEST;
use super::seat::{Seat, Terrain};
use super::web::Web;

/// Each pass halves the edges that sag, or removes up to a quarter of the nodes.
const MOST_PASSES: usize = 40;
/// The passes that remove nodes end once they find less than this share.
const AT_REST: f64 = 0.003;
/// Unless a tolerance is asked for, the volumes do not justify more elements than this…
const ENOUGH_ELEMENTS: f64 = 4e6;
/// …or more rounds.
const MOST_TIGHTENINGS: usize = 5;
/// One round lowers a tolerance to no less than this share, since a coarse mesh misjudges its
/// error.
const LEAST_RATIO: f64 = 0.1;

impl Mesher<'_> {
    /// Lowers the default tolerance where a volume needs that, and returns whether it did.
    pub fn may_tighten(&mut self) -> Result<bool> {
        let Some(budget) = self.goal.volume_budget else { return Ok(false) };
        self.features.tightenings += 1;
        // The elements grow in number about as the tolerance falls.
        let least_ratio = (self.web.cells().len() as f64 / ENOUGH_ELEMENTS).max(LEAST_RATIO);
        let has_room = self.features.tightenings <= MOST_TIGHTENINGS && least_ratio < 0.7;
        Ok(has_room && self.tighten(budget, least_ratio)?)
    }

    /// As few triangles as the tolerance allows. They may be long and thin.
    pub fn thin_out(&mut self) -> Result<()> {
        self.refine_to_fit(1)?;
        self.coarsen()?;
        while self.may_tighten()? {
            self.refine_to_fit(self.web.clock)?;
            self.coarsen()?;
        }
        Ok(())
    }

    pub fn refine_to_fit(&mut self, mut since: u32) -> Result<()> {
        /// Passes that only move nodes which then stay adrift, before those are left where they are.
        const PATIENCE: usize = 4;
        let (mut fewest_adrift, mut idle) = (usize::MAX, 0);
        for _ in 0..MOST_PASSES {
            let start = self.web.clock;
            let misfits = self.misfits(since);
            let skin = &self.web.skin;
            let sides = misfits.iter().flat_map(|id| skin.edges_of(*id));
            self.sweep(&scattered(&sides.collect::<Vec<_>>()), &|planner, web, edge| {
                planner.flip_to_fit(web, edge)
            })?;
            let splits = self.split_misfits(since)?;
            let moves = self.clear_ways()? + self.snap()? + self.remove_specks()?;
            let adrift =
                self.web.live_nodes().filter(|node| self.web.node(*node).is_adrift).count();
            idle = if splits > 0 || adrift < fewest_adrift { 0 } else { idle + 1 };
            fewest_adrift = fewest_adrift.min(adrift);
            if splits + moves == 0 || idle == PATIENCE {
                break;
            }
            since = start;
        }
        Ok(())
    }

    /// Flips or collapses the thin triangles that keep nodes from their seats.
    fn clear_ways(&mut self) -> Result<usize> {
        let around_adrift = |web: &Web| {
            let adrift = web.live_nodes().filter(|node| web.node(*node).is_adrift);
            scattered(&adrift.flat_map(|node| web.skin.star(node)).copied().collect::<Vec<_>>())
        };
        let flips =
            self.sweep(&around_adrift(&self.web), &|planner, web, id| planner.flip(web, id))?;
        let skin = &self.web.skin;
        let sides = around_adrift(&self.web).into_iter().flat_map(|id| skin.edges_of(id));
        let terms = Terms { share: 1.1, enough: 1.0, stretch: f64::INFINITY, fit: Fit::NoWorse };
        let collapses = self.sweep(&sides.collect::<Vec<_>>(), &|planner, web, edge| {
            Some(planner.collapse(web, edge, terms)?.0)
        })?;
        Ok(flips + collapses)
    }

    fn coarsen(&mut self) -> Result<()> {
        let terms =
            Terms { share: 1.0, enough: THINNEST, stretch: f64::INFINITY, fit: Fit::Within };
        let mut since = 1;
        for _ in 0..MOST_PASSES {
            let start = self.web.clock;
            let all = self.edges_by(since, &|_, edge| Some(edge.squared));
            let removed = self
                .sweep(&all, &|planner, web, edge| Some(planner.collapse(web, edge, terms)?.0))?;
            // On a flat patch, flips toward good shapes open the way for more collapses.
            let mut thin = self.cells_below(since, 0.4);
            thin.retain(|id| {
                self.features.patch(self.web.skin.label(*id)).normal.is_some()
                    || self.features.quality(&self.web, *id) < THINNEST
            });
            self.sweep(&thin, &|planner, web, id| planner.flip(web, id))?;
            if removed as f64 <= AT_REST * self.web.skin.len() as f64 {
                break;
            }
            since = start;
        }
        Ok(())
    }

    /// The triangles at changed nodes that are too far from their surface.
    fn misfits(&self, since: u32) -> Vec<u32> {
        let (web, skin) = (&self.web, &self.web.skin);
        let is_changed =
            |id: &u32| skin.nodes(*id).iter().any(|node| web.node(*node).changed >= since);
        let changed: Vec<u32> = skin.ids().filter(is_changed).collect();
        parallel::flat_map(changed.len(), |range| {
            let mut terrain = self.terrain();
            let mut gap = |id: u32| {
                terrain.triangle_misfit(web.corners(skin.cell(id)), skin.label(id), true).gap
            };
            changed[range].iter().copied().filter(|id| gap(*id) > 1.0).collect()
        })
    }

    /// Splits the segments that are too far from their curve, and an edge of each such triangle.
    pub fn split_misfits(&mut self, since: u32) -> Result<usize> {
        if !self.goal.is_thorough {
            return Ok(0);
        }
        let (web, misfits) = (&self.web, self.misfits(since));
        let mut found = parallel::flat_map(misfits.len(), |range| {
            let mut terrain = self.terrain();
            misfits[range].iter().map(|id| self.worst_edge(&mut terrain, *id)).collect()
        });
        let mut terrain = self.terrain();
        for segment in web.ridges.ids() {
            let [a, b, ..] = web.ridges.cell(segment);
            let is_changed = web.node(a).changed.max(web.node(b).changed) >= since;
            if is_changed
                && terrain.segment_misfit([web.at(a), web.at(b)], web.ridges.label(segment)).gap
                    > 1.0
            {
                found.push([a.min(b), a.max(b)]);
            }
        }
        found.retain(|[a, b]| web.at(*a).distance(web.at(*b)) > self.goal.min_size);
        found.sort_unstable();
        found.dedup();
        self.split_all(&found)
    }

    pub fn split_all(&mut self, edges: &[[u32; 2]]) -> Result<usize> {
        super::check_count(self.web.cells().len() + 2 * edges.len())?;
        self.sweep(&scattered(edges), &|planner, web, edge| planner.split(web, edge))
    }

    /// The edge that sags most, or the longest if the trouble lies between the edges.
    pub fn worst_edge(&self, terrain: &mut Terrain, triangle: u32) -> [u32; 2] {
        /// If no edge sags by this share of the tolerance, it is not their sag that matters.
        const SLIGHT: f64 = 0.3;
        let (web, nodes, patch) =
            (&self.web, self.web.skin.cell(triangle), self.web.skin.label(triangle));
        let slight = SLIGHT * self.features.patch(patch).tolerance;
        let scored = web.skin.edges_of(triangle).map(|[a, b]| {
            let sag = terrain.step_toward(Seat::Patch(patch), web.middle(&[a, b])).0.length();
            ((sag.max(slight), web.at(a).distance(web.at(b))), [a.min(b), a.max(b)])
        });
        let worst =
            scored.max_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        worst.map_or([nodes[0], nodes[1]], |(_, edge)| edge)
    }
}
