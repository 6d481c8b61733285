//! The files that `optimize`, `fit` and `recover` write: a scene, and perhaps the residuals.

use std::path::{Path, PathBuf};

use glam::DVec3;
use isograde_core::error::{Error, Result, Warnings};
use isograde_core::staging::{Destination, Outputs};
use isograde_export::mesh::vtk::write_points;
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

    pub fn save(self, scene: &Scene, points: &[DVec3], residuals: &[f64]) -> Result<Written> {
        let folder = self.scene.path.parent().unwrap_or(Path::new(""));
        self.scene.write(scene.to_yaml_in(folder)?)?;
        if let Some(destination) = &self.residuals {
            write_points(destination, points, vec![("residual".to_owned(), residuals.to_vec())])?;
        }
        let mut warnings = Warnings::default();
        warnings.add_all(scene.unwritten_arrays());
        Ok(Written::new(self.outputs.commit()?, Vec::new(), warnings))
    }
}
