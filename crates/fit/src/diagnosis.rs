//! How far the points determine each fitted value.
//!
//! The covariance of the parameters is estimated as the mean loss times the inverse of the
//! Gauss–Newton matrix JᵀJ at the solution.

use isograde_core::error::{Warning, WarningKind};
use isograde_core::math::brief;
use isograde_core::math::least_squares::Problem;
use nalgebra::DMatrix;

use super::objective::Objective;

/// What a fit found for one parameter.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The parameter's name.
    pub name: String,
    /// Its best value.
    pub value: f64,
    /// How far noise like that of the points could move it.
    pub standard_error: f64,
    /// Why the value may not be trusted.
    pub doubt: Option<Doubt>,
}

/// Why a fitted value may not be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Doubt {
    /// Alone or with others, it can move a long way without changing the fit.
    Undetermined,
    /// It rests on its `min`.
    AtMin,
    /// It rests on its `max`.
    AtMax,
}

/// Says why an estimate may not be trusted, if there is a reason.
pub fn warning_of(Estimate { name, doubt, .. }: &Estimate) -> Option<Warning> {
    let at_bound = |end: &str| {
        (format!("`{name}` rests on its bound `{end}`"), "widen its range, and fit again")
    };
    let (message, help) = match (*doubt)? {
        Doubt::Undetermined => (
            format!("the points do not determine `{name}`"),
            "remove its `min` and `max`, so that it stays fixed",
        ),
        Doubt::AtMin => at_bound("min"),
        Doubt::AtMax => at_bound("max"),
    };
    Some(Warning::new(WarningKind::NotConverged, message).help(help))
}

/// Gives each parameter its rounded value, its standard error, and any reason to doubt it.
///
/// A parameter is undetermined if no residual depends on it, if it takes part in a direction along
/// which the cost is flat, or if its standard error exceeds a quarter of its range. One that no
/// residual depends on is reset in `x` to its `start`, unless that raises the cost.
pub fn diagnose(objective: &Objective, x: &mut [f64], start: &[f64]) -> Vec<Estimate> {
    let cost = objective.cost(x);
    let mut is_idle = vec![false; x.len()];
    let curvature =
        objective.linearized(x).map_or(DMatrix::zeros(x.len(), x.len()), |sums| sums.curvature);
    for index in (0..x.len()).filter(|index| curvature[(*index, *index)] == 0.0) {
        let found = std::mem::replace(&mut x[index], start[index]);
        if objective.cost(x) > cost * (1.0 + 1e-9) {
            x[index] = found;
        }
        is_idle[index] = true;
    }

    // The variance of each parameter for unit noise, with a floor under the flat directions.
    let floor = 1e-12 * curvature.diagonal().max().max(f64::MIN_POSITIVE);
    let eigen = curvature.symmetric_eigen();
    let estimates =
        objective.template.free.iter().enumerate().map(|(index, (name, [min, max], written))| {
            let shares = eigen.eigenvectors.row(index).transpose().map(|part| part * part);
            let spread = |floor: f64| {
                shares
                    .iter()
                    .zip(&eigen.eigenvalues)
                    .map(|(share, value)| share / value.max(floor))
                    .sum::<f64>()
            };
            let error = (cost * spread(floor)).sqrt();
            let doubt = match x[index] {
                _ if is_idle[index] || spread(floor) * floor > 1e-3 || error > 0.25 => {
                    Some(Doubt::Undetermined)
                }
                ..=1e-9 => Some(Doubt::AtMin),
                0.999_999_999.. => Some(Doubt::AtMax),
                _ => None,
            };
            let step = 10f64.powf((1e-7 * (max - min)).log10().floor());
            let rounded =
                brief((objective.template.value(index, x[index]) / step).round() * step, 15)
                    .parse();
            let value =
                if x[index] == start[index] { *written } else { rounded.unwrap_or(*written) };
            Estimate {
                name: name.clone(),
                value: value.clamp(*min, *max),
                standard_error: error * (max - min),
                doubt,
            }
        });
    estimates.collect()
}
