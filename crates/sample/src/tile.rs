//! Evaluates the selected fields on a brick's tiles, 1,024 voxels at a time.

use fearless_simd::Simd;
use glam::DVec3;
use isograde_core::math::{LANES, Lanes, Real, V3};
use isograde_core::model::anisotropy::{OrientedTensors, Tensors};
use isograde_core::model::material;
use isograde_eval::{Batch, CELLS, Cells, Job, Probe, PruneResult, Pruner, Slopes, Tape, update};
use ndarray::ArrayViewMut3;

use super::average::Averages;
use super::directions::DirectionProbe;
use super::grid::to_vector;
use super::lost::Seed;
use super::lost::watch::Watch;
use super::mixer::Mixer;
use super::rows::BrickRows;
use super::sampler::{Findings, Task};
use super::tiling::{BRICK, CELL_VOXELS, TILE, Tiling};
use super::{Quantity, Region, Sampler, ValueType};

pub const TILE_VOXELS: usize = CELLS * CELL_VOXELS;

/// A tile's tape of up to so many steps is not worth pruning any further.
pub const SHORT_TAPE: usize = 16;

/// One thread's evaluators and scratch space.
pub struct Worker<'a, S: Simd> {
    sampler: &'a Sampler,
    tiling: &'a Tiling,
    pruner: Pruner<'a>,
    verdict: PruneResult,
    tapes: [Tape; CELLS],
    offsets: Vec<V3<Lanes<S>>>,
    fields: TileFields<'a, S>,
}

/// The values on the current tile.
struct TileFields<'a, S: Simd> {
    sampler: &'a Sampler,
    tiling: &'a Tiling,
    batch: Batch<'a, Lanes<S>>,
    probe: Probe<'a>,
    slopes: Slopes<'a, Lanes<S>>,
    fractions: Vec<Vec<Lanes<S>>>,
    averages: Averages<'a, S>,
    /// If any field is directed: its evaluator, and each voxel's tensors in both kinds of axes.
    directions: Option<DirectionProbe<'a>>,
    directed: Vec<Option<(OrientedTensors, Tensors)>>,
    /// One field, as it is stored.
    encoded: Vec<u32>,
    findings: Findings,
    watch: Option<Watch<'a, S>>,
    /// See [`Task::is_blank`].
    is_blank: bool,
}

pub struct Tile<'a, R> {
    pub job: Job<'a, R>,
    pub start: [usize; 3],
    /// The voxels that are wanted, and the cells that hold any of them.
    pub part: Region,
    pub cells: Cells,
}

impl<R> Tile<'_, R> {
    /// The voxel of the grid that one of the tile's points stands for.
    fn voxel(&self, tiling: &Tiling, position: usize) -> [usize; 3] {
        [0, 1, 2].map(|axis| {
            let index = self.start[axis] + tiling.pattern[axis][position] as usize;
            index.clamp(self.part.start[axis], self.part.end(axis) - 1)
        })
    }
}

impl<'a, S: Simd> Worker<'a, S> {
    pub fn new(Task { sampler, tiling, watched, is_blank }: Task<'a>, simd: S) -> Self {
        let (program, zero) = (&sampler.program, Lanes::zeros(simd));
        let mut batch = Batch::new(program, zero);
        batch.is_outside_rough = sampler.is_outside_rough;
        let materials = if sampler.selection.needs_fractions() {
            sampler.scene.model.materials.len()
        } else {
            0
        };
        let fields = TileFields {
            sampler,
            tiling,
            fractions: (0..materials).map(|_| batch.buffer()).collect(),
            averages: Averages::new(sampler, &mut batch),
            directions: (sampler.selection.tensors.clone())
                .map(|mixer| DirectionProbe::new(&sampler.scene.model, program, mixer)),
            directed: Vec::new(),
            batch,
            probe: Probe::new(program),
            slopes: Slopes::new(program, zero),
            encoded: vec![0; 3 * TILE_VOXELS],
            findings: Findings::new(&sampler.scene),
            watch: (!watched.is_empty()).then(|| Watch::new(program, tiling, watched, simd)),
            is_blank,
        };
        let offsets = vec![V3::new(zero, zero, zero); TILE_VOXELS / LANES];
        Self {
            sampler,
            tiling,
            pruner: Pruner::for_single_precision(program),
            verdict: PruneResult::default(),
            tapes: Default::default(),
            offsets,
            fields,
        }
    }

