//! Fills as they are written.

use schemars::JsonSchema;
use serde::Deserialize;

use super::shape::ShapeRef;
use super::value::{At, Either, Named, Number, Vector};

/// A material's name, or a fill.
pub type FillRef = At<Either<Box<Fill>>>;

/// Fractions that sum to 1: `mix`, `partitions`, `gradient`, or `base` with `layers`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fill {
    /// Each material's share, as a field expression. Shares are clamped at 0 and divided by their
    /// sum.
    pub mix: Option<Named<Number>>,
    /// Regions with their own fills, graded in between by inverse distance.
    pub partitions: Option<Vec<Partition>>,
    /// The power of the distance in `partitions`. The default is 1; 2 and above are smooth.
    pub power: Option<Number>,
    /// A change from one fill to another along a field expression.
    pub gradient: Option<Gradient>,
    /// The fill beneath all `layers`.
    pub base: Option<FillRef>,
    /// Each layer covers what is below it.
    pub layers: Option<Vec<Layer>>,
}

/// A region and what it holds.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Partition {
    /// Where regions overlap, the last one listed wins.
    pub region: ShapeRef,
    /// What the region holds.
    pub fill: FillRef,
    /// How strongly the fill reaches out of its region. The default is 1.
    pub weight: Option<Number>,
}

/// A change from one fill to another.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Gradient {
    /// The fill at the start of the range.
    pub from: FillRef,
    /// The fill at its end.
    pub to: FillRef,
    /// A field expression, such as z, depth or distance(shape).
    pub by: Number,
    /// The values of `by` at which the change starts and ends.
    pub range: Vector,
    /// linear (the default), smooth, or {power: n}.
    pub profile: Option<At<Either<Box<PowerProfile>>>>,
}

/// A power law.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PowerProfile {
    /// The exponent.
    pub power: Number,
}

/// A fill laid over others.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Layer {
    /// Where the layer covers fully.
    pub region: ShapeRef,
    /// What it covers with.
    pub fill: FillRef,
    /// How far outside the region it fades to nothing. The default is 0.
    pub transition: Option<Number>,
}
