//! Volumes and mass properties, by stratified random sampling that is refined along surfaces.
//!
//! The estimate has no bias however thin a part is, and it comes with its own standard error.
//! Each shape's surface has a depth of refinement of its own. A round samples the whole object
//! anew, and then deepens only the surfaces whose boxes hold most of the variance.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use fearless_simd::Simd;
use glam::{DMat3, DVec3};
use isograde_core::error::Result;
use isograde_core::math::{Aabb, LANES, Lanes, Real, V3, outer, with_simd};
use isograde_core::model::Model;
use isograde_core::model::expression::Formula;
use isograde_core::model::mixing::MixedProperty;
use isograde_core::parallel;
use isograde_eval::{
    Balls, Batch, CELLS, Cells, GEOMETRY, Job, Program, PruneResult, Pruner, Tape,
};

use super::Region;
use super::grid::to_vector;
use super::mixer::Mixer;

/// The samples in each box: two in each of 32 strata.
const POINTS: usize = 64;
/// Each level splits a box into 16. The whole object is refined to this depth.
const LEAST_DEPTH: u32 = 3;
/// No surface is refined beyond this depth.
const MOST_DEPTH: u32 = 24;
/// A surface in fewer boxes than this may hide what no sample has hit, so it is refined whatever
/// its variance, down to [`SEARCHED_DEPTH`].
const FEW_BOXES: usize = 500;
/// At this depth a box is 1/1600 of the object across.
const SEARCHED_DEPTH: u32 = 8;
/// A surface is refined along with the worst one if it has at least this share of that one's
/// variance.
const NOTABLE: f64 = 0.2;
/// One more level gives a surface about this many times the boxes: 16 to the power of 2/3.
const SURFACE_GROWTH: usize = 7;

/// When refinement stops.
#[derive(Clone, Copy)]
pub struct Effort {
    standard_error: f64,
    most_boxes: usize,
}

impl Effort {
    /// For reported results: a relative standard error of 0.1%, five of which are 0.5%.
    pub const FULL: Self = Self { standard_error: 1e-3, most_boxes: 3_000_000 };
    /// For a quick comparison: a relative standard error of 1%.
    pub(crate) const ROUGH: Self = Self { standard_error: 1e-2, most_boxes: 70_000 };
}

/// The integrals over the object, in the scene's units, with their sampling errors.
pub struct Totals {
    /// The object's volume, then each material's.
    pub volumes: Vec<f64>,
    variances: Vec<f64>,
    /// The integral of the density, or zero if none was given.
    pub mass: f64,
    /// The first and second moments of mass about `reference`.
    first: DVec3,
    second: DMat3,
    reference: DVec3,
    /// The sampled boxes, by the root whose surface may cross them. Those that none crosses come
    /// last.
    groups: BTreeMap<usize, BoxGroup>,
}

/// The sampled boxes that share a depth of refinement: those along one surface, or all the rest.
#[derive(Default)]
struct BoxGroup {
    boxes: usize,
    /// What they add to the variance of each volume, by its index in [`Totals::volumes`].
    variances: BTreeMap<usize, f64>,
}

/// What [`Totals::mass`] is the integral of.
#[derive(Clone, Copy)]
pub enum Density<'a> {
    /// A property of the mixture.
    Property(&'a MixedProperty),
    /// One of the model's attributes.
    Attribute(&'a Formula),
}

/// What turns an area of a flat model into a volume.
#[derive(Clone, Copy)]
pub enum Depth {
    /// A thickness. It is 1 for a model that is not flat.
    Even(f64),
    /// A turn about the y axis.
    Revolved,
}

struct Integrator<'a, S> {
    model: &'a Model,
    program: &'a Program,
    density: Option<Density<'a>>,
    bounds: Aabb,
    depth: Depth,
    simd: S,
}

/// Integrates within `bounds`. If they have no height, volumes are areas. The random seed is fixed,
/// so the result is repeatable. It fails if an expression has no value at a sample.
pub fn integrate(
    model: &Model,
    bounds: Aabb,
    density: Option<&MixedProperty>,
    effort: Effort,
) -> Result<Totals> {
    integrate_body(model, (bounds, Depth::Even(1.0)), density.map(Density::Property), effort)
}