    pub fn into_findings(self) -> (Findings, Vec<Seed>) {
        let TileFields { mut findings, mut batch, mut probe, watch, .. } = self.fields;
        findings.log.absorb(&mut batch.log);
        findings.log.absorb(&mut probe.batch.log);
        (findings, watch.map(|watch| watch.seeds).unwrap_or_default())
    }

    /// Prunes for a brick's tiles, and samples each into `views`, which hold one field each over
    /// `region`. `tiles` has the wanted part of each tile, if any. With no views, the tiles are only
    /// watched.
    pub fn brick(
        &mut self,
        tape: &Tape,
        region: Region,
        tiles: &[Option<Region>; CELLS],
        views: &mut [ArrayViewMut3<u8>],
    ) {
        let mut targets: Vec<BrickRows> =
            views.iter_mut().map(|view| BrickRows::new(view, region)).collect();
        let balls = self.tiling.balls(BRICK, self.tiling.start_of(BRICK, &region));
        let roots = self.sampler.prune(&mut self.pruner, tape, &balls, &mut self.verdict);
        let mut tapes = std::mem::take(&mut self.tapes);
        tape.narrow_all(&self.verdict.masks, roots, &mut tapes);
        if let Some(watch) = &mut self.fields.watch {
            watch.enter_brick(tape, &self.verdict);
        }
        for (index, (tape, part)) in tapes.iter().zip(tiles).enumerate() {
            let is_watched =
                self.fields.watch.as_mut().is_some_and(|watch| watch.enter_tile(index));
            if let Some(part) = part.filter(|_| is_watched || !targets.is_empty()) {
                self.tile(tape, part, &mut targets);
            }
        }
        self.tapes = tapes;
    }

    fn tile(&mut self, tape: &Tape, part: Region, targets: &mut [BrickRows]) {
        let (tiling, verdict) = (self.tiling, &mut self.verdict);
        let start = tiling.start_of(TILE, &part);
        let cells = tiling.cells_of(start, &part);
        let has_choices = tape.has_choices() || self.sampler.needs_whole_voxels();
        if has_choices {
            self.sampler.prune(&mut self.pruner, tape, &tiling.balls(TILE, start), verdict);
        }
        let anchor = tiling.anchor(start);
        place(tiling, start, &part, anchor, &mut self.offsets);
        let masks = if has_choices { &verdict.masks[..] } else { &[] };
        let job = Job {
            tape,
            masks,
            anchor: tiling.grid.point(anchor),
            offsets: &self.offsets,
            span: tiling.span,
        };
        self.fields.evaluate(&Tile { job, start, part, cells }, verdict, targets);
    }
}

/// The offsets of a tile's voxels from the anchor. Voxels beyond `part` repeat its edge, so that
/// nothing is evaluated where it was not asked for.
#[inline(never)]
fn place<S: Simd>(
    tiling: &Tiling,
    start: [usize; 3],
    part: &Region,
    anchor: DVec3,
    offsets: &mut [V3<Lanes<S>>],
) {
    let [first, low] = [start, part.start].map(|index| to_vector(index) + 0.5 - anchor);
    let high = low + to_vector(part.counts) - 1.0;
    let is_whole = part.counts == tiling.shapes[TILE];
    let (like, grid) = (offsets[0].x, &tiling.grid);
    let [xs, ys, zs] = tiling.pattern.each_ref().map(|steps| steps.as_chunks().0);
    like.vectorize(
        #[inline(always)]
        || {
            for (((offset, x), y), z) in offsets.iter_mut().zip(xs).zip(ys).zip(zs) {
                let mut steps = V3::new(like.load(x), like.load(y), like.load(z)) + first;
                if !is_whole {
                    steps.x = steps.x.clamped(low.x, high.x);
                    steps.y = steps.y.clamped(low.y, high.y);
                    steps.z = steps.z.clamped(low.z, high.z);
                }
                *offset = V3::new(
                    steps.x * grid.spacing.x,
                    steps.y * grid.spacing.y,
                    steps.z * grid.spacing.z,
                );
            }
            if let Some(frame) = &grid.frame {
                for offset in offsets {
                    *offset = offset.transform(&frame.matrix3);
                }
            }
        },
    );
}

