//! `isograde._native`: the library's operations, for the typed Python in `../isograde` to wrap.
//!
//! Nothing is decided here. Options arrive as dictionaries and go through serde, warnings leave as
//! their kinds and texts, and arrays leave as views of what the library made.

mod arrays;
mod kept;
mod outcomes;
mod runner;
mod scene;
mod solution;
mod studies;
mod values;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::kept::{
        plot_cell, plot_history, write_picture, write_search, write_table, youngs_modulus,
    };
    #[pymodule_export]
    use crate::outcomes::{Mesh, Picture, Samples, Search, Surface, Table};
    use crate::outcomes::{Written, written};
    #[pymodule_export]
    use crate::runner::Runner;
    #[pymodule_export]
    use crate::scene::{Prober, Scene};
    #[pymodule_export]
    use crate::solution::Solution;
    #[pymodule_export]
    use crate::studies::{Homogenized, Optimum, Sweep};
    use crate::values::{options, points};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn run_command(py: Python, words: Vec<OsString>) -> u8 {
        py.detach(|| isograde::run_command(words))
    }

    #[pyfunction]
    fn before_fork() {
        isograde::binding::before_fork();
    }

    #[pyfunction]
    fn after_fork(is_child: bool) {
        isograde::binding::after_fork(is_child);
    }

    #[pyfunction]
    fn require_memory(bytes: f64, what: &str, help: &str) -> PyResult<()> {
        isograde::binding::require_memory(bytes, what, help).map_err(crate::runner::exception)
    }

    #[pyfunction]
    fn keywords() -> String {
        isograde::binding::keywords()
    }

    #[pyfunction]
    fn schema() -> String {
        isograde::schema()
    }

    #[pyfunction]
    fn bundled_scenes() -> Vec<(&'static str, &'static str)> {
        isograde::bundled_scenes()
    }

    #[pyfunction]
    fn init(runner: &Runner, path: Option<PathBuf>, given: &Bound<PyAny>) -> PyResult<Written> {
        let (py, given) = (given.py(), options(given)?);
        runner.call(py, |run| run.install(|| isograde::init(path.as_deref(), &given))).map(written)
    }

    #[pyfunction]
    fn merge(
        runner: &Runner,
        parts: Vec<PathBuf>,
        output: PathBuf,
        given: &Bound<PyAny>,
    ) -> PyResult<Written> {
        let (py, given) = (given.py(), options(given)?);
        runner.call(py, |run| isograde::merge(&parts, output, &given, run)).map(written)
    }

    #[pyfunction]
    fn recover(runner: &Runner, at: &Bound<PyAny>, given: &Bound<PyAny>) -> PyResult<Search> {
        let (py, at, given) = (given.py(), points(at)?, options(given)?);
        runner.call(py, |run| isograde::recover(&at, &given, run)).map(Search::from)
    }
}
