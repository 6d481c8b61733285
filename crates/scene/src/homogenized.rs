//! Makes a material of a table from `homogenize --sweep`.
//!
//! Each entry of each tensor becomes a property that varies, by a curve through close rows.

use std::sync::Arc;

use isograde_core::error::{Result, WarningKind};
use isograde_core::math::{MANDEL, Symmetric, brief};
use isograde_core::model::anisotropy::TensorKind;
use isograde_core::model::anisotropy::constants::Constant;
use isograde_core::model::anisotropy::table::FineRows;
use isograde_core::model::expression::{Curve, Expression, Formula};
use isograde_core::model::property::Property;
use isograde_import::table::NamedColumns;

use super::builder::Builder;
use super::formulas::Usage;
use super::syntax::Homogenized;
use super::syntax::value::At;

/// A sweep has this column whatever its cell's materials are.
const ALWAYS_THERE: [&str; 2] = ["solid_fraction", "converged"];
/// An entry below this share of its tensor in every row is only the solver's noise.
const NOISE: f64 = 1e-5;
const PARAMETER_HELP: &str = "put the swept parameter first, and `solid_fraction` next";

/// A sweep's table, with its rows in the order of a rising parameter.
struct SweepTable {
    columns: Arc<NamedColumns>,
    parameter: String,
    /// Each row's number in the file, with its value of the parameter.
    rows: Vec<(usize, f64)>,
    fine: FineRows,
}

/// A property's name, and its value at each close row.
type Column = (String, Vec<f64>);

impl Builder<'_> {
    /// Adds the table's properties to the material's own, which must not give the same tensors. Its
    /// own `density` wins.
    pub fn add_homogenized(
        &mut self,
        written: &At<Homogenized>,
        properties: &mut Vec<(String, Formula)>,
    ) -> Result<()> {
        let (file, place) = (&written.file, self.place(written));
        let columns = self.read(file, "sweep", |path| NamedColumns::read(path, ALWAYS_THERE))?;
        columns.warnings.iter().for_each(|own| self.warn(WarningKind::DoubtfulFile, own.clone()));
        let table = SweepTable::new(columns).map_err(|error| error.at(self.place(file)))?;
        let mut found = table.tensor::<6>(TensorKind::Stiffness)?;
        found.extend(table.tensor::<3>(TensorKind::Conductivity)?);
        found.extend(table.tensor::<3>(TensorKind::Expansion)?);
        if found.is_empty() {
            let message = format!("{} has neither `c11` nor `conductivity_x`", file.value);
            return Err(place
                .error(message)
                .help("write it with `homogenize --sweep … -o FILE.csv`"));
        }
        for (name, formula) in properties.iter() {
            let Some(kind) = TensorKind::of_property(name) else { continue };
            if found.iter().any(|(own, _)| TensorKind::of_property(own) == Some(kind)) {
                let message = format!(
                    "the {kind} comes from {}, so `{name}` cannot be given too",
                    file.value
                );
                return Err(formula.place.error(message).help("remove it from `properties`"));
            }
        }
        let has_density = properties.iter().any(|(name, _)| name == Property::Density.name());
        found.extend(table.density()?.filter(|_| !has_density));
        if table.column(Property::Density.name())?.is_some_and(|own| own.contains(&0.0))
            && !has_density
        {
            let warning = place.error(format!("a `density` in {} is 0", file.value));
            self.warn(
                WarningKind::DoubtfulFile,
                warning.help("save the table with all its digits"),
            );
        }
        if let Some(row) = table.unconverged() {
            let warning = table.columns.place(row).error("this row's cell did not converge");
            self.warn(
                WarningKind::NotConverged,
                warning.help("sweep again with more `--iterations`"),
            );
        }

        let by = self.formula("by", &written.by, Usage::NumberOrField)?;
        let by = table.within_range(by, file)?;
        properties.extend(found.into_iter().map(|(name, values)| {
            let rows: Vec<[f64; 2]> =
                table.fine.arguments.iter().zip(values).map(|(x, y)| [*x, y]).collect();
            if rows.iter().all(|[_, value]| *value == 0.0) {
                return (
                    name,
                    self.formula_of(Expression::constant(0.0), Vec::new(), place.clone()),
                );
            }
            let expression = by.expression.clone().through(Curve::new(&rows));
            (name, Formula { expression, ..by.clone() })
        }));
        Ok(())
    }
}

