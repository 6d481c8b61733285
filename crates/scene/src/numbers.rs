//! Turns written numbers and vectors, which may be expressions of the parameters, into checked
//! values. Each function takes the `key` that its errors name.

use glam::DVec3;
use isograde_core::error::{Place, Result};
use isograde_core::limits;
use isograde_core::math::brief;

use super::parameters::Parameters;
use super::syntax::value::{At, Either, Flexible, Number, Vector};

/// What a number must be.
#[derive(Clone, Copy)]
pub enum Range {
    Any,
    Positive,
    NotNegative,
    /// A whole number from 1.
    Count,
}

pub const COORDINATES: [&str; 3] = ["x", "y", "z"];

impl Range {
    /// Returns `value` if it is in range, and rounds a count. Every range also demands a finite
    /// number within the limit on lengths.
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

impl Parameters<'_> {
    /// A finite number of any size, such as a property.
    pub fn quantity(&self, key: &str, number: &Number) -> Result<f64> {
        let value = self.constant(number, &number.value)?;
        if value.is_finite() {
            Ok(value)
        } else {
            Range::Any.check(value, key, || self.place(number))
        }
    }

    pub fn number(&self, key: &str, number: &Number, range: Range) -> Result<f64> {
        range.check(self.constant(number, &number.value)?, key, || self.place(number))
    }

    pub fn number_or(
        &self,
        key: &str,
        number: &Option<Number>,
        range: Range,
        default: f64,
    ) -> Result<f64> {
        number.as_ref().map_or(Ok(default), |number| self.number(key, number, range))
    }

    /// A vector from a list of three numbers, or of two if `flat` gives z.
    fn components<T>(
        &self,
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

    /// Two or three numbers. With two, z is 0.
    pub fn vector(&self, key: &str, vector: &Vector) -> Result<DVec3> {
        self.components(key, vector, vector, Range::Any, Some(0.0))
    }

    pub fn vector_or_origin(&self, key: &str, vector: &Option<Vector>) -> Result<DVec3> {
        vector.as_ref().map_or(Ok(DVec3::ZERO), |vector| self.vector(key, vector))
    }

    /// One number for all axes, or one each. Two are allowed if `flat` gives z.
    pub fn per_axis(
        &self,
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
        &self,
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
    pub fn span(&self, key: &str, vector: &Vector) -> Result<[f64; 2]> {
        let [start, end] = self.pair(key, vector, vector, Range::Any)?;
        if (end - start).abs() < limits::SMALLEST {
            return Err(self.place(vector).error(format!("the ends of `{key}` must differ")));
        }
        Ok([start, end])
    }

    /// A unit vector, from a vector of any length but 0, or from x, y or z with an optional sign.
    pub fn axis(&self, key: &str, axis: &Flexible) -> Result<DVec3> {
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

    pub fn axis_or(&self, key: &str, axis: &Option<Flexible>, default: DVec3) -> Result<DVec3> {
        axis.as_ref().map_or(Ok(default), |axis| self.axis(key, axis))
    }
}
