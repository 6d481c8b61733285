//! Turns written numbers, vectors and expressions into checked values.

use glam::DVec3;
use isograde_core::error::{Error, Place, Result, Source};
use isograde_core::limits;
use isograde_core::math::brief;
use isograde_core::model::expression::{self, Expression, Formula, Name, Scope};
use isograde_core::model::shape::ShapeId;

use super::builder::Builder;
use super::syntax::value::{At, Either, Flexible, Number, Scalar, Vector};

/// What a number must be.
#[derive(Clone, Copy)]
pub enum Range {
    Any,
    Positive,
    NotNegative,
    /// A whole number from 1.
    Count,
}

/// Which names an expression may use besides parameters.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Constant,
    /// Position, attributes and `distance(name)`. A parameter that is named `depth` wins here.
    Shape,
    /// The same in a fill, an attribute or a property, where `depth` is always the field.
    Fields,
    /// As `Fields` for what may also be a plain number, so that every parameter wins.
    Optional,
}

struct Names<'a, 'd> {
    builder: &'a mut Builder<'d>,
    reach: Reach,
    place: &'a Place,
    shapes: Vec<ShapeId>,
}

const COORDINATES: [&str; 3] = ["x", "y", "z"];

impl Range {
    pub fn check(self, value: f64, key: &str, place: impl FnOnce() -> Place) -> Result<f64> {
        let need = match self {
            _ if !value.is_finite() => "a finite number".to_owned(),
            _ if value.abs() > limits::LENGTH => format!("within ±{:e}", limits::LENGTH),
            Self::Positive if value <= 0.0 => "positive".to_owned(),
            Self::Positive if value < limits::SMALLEST => {
                format!("at least {:e}", limits::SMALLEST)
            }
            Self::NotNegative if value < 0.0 => "zero or positive".to_owned(),
            Self::Count if value < 1.0 || (value - value.round()).abs() > 1e-9 => {
                "a whole number from 1".to_owned()
            }
            Self::Count => return Ok(value.round()),
            _ => return Ok(value),
        };
        Err(place().error(format!("`{key}` must be {need}, but is {}", brief(value, 8))))
    }
}

impl Builder<'_> {
    /// A finite number of any size, such as a property.
    pub fn quantity(&mut self, key: &str, number: &Number) -> Result<f64> {
        let value = self.constant(number, &number.value)?;
        if value.is_finite() {
            Ok(value)
        } else {
            Range::Any.check(value, key, || self.place(number))
        }
    }

    pub fn number(&mut self, key: &str, number: &Number, range: Range) -> Result<f64> {
        range.check(self.constant(number, &number.value)?, key, || self.place(number))
    }

    pub fn number_or(
        &mut self,
        key: &str,
        number: &Option<Number>,
        range: Range,
        default: f64,
    ) -> Result<f64> {
        number.as_ref().map_or(Ok(default), |number| self.number(key, number, range))
    }

    pub fn constant<T>(&mut self, at: &At<T>, scalar: &Scalar) -> Result<f64> {
        if let Some(value) = scalar.number() {
            return Ok(value);
        }
        let formula = self.parse(scalar, self.place(at), Reach::Constant)?;
        Ok(formula.expression.as_constant().unwrap_or(f64::NAN))
    }

    pub fn formula(&mut self, key: &str, number: &Number, reach: Reach) -> Result<Formula> {
        self.formula_at(key, number, self.place(number), reach)
    }

    pub fn formula_at(
        &mut self,
        key: &str,
        text: &Scalar,
        place: Place,
        reach: Reach,
    ) -> Result<Formula> {
        let formula = self.parse(text, place, reach)?;
        if let Some(value) = formula.expression.as_constant().filter(|value| !value.is_finite()) {
            Range::Any.check(value, key, || formula.place.clone())?;
        }
        Ok(formula)
    }

    pub fn formula_of(
        &self,
        expression: Expression,
        shapes: Vec<ShapeId>,
        place: Place,
    ) -> Formula {
        let limit = |(input, shape): (usize, &ShapeId)| {
            let (_, name) = self.limited.iter().find(|(data, _)| data == shape)?;
            Some((input, name.clone()))
        };
        let limited = shapes.iter().enumerate().filter_map(limit).collect();
        Formula { expression, shapes, limited, place }
    }

    /// A field expression that a flag gives. Its errors point into that text.
    pub fn flag_formula(&mut self, flag: &str, text: &str) -> Result<Formula> {
        self.parse(&text.to_owned().into(), Source::new(flag, text).place(1, 1), Reach::Fields)
    }

    fn parse(&mut self, scalar: &Scalar, place: Place, reach: Reach) -> Result<Formula> {
        if let Some(value) = scalar.number() {
            return Ok(self.formula_of(Expression::constant(value), Vec::new(), place));
        }
        let text = scalar.text();
        let mut names = Names { builder: self, reach, place: &place, shapes: Vec::new() };
        let parsed = expression::parse(text, &mut names);
        let shapes = names.shapes;
        match parsed {
            Ok(expression) => Ok(self.formula_of(expression, shapes, place)),
            Err(fault) => Err(fault.error.at(place.within(text, fault.offset))),
        }
    }

    /// Two numbers leave z at `flat`.
    fn components<T>(
        &mut self,
        key: &str,
        at: &At<T>,
        list: &[Number],
        range: Range,
        flat: Option<f64>,
    ) -> Result<DVec3> {
        let z = match (list, flat) {
            ([_, _, z], _) => self.number(key, z, range)?,
            ([_, _], Some(z)) => z,
            _ => {
                let need = if flat.is_some() { "2 or 3" } else { "3" };
                let message = format!("`{key}` needs {need} numbers, but has {}", list.len());
                let help = "an expression that has a comma needs quotes; decimals take a point";
                let error = self.place(at).error(message);
                return Err(if list.len() > 3 { error.help(help) } else { error });
            }
        };
        Ok(DVec3::new(self.number(key, &list[0], range)?, self.number(key, &list[1], range)?, z))
    }

    pub fn vector(&mut self, key: &str, vector: &Vector) -> Result<DVec3> {
        self.components(key, vector, vector, Range::Any, Some(0.0))
    }

    pub fn vector_or_origin(&mut self, key: &str, vector: &Option<Vector>) -> Result<DVec3> {
        vector.as_ref().map_or(Ok(DVec3::ZERO), |vector| self.vector(key, vector))
    }

    /// One number for all axes, or one each. Two are allowed if `flat` gives z.
    pub fn per_axis(
        &mut self,
        key: &str,
        value: &Flexible,
        range: Range,
        flat: Option<f64>,
    ) -> Result<DVec3> {
        match &value.value {
            Either::Compound(list) => self.components(key, value, list, range, flat),
            Either::Scalar(scalar) => {
                let number = self.constant(value, scalar)?;
                Ok(DVec3::splat(range.check(number, key, || self.place(value))?))
            }
        }
    }

    pub fn pair<T>(
        &mut self,
        key: &str,
        at: &At<T>,
        list: &[Number],
        range: Range,
    ) -> Result<[f64; 2]> {
        match list {
            [first, second] => {
                Ok([self.number(key, first, range)?, self.number(key, second, range)?])
            }
            _ => Err(self
                .place(at)
                .error(format!("`{key}` needs 2 numbers, but has {}", list.len()))),
        }
    }

    /// Two different numbers.
    pub fn span(&mut self, key: &str, vector: &Vector) -> Result<[f64; 2]> {
        let [start, end] = self.pair(key, vector, vector, Range::Any)?;
        if (end - start).abs() < limits::SMALLEST {
            return Err(self.place(vector).error(format!("the ends of `{key}` must differ")));
        }
        Ok([start, end])
    }

    /// A unit vector.
    pub fn axis(&mut self, key: &str, axis: &Flexible) -> Result<DVec3> {
        let vector = match &axis.value {
            Either::Compound(list) => self.components(key, axis, list, Range::Any, Some(0.0))?,
            Either::Scalar(scalar) => {
                let text = scalar.text().to_lowercase();
                let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
                let letter = text.strip_prefix(['-', '+']).unwrap_or(&text);
                let Some(index) = COORDINATES.iter().position(|name| *name == letter) else {
                    return Err(self
                        .place(axis)
                        .error(format!("`{key}` must be x, y, z or a vector")));
                };
                DVec3::AXES[index] * sign
            }
        };
        let unit = (vector / vector.abs().max_element()).try_normalize();
        unit.ok_or_else(|| {
            self.place(axis).error(format!("`{key}` is zero, so it has no direction"))
        })
    }

    pub fn axis_or(&mut self, key: &str, axis: &Option<Flexible>, default: DVec3) -> Result<DVec3> {
        axis.as_ref().map_or(Ok(default), |axis| self.axis(key, axis))
    }
}

