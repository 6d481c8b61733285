//! `isograde fit`, and what it shares with `recover`.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use clap::Args;
use glam::DVec3;

use super::options::{self, ParameterValues};
use super::signals;
use super::ui::Ui;
use crate::error::{Error, Result};
use crate::export::mesh::vtk::write_points;
use crate::export::staging::{Destination, Outputs};
use crate::fit::scan::Scan;
use crate::fit::{self, Budget, Doubt, Fitted, Loss, Method};
use crate::import::extension;
use crate::math::{Aabb, brief};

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
    method: Method,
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
    pub points: PathBuf,
    /// The scene to write
    #[arg(short, long, value_name = "SCENE")]
    output: PathBuf,
    /// Also write each point with its distance, as a .vtp for ParaView
    #[arg(long, value_name = "FILE")]
    residuals: Option<PathBuf>,
    /// The same seed gives the same result
    #[arg(long, value_name = "N", default_value = "0")]
    pub seed: u64,
    /// Stop after this long, and write the best so far
    #[arg(long, value_name = "SECONDS", default_value = "50", value_parser = options::positive)]
    time_limit: f64,
}

/// The staged outputs of a search.
pub struct Results {
    outputs: Outputs,
    scene: Destination,
    residuals: Option<Destination>,
    began: Instant,
}

impl Search {
    /// Comes first, so that a bad output path does not cost a whole search.
    pub fn stage(&self, inputs: impl IntoIterator<Item = PathBuf>) -> Result<Results> {
        if self.residuals.as_deref().is_some_and(|path| extension(path) != "vtp") {
            return Err(Error::input("the residuals must be a .vtp"));
        }
        let mut outputs = Outputs::new(inputs.into_iter().chain([self.points.clone()]));
        let scene = outputs.stage(&self.output)?;
        let residuals = self.residuals.as_deref().map(|path| outputs.stage(path)).transpose()?;
        Ok(Results { outputs, scene, residuals, began: Instant::now() })
    }

    /// Runs `work` with a progress bar, under the time limit and until Ctrl-C.
    pub fn run<T>(
        &self,
        results: &Results,
        ui: &Ui,
        work: impl FnOnce(&Budget) -> Result<T>,
    ) -> Result<T> {
        const STEPS: usize = 1000;
        let progress = ui.progress("searching", STEPS);
        let report = |done: f64, state| progress.report((done * STEPS as f64) as usize, state);
        let limit = Duration::from_secs_f64(self.time_limit.min(1e9));
        let budget = Budget::new(results.began, limit, signals::stop_flag(), &report);
        let found = work(&budget);
        progress.clear();
        if budget.cut_short.load(Ordering::Relaxed) {
            let cause = if budget.interrupted.load(Ordering::Relaxed) {
                "interrupted"
            } else {
                "the time limit was reached"
            };
            ui.warn(format!("{cause}; this is the best found so far"));
        }
        found
    }
}

impl Results {
    pub fn save(self, text: &str, points: &[DVec3], residuals: Vec<f64>, ui: &Ui) -> Result<()> {
        self.scene.write(text)?;
        if let Some(destination) = &self.residuals {
            write_points(destination, points, vec![("residual".to_owned(), residuals)])?;
        }
        ui.wrote(&self.outputs.commit()?);
        Ok(())
    }
}

pub fn error_line(residuals: &[f64], units: &str) -> String {
    let [rms, worst] = fit::errors(residuals).map(|error| brief(error, 3));
    format!("RMS error {rms} {units}, worst {worst} {units}, over {} points", residuals.len())
}

impl Fit {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let scene = self.values.load(&self.template, ui)?;
        let results = self.search.stage(scene.inputs())?;
        ui.idle_flag(
            self.loss_scale.is_some() && self.loss == Loss::Squared,
            "--loss-scale",
            "on the squared loss",
        );
        let scan = Scan::read(&self.search.points, scene.is_flat(), 20_000, self.search.seed)?;
        let free = scene.parameters.iter().filter(|parameter| parameter.range.is_some()).count();
        scan.require(&self.search.points, free.max(3), 2)?;

        let options = fit::Options {
            method: self.method,
            loss: self.loss,
            loss_scale: self.loss_scale,
            seed: self.search.seed,
        };
        let fitted = self
            .search
            .run(&results, ui, |budget| fit::fit(&scene, &scan.points, &options, budget))?;
        self.report(&fitted, &scan, ui);
        let folder = |path: &Path| {
            Path::new(".").join(path).parent().and_then(|folder| folder.canonicalize().ok())
        };
        if !scene.data_files().is_empty() && folder(&self.template) != folder(&self.search.output) {
            ui.warn(
                "the template refers to files by relative paths; put them beside the new scene too",
            );
        }
        results.save(&fitted.scene.rewritten()?, &scan.points, fitted.residuals, ui)
    }

    fn report(&self, fitted: &Fitted, scan: &Scan, ui: &Ui) {
        let width = fitted
            .estimates
            .iter()
            .map(|estimate| estimate.name.chars().count())
            .max()
            .unwrap_or(0);
        for fit::Estimate { name, value, standard_error, doubt } in &fitted.estimates {
            let spread = if *doubt == Some(Doubt::Undetermined) {
                "?".to_owned()
            } else {
                brief(*standard_error, 2)
            };
            ui.say(format!("{name:width$}  {} ± {spread}", brief(*value, 7)));
            ui.warn_all(doubt.map(|doubt| match doubt {
                Doubt::Undetermined => format!("the points do not determine `{name}`"),
                Doubt::AtMin => format!("`{name}` rests on its bound `min`"),
                Doubt::AtMax => format!("`{name}` rests on its bound `max`"),
            }));
        }
        ui.say(error_line(&fitted.residuals, fitted.scene.units()));
        let noise = fit::noise(&fitted.residuals);
        let size = Aabb::around(scan.points.iter().copied()).size().length();
        let [rms, _] = fit::errors(&fitted.residuals);
        if noise > 0.02 * size {
            ui.warn("the fit is poor: the template, or its bounds, may not suit these points");
        } else if self.loss == Loss::Squared && rms > 2.0 * noise && rms > 1e-3 * size {
            ui.warn(
                "some points lie far off the surface; if they are outliers, try `--loss cauchy`",
            );
        }
    }
}