impl<S: Simd> TileFields<'_, S> {
    /// Evaluates the geometry on a tile, writes the fields to `targets`, and shows the tile to the
    /// watch.
    fn evaluate(
        &mut self,
        tile: &Tile<Lanes<S>>,
        verdict: &PruneResult,
        targets: &mut [BrickRows],
    ) {
        if self.sampler.needs_whole_voxels() {
            let voxel = |position| tile.voxel(self.tiling, position);
            self.averages.evaluate(&mut self.batch, &tile.job, tile.cells, verdict, &voxel);
        }
        self.batch.evaluate_geometry(&tile.job, tile.cells);
        let reached = tile.cells.reaching(&self.batch.geometry, -tile.job.noise());
        self.settle_surface(tile, reached);
        let watched = self.watch.as_ref().map_or(&[][..], Watch::roots_in_tile);
        let is_watched = !watched.is_empty();
        self.batch.keep_roots(watched);
        if !targets.is_empty() {
            self.write(tile, reached, targets);
        }
        if let Some(watch) = self.watch.as_mut().filter(|_| is_watched) {
            watch.look(tile, &mut self.batch, reached.any());
            self.batch.keep_roots(&[]);
        }
    }

    /// Evaluates the fill, logs any overflow, and writes each field's rows. `reached` has the cells
    /// that may hold solid.
    fn write(&mut self, tile: &Tile<Lanes<S>>, reached: Cells, targets: &mut [BrickRows]) {
        let (sampler, job) = (self.sampler, &tile.job);
        let (model, selection) = (&sampler.scene.model, &sampler.selection);
        let mut filled = Cells::NONE;
        if selection.needs_fractions() && (reached.any() || selection.extend || sampler.averages) {
            filled = self.batch.fractions(
                job,
                &model.fill,
                selection.extend,
                tile.cells,
                &mut self.fractions,
            );
        }
        if sampler.averages {
            filled = filled | self.averages.overlay(tile.cells, &mut self.fractions);
        }
        self.note_materials(reached);
        self.find_directions(tile, filled);
        if tile.cells.has_broken(&self.batch.geometry) {
            self.batch.log.overflow("the distance", self.point(tile, 0));
        }
        if self.fractions.iter().any(|fraction| filled.any() && filled.has_broken(fraction)) {
            self.batch.log.overflow("the fill", self.point(tile, 0));
        }

        for (((_, quantity), array), target) in
            selection.fields.iter().zip(&sampler.arrays).zip(targets)
        {
            if quantity.needs_fractions() && !filled.any() {
                if !self.is_blank {
                    target.clear(self.tiling, tile.start, &tile.part);
                }
            } else {
                target.write(
                    self.tiling,
                    tile.start,
                    &tile.part,
                    self.encode(quantity, array.value_type, tile, filled),
                );
            }
        }
    }

    /// The point that one of the tile's voxels was evaluated at, without rounding.
    fn point(&self, tile: &Tile<Lanes<S>>, position: usize) -> DVec3 {
        self.tiling.grid.position(tile.voxel(self.tiling, position)).into()
    }

    /// Where single precision cannot tell the side of the surface, double precision decides.
    fn settle_surface(&mut self, tile: &Tile<Lanes<S>>, cells: Cells) {
        let noise = tile.job.noise();
        let Job { tape, masks, .. } = tile.job;
        for cell in cells.with_value_in(&self.batch.geometry, -noise, noise).iter() {
            let shorter = (tape.step_count() > SHORT_TAPE).then(|| tape.narrowed(masks, cell, 1));
            for position in positions(Cells(1 << cell)) {
                let (index, lane) = (position / LANES, position % LANES);
                if self.batch.geometry[index].lane(lane).abs() <= noise {
                    let point = self.point(tile, position);
                    let distance = self.probe.distance(shorter.as_ref().unwrap_or(tape), point);
                    // A value too small for single precision keeps its sign.
                    let least = if distance == 0.0 { 0.0 } else { f32::MIN_POSITIVE };
                    let size = (distance.abs() as f32).clamp(least, f32::INFINITY);
                    self.batch.geometry[index].set(lane, size.copysign(distance as f32));
                }
            }
        }
    }

    /// Works out the axes and tensors in `cells`, one voxel at a time, if any field needs them.
    fn find_directions(&mut self, tile: &Tile<Lanes<S>>, cells: Cells) {
        let Some(directions) = &mut self.directions else { return };
        let extend = self.sampler.selection.extend;
        self.directed.clear();
        self.directed.resize(if cells.any() { TILE_VOXELS } else { 0 }, None);
        for position in positions(cells) {
            if self.fractions.iter().all(|own| own[position / LANES].lane(position % LANES) <= 0.0)
            {
                continue;
            }
            let is_solid = self.batch.geometry[position / LANES].lane(position % LANES) >= 0.0;
            let point = self.tiling.grid.position(tile.voxel(self.tiling, position)).into();
            // An averaged voxel has fractions even if its centre is outside.
            match directions.at(tile.job.tape, point, extend || is_solid || self.sampler.averages) {
                Ok(found) => self.directed[position] = found.map(|own| (own, own.in_scene())),
                Err(error) => return self.batch.log.fail(|| error),
            }
        }
    }

    /// Records whether any sample is solid and which materials occur, until all have been seen.
    fn note_materials(&mut self, cells: Cells) {
        let Findings { has_solid, is_present, .. } = &mut self.findings;
        if *has_solid && !is_present[..self.fractions.len()].contains(&false) {
            return;
        }
        let geometry = &self.batch.geometry;
        let solid = cells.reaching(geometry, 0.0);
        *has_solid |= solid.any();
        for (is_present, fraction) in is_present.iter_mut().zip(&self.fractions) {
            let holds = |position: usize| {
                let (index, lane) = (position / LANES, position % LANES);
                fraction[index].lane(lane) > 0.0 && geometry[index].lane(lane) >= 0.0
            };
            *is_present = *is_present || positions(solid.with_positive(fraction)).any(holds);
        }
    }

    /// One field's bytes, cell by cell.
    fn encode(
        &mut self,
        quantity: &Quantity,
        value_type: ValueType,
        tile: &Tile<Lanes<S>>,
        filled: Cells,
    ) -> &[u8] {
        let model = &self.sampler.scene.model;
        let sign = self.sampler.selection.sign;
        let (job, cells) = (&tile.job, tile.cells);
        match quantity {
            Quantity::Distance if sign > 0.0 => return bytes(&self.batch.geometry),
            Quantity::Distance => store(&self.batch.geometry, sign, &mut self.encoded),
            Quantity::Fraction(material) => return bytes(&self.fractions[*material]),
            Quantity::Occupancy => return bytes(self.averages.occupancy()),
            Quantity::Material => self.encode_ids(value_type, cells),
            Quantity::DistanceTo(shape) => {
                let values = self.batch.root(job, self.sampler.program.root(*shape), cells);
                if cells.has_broken(&values) {
                    self.batch.log.overflow("the distance to a shape", self.point(tile, 0));
                }
                store(&values, sign, &mut self.encoded);
                self.batch.recycle(values);
            }
            Quantity::Attribute(index) => {
                let values = self.batch.formula(job, &model.attributes[*index].1, None, cells);
                store(&values, 1.0, &mut self.encoded);
                self.batch.recycle(values);
            }
            Quantity::Property(property) => {
                let fraction = |material: usize| &self.fractions[material][..];
                let mut mixer =
                    Mixer::new(model, property, (&mut self.batch, job, filled), fraction);
                self.encode_mixtures(cells, |mixture, _, position| {
                    (mixer.at(mixture, position / LANES, position % LANES) as f32).to_bits()
                });
                mixer.recycle(&mut self.batch);
            }
            Quantity::Directed(field) => {
                let words = self.encoded.chunks_mut(field.components());
                for (words, directed) in words.zip(&self.directed) {
                    let values = field.of(directed.as_ref()).as_vec3().to_array();
                    words.iter_mut().zip(values).for_each(|(word, value)| *word = value.to_bits());
                }
            }
            Quantity::Color => self.encode_mixtures(cells, |mixture, is_solid, _| {
                u32::from_ne_bytes(material::rgba(&model.materials, mixture, is_solid))
            }),
            Quantity::Gradient | Quantity::Hessian | Quantity::Derivatives(_) => {
                self.slopes.gradient(job, cells, sign, bytemuck::cast_slice_mut(&mut self.encoded))
            }
        }
        bytemuck::cast_slice(&self.encoded)
    }

    /// Stores the id of the material with the largest fraction. The first wins a tie, and outside
    /// it is 0.
    fn encode_ids(&mut self, value_type: ValueType, cells: Cells) {
        let mut ids = self.batch.buffer();
        let mut largest = self.batch.buffer();
        let geometry = &self.batch.geometry[..];
        update!(cells, &mut ids, |_, old| old.zero());
        // Outside, no fraction can be the largest.
        update!(cells, &mut largest, |i, old| Lanes::select(
            geometry[i].below(0.0),
            old.constant(2.0),
            old.zero()
        ));
        for (id, fraction) in (1..).zip(&self.fractions) {
            let (best, fraction) = (&largest[..], &fraction[..]);
            update!(cells, &mut ids, |i, old| Lanes::select(
                best[i].lt(fraction[i]),
                old.constant(f64::from(id)),
                old
            ));
            update!(cells, &mut largest, |i, old| old.max(fraction[i]));
        }
        match value_type {
            ValueType::U8 => {
                store_whole(&ids, bytemuck::cast_slice_mut(&mut self.encoded), |id| id as u8)
            }
            _ => store_whole(&ids, bytemuck::cast_slice_mut(&mut self.encoded), |id| id as u16),
        }
        self.batch.recycle(ids);
        self.batch.recycle(largest);
    }

    /// Stores four bytes for each voxel, which `word` makes from its fractions, whether it is
    /// solid, and its position in the tile.
    fn encode_mixtures(&mut self, cells: Cells, mut word: impl FnMut(&[f64], bool, usize) -> u32) {
        let mut mixture = vec![0.0; self.fractions.len()];
        for position in positions(cells) {
            let (index, lane) = (position / LANES, position % LANES);
            for (share, fraction) in mixture.iter_mut().zip(&self.fractions) {
                *share = fraction[index].lane(lane);
            }
            let is_solid = self.batch.geometry[index].lane(lane) >= 0.0;
            self.encoded[position] = word(&mixture, is_solid, position);
        }
    }
}

