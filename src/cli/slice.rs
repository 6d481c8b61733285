//! `isograde slice`

use std::path::PathBuf;

use clap::Args;
use rayon::prelude::*;

use super::options::{self, GridSize, SceneFile};
use super::shard::{self, Share};
use super::ui::Ui;
use crate::error::{Error, Result};
use crate::export::staging::Outputs;
use crate::image::layers::Stack;
use crate::image::{self, Plane, Style};
use crate::sample::{scene_bounds, survey};
use crate::scene::Scene;

const EXAMPLES: &str = "\
Examples:
  isograde slice part.yaml -o section.png --plane y=0 --stripes
  isograde slice part.yaml -o distance.png --plane x+y=10 --field distance
  isograde slice part.yaml -o stack/layer.png --layers --dither --voxel 0.042,0.085,0.027";

/// Draw a cross-section, or write every layer for a printer
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Slice {
    #[command(flatten)]
    scene: SceneFile,
    /// The .png to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// An equation such as z=0 or x+2*y=3, or an axis for the middle; may be repeated [default: z]
    #[arg(long, allow_hyphen_values = true)]
    plane: Vec<Plane>,
    /// Show one field with a colour bar [default: the materials' colours, blended]
    #[arg(long, value_name = "NAME")]
    field: Option<String>,
    /// Show the grading as N bands of the largest fraction
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "20")]
    #[arg(value_parser = clap::value_parser!(u32).range(2..=1000))]
    stripes: Option<u32>,
    /// Draw lines of equal distance, STEP apart; always on for a distance field
    #[arg(long, value_name = "STEP", value_parser = options::positive)]
    contours: Option<Option<f64>>,
    /// Pixels along the section's longest side
    #[arg(long, value_name = "PIXELS", default_value = "1000", value_parser = options::image_side)]
    size: u32,
    /// Write each z layer of the grid as a bare picture, NAME_0000.png and on, one pixel for each
    /// voxel
    #[arg(long, conflicts_with_all = ["plane", "field", "stripes", "contours", "size"])]
    #[arg(help_heading = "Layers")]
    layers: bool,
    /// Give each voxel one material, keeping the local fractions
    #[arg(long, requires = "layers", help_heading = "Layers")]
    dither: bool,
    /// Picks the dither pattern [default: 0]
    #[arg(long, value_name = "N", help_heading = "Layers")]
    seed: Option<u64>,
    /// Write part I of N of the layers, from 0; `auto` asks Slurm or MPI
    #[arg(long, value_name = "I/N|auto", value_parser = shard::parse, requires = "layers")]
    #[arg(help_heading = "Layers")]
    shard: Option<Share>,
    #[command(flatten)]
    grid: GridSize,
}

impl Slice {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let scene = self.scene.load(ui)?;
        ui.idle_flag(self.seed.is_some() && !self.dither, "--seed", "without `--dither`");
        if self.layers {
            return self.write_layers(&scene, ui);
        }
        ui.idle_flag(
            self.grid.given().is_some(),
            self.grid.flag(),
            "on a section, whose detail `--size` sets",
        );
        let style = Style {
            field: self.field.clone(),
            stripes: self.stripes,
            contours: self.contours.map(Option::unwrap_or_default),
        };
        ui.idle_flag(
            self.stripes.is_some() && !style.shows_materials(),
            "--stripes",
            "on this field",
        );
        let planes =
            if self.plane.is_empty() { vec![Plane::across(2, None)] } else { self.plane.clone() };
        if scene.is_flat() && planes.iter().any(|plane| plane.normal.z.abs() != 1.0) {
            return Err(Error::input("a 2D scene has only its own plane, z=0")
                .help("`probe --line` follows a line across it"));
        }
        if planes.len() > 6 {
            return Err(Error::input("a figure holds at most 6 planes"));
        }
        let bounds = image::framed(&scene, scene_bounds(&scene)?);
        let empty = "the section is empty: the plane misses the object";
        options::save_figure(&self.output, &scene, ui, empty, || {
            image::sections(&scene, &bounds, &planes, &style, self.size)
        })
    }

    fn write_layers(&self, scene: &Scene, ui: &Ui) -> Result<()> {
        options::require_png(&self.output)?;
        let grid = self.grid.grid(scene)?;
        let stack = Stack::new(scene, grid, self.dither.then(|| self.seed.unwrap_or(0)))?;
        let Share { index, count } = self.shard.unwrap_or(Share { index: 0, count: 1 });
        let [nx, ny, nz] = grid.counts();
        if count > nz {
            return Err(Error::input(format!(
                "the grid has {nz} layers, too few for {count} shards"
            )));
        }
        let layers = nz * index / count..nz * (index + 1) / count;
        stack.check_room(&self.output, layers.clone())?;

        let progress = ui.progress("writing layers", layers.len());
        let inputs = scene.inputs();
        layers.clone().into_par_iter().try_for_each(|layer| {
            let mut outputs = Outputs::new(inputs.clone());
            stack.write(layer, &outputs.stage(&stack.path(&self.output, layer))?)?;
            progress.advance(1);
            outputs.commit().map(drop)
        })?;
        drop(progress);

        ui.warn_all(stack.sampler.take_warnings());
        if self.shard.is_none() {
            ui.warn_all(
                survey::absences(&stack.sampler).into_iter().chain(survey::cut_off(scene, &grid)?),
            );
        }
        let [first, last, next] =
            [layers.start, layers.end - 1, nz].map(|layer| stack.path(&self.output, layer));
        ui.warn_all(next.exists().then(|| {
            format!("{} and any after it are left from an earlier stack", next.display())
        }));
        ui.say(format!(
            "wrote {} layers of {nx} × {ny} pixels: {} to {}",
            layers.len(),
            first.display(),
            last.display()
        ));
        Ok(())
    }
}
