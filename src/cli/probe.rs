//! `isograde probe`

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgGroup, Args};
use isograde_core::options;
use isograde_import::extension;

use super::options::{SceneFile, split_fields};
use super::ui::Ui;
use crate::operations::stage_values;
use crate::{Points, ProbeOptions, Result};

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
    at: Vec<[f64; 3]>,
    /// A table with the columns x y z, or a mesh whose vertices are used
    #[arg(long, value_name = "FILE", group = "where")]
    points: Option<PathBuf>,
    /// Evenly spaced points from A to B, each as X,Y,Z
    #[arg(long, num_args = 2, value_names = ["A", "B"], value_parser = options::point)]
    #[arg(allow_hyphen_values = true, action = clap::ArgAction::Set, group = "where")]
    line: Vec<[f64; 3]>,
    /// Points on the line, ends included [default: 101, or 1001 for a plot]
    #[arg(long, value_name = "N", requires = "line")]
    samples: Option<usize>,
    /// A .csv to write instead of printing, or a .png that plots the line
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    options: ProbeOptions,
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
    pub fn run(mut self, ui: &Ui) -> Result<()> {
        let scene = self.scene.load(ui)?;
        split_fields(&mut self.options.fields, &scene);
        let points = self.points();
        if let Some(path) = &self.output {
            ui.run.install(|| stage_values(&scene, &points, path))?;
        }
        let table = crate::probe(&scene, &points, &self.options, &ui.run)?;
        ui.warn(table.warnings());
        match &self.output {
            Some(path) => ui.show(ui.run.install(|| table.write(path))),
            None => ui.data_with(|out| table.write_csv(out)),
        }
    }

    fn points(&self) -> Points {
        let is_plot = self.output.as_deref().is_some_and(|path| extension(path) == "png");
        let samples = self.samples.unwrap_or(if is_plot { 1001 } else { 101 });
        match (&self.line[..], &self.points) {
            (&[from, to], _) => Points::Line([from, to], samples),
            (_, Some(path)) => Points::File(path.clone()),
            _ => Points::At(self.at.clone()),
        }
    }
}
