//! Copies a tile's values, which lie cell by cell, into the rows of a block.

use ndarray::ArrayViewMut3;

use super::tiling::{CELL, CELL_VOXELS, TILE, Tiling};
use super::{Region, cache_line};

/// One field's rows within a brick.
pub struct BrickRows<'a> {
    rows: Vec<&'a mut [u8]>,
    region: Region,
    voxel_bytes: usize,
    /// Every row starts on a cache line.
    bypasses_cache: bool,
}

impl Drop for BrickRows<'_> {
    fn drop(&mut self) {
        cache_line::finish();
    }
}

impl<'a> BrickRows<'a> {
    pub fn new(view: &'a mut ArrayViewMut3<u8>, region: Region) -> Self {
        let voxel_bytes = view.dim().2 / region.counts[0];
        let mut rows = Vec::with_capacity(region.counts[1] * region.counts[2]);
        for layer in view.outer_iter_mut() {
            rows.extend(layer.into_outer_iter_mut().filter_map(|row| row.into_slice()));
        }
        let bypasses_cache = rows.iter().take(2).all(|row| row.as_ptr().addr() % 64 == 0);
        Self { rows, region, voxel_bytes, bypasses_cache }
    }

    /// Copies the voxels of `part` from the `values` of the tile that begins at `start`.
    pub fn write(&mut self, tiling: &Tiling, start: [usize; 3], part: &Region, values: &[u8]) {
        let is_usual =
            [tiling.shapes[CELL][0], tiling.shapes[TILE][0], part.counts[0]] == [4, 16, 16];
        // With the sizes known, the usual cases compile to a few vector moves.
        match (is_usual, tiling.shapes[CELL][0] * self.voxel_bytes) {
            (true, 16) if self.bypasses_cache => self.each_row(tiling, start, part, |row, from| {
                let values = &values[from..][..49 * 16];
                cache_line::write(row, |cell| {
                    values[cell * 256..].first_chunk().copied().unwrap_or_default()
                });
            }),
            (true, 16) => self.each_row(tiling, start, part, |row, from| {
                whole_row::<16, 4>(row, &values[from..])
            }),
            (true, 4) => self
                .each_row(tiling, start, part, |row, from| whole_row::<4, 4>(row, &values[from..])),
            (_, run) => {
                let skip = (part.start[0] - start[0]) * self.voxel_bytes;
                let stride = CELL_VOXELS * self.voxel_bytes;
                self.each_row(tiling, start, part, |row, from| {
                    any_row(row, &values[from..], skip, run, stride)
                });
            }
        }
    }

    /// Sets the voxels of `part` to zero.
    pub fn clear(&mut self, tiling: &Tiling, start: [usize; 3], part: &Region) {
        match part.counts[0] * self.voxel_bytes {
            64 if self.bypasses_cache => {
                self.each_row(tiling, start, part, |row, _| cache_line::write(row, |_| [0; 16]))
            }
            64 => self.each_row(tiling, start, part, |row, _| row[..64].fill(0)),
            16 => self.each_row(tiling, start, part, |row, _| row[..16].fill(0)),
            _ => self.each_row(tiling, start, part, |row, _| row.fill(0)),
        }
    }

    /// Gives each row of `part`, and the byte in the tile's values at which the tile's row begins.
    #[inline(always)]
    fn each_row(
        &mut self,
        tiling: &Tiling,
        start: [usize; 3],
        part: &Region,
        copy: impl Fn(&mut [u8], usize),
    ) {
        let Self { region, voxel_bytes, .. } = *self;
        let first = (part.start[0] - region.start[0]) * voxel_bytes;
        let columns = first..first + part.counts[0] * voxel_bytes;
        for z in part.start[2]..part.end(2) {
            let row = (z - region.start[2]) * region.counts[1] + part.start[1] - region.start[1];
            let source = (z - start[2]) * tiling.shapes[TILE][1] + part.start[1] - start[1];
            let rows = self.rows[row..row + part.counts[1]].iter_mut();
            for (row, from) in rows.zip(&tiling.row_starts[source..]) {
                copy(&mut row[columns.clone()], from * voxel_bytes);
            }
        }
    }
}

/// A row of `CELLS` runs of `RUN` bytes, from cells of sixteen such runs.
#[inline(always)]
fn whole_row<const RUN: usize, const CELLS: usize>(row: &mut [u8], values: &[u8]) {
    let row = &mut row[..RUN * CELLS];
    let values = &values[..RUN * (16 * (CELLS - 1) + 1)];
    for cell in 0..CELLS {
        row[RUN * cell..][..RUN].copy_from_slice(&values[16 * RUN * cell..][..RUN]);
    }
}

/// Gathers a row of any length from runs of `run` bytes that start `stride` apart, leaving out the
/// first `skip` bytes of the row.
fn any_row(mut row: &mut [u8], values: &[u8], skip: usize, run: usize, stride: usize) {
    let (mut cell, mut within) = (skip / run, skip % run);
    while !row.is_empty() {
        let (piece, rest) = row.split_at_mut((run - within).min(row.len()));
        piece.copy_from_slice(&values[cell * stride + within..][..piece.len()]);
        (row, cell, within) = (rest, cell + 1, 0);
    }
}
