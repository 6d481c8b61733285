//! Finds the walls, wires, pores and coatings that lie between a grid's samples.
//!
//! Bounds rule out the space that no surface crosses. In the rest, `seeds` finds the samples whose
//! fields suggest something nearby, and `inspect` follows each to the surface and looks at what
//! lies just across it. So a feature is found however thin it is, and none is reported without a
//! point in it. A *substance* here is the solid, the void or one material.

mod inspect;
mod seeds;

use glam::DVec3;
use isograde_core::error::{Result, Warning, WarningKind};
use isograde_core::math::{Aabb, brief, brief_point};
use isograde_core::parallel;
use isograde_eval::{Balls, CELLS, Cells, GEOMETRY, PruneResult, Pruner, Tape};
use isograde_scene::Scene;

use self::inspect::{FeatureInspector, LostFeature};
use self::seeds::Seeder;
use super::{Evaluator, Grid, Region, to_vector};

/// A region of up to so many tiles is searched by one thread.
const TASK_TILES: usize = 256;
/// Within one such region, so many places are enough for each substance.
const ENOUGH_PLACES: usize = 4;
const MOST_WARNINGS: usize = 8;

/// What the samples are to show.
#[derive(Clone, Copy, PartialEq)]
pub enum Resolved {
    /// Only whether each sample is solid or void.
    Shape,
    /// Also the material at each sample.
    Materials,
    /// Also the materials, as means over the voxels whose centres are solid.
    Averages,
}

struct LostFeatureSearch<'a> {
    evaluator: &'a Evaluator,
    grid: &'a Grid,
    kept: Resolved,
    /// The roots whose surfaces bound a substance, the geometry first.
    roots: Vec<usize>,
    seeder: Seeder,
}

/// One warning for each substance that is lost somewhere: the solid, the void or a material.
pub fn features(scene: &Scene, grid: &Grid, kept: Resolved) -> Result<Vec<Warning>> {
    let evaluator = &Evaluator::of_solid(scene, &[])?;
    let has_choice = scene.model.materials.len() > 1;
    let kept = if has_choice { kept } else { Resolved::Shape };
    let mut roots = vec![GEOMETRY];
    if kept != Resolved::Shape {
        roots.extend(scene.model.interfaces().iter().map(|shape| evaluator.program.root(*shape)));
    }
    roots.sort_unstable();
    roots.dedup();
    let search = LostFeatureSearch { evaluator, grid, kept, roots, seeder: Seeder::new(grid) };
    let tiles = [0, 1, 2].map(|axis| grid.counts[axis].div_ceil(search.seeder.stride[axis]));
    let mut losses = Vec::new();
    scene
        .model
        .with_room(|| search.descend(&evaluator.program.tape, Region::whole(tiles), &mut losses))?;
    Ok(thickest(losses).iter().take(MOST_WARNINGS).map(|loss| warning(scene, loss)).collect())
}

/// Keeps the thickest feature of each substance. The thinnest would be the very tip of some wedge.
fn thickest(mut losses: Vec<LostFeature>) -> Vec<LostFeature> {
    losses.sort_by(|a, b| a.substance.cmp(&b.substance).then(b.thickness.total_cmp(&a.thickness)));
    losses.dedup_by_key(|loss| loss.substance);
    losses
}

fn warning(scene: &Scene, loss: &LostFeature) -> Warning {
    let what = match loss.substance {
        inspect::SOLID => "a wall or a wire".to_owned(),
        inspect::VOID => "a gap or a pore".to_owned(),
        other => format!("some of `{}`", scene.model.materials[other - inspect::MATERIALS].name),
    };
    // Any ball whose diameter is √3 voxels holds a sample.
    let [thickness, voxel] = [1.0, 0.5].map(|share| brief(share * loss.thickness, 2));
    let (at, units) = (brief_point(loss.point), scene.units());
    Warning::new(
        WarningKind::Inaccurate,
        format!(
            "the voxels miss {what} near {at}, which is {thickness} {units} thick; \
         voxels of {voxel} {units} would hold it"
        ),
    )
}

