//! `isograde slice`

use std::path::PathBuf;

use clap::{ArgGroup, Args, Command, Id};
use isograde_core::error::Warnings;

use super::options::SceneFile;
use super::ui::Ui;
use crate::operations::stage_picture;
use crate::{LayerOptions, Result, SliceOptions};

const EXAMPLES: &str = "\
Examples:
  isograde slice part.yaml -o section.png --plane y=0 --stripes
  isograde slice part.yaml -o distance.png --plane x+y=10 --field distance
  isograde slice part.yaml -o stack/layer.png --layers --printer j750";

/// Draw a cross-section, or write every layer for a printer
#[derive(Args)]
#[command(after_help = EXAMPLES, group = of_layers())]
pub struct Slice {
    #[command(flatten)]
    scene: SceneFile,
    /// The .png to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    section: SliceOptions,
    /// Write each z layer of the grid as a bare picture, NAME_0000.png and on, one pixel for each
    /// voxel
    #[arg(long, conflicts_with_all = of_sections(), help_heading = "Layers")]
    layers: bool,
    #[command(flatten, next_help_heading = "Layers")]
    stack: LayerOptions,
}

/// The flags that mean nothing with `--layers`.
fn of_sections() -> Vec<Id> {
    let flags = SliceOptions::augment_args(Command::new("sections"));
    flags.get_arguments().map(|flag| flag.get_id().clone()).collect()
}

/// The flags that mean nothing without `--layers`.
fn of_layers() -> ArgGroup {
    let flags = ["dither", "rgba", "printer", "shard"];
    ArgGroup::new("of_layers").args(flags).multiple(true).requires("layers")
}

impl Slice {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let scene = self.scene.load(ui)?;
        if self.layers {
            return ui.show(crate::write_layers(&scene, &self.output, &self.stack, &ui.run));
        }
        // These flags belong to the other operation that this command stands for.
        let mut warnings = Warnings::default();
        warnings.idle_flag(self.stack.seed.is_some(), "--seed", "without `--dither`");
        self.stack.size.warn_as_idle("on a section, whose detail `--size` sets", &mut warnings);
        ui.warn(&warnings.into_vec());
        ui.run.install(|| stage_picture(scene.inputs(), &self.output))?;
        let picture = crate::slice(&scene, &self.section, &ui.run)?;
        ui.warn(picture.warnings());
        ui.show(ui.run.install(|| picture.write(&self.output)))
    }
}
