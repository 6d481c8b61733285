//! `isograde check`

use clap::Args;

use super::options::SceneFile;
use super::ui::Ui;
use crate::{CheckOptions, Result};

/// Validate a scene, and report its bounds, grid, volumes and mass
#[derive(Args)]
#[command(
    after_help = "Examples:\n  isograde check part.yaml\n  isograde check part.yaml --set bore=10 --json\n  isograde check part.yaml --measure"
)]
pub struct Check {
    #[command(flatten)]
    scene: SceneFile,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: CheckOptions,
}

impl Check {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let report = crate::check(&self.scene.load(ui)?, &self.options, &ui.run)?;
        ui.warn(&report.warnings);
        if self.json {
            return ui.data(report.to_json());
        }
        ui.say(report);
        Ok(())
    }
}
