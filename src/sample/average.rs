//! Occupancy, and fractions averaged over the solid within each voxel.
//!
//! A voxel that a surface may cross is cut into 64³ parts, and the centres of 64 of them are
//! sampled: a lattice, with one part in each slice along each axis. Each voxel shifts the lattice
//! differently, so that no slanting layer can slip between the points of all. A part that a surface
//! may cross is sampled by the same lattice again, which places a face to 1/4096 of a voxel.

use fearless_simd::Simd;
use glam::DVec3;

use super::tiling::CELL_VOXELS;
use super::{Grid, Quantity, Sampler};
use crate::eval::{Batch, CELLS, Cells, GEOMETRY, Job, Verdict, update};
use crate::math::{LANES, Lanes, Real, V3};
use crate::model::fill::Fill;

/// Points in a voxel that some surface may cross, and in one where all is smooth.
pub const CROSSED_POINTS: usize = CELL_VOXELS;
const SMOOTH_POINTS: usize = 8;
/// A surface crosses two or three of a voxel's parts. Far more mean a field that is no distance.
const MOST_REFINED: u8 = 16;

pub struct Averages<'a, S: Simd> {
    sampler: &'a Sampler,
    /// The roots at whose surfaces something that is averaged changes.
    interfaces: Vec<usize>,
    /// The occupancy, then each material's share if those are wanted.
    sums: Vec<Vec<Lanes<S>>>,
    /// The same at the latest points.
    values: Vec<Vec<Lanes<S>>>,
    offsets: Vec<V3<Lanes<S>>>,
    /// By cell.
    crossed: [Vec<Part>; CELLS],
    /// The `values` at the centre of each crossed part in turn.
    centers: Vec<f32>,
}

/// A part of a voxel that a surface may cross.
struct Part {
    voxel: usize,
    offset: DVec3,
    /// Where its values begin in `centers`.
    start: usize,
}

/// Point `index` of a rank-1 lattice in the unit cube about the origin. Its points differ in every
/// coordinate, so a face along the axes is resolved to one part in `count`.
pub fn lattice_point(index: usize, count: usize) -> DVec3 {
    let steps = DVec3::from([1, 19, 29].map(|stride| (index * stride % count) as f64));
    (steps + 0.5) / count as f64 - 0.5
}

