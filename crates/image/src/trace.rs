//! Finds the first solid along each pixel's ray, by ray marching.
//!
//! Fields here need not be distances, so sphere tracing would be unsafe. Instead, bounds on the
//! field over boxes skip the empty ones front to back, and what is left is marched in even steps, a
//! *beam* of 8 × 8 rays at a time. A ray can clip a sharp edge between two steps, so where the
//! field peaks just short of zero, the peak itself is searched for.
//!
//! A `u64` here is a set of a beam's rays, with a bit for each.

use fearless_simd::Simd;
use glam::{DAffine3, DVec3};
use isograde_core::error::Result;
use isograde_core::math::{LANES, Lanes, Real, V3, set_bits, with_simd};
use isograde_core::model::{Model, material};
use isograde_core::parallel;
use isograde_eval::{
    Balls, Batch, CELLS, Cells, GEOMETRY, Job, Program, PruneResult, Pruner, Tape, update,
};

use super::camera::ShownSpace;
use super::canvas::to_bytes;
use super::section::striped;

/// The side in rays and the length in steps of a box at each level, from a beam's single step up.
const BOXES: [(usize, usize); 5] = [(8, 1), (8, 16), (16, 64), (64, 64), (64, 1024)];
const BEAM: usize = BOXES[0].0;
const RAYS: usize = BEAM * BEAM;
const PATCH: usize = BOXES[4].0;
/// The vectors that a beam's rays fill.
const WIDTH: usize = RAYS / LANES;
/// The length of a step, in ray spacings.
const STEP: f64 = 1.5;
/// Steps that are evaluated together before looking whether every ray has hit.
const STRIDE: usize = 2;
/// Each round of the search for a peak samples this many places on either side of the best so far,
/// and narrows the search by one more than that.
const PEAK_SAMPLES: usize = 3;
const PEAK_ROUNDS: usize = 4;
/// Halvings of the step in which a ray enters the solid, before the field is taken to be straight.
const HALVINGS: usize = 3;
/// Normals and colours are taken this far from a hit, in ray spacings: well above rounding, and so
/// near that few rays take them across an edge.
const NUDGE: f64 = 0.08;

/// For each ray of a beam, a place along it in steps, and the field there.
#[derive(Clone, Copy)]
struct RaySamples {
    steps: [f32; RAYS],
    values: [f32; RAYS],
}

impl RaySamples {
    const NONE: Self = Self { steps: [0.0; RAYS], values: [f32::NEG_INFINITY; RAYS] };

    fn set(&mut self, ray: usize, step: f32, value: f32) {
        (self.steps[ray], self.values[ray]) = (step, value);
    }
}

/// What one ray meets first.
#[derive(Clone, Copy, Default)]
pub struct Hit {
    /// In ray spacings from the front; zero if the ray hits nothing.
    pub depth: f32,
    /// Outward, in the camera's axes.
    pub normal: [f32; 3],
    pub color: [u8; 3],
    /// Whether it lies on a face that the cut-away or the bounds made, and not on the object's
    /// surface.
    pub is_cut: bool,
}

/// A grid of parallel rays, and the object that they are cast at.
pub struct Rays<'a> {
    pub model: &'a Model,
    pub program: &'a Program,
    pub shown_space: &'a ShownSpace,
    pub stripes: Option<u32>,
    /// Carries a column, a row and a depth into the scene. It keeps angles.
    pub frame: DAffine3,
    /// The number of rays across and down.
    pub size: [usize; 2],
    /// How far the rays go, in ray spacings.
    pub depth: f64,
}

/// Traces one patch of rays.
struct Tracer<'a, S: Simd> {
    rays: &'a Rays<'a>,
    /// The patch's own frame.
    frame: DAffine3,
    spacing: f64,
    pruner: Pruner<'a>,
    batch: Batch<'a, Lanes<S>>,
    fractions: Vec<Vec<Lanes<S>>>,
    /// A beam's rays, from its corner.
    beam: [V3<Lanes<S>>; WIDTH],
    offsets: Vec<V3<Lanes<S>>>,
    /// The lesser of the geometry's field and that of the shown space: positive in visible solid.
    shown: Vec<Lanes<S>>,
    /// Beam by beam.
    hits: Vec<[Hit; RAYS]>,
    /// For each beam, the rays that have hit nothing yet.
    open: [u64; (PATCH / BEAM).pow(2)],
}

