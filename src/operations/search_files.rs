//! The files that `optimize`, `fit` and `recover` write: a scene, the grids of its optimized
//! attributes, and perhaps the residuals.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use glam::DVec3;
use isograde_core::error::{Error, Result, Warnings};
use isograde_core::staging::{Destination, Outputs};
use isograde_export::mesh::vtk::write_points;
use isograde_export::write_attribute_grid;
use isograde_import::extension;
use isograde_scene::Scene;

use super::Written;

/// The staged outputs of a search.
pub(crate) struct SearchFiles {
    outputs: Outputs,
    scene: Destination,
    residuals: Option<Destination>,
}

impl SearchFiles {
    /// Staging them beforehand shows a bad path before it has cost a whole search.
    pub fn stage(inputs: Vec<PathBuf>, scene: &Path, residuals: Option<&Path>) -> Result<Self> {
        if residuals.is_some_and(|path| extension(path) != "vtp") {
            return Err(Error::input("the residuals must be a .vtp"));
        }
        let mut outputs = Outputs::new(inputs);
        let scene = outputs.stage(scene)?;
        let residuals = residuals.map(|path| outputs.stage(path)).transpose()?;
        Ok(Self { outputs, scene, residuals })
    }

    /// Reserves the file of an attribute's grid, which is named after the scene's and lies beside it.
    pub fn stage_grid(&mut self, attribute: &str) -> Result<Destination> {
        let safe = attribute.replace(|own: char| !own.is_alphanumeric() && own != '-', "_");
        let (path, ending) = (&self.scene.path, format!("{safe}.vti"));
        // In `run.1`, the ending is what tells one scene from another.
        let is_usual = ["yaml", "yml", "json"].contains(&extension(path).as_str());
        self.outputs.stage(&if is_usual {
            path.with_extension(ending)
        } else {
            path.with_added_extension(ending)
        })
    }

    pub fn save(mut self, scene: &Scene, points: &[DVec3], residuals: &[f64]) -> Result<Written> {
        let mut files = Vec::new();
        for grid in scene.grids() {
            let destination = self.stage_grid(&grid.name)?;
            write_attribute_grid(&destination, &grid)?;
            let name = destination.path.file_name().and_then(OsStr::to_str);
            let name = name.ok_or_else(|| {
                destination.failed("a scene cannot name it, since it is not Unicode")
            })?;
            files.push((grid.name, name.to_owned()));
        }
        let text = scene.to_yaml_in(self.scene.path.parent().unwrap_or(Path::new("")))?;
        self.scene.write(if files.is_empty() {
            text
        } else {
            Scene::text_with_files(&text, &files)?
        })?;
        if let Some(destination) = &self.residuals {
            write_points(destination, points, vec![("residual".to_owned(), residuals.to_vec())])?;
        }
        let mut warnings = Warnings::default();
        warnings.add_all(scene.unwritten_arrays(files.len()));
        Ok(Written::new(self.outputs.commit()?, Vec::new(), warnings))
    }
}
