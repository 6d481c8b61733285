//! The keys of `loft` and `sweep`.

use schemars::JsonSchema;
use serde::Deserialize;

use super::shape::ShapeRef;
use super::value::{At, Flexible, Number, Vector};

/// A solid through sections at several heights.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Loft {
    /// Two or more, in order of z.
    pub sections: At<Vec<Section>>,
    /// Join the sections by splines instead of straight lines.
    #[serde(default)]
    pub smooth: bool,
}

/// One section of a loft.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Section {
    /// Where it lies.
    pub z: Number,
    /// The shape whose section at z = 0 is used.
    pub profile: ShapeRef,
}

/// A ball or a profile, carried along a path.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Sweep {
    /// The points that it runs through.
    pub path: At<Vec<Vector>>,
    /// Join the points by a spline instead of straight lines.
    #[serde(default)]
    pub smooth: bool,
    /// Join the last point to the first.
    #[serde(default)]
    pub closed: bool,
    /// Of a round tube with round ends: one, or one for each point.
    pub radius: Option<Flexible>,
    /// In place of `radius`: the shape whose section at z = 0 is carried across the path.
    pub profile: Option<ShapeRef>,
}