impl Rays<'_> {
    /// Returns a hit for each ray, row by row from the top.
    pub fn trace(&self) -> Result<Vec<Hit>> {
        let [width, height] = self.size;
        let mut hits = vec![Hit::default(); width * height];
        parallel::try_tasks(hits.chunks_mut(PATCH * width).enumerate(), |(band, hits)| {
            let patches = parallel::try_tasks(0..width.div_ceil(PATCH), |patch| {
                isograde_core::run::checkpoint()?;
                let corner = DVec3::new(patch as f64, band as f64, 0.0) * PATCH as f64;
                with_simd!(simd => Tracer::run(self, corner, simd))
            })?;
            for (y, row) in hits.chunks_mut(width).enumerate() {
                for (x, hit) in row.iter_mut().enumerate() {
                    *hit = patches[x / PATCH][beam_at(x % PATCH, y)][y % BEAM * BEAM + x % BEAM];
                }
            }
            Ok::<(), isograde_core::error::Error>(())
        })?;
        isograde_core::run::checkpoint().map(|()| hits)
    }
}

/// The index within a patch of the beam that holds a ray.
fn beam_at(x: usize, y: usize) -> usize {
    y / BEAM * (PATCH / BEAM) + x / BEAM
}

impl<'a, S: Simd> Tracer<'a, S> {
    #[inline(never)]
    fn run(rays: &'a Rays<'a>, corner: DVec3, simd: S) -> Result<Vec<[Hit; RAYS]>> {
        let zero = Lanes::zeros(simd);
        let frame = rays.frame * DAffine3::from_translation(corner);
        let mut beam = [V3::new(zero, zero, zero); WIDTH];
        for ray in 0..RAYS {
            let within = DVec3::new((ray % BEAM) as f64 + 0.5, (ray / BEAM) as f64 + 0.5, 0.0);
            beam[ray / LANES].set(ray % LANES, frame.matrix3 * within);
        }
        let mut batch = Batch::new(rays.program, zero);
        batch.is_outside_rough = true;
        let mut tracer = Self {
            rays,
            frame,
            spacing: frame.matrix3.x_axis.length(),
            pruner: Pruner::for_single_precision(rays.program),
            fractions: rays.model.materials.iter().map(|_| batch.buffer()).collect(),
            shown: batch.buffer(),
            batch,
            beam,
            offsets: beam.repeat(CELLS),
            hits: vec![[Hit::default(); RAYS]; (PATCH / BEAM).pow(2)],
            open: [u64::MAX; _],
        };
        let starts = (0..(rays.depth / STEP) as usize + 2).step_by(BOXES[4].1);
        for step in starts.take_while(|_| !isograde_core::run::is_cancelled()) {
            tracer.descend(&rays.program.tape, 4, [0, 0, step]);
        }
        tracer.batch.log.check().map(|()| tracer.hits)
    }

    fn point(&self, [x, y, step]: [usize; 3]) -> DVec3 {
        self.frame.transform_point3(DVec3::new(x as f64, y as f64, step as f64 * STEP))
    }

    fn span(&self) -> f64 {
        self.spacing * self.rays.depth
    }

    /// Splits the box of [`BOXES`] at `level` into 16, and visits front to back those that may hold
    /// visible solid, each with a tape pruned for it. `start` is its first column, row and step.
    fn descend(&mut self, tape: &Tape, level: usize, start: [usize; 3]) {
        let (side, length) = BOXES[level - 1];
        let across = BOXES[level].0 / side;
        let children: [[usize; 3]; CELLS] = std::array::from_fn(|i| {
            [
                start[0] + i % across * side,
                start[1] + i / across % across * side,
                start[2] + i / across.pow(2) * length,
            ]
        });
        // A hit is refined back to the step before, and its normal is taken around it.
        let half = DVec3::new(side as f64, side as f64, length as f64 * STEP) / 2.0;
        let radius = (half.length() + 1.0) * self.spacing;
        let to_center = self.frame.matrix3 * (half - DVec3::Z * STEP);
        let anchor = self.point(start);
        let centers = children.map(|child| self.point(child) + to_center - anchor);
        let is_kept = |cell: usize| {
            self.rays.shown_space.field::<f64>(anchor, centers[cell].into()) > -radius
        };
        let kept = Cells::matching(is_kept);
        if !kept.any() {
            return;
        }
        let offsets = [0, 1, 2].map(|axis| centers.map(|center| center[axis] as f32));
        let balls = Balls { anchor, offsets, radii: [radius as f32; CELLS], span: self.span() };
        let mut verdict = PruneResult::default();
        let roots = tape.root_count();
        self.pruner.prune(tape, 0..1, &balls, &mut verdict);
        let cells = kept & !verdict.outside(GEOMETRY);
        if level == 1 {
            return self.march(tape, &verdict.masks, cells, start);
        }
        if cells.any() {
            self.pruner.prune(tape, 1..roots, &balls, &mut verdict);
        }
        for cell in cells.iter() {
            let [x, y, _] = children[cell];
            let mut rows =
                (y..y + side).step_by(BEAM).map(|y| &self.open[beam_at(x, y)..][..side / BEAM]);
            if rows.any(|row| row.iter().any(|open| *open != 0)) {
                self.descend(
                    &tape.narrowed(&verdict.masks, cell, roots),
                    level - 1,
                    children[cell],
                );
            }
        }
    }

