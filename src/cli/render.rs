//! `isograde render`

use std::path::PathBuf;

use clap::Args;

use super::options::{self, Parsed, SceneFile};
use super::ui::Ui;
use crate::error::Result;
use crate::image::{Camera, Cut, View};
use crate::sample::solid_bounds;
use crate::scene::Scene;

const EXAMPLES: &str = "\
Examples:
  isograde render part.yaml -o part.png
  isograde render part.yaml -o part.png --cut x=0,z=5 --stripes --azimuth 30";

/// Draw a shaded 3D view, cut away to show the grading
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Render {
    #[command(flatten)]
    pub scene: SceneFile,
    /// The .png to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// none, half, quarter, corner, or planes such as x=0,z=5; what is on the camera's side of
    /// them all is removed [default: quarter, or none for a single material]
    #[arg(long, allow_hyphen_values = true)]
    cut: Option<Cut>,
    /// Show the grading as N bands of the largest fraction
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "20")]
    #[arg(value_parser = clap::value_parser!(u32).range(2..=1000))]
    stripes: Option<u32>,
    /// The camera's angle about z, from the x axis
    #[arg(long, value_name = "DEGREES", default_value_t = Camera::default().azimuth)]
    #[arg(value_parser = options::number, allow_hyphen_values = true)]
    azimuth: f64,
    /// The camera's angle above the xy plane
    #[arg(long, value_name = "DEGREES", default_value_t = Camera::default().elevation)]
    #[arg(value_parser = options::number, allow_hyphen_values = true)]
    elevation: f64,
    /// Magnify the middle of the view
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = zoom)]
    zoom: f64,
    /// The picture's width and height in pixels
    #[arg(long, value_name = "WxH", default_value = "1024x768", value_parser = size)]
    size: [usize; 2],
}

impl Render {
    pub fn run(&self, scene: &Scene, ui: &Ui) -> Result<()> {
        let camera = Camera { azimuth: self.azimuth, elevation: self.elevation, zoom: self.zoom };
        let view = View::new(scene, solid_bounds(scene)?, camera, self.cut.clone(), self.stripes)?;
        let empty = "the view is empty: the object has no volume, or all of it is cut away";
        options::save_figure(&self.output, scene, ui, empty, || view.figure(self.size))
    }
}

fn zoom(text: &str) -> Parsed<f64> {
    let [least, most] = Camera::ZOOM;
    Some(options::number(text)?)
        .filter(|zoom| (least..=most).contains(zoom))
        .ok_or(format!("the zoom is {least} to {most}"))
}

fn size(text: &str) -> Parsed<[usize; 2]> {
    let (width, height) =
        text.split_once(['x', 'X', '×', ',']).ok_or("expected a size such as 1024x768")?;
    Ok([options::image_side(width)? as usize, options::image_side(height)? as usize])
}
