//! Looks over each tile as it is sampled, for the samples near which something may be hidden.
//!
//! Only the surfaces whose bounds cross the tile are looked at, and mostly by the values that
//! sampling has found already. A suspect at the tile's edge needs its neighbours beyond that edge,
//! and those few are evaluated here.

use fearless_simd::Simd;
use glam::DVec3;
use isograde_core::math::{LANES, Lanes, V3, set_bits};
use isograde_eval::{Batch, CELLS, Cells, GEOMETRY, Job, Program, PruneResult, Tape};

use super::layout::{Layout, Rows, places};
use super::{Seed, Surface};
use crate::tile::{TILE_VOXELS, Tile};
use crate::tiling::{CELL_VOXELS, Tiling};
use crate::to_vector;

/// In diagonals of a voxel, how far from a surface a suspect may lie. The nearest sample is within
/// half of one, and a set operation can make that seem √2 times as far.
const SUSPECT_REACH: f64 = 0.75;

/// In voxels: guesses at a thickness that differ by less than this are as good as each other.
const TIED: f64 = 0.05;

/// One thread's search for seeds.
pub struct Watch<'a, S: Simd> {
    layout: Layout<'a, S>,
    surfaces: &'a [Surface],
    /// The surfaces that may cross the current brick, each with the tiles that it may cross.
    in_brick: Vec<(usize, Cells)>,
    /// The surfaces that may cross the current tile, and their roots.
    in_tile: Vec<usize>,
    roots_in_tile: Vec<usize>,
    /// Those of them that some sample is near to, and their fields.
    near: Vec<usize>,
    fields: Vec<Rows>,
    /// The places that may become seeds.
    suspects: Vec<usize>,
    beyond: Beyond<'a, S>,
    /// The best seed so far in each cell.
    best: [Option<Seed>; CELLS],
    pub seeds: Vec<Seed>,
}

/// Evaluates neighbours that lie beyond the tile. Its log is never read, since an expression need
/// not have a value there.
struct Beyond<'a, S: Simd> {
    batch: Batch<'a, Lanes<S>>,
    reads_geometry: bool,
    offsets: Vec<V3<Lanes<S>>>,
    /// The place beside each neighbour, and which of the six it is.
    wanted: Vec<(usize, usize)>,
    /// The field at each.
    values: Vec<f32>,
}

impl<'a, S: Simd> Watch<'a, S> {
    pub fn new(program: &'a Program, tiling: &'a Tiling, surfaces: &'a [Surface], simd: S) -> Self {
        let zero = Lanes::zeros(simd);
        let beyond = Beyond {
            batch: Batch::new(program, zero),
            reads_geometry: program.reads_geometry(),
            offsets: vec![V3::new(zero, zero, zero); TILE_VOXELS / LANES],
            wanted: Vec::new(),
            values: Vec::new(),
        };
        Self {
            layout: Layout::new(tiling, zero),
            surfaces,
            in_brick: Vec::new(),
            in_tile: Vec::new(),
            roots_in_tile: Vec::new(),
            near: Vec::new(),
            fields: Vec::new(),
            suspects: Vec::new(),
            beyond,
            best: [None; CELLS],
            seeds: Vec::new(),
        }
    }

    /// Notes which tiles of a brick each surface may cross, from the pruning of its `tape`.
    pub fn enter_brick(&mut self, tape: &Tape, verdict: &PruneResult) {
        let roots = self.surfaces.iter().map(|surface| surface.root).enumerate();
        let pruned = roots.filter(|(_, root)| *root < tape.root_count());
        let tiles = pruned.map(|(surface, root)| (surface, verdict.crossed_within_solid([root])));
        self.in_brick.clear();
        self.in_brick.extend(tiles.filter(|(_, tiles)| tiles.any()));
    }

    /// Turns to one of the brick's tiles, and tells whether any surface may cross it.
    pub fn enter_tile(&mut self, tile: usize) -> bool {
        let crossing = self.in_brick.iter().filter(|(_, tiles)| tiles.has(tile));
        self.in_tile.clear();
        self.in_tile.extend(crossing.map(|(surface, _)| *surface));
        self.roots_in_tile.clear();
        self.roots_in_tile.extend(self.in_tile.iter().map(|surface| self.surfaces[*surface].root));
        !self.in_tile.is_empty()
    }

