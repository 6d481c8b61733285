//! Refuses a mesh of voxels that is far too large, before it is begun.

use isograde_core::error::Result;
use isograde_sample::{Grid, SampleOptions, Sampler, to_vector};
use isograde_scene::Scene;

/// The voxels along each side of the trial grid.
const COARSE: usize = 47;
/// A grid with fewer than this is not worth a trial.
const FEW_VOXELS: usize = 2_000_000;
/// The memory that a hexahedron takes, with its node.
const BYTES_PER_ELEMENT: f64 = 80.0;

/// Fails if a cautious guess from a coarse grid is past the limit or the memory.
pub fn check_solid_voxels(scene: &Scene, grid: &Grid) -> Result<()> {
    let voxels = grid.region().voxels();
    if voxels < FEW_VOXELS {
        return Ok(());
    }
    let counts = grid.counts.map(|count| count.min(COARSE));
    let coarse = Grid { counts, spacing: grid.bounds().size() / to_vector(counts), ..*grid };
    let block =
        Sampler::of_solid(scene, coarse, &SampleOptions::with_fields(["distance"]))?.sample()?;
    let solid = block.values::<f32>(0).iter().filter(|distance| **distance >= 0.0).count();
    let count = 0.9 * solid as f64 / coarse.region().voxels() as f64 * voxels as f64;
    super::check_elements(count as usize)?;
    isograde_core::memory::require(count * BYTES_PER_ELEMENT, "the mesh", "use larger voxels")
}
