//! `isograde render`

use std::path::PathBuf;

use clap::Args;

use super::options::{self, Parsed, SceneFile};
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
    /// none, half, quarter, corner, or planes such as x=0,z=5; what is on the camera's side of
    /// them all is removed [default: quarter, or none for a single material]
    #[arg(long, allow_hyphen_values = true)]
    cut: Option<String>,
    /// Show the grading as N bands of the largest fraction
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "20")]
    stripes: Option<u32>,
    /// The camera's angle about z, from the x axis
    #[arg(long, value_name = "DEGREES", default_value_t = RenderOptions::default().azimuth)]
    #[arg(value_parser = options::number, allow_hyphen_values = true)]
    azimuth: f64,
    /// The camera's angle above the xy plane
    #[arg(long, value_name = "DEGREES", default_value_t = RenderOptions::default().elevation)]
    #[arg(value_parser = options::number, allow_hyphen_values = true)]
    elevation: f64,
    /// Magnify the middle of the view
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = options::number)]
    zoom: f64,
    /// The picture's width and height in pixels
    #[arg(long, value_name = "WxH", default_value = "1024x768", value_parser = size)]
    size: [u32; 2],
    /// Show the mesh, with its edges [default: tet, or tri in 2D]; for one with other options, give
    /// `isograde mesh` a .png to write
    #[arg(long, value_name = "ELEMENT")]
    mesh: Option<Option<ElementKind>>,
    /// The size of that mesh's elements
    #[arg(long, value_name = "H", requires = "mesh", value_parser = options::number)]
    mesh_size: Option<f64>,
}

impl Render {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let Self { stripes, azimuth, elevation, zoom, size, .. } = *self;
        let mesh = self.mesh.map(|element| MeshOptions {
            element,
            size: self.mesh_size,
            ..MeshOptions::default()
        });
        let options =
            RenderOptions { cut: self.cut.clone(), stripes, azimuth, elevation, zoom, size, mesh };
        let scene = self.scene.load(ui)?;
        ui.run.install(|| stage_picture(scene.inputs(), &self.output))?;
        let picture = crate::render(&scene, &options, &ui.run)?;
        ui.warn(picture.warnings());
        ui.show(ui.run.install(|| picture.write(&self.output)))
    }
}

fn size(text: &str) -> Parsed<[u32; 2]> {
    let sides = text.split(['x', 'X', '×', ',']).map(|side| side.trim().parse().ok());
    let sides = sides.collect::<Option<Vec<u32>>>().and_then(|sides| sides.try_into().ok());
    sides.ok_or("expected a size such as 1024x768".to_owned())
}
