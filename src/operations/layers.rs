//! Writes each layer of a grid as a picture for a printer.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::math::brief;
use isograde_core::parallel;
use isograde_core::run::{self, Run};
use isograde_core::staging::Outputs;
use isograde_export::estimate::check_room_for_layers;
use isograde_image::layers::{LayerStack, VoxelCounts, printers};
use isograde_sample::{Grid, GridSize, grid_warnings, scene_warnings};
use isograde_scene::Scene;
use serde::Deserialize;

use super::picture::require_png;
use super::{Shard, Written};

/// What [`write_layers`] writes.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct LayerOptions {
    /// How fine the grid is.
    #[serde(flatten)]
    #[cfg_attr(feature = "cli", command(flatten))]
    pub size: GridSize,
    /// Give each voxel one material, keeping the local fractions.
    #[cfg_attr(feature = "cli", arg(long))]
    pub dither: bool,
    /// Dither, and write each voxel as its material's own colour, not as an index into a palette.
    #[cfg_attr(feature = "cli", arg(long))]
    pub rgba: bool,
    /// Write dithered RGBA layers on this printer's voxels: `j750`, `j750-fine` or `j5`.
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME"))]
    pub printer: Option<String>,
    /// Picks the dither pattern. The default is 0.
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub seed: Option<u64>,
    /// Write only part I of N of the layers, from 0. `auto` asks Slurm or MPI.
    #[cfg_attr(feature = "cli", arg(long, value_name = "I/N|auto"))]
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
        let is_rgba = options.rgba || options.printer.is_some();
        let dither = (options.dither || is_rgba).then(|| options.seed.unwrap_or(0));
        let is_seed_idle = options.seed.is_some() && dither.is_none();
        warnings.idle_flag(is_seed_idle, "--seed", "without `--dither`");
        let grid = options.grid(scene)?;
        let stack = LayerStack::new(scene, grid, dither, is_rgba)?;
        let Shard { index, count } = options.shard.unwrap_or(Shard { index: 0, count: 1 });
        let [nx, ny, nz] = grid.counts();
        if count > nz {
            let message = format!("the grid has {nz} layers, too few for {count} shards");
            return Err(Error::input(message).help("use fewer shards"));
        }
        let layers = nz * index / count..nz * (index + 1) / count;
        let region = stack.region(layers.clone());
        check_room_for_layers(&stack.sampler, region, pattern, |block| stack.bytes(block))?;

        let paths: Vec<_> = layers.clone().map(|layer| stack.path(pattern, layer)).collect();
        let inputs = scene.inputs();
        let stage = run::stage("writing layers", layers.len());
        let has_failed = AtomicBool::new(false);
        let total = Mutex::new([0; 256]);
        let write = |path, layer| {
            let mut outputs = Outputs::new(inputs.clone());
            let tally = stack.write(layer, &outputs.stage(path)?)?;
            for (sum, count) in
                total.lock().unwrap_or_else(PoisonError::into_inner).iter_mut().zip(tally)
            {
                *sum += count;
            }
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
        warnings.add_all(scene_warnings::of_fields(scene, &stack.sampler.selection));
        if count == 1 {
            warnings.add_all(grid_warnings::absences(&stack.sampler));
        }
        if index == 0 {
            warnings.add_all(grid_warnings::of_grid(scene, &grid, &stack.sampler.selection)?);
        }
        let next = stack.path(pattern, nz);
        if next.exists() {
            warnings.add(
                Warning::new(
                    WarningKind::EarlierFiles,
                    format!("{} and any after it are left from an earlier stack", next.display()),
                )
                .help("remove them before you print"),
            );
        }
        let mut summary = Vec::new();
        if dither.is_some() {
            let total = total.into_inner().unwrap_or_else(PoisonError::into_inner);
            summary = volumes(scene, &grid, &total);
        }
        summary.push(format!(
            "wrote {} layers of {nx} × {ny} pixels: {} to {}",
            paths.len(),
            paths[0].display(),
            paths[paths.len() - 1].display()
        ));
        Ok(Written { paths, summary, warnings: warnings.into_vec() })
    })
}

impl LayerOptions {
    fn grid(&self, scene: &Scene) -> Result<Grid> {
        let Some(printer) = &self.printer else { return self.size.grid(scene) };
        if self.size != GridSize::default() {
            return Err(Error::input("give `--printer`, or `--voxel` or `--resolution`, not both")
                .help("`--rgba` writes the same form on voxels of your choice"));
        }
        Grid::with_voxel(scene, printers::voxel(printer, scene)?)
    }
}

/// The voxel's size, and what the layers hold of each material.
fn volumes(scene: &Scene, grid: &Grid, tally: &VoxelCounts) -> Vec<String> {
    let unit = scene.units();
    let sides = &grid.spacing()[..if scene.is_flat() { 2 } else { 3 }];
    let (voxel, power) = (sides.iter().product::<f64>(), if scene.is_flat() { "²" } else { "³" });
    let sides: Vec<String> = sides.iter().map(|side| brief(*side, 8)).collect();
    let mut lines = vec![format!("voxels of {} {unit}", sides.join(" × "))];
    let counts = scene.model.materials.iter().zip(&tally[1..]);
    for (material, count) in counts.filter(|(_, count)| **count > 0) {
        let (name, [red, green, blue]) = (&material.name, material.color);
        let volume = brief(*count as f64 * voxel, 6);
        lines.push(format!(
            "{name} (#{red:02x}{green:02x}{blue:02x}): {count} voxels, {volume} {unit}{power}"
        ));
    }
    lines
}
