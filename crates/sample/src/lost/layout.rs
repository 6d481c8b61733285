//! A tile's values laid out row by row, so that SIMD lanes can compare neighbouring samples.

use fearless_simd::Simd;
use isograde_core::math::{LANES, Lanes, Mask, Real, set_bits};
use isograde_eval::CELLS;

use super::stencil::Stencil;
use crate::Region;
use crate::tile::{TILE_VOXELS, Tile};
use crate::tiling::{CELL, CELL_VOXELS, TILE, Tiling};

/// In diagonals of a voxel, how far outside the object a sample may be and still tell of an
/// interface within it.
const NEAR_SOLID: f32 = 2.0;

/// A field on a tile, row by row. There is a tile's room on each side, so that the neighbours of
/// any sample can be read without a test.
pub type Rows = Box<[f32; 3 * TILE_VOXELS]>;

/// Where the samples of a tile lie when it is laid out row by row. A *place* is an index there.
pub struct Layout<'a, S: Simd> {
    pub tiling: &'a Tiling,
    strides: [usize; 3],
    /// For each place, its steps as whole numbers.
    whole_steps: Vec<[u16; 3]>,
    /// The steps of each place from the tile's first voxel, along x, y and z.
    steps: Vec<[Lanes<S>; 3]>,
    /// For each place, its position among the values that lie cell by cell.
    positions: Vec<u16>,
    /// That of a voxel.
    pub diagonal: f32,
    /// The least and the greatest steps of the voxels that are wanted in the current tile.
    limits: [[usize; 2]; 3],
}

/// The places whose bits are set.
pub fn places(bits: [u64; CELLS]) -> impl Iterator<Item = usize> {
    (0..CELLS).flat_map(move |word| set_bits(bits[word]).map(move |bit| 64 * word + bit))
}

/// The sixteen values of `field` from `at` on.
#[inline(always)]
fn load<S: Simd>(like: Lanes<S>, field: &Rows, at: usize) -> Lanes<S> {
    like.load(field[at..].first_chunk().unwrap_or(&[0.0; LANES]))
}

impl<'a, S: Simd> Layout<'a, S> {
    pub fn new(tiling: &'a Tiling, zero: Lanes<S>) -> Self {
        let [nx, ny, _] = tiling.shapes[TILE];
        let (strides, tile) = ([1, nx, nx * ny], Region::whole(tiling.shapes[TILE]));
        let mut positions = vec![0; TILE_VOXELS];
        let mut steps = vec![[zero; 3]; TILE_VOXELS / LANES];
        for position in 0..TILE_VOXELS {
            let along = |axis: usize| tiling.pattern[axis][position] as usize * strides[axis];
            let place = along(0) + along(1) + along(2);
            positions[place] = position as u16;
            for (lanes, step) in steps[place / LANES].iter_mut().zip(tile.index(place)) {
                lanes.set(place % LANES, step as f32);
            }
        }
        let whole_steps = (0..TILE_VOXELS).map(|place| tile.index(place).map(|step| step as u16));
        let diagonal = tiling.grid.extent().length() as f32;
        Self {
            tiling,
            strides,
            whole_steps: whole_steps.collect(),
            diagonal,
            steps,
            positions,
            limits: [[0; 2]; 3],
        }
    }

    pub fn enter(&mut self, Tile { start, part, .. }: &Tile<Lanes<S>>) {
        for (axis, limits) in self.limits.iter_mut().enumerate() {
            *limits = [part.start[axis] - start[axis], part.end(axis) - 1 - start[axis]];
        }
    }

    #[inline(always)]
    pub fn steps_of(&self, place: usize) -> [usize; 3] {
        let [x, y, z] = self.whole_steps[place];
        [x.into(), y.into(), z.into()]
    }

    pub fn cell(&self, place: usize) -> usize {
        usize::from(self.positions[place]) / CELL_VOXELS
    }

    pub fn is_near_solid(&self, geometry: &[f32], place: usize) -> bool {
        geometry[usize::from(self.positions[place])] > -NEAR_SOLID * self.diagonal
    }

    /// Lays out row by row the values that lie cell by cell.
    pub fn spread(&self, values: &[Lanes<S>], field: &mut Rows) {
        let (values, rows) = (Lanes::flattened(values), &mut field[TILE_VOXELS..2 * TILE_VOXELS]);
        if self.tiling.shapes[CELL][0].is_multiple_of(4) {
            let (runs, firsts) = (rows.as_chunks_mut::<4>().0, self.positions.iter().step_by(4));
            for (run, first) in runs.iter_mut().zip(firsts) {
                run.copy_from_slice(&values[usize::from(*first)..][..4]);
            }
        } else {
            for (value, position) in rows.iter_mut().zip(&self.positions) {
                *value = values[usize::from(*position)];
            }
        }
    }