    /// The roots whose surfaces may cross the current tile.
    pub fn roots_in_tile(&self) -> &[usize] {
        &self.roots_in_tile
    }

    /// Adds at most one seed for each surface and cell of the current tile. `batch` holds the
    /// geometry there.
    #[inline(never)]
    pub fn look(&mut self, tile: &Tile<Lanes<S>>, batch: &mut Batch<Lanes<S>>, has_solid: bool) {
        self.layout.enter(tile);
        // An expression need not have a value where the fill does not read it.
        let log = std::mem::take(&mut batch.log);
        self.near.clear();
        for at in 0..self.in_tile.len() {
            let root = self.roots_in_tile[at];
            if root == GEOMETRY {
                self.look_at(tile, self.in_tile[at], &batch.geometry, &batch.geometry);
            } else if has_solid {
                let values = batch.root(&tile.job, root, tile.cells);
                self.look_at(tile, self.in_tile[at], &values, &batch.geometry);
                batch.recycle(values);
            }
        }
        batch.log = log;
    }

    /// Adds the seeds of one surface, whose field has these `values`.
    fn look_at(
        &mut self,
        tile: &Tile<Lanes<S>>,
        surface: usize,
        values: &[Lanes<S>],
        geometry: &[Lanes<S>],
    ) {
        let diagonal = f64::from(self.layout.diagonal);
        let reach = SUSPECT_REACH * diagonal * self.surfaces[surface].steepness;
        if !tile.cells.with_value_in(values, -reach.max(diagonal), reach.max(diagonal)).any() {
            return;
        }
        let (index, geometry) = (self.near.len(), Lanes::flattened(geometry));
        self.near.push(surface);
        if self.fields.len() == index {
            self.fields.push(Box::new([0.0; 3 * TILE_VOXELS]));
        }
        self.layout.spread(values, &mut self.fields[index]);
        self.find_thin_bodies(tile, index, reach, geometry);
        self.find_layers(tile, index, geometry);
        self.seeds.extend(self.best.iter_mut().filter_map(Option::take));
    }

    /// Offers the samples at which the tile's surface at `index` turns back between the samples.
    fn find_thin_bodies(
        &mut self,
        tile: &Tile<Lanes<S>>,
        index: usize,
        reach: f64,
        geometry: &[f32],
    ) {
        let mut suspects = std::mem::take(&mut self.suspects);
        let root = self.surfaces[self.near[index]].root;
        suspects.clear();
        suspects.extend(places(self.layout.suspects(&self.fields[index], reach)));
        if root != GEOMETRY {
            suspects.retain(|place| self.layout.is_near_solid(geometry, *place));
        }
        self.beyond.evaluate(&self.layout, tile, root, &suspects);
        let mut next = 0;
        for &place in &suspects {
            let (field, first) = (&self.fields[index], next);
            next += self.beyond.wanted[first..].iter().take_while(|own| own.0 == place).count();
            let values = &self.beyond.values[first..next];
            let is_outside = field[TILE_VOXELS + place] < 0.0;
            if values.iter().any(|value| (*value < 0.0) != is_outside) {
                continue;
            }
            let mut stencil = self.layout.stencil(field, place);
            for ((_, side), value) in self.beyond.wanted[first..next].iter().zip(values) {
                stencil.neighbours[side / 2][side % 2] = f64::from(*value);
            }
            if stencil.is_suspect() && !self.layout.has_other_sign_downhill(field, place, &stencil)
            {
                self.offer(tile, index, place, stencil.thickness());
            }
        }
        self.suspects = suspects;
    }