    /// Evaluates what is shown at the current offsets.
    fn evaluate(&mut self, tape: &Tape, masks: &[u16], anchor: DVec3, cells: Cells) {
        let job = Job { tape, masks, anchor, offsets: &self.offsets, span: self.span() };
        self.batch.evaluate_geometry(&job, cells);
        // A sheet where the field is zero but for rounding is not solid.
        let geometry = &self.batch.geometry[..];
        let shown_space = self.rays.shown_space;
        let noise = job.noise();
        update!(cells, &mut self.shown, |i, _| (geometry[i] - noise)
            .min(shown_space.field(anchor, job.offsets[i])));
    }

    /// Puts the rays of `cell` at `steps` along them, and then moves them by `shift` in the
    /// camera's axes.
    fn place(&mut self, cell: usize, steps: &[f32; RAYS], shift: DVec3) {
        let forward = self.frame.matrix3.z_axis * STEP;
        let shift = self.frame.matrix3 * shift;
        let like = self.beam[0].x;
        let rays = self.offsets[cell * WIDTH..].iter_mut().zip(&self.beam).zip(steps.as_chunks().0);
        like.vectorize(
            #[inline(always)]
            || {
                for ((offset, ray), steps) in rays {
                    *offset = *ray + V3::constant(like, forward) * like.load(steps) + shift;
                }
            },
        );
    }

    /// Marches one beam through the steps in `cells`, and records the hits of its open rays. A ray
    /// hits at its first step within the solid, or at an earlier peak of the field that proves to
    /// be within it.
    fn march(&mut self, tape: &Tape, masks: &[u16], cells: Cells, start: [usize; 3]) {
        if !cells.any() {
            return;
        }
        let anchor = self.point(start);
        let beam = beam_at(start[0], start[1]);
        let (mut inner, mut peaks) = (RaySamples::NONE, RaySamples::NONE);
        let (mut found, mut grazing, mut left) = (0, 0, cells);
        let reach = STEP * self.spacing;
        while left.any() && found != self.open[beam] {
            let next = left & Cells::first((left.0.trailing_zeros() as usize + STRIDE).min(CELLS));
            left = left & !next;
            next.iter().for_each(|step| self.place(step, &[step as f32; RAYS], DVec3::ZERO));
            self.evaluate(tape, masks, anchor, next);
            for step in next.reaching(&self.shown, -reach).iter() {
                let values = Lanes::flattened(&self.shown[step * WIDTH..][..WIDTH]);
                for ray in set_bits(self.open[beam] & !found) {
                    let (value, bit) = (values[ray], 1 << ray);
                    let follows_peak = grazing & bit != 0 && peaks.steps[ray] + 1.0 == step as f32;
                    let is_rising =
                        grazing & bit == 0 || (follows_peak && value > peaks.values[ray]);
                    if value > 0.0 {
                        inner.set(ray, step as f32, value);
                        found |= bit;
                        grazing &= if follows_peak { !bit } else { u64::MAX };
                    } else if is_rising && f64::from(value) > -reach {
                        peaks.set(ray, step as f32, value);
                        grazing |= bit;
                    }
                }
            }
        }
        let mut outer = inner.steps.map(|step| step - 1.0);
        let starts = peaks.steps;
        for ray in set_bits(self.search_peaks(tape, anchor, &mut peaks, grazing)) {
            inner.set(ray, peaks.steps[ray], peaks.values[ray]);
            outer[ray] = starts[ray] - f32::from(peaks.steps[ray] < starts[ray]);
            found |= 1 << ray;
        }
        if found != 0 {
            self.open[beam] &= !found;
            let steps = self.entries(tape, anchor, outer, inner);
            self.record_hits(tape, start, &steps, found);
        }
    }

