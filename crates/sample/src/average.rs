//! Occupancy, and fractions averaged over the solid within each voxel.
//!
//! A voxel that a surface may cross is cut into 64³ parts, and the centres of 64 of them are
//! sampled: a lattice, with one part in each slice along each axis. Each voxel shifts the lattice
//! differently, so that no slanting layer can slip between the points of all. A part that a surface
//! may cross is sampled by the same lattice again, which places a face to 1/4096 of a voxel.
//!
//! Only two or three of the points come near a thin layer, which leaves its share to chance. So a
//! voxel that holds one is sampled in 32 passes, whose lattices together make a finer one. A voxel
//! that spans many samples of a scan gets as many points as those.

use fearless_simd::Simd;
use glam::{DMat3, DVec3};
use isograde_core::math::{Dual, LANES, Lanes, Real, V3, set_bits};
use isograde_core::model::detail::Detail;
use isograde_core::model::fill::Fill;
use isograde_eval::{
    Balls, Batch, CELLS, Cells, GEOMETRY, Job, Probe, PruneResult, Pruner, Tape, update,
};

use super::lattice::{CROSSED_POINTS, LatticePass, MOST_PASSES, lattice_point, spread_point};
use super::thin::{ThinLayerDetector, Voxel};
use super::tile::SHORT_TAPE;
use super::tiling::CELL_VOXELS;
use super::{Grid, Quantity, Sampler};

/// Points in a voxel where all is smooth.
const SMOOTH_POINTS: usize = 8;
/// The most points in such a voxel, however fine its data. Beyond this, sums in single precision
/// would lose more than further points gain.
const MOST_SMOOTH_POINTS: usize = 4096;
/// The most parts that are refined in one pass. A surface crosses two or three, and far more mean
/// that the field is not a distance.
const MOST_REFINED: usize = 16;
/// The [`Batch::overlap`] while parts are refined. The usual one would add several per cent to a
/// thin layer, and a crack that this one leaves is too narrow to count.
const REFINED_OVERLAP: f64 = 1.0 / 32.0;

/// The means over the voxels of one tile, with the scratch space for finding them.
pub struct Averages<'a, S: Simd> {
    sampler: &'a Sampler,
    /// The roots at whose surfaces something that is averaged changes.
    interfaces: Vec<usize>,
    /// The occupancy, then each material's share if those are wanted.
    sums: Vec<Vec<Lanes<S>>>,
    /// The same at the latest points.
    values: Vec<Vec<Lanes<S>>>,
    offsets: Vec<V3<Lanes<S>>>,
    pruner: Pruner<'a>,
    /// The result of pruning for the sixteen voxels of one SIMD vector.
    of_voxels: PruneResult,
    /// That for the voxel or the part that each cell stands for just now.
    of_cells: PruneResult,
    /// By cell, the parts that are still to be refined.
    crossed: [Vec<CrossedPart>; CELLS],
    /// The `values` at the centre of each crossed part in turn.
    centers: Vec<f32>,
    /// By cell, for its latest voxel.
    surfaces: [ThinLayerDetector; CELLS],
    slopes: Probe<'a, Dual<f64>>,
    /// How many samples of the data that the fill reads lie in a voxel.
    data_samples: usize,
}

/// A part of a voxel that a surface may cross.
struct CrossedPart {
    voxel: usize,
    offset: DVec3,
    /// Where its values begin in `centers`.
    start: usize,
    /// The share of its pass in the voxel's mean.
    weight: f32,
}

impl<'a, S: Simd> Averages<'a, S> {
    pub fn new(sampler: &'a Sampler, batch: &mut Batch<Lanes<S>>) -> Self {
        let model = &sampler.scene.model;
        let has_fractions = sampler.averages && sampler.selection.needs_fractions();
        let count = 1 + if has_fractions { model.materials.len() } else { 0 };
        let [sums, values] = [(); 2].map(|()| (0..count).map(|_| batch.buffer()).collect());
        let regions = if has_fractions { model.interfaces() } else { Vec::new() };
        let mut interfaces: Vec<usize> =
            regions.iter().map(|own| sampler.program.root(*own)).collect();
        if !regions.is_empty() || sampler.selection.has(|own| matches!(own, Quantity::Occupancy)) {
            interfaces.push(GEOMETRY);
        }
        interfaces.sort_unstable();
        interfaces.dedup();
        let (offsets, of_voxels, crossed, centers, surfaces) = Default::default();
        let Grid { spacing, is_flat, .. } = sampler.grid;
        let volume = if is_flat { spacing.x * spacing.y } else { spacing.element_product() };
        let detail = has_fractions.then(|| Detail::of_fill(model));
        let data_samples = detail.map_or(0, |detail| detail.samples_in(volume, is_flat));
        let pruner = Pruner::for_single_precision(&sampler.program);
        Self {
            sampler,
            interfaces,
            sums,
            values,
            offsets,
            pruner,
            of_voxels,
            of_cells: PruneResult::default(),
            crossed,
            centers,
            surfaces,
            slopes: Probe::first_order(&sampler.program),
            data_samples,
        }
    }

