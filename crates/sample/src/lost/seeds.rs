//! The samples of a tile near which something may be hidden.
//!
//! A thin feature leaves a kink in its field: along some axis, the samples head for zero and turn
//! back without reaching it. A coating needs no kink, but has two surfaces within a voxel.

use fearless_simd::Simd;
use glam::DVec3;
use isograde_core::math::{Aabb, LANES, Lanes, V3, with_simd};
use isograde_eval::{
    Balls, Batch, CELLS, Cells, GEOMETRY, Job, Program, PruneResult, Pruner, Tape,
};

use crate::tiling::CELL_VOXELS;
use crate::{Grid, Region, to_vector};

/// The least second difference at a kink, over the sample's own value. A point in the very middle
/// of eight samples leaves the weakest, with 0.91.
const SHARPNESS: f32 = 0.6;

/// Samples one tile of sixteen cells at a time. Neighbouring tiles overlap, so that each sample is
/// an inner one of some tile, with all its neighbours there too.
pub struct Seeder {
    /// The inner samples along each axis.
    pub stride: [usize; 3],
    /// Each sample's offset from the first inner one, cell by cell.
    offsets: Vec<DVec3>,
    /// The same in single precision, along x, y and z.
    columns: [Vec<f32>; 3],
    /// For each inner sample, its two neighbours along each axis.
    neighbours: Vec<Option<[[u16; 2]; 3]>>,
    balls: Balls,
    diagonal: f32,
}

impl Seeder {
    pub fn new(grid: &Grid) -> Self {
        let (shape, cell) =
            if grid.is_flat { ([32, 32, 1], [8, 8, 1]) } else { ([16, 8, 8], [4; 3]) };
        let rim = shape.map(|count| usize::from(count > 1));
        let stride = [0, 1, 2].map(|axis| shape[axis] - 2 * rim[axis]);
        let cells = Region::whole(shape).pieces(cell);
        let indices: Vec<[usize; 3]> =
            cells.flat_map(|cell| (0..CELL_VOXELS).map(move |at| cell.index(at))).collect();
        let flat = |[x, y, z]: [usize; 3]| x + shape[0] * (y + shape[1] * z);
        let mut positions = vec![0; indices.len()];
        (0..).zip(&indices).for_each(|(position, index)| positions[flat(*index)] = position);
        let steps = [1, shape[0], shape[0] * shape[1] * rim[2]];
        let neighbours = indices.iter().map(|&index| {
            let is_inner =
                |axis: usize| (rim[axis]..shape[axis] - rim[axis]).contains(&index[axis]);
            let pair = |step: usize| [positions[flat(index) - step], positions[flat(index) + step]];
            (0..3).all(is_inner).then(|| steps.map(pair))
        });
        let way = |index: &[usize; 3]| (to_vector(*index) - to_vector(rim)) * grid.spacing;
        let offsets: Vec<DVec3> = indices.iter().map(way).collect();
        // Each cell answers for the neighbours of its samples too.
        let around = |cell: &[DVec3]| Aabb::around(cell.iter().copied()).grown(grid.extent());
        let boxes: Vec<Aabb> = offsets.chunks(CELL_VOXELS).map(around).collect();
        let span = grid.bounds().size().length().max((to_vector(shape) * grid.spacing).length());
        Self {
            stride,
            columns: [0, 1, 2].map(|axis| offsets.iter().map(|own| own[axis] as f32).collect()),
            offsets,
            neighbours: neighbours.collect(),
            balls: Balls::around(&boxes, span),
            diagonal: grid.extent().length() as f32,
        }
    }

    /// The samples to look around, each with the root whose surface to look for. There is at most
    /// one for each root and cell, in the tile whose first inner sample is `anchor`.
    pub fn seeds(
        &self,
        program: &Program,
        tape: &Tape,
        anchor: DVec3,
        roots: &[usize],
    ) -> Vec<(usize, DVec3)> {
        let found = with_simd!(simd => self.search(simd, program, tape, anchor, roots));
        found.into_iter().map(|(root, position)| (root, anchor + self.offsets[position])).collect()
    }

    #[inline(never)]
    fn search<S: Simd>(
        &self,
        simd: S,
        program: &Program,
        tape: &Tape,
        anchor: DVec3,
        roots: &[usize],
    ) -> Vec<(usize, usize)> {
        let balls = Balls { anchor: anchor + self.balls.anchor, ..self.balls };
        let (mut verdict, mut seeds) = (PruneResult::default(), Vec::new());
        let count = roots.last().map_or(1, |last| last + 1);
        Pruner::for_single_precision(program).prune(tape, 0..count, &balls, &mut verdict);
        let cells = verdict.crossed_within_solid(roots.iter().copied());
        if !cells.any() {
            return seeds;
        }
        let zero = Lanes::zeros(simd);
        let [xs, ys, zs] = self.columns.each_ref().map(|column| column.as_chunks::<LANES>().0);
        let load = |i: usize| V3::new(zero.load(&xs[i]), zero.load(&ys[i]), zero.load(&zs[i]));
        let offsets: Vec<_> = (0..xs.len()).map(load).collect();
        let job = Job { tape, masks: &verdict.masks, anchor, offsets: &offsets, span: balls.span };
        let mut batch = Batch::new(program, zero);
        batch.evaluate_geometry(&job, cells);
        // How far each sample is from the surfaces of the roots so far.
        let mut nearest = [f32::INFINITY; CELLS * CELL_VOXELS];
        for &root in roots {
            let cells = cells & verdict.crossed(root);
            if !cells.any() {
                continue;
            }
            let buffer = batch.root(&job, root, cells);
            let field = Lanes::flattened(&buffer);
            for cell in cells.iter() {
                let positions = cell * CELL_VOXELS..(cell + 1) * CELL_VOXELS;
                let kink = self.sharpest(field, positions.clone(), cells, 4.0 * job.noise() as f32);
                let is_between = |at: &usize| field[*at].abs().max(nearest[*at]) < self.diagonal;
                let between = positions.clone().filter(|_| root != GEOMETRY).find(is_between);
                seeds.extend(kink.or(between).map(|position| (root, position)));
                positions.for_each(|at| nearest[at] = nearest[at].min(field[at].abs()));
            }
            batch.recycle(buffer);
        }
        seeds
    }

    /// The sample with the sharpest kink, if any has one. `field` is valid in `cells` only.
    fn sharpest(
        &self,
        field: &[f32],
        positions: std::ops::Range<usize>,
        cells: Cells,
        noise: f32,
    ) -> Option<usize> {
        let (mut best, mut found) = (0.0, None);
        for position in positions {
            let Some(pairs) = &self.neighbours[position] else { continue };
            let (own, side) = (field[position].abs(), field[position].signum());
            for pair in pairs {
                let before = field[usize::from(pair[0])] * side;
                let after = field[usize::from(pair[1])] * side;
                let bend = before + after - 2.0 * own;
                // Comparing without branches keeps this loop quick.
                let is_kink = (before.min(after) >= own - noise) & (bend > SHARPNESS * own + noise);
                if is_kink
                    && bend > best * (before + after)
                    && pair.iter().all(|at| cells.has(usize::from(*at) / CELL_VOXELS))
                {
                    (best, found) = (bend / (before + after), Some(position));
                }
            }
        }
        found
    }
}