/// The same over the body that a flat model stands for, and with any density.
pub fn integrate_body(
    model: &Model,
    (bounds, depth): (Aabb, Depth),
    density: Option<Density>,
    effort: Effort,
) -> Result<Totals> {
    let program = &Program::of_solid(model, &[])?;
    with_simd!(simd => Integrator { model, program, density, bounds, depth, simd }.refine(effort))
}

impl Totals {
    fn new(materials: usize, reference: DVec3) -> Self {
        let volumes = vec![0.0; materials + 1];
        let variances = vec![0.0; materials + 1];
        Self {
            volumes,
            variances,
            mass: 0.0,
            first: DVec3::ZERO,
            second: DMat3::ZERO,
            reference,
            groups: BTreeMap::new(),
        }
    }

    fn add(&mut self, other: &Self) {
        for index in 0..self.volumes.len() {
            self.volumes[index] += other.volumes[index];
            self.variances[index] += other.variances[index];
        }
        self.mass += other.mass;
        self.first += other.first;
        self.second += other.second;
        for (root, group) in &other.groups {
            self.add_boxes(*root, group.boxes, group.variances.iter().map(|(at, own)| (*at, *own)));
        }
    }

    fn add_boxes(
        &mut self,
        root: usize,
        boxes: usize,
        variances: impl Iterator<Item = (usize, f64)>,
    ) {
        let group = self.groups.entry(root).or_default();
        group.boxes += boxes;
        for (which, variance) in variances.filter(|(_, variance)| *variance > 0.0) {
            *group.variances.entry(which).or_default() += variance;
        }
    }

    /// The groups that hold most of the variance of the volumes whose relative error is above
    /// `aim`.
    fn noisiest(&self, aim: f64) -> Vec<usize> {
        let mut found = Vec::new();
        for which in (0..self.volumes.len()).filter(|which| self.relative_error(*which) > aim) {
            let shares = self
                .groups
                .iter()
                .filter_map(|(root, own)| Some((root, own.variances.get(&which)?)));
            let most = shares.clone().map(|(_, variance)| *variance).fold(0.0, f64::max);
            found.extend(shares.filter(|(_, own)| **own >= NOTABLE * most).map(|(root, _)| *root));
        }
        found
    }

    /// The standard error of `volumes[which]`, relative to it. It is zero for a volume of zero.
    pub fn relative_error(&self, which: usize) -> f64 {
        let volume = self.volumes[which];
        if volume > 0.0 { self.variances[which].sqrt() / volume } else { 0.0 }
    }

    /// The worst of the relative errors.
    pub fn standard_error(&self) -> f64 {
        (0..self.volumes.len()).map(|which| self.relative_error(which)).fold(0.0, f64::max)
    }

    /// In the scene's coordinates. It is not finite if the mass is zero.
    pub fn center_of_mass(&self) -> DVec3 {
        self.reference + self.first / self.mass
    }

    /// The inertia tensor about the centre of mass, along the scene's axes. The entries off the
    /// diagonal are the negated products of inertia. It is not finite if the mass is zero.
    pub fn inertia(&self) -> DMat3 {
        let spread = self.second - outer(self.first) * self.mass.recip();
        DMat3::IDENTITY * spread.diagonal().element_sum() - spread
    }
}

/// Halves the longest side again and again; returns the pieces along each axis.
fn divisions(size: DVec3, pieces: usize) -> [usize; 3] {
    let mut counts = [1; 3];
    for _ in 0..pieces.ilog2() {
        counts[(size / to_vector(counts)).max_position()] *= 2;
    }
    counts
}