impl Names<'_, '_> {
    fn input(&mut self, shape: ShapeId) -> usize {
        self.shapes.iter().position(|known| *known == shape).unwrap_or_else(|| {
            self.shapes.push(shape);
            self.shapes.len() - 1
        })
    }

    fn attribute(&mut self, name: &str) -> Result<Option<Name>> {
        // These are constants, whatever the attributes are called.
        if self.reach == Reach::Constant || matches!(name, "pi" | "e") {
            return Ok(None);
        }
        let Some(formula) = self.builder.attribute(name)? else { return Ok(None) };
        let inputs: Vec<usize> = formula.shapes.iter().map(|shape| self.input(*shape)).collect();
        Ok(Some(Name::Expression(formula.expression.renumbered(&inputs))))
    }
}

impl Scope for Names<'_, '_> {
    fn name(&mut self, name: &str) -> Result<Option<Name>> {
        let axis = COORDINATES.iter().position(|letter| *letter == name);
        let parameter_wins = match self.reach {
            Reach::Constant | Reach::Optional => true,
            Reach::Shape => axis.is_none(),
            Reach::Fields => axis.is_none() && name != "depth",
        };
        if parameter_wins && let Some(value) = self.builder.parameter(name)? {
            if !self.builder.used_parameters.contains(name) {
                self.builder.used_parameters.insert(name.to_owned());
            }
            return Ok(Some(Name::Constant(value)));
        }
        let built_in = match axis {
            _ if self.reach == Reach::Constant => return Ok(None),
            Some(axis) => Name::Coordinate(axis),
            None if name == "depth" => Name::Input(match self.builder.filled_shape {
                Some(shape) => self.input(shape),
                None => self.distance("geometry")?,
            }),
            None => return self.attribute(name),
        };
        if self.builder.parameters.has(name) {
            let message = format!("`{name}` here is the field of that name, not the parameter");
            self.builder.warn(self.place.error(message).help("rename the parameter"));
        }
        Ok(Some(built_in))
    }

    fn unknown(&self, name: &str) -> Error {
        let Builder { parameters, attributes, .. } = &self.builder;
        if matches!(name, "x" | "y" | "z" | "depth") || attributes.has(name) {
            return Error::input(format!("this number cannot depend on `{name}`"));
        }
        let fields = attributes.names().filter(|_| self.reach != Reach::Constant);
        Error::unknown("parameter", name, parameters.names().chain(fields))
    }

    fn distance(&mut self, shape: &str) -> Result<usize> {
        if self.reach == Reach::Constant {
            return Err(Error::input("this number cannot depend on a `distance`"));
        }
        let shape = self.builder.named_shape(shape)?;
        Ok(self.input(shape))
    }
}