    /// Bit `2 · axis + side` is set if the sample's neighbour there is not in the tile.
    #[inline(always)]
    pub fn unknown_sides(&self, place: usize) -> u8 {
        let mut bits = 0;
        for (axis, (step, [low, high])) in
            self.steps_of(place).into_iter().zip(self.limits).enumerate()
        {
            bits |= (u8::from(step == low) | u8::from(step == high) << 1) << (2 * axis);
        }
        bits
    }

    /// How many places further on each neighbour lies, or 0 if it is not in the tile.
    #[inline(always)]
    fn ways(&self, place: usize) -> [[isize; 2]; 3] {
        let (unknown, mut ways) = (self.unknown_sides(place), [[0; 2]; 3]);
        for (axis, ways) in ways.iter_mut().enumerate() {
            let is_known = |side: usize| isize::from(unknown >> (2 * axis + side) & 1 == 0);
            let stride = self.strides[axis].cast_signed();
            *ways = [-stride * is_known(0), stride * is_known(1)];
        }
        ways
    }

    #[inline(always)]
    pub fn stencil(&self, field: &Rows, place: usize) -> Stencil<f64> {
        let value = |way: isize| f64::from(field[(TILE_VOXELS + place).wrapping_add_signed(way)]);
        let pair = |[before, after]: [isize; 2]| [value(before), value(after)];
        let [x, y, z] = self.ways(place);
        Stencil { own: value(0), neighbours: [pair(x), pair(y), pair(z)] }
    }

    /// Whether a diagonal neighbour on the way to the surface has the other sign, as it has beside
    /// the edge of a thick body.
    pub fn has_other_sign_downhill(
        &self,
        field: &Rows,
        place: usize,
        stencil: &Stencil<f64>,
    ) -> bool {
        let ways = self.ways(place);
        let way = |axis: usize| ways[axis][stencil.downhill(axis)];
        let (x, y, z) = (way(0), way(1), way(2));
        [x + y, y + z, z + x, x + y + z].into_iter().any(|way| {
            (field[(TILE_VOXELS + place).wrapping_add_signed(way)] < 0.0) != (stencil.own < 0.0)
        })
    }

    /// A bit for each wanted place whose value is within `reach` of zero, and that passes
    /// [`Stencil::is_suspect`].
    #[inline(never)]
    pub fn suspects(&self, field: &Rows, reach: f64) -> [u64; CELLS] {
        let like = self.steps[0][0];
        like.vectorize(
            #[inline(always)]
            || {
                let mut bits = [0; CELLS];
                let mut limits = [[like; 2]; 3];
                for (lanes, [low, high]) in limits.iter_mut().zip(self.limits) {
                    *lanes = [like.constant(low as f64), like.constant(high as f64)];
                }
                for (vector, steps) in self.steps.iter().enumerate() {
                    let at = TILE_VOXELS + vector * LANES;
                    let own = load(like, field, at);
                    let mut is_wanted = own.abs().below(reach);
                    if !is_wanted.any() {
                        continue;
                    }
                    let mut stencil = Stencil { own, neighbours: [[own; 2]; 3] };
                    for axis in 0..3 {
                        let ([low, high], step) = (limits[axis], steps[axis]);
                        let stride = self.strides[axis];
                        stencil.neighbours[axis] = [
                            Lanes::select(low.lt(step), load(like, field, at - stride), own),
                            Lanes::select(step.lt(high), load(like, field, at + stride), own),
                        ];
                        is_wanted = is_wanted & low.le(step) & step.le(high);
                    }
                    let found = (stencil.is_suspect() & is_wanted).bits();
                    bits[vector / 4] |= u64::from(found) << (vector % 4 * LANES);
                }
                bits
            },
        )
    }

    /// For each cell, the wanted place that is nearest to both fields' surfaces, if any is within a
    /// voxel's diagonal of both. Then all the places that are so near, as bits.
    #[inline(never)]
    pub fn near_both(&self, [one, other]: [&Rows; 2]) -> ([Option<usize>; CELLS], [u64; CELLS]) {
        let (like, diagonal) = (self.steps[0][0], self.diagonal);
        let mut bits = [0; CELLS];
        like.vectorize(
            #[inline(always)]
            || {
                for vector in 0..TILE_VOXELS / LANES {
                    let at = TILE_VOXELS + vector * LANES;
                    let farther = load(like, one, at).abs().max(load(like, other, at).abs());
                    let found = farther.below(diagonal.into()).bits();
                    bits[vector / 4] |= u64::from(found) << (vector % 4 * LANES);
                }
            },
        );
        let (mut found, mut least) = ([None; CELLS], [f32::INFINITY; CELLS]);
        for place in places(bits) {
            let (cell, at) = (self.cell(place), TILE_VOXELS + place);
            let sum = one[at].abs() + other[at].abs();
            if sum < least[cell] && self.is_wanted(place) {
                (found[cell], least[cell]) = (Some(place), sum);
            }
        }
        (found, bits)
    }

    pub fn is_wanted(&self, place: usize) -> bool {
        let mut steps = self.steps_of(place).into_iter().zip(self.limits);
        steps.all(|(step, [low, high])| (low..=high).contains(&step))
    }
}
