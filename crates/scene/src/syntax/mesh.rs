//! The keys of `mesh`.

use schemars::JsonSchema;
use serde::Deserialize;

use super::primitive::Space;
use super::value::{At, Number, Scalar};

/// A solid that is read from a file of triangles, or from CAD.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Mesh {
    /// An .stl, .obj, .ply, .off, .vtk, .vtp, .3mf, .step or .stp, relative to the scene.
    pub file: At<String>,
    /// One body of a 3MF or STEP file, by its name or its number from 0. The default is all.
    pub body: Option<At<Scalar>>,
    /// How far a STEP file's triangles may lie from its surfaces. The default keeps each volume
    /// within 0.2%.
    pub tolerance: Option<Number>,
    /// The convention that its coordinates are converted to, if the file names its own.
    pub space: Option<Space>,
}
