//! Decides which cells of the octree to divide, and foretells the whole job from a sample.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::{parallel, run};
use smallvec::SmallVec;

use super::grid::{BaseGrid, Site, half_of};
use super::resolution::{self, Resolution, Verdict};
use crate::conform::diagnostics::Diagnostics;
use crate::conform::domain::fields::{MixtureCache, asked_sizes};
use crate::conform::domain::{Domain, DomainEvaluator, LogicTable};
use crate::conform::forecast::Forecast;
use crate::conform::targets::MeshTargets;

/// So many cells are divided at a time, which bounds the memory that their children's fields take.
pub const BATCH: usize = 1 << 14;
/// A cell's logic must hold this many sides from its centre. Its elements reach one side, to the
/// centres of its neighbours, and the cut moves their nodes a little further.
const REACH: f64 = 1.3;
/// A cell may be this many times the size that is asked for. Its edges then need no splitting.
const SLACK: f64 = 1.35;
/// Splitting the triangles of a bare surface costs less than cutting smaller cells.
const SURFACE_SLACK: f64 = 2.0 * SLACK;
/// A forecast follows this many cells down each level, which gives it to some ten percent.
const SAMPLE: usize = 500;

/// A cell, with the label of the logic that holds around it.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub center: Site,
    pub label: u32,
}

/// What was found in a cell.
pub struct Finding {
    pub cell: Candidate,
    pub is_divided: bool,
    /// The size of elements that the fields ask for.
    pub size: f64,
    /// What `--size-by` alone asks for.
    asked: f64,
    /// `None` unless a surface may cross it.
    resolution: Option<Resolution>,
}

pub struct Surveyor<'a> {
    pub domain: &'a Domain<'a>,
    pub targets: &'a MeshTargets,
    pub grid: BaseGrid,
}

