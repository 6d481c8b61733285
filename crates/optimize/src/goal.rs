//! The objective and the constraints, as expressions of named numbers.

use glam::DVec3;
use isograde_core::error::{Error, Result, Source};
use isograde_core::math::{Dual, Real, V3, brief};
use isograde_core::model::expression::{self, Expression, Name, Scope};

/// A constraint that is missed by less than this share of its sides is met, but for rounding.
const ROUNDING: f64 = 1e-12;

/// The objective and the constraints of a search, parsed.
pub struct Goal {
    /// The objective's expression, as it was given but trimmed.
    pub text: String,
    /// Whether a greater objective is better.
    pub is_maximized: bool,
    objective: Expression,
    /// In the order given.
    pub constraints: Vec<Constraint>,
    /// All that the expressions use, in the order of their inputs.
    pub names: Vec<String>,
    /// The inputs that the constraints use.
    constrained: Vec<usize>,
}

/// An inequality between two expressions. `<` and `>` mean the same as `<=` and `>=`.
pub struct Constraint {
    pub text: String,
    sides: [Expression; 2],
    /// Whether the left side must be the lesser.
    is_upper: bool,
}

/// What the expressions come to in one trial.
#[derive(Clone)]
pub struct TrialScore {
    /// The objective, turned so that less is better.
    pub cost: f64,
    /// Of each constraint: the side that must be the lesser, and the other.
    pub sides: Vec<[f64; 2]>,
}

/// The scope of the expressions, in which every name becomes a numbered input. `pi` and `e` stay
/// constants, unless a parameter has that name.
struct InputScope<'a> {
    found: Vec<String>,
    /// Each input that has been named, in turn.
    named: Vec<usize>,
    parameters: &'a [&'a str],
}

impl Scope for InputScope<'_> {
    fn name(&mut self, name: &str) -> Result<Option<Name>> {
        if matches!(name, "pi" | "e") && !self.parameters.contains(&name) {
            return Ok(None);
        }
        let index = self.found.iter().position(|known| known == name).unwrap_or_else(|| {
            self.found.push(name.to_owned());
            self.found.len() - 1
        });
        self.named.push(index);
        Ok(Some(Name::Input(index)))
    }

    fn unknown(&self, name: &str) -> Error {
        Error::input(format!("`{name}` has no meaning here"))
    }

    fn distance(&mut self, _: &str) -> Result<usize> {
        Err(self.unknown("distance"))
    }
}

impl InputScope<'_> {
    /// Reads `part` of the flag's `text`, which begins at the byte `start`.
    fn parse(&mut self, flag: &str, text: &str, start: usize, part: &str) -> Result<Expression> {
        expression::parse(part, self).map_err(|fault| {
            let column = 1 + text[..start].chars().count() + fault.offset;
            fault.error.at(Source::new(flag, text).place(1, column))
        })
    }

    fn constraint(&mut self, text: &str) -> Result<Constraint> {
        const FLAG: &str = "--subject-to";
        let signs: Vec<_> = text.match_indices(['<', '>', '≤', '≥']).collect();
        let [(at, sign)] = signs[..] else {
            let message = format!("the constraint `{text}` needs one `<=` or `>=`");
            return Err(
                Error::input(message).help("give a range or an equality as two constraints")
            );
        };
        let rest = &text[at + sign.len()..];
        let right = rest.strip_prefix('=').unwrap_or(rest);
        let sides = [
            self.parse(FLAG, text, 0, &text[..at])?,
            self.parse(FLAG, text, text.len() - right.len(), right)?,
        ];
        Ok(Constraint {
            text: text.trim().to_owned(), sides, is_upper: matches!(sign, "<" | "≤")
        })
    }
}

impl Goal {
    /// Parses the objective `text` and the `constraints`, each of which needs exactly one
    /// inequality sign. Any name is accepted here. The scene's `parameters` only decide whether
    /// `pi` and `e` are constants. An error points into the text of its flag.
    pub fn new(
        text: &str,
        is_maximized: bool,
        constraints: &[String],
        parameters: &[&str],
    ) -> Result<Self> {
        let mut names = InputScope { found: Vec::new(), named: Vec::new(), parameters };
        let flag = if is_maximized { "--maximize" } else { "--minimize" };
        let objective = names.parse(flag, text, 0, text)?;
        names.named.clear();
        let constraints = constraints.iter().map(|text| names.constraint(text));
        let constraints = constraints.collect::<Result<_>>()?;
        let text = text.trim().to_owned();
        Ok(Self {
            text,
            is_maximized,
            objective,
            constraints,
            names: names.found,
            constrained: names.named,
        })
    }

