//! Resolves a document's parameters, before anything is built from it.
//!
//! Parameters may be expressions of each other, in any order but not in a cycle. Once they have
//! their values, every other constant in the document follows from those alone.

use std::cell::Cell;
use std::collections::HashMap;

use isograde_core::error::{Error, Place, Result};
use isograde_core::math::brief;
use isograde_core::model::expression::{self, Name, Scope};

use super::definitions::{Definitions, Lookup};
use super::document::Document;
use super::numbers::Range;
use super::syntax::value::{At, Either, Scalar};
use super::{Parameter, syntax};

type WrittenParameter = At<Either<Box<syntax::Parameter>>>;

/// A document's parameters with their values.
pub struct Parameters<'d> {
    document: &'d Document,
    /// Each one's value, and whether any expression has named it.
    values: HashMap<&'d str, (f64, Cell<bool>)>,
}

/// Works out the parameters' values, each when it is first needed.
struct Resolver<'d> {
    document: &'d Document,
    definitions: Definitions<'d, WrittenParameter, f64>,
    /// The parameters that others are expressions of.
    named: Vec<String>,
}

/// The scope of a constant, which has no names but the parameters that `look_up` gives.
struct Constants<'a> {
    document: &'a Document,
    look_up: &'a mut dyn FnMut(&str) -> Result<Option<f64>>,
}

impl<'d> Parameters<'d> {
    /// `given` replaces what the document says of some parameters.
    pub fn resolve(document: &'d Document, given: &[(String, f64)]) -> Result<Self> {
        let written = &document.syntax.parameters.0;
        let definitions = written.iter().map(|(name, value)| (name.as_str(), value));
        let definitions = Definitions::new("parameter", definitions);
        let mut resolver = Resolver { document, definitions, named: Vec::new() };
        for (name, value) in given {
            if !value.is_finite() {
                let message = format!("`{name}` must be a finite number, but is {value}");
                return Err(Error::input(message));
            }
            resolver.definitions.set(name, *value)?;
        }
        let mut values = HashMap::new();
        for (name, _) in written {
            let is_allowed = |c: char| c.is_alphanumeric() || c == '_';
            if !name.chars().all(is_allowed) || name.starts_with(|c: char| c.is_ascii_digit()) {
                let message =
                    "a parameter's name is letters, digits and `_`, and starts with no digit";
                return Err(document.place(name).error(message));
            }
            let value = resolver.value(name)?.unwrap_or_default();
            values.insert(name.as_str(), (value, Cell::new(false)));
        }
        for name in &resolver.named {
            values[name.as_str()].1.set(true);
        }
        Ok(Self { document, values })
    }

    /// A parameter's value, for an expression that names it. It then counts as used.
    pub fn value(&self, name: &str) -> Option<f64> {
        let (value, is_used) = self.values.get(name)?;
        is_used.set(true);
        Some(*value)
    }

    pub fn has(&self, name: &str) -> bool {
        self.values.contains_key(name)
    }

    pub fn is_used(&self, name: &str) -> bool {
        self.values.get(name).is_some_and(|(_, is_used)| is_used.get())
    }

    pub fn names(&self) -> impl Iterator<Item = &'d str> + use<'d> {
        names(self.document)
    }

    pub fn place<T>(&self, at: &At<T>) -> Place {
        self.document.place(at)
    }

    /// The value of a number, or of an expression of the parameters. It may be NaN or infinite.
    pub fn constant<T>(&self, at: &At<T>, scalar: &Scalar) -> Result<f64> {
        let look_up = &mut |name: &str| Ok(self.value(name));
        Constants { document: self.document, look_up }.evaluate(at, scalar)
    }

    /// All of them with their ranges, none yet marked as used. One that lies outside its range is
    /// added to `warnings`.
    pub fn with_ranges(&self, warnings: &mut Vec<Error>) -> Result<Vec<Parameter>> {
        let mut parameters = Vec::new();
        for (name, written) in &self.document.syntax.parameters.0 {
            let value = self.values[name.as_str()].0;
            let [min, max] = match &written.value {
                Either::Scalar(_) => [None; 2],
                Either::Compound(ranged) => self.ends(name, ranged)?,
            };
            if min.is_some_and(|min| value < min) || max.is_some_and(|max| value > max) {
                let message =
                    format!("`{}` is {}, outside its `min` and `max`", name.value, brief(value, 8));
                warnings.push(
                    self.place(name).error(message).help("change the value, or widen the range"),
                );
            }
            let range = min.zip(max).map(<[f64; 2]>::from);
            parameters.push(Parameter { name: name.value.clone(), value, range, is_used: false });
        }
        Ok(parameters)
    }

    fn ends(&self, name: &At<String>, written: &syntax::Parameter) -> Result<[Option<f64>; 2]> {
        let min = written.min.as_ref().map(|min| self.quantity("min", min)).transpose()?;
        let max = written.max.as_ref().map(|max| self.quantity("max", max)).transpose()?;
        if min.zip(max).is_some_and(|(min, max)| min > max) {
            let message = format!("`min` of `{}` is above its `max`", name.value);
            return Err(self.place(name).error(message));
        }
        Ok([min, max])
    }
}

/// The names of a document's parameters, in its order.
pub fn names(document: &Document) -> impl Iterator<Item = &str> {
    document.syntax.parameters.0.iter().map(|(name, _)| name.as_str())
}

impl Resolver<'_> {
    fn value(&mut self, name: &str) -> Result<Option<f64>> {
        let written = match self.definitions.look_up(name)? {
            Lookup::Unknown => return Ok(None),
            Lookup::Known(value) => return Ok(Some(value)),
            Lookup::Begun(written) => written,
        };
        let document = self.document;
        let look_up = &mut |other: &str| {
            let value = self.value(other)?;
            self.named.extend(value.map(|_| other.to_owned()));
            Ok(value)
        };
        let mut scope = Constants { document, look_up };
        let value = match &written.value {
            Either::Scalar(scalar) => scope.evaluate(written, scalar)?,
            Either::Compound(ranged) => scope.evaluate(&ranged.value, &ranged.value)?,
        };
        if !value.is_finite() {
            Range::Any.check(value, name, || document.place(written))?;
        }
        self.definitions.finish(value).map(Some)
    }
}

impl Constants<'_> {
    fn evaluate<T>(&mut self, at: &At<T>, scalar: &Scalar) -> Result<f64> {
        if let Some(value) = scalar.number() {
            return Ok(value);
        }
        let text = scalar.text();
        match expression::parse(text, self) {
            Ok(expression) => Ok(expression.as_constant().unwrap_or(f64::NAN)),
            Err(fault) => Err(fault.error.at(self.document.place(at).within(text, fault.offset))),
        }
    }
}

impl Scope for Constants<'_> {
    fn name(&mut self, name: &str) -> Result<Option<Name>> {
        Ok((self.look_up)(name)?.map(Name::Constant))
    }

    fn unknown(&self, name: &str) -> Error {
        let mut attributes = self.document.syntax.attributes.0.iter();
        if matches!(name, "x" | "y" | "z" | "depth") || attributes.any(|(own, _)| own.value == name)
        {
            return Error::input(format!("this number cannot depend on `{name}`")).help("only parameters can stand here; `offset`, `shell`, fills and properties take fields");
        }
        Error::unknown("parameter", name, names(self.document))
    }

    fn distance(&mut self, _: &str) -> Result<usize> {
        Err(Error::input("this number cannot depend on a `distance`").help(
            "only parameters can stand here; `offset`, `shell`, fills and properties take fields",
        ))
    }
}
