//! Turns field expressions into formulas, by looking up the names that they use.

use isograde_core::error::{Error, Place, Result, Source, WarningKind};
use isograde_core::model::expression::{self, Expression, Formula, Name, Scope};
use isograde_core::model::shape::ShapeId;

use super::builder::Builder;
use super::numbers::{COORDINATES, Range};
use super::syntax::value::{Number, Scalar};

/// Where a field expression stands. That settles what `depth` means in it, and whether a parameter
/// or a built-in field wins a name that both have.
#[derive(Clone, Copy, PartialEq)]
pub enum Usage {
    /// It sizes a shape. The coordinates win over parameters, but `depth` does not.
    Shape,
    /// It is an attribute, a flag's field, or part of the scene's own fill. The coordinates and
    /// `depth` win, and that is the depth within the object.
    Field,
    /// As `Field`, but in this shape's own fill, where `depth` is the depth within the shape.
    FillOf(ShapeId),
    /// It stands where a plain number may too, as a property does. Every parameter wins.
    NumberOrField,
}

/// The names in scope, and the shapes whose distances the expression has used so far.
struct FieldScope<'a, 'd> {
    builder: &'a mut Builder<'d>,
    usage: Usage,
    place: &'a Place,
    shapes: Vec<ShapeId>,
}

impl Builder<'_> {
    /// Parses a number or a field expression. A constant must be finite, and `key` names it in that
    /// error.
    pub fn formula(&mut self, key: &str, number: &Number, usage: Usage) -> Result<Formula> {
        self.formula_at(key, number, self.place(number), usage)
    }

    pub fn formula_at(
        &mut self,
        key: &str,
        text: &Scalar,
        place: Place,
        usage: Usage,
    ) -> Result<Formula> {
        let formula = self.parse(text, place, usage)?;
        if let Some(value) = formula.expression.as_constant().filter(|value| !value.is_finite()) {
            Range::Any.check(value, key, || formula.place.clone())?;
        }
        Ok(formula)
    }

    /// A formula whose inputs are the fields of `shapes`. It notes which of them are data without a
    /// value beyond its extent.
    pub fn formula_of(
        &self,
        expression: Expression,
        shapes: Vec<ShapeId>,
        place: Place,
    ) -> Formula {
        let limit = |(input, shape): (usize, &ShapeId)| {
            let (_, name) = self.bounded_data.iter().find(|(data, _)| data == shape)?;
            Some((input, name.clone()))
        };
        let limited = shapes.iter().enumerate().filter_map(limit).collect();
        Formula { expression, shapes, limited, undefined: None, place }
    }

    /// A field expression that a flag gives. Its errors point into that text.
    pub fn flag_formula(&mut self, flag: &str, text: &str) -> Result<Formula> {
        self.parse(&text.to_owned().into(), Source::new(flag, text).place(1, 1), Usage::Field)
    }

    fn parse(&mut self, scalar: &Scalar, place: Place, usage: Usage) -> Result<Formula> {
        if let Some(value) = scalar.number() {
            return Ok(self.formula_of(Expression::constant(value), Vec::new(), place));
        }
        let text = scalar.text();
        let mut names = FieldScope { builder: self, usage, place: &place, shapes: Vec::new() };
        let parsed = expression::parse(text, &mut names);
        let shapes = names.shapes;
        match parsed {
            Ok(expression) => Ok(self.formula_of(expression, shapes, place)),
            Err(fault) => Err(fault.error.at(place.within(text, fault.offset))),
        }
    }
}

impl FieldScope<'_, '_> {
    /// The number of the input that is this shape's field. It is added if it is new.
    fn input(&mut self, shape: ShapeId) -> usize {
        self.shapes.iter().position(|known| *known == shape).unwrap_or_else(|| {
            self.shapes.push(shape);
            self.shapes.len() - 1
        })
    }

    /// An attribute's expression, with its inputs renumbered to be inputs of this one.
    fn attribute(&mut self, name: &str) -> Result<Option<Name>> {
        // These are constants, whatever the attributes are called.
        if matches!(name, "pi" | "e") {
            return Ok(None);
        }
        let Some(formula) = self.builder.attribute(name)? else { return Ok(None) };
        let inputs: Vec<usize> = formula.shapes.iter().map(|shape| self.input(*shape)).collect();
        Ok(Some(Name::Expression(formula.expression.renumbered(&inputs))))
    }
}

impl Scope for FieldScope<'_, '_> {
    fn name(&mut self, name: &str) -> Result<Option<Name>> {
        let axis = COORDINATES.iter().position(|letter| *letter == name);
        let parameter_wins = match self.usage {
            Usage::NumberOrField => true,
            Usage::Shape => axis.is_none(),
            Usage::Field | Usage::FillOf(_) => axis.is_none() && name != "depth",
        };
        if parameter_wins && let Some(value) = self.builder.parameters.value(name) {
            return Ok(Some(Name::Constant(value)));
        }
        let built_in = match axis {
            Some(axis) => Name::Coordinate(axis),
            None if name == "depth" => Name::Input(match self.usage {
                Usage::FillOf(shape) => self.input(shape),
                _ => self.distance("geometry")?,
            }),
            None => return self.attribute(name),
        };
        if self.builder.parameters.has(name) {
            let message = format!("`{name}` here is the field of that name, not the parameter");
            self.builder.warn(
                WarningKind::DoubtfulScene,
                self.place.error(message).help("rename the parameter"),
            );
        }
        Ok(Some(built_in))
    }

    fn unknown(&self, name: &str) -> Error {
        let Builder { parameters, attributes, .. } = &self.builder;
        Error::unknown("parameter", name, parameters.names().chain(attributes.names()))
    }

    fn distance(&mut self, shape: &str) -> Result<usize> {
        let shape = self.builder.named_shape(shape)?;
        Ok(self.input(shape))
    }
}