    /// The solid's share of each voxel, from the last [`Self::evaluate`].
    pub fn occupancy(&self) -> &[Lanes<S>] {
        &self.sums[0]
    }

    /// Finds the means in `cells`: by a few points where no surface passes, and by the lattice and
    /// its refinement elsewhere. `verdict` must hold for the whole of each voxel. `voxel` gives the
    /// indices in the grid of each of the job's points.
    pub fn evaluate(
        &mut self,
        batch: &mut Batch<Lanes<S>>,
        job: &Job<Lanes<S>>,
        cells: Cells,
        verdict: &PruneResult,
        voxel: &dyn Fn(usize) -> [usize; 3],
    ) {
        for buffer in &mut self.sums {
            update!(cells, buffer, |_, old| old.zero());
        }
        let solid = cells & !verdict.outside(GEOMETRY);
        let has_fractions = self.sums.len() > 1;
        let roots = if has_fractions && solid.any() { job.tape.root_count() } else { 1 };
        let crossed = verdict.crossed_within_solid(0..roots) & cells;
        let is_even = !has_fractions || matches!(self.sampler.scene.model.fill, Fill::Material(_));
        let smooth = if is_even { solid } else { solid & !crossed };
        let (count, point): (usize, fn(usize, usize) -> DVec3) = match self.data_samples {
            _ if is_even => (1, lattice_point),
            0 | 1 => (SMOOTH_POINTS, lattice_point),
            samples => (samples.next_power_of_two().clamp(32, MOST_SMOOTH_POINTS), spread_point),
        };
        for index in (0..count).filter(|_| smooth.any()) {
            let anchor = job.anchor + within_voxel(&self.sampler.grid, point(index, count));
            sample(self.sampler, batch, &Job { anchor, ..*job }, smooth, &mut self.values);
            self.add(smooth, CROSSED_POINTS as f64 / count as f64);
        }
        if crossed.any() {
            let voxels = self.varying_voxels(job, crossed, is_even);
            self.sample_crossed(batch, job, voxels, verdict, voxel);
            batch.overlap = REFINED_OVERLAP;
            self.refine(batch, job);
            batch.overlap = 1.0;
        }
        self.divide(solid);
    }

    /// For each cell, a bit for each voxel that the surface may cross. Unless the fill `is_even`,
    /// the solid ones count too, since gradients are steepest beside a surface.
    fn varying_voxels(&mut self, job: &Job<Lanes<S>>, cells: Cells, is_even: bool) -> [u64; CELLS] {
        let radii = [(self.sampler.grid.extent().length() / 2.0) as f32; LANES];
        let (mut voxels, width) = ([0; CELLS], Cells::width::<Lanes<S>>());
        for index in cells.indices::<Lanes<S>>() {
            let V3 { x, y, z } = job.offsets[index];
            let offsets = [x.to_array(), y.to_array(), z.to_array()];
            let balls = Balls { anchor: job.anchor, offsets, radii, span: job.span };
            self.pruner.prune(job.tape, 0..1, &balls, &mut self.of_voxels);
            let sides = &self.of_voxels;
            let varying = if is_even { sides.crossed(GEOMETRY) } else { !sides.outside(GEOMETRY) };
            voxels[index / width] |= u64::from(varying.0) << (index % width * LANES);
        }
        voxels
    }