    /// Offers the samples beside which that surface and an earlier one may enclose a thin layer.
    fn find_layers(&mut self, tile: &Tile<Lanes<S>>, index: usize, geometry: &[f32]) {
        let voxel = self.layout.tiling.grid.spacing;
        for earlier in 0..index {
            let pair = [index, earlier];
            let (nearest, near) = self.layout.near_both(pair.map(|at| &self.fields[at]));
            // By cell, the thickness of a layer that its nearest sample may show.
            let mut shown = [None; CELLS];
            for place in nearest.into_iter().flatten() {
                if !self.layout.is_near_solid(geometry, place) {
                    continue;
                }
                let [own, other] = pair.map(|at| self.layout.stencil(&self.fields[at], place));
                let (unknown, noise) = (self.layout.unknown_sides(place), tile.job.noise() / 4.0);
                match own.layer(&other, unknown, voxel, noise) {
                    Some(thickness)
                        if thickness > 0.0 && !own.hides_layer(&other, unknown, voxel) =>
                    {
                        shown[self.layout.cell(place)] = Some(thickness);
                    }
                    Some(thickness) => self.offer(tile, index, place, thickness),
                    None => {}
                }
            }
            // A layer that most samples show can still slip between a few others.
            for place in places(if shown == [None; CELLS] { [0; CELLS] } else { near }) {
                let cell = self.layout.cell(place);
                let Some(thickness) = shown[cell].filter(|_| self.layout.is_wanted(place)) else {
                    continue;
                };
                let [own, other] = pair.map(|at| self.layout.stencil(&self.fields[at], place));
                if own.hides_layer(&other, self.layout.unknown_sides(place), voxel) {
                    shown[cell] = None;
                    self.offer(tile, index, place, thickness);
                }
            }
        }
    }

    /// Makes a sample its cell's seed, unless an earlier one there promises a thicker feature.
    fn offer(&mut self, tile: &Tile<Lanes<S>>, index: usize, place: usize, thickness: f64) {
        let (best, steps) = (&mut self.best[self.layout.cell(place)], self.layout.steps_of(place));
        if best.is_none_or(|known| thickness > known.thickness - TIED) {
            *best = Some(Seed {
                surface: self.near[index],
                voxel: [0, 1, 2].map(|axis| tile.start[axis] + steps[axis]),
                is_inside: self.fields[index][TILE_VOXELS + place] >= 0.0,
                thickness,
            });
        }
    }
}

impl<S: Simd> Beyond<'_, S> {
    /// Lists and evaluates the suspects' neighbours that are not in the tile, in the same order.
    fn evaluate(
        &mut self,
        layout: &Layout<S>,
        tile: &Tile<Lanes<S>>,
        root: usize,
        suspects: &[usize],
    ) {
        let grid = &layout.tiling.grid;
        let sides = if grid.is_flat { 0b00_1111 } else { 0b11_1111 };
        self.wanted.clear();
        self.values.clear();
        for &place in suspects {
            let unknown = set_bits((layout.unknown_sides(place) & sides).into());
            self.wanted.extend(unknown.map(|side| (place, side)));
        }
        let first = to_vector(tile.start) + 0.5;
        for wanted in self.wanted.chunks(TILE_VOXELS) {
            let count = wanted.len().div_ceil(CELL_VOXELS);
            // The lanes that are left over need some point in the tile.
            self.offsets[..count * CELL_VOXELS / LANES].fill(tile.job.offsets[0]);
            for (at, &(place, side)) in wanted.iter().enumerate() {
                let [x, y, z] = layout.steps_of(place);
                let mut steps = first + DVec3::new(x as f64, y as f64, z as f64);
                steps[side / 2] += if side % 2 == 0 { -1.0 } else { 1.0 };
                self.offsets[at / LANES].set(at % LANES, grid.point(steps) - tile.job.anchor);
            }
            let job = Job { masks: &[], offsets: &self.offsets, ..tile.job };
            if root == GEOMETRY || self.reads_geometry {
                self.batch.evaluate_geometry(&job, Cells::first(count));
            }
            let other =
                (root != GEOMETRY).then(|| self.batch.root(&job, root, Cells::first(count)));
            let values = Lanes::flattened(other.as_ref().unwrap_or(&self.batch.geometry));
            self.values.extend(&values[..wanted.len()]);
            other.into_iter().for_each(|buffer| self.batch.recycle(buffer));
        }
    }
}