impl<S: Simd> Integrator<'_, S> {
    /// Samples in rounds, until no surface needs refining or the next round would take too many
    /// boxes. Only the last round's totals are returned.
    #[inline(never)]
    fn refine(&self, effort: Effort) -> Result<Totals> {
        let Effort { standard_error, most_boxes } = effort;
        let most_boxes = if self.program.has_search() { most_boxes / 64 } else { most_boxes };
        let inside = self.program.tape.root_count();
        let mut depths = vec![LEAST_DEPTH; inside + 1];
        loop {
            let random = &mut fastrand::Rng::with_seed(1);
            let totals = self.descend(&self.program.tape, self.bounds, 1, &depths, random)?;
            let mut deeper = totals.noisiest(standard_error / 3.0);
            // A volume of zero may only mean that a thin part has not been hit yet.
            let may_hide = totals.volumes.contains(&0.0);
            let surfaces = totals.groups.range(..inside);
            let fewest = surfaces.clone().map(|(_, group)| group.boxes).min().unwrap_or(0);
            for (&root, group) in surfaces {
                let is_unexplored = group.boxes < FEW_BOXES && depths[root] < SEARCHED_DEPTH;
                let may_hold = may_hide && group.boxes <= SURFACE_GROWTH * fewest;
                deeper.extend((is_unexplored || may_hold).then_some(root));
            }
            deeper.retain(|root| depths[*root] < MOST_DEPTH);
            deeper.sort_unstable();
            deeper.dedup();

            let growth = |root: &usize| match deeper.binary_search(root) {
                Ok(_) if *root == inside => CELLS,
                Ok(_) => SURFACE_GROWTH,
                Err(_) => 1,
            };
            let next: usize =
                totals.groups.iter().map(|(root, own)| own.boxes * growth(root)).sum();
            let is_good = totals.volumes[0] > 0.0 && totals.standard_error() <= standard_error;
            if deeper.is_empty() || next > if is_good { most_boxes / 64 } else { most_boxes } {
                return Ok(totals);
            }
            deeper.into_iter().for_each(|root| depths[root] += 1);
        }
    }

    /// Splits `bounds` into sixteen boxes, recurses into those that need more depth, and samples
    /// the rest. `depths` holds that of each root's surface, and then that of the rest of the
    /// object.
    fn descend(
        &self,
        tape: &Tape,
        bounds: Aabb,
        depth: u32,
        depths: &[u32],
        random: &mut fastrand::Rng,
    ) -> Result<Totals> {
        isograde_core::run::checkpoint()?;
        let table = Region::whole(divisions(bounds.size(), CELLS));
        let size = bounds.size() / to_vector(table.counts);
        let boxes: [Aabb; CELLS] = std::array::from_fn(|cell| {
            let min = bounds.min + to_vector(table.index(cell)) * size;
            Aabb::new(min, min + size)
        });
        let mut verdict = PruneResult::default();
        let span = bounds.size().length();
        let roots = tape.root_count();
        Pruner::for_single_precision(self.program).prune(
            tape,
            0..roots,
            &Balls::around(&boxes, span),
            &mut verdict,
        );
        let solid = !verdict.outside(GEOMETRY);
        let group = |root: usize| if root < roots { verdict.crossed(root) & solid } else { solid };
        let unfinished = (0..=roots).filter(|root| depth < depths[*root]);
        let deeper = unfinished.fold(Cells::NONE, |all, root| all | group(root));

        let job = Job { tape, masks: &verdict.masks, anchor: bounds.center(), offsets: &[], span };
        let (mut totals, variances) = self.sample(job, &boxes, solid & !deeper, random)?;
        let mut uncrossed = solid & !deeper;
        for root in 0..=roots {
            let own = if root < roots { group(root) & !deeper } else { uncrossed };
            uncrossed = uncrossed & !own;
            for cell in own.iter() {
                totals.add_boxes(root, 1, variances[cell].iter().copied().enumerate());
            }
        }
        let children: Vec<_> = deeper.iter().map(|cell| (cell, random.fork())).collect();
        let children = parallel::try_tasks(children, |(cell, mut random)| {
            self.descend(
                &tape.narrowed(&verdict.masks, cell, roots),
                boxes[cell],
                depth + 1,
                depths,
                &mut random,
            )
        });
        children?.iter().for_each(|child| totals.add(child));
        Ok(totals)
    }

    /// Takes two points in each of a box's strata, so that their difference shows the variance.
    /// Also returns each box's own variances.
    fn sample(
        &self,
        job: Job<Lanes<S>>,
        boxes: &[Aabb; CELLS],
        cells: Cells,
        random: &mut fastrand::Rng,
    ) -> Result<(Totals, [Vec<f64>; CELLS])> {
        let mut totals = Totals::new(self.model.materials.len(), self.bounds.center());
        let mut variances = <[Vec<f64>; CELLS]>::default();
        if !cells.any() {
            return Ok((totals, variances));
        }
        let (size, zero) = (boxes[0].size(), Lanes::zeros(self.simd));
        let strata = Region::whole(divisions(size, POINTS / 2));
        let stratum = size / to_vector(strata.counts);
        let corners: Vec<DVec3> =
            (0..POINTS / 2).map(|index| to_vector(strata.index(index)) * stratum).collect();
        let mut offsets = vec![V3::new(zero, zero, zero); CELLS * POINTS / LANES];
        for position in cells.iter().flat_map(|cell| cell * POINTS..(cell + 1) * POINTS) {
            let jitter = DVec3::new(random.f64(), random.f64(), random.f64()) * stratum;
            let offset =
                boxes[position / POINTS].min - job.anchor + corners[position % POINTS / 2] + jitter;
            offsets[position / LANES].set(position % LANES, offset);
        }
        let job = Job { offsets: &offsets, ..job };
        let mut batch = Batch::new(self.program, zero);
        let mut fractions: Vec<_> = self.model.materials.iter().map(|_| batch.buffer()).collect();
        batch.evaluate_geometry(&job, cells);
        let filled = batch.fractions(&job, &self.model.fill, false, cells, &mut fractions);
        let (mut mixer, mut attribute) = (None, None);
        match self.density {
            Some(Density::Property(own)) => {
                let points = (&mut batch, &job, filled);
                mixer = Some(Mixer::new(self.model, own, points, |own| &fractions[own]));
            }
            Some(Density::Attribute(own)) => {
                attribute = Some(batch.formula(&job, own, None, filled))
            }
            None => {}
        }
        batch.log.check()?;

        let weight = size.x * size.y * if size.z > 0.0 { size.z } else { 1.0 } / POINTS as f64;
        // Of many materials, most are absent from any one box.
        let is_present = |material: &usize| filled.with_positive(&fractions[*material]).any();
        let present: Vec<usize> = (0..fractions.len()).filter(is_present).collect();
        let mut pair = [(); 2].map(|()| vec![0.0; totals.volumes.len()]);
        let mut weights = [0.0; 2];
        for index in filled.indices::<Lanes<S>>() {
            let own_variances = &mut variances[index * LANES / POINTS];
            own_variances.resize(totals.volumes.len(), 0.0);
            for lane in 0..LANES {
                let shares = &mut pair[lane % 2];
                weights[lane % 2] = weight
                    * match self.depth {
                        Depth::Even(thickness) => thickness,
                        Depth::Revolved => TAU * job.point(index, lane).x,
                    };
                shares[0] = f64::from(batch.geometry[index].lane(lane) >= 0.0);
                for &material in &present {
                    shares[1 + material] = fractions[material][index].lane(lane);
                }
                let of_mixer = mixer.as_mut().map(|own| own.at(&shares[1..], index, lane));
                let of_attribute = attribute.as_ref().map(|own| shares[0] * own[index].lane(lane));
                if let Some(density) = of_mixer.or(of_attribute) {
                    let mass = weights[lane % 2] * density;
                    let arm = job.point(index, lane) - totals.reference;
                    totals.mass += mass;
                    totals.first += arm * mass;
                    totals.second += outer(arm) * mass;
                }
                if lane % 2 == 0 {
                    continue;
                }
                for which in [0].into_iter().chain(present.iter().map(|material| 1 + material)) {
                    let (a, b) = (weights[0] * pair[0][which], weights[1] * pair[1][which]);
                    totals.volumes[which] += a + b;
                    totals.variances[which] += (a - b).powi(2);
                    own_variances[which] += (a - b).powi(2);
                }
            }
        }
        Ok((totals, variances))
    }
}