impl Surveyor<'_> {
    /// Looks at all the children of these cells, in order.
    pub fn children(&self, parents: &[Candidate], logic: &mut LogicTable) -> Result<Vec<Finding>> {
        let shared = &*logic;
        let parts = parallel::flat_map(parents.len(), |range| {
            let (mut evaluator, mut own) = (self.domain.evaluator(), LogicTable::new());
            let mut found = Vec::with_capacity(range.len() << self.grid.axes);
            for parent in parents[range].iter().take_while(|_| !run::is_cancelled()) {
                for way in self.grid.corner_ways() {
                    let center = parent.center + way * half_of(parent.center) / 2;
                    let cell = Candidate { center, ..*parent };
                    found.push(self.look(&mut evaluator, cell, shared, &mut own));
                }
            }
            vec![(found, own)]
        });
        run::checkpoint()?;
        let mut all = Vec::with_capacity(parents.len() << self.grid.axes);
        for (mut found, own) in parts {
            let labels = logic.labels_of(&own);
            found.iter_mut().for_each(|own| own.cell.label = labels[own.cell.label as usize]);
            all.append(&mut found);
        }
        self.follow_fields(&mut all, logic)?;
        Ok(all)
    }

    /// Narrows the logic that a cell has from its parent, labels that in `own`, and checks it.
    fn look(
        &self,
        evaluator: &mut DomainEvaluator,
        Candidate { center, label }: Candidate,
        inherited: &LogicTable,
        own: &mut LogicTable,
    ) -> Finding {
        let (grid, half) = (&self.grid, half_of(center));
        let cell = Candidate { center, label: LogicTable::VOID };
        let (size, asked) = (self.targets.size, f64::INFINITY);
        let mut finding = Finding { cell, is_divided: false, size, asked, resolution: None };
        let low = center - grid.diagonal() * half;
        if (0..grid.axes).any(|axis| low[axis] >= grid.limit[axis]) {
            return finding;
        }
        // A cell above the base grid may reach past its end, and holds the reach of base cells.
        let high = (center + grid.diagonal() * half).min(grid.limit);
        let [low, high] = [low, high].map(|site| grid.position(site));
        let leaf = grid.sides(half.min(grid.base_half));
        let radius = ((high - low) - leaf).length() / 2.0 + REACH * leaf.max_element();
        let logic = evaluator.reduce(inherited.get(label), low.midpoint(high), radius);
        finding.cell.label = own.label(&logic);
        if half > grid.base_half {
            finding.is_divided = finding.cell.label != LogicTable::VOID;
        } else if logic.known().is_none() {
            let found = resolution::check(evaluator, &self.points(center), &logic, self.targets);
            finding.is_divided = found.verdict != Verdict::Resolved && !self.is_smallest(center);
            finding.resolution = Some(found);
        }
        finding
    }

    /// A cell's centre, and then its corners.
    fn points(&self, center: Site) -> SmallVec<[DVec3; 9]> {
        let corners = self.grid.corner_ways().map(|way| center + way * half_of(center));
        [center].into_iter().chain(corners).map(|site| self.grid.position(site)).collect()
    }

    fn side(&self, center: Site) -> f64 {
        self.grid.sides(half_of(center)).max_element()
    }

    fn is_smallest(&self, center: Site) -> bool {
        self.side(center) <= SLACK * self.targets.min_size || half_of(center) < 2
    }

    /// Gives each leaf the size that `--size-by` and the fractions ask for, and divides it if that
    /// is much less than its own.
    fn follow_fields(&self, findings: &mut [Finding], logic: &LogicTable) -> Result<()> {
        /// A gradient changes a fraction by a little more across a cell than along its side.
        const ACROSS: f64 = 0.85;
        let mut leaves: Vec<&mut Finding> = findings.iter_mut().collect();
        let has_inner_faces = !self.targets.is_surface || self.domain.has_bands();
        let matters = |own: &Finding| own.resolution.is_some() || has_inner_faces;
        leaves.retain(|own| !own.is_divided && own.cell.label != LogicTable::VOID && matters(own));
        if self.targets.has_size_field {
            let points: Vec<DVec3> =
                leaves.iter().flat_map(|own| self.points(own.cell.center)).collect();
            let asked = asked_sizes(self.domain, &points)?;
            for (leaf, asked) in leaves.iter_mut().zip(asked.chunks(1 + (1 << self.grid.axes))) {
                leaf.asked = asked.iter().copied().fold(f64::INFINITY, f64::min);
                leaf.size = leaf.size.min(leaf.asked);
            }
        }
        if let Some(local_size) = &self.targets.local_size {
            let sizes = parallel::map(leaves.len(), |at| {
                self.points(leaves[at].cell.center)
                    .into_iter()
                    .map(&**local_size)
                    .fold(f64::INFINITY, f64::min)
            });
            leaves.iter_mut().zip(sizes).for_each(|(leaf, size)| leaf.size = leaf.size.min(size));
        }
        if let Some(step) = self.targets.fraction_step {
            let mut graded = Vec::new();
            for (index, leaf) in leaves.iter().enumerate() {
                if leaf.size > self.targets.least_graded_size {
                    logic.get(leaf.cell.label).visit_zones(&mut |zone| {
                        graded.extend(self.domain.graded_fill(zone).map(|_| (index, zone)));
                    });
                }
            }
            let asked = graded.iter().flat_map(|(index, zone)| {
                self.points(leaves[*index].cell.center).into_iter().map(|p| (*zone, p))
            });
            let mixtures = MixtureCache::new(self.domain, asked)?;
            for (index, zone) in graded {
                let center = leaves[index].cell.center;
                let change = mixtures.spread(zone, self.points(center).into_iter());
                let size = ACROSS * self.side(center) * step / change;
                leaves[index].size =
                    leaves[index].size.min(size.max(self.targets.least_graded_size));
            }
        }
        // The base cells of a volume are as near to the size as the object's box allows.
        let is_asked = |leaf: &&mut Finding| leaf.size < self.targets.size || !has_inner_faces;
        for leaf in leaves.into_iter().filter(is_asked) {
            let center = leaf.cell.center;
            let slack =
                if has_inner_faces || self.targets.is_decimated { SLACK } else { SURFACE_SLACK };
            leaf.is_divided = self.side(center) > slack * leaf.size && !self.is_smallest(center);
        }
        Ok(())
    }

    /// Adds a cell to a forecast, if it is a leaf. It stands for `count` such cells.
    pub fn record(&self, finding: &Finding, count: f64, forecast: &mut Forecast) {
        forecast.cells += count;
        if !finding.is_divided && finding.cell.label != LogicTable::VOID {
            let sides = self.grid.sides(half_of(finding.cell.center));
            let size = finding.size.max(self.targets.min_size);
            let curvature = finding.resolution.map(|found| found.curvature);
            forecast.add_leaf(
                count,
                &sides.to_array()[..self.grid.axes],
                size,
                curvature,
                self.targets,
            );
        }
    }

    /// Notes where the least size has stopped the refinement.
    pub fn report(&self, finding: &Finding, diagnostics: &mut Diagnostics) {
        diagnostics.least_asked = diagnostics.least_asked.min(finding.asked);
        if finding.is_divided {
            return;
        }
        let place = || self.grid.position(finding.cell.center);
        if finding.resolution.is_some_and(|found| found.verdict == Verdict::EnclosesFeature) {
            diagnostics.too_fine.get_or_insert_with(place);
        }
        if finding.size < self.targets.min_size / 2.0 {
            diagnostics.at_limit.get_or_insert_with(place);
        }
    }

    /// Completes a forecast by following a sample of the `waiting` cells down to their leaves. Each
    /// level is sampled afresh, so this takes a time in proportion to the depth.
    pub fn foretell(
        &self,
        waiting: &[Candidate],
        logic: &mut LogicTable,
        mut forecast: Forecast,
    ) -> Result<Forecast> {
        /// Steps of the golden ratio spread evenly, and keep in step with no pattern.
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let (mut waiting, mut count) = (waiting.to_vec(), 1.0);
        while !waiting.is_empty() {
            if waiting.len() > SAMPLE {
                let total = waiting.len() as f64;
                let pick = |step: usize| waiting[((step as f64 * GOLDEN).fract() * total) as usize];
                (waiting, count) = ((0..SAMPLE).map(pick).collect(), count * total / SAMPLE as f64);
            }
            let children = self.children(&waiting, logic)?;
            children.iter().for_each(|child| self.record(child, count, &mut forecast));
            waiting = children.iter().filter(|own| own.is_divided).map(|own| own.cell).collect();
        }
        Ok(forecast)
    }
}
