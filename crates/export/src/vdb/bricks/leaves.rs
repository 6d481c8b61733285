//! Turns a sampled brick into leaves.
//!
//! The level set is active within its band. Any other field is active within the object and the
//! band, wherever it is not zero. One that was changed in memory is active in the void too.

use std::io;

use glam::{DVec3, I64Vec3};
use isograde_sample::ValueType;

use super::{Bricks, DISTANCE, VdbGrid};
use crate::vdb::node::{LEAF, Leaf, Slot, place};

const VOXELS: usize = LEAF.pow(3) as usize;

/// A brick whose voxels have been sampled into the block of `bricks`.
pub struct SampledBrick<'a> {
    bricks: &'a Bricks<'a>,
    /// The indices of the block's first and last voxel.
    first: I64Vec3,
    last: I64Vec3,
    distances: &'a [f32],
}

/// One voxel of a leaf.
struct Voxel {
    distance: f32,
    /// In the block, unless it lies beyond that.
    position: Option<usize>,
}

impl<'a> SampledBrick<'a> {
    pub fn new(bricks: &'a Bricks, first: I64Vec3, last: I64Vec3) -> Self {
        Self { bricks, first, last, distances: bricks.block.values(DISTANCE) }
    }

    /// The leaf at `corner` in each grid of the file.
    pub fn leaves(&self, corner: I64Vec3, is_zipped: bool) -> io::Result<Vec<Leaf>> {
        let Bricks { vdb_grids, band, reach, .. } = self.bricks;
        let is_beyond = corner.cmpgt(reach[1]).any() || (corner + LEAF).cmple(reach[0]).any();
        let is_clear = self.bricks.is_clear(corner, LEAF);
        let is_all = |test: &dyn Fn(f32) -> bool| {
            let row = |start: usize| &self.distances[start..][..LEAF as usize];
            is_clear && self.rows(corner).all(|start| row(start).iter().all(|own| test(*own)))
        };
        let is_void = self.bricks.changes.is_none() && is_all(&|distance| distance >= *band);
        if is_beyond || is_void {
            return Ok(vdb_grids.iter().map(|_| Leaf::Uniform(Slot::Background)).collect());
        }
        let is_deep = is_all(&|distance| distance <= -band);
        let mut voxels = Vec::new();
        let leaf = |vdb_grid: &VdbGrid| {
            if is_deep && vdb_grid.field == DISTANCE {
                return Ok(Leaf::Uniform(Slot::Inside));
            }
            if is_deep && self.is_constant(vdb_grid, corner) {
                return Ok(Leaf::Uniform(self.value(vdb_grid, self.position(corner))));
            }
            if voxels.is_empty() {
                voxels.extend((0..VOXELS).map(|index| self.voxel(corner + place(index, LEAF))));
            }
            let slots: Vec<Slot> = voxels.iter().map(|voxel| self.slot(vdb_grid, voxel)).collect();
            vdb_grid.encoder(is_zipped).leaf(&slots, corner)
        };
        vdb_grids.iter().map(leaf).collect()
    }

    fn position(&self, index: I64Vec3) -> usize {
        let (at, counts) = (index - self.first, self.last - self.first + 1);
        ((at.z * counts.y + at.y) * counts.x + at.x) as usize
    }

    /// Where each of a leaf's rows along x starts.
    fn rows(&self, corner: I64Vec3) -> impl Iterator<Item = usize> {
        (0..LEAF * LEAF)
            .map(move |row| self.position(corner + I64Vec3::new(0, row % LEAF, row / LEAF)))
    }

    fn is_constant(&self, vdb_grid: &VdbGrid, corner: I64Vec3) -> bool {
        let size = self.bricks.sampler.arrays[vdb_grid.field].value_type.bytes();
        let bytes: &[u8] = self.bricks.block.values(vdb_grid.field);
        let row = |start: usize| &bytes[start * size..][..LEAF as usize * size];
        let first = row(self.position(corner));
        first[size..] == first[..first.len() - size]
            && self.rows(corner).all(|start| row(start) == first)
    }

    /// Looks a voxel up. Where the grid's walls cut the object, the distance is that of the
    /// object's intersection with the grid's box.
    fn voxel(&self, index: I64Vec3) -> Voxel {
        let Bricks { grid, reach, band, is_cut, .. } = self.bricks;
        if index.cmplt(reach[0]).any() || index.cmpgt(reach[1]).any() {
            return Voxel { distance: *band, position: None };
        }
        let nearest = index.clamp(self.first, self.last);
        let position = self.position(nearest);
        let mut distance = self.distances[position];
        if *is_cut {
            let center = index.as_dvec3() + 0.5;
            let counts = DVec3::from(grid.counts.map(|count| count as f64));
            let past = (-center).max(center - counts) * grid.spacing;
            let past =
                if grid.is_flat { past.truncate().max_element() } else { past.max_element() };
            distance = distance.max(past as f32);
        }
        Voxel { distance, position: (nearest == index).then_some(position) }
    }

    fn slot(&self, vdb_grid: &VdbGrid, &Voxel { distance, position }: &Voxel) -> Slot {
        let band = self.bricks.band;
        match position {
            Some(position) if vdb_grid.is_changed && vdb_grid.field != DISTANCE => {
                self.value(vdb_grid, position)
            }
            _ if distance >= band => Slot::Background,
            _ if vdb_grid.field == DISTANCE && distance <= -band => Slot::Inside,
            _ if vdb_grid.field == DISTANCE => Slot::Active([distance, 0.0, 0.0]),
            Some(position) => self.value(vdb_grid, position),
            None => Slot::Background,
        }
    }

    /// A field's value as a slot, which is the background if it is zero. Ids become floats, since
    /// not every build of OpenVDB has grids of integers.
    fn value(&self, vdb_grid: &VdbGrid, position: usize) -> Slot {
        let (block, field) = (&self.bricks.block, vdb_grid.field);
        let value = match self.bricks.sampler.arrays[field].value_type {
            ValueType::F32 => [block.values::<f32>(field)[position], 0.0, 0.0],
            ValueType::U8 => [block.values::<u8>(field)[position].into(), 0.0, 0.0],
            ValueType::U16 => [block.values::<u16>(field)[position].into(), 0.0, 0.0],
            ValueType::Vector => block.values::<[f32; 3]>(field)[position],
            ValueType::Rgba => {
                let [red, green, blue, _] = block.values::<[u8; 4]>(field)[position];
                [red, green, blue].map(|channel| f32::from(channel) / 255.0)
            }
        };
        if value == [0.0; 3] { Slot::Background } else { Slot::Active(value) }
    }
}