/// How far a voxel shifts the lattice, in whole parts. The irrational rates, from the root of
/// x¹⁰ = x + 1, spread the shifts evenly over any row or plane of voxels.
fn shift_of(voxel: [usize; 3]) -> DVec3 {
    const RATES: [[f64; 3]; 3] = [
        [0.929_570_1, 0.746_669_8, 0.599_757_2],
        [0.694_082_0, 0.864_100_6, 0.557_516_4],
        [0.518_250_6, 0.645_197_9, 0.803_242_1],
    ];
    let turns = glam::DMat3::from_cols_array_2d(&RATES) * super::to_vector(voxel);
    (turns.fract() * CROSSED_POINTS as f64).floor() / CROSSED_POINTS as f64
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
        let (offsets, crossed, centers) = Default::default();
        Self { sampler, interfaces, sums, values, offsets, crossed, centers }
    }

    pub fn occupancy(&self) -> &[Lanes<S>] {
        &self.sums[0]
    }

    /// `verdict` must hold for the whole of each voxel. `voxel` gives the indices in the grid of
    /// each of the job's points.
    pub fn evaluate(
        &mut self,
        batch: &mut Batch<Lanes<S>>,
        job: &Job<Lanes<S>>,
        cells: Cells,
        verdict: &Verdict,
        voxel: &dyn Fn(usize) -> [usize; 3],
    ) {
        for buffer in &mut self.sums {
            update!(cells, buffer, |_, old| old.zero());
        }
        let solid = cells & !verdict.outside(GEOMETRY);
        let has_fractions = self.sums.len() > 1;
        let roots = if has_fractions && solid.any() { job.tape.root_count() } else { 1 };
        let crossed = (0..roots).fold(Cells::NONE, |all, root| all | verdict.crossed(root)) & solid;
        if crossed.any() {
            self.add_crossed(batch, job, crossed, verdict, voxel);
            self.refine(batch, job);
            self.divide(crossed, CROSSED_POINTS);
        }
        let is_even = !has_fractions || matches!(self.sampler.scene.model.fill, Fill::Material(_));
        let (smooth, count) = (solid & !crossed, if is_even { 1 } else { SMOOTH_POINTS });
        for index in (0..count).filter(|_| smooth.any()) {
            let anchor = job.anchor + within_voxel(&self.sampler.grid, lattice_point(index, count));
            sample(self.sampler, batch, &Job { anchor, ..*job }, smooth, &mut self.values);
            self.add(smooth);
        }
        self.divide(smooth, count);
    }

    fn add_crossed(
        &mut self,
        batch: &mut Batch<Lanes<S>>,
        job: &Job<Lanes<S>>,
        cells: Cells,
        verdict: &Verdict,
        voxel: &dyn Fn(usize) -> [usize; 3],
    ) {
        let mut shifts = job.offsets.to_vec();
        for position in cells.iter().flat_map(|cell| cell * CELL_VOXELS..(cell + 1) * CELL_VOXELS) {
            shifts[position / LANES].set(position % LANES, shift_of(voxel(position)));
        }
        self.offsets.clear();
        self.offsets.extend_from_slice(job.offsets);
        self.centers.clear();
        let mut refined = [0; CELLS * CELL_VOXELS];
        for index in 0..CROSSED_POINTS {
            let point = lattice_point(index, CROSSED_POINTS);
            place(&self.sampler.grid, job.offsets, &shifts, point, cells, &mut self.offsets);
            let offsets = std::mem::take(&mut self.offsets);
            let job = Job { offsets: &offsets, ..*job };
            sample(self.sampler, batch, &job, cells, &mut self.values);
            self.note_crossed(batch, &job, cells, verdict, &mut refined);
            self.offsets = offsets;
            self.add(cells);
        }
    }

    /// Keeps the latest points whose parts a surface may cross.
    fn note_crossed(
        &mut self,
        batch: &mut Batch<Lanes<S>>,
        job: &Job<Lanes<S>>,
        cells: Cells,
        verdict: &Verdict,
        refined: &mut [u8],
    ) {
        let reach = self.sampler.grid.extent().length() / (2 * CROSSED_POINTS) as f64;
        let mut noted = [0u64; CELLS];
        for &root in self.interfaces.iter().filter(|root| **root < job.tape.root_count()) {
            let cells = cells & verdict.crossed(root);
            if !cells.any() {
                continue;
            }
            let field = batch.root(job, root, cells);
            for cell in cells.with_value_in(&field, -reach, reach).iter() {
                let [field, geometry] = [&field, &batch.geometry]
                    .map(|all| &Lanes::flattened(all)[cell * CELL_VOXELS..][..CELL_VOXELS]);
                for (at, (value, depth)) in field.iter().zip(geometry).enumerate() {
                    let is_near = (value.abs() <= reach as f32) & (*depth >= -reach as f32);
                    noted[cell] |= u64::from(is_near) << at;
                }
            }
            batch.recycle(field);
        }
        for (cell, bits) in noted.into_iter().enumerate() {
            for voxel in crate::math::set_bits(bits).map(|at| cell * CELL_VOXELS + at) {
                if refined[voxel] < MOST_REFINED {
                    refined[voxel] += 1;
                    let offset = job.offsets[voxel / LANES].lane(voxel % LANES);
                    self.crossed[cell].push(Part { voxel, offset, start: self.centers.len() });
                    self.centers.extend(self.values.iter().map(|own| Lanes::flattened(own)[voxel]));
                }
            }
        }
    }

    /// Replaces each crossed part's centre by the mean of 64 points, which take up a whole cell.
    fn refine(&mut self, batch: &mut Batch<Lanes<S>>, job: &Job<Lanes<S>>) {
        let (grid, width) = (&self.sampler.grid, Cells::width::<Lanes<S>>());
        let mut pattern = job.offsets[..width].to_vec();
        for index in 0..CROSSED_POINTS {
            let point = lattice_point(index, CROSSED_POINTS) / CROSSED_POINTS as f64;
            pattern[index / LANES].set(index % LANES, within_voxel(grid, point));
        }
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
            let job = Job { offsets: &self.offsets, ..*job };
            sample(self.sampler, batch, &job, cells, &mut self.values);
            for Part { voxel, start, .. } in parts.into_iter().flatten() {
                changes.clear();
                changes.extend(self.values.iter().zip(&self.centers[start..]).map(
                    |(all, center)| mean(&all[voxel / CELL_VOXELS * width..][..width]) - center,
                ));
                if changes.iter().any(|change| change.abs() > blur) {
                    for (sums, change) in self.sums.iter_mut().zip(&changes) {
                        let sum = Lanes::flattened(sums)[voxel] + change;
                        sums[voxel / LANES].set(voxel % LANES, sum.max(0.0));
                    }
                }
            }
        }
    }

    fn add(&mut self, cells: Cells) {
        for (sum, values) in self.sums.iter_mut().zip(&self.values) {
            let values = &values[..];
            update!(cells, sum, |i, sum| sum + values[i]);
        }
    }

    /// Turns the sums over `count` points into means.
    fn divide(&mut self, cells: Cells, count: usize) {
        let Some((hits, shares)) = self.sums.split_first_mut() else { return };
        for sum in shares {
            let hits = &hits[..];
            update!(cells, sum, |i, sum| sum / hits[i].at_least(Lanes::<S>::TINY));
        }
        update!(cells, hits, |_, hits| hits * (1.0 / count as f64));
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

/// The way from a voxel's centre to a point of the unit cube about it.
fn within_voxel(grid: &Grid, point: DVec3) -> DVec3 {
    let way = point * grid.extent();
    grid.frame.map_or(way, |frame| frame.matrix3 * way)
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

/// One point of the lattice in each voxel, shifted and wrapped round within it.
#[inline(never)]
fn place<R: Real>(
    grid: &Grid,
    centers: &[V3<R>],
    shifts: &[V3<R>],
    point: DVec3,
    cells: Cells,
    offsets: &mut [V3<R>],
) {
    let [x, y, z] = DVec3::AXES.map(|axis| within_voxel(grid, axis));
    let sides = glam::DMat3::from_cols(x, y, z);
    centers[0].x.vectorize(
        #[inline(always)]
        || {
            for index in cells.indices::<R>() {
                let at = shifts[index] + point;
                let over = at + DVec3::splat(0.5);
                let wrapped = at - V3::new(over.x.floor(), over.y.floor(), over.z.floor());
                offsets[index] = centers[index] + wrapped.transform(&sides);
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

fn mean<S: Simd>(values: &[Lanes<S>]) -> f32 {
    let values = Lanes::flattened(values);
    values.iter().sum::<f32>() / values.len() as f32
}
