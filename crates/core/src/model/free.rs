//! Attributes whose values are left for an optimizer to choose, and the grids that then hold them.

use glam::DVec3;

use super::shape::ShapeId;
use crate::error::Place;

/// An attribute that may take any value within a range. Until it is optimized, it is a constant.
#[derive(Clone)]
pub struct FreeAttribute {
    /// Its key under `attributes`.
    pub name: String,
    /// Its `min` and `max`, of which the first is less.
    pub range: [f64; 2],
    /// Its value everywhere before it is optimized.
    pub start: f64,
    /// The least length over which it may run through its range.
    pub smooth: Option<f64>,
    /// The shape outside which it stays at `start`.
    pub within: Option<ShapeId>,
    /// Whether it belongs to a `part`, whose text the scene cannot rewrite.
    pub is_in_part: bool,
    /// Where it was written.
    pub place: Place,
}

/// An attribute's values at the nodes of a grid of cubes. Between them it is trilinear.
#[derive(Clone)]
pub struct AttributeGrid {
    /// The attribute's name.
    pub name: String,
    /// Where the first node lies.
    pub origin: DVec3,
    /// The side of a cube.
    pub spacing: f64,
    /// The nodes along x, y and z. A flat scene's grid has one along z.
    pub counts: [usize; 3],
    /// With x fastest.
    pub values: Vec<f64>,
}
