//! What operations make.

use std::path::PathBuf;

use isograde::binding::{self, Inputs};
use isograde::{Field, Warning};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::arrays::borrowed;
use crate::runner::Runner;
use crate::scene::Scene;
use crate::values::options;

/// The paths, and the warnings.
pub type Written = (Vec<PathBuf>, Warnings);
type Array<'py> = Option<Bound<'py, PyAny>>;
type Columns<'py> = Vec<(String, Bound<'py, PyAny>)>;

#[pyclass(frozen)]
pub struct Samples(pub isograde::Samples);

#[pyclass(frozen)]
pub struct Table(pub isograde::Table);

#[pyclass(frozen)]
pub struct Picture(pub isograde::Picture);

#[pyclass(frozen)]
pub struct Faces(pub isograde::Faces);

#[pyclass(frozen)]
pub struct Mesh(pub isograde::Mesh);

#[pyclass(frozen)]
pub struct Surface(pub isograde::Surface);

/// The outcome of `fit` or of `recover`.
#[pyclass(frozen)]
pub struct Search(Found);

enum Found {
    Fit(isograde::Fit),
    Recovery(isograde::Recovery),
}

/// Each warning's kind and text.
pub type Warnings = Vec<(String, String)>;

pub fn texts(warnings: &[Warning]) -> Warnings {
    let kind = |warning: &Warning| serde_json::json!(warning.kind()).as_str().map(str::to_owned);
    warnings.iter().map(|own| (kind(own).unwrap_or_default(), own.to_string())).collect()
}

pub fn written(written: isograde::Written) -> Written {
    (written.paths, texts(&written.warnings))
}

fn columns(py: Python<'_>, columns: Vec<(String, Vec<f64>)>) -> Columns<'_> {
    let arrays = columns.into_iter().map(|(name, values)| (name, values.into_pyarray(py)));
    arrays.map(|(name, array)| (name, array.into_any())).collect()
}

#[pymethods]
impl Samples {
    fn names(&self) -> Vec<&str> {
        self.0.block().names()
    }

    fn field<'py>(this: &Bound<'py, Self>, name: &str) -> Array<'py> {
        macro_rules! of_type {
            ($variant:ident) => {
                borrowed(this, |samples| match samples.0.block().field(name)? {
                    Field::$variant(view) => Some(view),
                    _ => None,
                })
            };
        }
        of_type!(F32).or_else(|| of_type!(U8)).or_else(|| of_type!(U16))
    }

    /// The origin, the spacing and the counts.
    fn grid(&self) -> ([f64; 3], [f64; 3], [usize; 3]) {
        let grid = self.0.grid();
        (grid.origin(), grid.spacing(), grid.counts())
    }

    fn warnings(&self) -> Warnings {
        texts(self.0.warnings())
    }

    fn write(
        &self,
        runner: &Runner,
        paths: Vec<PathBuf>,
        given: &Bound<PyAny>,
    ) -> PyResult<Written> {
        let (py, given) = (given.py(), options(given)?);
        runner.call(py, |run| self.0.write(&paths, &given, run)).map(written)
    }
}

#[pymethods]
impl Table {
    fn columns(&self) -> Vec<String> {
        self.0.columns().to_vec()
    }

    fn points<'py>(this: &Bound<'py, Self>) -> Array<'py> {
        borrowed(this, |table| Some(table.0.points()))
    }

    fn values<'py>(this: &Bound<'py, Self>) -> Array<'py> {
        borrowed(this, |table| Some(table.0.values()))
    }

    fn plot(&self, py: Python, runner: &Runner) -> PyResult<Picture> {
        runner.call(py, |run| run.install(|| self.0.plot())).map(Picture)
    }

    fn write(&self, py: Python, runner: &Runner, path: PathBuf) -> PyResult<Written> {
        runner.call(py, |run| run.install(|| self.0.write(path))).map(written)
    }
}

#[pymethods]
impl Faces {
    fn to_json(&self) -> String {
        self.0.to_json()
    }

    fn picture(&self, py: Python, runner: &Runner) -> PyResult<Picture> {
        runner.call(py, |run| self.0.picture(run)).map(Picture)
    }
}

#[pymethods]
impl Picture {
    fn png(&self) -> &[u8] {
        self.0.png()
    }

    fn warnings(&self) -> Warnings {
        texts(self.0.warnings())
    }

    fn inputs(&self) -> Inputs {
        binding::picture_inputs(&self.0)
    }
}

#[pymethods]
impl Mesh {
    fn element(&self) -> String {
        format!("{:?}", self.0.element()).to_lowercase()
    }

