//! `isograde fit`, and what it shares with `recover`.

use std::path::PathBuf;

use clap::Args;

use super::options::ParameterValues;
use super::ui::Ui;
use crate::operations::SearchFiles;
use crate::{FitOptions, Points, Result};

const EXAMPLES: &str = "\
Examples:
  isograde fit template.yaml scan.xyz -o fitted.yaml
  isograde fit template.yaml scan.ply -o fitted.yaml --loss cauchy --residuals errors.vtp";

/// Fit the parameters that have `min` and `max` to points
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Fit {
    /// The scene whose parameters are varied
    template: PathBuf,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    options: FitOptions,
    #[command(flatten)]
    values: ParameterValues,
}

#[derive(Args)]
pub struct Search {
    /// Points as a table (.xyz, .csv) or .ply, or a mesh as .stl, .obj, .ply or .off
    points: PathBuf,
    /// The scene to write
    #[arg(short, long, value_name = "SCENE")]
    pub output: PathBuf,
    /// Also write each point with its distance, as a .vtp for ParaView
    #[arg(long, value_name = "FILE")]
    pub residuals: Option<PathBuf>,
}

impl Search {
    /// Searches by the points while the outputs' names are held, so that no long search is in vain.
    pub fn run<T>(
        &self,
        inputs: Vec<PathBuf>,
        ui: &Ui,
        search: impl FnOnce(&Points) -> Result<T>,
    ) -> Result<T> {
        let inputs = inputs.into_iter().chain([self.points.clone()]).collect();
        let hold = || SearchFiles::stage(inputs, &self.output, self.residuals.as_deref());
        let _held = ui.run.install(hold)?;
        ui.signals.begin_search();
        search(&Points::File(self.points.clone()))
    }
}

impl Fit {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let Self { search, options, .. } = self;
        let template = self.values.load(&self.template, ui)?;
        let found = search
            .run(template.inputs(), ui, |points| crate::fit(&template, points, options, &ui.run))?;
        ui.say(&found);
        ui.warn(&found.warnings);
        ui.show(ui.run.install(|| found.write(&search.output, search.residuals.as_deref())))
    }
}
