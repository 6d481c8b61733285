//! Fits a template's bounded parameters to points (Fayolle's thesis, on template fitting).
//!
//! This crate is internal, and may change in any release. Use the crate `isograde`.

mod budget;
mod diagnosis;
mod objective;
pub mod recover;
pub mod scan;
mod search;

pub use budget::Budget;
pub use diagnosis::{Doubt, Estimate, warning_of};
use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::least_squares::minimize;
use isograde_core::math::{Aabb, median};
use isograde_scene::Scene;
use objective::{Objective, Template};
use serde::Deserialize;

/// How a template is fitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
pub enum FitMethod {
    /// A global search, then Levenberg–Marquardt
    #[default]
    Hybrid,
    /// Levenberg–Marquardt alone, from the template's values
    #[cfg_attr(feature = "clap", value(alias = "levenberg-marquardt"))]
    #[serde(alias = "levenberg-marquardt")]
    Lm,
    /// Simulated annealing alone
    #[cfg_attr(feature = "clap", value(alias = "sa"))]
    #[serde(alias = "sa")]
    Annealing,
    /// A genetic algorithm alone
    #[cfg_attr(feature = "clap", value(alias = "ga"))]
    #[serde(alias = "ga")]
    Genetic,
}

/// How much a far point counts in a fit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
pub enum Loss {
    /// Least squares, for clean points
    #[default]
    Squared,
    /// Far points count by their distance, not its square
    Huber,
    /// Far points hardly count; best for outliers
    #[cfg_attr(feature = "clap", value(alias = "robust"))]
    #[serde(alias = "robust")]
    Cauchy,
}

/// The settings of [`fit`].
pub struct Options {
    /// Which global and local searches are run.
    pub method: FitMethod,
    /// The function of each residual whose mean is minimised.
    pub loss: Loss,
    /// The distance at which a robust loss sets in; `None` follows the noise.
    pub loss_scale: Option<f64>,
    /// Decides every random choice. The same seed gives the same fit, unless time runs out.
    pub seed: u64,
}

/// The best parameters that [`fit`] found, and how well they match the points.
pub struct Fitted {
    /// The template with the fitted values.
    pub scene: Scene,
    /// One for each parameter that was varied, in the template's order.
    pub estimates: Vec<Estimate>,
    /// The field at each point, positive inside.
    pub residuals: Vec<f64>,
}

/// The root mean square of the residuals, and their largest magnitude. The first is NaN if there
/// are none.
pub fn errors(residuals: &[f64]) -> [f64; 2] {
    let squares: f64 = residuals.iter().map(|residual| residual * residual).sum();
    [
        (squares / residuals.len() as f64).sqrt(),
        residuals.iter().fold(0.0, |most, residual| residual.abs().max(most)),
    ]
}

/// A standard deviation of the residuals that outliers do not disturb: their median absolute
/// deviation from zero, scaled to suit a normal distribution.
pub fn noise(residuals: &[f64]) -> f64 {
    1.4826 * median(residuals.iter().map(|residual| residual.abs()))
}

/// Varies each parameter whose `min` is below its `max`, to bring the surface of `scene` onto
/// `points`. A global search runs on a small random subset of the points, and Levenberg–Marquardt
/// on a larger one; the method says which of the two are used.
///
/// If the budget runs out, the result is the best so far. Fails if the scene has no such parameter,
/// or too many.
pub fn fit(scene: &Scene, points: &[DVec3], options: &Options, budget: &Budget) -> Result<Fitted> {
    /// The global search sees this many points, and the local one at most this many.
    const FEW: usize = 1024;
    const MANY: usize = 200_000;
    let template = Template::new(scene)?;
    let mut random = fastrand::Rng::with_seed(options.seed);
    let size = Aabb::around(points.iter().copied()).size().length();
    let mut objective = |count: usize| {
        let chosen = random.choose_multiple(points.iter().copied(), count.min(points.len()));
        Objective::new(
            &template,
            chosen,
            options.loss,
            options.loss_scale.unwrap_or(0.02 * size),
            budget,
        )
    };
    let (rough, mut fine) = (objective(FEW), objective(MANY));
    let start = template.start();
    let mut best = match options.method {
        FitMethod::Lm => start.clone(),
        FitMethod::Annealing => search::anneal(&rough, &start, &mut random),
        FitMethod::Genetic => search::evolve(&rough, &start, 150 * start.len().max(4), &mut random),
        FitMethod::Hybrid => search::hybrid(&rough, &start, &mut random),
    };
    if matches!(options.method, FitMethod::Lm | FitMethod::Hybrid) {
        // Unless it is given, the scale of a robust loss shrinks to the noise as the fit improves.
        // 2.385 deviations give the Cauchy loss 95% efficiency on normal noise.
        for _ in 0..8 {
            minimize(&fine, &mut best, 100, 1e-9);
            let scale =
                (2.385 * noise(&fine.residuals(&best).unwrap_or_default())).max(1e-6 * size);
            if options.loss == Loss::Squared
                || options.loss_scale.is_some()
                || scale > 0.9 * fine.scale
            {
                break;
            }
            fine.scale = scale.max(fine.scale / 10.0);
        }
    }
    let estimates = diagnosis::diagnose(&fine, &mut best, &start);
    let values = estimates.iter().map(|estimate| (estimate.name.as_str(), estimate.value));
    let scene = scene.with_parameters(values)?;
    Ok(Fitted { residuals: residuals(&scene, points)?, scene, estimates })
}

/// The scene's signed distance field at each point, positive inside. Where that leaves the surface
/// in place, set operations are min and max, since SARDF flattens the field near edges.
pub fn residuals(scene: &Scene, points: &[DVec3]) -> Result<Vec<f64>> {
    let evaluator = isograde_sample::Evaluator::new(&objective::sharpened(scene)?)?;
    let selection = isograde_sample::Selection::new(
        &scene.model,
        &isograde_sample::SampleOptions::with_fields(["distance"]),
    )?;
    Ok(evaluator.rows(&selection, points, None)?.values.into_raw_vec_and_offset().0)
}
