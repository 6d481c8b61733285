//! Makes scenes from files, text or values, with what is given besides them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use isograde_core::error::{Error, Result};
use isograde_import::array::MemoryArray;
use ndarray::{ArrayView, Dimension};
use serde::Serialize;

use super::document::{Document, Text};
use super::files::Files;
use super::{Scene, Settings, yaml};

/// Makes a [`Scene`] where [`Scene::load`] and [`Scene::parse`] are not enough.
///
/// ```
/// # mod isograde { pub use {isograde_core::error::Error, isograde_scene::Loader}; }
/// use serde_json::json;
///
/// let values = json!({"parameters": {"r": 1}, "geometry": {"sphere": {"radius": "2 * r"}}});
/// let scene = isograde::Loader::new().parameter("r", 4.0).values(&values)?;
/// assert_eq!(scene.to_yaml()?, "parameters: {r: 4}\ngeometry: {sphere: {radius: 2 * r}}\n");
/// # Ok::<(), isograde::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Loader {
    values: Vec<(String, f64)>,
    path: Option<PathBuf>,
    arrays: Vec<(String, Result<Arc<MemoryArray>>)>,
}

impl Loader {
    /// A loader with no parameters, arrays or path, which reads a scene as it is written.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives a parameter another value, before anything is checked.
    pub fn parameter(mut self, name: impl Into<String>, value: f64) -> Self {
        let name = name.into();
        self.values.retain(|(known, _)| *known != name);
        self.values.push((name, value));
        self
    }

    /// Copies an array, which then stands for the `file` of this name. If the memory cannot hold the
    /// copy, reading the scene fails.
    ///
    /// A grid has the shape (nz, ny, nx) or (ny, nx), and needs a `spacing`. A table has a row for
    /// each item, scattered points have x, y, perhaps z, and a value, and a mesh is (n, 3, 3).
    pub fn array<T: Copy + Into<f64>, D: Dimension>(
        mut self,
        name: impl Into<String>,
        array: ArrayView<T, D>,
    ) -> Self {
        let name = name.into();
        let array = MemoryArray::new(array.shape(), array.iter().map(|value| (*value).into()));
        self.arrays.retain(|(known, _)| *known != name);
        self.arrays.push((name, array.map(Arc::new)));
        self
    }

    /// Reads text and values as if they were saved at `path`: messages name it, and relative paths
    /// start from its folder.
    pub fn saved_at(self, path: impl Into<PathBuf>) -> Self {
        Self { path: Some(path.into()), ..self }
    }

    /// Reads a scene file.
    pub fn file(self, path: impl AsRef<Path>) -> Result<Scene> {
        self.build(Text::load(path.as_ref())?)
    }

    /// Reads YAML or JSON.
    pub fn text(self, text: &str) -> Result<Scene> {
        let text = Text::new(text, self.path.as_deref());
        self.build(text)
    }

    /// Takes the scene's keys from anything that serializes as a mapping. Errors point into the
    /// text that [`Scene::to_yaml`] would give.
    pub fn values(self, values: &impl Serialize) -> Result<Scene> {
        let values = serde_json::to_value(values);
        let values = values.map_err(|cause| Error::input(format!("this is no scene: {cause}")))?;
        self.text(&yaml::emit(&values))
    }

    fn build(self, text: Text) -> Result<Scene> {
        let mut files = Files::new(text.path.as_deref());
        for (name, array) in self.arrays {
            files.arrays.push((name, array?));
        }
        let document = Document::new(text, Arc::new(files))?;
        Scene::build(Arc::new(document), Settings { values: self.values, ..Settings::default() })
    }
}

impl std::fmt::Debug for Loader {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Loader").field("parameters", &self.values).finish_non_exhaustive()
    }
}
