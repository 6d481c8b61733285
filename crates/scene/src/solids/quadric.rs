//! Any quadric.

use std::sync::Arc;

use glam::DMat3;
use isograde_core::error::Result;
use isograde_core::model::primitive::{Primitive, Quadric};
use isograde_core::model::shape::Shape;
use schemars::JsonSchema;
use serde::Deserialize;

use super::solid;
use crate::numbers::Range;
use crate::parameters::Parameters;
use crate::syntax::value::{At, Number, Vector};

/// The set where xᵀAx + bᵀx + c ≥ 0.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename = "Quadric")]
pub struct Keys {
    /// Three rows of three numbers.
    a: At<Vec<Vector>>,
    /// The default is zero.
    b: Option<Vector>,
    /// The default is zero.
    c: Option<Number>,
}

pub fn build(parameters: &Parameters, keys: &Keys) -> Result<Shape> {
    if keys.a.len() != 3 || keys.a.iter().any(|row| row.len() != 3) {
        return Err(parameters.place(&keys.a).error("`a` needs 3 rows of 3 numbers"));
    }
    let rows = keys.a.iter().map(|row| parameters.vector("a", row)).collect::<Result<Vec<_>>>()?;
    let b = parameters.vector_or_origin("b", &keys.b)?;
    let c = parameters.number_or("c", &keys.c, Range::Any, 0.0)?;
    let (quadric, placement) = Quadric::new(DMat3::from_cols(rows[0], rows[1], rows[2]), b, c)?;
    Ok(solid(Primitive::Quadric(Arc::new(quadric)), placement))
}
