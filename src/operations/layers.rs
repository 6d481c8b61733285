//! Writes each layer of a grid as a picture for a printer.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Deserialize;

use super::picture::require_png;
use super::{GridSize, Shard, Written};
use crate::error::{Error, Result, Warnings};
use crate::export::staging::Outputs;
use crate::image::layers::Stack;
use crate::parallel;
use crate::run::{self, Run};
use crate::sample::survey;
use crate::scene::Scene;

/// What [`write_layers`] writes.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct LayerOptions {
    /// How fine the grid is.
    #[serde(flatten)]
    pub size: GridSize,
    /// Give each voxel one material, keeping the local fractions.
    pub dither: bool,
    /// Picks the dither pattern. The default is 0.
    pub seed: Option<u64>,
    /// Write only this part of the layers.
    pub shard: Option<Shard>,
}

/// Writes each z layer of the grid as a bare picture, one pixel for each voxel.
///
/// For the pattern `stack/layer.png`, they are `stack/layer_0000.png` and on.
pub fn write_layers(
    scene: &Scene,
    pattern: impl AsRef<Path>,
    options: &LayerOptions,
    run: &Run,
) -> Result<Written> {
    let pattern = pattern.as_ref();
    require_png(pattern)?;
    run.install(|| {
        let mut warnings = Warnings::default();
        let is_seed_idle = options.seed.is_some() && !options.dither;
        warnings.idle_flag(is_seed_idle, "--seed", "without `--dither`");
        let grid = options.size.grid(scene)?;
        let stack = Stack::new(scene, grid, options.dither.then(|| options.seed.unwrap_or(0)))?;
        let Shard { index, count } = options.shard.unwrap_or(Shard { index: 0, count: 1 });
        let [nx, ny, nz] = grid.counts();
        if count > nz {
            let message = format!("the grid has {nz} layers, too few for {count} shards");
            return Err(Error::input(message));
        }
        let layers = nz * index / count..nz * (index + 1) / count;
        stack.check_room(pattern, layers.clone())?;

        let paths: Vec<_> = layers.clone().map(|layer| stack.path(pattern, layer)).collect();
        let inputs = scene.inputs();
        let stage = run::stage("writing layers", layers.len());
        let has_failed = AtomicBool::new(false);
        let write = |path, layer| {
            let mut outputs = Outputs::new(inputs.clone());
            stack.write(layer, &outputs.stage(path)?)?;
            stage.advance(1);
            outputs.commit().map(drop)
        };
        parallel::try_tasks(paths.iter().zip(layers), |(path, layer)| {
            if has_failed.load(Ordering::Relaxed) {
                return Ok(());
            }
            write(path, layer).inspect_err(|_| has_failed.store(true, Ordering::Relaxed))
        })?;
        drop(stage);

        warnings.add_all(stack.sampler.take_log());
        if count == 1 {
            warnings.add_all(survey::absences(&stack.sampler));
        }
        if index == 0 {
            warnings.add_all(survey::of_grid(scene, &grid, &stack.sampler.selection)?);
        }
        let next = stack.path(pattern, nz);
        if next.exists() {
            warnings
                .say(format!("{} and any after it are left from an earlier stack", next.display()));
        }
        let summary = format!(
            "wrote {} layers of {nx} × {ny} pixels: {} to {}",
            paths.len(),
            paths[0].display(),
            paths[paths.len() - 1].display()
        );
        Ok(Written { paths, summary: vec![summary], warnings: warnings.into_vec() })
    })
}
