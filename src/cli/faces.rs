//! `isograde faces`

use std::path::PathBuf;

use clap::Args;

use super::options::SceneFile;
use super::ui::Ui;
use crate::operations::stage_picture;
use crate::{FacesOptions, Result};

const EXAMPLES: &str = "\
Examples:
  isograde faces part.yaml
  isograde faces part.yaml --shape cad -o faces.png";

/// List and draw the smooth faces of a shape, for `face` to pick from
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Faces {
    #[command(flatten)]
    scene: SceneFile,
    /// Draw the faces with their numbers to this .png
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: FacesOptions,
}

impl Faces {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let scene = self.scene.load(ui)?;
        ui.run.install(|| {
            self.output.iter().try_for_each(|path| stage_picture(scene.inputs(), path))
        })?;
        let faces = crate::faces(&scene, &self.options, &ui.run)?;
        let draw = |path| faces.picture(&ui.run).and_then(|own| ui.run.install(|| own.write(path)));
        let written = self.output.as_ref().map(draw).transpose()?;
        if self.json {
            return ui.data(faces.to_json());
        }
        ui.data(format!("{faces}\n"))?;
        written.map_or(Ok(()), |written| ui.show(Ok(written)))
    }
}
