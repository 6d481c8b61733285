//! `isograde homogenize`

use std::path::PathBuf;

use clap::Args;

use super::options::SceneFile;
use super::ui::Ui;
use crate::operations::{stage_picture, stage_table};
use crate::{HomogenizeOptions, Result, Scene, Written};

const EXAMPLES: &str = "\
Examples:
  isograde homogenize cell.yaml --json
  isograde homogenize cell.yaml --resolution 96 -o modulus.png
  isograde homogenize cell.yaml --sweep share=0.1:0.5:9 -o table.csv";

/// Find the conductivity, stiffness and thermal expansion of a periodic cell
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Homogenize {
    #[command(flatten)]
    scene: SceneFile,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Solve the cell for so many values of a parameter, ends included
    #[arg(long, value_name = "NAME=FROM:TO:COUNT")]
    sweep: Option<String>,
    /// A .png of the modulus by direction, or with --sweep the table as a .csv
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    options: HomogenizeOptions,
}

impl Homogenize {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let scene = self.scene.load(ui)?;
        match &self.sweep {
            Some(sweep) => self.many(&scene, sweep, ui),
            None => self.one(&scene, ui),
        }
    }

    fn one(&self, scene: &Scene, ui: &Ui) -> Result<()> {
        if let Some(path) = &self.output {
            ui.run.install(|| stage_picture(scene.inputs(), path))?;
        }
        let cell = crate::homogenize(scene, &self.options, &ui.run)?;
        ui.warn(&cell.warnings);
        let written = self.output.as_ref().map(|path| ui.run.install(|| cell.plot()?.write(path)));
        self.show(&cell, cell.to_json(), written, ui)
    }

    fn many(&self, scene: &Scene, sweep: &str, ui: &Ui) -> Result<()> {
        if let Some(path) = &self.output {
            ui.run.install(|| stage_table(scene.inputs(), path))?;
        }
        let table = crate::homogenize_sweep(scene, sweep, &self.options, &ui.run)?;
        ui.warn(&table.warnings);
        if self.output.is_none() && !self.json {
            return ui.data(table.to_csv());
        }
        let written = self.output.as_ref().map(|path| ui.run.install(|| table.write(path)));
        self.show(&table, table.to_json(), written, ui)
    }

    /// JSON is all that standard output then gets.
    fn show(
        &self,
        text: &dyn std::fmt::Display,
        json: String,
        written: Option<Result<Written>>,
        ui: &Ui,
    ) -> Result<()> {
        if self.json {
            return ui.data(json).and(written.transpose().map(drop));
        }
        ui.say(text);
        written.map_or(Ok(()), |written| ui.show(written))
    }
}
