//! Samples a grid in parallel, pruning the program on the way down to each brick.

use std::sync::{Mutex, MutexGuard, PoisonError};

use fearless_simd::Simd;
use isograde_core::error::{Error, Result, Warning};
use isograde_core::math::with_simd;
use isograde_core::{parallel, run};
use isograde_eval::{CELLS, Cells, GEOMETRY, Log, Program, PruneResult, Pruner, Tape};
use isograde_scene::Scene;
use ndarray::{ArrayViewMut3, Axis};

use super::lost::{Resolved, Search, Surface};
use super::tile::Worker;
use super::tiling::{BRICK, Tiling};
use super::{ArrayInfo, Block, Grid, Quantity, Region, SampleOptions, Selection};

/// The most that one block of a stream holds. Two are in memory at a time.
const BLOCK_BYTES: usize = 64 << 20;

/// Samples a scene's fields on a grid, in single precision, on all of rayon's threads.
///
/// The values do not depend on the number of threads.
pub struct Sampler {
    /// The scene that was compiled.
    #[doc(hidden)]
    pub scene: Scene,
    /// Where the samples are taken. It may be replaced without compiling again.
    #[doc(hidden)]
    pub grid: Grid,
    /// The fields that are sampled.
    #[doc(hidden)]
    pub selection: Selection,
    /// How each of those fields is stored, in the same order.
    #[doc(hidden)]
    pub arrays: Vec<ArrayInfo>,
    pub(super) program: Program,
    /// Fractions and what follows from them are averages over the solid in each voxel.
    pub(super) averages: bool,
    /// See [`Batch::is_outside_rough`](isograde_eval::Batch::is_outside_rough).
    pub(super) is_outside_rough: bool,
    findings: Mutex<Findings>,
    /// The search for lost features, from [`Sampler::watch`] until [`Sampler::take_lost`].
    search: Mutex<Option<Search>>,
}

/// What sampling has seen so far.
#[derive(Default)]
pub(super) struct Findings {
    pub log: Log,
    /// The warnings from [`Sampler::keep_warnings`].
    kept: Vec<Warning>,
    pub has_solid: bool,
    /// For each material, whether some sample inside the object has any of it.
    pub is_present: Vec<bool>,
}

type Views<'a> = Vec<ArrayViewMut3<'a, u8>>;

/// What all the threads of one run over a region share.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub sampler: &'a Sampler,
    pub tiling: &'a Tiling,
    /// The surfaces that are searched for lost features, if any are.
    pub watched: &'a [Surface],
    /// Whether the memory that is written to holds zeros already.
    pub is_blank: bool,
}

/// One such run, with a worker for each thread that takes part.
struct Descent<'a, S: Simd> {
    task: Task<'a>,
    simd: S,
    idle: Mutex<Vec<Box<Worker<'a, S>>>>,
}

impl Sampler {
    /// Compiles the scene for the fields in `options`.
    pub fn new(scene: &Scene, grid: Grid, options: &SampleOptions) -> Result<Self> {
        Self::compiled(scene, grid, options, false)
    }

    /// Like [`Sampler::new`] but quicker, since `distance` has only the right sign and surface.
    #[doc(hidden)]
    pub fn of_solid(scene: &Scene, grid: Grid, options: &SampleOptions) -> Result<Self> {
        Self::compiled(scene, grid, options, true)
    }

    fn compiled(
        scene: &Scene,
        grid: Grid,
        options: &SampleOptions,
        sign_only: bool,
    ) -> Result<Self> {
        let selection = Selection::new(&scene.model, options)?;
        let arrays = selection.arrays(&scene.model)?;
        let is_measured =
            selection.has(|field| matches!(field, Quantity::Distance | Quantity::Gradient));
        let compile = if is_measured && !sign_only { Program::new } else { Program::of_solid };
        let program = compile(&scene.model, &selection.shapes())?;
        let findings = Mutex::new(Findings::new(scene));
        Ok(Self {
            scene: scene.clone(),
            grid,
            selection,
            arrays,
            program,
            averages: false,
            is_outside_rough: false,
            findings,
            search: Mutex::default(),
        })
    }

    /// The whole grid, in memory.
    pub fn sample(&self) -> Result<Block> {
        let mut block = Block::new(&self.arrays, self.grid.region())?;
        let _stage = run::stage("sampling", 0);
        self.resample(&mut block)?;
        Ok(block)
    }

    /// Fills a block again without allocating, as when only a parameter has changed.
    /// It must come from a sampler with the same fields, and lie within this grid.
    pub fn resample(&self, block: &mut Block) -> Result<()> {
        if !block.holds(&self.arrays)
            || self.grid.region().overlap(&block.region) != Some(block.region)
        {
            return Err(Error::input("the block has other fields or voxels than the sampler"));
        }
        self.fill(block, block.region.counts)
    }

    /// Hands the grid to `consume` block by block, so that memory stays small whatever its size.
    /// Laid end to end, the blocks' values run x fastest, then y, then z.
    pub fn stream<E: From<Error> + Send>(
        &self,
        mut consume: impl FnMut(&Block) -> std::result::Result<(), E> + Send,
    ) -> std::result::Result<(), E> {
        self.stream_region(self.grid.region(), &mut consume)
    }

