//! `isograde fit`, and what it shares with `recover`.

use std::path::PathBuf;

use clap::Args;

use super::options::{self, ParameterValues};
use super::ui::Ui;
use crate::operations::SearchFiles;
use crate::{FitMethod, FitOptions, Loss, Points, Result};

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
    /// How to search
    #[arg(long, default_value = "hybrid")]
    method: FitMethod,
    /// How much a far point counts
    #[arg(long, default_value = "squared")]
    loss: Loss,
    /// The distance at which a robust loss sets in [default: from the noise]
    #[arg(long, value_name = "LENGTH", value_parser = options::positive)]
    loss_scale: Option<f64>,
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
    /// The same seed gives the same result
    #[arg(long, value_name = "N", default_value = "0")]
    pub seed: u64,
    /// Stop after this long, and write the best so far
    #[arg(long, value_name = "SECONDS", default_value_t = FitOptions::default().time_limit, value_parser = options::positive)]
    pub time_limit: f64,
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
        let Self { method, loss, loss_scale, ref search, .. } = *self;
        let template = self.values.load(&self.template, ui)?;
        let options = FitOptions {
            method,
            loss,
            loss_scale,
            seed: search.seed,
            time_limit: search.time_limit,
        };
        let found = search.run(template.inputs(), ui, |points| {
            crate::fit(&template, points, &options, &ui.run)
        })?;
        ui.say(&found);
        ui.warn(&found.warnings);
        ui.show(ui.run.install(|| found.write(&search.output, search.residuals.as_deref())))
    }
}
