//! Brings a mesh that has been cut to the right sizes and to well-shaped elements.
//!
//! Long edges are split and short ones collapsed, as in Dapogny, Dobrzynski and Frey (2014). The
//! worst elements are then flipped, smoothed, collapsed or split, as in Klingner and Shewchuk
//! (2007). Each pass looks only where something has changed.

use isograde_core::error::Result;

use super::draft::{DraftMesh, NodeKind};
use super::edit::{Edit, Mesher, scattered};
use super::pick::ElementEdge;
use super::plan::{CollapseLimits, FitRule, Planner};

/// The stretch beyond which an edge is split. Its halves must not be short.
pub const LONG: f64 = 1.45;
/// The stretch below which an edge is collapsed.
const SHORT: f64 = 0.6;
/// Each pass can halve an edge, so this many reach any size.
const MOST_PASSES: usize = 40;
/// The passes end once they split and collapse less than this share of the surface's triangles.
const CONVERGED: f64 = 0.002;
/// Below this share, they also end if the changes stop getting fewer: in a wedge, splits and
/// collapses may undo each other for ever.
const OSCILLATING: f64 = 0.02;
/// While sizes still change, only elements below this quality are flipped and smoothed.
const ROUGH: f64 = 0.3;
/// The qualities above which elements are left alone: for tetrahedra (30°), and for triangles.
const GOOD: [f64; 2] = [0.5, 0.72];
/// Below this quality, 26°, it is worth changing the number of nodes.
const POOR: f64 = 0.44;
/// Below this quality, 13°, it is worth making the mesh finer there.
const BAD: f64 = 0.225;
const MOST_QUALITY_PASSES: usize = 12;
const MOST_RETRIES: usize = 4;
/// The cosine of the angle below which the object itself makes a wedge: 25°.
const WEDGE: f64 = 0.906;

