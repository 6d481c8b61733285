//! `isograde init`

use std::path::PathBuf;

use clap::Args;

use super::ui::Ui;
use crate::{InitOptions, Result, bundled_scenes};

const EXAMPLES: &str = "\
Examples:
  isograde init                              write scene.yaml
  isograde init implant.yaml --from gyroid   start from a bundled scene
  isograde init --list";

/// Write a commented scene to start from, with the schema that editors complete it by
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Init {
    /// The scene to write [default: scene.yaml, or the bundled scene's name]
    file: Option<PathBuf>,
    /// The same as FILE
    #[arg(short, long, value_name = "FILE", conflicts_with = "file")]
    output: Option<PathBuf>,
    /// List the bundled scenes
    #[arg(long, exclusive = true)]
    list: bool,
    #[command(flatten)]
    options: InitOptions,
}

impl Init {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        if self.list {
            let line = |(name, description)| format!("{name:12}{description}\n");
            return ui.data(bundled_scenes().into_iter().map(line).collect::<String>());
        }
        let path = self.file.as_deref().or(self.output.as_deref());
        let written = ui.run.install(|| crate::init(path, &self.options))?;
        ui.say(&written);
        let scene = written.paths[0].display();
        ui.say(format!("next: isograde serve {scene}, or isograde build {scene}"));
        Ok(())
    }
}
