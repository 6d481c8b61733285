//! Homogenizes a cell for each value of a parameter, into a table that an attribute can read.

use std::fmt;
use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result, Warning, Warnings};
use isograde_core::math::brief;
use isograde_core::model::expression;
use isograde_core::run::{self, Run};
use isograde_core::staging::{Destination, Outputs};
use isograde_homogenize::{EFFECTIVE_PREFIX, HomogenizeOptions, Plan};
use isograde_import::extension;
use isograde_scene::Scene;
use serde_json::{Value, json};

use super::{Homogenized, Written};

/// Values in one sweep.
const MOST_VALUES: f64 = 10_000.0;
/// The columns that are shown, if they are there. The file has all.
const SHOWN: [&str; 6] = [
    "solid_fraction",
    "youngs_modulus",
    "poisson_ratio",
    "anisotropy",
    "conductivity",
    "thermal_expansion",
];

/// What [`homogenize_sweep`] found. Its `Display` is what the command line prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sweep {
    /// The parameter's name.
    pub parameter: String,
    /// Each value, with the cell's properties there.
    pub cells: Vec<(f64, Homogenized)>,
    /// What was doubtful, and at which values.
    pub warnings: Vec<Warning>,
    pub(super) inputs: Vec<PathBuf>,
}

/// [`homogenize`](crate::homogenize()) for evenly spaced values of a parameter. `sweep` is
/// `name=from:to:count`, and includes both ends.
pub fn homogenize_sweep(
    scene: &Scene,
    sweep: &str,
    options: &HomogenizeOptions,
    run: &Run,
) -> Result<Sweep> {
    let (name, values) = parse(sweep)?;
    if scene.parameter(name).is_none() {
        return Err(Error::unknown("parameter", name, scene.parameter_names()));
    }
    run.install(|| {
        let plan = |value: f64| -> Result<(Scene, Plan)> {
            let cell = scene.with_parameters([(name, value)])?;
            let plan = Plan::new(&cell, options)?;
            Ok((cell, plan))
        };
        // A bad end should not wait for all that comes before it.
        let steps = plan(values[values.len() - 1])?.1.steps();
        let stage = run::stage("homogenizing", steps * values.len());
        let mut cells = Vec::new();
        for value in values {
            let (cell, plan) = plan(value)?;
            cells.push((value, Homogenized::new(&cell, plan.solve(Some(&stage))?)));
        }
        let mut warnings = gathered(name, &cells);
        warnings.extend(scene.idle_parameter("--sweep", name));
        Ok(Sweep { parameter: name.to_owned(), cells, warnings, inputs: scene.inputs() })
    })
}

fn parse(sweep: &str) -> Result<(&str, Vec<f64>)> {
    let refuse = |why: &str| {
        Error::input(format!("`--sweep {sweep}` {why}")).help("such as `density=0.1:0.5:9`")
    };
    let (name, range) = sweep.split_once('=').unwrap_or_default();
    let numbers: Vec<f64> =
        range.split(':').map(|text| expression::constant(text).unwrap_or(f64::NAN)).collect();
    let [from, to, count] = numbers[..] else { return Err(refuse("is not NAME=FROM:TO:COUNT")) };
    if !(from - to).is_finite() || from == to {
        return Err(refuse("needs two different, finite ends"));
    }
    if count.fract() != 0.0 || !(2.0..=MOST_VALUES).contains(&count) {
        return Err(refuse(&format!("needs a whole count from 2 to {MOST_VALUES}")));
    }
    let values = (0..count as usize).map(|index| {
        let share = index as f64 / (count - 1.0);
        let value = from * (1.0 - share) + to * share;
        // So that a step of 0.1 gives 0.3, and not its neighbour.
        let digits = 14.0 + (value.abs() / from.abs().max(to.abs())).log10();
        if digits < 1.0 { 0.0 } else { brief(value, digits as usize).parse().unwrap_or(value) }
    });
    Ok((name.trim(), values.collect()))
}

