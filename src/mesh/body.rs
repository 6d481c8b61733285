//! Refuses a mesh of voxels that is far too large, before it is begun.

use crate::error::Result;
use crate::sample::{Grid, SampleOptions, Sampler, to_vector};
use crate::scene::Scene;

/// The voxels along each side of the trial grid.
const COARSE: usize = 47;
/// The memory that a hexahedron takes, with its node.
const BYTES_PER_ELEMENT: f64 = 80.0;

/// A cautious guess from a coarse grid. It fails if so many elements would not fit in memory.
pub fn solid_voxels_at_least(scene: &Scene, grid: &Grid) -> Result<usize> {
    let voxels = grid.region().voxels();
    if voxels < 20 * COARSE.pow(3) {
        return Ok(0);
    }
    let counts = grid.counts.map(|count| count.min(COARSE));
    let coarse = Grid { counts, spacing: grid.bounds().size() / to_vector(counts), ..*grid };
    let block =
        Sampler::of_solid(scene, coarse, &SampleOptions::with_fields(["distance"]))?.sample()?;
    let solid = block.values::<f32>(0).iter().filter(|distance| **distance >= 0.0).count();
    let count = 0.9 * solid as f64 / coarse.region().voxels() as f64 * voxels as f64;
    super::check_elements(count as usize)?;
    crate::memory::require(count * BYTES_PER_ELEMENT, "the mesh", "use larger voxels")?;
    Ok(count as usize)
}
