//! Draws and writes from the plain values that Python's results keep.

use std::path::PathBuf;

use isograde::binding::{self, Cell, History, Inputs};
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::outcomes::{Picture, Written, written};
use crate::runner::{Runner, bad_input};
use crate::scene::Scene;
use crate::values::rows_of_three;

#[pyfunction]
pub fn write_picture(
    py: Python,
    runner: &Runner,
    png: &[u8],
    inputs: Inputs,
    path: PathBuf,
) -> PyResult<Written> {
    let write = || binding::write_picture(png.to_vec(), inputs, &path);
    runner.call(py, |run| run.install(write)).map(written)
}

#[pyfunction]
pub fn youngs_modulus(cell: Cell, direction: [f64; 3]) -> Option<f64> {
    binding::youngs_modulus(cell, direction)
}

#[pyfunction]
pub fn plot_cell(py: Python, runner: &Runner, cell: Cell, inputs: Inputs) -> PyResult<Picture> {
    runner.call(py, |run| run.install(|| binding::plot_cell(cell, inputs))).map(Picture)
}

#[pyfunction]
pub fn write_table(
    py: Python,
    runner: &Runner,
    csv: &str,
    inputs: Inputs,
    path: PathBuf,
) -> PyResult<Written> {
    runner.call(py, |run| run.install(|| binding::write_table(csv, inputs, &path))).map(written)
}

#[pyfunction]
pub fn plot_history(
    py: Python,
    runner: &Runner,
    history: History,
    inputs: Inputs,
) -> PyResult<Picture> {
    runner.call(py, |run| run.install(|| binding::plot_history(history, inputs))).map(Picture)
}

#[pyfunction]
pub fn write_search(
    py: Python,
    runner: &Runner,
    scene: &Scene,
    inputs: Inputs,
    path: PathBuf,
    residuals: Option<(PathBuf, PyReadonlyArray2<f64>, PyReadonlyArray1<f64>)>,
) -> PyResult<Written> {
    let copy = |(path, points, values): (_, PyReadonlyArray2<f64>, PyReadonlyArray1<f64>)| {
        let (points, values) = (rows_of_three(&points)?, values.as_array().to_vec());
        if points.len() != values.len() {
            return Err(bad_input("there must be one residual for each point"));
        }
        Ok((path, points, values))
    };
    let residuals = residuals.map(copy).transpose()?;
    let write = || binding::write_search(&scene.0, inputs, &path, residuals);
    runner.call(py, |run| run.install(write)).map(written)
}