/// Each warning once, with the values that it holds for unless those are all.
fn gathered(name: &str, cells: &[(f64, Homogenized)]) -> Vec<Warning> {
    let mut warnings = Warnings::default();
    for warning in cells.iter().flat_map(|(_, cell)| &cell.warnings) {
        let own = cells.iter().filter(|(_, cell)| cell.warnings.contains(warning));
        let values: Vec<String> = own.map(|(value, _)| brief(*value, 6)).collect();
        if values.len() == cells.len() {
            warnings.add(warning.clone());
        } else {
            warnings.say(warning.kind(), format!("at {name} = {}: {warning}", values.join(", ")));
        }
    }
    warnings.into_vec()
}

/// Staging it beforehand shows a bad path before it has cost a whole sweep.
pub(crate) fn stage_table(inputs: Vec<PathBuf>, path: &Path) -> Result<(Outputs, Destination)> {
    if extension(path) != "csv" {
        return Err(Error::input(format!("the table {} must end in .csv", path.display())));
    }
    let mut outputs = Outputs::new(inputs);
    let destination = outputs.stage(path)?;
    Ok((outputs, destination))
}

pub(super) fn write_table(csv: &str, inputs: Vec<PathBuf>, path: &Path) -> Result<Written> {
    let (outputs, destination) = stage_table(inputs, path)?;
    destination.write(csv)?;
    Ok(Written::just(outputs.commit()?))
}

impl Sweep {
    /// The parameter, each of [`Homogenized::constants`], the errors as `error_<property>`, and
    /// `converged` as 1 or 0. A name that the parameter has taken gets the prefix `effective_`.
    pub fn columns(&self) -> Vec<(String, Vec<f64>)> {
        let rows = self.cells.iter().map(|(_, cell)| {
            let errors = cell.errors.named().map(|(name, error)| (format!("error_{name}"), error));
            let converged = ("converged".to_owned(), f64::from(cell.converged));
            cell.constants().into_iter().chain(errors).chain([converged]).collect::<Vec<_>>()
        });
        let rows: Vec<_> = rows.collect();
        let values = self.cells.iter().map(|(value, _)| *value).collect();
        let mut columns = vec![(self.parameter.clone(), values)];
        for (index, (name, _)) in rows.first().into_iter().flatten().enumerate() {
            let prefix = if *name == self.parameter { EFFECTIVE_PREFIX } else { "" };
            columns
                .push((format!("{prefix}{name}"), rows.iter().map(|row| row[index].1).collect()));
        }
        columns
    }

    /// The columns, with a header.
    pub fn to_csv(&self) -> String {
        // Names are letters, digits and `_`, so nothing needs quotes.
        let columns = self.columns();
        let names: Vec<&str> = columns.iter().map(|(name, _)| name.as_str()).collect();
        let mut text = names.join(",") + "\n";
        for row in 0..self.cells.len() {
            let cells: Vec<String> = columns.iter().map(|(_, own)| brief(own[row], 15)).collect();
            text += &(cells.join(",") + "\n");
        }
        text
    }

    /// A list with each cell's JSON, and its `parameters`.
    pub fn to_json(&self) -> String {
        let cells = self.cells.iter().map(|(value, cell)| {
            let mut report: Value = serde_json::from_str(&cell.to_json()).unwrap_or_default();
            report["parameters"] = json!({&self.parameter: value});
            report
        });
        format!("{:#}\n", cells.collect::<Value>())
    }

    /// Writes the columns to a `.csv`.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Written> {
        write_table(&self.to_csv(), self.inputs.clone(), path.as_ref())
    }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut lines = vec![String::new(); 1 + self.cells.len()];
        let is_shown = |name: &str| name == self.parameter || SHOWN.contains(&name);
        for (name, values) in self.columns().into_iter().filter(|(name, _)| is_shown(name)) {
            let cells: Vec<String> =
                [name].into_iter().chain(values.iter().map(|value| brief(*value, 5))).collect();
            let width = cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
            for (line, cell) in lines.iter_mut().zip(cells) {
                *line += &format!("{cell:width$}  ");
            }
        }
        f.write_str(&lines.iter().map(|line| line.trim_end()).collect::<Vec<_>>().join("\n"))
    }
}
