//! Decides along which directions a cell hangs together.
//!
//! The voxels that hold any solid overstate that, and those that are all solid understate it. Where
//! the two differ, a thin wall or gap decides, and the object's occupancy is looked at more finely.

use isograde_core::error::Result;
use isograde_sample::{Block, Grid, SampleOptions, Sampler};
use isograde_scene::Scene;

use super::field::VoxelField;
use super::pieces::{self, Connectivity};

/// The most voxels in a finer look, which then takes a second or two.
const MOST_VOXELS: usize = 1 << 24;
/// The most refinements. Each halves the voxels' sides.
const LOOKS: usize = 2;

pub struct Topology {
    pub paths: Connectivity,
    /// Whether no wall or gap that the voxels miss could change the paths.
    pub is_sure: bool,
}

/// Finds the directions in which the cell is connected, on finer grids if this one cannot tell.
///
/// `solid` is positive where a voxel holds anything that carries load, and its loose pieces are set
/// to zero. `whole` is positive where a voxel holds nothing else. `is_shape` says that all of the
/// object carries load. Otherwise a finer look, which sees only the shape, can disprove a
/// connection but never confirm one.
pub fn of(
    scene: &Scene,
    mut grid: Grid,
    solid: &mut VoxelField,
    whole: VoxelField,
    is_shape: bool,
) -> Result<Topology> {
    let mut known = between(solid, whole, &grid)?;
    for _ in 0..LOOKS {
        for axis in 0..if grid.is_flat { 2 } else { 3 } {
            grid.counts[axis] *= 2;
            grid.spacing[axis] /= 2.0;
        }
        if known.is_sure || grid.region().voxels() > MOST_VOXELS {
            break;
        }
        let options = SampleOptions::with_fields(["occupancy"]);
        let sampler = Sampler::of_solid(scene, grid, &options)?;
        let mut block = Block::new(&sampler.arrays, grid.region())?;
        sampler.resample(&mut block)?;
        let mut solid = VoxelField { counts: grid.counts, values: block.values(0).to_vec() };
        let values = solid.values.iter().map(|share| f32::from(*share >= 1.0)).collect();
        let finer = between(&mut solid, VoxelField { counts: grid.counts, values }, &grid)?;
        if is_shape || finer.paths.strains.0.len() < known.paths.strains.0.len() {
            known = Topology { is_sure: finer.is_sure && is_shape, ..finer };
        }
    }
    Ok(known)
}

/// The paths of `solid`, which are sure if `whole` resists as many strains.
fn between(solid: &mut VoxelField, mut whole: VoxelField, grid: &Grid) -> Result<Topology> {
    let sides = grid.bounds().size();
    let (most, least) = isograde_core::parallel::join(
        || pieces::paths(solid, sides),
        || pieces::paths(&mut whole, sides),
    );
    let paths = most?;
    Ok(Topology { is_sure: least?.strains.0.len() == paths.strains.0.len(), paths })
}
