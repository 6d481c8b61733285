//! `isograde render`

use std::path::PathBuf;

use clap::Args;
use isograde_core::options;

use super::options::SceneFile;
use super::ui::Ui;
use crate::operations::stage_picture;
use crate::{ElementKind, MeshOptions, RenderOptions, Result};

const EXAMPLES: &str = "\
Examples:
  isograde render part.yaml -o part.png
  isograde render part.yaml -o part.png --cut x=0,z=5 --stripes --azimuth 30
  isograde render part.yaml -o mesh.png --mesh --cut half";

/// Draw a shaded 3D view, cut away to show the grading
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Render {
    #[command(flatten)]
    scene: SceneFile,
    /// The .png to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    options: RenderOptions,
    /// Show the mesh, with its edges [default: tet, or tri in 2D]; for one with other options, give
    /// `isograde mesh` a .png to write
    #[arg(long, value_name = "ELEMENT")]
    mesh: Option<Option<ElementKind>>,
    /// The size of that mesh's elements
    #[arg(long, value_name = "H", requires = "mesh", value_parser = options::number)]
    mesh_size: Option<f64>,
}

impl Render {
    pub fn run(mut self, ui: &Ui) -> Result<()> {
        self.options.mesh = self.mesh.map(|element| MeshOptions {
            element,
            size: self.mesh_size,
            ..MeshOptions::default()
        });
        let scene = self.scene.load(ui)?;
        ui.run.install(|| stage_picture(scene.inputs(), &self.output))?;
        let picture = crate::render(&scene, &self.options, &ui.run)?;
        ui.warn(picture.warnings());
        ui.show(ui.run.install(|| picture.write(&self.output)))
    }
}
