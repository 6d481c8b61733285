//! Boxes of voxels, and the ways to cut them up.

use serde::{Deserialize, Serialize};

/// A box of a grid's voxels. Indices and counts are in the order x, y, z.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Region {
    /// The indices of its first voxel in the grid.
    pub start: [usize; 3],
    /// The number of voxels along each axis.
    pub counts: [usize; 3],
}

impl Region {
    /// The region that starts at the grid's first voxel.
    pub fn whole(counts: [usize; 3]) -> Self {
        Self { start: [0; 3], counts }
    }

    /// The index just past its last voxel along an axis.
    pub fn end(&self, axis: usize) -> usize {
        self.start[axis] + self.counts[axis]
    }

    /// How many voxels it holds.
    pub fn voxels(&self) -> usize {
        self.counts.iter().product()
    }

    /// The voxels that are in both, or `None` if there are none.
    pub fn overlap(&self, other: &Self) -> Option<Self> {
        let start = [0, 1, 2].map(|axis| self.start[axis].max(other.start[axis]));
        let end = [0, 1, 2].map(|axis| self.end(axis).min(other.end(axis)));
        let counts = [0, 1, 2].map(|axis| end[axis].saturating_sub(start[axis]));
        (!counts.contains(&0)).then_some(Self { start, counts })
    }

    /// What is left beyond `head`, which starts where this does and is shorter along one axis at
    /// most. It is `None` if nothing is left.
    pub fn beyond(&self, head: &Self) -> Option<Self> {
        let axis = (0..3).find(|axis| head.counts[*axis] < self.counts[*axis])?;
        let mut rest = *self;
        rest.start[axis] = head.end(axis);
        rest.counts[axis] -= head.counts[axis];
        Some(rest)
    }

    /// The indices of the voxel at `position` in this region's own order, x fastest.
    pub fn index(&self, position: usize) -> [usize; 3] {
        let [nx, ny, _] = self.counts;
        let within = [position % nx, position / nx % ny, position / nx / ny];
        [0, 1, 2].map(|axis| self.start[axis] + within[axis])
    }

    /// Pieces of `shape`, x fastest. Those at the far ends may be smaller.
    pub fn pieces(self, shape: [usize; 3]) -> impl Iterator<Item = Self> {
        let table = Self::whole([0, 1, 2].map(|axis| self.counts[axis].div_ceil(shape[axis])));
        (0..table.voxels()).filter_map(move |position| {
            let index = table.index(position);
            let start = [0, 1, 2].map(|axis| self.start[axis] + index[axis] * shape[axis]);
            self.overlap(&Self { start, counts: shape })
        })
    }

    /// The largest shape of at most `voxels` whose pieces lie end to end in memory: whole layers,
    /// whole rows or part of a row. It counts a power of two along the axis that it cuts.
    pub fn contiguous_shape(&self, voxels: usize) -> [usize; 3] {
        let mut room = voxels.max(1);
        self.counts.map(|count| {
            let taken = if count <= room { count } else { 1 << room.ilog2() };
            room = (room / count).max(1);
            taken
        })
    }

    /// The last of x, y and z that has more than one voxel, or z if none has.
    pub fn slowest_axis(&self) -> usize {
        self.counts.iter().rposition(|count| *count > 1).unwrap_or(2)
    }

    /// Part `index` of `count`, cut along the slowest axis. There must be a layer for each.
    pub fn share(&self, index: usize, count: usize) -> Self {
        let axis = self.slowest_axis();
        let layers = self.counts[axis];
        // Cuts between tiles waste no work, but only thick parts can afford the unevenness.
        let step = if layers >= 64 * count { 8 } else { 1 };
        let cut =
            |part: usize| if part == count { layers } else { layers * part / count / step * step };
        let mut share = *self;
        share.start[axis] += cut(index);
        share.counts[axis] = cut(index + 1) - cut(index);
        share
    }
}
