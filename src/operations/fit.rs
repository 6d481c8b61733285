//! Fits a template's parameters to points, and what that shares with recovery.

use std::fmt;
use std::path::{Path, PathBuf};

use glam::DVec3;
use isograde_core::error::{Result, Warning, WarningKind, Warnings};
use isograde_core::math::{Aabb, brief};
#[cfg(feature = "cli")]
use isograde_core::options as parse;
use isograde_core::options::require_positive;
use isograde_core::run::Run;
use isograde_fit::scan::PointCloud;
use isograde_fit::{Budget, Doubt, Estimate, FitMethod, Loss, warning_of};
use isograde_sample::scene_warnings::{self, Uses};
use isograde_scene::Scene;
use serde::Deserialize;

use super::{Points, SearchFiles, Written};

/// Seconds. With loading and writing, a search then ends within a minute.
pub(super) const USUAL_TIME_LIMIT: f64 = 50.0;
/// The points that are spread over a mesh: enough to pin any template down.
const MESH_POINTS: usize = 20_000;
/// Noise above this share of the points' extent is a misfit, since no scanner is that bad.
const POOR_NOISE: f64 = 0.02;
/// Errors below this share of the extent are not worth a robust loss.
const NEGLIGIBLE_ERROR: f64 = 1e-3;

/// How [`fit()`] searches.
#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct FitOptions {
    /// How to search.
    #[cfg_attr(feature = "cli", arg(long, value_enum, default_value_t))]
    pub method: FitMethod,
    /// How much a far point counts.
    #[cfg_attr(feature = "cli", arg(long, value_enum, default_value_t))]
    pub loss: Loss,
    /// The distance at which a robust loss sets in. The default follows the noise.
    #[cfg_attr(feature = "cli", arg(long, value_name = "LENGTH", value_parser = parse::positive))]
    pub loss_scale: Option<f64>,
    /// The same seed gives the same result.
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t))]
    pub seed: u64,
    /// Seconds after which the best so far is taken. The default is 50.
    #[cfg_attr(feature = "cli", arg(long, value_name = "SECONDS", value_parser = parse::positive))]
    #[cfg_attr(feature = "cli", arg(hide_default_value = true))]
    #[cfg_attr(feature = "cli", arg(default_value_t = FitOptions::default().time_limit))]
    pub time_limit: f64,
}

/// What [`fit()`] found. Its `Display` is what the command line prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The template with the values that were found.
    pub scene: Scene,
    /// One for each parameter that was varied.
    pub estimates: Vec<Estimate>,
    /// The field at each point, positive inside.
    pub residuals: Vec<f64>,
    /// What was doubtful.
    pub warnings: Vec<Warning>,
    pub(super) points: Vec<DVec3>,
    pub(super) inputs: Vec<PathBuf>,
}

impl Default for FitOptions {
    fn default() -> Self {
        let (method, loss, loss_scale, seed) = Default::default();
        Self { method, loss, loss_scale, seed, time_limit: USUAL_TIME_LIMIT }
    }
}

/// Fits the parameters that have `min` and `max` to points on a surface.
///
/// ```
/// use isograde::{FitOptions, Points, Run, Scene};
///
/// let template = Scene::parse(
///     "{parameters: {r: {value: 1, min: 0.5, max: 9}}, geometry: {sphere: {radius: r}}}",
/// )?;
/// let points = Points::At(vec![[3.0, 4.0, 0.0], [0.0, 3.0, 4.0], [0.0, -5.0, 0.0]]);
/// let found = isograde::fit(&template, &points, &FitOptions::default(), &Run::new())?;
/// assert!((found.scene.parameter("r").unwrap() - 5.0).abs() < 1e-4);
/// # Ok::<(), isograde::Error>(())
/// ```
pub fn fit(template: &Scene, points: &Points, options: &FitOptions, run: &Run) -> Result<Fit> {
    let FitOptions { method, loss, loss_scale, seed, time_limit } = *options;
    require_positive("--loss-scale", loss_scale)?;
    require_positive("--time-limit", Some(time_limit))?;
    run.install(|| {
        let budget = Budget::new(time_limit);
        let mut warnings = Warnings::default();
        let is_scale_idle = loss_scale.is_some() && loss == Loss::Squared;
        warnings.idle_flag(is_scale_idle, "--loss-scale", "on the squared loss");
        let file = points.read(Some(template))?;
        warnings.add_all(
            file.warnings.iter().map(|text| Warning::new(WarningKind::DoubtfulFile, text)),
        );
        let scan = PointCloud::new(file, points.name(), MESH_POINTS, seed)?;
        let free = template.parameters.iter().filter(|parameter| parameter.range.is_some()).count();
        scan.require(free.max(3), 2)?;

        let search = isograde_fit::Options { method, loss, loss_scale, seed };
        let fitted = isograde_fit::fit(template, &scan.points, &search, &budget);
        warnings.add_all(budget.finish()?);
        let isograde_fit::Fitted { scene, estimates, residuals } = fitted?;
        warnings.add_all(estimates.iter().filter_map(warning_of));
        warnings.add_all(misfit(&scan.points, &residuals, loss));
        scene_warnings::add_of_object(&scene, Uses::Geometry, &mut warnings)?;
        let inputs = template.inputs().into_iter().chain(points.path()).collect();
        let warnings = warnings.into_vec();
        Ok(Fit { scene, estimates, residuals, warnings, points: scan.points, inputs })
    })
}

fn misfit(points: &[DVec3], residuals: &[f64], loss: Loss) -> Option<Warning> {
    let noise = isograde_fit::noise(residuals);
    let size = Aabb::around(points.iter().copied()).size().length();
    let [rms, _] = isograde_fit::errors(residuals);
    let message = if noise > POOR_NOISE * size {
        "the fit is poor: the template, or its bounds, may not suit these points"
    } else if loss == Loss::Squared && rms > 2.0 * noise && rms > NEGLIGIBLE_ERROR * size {
        "some points lie far off the surface; if they are outliers, try `--loss cauchy`"
    } else {
        return None;
    };
    Some(Warning::new(WarningKind::Inaccurate, message))
}

impl Fit {
    /// Writes the template's text with the new values, and perhaps each point with its residual as
    /// a `.vtp`. In another folder than the template's, its relative paths become absolute.
    pub fn write(&self, scene: impl AsRef<Path>, residuals: Option<&Path>) -> Result<Written> {
        let files = SearchFiles::stage(self.inputs.clone(), scene.as_ref(), residuals)?;
        files.save(&self.scene, &self.points, &self.residuals)
    }
}

impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let widths = self.estimates.iter().map(|estimate| estimate.name.chars().count());
        let width = widths.max().unwrap_or(0);
        for Estimate { name, value, standard_error, doubt, .. } in &self.estimates {
            let spread = match doubt {
                Some(Doubt::Undetermined) => "?".to_owned(),
                _ => brief(*standard_error, 2),
            };
            writeln!(f, "{name:width$}  {} ± {spread}", brief(*value, 7))?;
        }
        f.write_str(&error_line(&self.residuals, self.scene.units()))
    }
}

pub(super) fn error_line(residuals: &[f64], units: &str) -> String {
    let [rms, worst] = isograde_fit::errors(residuals).map(|error| brief(error, 3));
    format!("RMS error {rms} {units}, worst {worst} {units}, over {} points", residuals.len())
}