    fn points<'py>(this: &Bound<'py, Self>) -> Array<'py> {
        borrowed(this, |mesh| Some(mesh.0.points()))
    }

    fn cells<'py>(this: &Bound<'py, Self>) -> Array<'py> {
        borrowed(this, |mesh| Some(mesh.0.cells()))
    }

    fn cell_data<'py>(&self, py: Python<'py>, runner: &Runner) -> PyResult<Columns<'py>> {
        let (ids, rest) =
            runner.call(py, |run| Ok((self.0.materials(run)?, self.0.cell_data(run)?)))?;
        let ids = ("material".to_owned(), ids.into_pyarray(py).into_any());
        let axes =
            self.0.axes().into_iter().map(|(name, own)| (name, own.into_pyarray(py).into_any()));
        Ok([ids].into_iter().chain(columns(py, rest)).chain(axes).collect())
    }

    fn point_data<'py>(&self, py: Python<'py>, runner: &Runner) -> PyResult<Columns<'py>> {
        Ok(columns(py, runner.call(py, |run| self.0.point_data(run))?))
    }

    fn node_sets<'py>(&self, py: Python<'py>) -> Vec<(&str, Bound<'py, PyArray1<u32>>)> {
        self.0.node_sets().map(|(name, nodes)| (name, PyArray1::from_slice(py, nodes))).collect()
    }

    fn face_sets<'py>(&self, py: Python<'py>) -> Vec<(&str, Bound<'py, PyAny>)> {
        self.0.face_sets().map(|(name, faces)| (name, faces.into_pyarray(py).into_any())).collect()
    }

    fn periodic_pairs<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u32>> {
        self.0.periodic_pairs().into_flattened().into_pyarray(py)
    }

    fn quality(&self) -> Vec<(&'static str, f64)> {
        let Some(quality) = self.0.quality() else { return Vec::new() };
        let figures = [
            ("least_angle", Some(quality.least_angle)),
            ("greatest_angle", Some(quality.greatest_angle)),
            ("good_share", Some(quality.good_share)),
            ("least_jacobian", quality.least_jacobian),
            ("volume_error", quality.volume_error),
            ("in_wedges", Some(quality.in_wedges as f64)),
        ];
        figures.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }

    fn summary(&self) -> String {
        self.0.to_string()
    }

    fn warnings(&self) -> Warnings {
        texts(self.0.warnings())
    }

    fn write(
        &self,
        runner: &Runner,
        paths: Vec<PathBuf>,
        given: &Bound<PyAny>,
    ) -> PyResult<Written> {
        let (py, given) = (given.py(), options(given)?);
        runner.call(py, |run| self.0.write(&paths, &given, run)).map(written)
    }
}

#[pymethods]
impl Surface {
    /// Each as its material, its points, its triangles and its volume.
    fn bodies<'py>(this: &Bound<'py, Self>) -> Vec<(Option<String>, Array<'py>, Array<'py>, f64)> {
        let bodies = this.get().0.bodies().iter().enumerate().map(|(index, body)| {
            let points = borrowed(this, |surface| Some(surface.0.bodies()[index].points()));
            let triangles = borrowed(this, |surface| Some(surface.0.bodies()[index].triangles()));
            (body.material().map(str::to_owned), points, triangles, body.volume())
        });
        bodies.collect()
    }

    fn summary(&self) -> String {
        self.0.to_string()
    }

    fn warnings(&self) -> Warnings {
        texts(self.0.warnings())
    }

    fn write(&self, py: Python, runner: &Runner, paths: Vec<PathBuf>) -> PyResult<Written> {
        runner.call(py, |run| self.0.write(&paths, run)).map(written)
    }
}

impl From<isograde::Fit> for Search {
    fn from(fit: isograde::Fit) -> Self {
        Self(Found::Fit(fit))
    }
}

impl From<isograde::Recovery> for Search {
    fn from(recovery: isograde::Recovery) -> Self {
        Self(Found::Recovery(recovery))
    }
}

/// What both kinds of outcome have under one name.
macro_rules! either {
    ($search:expr, $found:ident => $value:expr) => {
        match &$search.0 {
            Found::Fit($found) => $value,
            Found::Recovery($found) => $value,
        }
    };
}

#[pymethods]
impl Search {
    fn scene(&self) -> Scene {
        Scene(either!(self, found => found.scene.clone()))
    }

    fn residuals<'py>(this: &Bound<'py, Self>) -> Array<'py> {
        borrowed(this, |search| Some(either!(search, found => &found.residuals[..]).into()))
    }

    /// Each fitted parameter's name, value and standard error.
    fn estimates(&self) -> Vec<(&str, f64, f64)> {
        let Found::Fit(fit) = &self.0 else { return Vec::new() };
        let estimates = fit.estimates.iter();
        estimates.map(|found| (found.name.as_str(), found.value, found.standard_error)).collect()
    }

    /// A recovered scene's count of primitives, and its overlap with the scan.
    fn tree(&self) -> Option<(usize, f64)> {
        let Found::Recovery(recovery) = &self.0 else { return None };
        Some((recovery.primitives, recovery.overlap))
    }

    fn summary(&self) -> String {
        either!(self, found => found.to_string())
    }

    fn warnings(&self) -> Warnings {
        either!(self, found => texts(&found.warnings))
    }

    fn points<'py>(this: &Bound<'py, Self>) -> Array<'py> {
        borrowed(this, |search| Some(search.points_and_inputs().0))
    }

    fn inputs(&self) -> Inputs {
        self.points_and_inputs().1
    }
}

impl Search {
    fn points_and_inputs(&self) -> (isograde::ndarray::ArrayView2<'_, f64>, Inputs) {
        match &self.0 {
            Found::Fit(fit) => binding::fitted_points(fit),
            Found::Recovery(recovery) => binding::recovered_points(recovery),
        }
    }
}
