//! `isograde probe`

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgGroup, Args};
use glam::DVec3;

use super::options::{self, Fields, GridSize, SceneFile};
use super::ui::Ui;
use crate::error::{Error, Result};
use crate::export::staging::Outputs;
use crate::export::table;
use crate::image;
use crate::import::{self, extension};
use crate::sample::{Evaluator, Quantity, Selection};
use crate::scene::Scene;

const EXAMPLES: &str = "\
Examples:
  isograde probe part.yaml --at 0,0,0 -5,2,1 --fields distance,gradient,hessian
  isograde probe part.yaml --points nodes.csv > values.csv
  isograde probe part.yaml --line -30,0,0 30,0,0 -o profile.png";

/// Print double-precision values at points, as CSV
#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("where").required(true))]
pub struct Probe {
    #[command(flatten)]
    scene: SceneFile,
    /// One or more points
    #[arg(long, value_name = "X,Y,Z", value_parser = options::point, allow_hyphen_values = true)]
    #[arg(group = "where")]
    at: Vec<DVec3>,
    /// A table with the columns x y z, or a mesh whose vertices are used
    #[arg(long, value_name = "FILE", group = "where")]
    points: Option<PathBuf>,
    /// Evenly spaced points from A to B, each as X,Y,Z
    #[arg(long, num_args = 2, value_names = ["A", "B"], value_parser = options::point)]
    #[arg(allow_hyphen_values = true, action = clap::ArgAction::Set, group = "where")]
    line: Vec<DVec3>,
    /// Points on the line, ends included [default: 101, or 1001 for a plot]
    #[arg(long, value_name = "N", requires = "line")]
    #[arg(value_parser = clap::value_parser!(u32).range(2..=10_000_000))]
    samples: Option<u32>,
    /// A .csv to write instead of printing, or a .png that plots the line
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    fields: Fields,
    #[command(flatten)]
    size: GridSize,
}

/// Rewrites `--at A B` as `--at A --at B`, since a list could not tell `-1,2,3` from a flag.
pub fn with_each_point_flagged(words: Vec<OsString>) -> Vec<OsString> {
    let mut flagged: Vec<OsString> = Vec::new();
    for word in words {
        let follows_point = matches!(&flagged[..], [.., flag, _] if flag == "--at");
        if follows_point && word.to_str().is_some_and(|text| options::point(text).is_ok()) {
            flagged.push("--at".into());
        }
        flagged.push(word);
    }
    flagged
}

impl Probe {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let scene = self.scene.load(ui)?;
        let is_plot = match self.output.as_deref().map(extension).as_deref() {
            None | Some("csv") => false,
            Some("png") if self.line.len() == 2 && self.line[0] != self.line[1] => true,
            Some("png") => {
                return Err(Error::input("a plot needs `--line` with two different points"));
            }
            Some(_) => return Err(Error::input("the output of `probe` must end in .csv or .png")),
        };
        let selection = Selection::new(&scene.model, &self.fields.options(&scene))?;
        self.fields.warn_if_idle(Some(&selection), ui);
        let needs_grid = selection.has(|quantity| matches!(quantity, Quantity::Occupancy));
        ui.idle_flag(
            self.size.given().is_some() && !needs_grid,
            self.size.flag(),
            "except on `occupancy`",
        );
        let grid = needs_grid.then(|| self.size.grid(&scene)).transpose()?;

        let points = self.points(&scene, if is_plot { 1001 } else { 101 })?;
        let evaluator = Evaluator::with_shapes(&scene, &selection.shapes())?;
        let rows = evaluator.rows(&selection, &points, grid.as_ref())?;
        ui.warn_all(&rows.warnings);
        let Some(path) = &self.output else {
            return ui.data_with(|out| table::write(out, &points, &rows));
        };
        let mut outputs = Outputs::new(scene.inputs().into_iter().chain(self.points.clone()));
        let destination = outputs.stage(path)?;
        if is_plot {
            destination.write(image::plot(&scene, [self.line[0], self.line[1]], &rows)?)?;
        } else {
            destination.write_with(|file| table::write(file, &points, &rows))?;
        }
        ui.wrote(&outputs.commit()?);
        Ok(())
    }

    fn points(&self, scene: &Scene, default_samples: u32) -> Result<Vec<DVec3>> {
        if let [from, to] = self.line[..] {
            let last = self.samples.unwrap_or(default_samples) - 1;
            // Dividing last keeps round positions round.
            let point = |step: u32| {
                (from * f64::from(last - step) + to * f64::from(step)) / f64::from(last)
            };
            return Ok([from].into_iter().chain((1..last).map(point)).chain([to]).collect());
        }
        match &self.points {
            Some(path) => Ok(import::points(path, scene.is_flat())?.soup.vertices),
            None => Ok(self.at.clone()),
        }
    }
}