    /// Replaces the sums of `voxels` by those over the lattice, in one or more passes. The points
    /// of each voxel take up a whole cell, so that the lanes of a vector lie close together, which
    /// is what makes meshes and scans quick.
    fn sample_crossed(
        &mut self,
        batch: &mut Batch<Lanes<S>>,
        job: &Job<Lanes<S>>,
        voxels: [u64; CELLS],
        verdict: &PruneResult,
        indices: &dyn Fn(usize) -> [usize; 3],
    ) {
        let width = Cells::width::<Lanes<S>>();
        let lattice = pattern(job, |point| point);
        let mut pending = voxels.map(set_bits);
        self.offsets.clear();
        self.offsets.extend_from_slice(job.offsets);
        self.centers.clear();
        let count = self.data_samples.div_ceil(CROSSED_POINTS).next_power_of_two().min(MOST_PASSES);
        let mut passes: [Option<LatticePass>; CELLS] = [None; CELLS];
        loop {
            for (cell, pass) in passes.iter_mut().enumerate() {
                *pass = pass.and_then(LatticePass::next).or_else(|| {
                    let voxel = cell * CELL_VOXELS + pending[cell].next()?;
                    Some(LatticePass { voxel, index: 0, count })
                });
            }
            let cells = Cells::matching(|cell| passes[cell].is_some());
            if !cells.any() {
                return;
            }
            let mut offsets = std::mem::take(&mut self.offsets);
            for pass @ LatticePass { voxel, .. } in passes.into_iter().flatten() {
                let center = job.offsets[voxel / LANES].lane(voxel % LANES);
                let out = &mut offsets[voxel / CELL_VOXELS * width..][..width];
                place(&self.sampler.grid, &lattice, pass.shift(indices(voxel)), center, out);
            }
            let fresh = passes.map(|pass| {
                let voxel = pass.filter(|pass| pass.index == 0)?.voxel;
                Some(job.point(voxel / LANES, voxel % LANES))
            });
            let centers = passes.map(|pass| {
                pass.map(|LatticePass { voxel, .. }| job.offsets[voxel / LANES].lane(voxel % LANES))
            });
            let mut of_cells = std::mem::take(&mut self.of_cells);
            let masks = self.masks_around(job, centers, 1.0, &mut of_cells);
            let job = Job { offsets: &offsets, masks, ..*job };
            sample(self.sampler, batch, &job, cells, &mut self.values);
            let parts = self.crossed_parts(batch, &job, cells, &fresh, verdict);
            for pass in passes.iter_mut().flatten() {
                let cell = pass.voxel / CELL_VOXELS;
                if self.surfaces[cell].has_thin_layer {
                    pass.count = MOST_PASSES;
                }
                self.add_pass(*pass, parts[cell], &offsets);
            }
            (self.offsets, self.of_cells) = (offsets, of_cells);
        }
    }

