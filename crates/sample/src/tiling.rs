//! The nested boxes that a grid is pruned and evaluated in: cells of 64 voxels, tiles of 16 cells,
//! bricks of 16 tiles, and so on up. Each is as near a cube as powers of two allow.
//!
//! A box is pruned for all its voxels, whichever of them are wanted, so that a shard gets the same
//! bits as the whole grid.

use glam::DVec3;
use isograde_eval::{Balls, CELLS, Cells};

use super::grid::to_vector;
use super::{Grid, Region};

/// The levels of the three smallest boxes, as indices into [`Tiling::shapes`].
pub const CELL: usize = 0;
pub const TILE: usize = 1;
pub const BRICK: usize = 2;
pub const CELL_VOXELS: usize = 64;

/// Voxels along each side of the boxes that share an anchor. No tile is larger.
const ANCHOR_SIDE: usize = 1024;

/// The shapes of the nested boxes for one grid, and the order of the voxels within a tile.
pub struct Tiling {
    pub grid: Grid,
    /// The shape of a box at each level. The last holds the whole grid.
    pub shapes: Vec<[usize; 3]>,
    /// Each of a tile's voxels, cell by cell, as steps from the tile's first along x, y and z.
    pub pattern: [Vec<f32>; 3],
    /// Where in that order each of a tile's rows begins.
    pub row_starts: Vec<usize>,
    /// The diagonal of the voxels that share an anchor.
    pub span: f64,
    /// Whether balls must hold whole voxels, and not just their centres.
    covers_voxels: bool,
    /// The balls of a tile that lies wholly in the grid, which differ only in their anchor.
    whole_tile: Option<Balls>,
}

impl Tiling {
    /// Tiles stay within the shape of `block` as far as they can, since blocks are sampled apart.
    pub fn new(grid: Grid, block: [usize; 3], covers_voxels: bool) -> Self {
        let (mut shape, mut shapes) = ([1; 3], Vec::new());
        while shapes.len() <= BRICK || (0..3).any(|axis| shape[axis] < grid.counts[axis]) {
            let doublings = if shapes.is_empty() { CELL_VOXELS } else { CELLS }.ilog2();
            for _ in 0..doublings {
                let rank = |axis: &usize| {
                    let is_done =
                        [grid.counts[*axis], block[*axis]].map(|count| shape[*axis] >= count);
                    // Near-equal lengths go to x, so that rows are long.
                    let length =
                        shape[*axis] as f64 * grid.spacing[*axis] * (1.0 + 0.01 * *axis as f64);
                    (is_done, length.to_bits())
                };
                shape[(0..3).min_by_key(rank).unwrap_or(0)] *= 2;
            }
            shapes.push(shape);
        }
        let cells = Region::whole(shapes[TILE]).pieces(shapes[CELL]);
        let voxels: Vec<_> =
            cells.flat_map(|cell| (0..CELL_VOXELS).map(move |i| cell.index(i))).collect();
        let pattern = [0, 1, 2].map(|axis| voxels.iter().map(|index| index[axis] as f32).collect());
        let span =
            (to_vector(grid.counts.map(|count| count.min(ANCHOR_SIDE))) * grid.spacing).length();
        let mut row_starts: Vec<usize> = (0..voxels.len()).filter(|i| voxels[*i][0] == 0).collect();
        row_starts.sort_by_key(|i| (voxels[*i][2], voxels[*i][1]));
        let mut tiling =
            Self { grid, shapes, pattern, row_starts, span, covers_voxels, whole_tile: None };
        let tile = Region::whole(tiling.shapes[TILE]);
        tiling.whole_tile = Some(tiling.balls_within(TILE, [0; 3], &tile));
        tiling
    }

    /// The sixteen boxes within the one at `level` that begins at `start`, x fastest.
    pub fn children(&self, level: usize, start: [usize; 3]) -> [Region; CELLS] {
        let outer = self.shapes[level];
        let inner = self.shapes[level - 1];
        let mut next = start;
        std::array::from_fn(|_| {
            let child = Region { start: next, counts: inner };
            for axis in 0..3 {
                next[axis] += inner[axis];
                if next[axis] < start[axis] + outer[axis] {
                    break;
                }
                next[axis] = start[axis];
            }
            child
        })
    }

    /// The point that single-precision offsets near `voxel` are measured from, in voxels from the
    /// grid's origin. It depends on nothing but the voxel, so neither do the values.
    pub fn anchor(&self, voxel: [usize; 3]) -> DVec3 {
        DVec3::from([0, 1, 2].map(|axis| {
            let first = voxel[axis] / ANCHOR_SIDE * ANCHOR_SIDE;
            first as f64 + (self.grid.counts[axis] - first).min(ANCHOR_SIDE) as f64 / 2.0
        }))
    }

    /// The cells that `part` touches in the tile that begins at `start`.
    pub fn cells_of(&self, start: [usize; 3], part: &Region) -> Cells {
        if part.counts == self.shapes[TILE] {
            return Cells::ALL;
        }
        let cells = self.children(TILE, start);
        Cells::matching(|cell| cells[cell].overlap(part).is_some())
    }

    /// The first voxel of the box at `level` that holds a region.
    pub fn start_of(&self, level: usize, region: &Region) -> [usize; 3] {
        let shape = self.shapes[level];
        [0, 1, 2].map(|axis| region.start[axis] & !(shape[axis] - 1))
    }

    /// The balls around the children of a box, as far as they lie in the grid.
    pub fn balls(&self, level: usize, start: [usize; 3]) -> Balls {
        let own = Region { start, counts: self.shapes[level] };
        let within = own.overlap(&self.grid.region()).unwrap_or(own);
        match &self.whole_tile {
            Some(usual) if level == TILE && within == own => {
                let middle = to_vector(start) + to_vector(own.counts) / 2.0;
                Balls { anchor: self.grid.point(middle), ..*usual }
            }
            _ => self.balls_within(level, start, &within),
        }
    }

    /// The balls around the children's parts within `whole`. A child beyond it gets a ball of no
    /// radius.
    fn balls_within(&self, level: usize, start: [usize; 3], whole: &Region) -> Balls {
        let parts = self.children(level, start).map(|child| child.overlap(whole));
        let middle =
            |part: &Region| self.grid.point(to_vector(part.start) + to_vector(part.counts) / 2.0);
        let anchor = middle(whole);
        let mut balls =
            Balls { anchor, offsets: [[0.0; CELLS]; 3], radii: [0.0; CELLS], span: self.span };
        for (cell, part) in parts.iter().enumerate() {
            let Some(part) = part else { continue };
            let offset = middle(part) - anchor;
            for axis in 0..3 {
                balls.offsets[axis][cell] = offset[axis] as f32;
            }
            balls.radii[cell] = self.radius(level, part) as f32;
        }
        balls
    }

    /// The radius of the ball around a child of a box at `level`. That of a tile or a larger box
    /// holds its whole voxels and the samples next to it, for the search for lost features.
    fn radius(&self, level: usize, part: &Region) -> f64 {
        let between_centers = to_vector(part.counts) - 1.0;
        let radius = |more: DVec3| ((between_centers + more) * self.grid.extent()).length() / 2.0;
        if level == TILE {
            return radius(if self.covers_voxels { DVec3::ONE } else { DVec3::ZERO });
        }
        DVec3::AXES.into_iter().map(|axis| radius(2.0 * axis)).fold(radius(DVec3::ONE), f64::max)
    }
}
