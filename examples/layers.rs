//! Streams a scene's grid, and prints the solid share of every tenth layer.
//!
//! Usage: `cargo run --example layers [SCENE]`

use isograde::ndarray::Axis;
use isograde::{Error, Grid, SampleOptions, Sampler, Scene};

fn main() -> isograde::Result<()> {
    let scene = match std::env::args_os().nth(1) {
        Some(path) => Scene::load(path)?,
        None => Scene::parse(include_str!("../scenes/gyroid.yaml"))?,
    };
    let grid = Grid::with_resolution(&scene, 100)?;
    let [nx, ny, nz] = grid.counts();
    let mut solid = vec![0.0; nz];
    Sampler::new(&scene, grid, &SampleOptions::with_fields(["occupancy"]))?.stream(|block| {
        let occupancy = block.scalars("occupancy").expect("it was asked for");
        for (offset, layer) in occupancy.axis_iter(Axis(0)).enumerate() {
            solid[block.start()[2] + offset] += layer.sum();
        }
        Ok::<(), Error>(())
    })?;
    for layer in (5..nz).step_by(10) {
        let z = grid.position([0, 0, layer])[2];
        println!("z = {z:5.1}: {:4.1}% solid", 100.0 * solid[layer] / (nx * ny) as f32);
    }
    Ok(())
}