    /// What sampling has found doubtful since the last call, such as a thickness graded to zero.
    pub fn take_warnings(&self) -> Vec<String> {
        let kept = std::mem::take(&mut self.findings().kept);
        kept.iter().chain(&self.take_log()).map(Warning::to_string).collect()
    }

    /// The warnings from evaluation since the last call, without those of
    /// [`Sampler::keep_warnings`].
    #[doc(hidden)]
    pub fn take_log(&self) -> Vec<Warning> {
        std::mem::take(&mut self.findings().log).into_warnings()
    }

    /// Holds warnings that were found elsewhere, for [`Sampler::take_warnings`] to return.
    #[doc(hidden)]
    pub fn keep_warnings(&self, warnings: Vec<Warning>) {
        self.findings().kept.extend(warnings);
    }

    /// Has the sampling that follows look for features between the samples, which
    /// [`of_sampled_grid`](crate::grid_warnings::of_sampled_grid) then reports.
    #[doc(hidden)]
    pub fn watch(&self) {
        self.watch_for(Resolved::by(&self.selection));
    }

    pub(super) fn watch_for(&self, kept: Resolved) {
        *self.search() = Some(Search::new(&self.scene.model, &self.program, kept));
    }

    /// Watches the whole grid without keeping any field.
    pub(super) fn watch_alone(&self) -> Result<()> {
        /// Voxels along each side of the pieces between which seeds can be inspected.
        const SIDE: usize = 512;
        let tiling = Tiling::new(self.grid, self.grid.counts, false);
        let mut pieces = self.grid.region().pieces([SIDE; 3]);
        pieces.try_for_each(|piece| self.descend(&tiling, piece, Vec::new(), false))
    }

    /// Ends the watch, and warns of the features that the samples since then have missed.
    pub(super) fn take_lost(&self) -> Result<Vec<Warning>> {
        let search = self.search().take().expect("the grid was sampled under a watch");
        search.into_warnings(self)
    }

    /// Makes the fractions, and all that follows from them, means over the solid in each voxel
    /// instead of values at its centre.
    #[doc(hidden)]
    pub fn averaging(self) -> Self {
        Self { averages: true, ..self }
    }

    /// Lets fractions be rough outside the object, where a picture does not show them.
    #[doc(hidden)]
    pub fn for_picture(self) -> Self {
        Self { is_outside_rough: true, ..self }
    }

    /// [`Sampler::stream`] for part of the grid. Each block is consumed while the next is sampled.
    #[doc(hidden)]
    pub fn stream_region<E: From<Error> + Send>(
        &self,
        region: Region,
        consume: &mut (dyn FnMut(&Block) -> std::result::Result<(), E> + Send),
    ) -> std::result::Result<(), E> {
        let shape = Self::block_shape(&self.arrays, self.grid.region());
        let largest = Region::whole([0, 1, 2].map(|axis| shape[axis].min(region.counts[axis])));
        let mut ready = Block::new(&self.arrays, largest)?;
        let mut next = Block::new(&self.arrays, largest)?;
        for (index, piece) in region.pieces(shape).enumerate() {
            next.region = piece;
            let consume_ready = || if index > 0 { consume(&ready) } else { Ok(()) };
            let (consumed, filled) = parallel::join(consume_ready, || self.fill(&mut next, shape));
            consumed?;
            filled?;
            std::mem::swap(&mut ready, &mut next);
        }
        consume(&ready)
    }

    /// The voxels along each axis of a streamed block: thick enough for whole bricks and large
    /// enough for many threads, as far as the limit on a block's bytes allows.
    #[doc(hidden)]
    pub fn block_shape(arrays: &[ArrayInfo], whole: Region) -> [usize; 3] {
        let wanted = (32 * whole.counts[0] * whole.counts[1]).max(1 << 21);
        whole.contiguous_shape(wanted.min(BLOCK_BYTES / ArrayInfo::bytes_per_voxel(arrays)))
    }

    /// Fills `block`, one of several of `shape`.
    fn fill(&self, block: &mut Block, shape: [usize; 3]) -> Result<()> {
        let tiling = Tiling::new(self.grid, shape, self.needs_whole_voxels());
        let is_blank = block.is_blank();
        self.descend(&tiling, block.region, block.views_mut(), is_blank)?;
        self.findings().log.check()
    }

    /// Samples `region` into `views`, which hold only zeros if `is_blank`. If that leaves many
    /// seeds, they are inspected.
    fn descend(&self, tiling: &Tiling, region: Region, views: Views, is_blank: bool) -> Result<()> {
        let watched = self.search().as_ref().map_or_else(Vec::new, |own| own.surfaces.clone());
        let task = Task { sampler: self, tiling, watched: &watched, is_blank };
        self.scene.model.with_room(|| with_simd!(simd => Descent::run(task, simd, region, views)));
        run::checkpoint()?;
        // The lock is not held during the parallel work.
        let crowded = self.search().take_if(|search| search.has_many_seeds());
        if let Some(mut search) = crowded {
            search.inspect(self)?;
            *self.search() = Some(search);
        }
        Ok(())
    }