impl LostFeatureSearch<'_> {
    /// Searches a box of tiles, skipping the parts that no surface crosses. `tiles` is in units of
    /// the seeder's stride.
    fn descend(&self, tape: &Tape, tiles: Region, losses: &mut Vec<LostFeature>) -> Result<()> {
        isograde_core::run::checkpoint()?;
        if tiles.voxels() == 1 {
            self.search_tile(tape, tiles.start, losses);
            return Ok(());
        }
        let children = self.split(tiles);
        let boxes: Vec<Aabb> = children.iter().map(|child| self.reach_of(child)).collect();
        let crossed =
            |verdict: &PruneResult| verdict.crossed_within_solid(self.roots.iter().copied());
        let tapes = self.narrowed(tape, &boxes, crossed);
        let mut open = children.into_iter().zip(&tapes).filter(|(_, tape)| tape.root_count() > 0);
        if tiles.voxels() <= TASK_TILES {
            return open.try_for_each(|(child, tape)| self.descend(tape, child, losses));
        }
        let found = parallel::try_tasks(open, |(child, tape)| {
            let mut own = Vec::new();
            self.descend(tape, child, &mut own).map(|()| thickest(own))
        });
        losses.extend(found?.into_iter().flatten());
        Ok(())
    }

    /// Up to sixteen pieces, by halving the longest side again and again.
    fn split(&self, tiles: Region) -> Vec<Region> {
        let (mut shape, tile) = (tiles.counts, to_vector(self.seeder.stride) * self.grid.spacing);
        for _ in 0..CELLS.ilog2() {
            let lengths = to_vector(shape.map(|count| if count > 1 { count } else { 0 })) * tile;
            let longest = lengths.max_position();
            shape[longest] = shape[longest].div_ceil(2);
        }
        tiles.pieces(shape).collect()
    }

    /// A box around every point that the search of these tiles evaluates.
    fn reach_of(&self, tiles: &Region) -> Aabb {
        let stride = to_vector(self.seeder.stride);
        let first = to_vector(tiles.start) * stride;
        let last = first + to_vector(tiles.counts) * stride - 1.0;
        let centers = Aabb::new(self.grid.point(first + 0.5), self.grid.point(last + 0.5));
        centers.grown(self.grid.extent() * inspect::REACH)
    }

    fn search_tile(&self, tape: &Tape, tile: [usize; 3], losses: &mut Vec<LostFeature>) {
        let first = to_vector(tile) * to_vector(self.seeder.stride) + DVec3::splat(0.5);
        let program = &self.evaluator.program;
        let seeds = self.seeder.seeds(program, tape, self.grid.point(first), &self.roots);
        if seeds.is_empty() {
            return;
        }
        for seeds in seeds.chunks(CELLS) {
            let around = |(_, seed): &(usize, DVec3)| {
                Aabb::around([*seed]).grown(self.grid.extent() * inspect::NEARBY)
            };
            let boxes: Vec<Aabb> = seeds.iter().map(around).collect();
            let tapes = self.narrowed(tape, &boxes, |_| Cells::matching(|cell| cell < seeds.len()));
            let mut inspector = FeatureInspector::new(self.evaluator, tape, self.grid, self.kept);
            for ((&(root, seed), nearby), around) in seeds.iter().zip(&tapes).zip(boxes) {
                inspector.focus(nearby, around);
                let places =
                    |substance| losses.iter().filter(|own| own.substance == substance).count();
                let found =
                    inspector.examine(root, seed, &|substance| places(substance) < ENOUGH_PLACES);
                losses.extend(found);
            }
        }
    }

    /// What each of the `wanted` boxes needs of a tape. The others get an empty one.
    fn narrowed(
        &self,
        tape: &Tape,
        boxes: &[Aabb],
        wanted: impl Fn(&PruneResult) -> Cells,
    ) -> [Tape; CELLS] {
        let (program, mut verdict) = (&self.evaluator.program, PruneResult::default());
        let span = boxes.iter().copied().fold(Aabb::EMPTY, Aabb::hull).size().length();
        let balls = Balls::around(boxes, span.max(program.size));
        let count = if self.kept == Resolved::Shape { 1 } else { tape.root_count() };
        Pruner::for_single_precision(program).prune(tape, 0..count, &balls, &mut verdict);
        let (wanted, mut tapes) = (wanted(&verdict), Default::default());
        let counts = std::array::from_fn(|cell| if wanted.has(cell) { count } else { 0 });
        tape.narrow_all(&verdict.masks, counts, &mut tapes);
        tapes
    }
}
