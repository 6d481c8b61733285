//! The keys of `mesh`.

use schemars::JsonSchema;
use serde::Deserialize;

use super::value::At;

/// A solid that is read from a file of triangles.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Mesh {
    /// The path, relative to the scene.
    pub file: At<String>,
}