    fn search(&self) -> MutexGuard<'_, Option<Search>> {
        self.search.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether points are evaluated throughout each voxel, and not only at its centre.
    pub(super) fn needs_whole_voxels(&self) -> bool {
        self.averages || self.selection.has(|quantity| matches!(quantity, Quantity::Occupancy))
    }

    pub(super) fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Prunes the geometry, then the other roots unless nothing will read them.
    /// Returns how many roots each child needs.
    pub(super) fn prune(
        &self,
        pruner: &mut Pruner,
        tape: &Tape,
        balls: &isograde_eval::Balls,
        verdict: &mut PruneResult,
    ) -> [usize; CELLS] {
        pruner.prune(tape, 0..1, balls, verdict);
        let looks_outside = self.selection.looks_outside();
        let looks_inside = self.selection.needs_fractions();
        let outside = verdict.outside(GEOMETRY);
        let is_read = |cell| looks_outside || (looks_inside && !outside.has(cell));
        if (0..CELLS).any(is_read) {
            pruner.prune(tape, 1..tape.root_count(), balls, verdict);
        }
        std::array::from_fn(|cell| if is_read(cell) { tape.root_count() } else { 1 })
    }
}

impl Findings {
    pub fn new(scene: &Scene) -> Self {
        Self { is_present: vec![false; scene.model.materials.len()], ..Self::default() }
    }

    fn absorb(&mut self, mut other: Self) {
        self.log.absorb(&mut other.log);
        self.has_solid |= other.has_solid;
        for (known, found) in self.is_present.iter_mut().zip(other.is_present) {
            *known |= found;
        }
    }
}

impl<'a, S: Simd> Descent<'a, S> {
    #[inline(never)]
    fn run(task: Task<'a>, simd: S, region: Region, views: Views) {
        let Task { sampler, tiling, .. } = task;
        let descent = Self { task, simd, idle: Mutex::default() };
        descent.descend(&sampler.program.tape, tiling.shapes.len() - 1, region, views);
        for worker in descent.idle.into_inner().unwrap_or_else(PoisonError::into_inner) {
            let (findings, seeds) = worker.into_findings();
            sampler.findings().absorb(findings);
            if let Some(search) = &mut *sampler.search() {
                search.seeds.extend(seeds);
            }
        }
    }

    /// Prunes for the sixteen children of a box and samples them in parallel, down to bricks, which
    /// one worker takes whole. `region` is the part of the block within that box at `level`.
    fn descend(&self, tape: &Tape, level: usize, region: Region, mut views: Views) {
        if run::is_cancelled() {
            return;
        }
        let Task { sampler, tiling, watched, .. } = self.task;
        let start = tiling.start_of(level, &region);
        let parts = tiling.children(level, start).map(|child| child.overlap(&region));
        if level == BRICK {
            let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
            let known = idle().pop();
            let mut worker = known.unwrap_or_else(|| Box::new(Worker::new(self.task, self.simd)));
            worker.brick(tape, region, &parts, &mut views);
            return idle().push(worker);
        }
        let mut verdict = PruneResult::default();
        let balls = tiling.balls(level, start);
        let roots = sampler.prune(
            &mut Pruner::for_single_precision(&sampler.program),
            tape,
            &balls,
            &mut verdict,
        );
        let pruned = watched.iter().map(|own| own.root).filter(|root| *root < tape.root_count());
        let wanted =
            if views.is_empty() { verdict.crossed_within_solid(pruned) } else { Cells::ALL };
        let is_wanted = |cell: usize| wanted.has(cell) && parts[cell].is_some();
        let roots = std::array::from_fn(|cell| if is_wanted(cell) { roots[cell] } else { 0 });
        let mut tapes: [Tape; CELLS] = Default::default();
        tape.narrow_all(&verdict.masks, roots, &mut tapes);
        let parts = tapes.into_iter().zip(parts).filter_map(|(tape, part)| Some((tape, part?)));
        let children = parts.zip(split(views, region, tiling.shapes[level - 1]));
        let children = children.filter(|((tape, _), _)| tape.root_count() > 0);
        let descend = |((tape, part), views)| self.descend(&tape, level - 1, part, views);
        parallel::tasks(children, descend);
    }
}

/// Cuts every field's view of `region` at the multiples of `shape`. The pieces come x fastest.
fn split(views: Views, region: Region, shape: [usize; 3]) -> Vec<Views> {
    let mut pieces = vec![views];
    for axis in [2, 1, 0] {
        let mut finer = Vec::with_capacity(CELLS);
        for mut rest in pieces {
            let mut at = region.start[axis];
            while at < region.end(axis) {
                let left = region.end(axis) - at;
                let taken = shape[axis] - at % shape[axis];
                let halves = rest.into_iter().map(|view| {
                    let per_voxel = view.len_of(Axis(2 - axis)) / left;
                    view.split_at(Axis(2 - axis), taken.min(left) * per_voxel)
                });
                let piece;
                (piece, rest) = halves.unzip();
                finer.push(piece);
                at += taken;
            }
        }
        pieces = finer;
    }
    pieces
}
