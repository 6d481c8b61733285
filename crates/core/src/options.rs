//! Parses and checks the values of options.
//!
//! A message names an option by its flag, in backticks. The Python package respells that as the
//! keyword.

use std::fmt;
use std::ops::RangeInclusive;

use crate::error::{Error, Result};

/// Fails if a value is given and lies outside `range`.
pub fn require_within<T: PartialOrd + fmt::Display>(
    flag: &str,
    value: Option<T>,
    range: RangeInclusive<T>,
) -> Result<()> {
    match value {
        Some(value) if !range.contains(&value) => Err(Error::input(format!(
            "`{flag}` must be from {} to {}, but is {value}",
            range.start(),
            range.end()
        ))),
        _ => Ok(()),
    }
}

/// Fails if a value is given and is not positive and finite.
pub fn require_positive(flag: &str, value: Option<f64>) -> Result<()> {
    match value {
        Some(value) if !(value > 0.0 && value.is_finite()) => {
            Err(Error::input(format!("`{flag}` is {value}, which is not positive and finite")))
        }
        _ => Ok(()),
    }
}

/// A flag's value, or why its text is none.
pub type Parsed<T> = std::result::Result<T, String>;

/// A finite number, or an expression such as `pi/4`.
pub fn number(text: &str) -> Parsed<f64> {
    let value = text.trim().parse().or_else(|_| crate::model::expression::constant(text));
    value
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or_else(|| format!("`{text}` is not a finite number"))
}

/// A [`number`] above zero.
pub fn positive(text: &str) -> Parsed<f64> {
    Some(number(text)?)
        .filter(|value| *value > 0.0)
        .ok_or_else(|| format!("{text} is not positive"))
}

/// A whole [`number`] from 1.
pub fn count(text: &str) -> Parsed<usize> {
    match positive(text)? {
        count if count.fract() == 0.0 => Ok(count as usize),
        _ => Err(format!("{text} is not a whole number")),
    }
}

/// Three numbers between commas, or two for a point at z = 0.
pub fn point(text: &str) -> Parsed<[f64; 3]> {
    match text.split(',').map(number).collect::<Parsed<Vec<_>>>()?[..] {
        [x, y] => Ok([x, y, 0.0]),
        [x, y, z] => Ok([x, y, z]),
        _ => Err("expected X,Y,Z, or X,Y in 2D".to_owned()),
    }
}

/// The value that a name stands for, in any case of letters. With no name it is the first.
pub fn choice<T: Copy>(what: &str, given: Option<&str>, names: &[(&str, T)]) -> Result<T> {
    let given = given.unwrap_or(names[0].0);
    match names.iter().find(|(name, _)| name.eq_ignore_ascii_case(given)) {
        Some((_, value)) => Ok(*value),
        None => Err(Error::unknown(what, given, names.iter().map(|(name, _)| *name))),
    }
}

/// A width and a height, such as `1024x768`.
pub fn pixels(text: &str) -> Parsed<[u32; 2]> {
    let sides = text.split(['x', 'X', '×', ',']).map(|side| side.trim().parse().ok());
    let sides = sides.collect::<Option<Vec<u32>>>().and_then(|sides| sides.try_into().ok());
    sides.ok_or("expected a size such as 1024x768".to_owned())
}
