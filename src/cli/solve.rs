//! `isograde solve`

use std::path::PathBuf;

use clap::Args;

use super::options::SceneFile;
use super::ui::Ui;
use crate::operations::stage_results;
use crate::{Result, SolveOptions};

const EXAMPLES: &str = "\
Examples:
  isograde solve part.yaml
  isograde solve part.yaml --case service -o result.vtu -o result.png
  isograde solve tube.yaml --section axisymmetric --at 10,0 --json";

/// Solve a scene's cases for stress, heat and natural frequencies
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Solve {
    #[command(flatten)]
    scene: SceneFile,
    /// The fields as .vtu or .xdmf, or a picture of the deformed part as .png; may be repeated
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: SolveOptions,
}

impl Solve {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let scene = self.scene.load(ui)?;
        ui.run.install(|| stage_results(&scene, &self.output, &self.options))?;
        let solution = crate::solve(&scene, &self.options, &ui.run)?;
        ui.warn(solution.warnings());
        let write = || (!self.output.is_empty()).then(|| solution.write(&self.output, &ui.run));
        if self.json {
            return ui.data(solution.to_json()).and(write().transpose().map(drop));
        }
        ui.say(&solution);
        write().map_or(Ok(()), |written| ui.show(written))
    }
}