impl Mesher<'_> {
    /// Collapses the very short edges that cutting leaves, and projects nodes onto their
    /// constraints.
    pub fn remove_slivers(&mut self) -> Result<()> {
        /// For each round, the length below which an edge is collapsed, as a share of its element's
        /// longest edge.
        const SLIVERS: [f64; 3] = [0.02, 0.2, 0.3];
        let limits = CollapseLimits {
            share: 0.3,
            enough: 0.2,
            stretch: f64::INFINITY,
            fit: FitRule::NoWorse,
        };
        self.keep_in_order();
        for share in SLIVERS {
            let slivers = self.edges_by(1, &|_, edge| {
                (edge.squared < share * share * edge.longest_squared).then_some(edge.squared)
            });
            self.sweep(&slivers, &|planner, draft, edge| {
                Some(planner.collapse(draft, edge, limits)?.0)
            })?;
            self.snap()?;
        }
        while self.remove_specks()? > 0 {
            self.snap()?;
        }
        Ok(())
    }

    /// Where four level sets meet, the cuts can leave a tiny patch that should be one point. Its
    /// nodes cannot all be projected, so the shortest edges at them are collapsed. Returns how many
    /// were.
    pub fn remove_specks(&mut self) -> Result<usize> {
        /// As a multiple of the lattice's tolerance, by which such nodes start out apart.
        const SPECK: f64 = 2.0;
        let (draft, reach) =
            (&self.draft, SPECK * self.targets.lattice_tolerance.min(self.targets.tolerance));
        let unprojected = draft.live_nodes().filter(|node| draft.node(*node).needs_projection);
        let edges = unprojected.flat_map(|node| {
            draft.surface.neighbours(node).into_iter().map(move |other| [node, other])
        });
        let short: Vec<_> =
            edges.filter(|[a, b]| draft.at(*a).distance(draft.at(*b)) < reach).collect();
        let limits =
            CollapseLimits { share: 0.1, enough: 0.2, stretch: f64::INFINITY, fit: FitRule::Any };
        self.sweep(&short, &|planner, draft, edge| {
            let is_stuck = edge.iter().any(|node| draft.node(*node).needs_projection);
            Some(is_stuck.then(|| planner.collapse(draft, edge, limits))??.0)
        })
    }

    /// Brings the edges to their sizes, tightening the tolerance until the volumes are within
    /// budget, and improves the elements' shapes. It then refines where bad elements or unprojected
    /// nodes remain, and enforces any `--fraction-step`.
    pub fn adapt(&mut self) -> Result<()> {
        self.resize_edges(1)?;
        while self.try_tighten()? {
            self.resize_edges(self.draft.clock)?;
        }
        self.improve_quality(1)?;
        // On a rough surface, better shapes can cost some of the volume.
        while self.targets.exceeds_volume_limit(self.volume_error()?) && self.try_tighten()? {
            let since = self.draft.clock;
            self.resize_edges(since)?;
            self.improve_quality(since)?;
        }
        let mut last_count = usize::MAX;
        for _ in 0..MOST_RETRIES {
            let stuck = self.stuck_nodes();
            // Where surfaces nearly touch, a finer mesh only has more such elements.
            if stuck.len() > last_count || !self.refine_at(&stuck)? {
                break;
            }
            last_count = stuck.len();
        }
        let asked_step =
            self.targets.fraction_step.filter(|_| self.targets.least_graded_size == 0.0);
        asked_step.map_or(Ok(()), |step| self.enforce_fraction_step(step))
    }

    /// Refines until no fraction changes by more than `step` along an edge. Smaller sizes deal with
    /// most such edges, and the last few are simply split.
    fn enforce_fraction_step(&mut self, step: f64) -> Result<()> {
        for pass in 0..MOST_QUALITY_PASSES {
            let steep = self.steep_edges(step)?;
            if steep.is_empty() {
                break;
            }
            let sizes = steep.iter().flat_map(|(ends, size)| ends.map(|end| (end, *size)));
            if pass >= MOST_RETRIES || !self.refine_to(sizes.collect())? {
                self.split_all(&steep.iter().map(|(ends, _)| *ends).collect::<Vec<_>>())?;
            }
        }
        Ok(())
    }

    /// Makes the mesh finer at these nodes. Returns whether that was possible at any.
    pub fn refine_at(&mut self, nodes: &[u32]) -> Result<bool> {
        /// Enough that the edges there are split.
        const FINER: f64 = 0.6;
        let draft = &self.draft;
        let finer = nodes.iter().map(|node| {
            let longest = draft
                .cells()
                .star(*node)
                .iter()
                .map(|cell| draft.longest_edge(*cell).1)
                .fold(0.0, f64::max);
            (*node, FINER * draft.node(*node).size.min(longest.sqrt()))
        });
        self.refine_to(finer.collect())
    }

    /// Lowers the sizes of these nodes and remeshes around them. Returns whether any size fell.
    fn refine_to(&mut self, sizes: Vec<(u32, f64)>) -> Result<bool> {
        let since = self.draft.clock;
        self.shrink(sizes);
        if self.draft.changed_nodes(since).next().is_none() {
            return Ok(false);
        }
        self.resize_edges(since)?;
        self.improve_quality(since)?;
        Ok(true)
    }

    /// Splits long edges and collapses short ones, pass after pass, until few change. It starts at
    /// the nodes that have changed `since` that time.
    fn resize_edges(&mut self, mut since: u32) -> Result<()> {
        let limits = CollapseLimits {
            share: 0.7,
            enough: ROUGH,
            stretch: 0.95 * LONG,
            fit: FitRule::NoWorse,
        };
        let (mut last_share, mut touching) = (f64::INFINITY, self.touching());
        for _ in 0..MOST_PASSES {
            let start = self.draft.clock;
            self.measure(since, &touching);
            let long = self.edges_by(since, &|draft, ElementEdge { ends: [a, b], .. }| {
                draft.is_stretched(a, b, LONG).then(|| -draft.stretch(a, b))
            });
            super::check_count(self.draft.cells().len() + 2 * long.len())?;
            let splits = self.sweep(&long, &|planner, draft, edge| planner.split(draft, edge))?;
            if self.keep_in_order() {
                touching = self.touching();
            }
            let short = self.edges_by(since, &|draft, ElementEdge { ends: [a, b], .. }| {
                (!draft.is_stretched(a, b, SHORT)).then(|| draft.stretch(a, b))
            });
            let collapses = self.sweep(&short, &|planner, draft, edge| {
                Some(planner.collapse(draft, edge, limits)?.0)
            })?;
            self.flip_and_smooth(since, if self.draft.is_surface_only { GOOD[0] } else { ROUGH })?;
            self.snap()?;
            let share = (splits + collapses) as f64 / self.draft.surface.len() as f64;
            let is_oscillating =
                share < OSCILLATING && share > 0.8 * last_share && splits < 2 * collapses;
            if share <= CONVERGED || is_oscillating {
                break;
            }
            last_share = share;
            since = start;
        }
        Ok(())
    }

    /// Improves poor elements by flips and smoothing, and from the second pass also by collapses
    /// and splits, until nothing changes or the passes run out.
    fn improve_quality(&mut self, mut since: u32) -> Result<()> {
        for pass in 0..MOST_QUALITY_PASSES {
            let start = self.draft.clock;
            let mut changes =
                self.flip_and_smooth(since, GOOD[usize::from(self.draft.is_surface_only)])?;
            if pass > 0 {
                let poor = self.cells_below(if pass == 1 { 1 } else { since }, POOR);
                changes +=
                    self.sweep(&poor, &|planner, draft, cell| planner.rebuild(draft, cell))?;
            }
            changes += self.snap()? + self.split_misfits(since)?;
            if changes == 0 && pass > 0 {
                break;
            }
            since = start;
        }
        Ok(())
    }

    /// Flips and smooths around the elements below a quality. Returns the number of edits.
    fn flip_and_smooth(&mut self, since: u32, limit: f64) -> Result<usize> {
        let mut poor = self.cells_below(since, limit);
        let start = self.draft.clock;
        let flips = self.sweep(&poor, &|planner, draft, cell| {
            let is_poor = draft.cells().is_live(cell)
                && planner.geometry.features.quality(draft, cell) < limit;
            is_poor.then(|| planner.flip(draft, cell))?
        })?;
        poor.extend(self.cells_below(start, limit));
        let cells = self.draft.cells();
        poor.retain(|cell| {
            cells.is_live(*cell) && self.features.quality(&self.draft, *cell) < limit
        });
        let mut nodes: Vec<u32> =
            poor.iter().flat_map(|cell| cells.nodes(*cell)).copied().collect();
        nodes.sort_unstable();
        nodes.dedup();
        Ok(flips
            + self
                .sweep(&scattered(&nodes), &|planner, draft, node| planner.smooth(draft, node))?)
    }

    /// Moves each unprojected node onto or toward its constraint. Returns how many moved.
    pub fn snap(&mut self) -> Result<usize> {
        let unprojected: Vec<u32> = self
            .draft
            .live_nodes()
            .filter(|node| self.draft.node(*node).needs_projection)
            .collect();
        self.sweep(&scattered(&unprojected), &|planner, draft, node| planner.snap(draft, node))
    }

    /// The nodes that are still unprojected, and those of bad elements, except near sharp wedges.
    fn stuck_nodes(&self) -> Vec<u32> {
        let (draft, near_wedge) = (&self.draft, self.near_wedges());
        let bad = self.cells_below(1, BAD).into_iter().map(|cell| draft.cells().nodes(cell));
        let bad = bad.filter(|nodes| !nodes.iter().any(|node| near_wedge[*node as usize]));
        let unprojected = draft
            .live_nodes()
            .filter(|node| draft.node(*node).needs_projection && !near_wedge[*node as usize]);
        bad.flatten().copied().chain(unprojected).collect()
    }

    /// For each node, whether it lies at or beside a sharp wedge of the object itself.
    pub fn near_wedges(&self) -> Vec<bool> {
        let draft = &self.draft;
        let is_sharp = |ways: Vec<glam::DVec3>| {
            ways.iter()
                .enumerate()
                .any(|(index, first)| ways[..index].iter().any(|other| first.dot(*other) > WEDGE))
        };
        let mut is_near = vec![false; draft.nodes.len()];
        for [a, b, ..] in draft.creases.ids().map(|segment| draft.creases.cell(segment)) {
            let axis = (draft.at(b) - draft.at(a)).normalize_or_zero();
            let wings = draft
                .surface
                .around(a, b)
                .map(|id| draft.middle(draft.surface.nodes(id)) - draft.at(a));
            if is_sharp(
                wings.map(|wing| wing.reject_from_normalized(axis).normalize_or_zero()).collect(),
            ) {
                (is_near[a as usize], is_near[b as usize]) = (true, true);
            }
        }
        for node in draft.live_nodes().filter(|node| draft.node(*node).kind == NodeKind::Corner) {
            let complex =
                if draft.creases.star(node).is_empty() { &draft.surface } else { &draft.creases };
            let ways = complex
                .neighbours(node)
                .into_iter()
                .map(|other| (draft.at(other) - draft.at(node)).normalize_or_zero());
            is_near[node as usize] |= is_sharp(ways.collect());
        }
        let sharp: Vec<u32> = draft.live_nodes().filter(|node| is_near[*node as usize]).collect();
        for other in sharp.into_iter().flat_map(|node| draft.cells().neighbours(node)) {
            is_near[other as usize] = true;
        }
        is_near
    }
}

impl Planner<'_> {
    /// The collapse or the split that does most for a poor element.
    fn rebuild(&mut self, draft: &DraftMesh, cell: u32) -> Option<Edit> {
        const GAIN: f64 = 1.03;
        /// Shorter edges are not split, or a wedge would be refined without end.
        const LEAST_STRETCH: f64 = 0.45;
        if !draft.cells().is_live(cell) || self.geometry.features.quality(draft, cell) >= POOR {
            return None;
        }
        let own = || draft.cells().edges_of(cell);
        let best = |plans: &mut dyn Iterator<Item = (Edit, f64)>| {
            plans
                .filter(|(_, gain)| *gain > GAIN)
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map(|(edit, _)| edit)
        };
        let limits =
            CollapseLimits { share: GAIN, enough: 1.0, stretch: 1.2 * LONG, fit: FitRule::NoWorse };
        best(&mut own().filter_map(|edge| self.collapse(draft, edge, limits))).or_else(|| {
            let long = own().filter(|[a, b]| draft.is_stretched(*a, *b, LEAST_STRETCH));
            best(&mut long.filter_map(|edge| self.insertion(draft, edge)))
        })
    }
}
