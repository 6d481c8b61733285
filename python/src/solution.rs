//! What `solve` finds.

use std::path::PathBuf;

use numpy::ToPyArray;
use pyo3::prelude::*;

use crate::outcomes::{Warnings, Written, texts, written};
use crate::runner::Runner;

/// A case's name, summary, nodes, elements and fields.
type Case<'py> = (&'py str, String, Array<'py>, Array<'py>, Vec<(&'py str, Array<'py>)>);
type Array<'py> = Bound<'py, PyAny>;

#[pyclass(frozen)]
pub struct Solution(pub isograde::Solution);

#[pymethods]
impl Solution {
    fn json(&self) -> String {
        self.0.to_json()
    }

    fn cases<'py>(&'py self, py: Python<'py>) -> Vec<Case<'py>> {
        let each = self.0.cases().iter().map(|case| {
            let (points, cells) = (case.points().to_pyarray(py), case.cells().to_pyarray(py));
            let fields =
                case.point_data().map(|(name, rows)| (name, rows.to_pyarray(py).into_any()));
            (case.name(), case.to_string(), points.into_any(), cells.into_any(), fields.collect())
        });
        each.collect()
    }

    fn warnings(&self) -> Warnings {
        texts(self.0.warnings())
    }

    fn write(&self, py: Python, runner: &Runner, paths: Vec<PathBuf>) -> PyResult<Written> {
        runner.call(py, |run| self.0.write(&paths, run)).map(written)
    }
}