    /// Searches along each of the `open` rays for the field's maximum near its entry in `peaks`, on
    /// ever finer samples. Returns the rays on which the field becomes positive.
    fn search_peaks(
        &mut self,
        tape: &Tape,
        anchor: DVec3,
        peaks: &mut RaySamples,
        mut open: u64,
    ) -> u64 {
        let (mut solid, mut width) = (0, 1.0);
        for _ in 0..PEAK_ROUNDS {
            if open == 0 {
                break;
            }
            width /= (PEAK_SAMPLES + 1) as f32;
            let middles = peaks.steps;
            let shift = |cell: usize| (cell / 2 + 1) as f32 * [-width, width][cell % 2];
            for cell in 0..2 * PEAK_SAMPLES {
                self.place(cell, &middles.map(|step| step + shift(cell)), DVec3::ZERO);
            }
            self.evaluate(tape, &[], anchor, Cells::first(2 * PEAK_SAMPLES));
            for ray in set_bits(open) {
                let mut lowest = peaks.values[ray];
                for cell in 0..2 * PEAK_SAMPLES {
                    let value = self.value(cell, ray) as f32;
                    lowest = lowest.min(value);
                    if value > peaks.values[ray] {
                        peaks.set(ray, middles[ray] + shift(cell), value);
                    }
                }
                let best = peaks.values[ray];
                solid |= u64::from(best > 0.0) << ray;
                // Between the samples, a concave field rises by no more than it varies among them.
                open &= !(u64::from(best > 0.0 || best + (best - lowest) <= 0.0) << ray);
            }
        }
        solid
    }

    /// The step at which each ray enters the solid, between an outer place and an inner one. It is
    /// found by bisection, and then by linear interpolation.
    fn entries(
        &mut self,
        tape: &Tape,
        anchor: DVec3,
        outer: [f32; RAYS],
        mut inner: RaySamples,
    ) -> [f32; RAYS] {
        let mut outer = RaySamples { steps: outer, ..RaySamples::NONE };
        let mut trials = outer.steps;
        for round in 0..=HALVINGS {
            self.place(0, &trials, DVec3::ZERO);
            self.evaluate(tape, &[], anchor, Cells::FIRST);
            for (ray, trial) in trials.iter_mut().enumerate() {
                match self.value(0, ray) as f32 {
                    value if value > 0.0 && round > 0 => inner.set(ray, *trial, value),
                    value => outer.set(ray, *trial, value.min(0.0)),
                }
                *trial = outer.steps[ray].midpoint(inner.steps[ray]);
            }
        }
        std::array::from_fn(|ray| {
            let share = outer.values[ray] / (outer.values[ray] - inner.values[ray]);
            outer.steps[ray] + (inner.steps[ray] - outer.steps[ray]) * share
        })
    }

    fn value(&self, cell: usize, ray: usize) -> f64 {
        self.shown[cell * WIDTH + ray / LANES].lane(ray % LANES)
    }

    /// Records the hits of the rays in `found`. The normal is a finite difference over the corners
    /// of a small tetrahedron.
    fn record_hits(&mut self, tape: &Tape, start: [usize; 3], steps: &[f32; RAYS], found: u64) {
        const TETRAHEDRON: [[f64; 3]; 4] =
            [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]];
        let (anchor, model) = (self.point(start), self.rays.model);
        // The colour is taken just below the surface, where regions that share it are certain.
        self.place(0, steps, DVec3::Z * NUDGE);
        for (cell, corner) in (1..).zip(TETRAHEDRON) {
            self.place(cell, steps, DVec3::from(corner) * NUDGE);
        }
        self.evaluate(tape, &[], anchor, Cells::first(5));
        let job = Job { tape, masks: &[], anchor, offsets: &self.offsets, span: self.span() };
        self.batch.fractions(&job, &model.fill, true, Cells::FIRST, &mut self.fractions);

        let mut mixture = Vec::new();
        for ray in set_bits(found) {
            let (index, lane) = (ray / LANES, ray % LANES);
            let slopes = (1..)
                .zip(TETRAHEDRON)
                .map(|(cell, corner)| DVec3::from(corner) * self.value(cell, ray));
            let normal = -slopes.sum::<DVec3>().normalize_or(DVec3::Z);
            mixture.clear();
            mixture.extend(self.fractions.iter().map(|fraction| fraction[index].lane(lane)));
            let color = material::blend(&model.materials, mixture.iter().copied());
            self.hits[beam_at(start[0], start[1])][ray] = Hit {
                depth: (start[2] as f32 + steps[ray]).max(1e-3) * STEP as f32,
                normal: normal.to_array().map(|part| part as f32),
                color: to_bytes(striped(color, &mixture, self.rays.stripes)),
                is_cut: self.batch.geometry[index].lane(lane)
                    > self.value(0, ray) + NUDGE / 4.0 * self.spacing,
            };
        }
    }
}