    /// The masks for cells whose points lie in boxes of this `share` of a voxel, around `centers`.
    /// Those of a short tape stay as they are.
    fn masks_around<'m>(
        &mut self,
        job: &Job<'m, Lanes<S>>,
        centers: [Option<DVec3>; CELLS],
        share: f64,
        verdict: &'m mut PruneResult,
    ) -> &'m [u16] {
        if job.tape.step_count() <= SHORT_TAPE {
            return job.masks;
        }
        let radii = [(share * self.sampler.grid.extent().length() / 2.0) as f32; CELLS];
        let mut balls =
            Balls { anchor: job.anchor, offsets: [[0.0; CELLS]; 3], radii, span: job.span };
        let spare = centers.into_iter().flatten().next().unwrap_or_default();
        for (cell, center) in centers.into_iter().enumerate() {
            for (offsets, along) in balls.offsets.iter_mut().zip(center.unwrap_or(spare).to_array())
            {
                offsets[cell] = along as f32;
            }
        }
        self.pruner.prune(job.tape, 0..job.tape.root_count(), &balls, verdict);
        &verdict.masks
    }

    /// Adds the latest points of a voxel to its sums, and notes the parts that are to be refined.
    fn add_pass(&mut self, pass: LatticePass, parts: u64, offsets: &[V3<Lanes<S>>]) {
        let (voxel, weight) = (pass.voxel, 1.0 / pass.count as f32);
        let (cell, width) = (voxel / CELL_VOXELS, Cells::width::<Lanes<S>>());
        for (sums, values) in self.sums.iter_mut().zip(&self.values) {
            let before = if pass.index == 0 { 0.0 } else { Lanes::flattened(sums)[voxel] };
            let own = weight * sum(&values[cell * width..][..width]);
            sums[voxel / LANES].set(voxel % LANES, before + own);
        }
        for at in set_bits(parts).take(MOST_REFINED).map(|at| cell * CELL_VOXELS + at) {
            let offset = offsets[at / LANES].lane(at % LANES);
            self.crossed[cell].push(CrossedPart {
                voxel,
                offset,
                start: self.centers.len(),
                weight,
            });
            self.centers.extend(self.values.iter().map(|own| Lanes::flattened(own)[at]));
        }
    }

    /// For each cell, a bit for each of the latest points whose part a surface may cross. A voxel
    /// in its first pass has its centre in `fresh`, and is searched for thin layers too.
    fn crossed_parts(
        &mut self,
        batch: &mut Batch<Lanes<S>>,
        job: &Job<Lanes<S>>,
        cells: Cells,
        fresh: &[Option<DVec3>; CELLS],
        verdict: &PruneResult,
    ) -> [u64; CELLS] {
        let extent = self.sampler.grid.extent();
        let reach = extent.length() / (2 * CROSSED_POINTS) as f64;
        let sides = sides_of(&self.sampler.grid);
        let [width, noise] = [extent.max_element(), 4.0 * job.noise()].map(|own| own as f32);
        let mut noted = [0u64; CELLS];
        let mut tapes = <[Option<Tape>; CELLS]>::default();
        cells
            .iter()
            .filter(|cell| fresh[*cell].is_some())
            .for_each(|cell| self.surfaces[cell].clear());
        for &root in self.interfaces.iter().filter(|root| **root < job.tape.root_count()) {
            let cells = cells & verdict.crossed(root);
            if !cells.any() {
                continue;
            }
            let field = batch.root(job, root, cells);
            for cell in cells.with_value_in(&field, -reach, reach).iter() {
                let [field, geometry] = [&field, &batch.geometry].map(|all| of_cell(all, cell));
                for (at, (value, depth)) in field.iter().zip(geometry).enumerate() {
                    let is_near = (value.abs() <= reach as f32) & (*depth >= -reach as f32);
                    noted[cell] |= u64::from(is_near) << at;
                }
            }
            for cell in cells.iter() {
                let Some(center) = fresh[cell] else { continue };
                let slope = |p| {
                    let narrowed = || job.tape.narrowed(job.masks, cell, job.tape.root_count());
                    let is_long = job.tape.step_count() > SHORT_TAPE;
                    let tape =
                        if is_long { tapes[cell].get_or_insert_with(narrowed) } else { job.tape };
                    self.slopes.slope_of_root(tape, root, p).1
                };
                let voxel = Voxel { center, sides, width, noise };
                self.surfaces[cell].add(of_cell(&field, cell), &voxel, slope);
            }
            batch.recycle(field);
        }
        noted
    }

    /// Replaces each crossed part's centre by the mean of 64 points, which take up a whole cell.
    fn refine(&mut self, batch: &mut Batch<Lanes<S>>, job: &Job<Lanes<S>>) {
        let (grid, width) = (&self.sampler.grid, Cells::width::<Lanes<S>>());
        let pattern = pattern(job, |point| within_voxel(grid, point / CROSSED_POINTS as f64));
        // Rounding moves a face that lies on a voxel's own by this share of a part.
        let blur = (2.0 * job.noise() * CROSSED_POINTS as f64 / grid.spacing.min_element()) as f32;
        let mut changes = Vec::new();
        loop {
            let parts = self.crossed.each_mut().map(Vec::pop);
            let cells = Cells::matching(|cell| parts[cell].is_some());
            if !cells.any() {
                return;
            }
            for (part, offsets) in parts.iter().zip(self.offsets.chunks_mut(width)) {
                part.iter().for_each(|part| translate(&pattern, part.offset, offsets));
            }
            let centers = parts.each_ref().map(|part| part.as_ref().map(|part| part.offset));
            let mut of_cells = std::mem::take(&mut self.of_cells);
            let masks = self.masks_around(job, centers, 1.0 / CROSSED_POINTS as f64, &mut of_cells);
            let job = Job { offsets: &self.offsets, masks, ..*job };
            sample(self.sampler, batch, &job, cells, &mut self.values);
            self.of_cells = of_cells;
            for CrossedPart { voxel, start, weight, .. } in parts.into_iter().flatten() {
                changes.clear();
                for (all, center) in self.values.iter().zip(&self.centers[start..]) {
                    let cell = &all[voxel / CELL_VOXELS * width..][..width];
                    changes.push(sum(cell) / CROSSED_POINTS as f32 - center);
                }
                // Beside a thin layer, the smallest changes are much of its volume.
                if weight < 1.0 || changes.iter().any(|change| change.abs() > blur) {
                    for (sums, change) in self.sums.iter_mut().zip(&changes) {
                        let sum = Lanes::flattened(sums)[voxel] + weight * change;
                        sums[voxel / LANES].set(voxel % LANES, sum.max(0.0));
                    }
                }
            }
        }
    }

    /// Adds the latest values to the sums, each counting as `weight` points.
    fn add(&mut self, cells: Cells, weight: f64) {
        for (sum, values) in self.sums.iter_mut().zip(&self.values) {
            let values = &values[..];
            update!(cells, sum, |i, sum| sum + values[i] * weight);
        }
    }

    /// Turns the sums into means.
    fn divide(&mut self, cells: Cells) {
        let Some((hits, shares)) = self.sums.split_first_mut() else { return };
        for sum in shares {
            let hits = &hits[..];
            update!(cells, sum, |i, sum| sum / hits[i].at_least(Lanes::<S>::TINY));
        }
        update!(cells, hits, |_, hits| hits * (1.0 / CROSSED_POINTS as f64));
    }

    /// Replaces the `fractions` at the voxels' centres wherever a point of the average hit solid.
    /// Returns the cells in which any did.
    pub fn overlay(&self, cells: Cells, fractions: &mut [Vec<Lanes<S>>]) -> Cells {
        let occupancy = self.occupancy();
        let cells = cells.with_positive(occupancy);
        for (fraction, average) in fractions.iter_mut().zip(&self.sums[1..]) {
            let average = &average[..];
            update!(cells, fraction, |i, center| Lanes::select(
                occupancy[i].above(0.0),
                average[i],
                center
            ));
        }
        cells
    }
}