impl SweepTable {
    /// The parameter is the column before `solid_fraction`. Only row numbers may come before it.
    fn new(columns: Arc<NamedColumns>) -> Result<Self> {
        let first_result = columns.names.iter().position(|name| name == ALWAYS_THERE[0]);
        let parameter = first_result.unwrap_or(0).saturating_sub(1);
        for name in &columns.names[..parameter] {
            if columns.values(name)?.iter().any(|value| value.fract() != 0.0) {
                let message = format!(
                    "both `{name}` and `{}` could be the swept parameter",
                    columns.names[parameter]
                );
                return Err(columns.place(0).error(message).help(PARAMETER_HELP));
            }
        }
        let parameter = columns.names[parameter].clone();
        let mut rows: Vec<(usize, f64)> =
            columns.values(&parameter)?.into_iter().enumerate().collect();
        rows.sort_by(|a, b| a.1.total_cmp(&b.1));
        if rows.len() < 2 {
            return Err(columns.place(0).error("a `homogenized` table needs at least two rows"));
        }
        if let Some(pair) = rows.windows(2).find(|pair| pair[0].1 == pair[1].1) {
            let message = format!("`{parameter}` is {} in two rows", brief(pair[1].1, 8));
            return Err(columns.place(pair[1].0).error(message).help(PARAMETER_HELP));
        }
        let fine = FineRows::new(&rows.iter().map(|(_, value)| *value).collect::<Vec<_>>());
        Ok(Self { columns, parameter, rows, fine })
    }

    /// A column in the order of the rows. One that is named as the parameter is has a prefix.
    fn column(&self, name: &str) -> Result<Option<Vec<f64>>> {
        let names = &self.columns.names;
        let name =
            if self.parameter == name { format!("effective_{name}") } else { name.to_owned() };
        let values = names.contains(&name).then(|| self.columns.values(&name)).transpose()?;
        Ok(values.map(|values| self.rows.iter().map(|(row, _)| values[*row]).collect()))
    }

    /// The columns of a tensor of size `N`, or none if the table lacks it.
    fn tensor<const N: usize>(&self, kind: TensorKind) -> Result<Vec<Column>> {
        let factor = |[i, j]: [usize; 2]| if N == 6 { MANDEL[i] * MANDEL[j] } else { 1.0 };
        let name = |entry| Constant::Entry(kind, entry).to_string();
        let mut tensors = vec![Symmetric::<N>::ZERO; self.rows.len()];
        for entry @ [i, j] in kind.entries() {
            let Some(values) = self.column(&name(entry))? else {
                if entry == [0, 0] {
                    return Ok(Vec::new());
                }
                return Err(self
                    .columns
                    .place(0)
                    .error(format!("the table has no column `{}`", name(entry))));
            };
            tensors
                .iter_mut()
                .zip(values)
                .for_each(|(own, value)| own.set(i, j, value * factor(entry)));
        }
        let singular = tensors.iter().position(|own| own.inverse().is_none());
        let fine = match singular {
            _ if kind == TensorKind::Expansion => self.fine.any(&tensors),
            None => self.fine.definite(&tensors),
            Some(at) => {
                let error = self
                    .columns
                    .place(self.rows[at].0)
                    .error(format!("this row's {kind} is not positive definite"));
                return Err(error.help(
                    "its cell is empty or disconnected; sweep a range in which it holds together",
                ));
            }
        };
        let column = |entry @ [i, j]: [usize; 2]| {
            let is_noise = |own: &Symmetric<N>| {
                own.0[i][j].abs() <= NOISE * (own.0[i][i] * own.0[j][j]).abs().sqrt()
            };
            let gain = if tensors.iter().all(is_noise) { 0.0 } else { 1.0 / factor(entry) };
            (name(entry), fine.iter().map(|own| own.0[i][j] * gain + 0.0).collect())
        };
        Ok(kind.entries().map(column).collect())
    }

    fn density(&self) -> Result<Option<Column>> {
        let name = Property::Density.name();
        let Some(values) = self.column(name)? else { return Ok(None) };
        let rows: Vec<Symmetric<1>> = values.iter().map(|value| Symmetric([[*value]])).collect();
        let is_positive = values.iter().all(|value| *value > 0.0);
        let fine = if is_positive { self.fine.definite(&rows) } else { self.fine.any(&rows) };
        Ok(Some((name.to_owned(), fine.iter().map(|own| own.0[0][0].max(0.0)).collect())))
    }

    /// The number in the file of a row that did not converge.
    fn unconverged(&self) -> Option<usize> {
        let flags = self.column("converged").ok()??;
        Some(self.rows[flags.iter().position(|flag| *flag == 0.0)?].0)
    }

    /// `by`, which is made an error wherever it leaves the table.
    fn within_range(&self, mut by: Formula, file: &str) -> Result<Formula> {
        /// Beyond the table by this share of its range, the last row still serves. That allows for
        /// rounding, and for nodes that stand a little off the object.
        const SLACK: f64 = 0.01;
        let [low, high] = [self.rows[0].1, self.rows[self.rows.len() - 1].1];
        let slack = SLACK * (high - low);
        let [from, to] = [low, high].map(|end| brief(end, 6));
        let need = format!("`by` must be from {from} to {to}, the range of {file}");
        let help = "sweep a wider range, or keep it within this one with `clamp`";
        match by.expression.as_constant() {
            Some(value) if value < low - slack || value > high + slack => {
                Err(by.place.error(format!("{need}, but is {}", brief(value, 6))).help(help))
            }
            Some(_) => Ok(by),
            None => {
                by.expression = by.expression.only_within([low - slack, high + slack]);
                by.undefined = Some([need, help.to_owned()].into());
                Ok(by)
            }
        }
    }
}
