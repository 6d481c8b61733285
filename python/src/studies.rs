//! What `homogenize` and `optimize` find.

use isograde::binding::{self, Cell, History, Inputs};
use pyo3::prelude::*;

use crate::outcomes::{Warnings, texts};
use crate::scene::Scene;

type Named = Vec<(String, f64)>;
/// The fields of [`isograde::Trial`], in their order.
type Trial = (usize, Named, Named, Option<f64>, bool, String, f64);

#[pyclass(frozen)]
pub struct Homogenized(pub isograde::Homogenized);

#[pyclass(frozen)]
pub struct Sweep(pub isograde::Sweep);

#[pyclass(frozen)]
pub struct Optimum(pub isograde::Optimum);

#[pymethods]
impl Homogenized {
    fn json(&self) -> String {
        self.0.to_json()
    }

    fn constants(&self) -> Named {
        self.0.constants()
    }

    fn kept(&self) -> (Cell, Inputs) {
        binding::cell(&self.0)
    }

    fn summary(&self) -> String {
        self.0.to_string()
    }

    fn warnings(&self) -> Warnings {
        texts(&self.0.warnings)
    }
}

#[pymethods]
impl Sweep {
    fn columns(&self) -> Vec<(String, Vec<f64>)> {
        self.0.columns()
    }

    fn cells(&self) -> Vec<Homogenized> {
        self.0.cells.iter().map(|(_, cell)| Homogenized(cell.clone())).collect()
    }

    fn summary(&self) -> String {
        self.0.to_string()
    }

    fn warnings(&self) -> Warnings {
        texts(&self.0.warnings)
    }

    fn kept(&self) -> (String, Inputs) {
        (self.0.to_csv(), binding::sweep_inputs(&self.0))
    }
}

#[pymethods]
impl Optimum {
    fn scene(&self) -> Scene {
        Scene(self.0.scene.clone())
    }

    /// The best trial's number, its objective, and whether the search converged.
    fn outcome(&self) -> (usize, f64, bool) {
        (self.0.best.number, self.0.objective, self.0.converged)
    }

    fn trials(&self) -> Vec<Trial> {
        let trials = self.0.trials.iter().cloned().map(|own| {
            let isograde::Trial { number, objective, feasible, seconds, .. } = own;
            (number, own.parameters, own.measures, objective, feasible, own.note, seconds)
        });
        trials.collect()
    }

    fn kept(&self) -> (History, Inputs, Option<String>) {
        binding::history(&self.0)
    }

    fn summary(&self) -> String {
        self.0.to_string()
    }

    fn warnings(&self) -> Warnings {
        texts(&self.0.warnings)
    }
}