/// The offset from a voxel's centre, in the scene's space, of a point in the unit cube about it.
fn within_voxel(grid: &Grid, point: DVec3) -> DVec3 {
    let way = point * grid.extent();
    grid.frame.map_or(way, |frame| frame.matrix3 * way)
}

/// A voxel's edges, as columns.
fn sides_of(grid: &Grid) -> DMat3 {
    let [x, y, z] = DVec3::AXES.map(|axis| within_voxel(grid, axis));
    DMat3::from_cols(x, y, z)
}

/// Whether each of the job's points is solid, then each material's fraction there.
fn sample<R: Real>(
    sampler: &Sampler,
    batch: &mut Batch<R>,
    job: &Job<R>,
    cells: Cells,
    values: &mut [Vec<R>],
) {
    batch.evaluate_geometry(job, cells);
    let Some((is_solid, fractions)) = values.split_first_mut() else { return };
    let geometry = &batch.geometry[..];
    update!(cells, is_solid, |i, old| R::select(
        geometry[i].below(0.0),
        old.zero(),
        old.constant(1.0)
    ));
    if !fractions.is_empty() {
        batch.fractions(job, &sampler.scene.model.fill, false, cells, fractions);
    }
}

/// The lattice's points after `map`, as one cell.
fn pattern<S: Simd>(job: &Job<Lanes<S>>, map: impl Fn(DVec3) -> DVec3) -> Vec<V3<Lanes<S>>> {
    let mut points = job.offsets[..Cells::width::<Lanes<S>>()].to_vec();
    for index in 0..CROSSED_POINTS {
        points[index / LANES].set(index % LANES, map(lattice_point(index, CROSSED_POINTS)));
    }
    points
}

/// The `lattice` in the voxel at `center`, shifted and wrapped round within it.
#[inline(never)]
fn place<R: Real>(grid: &Grid, lattice: &[V3<R>], shift: DVec3, center: DVec3, out: &mut [V3<R>]) {
    let sides = sides_of(grid);
    lattice[0].x.vectorize(
        #[inline(always)]
        || {
            for (out, point) in out.iter_mut().zip(lattice) {
                let at = *point + shift;
                let over = at + DVec3::splat(0.5);
                let wrapped = at - V3::new(over.x.floor(), over.y.floor(), over.z.floor());
                *out = wrapped.transform(&sides) + center;
            }
        },
    );
}

#[inline(never)]
fn translate<R: Real>(points: &[V3<R>], by: DVec3, out: &mut [V3<R>]) {
    points[0].x.vectorize(
        #[inline(always)]
        || {
            for (out, point) in out.iter_mut().zip(points) {
                *out = *point + by;
            }
        },
    );
}

fn of_cell<S: Simd>(buffer: &[Lanes<S>], cell: usize) -> &[f32; CELL_VOXELS] {
    &Lanes::flattened(buffer).as_chunks().0[cell]
}

/// Adds by halves, which compiles to vector instructions.
fn sum<S: Simd>(cell: &[Lanes<S>]) -> f32 {
    let mut values = [0.0; CELL_VOXELS];
    values.copy_from_slice(Lanes::flattened(cell));
    for half in [32, 16, 8, 4, 2, 1] {
        for index in 0..half {
            values[index] += values[index + half];
        }
    }
    values[0]
}
