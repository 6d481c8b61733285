//! Fills as they are written.

use schemars::JsonSchema;
use serde::Deserialize;

use super::shape::ShapeRef;
use super::value::{At, Either, Flexible, ListOr, Named, Number, Vector};

/// A material's name, or a fill.
pub type FillRef = At<Either<Box<Fill>>>;

/// Fractions that sum to 1: `mix`, `partitions`, `gradient`, `orient`, or `base` with `layers`.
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
    /// The axes of the materials in a fill.
    pub orient: Option<At<Orient>>,
}

/// An axis such as x or -z, a vector of field expressions, {normal: shape} or {around: axis}.
pub type DirectionRef = At<Either<ListOr<Direction>>>;

/// Axes for a fill. Name two: the first is kept, and the second is made square to it.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Orient {
    /// What lies along these axes.
    pub fill: FillRef,
    /// Where the material's x points, which is a ply's fibre.
    pub x: Option<DirectionRef>,
    /// Where its y points.
    pub y: Option<DirectionRef>,
    /// Where its z points, which is across a ply.
    pub z: Option<DirectionRef>,
    /// Degrees about the resulting z, as a field expression. Alone, it turns the axes of the
    /// `orient` around it, or else the shape's own.
    pub turn: Option<Number>,
}

/// A direction that follows a shape or a line.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Direction {
    /// The outward normal of this shape, and of the surfaces that are offset from it.
    pub normal: Option<ShapeRef>,
    /// Round this axis, by the right-hand rule.
    pub around: Option<Flexible>,
    /// A point on that axis. The default is the origin.
    pub center: Option<Vector>,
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
