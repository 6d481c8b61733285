//! `isograde slice`

use std::path::PathBuf;

use clap::Args;

use super::options::{self, GridFlags, SceneFile};
use super::ui::Ui;
use crate::error::Warnings;
use crate::operations::stage_picture;
use crate::{LayerOptions, Result, Shard, SliceOptions};

const EXAMPLES: &str = "\
Examples:
  isograde slice part.yaml -o section.png --plane y=0 --stripes
  isograde slice part.yaml -o distance.png --plane x+y=10 --field distance
  isograde slice part.yaml -o stack/layer.png --layers --printer j750";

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
    plane: Vec<String>,
    /// Show one field with a colour bar [default: the materials' colours, blended]
    #[arg(long, value_name = "NAME")]
    field: Option<String>,
    /// Show the grading as N bands of the largest fraction
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "20")]
    stripes: Option<u32>,
    /// Draw lines of equal distance, STEP apart; always on for a distance field
    #[arg(long, value_name = "STEP", value_parser = options::positive)]
    contours: Option<Option<f64>>,
    /// Pixels along the section's longest side
    #[arg(long, value_name = "PIXELS", default_value_t = SliceOptions::default().size)]
    size: u32,
    /// Write each z layer of the grid as a bare picture, NAME_0000.png and on, one pixel for each
    /// voxel
    #[arg(long, conflicts_with_all = ["plane", "field", "stripes", "contours", "size"])]
    #[arg(help_heading = "Layers")]
    layers: bool,
    /// Give each voxel one material, keeping the local fractions
    #[arg(long, requires = "layers", help_heading = "Layers")]
    dither: bool,
    /// Dither, and write the materials' own colours as RGBA, without a palette
    #[arg(long, requires = "layers", help_heading = "Layers")]
    rgba: bool,
    /// Write as --rgba does, on the voxels of a j750, j750-fine or j5
    #[arg(long, value_name = "NAME", requires = "layers", help_heading = "Layers")]
    printer: Option<String>,
    /// Picks the dither pattern [default: 0]
    #[arg(long, value_name = "N", help_heading = "Layers")]
    seed: Option<u64>,
    /// Write part I of N of the layers, from 0; `auto` asks Slurm or MPI
    #[arg(long, value_name = "I/N|auto", requires = "layers")]
    #[arg(help_heading = "Layers")]
    shard: Option<Shard>,
    #[command(flatten)]
    grid: GridFlags,
}

impl Slice {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let scene = self.scene.load(ui)?;
        let Self { dither, rgba, seed, shard, stripes, size, .. } = *self;
        if self.layers {
            let (size, printer) = (self.grid.size(), self.printer.clone());
            let options = LayerOptions { size, dither, rgba, printer, seed, shard };
            return ui.show(crate::write_layers(&scene, &self.output, &options, &ui.run));
        }
        // These flags belong to the other operation that this command stands for.
        let mut warnings = Warnings::default();
        warnings.idle_flag(seed.is_some(), "--seed", "without `--dither`");
        self.grid.size().warn_as_idle("on a section, whose detail `--size` sets", &mut warnings);
        ui.warn(&warnings.into_vec());

        let contours = self.contours.map(Option::unwrap_or_default);
        let options = SliceOptions {
            plane: self.plane.clone(),
            field: self.field.clone(),
            stripes,
            contours,
            size,
        };
        ui.run.install(|| stage_picture(scene.inputs(), &self.output))?;
        let picture = crate::slice(&scene, &options, &ui.run)?;
        ui.warn(picture.warnings());
        ui.show(ui.run.install(|| picture.write(&self.output)))
    }
}