fn bytes<S: Simd>(values: &[Lanes<S>]) -> &[u8] {
    bytemuck::cast_slice(Lanes::flattened(values))
}

fn positions(cells: Cells) -> impl Iterator<Item = usize> {
    cells.iter().flat_map(|cell| cell * CELL_VOXELS..(cell + 1) * CELL_VOXELS)
}

#[inline(never)]
fn store<S: Simd>(values: &[Lanes<S>], factor: f64, words: &mut [u32]) {
    let (out, _) = bytemuck::cast_slice_mut::<u32, f32>(words).as_chunks_mut();
    values[0].vectorize(
        #[inline(always)]
        || {
            for (out, value) in out.iter_mut().zip(values) {
                // Adding zero turns −0 into 0.
                *out = (*value * factor + 0.0).to_array();
            }
        },
    );
}

/// Stores small whole numbers as integers. `narrow` must keep only the low bits that it is given.
#[inline(never)]
fn store_whole<S: Simd, T>(values: &[Lanes<S>], out: &mut [T], narrow: impl Fn(u32) -> T) {
    /// Adding this leaves a small whole number in the low bits, with no slow conversion.
    const SHIFT: f64 = (1 << 23) as f64;
    values[0].vectorize(
        #[inline(always)]
        || {
            for (out, value) in out.as_chunks_mut::<LANES>().0.iter_mut().zip(values) {
                for (out, shifted) in out.iter_mut().zip((*value + SHIFT).to_array()) {
                    *out = narrow(shifted.to_bits());
                }
            }
        },
    );
}
