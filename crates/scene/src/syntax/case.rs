//! Cases as they are written.

use schemars::JsonSchema;
use serde::Deserialize;

use super::value::{At, Flexible, Number, Scalar, Vector};

/// Supports, loads and heat, which `solve` and `mesh --case` apply. Values are field expressions.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Case {
    /// Where the object is held or moved. Without any, its loads must balance.
    pub supports: Option<Vec<At<Support>>>,
    /// The forces on it.
    pub loads: Option<Vec<At<Load>>>,
    /// How heat enters and leaves it. Its steady temperature is then solved for.
    pub heat: Option<Vec<At<Heat>>>,
    /// Its temperature, where there is no `heat`.
    pub temperature: Option<Number>,
    /// The temperature at which it is free of stress. With this, the temperature strains it.
    pub stress_free: Option<Number>,
    /// How many of the lowest natural frequencies to find.
    pub modes: Option<Number>,
}

/// A set that is held or moved.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Support {
    /// One of `sets`, or xmin, xmax, ymin, ymax, zmin, zmax or surface.
    pub at: At<Scalar>,
    /// The axes along which it cannot move, such as xyz, or `normal` for a roller.
    pub hold: Option<At<Scalar>>,
    /// Its displacement along some axes.
    pub r#move: Option<Move>,
}

/// A displacement.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Move {
    /// Along x.
    pub x: Option<Number>,
    /// Along y.
    pub y: Option<Number>,
    /// Along z.
    pub z: Option<Number>,
}

/// One of `pressure`, `force` and `traction` at a set, or `acceleration` or `spin` of the whole.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Load {
    /// One of `sets`, or xmin, xmax, ymin, ymax, zmin, zmax or surface.
    pub at: Option<At<Scalar>>,
    /// The force on each unit of area, into the object.
    pub pressure: Option<Number>,
    /// The total force, which is spread evenly over the set's faces.
    pub force: Option<Vector>,
    /// The force on each unit of area.
    pub traction: Option<Vector>,
    /// The force on each unit of mass, such as [0, 0, -9810] for gravity in millimetres.
    pub acceleration: Option<Vector>,
    /// A steady turning.
    pub spin: Option<Spin>,
}

/// A steady turning about a line.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Spin {
    /// The line's direction.
    pub axis: Flexible,
    /// A point on it. The default is the origin.
    pub center: Option<Vector>,
    /// The rate of turning.
    pub radians_per_second: Number,
}

/// One of `temperature`, `flux` and `convection` at a set, or a `source` throughout.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Heat {
    /// One of `sets`, or xmin, xmax, ymin, ymax, zmin, zmax or surface.
    pub at: Option<At<Scalar>>,
    /// The temperature that the set is held at.
    pub temperature: Option<Number>,
    /// The heat that enters each unit of area.
    pub flux: Option<Number>,
    /// The heat that enters each unit of area, for each degree that `ambient` is warmer.
    pub convection: Option<Number>,
    /// The temperature of the surroundings.
    pub ambient: Option<Number>,
    /// The heat that is made in each unit of volume.
    pub source: Option<Number>,
}
