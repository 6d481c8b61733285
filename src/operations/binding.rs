//! What the Python package needs beyond the public API. It may change in any release.
//!
//! Python's results can be pickled, so they keep plain values. These functions take the values out
//! of an outcome, and draw or write from them as the outcome's own methods do.

use std::path::{Path, PathBuf};

use glam::DVec3;
use isograde_core::error::{Result, Warning};
use isograde_homogenize::Stiffness;
use isograde_scene::Scene;
use ndarray::ArrayView2;

use super::{Fit, Homogenized, Optimum, Picture, Recovery, SearchFiles, Sweep, Written};
#[cfg(feature = "cli")]
pub use crate::cli::keywords;

/// The files that no output may replace.
pub type Inputs = Vec<PathBuf>;
/// A cell's title, stiffness and conductivity.
pub type Cell = (String, Option<[[f64; 6]; 6]>, Option<[[f64; 3]; 3]>);
/// A search's title and goal, whether that is maximized, and each trial's objective and feasibility.
pub type History = (String, String, bool, Vec<(Option<f64>, bool)>);

/// The program may change its working directory before it writes.
fn absolute(paths: &[PathBuf]) -> Inputs {
    paths.iter().filter_map(|path| std::path::absolute(path).ok()).collect()
}

/// The files that a scene refers to.
pub fn data_files(scene: &Scene) -> Inputs {
    absolute(&scene.data_files())
}

/// The name, the shape and the bytes of each array, in single or double precision.
pub fn arrays(scene: &Scene) -> Vec<(&str, &[usize], &[u8])> {
    scene.arrays().iter().map(|(name, own)| (name.as_str(), &own.shape[..], own.bytes())).collect()
}

/// Says so if the scene's text is not all of it.
pub fn unwritten_arrays(scene: &Scene) -> Option<Warning> {
    scene.unwritten_arrays(0)
}

/// Fails if `what` would not fit.
pub fn require_memory(bytes: f64, what: &str, help: &str) -> Result<()> {
    isograde_core::memory::require(bytes, what, help)
}

/// Waits briefly for other threads to finish with HDF5, and keeps them from it.
pub fn before_fork() {
    #[cfg(feature = "hdf5")]
    isograde_import::hdf5_access::before_fork();
}

/// Undoes [`before_fork`].
#[cfg_attr(not(feature = "hdf5"), expect(unused_variables))]
pub fn after_fork(is_child: bool) {
    #[cfg(feature = "hdf5")]
    isograde_import::hdf5_access::after_fork(is_child);
}

/// For [`write_picture`].
pub fn picture_inputs(picture: &Picture) -> Inputs {
    absolute(&picture.inputs)
}

/// As [`Picture::write`].
pub fn write_picture(png: Vec<u8>, inputs: Inputs, path: &Path) -> Result<Written> {
    Picture::new(png, inputs).write(path)
}

/// For [`youngs_modulus`] and [`plot_cell`].
pub fn cell(cell: &Homogenized) -> (Cell, Inputs) {
    ((cell.scene.title(), cell.stiffness, cell.conductivity), absolute(&cell.scene.inputs()))
}

/// As [`Homogenized::youngs_modulus`].
pub fn youngs_modulus((_, stiffness, _): Cell, direction: [f64; 3]) -> Option<f64> {
    Some(Stiffness::from_matrix(stiffness?).young(DVec3::from(direction).try_normalize()?))
}

/// As [`Homogenized::plot`].
pub fn plot_cell((title, stiffness, conductivity): Cell, inputs: Inputs) -> Result<Picture> {
    let stiffness = stiffness.map(Stiffness::from_matrix);
    Ok(Picture::new(super::homogenize::plot(&title, stiffness.as_ref(), conductivity)?, inputs))
}

/// For [`write_table`].
pub fn sweep_inputs(sweep: &Sweep) -> Inputs {
    absolute(&sweep.inputs)
}

/// As [`Sweep::write`].
pub fn write_table(csv: &str, inputs: Inputs, path: &Path) -> Result<Written> {
    super::sweep::write_table(csv, inputs, path)
}

/// For [`plot_history`] and [`write_search`], with the reason why nothing may be written, if any.
pub fn history(optimum: &Optimum) -> (History, Inputs, Option<String>) {
    let refusal = optimum.refusal().map(|error| error.to_string());
    (optimum.history(), absolute(&optimum.inputs), refusal)
}

/// As [`Optimum::plot`].
pub fn plot_history(
    (title, goal, is_maximized, trials): History,
    inputs: Inputs,
) -> Result<Picture> {
    Ok(Picture::new(isograde_image::history(&title, &goal, is_maximized, &trials)?, inputs))
}

/// For [`write_search`].
pub fn fitted_points(fit: &Fit) -> (ArrayView2<'_, f64>, Inputs) {
    (isograde_core::math::as_rows(&fit.points), absolute(&fit.inputs))
}

/// For [`write_search`].
pub fn recovered_points(recovery: &Recovery) -> (ArrayView2<'_, f64>, Inputs) {
    (isograde_core::math::as_rows(&recovery.points), absolute(&recovery.inputs))
}

/// As [`Fit::write`]. The residuals are their path, their points and their values.
pub fn write_search(
    scene: &Scene,
    inputs: Inputs,
    path: &Path,
    residuals: Option<(PathBuf, Vec<[f64; 3]>, Vec<f64>)>,
) -> Result<Written> {
    let files = SearchFiles::stage(inputs, path, residuals.as_ref().map(|own| own.0.as_path()))?;
    let (_, points, values) = residuals.unwrap_or_default();
    files.save(scene, bytemuck::cast_slice(&points), &values)
}
