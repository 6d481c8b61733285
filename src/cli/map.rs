//! `isograde map`

use std::path::PathBuf;

use clap::Args;

use super::options::SceneFile;
use super::ui::Ui;
use crate::{MapOptions, Result};

const EXAMPLES: &str = "\
Examples:
  isograde map part.yaml job.inp -o graded.inp
  isograde map part.yaml part.msh -o part.xdmf -o part.vtu";

/// Put the scene's materials on another program's mesh
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Map {
    #[command(flatten)]
    scene: SceneFile,
    /// The mesh, as .inp, .msh, .vtu, .vtk or .xdmf
    mesh: PathBuf,
    /// The mesh with its materials, as .inp, .msh, .vtu or .xdmf; may be repeated
    #[arg(short, long, value_name = "FILE", required = true)]
    output: Vec<PathBuf>,
    #[command(flatten)]
    options: MapOptions,
}

impl Map {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        ui.show(crate::map(&self.scene.load(ui)?, &self.mesh, &self.output, &self.options, &ui.run))
    }
}
