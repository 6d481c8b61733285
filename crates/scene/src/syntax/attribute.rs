//! Attributes as they are written.

use schemars::JsonSchema;
use serde::Deserialize;

use super::primitive::Space;
use super::shape::{ShapeRef, Turn};
use super::value::{At, Either, Flexible, ListOr, Number, Scalar, Vector};

/// A field expression, or the keys of an attribute.
pub type AttributeRef = At<Either<Box<Attribute>>>;

/// A field that a `file` gives, a `table` of another field, or a `free` one.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Attribute {
    /// A grid as for `volume`, a result on a mesh (VTK's formats, .frd or .xdmf), or a table of
    /// scattered points, relative to the scene.
    pub file: Option<At<String>>,
    /// The name of the array or the column. The default is the only one.
    pub array: Option<At<String>>,
    /// An index from 0, a name such as x or xy, `magnitude` or `mises`.
    pub component: Option<At<Scalar>>,
    /// What the array's components are, such as [xx, yy, zz, xy], for a file that does not say.
    pub order: Option<Vec<String>>,
    /// Which of a result's steps, from 1. The default is the last.
    pub step: Option<Number>,
    /// The step between samples, for a grid that does not say: one length, or one for each axis.
    pub spacing: Option<Flexible>,
    /// Where a grid's first sample lies. The default is what the file says, or else the origin.
    pub origin: Option<Vector>,
    /// The convention that a scan's coordinates are converted to. The default is its own.
    pub space: Option<Space>,
    /// The default is linear.
    pub interpolation: Option<At<Interpolation>>,
    /// The value beyond the data: `nearest` (the default), `error` or a number.
    pub outside: Option<Number>,
    /// The standard deviation of a Gaussian blur, as a length in the scene.
    pub smooth: Option<Number>,
    /// Scales the data's positions: one factor, or one for each axis, about the origin.
    pub scale: Option<Flexible>,
    /// Reflects them in the plane through the origin with this normal.
    pub mirror: Option<Flexible>,
    /// {axis, degrees}, or degrees about the fixed x, then y, then z axes.
    pub rotate: Option<At<ListOr<Turn>>>,
    /// Moves them by this vector.
    pub translate: Option<Vector>,
    /// The field expression that `table` is looked up by.
    pub by: Option<Number>,
    /// Rows of two numbers, or {file, x, y}. It is linear between rows and constant beyond them.
    pub table: Option<At<ListOr<Columns, Vector>>>,
    /// Leaves its values for `optimize` to choose.
    pub free: Option<Free>,
}

/// A field that `optimize` may vary from point to point.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Free {
    /// Its least value.
    pub min: Number,
    /// Its greatest value.
    pub max: Number,
    /// Its value everywhere until it is optimized. The default is halfway.
    pub start: Option<Number>,
    /// The least length over which it may run from `min` to `max`. The default is 1/20 of the object.
    pub smooth: Option<Number>,
    /// The shape outside which it stays at `start`.
    pub within: Option<ShapeRef>,
}

/// How values are found between samples.
#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Interpolation {
    /// Continuous, and exact for a linear field.
    Linear,
    /// The nearest sample's value, for labels.
    Nearest,
}

/// Two columns of a table.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Columns {
    /// The path, relative to the scene.
    pub file: At<String>,
    /// The name of the column that is looked up.
    pub x: At<String>,
    /// The name of the column that gives the value.
    pub y: At<String>,
}
