//! Times loading a scene and sampling it into memory. `benches/run.py` calls this.
//!
//! Usage: `sample SCENE [FIELD…]`. Prints seconds as JSON. With `--warnings` for the fields, it
//! prints the time of the operation that Python calls, over that of its sampling alone.

use std::hint::black_box;
use std::time::Instant;

use isograde::{Grid, GridOptions, Run, SampleOptions, Sampler, Scene};
use rayon::prelude::*;

/// The best of several runs, or of just one if it is slow.
fn best_time(mut work: impl FnMut() -> isograde::Result<()>) -> isograde::Result<f64> {
    let (began, mut best) = (Instant::now(), f64::INFINITY);
    for _ in 0..15 {
        let start = Instant::now();
        work()?;
        best = best.min(start.elapsed().as_secs_f64());
        if began.elapsed().as_secs_f64() > 3.0 {
            break;
        }
    }
    Ok(best)
}

fn main() -> isograde::Result<()> {
    let mut arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    let path = arguments.next().unwrap_or_else(|| "scenes/pins.yaml".to_owned());
    let fields: Vec<String> = arguments.collect();
    if fields == ["--warnings"] {
        let (scene, options) = (Scene::load(path)?, GridOptions::default());
        let whole = best_time(|| isograde::sample(&scene, &options, &Run::new()).map(drop))?;
        let sampler = Sampler::new(&scene, Grid::of(&scene)?, &options.fields)?;
        println!("{}", whole / best_time(|| sampler.sample().map(drop))?);
        return Ok(());
    }
    let options = if fields.is_empty() {
        SampleOptions::default()
    } else {
        SampleOptions::with_fields(fields)
    };

    let start = Instant::now();
    let scene = Scene::load(path)?;
    let sampler = Sampler::new(&scene, Grid::of(&scene)?, &options)?;
    let load = start.elapsed().as_secs_f64();

    let mut block = sampler.sample()?;
    let sample = best_time(|| sampler.resample(&mut block))?;

    let voxels: usize = block.counts().iter().product();
    let scalars = block.names().iter().filter(|name| block.scalars(name).is_some()).count();
    let mut values = vec![1f32; voxels * scalars];
    let fill = best_time(|| {
        values.par_chunks_mut(1 << 16).for_each(|chunk| chunk.fill(black_box(0.5)));
        Ok(())
    })?;
    println!(r#"{{"load": {load}, "sample": {sample}, "fill": {fill}, "voxels": {voxels}}}"#);
    Ok(())
}
