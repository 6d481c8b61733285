//! The geometry's field, in SIMD, at scattered points that many programs are to be tried on.

use fearless_simd::Simd;
use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::{Aabb, LANES, Lanes, V3, with_simd};
use isograde_core::parallel;

use super::{Balls, Batch, CELLS, Cells, Job, Program, PruneResult, Pruner, scattered};

const CELL_POINTS: usize = 64;
/// Fewer are done sooner than another thread wakes.
const TILES_PER_TASK: usize = 8;

/// Points that are sorted into tiles and converted to single precision once, for many evaluations.
pub struct PointSet {
    tiles: Vec<Tile>,
}

struct Tile {
    count: usize,
    /// Along x, y and z from the anchor of the balls, padded to whole cells.
    offsets: [Vec<f32>; 3],
    balls: Balls,
}

impl PointSet {
    /// Reorders the points so that neighbours share a cell.
    pub fn new(points: &mut [DVec3]) -> Self {
        scattered::gather(points, CELL_POINTS, &|point| *point);
        let span = Aabb::around(points.iter().copied()).size().length();
        let tiles = points.chunks(CELLS * CELL_POINTS).map(|points| {
            let boxes: Vec<Aabb> =
                points.chunks(CELL_POINTS).map(|cell| Aabb::around(cell.iter().copied())).collect();
            let balls = Balls::around(&boxes, span);
            let padded = (0..boxes.len() * CELL_POINTS)
                .map(|index| points[index.min(points.len() - 1)] - balls.anchor);
            let offsets =
                [0, 1, 2].map(|axis| padded.clone().map(|offset| offset[axis] as f32).collect());
            Tile { count: points.len(), offsets, balls }
        });
        Self { tiles: tiles.collect() }
    }

    /// The geometry's field at each point, in the order that [`PointSet::new`] left them in. It
    /// fails if an expression has no value at one.
    pub fn geometry(&self, program: &Program) -> Result<Vec<f64>> {
        let tiles = parallel::try_tasks(self.tiles.chunks(TILES_PER_TASK), |tiles| {
            let values = tiles.iter().map(|tile| with_simd!(simd => tile.geometry(program, simd)));
            values.collect::<Result<Vec<_>>>()
        });
        Ok(tiles?.concat().concat())
    }
}

impl Tile {
    #[inline(never)]
    fn geometry<S: Simd>(&self, program: &Program, simd: S) -> Result<Vec<f64>> {
        let zero = Lanes::zeros(simd);
        let tape = &program.tape;
        let mut verdict = PruneResult::default();
        let [xs, ys, zs] = self.offsets.each_ref().map(|offsets| offsets.as_chunks::<LANES>().0);
        let offsets: Vec<_> = (0..xs.len())
            .map(|i| V3::new(zero.load(&xs[i]), zero.load(&ys[i]), zero.load(&zs[i])))
            .collect();
        Pruner::new(program).prune(tape, 0..1, &self.balls, &mut verdict);
        let job = Job {
            tape,
            masks: &verdict.masks,
            anchor: self.balls.anchor,
            offsets: &offsets,
            span: self.balls.span,
        };
        let mut batch = Batch::new(program, zero);
        batch.evaluate_geometry(&job, Cells::first(self.count.div_ceil(CELL_POINTS)));
        batch.log.check()?;
        Ok(Lanes::flattened(&batch.geometry)[..self.count]
            .iter()
            .map(|value| f64::from(*value))
            .collect())
    }
}