    /// Turns an objective into a cost, and back.
    pub fn signed(&self, value: f64) -> f64 {
        if self.is_maximized { -value } else { value }
    }

    /// Evaluates the objective and the constraints, with `values` in the order of [`Goal::names`].
    /// The error says which expression is NaN or infinite.
    pub fn score(&self, values: &[f64]) -> std::result::Result<TrialScore, String> {
        let value = |expression: &Expression, text: &str| {
            let origin = V3::new(0.0, 0.0, 0.0);
            let value = expression.evaluate(origin, |input| values[input], &mut Vec::new());
            if value.is_finite() { Ok(value) } else { Err(format!("`{text}` is NaN or infinite")) }
        };
        let mut sides = Vec::new();
        for Constraint { text, sides: [left, right], is_upper } in &self.constraints {
            let (left, right) = (value(left, text)?, value(right, text)?);
            sides.push(if *is_upper { [left, right] } else { [right, left] });
        }
        Ok(TrialScore { cost: self.signed(value(&self.objective, &self.text)?), sides })
    }

    /// Whether a constraint uses this name.
    pub fn is_in_constraint(&self, name: &str) -> bool {
        self.constrained.iter().any(|input| self.names[*input] == name)
    }

    /// For each of [`TrialScore::functions`], its derivative by each name.
    pub(crate) fn slopes(&self, values: &[f64]) -> Vec<Vec<f64>> {
        let origin = Dual::<f64>::variables(DVec3::ZERO.into());
        let slope = |expression: &Expression, by: usize| {
            let input = |at: usize| if at == by { origin.x } else { origin.x.zero() } + values[at];
            expression.evaluate(origin, input, &mut Vec::new()).slope.x
        };
        let of_cost = (0..values.len()).map(|by| self.signed(slope(&self.objective, by))).collect();
        let of_constraints =
            self.constraints.iter().map(|Constraint { sides: [left, right], is_upper, .. }| {
                let sign = if *is_upper { 1.0 } else { -1.0 };
                (0..values.len()).map(|by| sign * (slope(left, by) - slope(right, by))).collect()
            });
        [of_cost].into_iter().chain(of_constraints).collect()
    }

    /// For each constraint, a phrase that gives the values of its two sides, and whether it is met.
    pub fn verdicts(&self, score: &TrialScore) -> Vec<(String, bool)> {
        let verdicts = self.constraints.iter().zip(&score.sides).map(|(constraint, sides)| {
            let [lesser, greater] = sides.map(|side| brief(side, 7));
            let [left, right] =
                if constraint.is_upper { [lesser, greater] } else { [greater, lesser] };
            (format!("`{}` has {left} against {right}", constraint.text), miss(*sides) == 0.0)
        });
        verdicts.collect()
    }
}

/// By how much a constraint is violated: 0 if it is met, or missed only by rounding.
fn miss([lesser, greater]: [f64; 2]) -> f64 {
    if lesser - greater > ROUNDING * greater.abs() { lesser - greater } else { 0.0 }
}

impl TrialScore {
    /// Whether every constraint is met.
    pub fn is_feasible(&self) -> bool {
        self.sides.iter().all(|sides| miss(*sides) == 0.0)
    }

    /// The cost, and then by how much each constraint is exceeded.
    pub(crate) fn functions(&self) -> impl Iterator<Item = f64> {
        [self.cost].into_iter().chain(self.sides.iter().map(|[lesser, greater]| lesser - greater))
    }

    /// The same, with each constraint stricter by its margin.
    pub(crate) fn tightened(&self, margins: impl Iterator<Item = f64>) -> Self {
        let sides =
            self.sides.iter().zip(margins).map(|([lesser, greater], by)| [lesser + by, *greater]);
        Self { cost: self.cost, sides: sides.collect() }
    }

    /// For each constraint, the magnitude of its larger side, or 1 if both are 0. Violations are
    /// divided by these, so that constraints in different units can be compared.
    pub fn scales(&self) -> Vec<f64> {
        let sizes = self.sides.iter().map(|[lesser, greater]| lesser.abs().max(greater.abs()));
        sizes.map(|size| if size > 0.0 { size } else { 1.0 }).collect()
    }

    /// Orders trials, the best first: by the worst miss, and then by cost.
    pub fn compare(&self, other: &Self, scales: &[f64]) -> std::cmp::Ordering {
        let worst = |score: &Self| {
            let misses = score.sides.iter().zip(scales).map(|(sides, scale)| miss(*sides) / scale);
            misses.fold(0.0, f64::max)
        };
        worst(self).total_cmp(&worst(other)).then(self.cost.total_cmp(&other.cost))
    }
}
