//! A scene, and the operations on it.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use isograde::ndarray::ArrayView1;
use isograde::{Loader, Run, binding};
use numpy::{Element, PyReadonlyArrayDyn};
use pyo3::prelude::*;

use crate::arrays::borrowed;
use crate::outcomes::{
    Faces, Mesh, Picture, Samples, Search, Surface, Table, Warnings, Written, texts, written,
};
use crate::runner::{Runner, exception};
use crate::solution::Solution;
use crate::studies::{Homogenized, Optimum, Sweep};
use crate::values::{options, plain, points};

#[pyclass(frozen)]
pub struct Scene(pub isograde::Scene);

#[pyclass(frozen)]
pub struct Prober(isograde::Prober);

/// What is given besides a scene's file, text or values.
#[derive(FromPyObject)]
struct Context {
    path: Option<PathBuf>,
    parameters: Vec<(String, f64)>,
    arrays: HashMap<String, Py<PyAny>>,
}

impl Context {
    fn load(
        self,
        py: Python,
        runner: &Runner,
        read: impl FnOnce(Loader) -> isograde::Result<isograde::Scene> + Send + 'static,
    ) -> PyResult<Scene> {
        let mut loader = Loader::new();
        if let Some(path) = self.path {
            loader = loader.saved_at(path);
        }
        for (name, value) in self.parameters {
            loader = loader.parameter(name, value);
        }
        for (name, array) in self.arrays {
            loader = with_array(loader, name, array.bind(py))?;
        }
        runner.call_and_leave(py, || read(loader)).map(Scene)
    }
}

/// Scans are large, so types that fit in single precision do not go through double.
fn with_array(loader: Loader, name: String, array: &Bound<PyAny>) -> PyResult<Loader> {
    fn add<T: Element + Copy + Into<f64>>(
        loader: Loader,
        name: String,
        array: Bound<PyAny>,
    ) -> PyResult<Loader> {
        Ok(loader.array(name, array.extract::<PyReadonlyArrayDyn<T>>()?.as_array()))
    }
    let numpy = array.py().import("numpy")?;
    let as_type = |dtype: &str| numpy.call_method1("require", (array, dtype, "A"));
    if numpy.call_method1("can_cast", (array.getattr("dtype")?, "float32"))?.is_truthy()? {
        add::<f32>(loader, name, as_type("float32")?)
    } else {
        add::<f64>(loader, name, as_type("float64")?)
    }
}

#[pymethods]
impl Scene {
    #[staticmethod]
    fn from_file(py: Python, runner: &Runner, path: PathBuf, context: Context) -> PyResult<Self> {
        context.load(py, runner, |loader| loader.file(path))
    }

    #[staticmethod]
    fn from_text(py: Python, runner: &Runner, text: String, context: Context) -> PyResult<Self> {
        context.load(py, runner, move |loader| loader.text(&text))
    }

    #[staticmethod]
    fn from_values(runner: &Runner, values: &Bound<PyAny>, context: Context) -> PyResult<Self> {
        let (py, values) = (values.py(), plain(values)?);
        context.load(py, runner, move |loader| loader.values(&values))
    }

    fn with_parameters(
        &self,
        py: Python,
        runner: &Runner,
        values: Vec<(String, f64)>,
    ) -> PyResult<Self> {
        let scene = self.0.clone();
        let build = move || scene.with_parameters(values.iter().map(|own| (own.0.as_str(), own.1)));
        runner.call_and_leave(py, build).map(Self)
    }

    fn parameters(&self) -> Vec<(&str, f64)> {
        let names = self.0.parameter_names().into_iter();
        names.filter_map(|name| Some((name, self.0.parameter(name)?))).collect()
    }

    fn set_parameters(&self) -> Vec<(String, f64)> {
        self.0.set_parameters().to_vec()
    }

    fn materials(&self) -> Vec<&str> {
        self.0.materials()
    }

    fn units(&self) -> &str {
        self.0.units()
    }

    fn is_flat(&self) -> bool {
        self.0.is_flat()
    }

    fn text(&self) -> &str {
        self.0.text()
    }

    /// Also returns the warnings.
    fn to_yaml(&self, py: Python, runner: &Runner) -> PyResult<(String, Warnings)> {
        let text = runner.call(py, |run| run.install(|| self.0.to_yaml()))?;
        Ok((text, texts(binding::unwritten_arrays(&self.0).as_slice())))
    }

    fn data_files(&self) -> Vec<PathBuf> {
        binding::data_files(&self.0)
    }

    /// Each as its name, its shape and its bytes.
    fn arrays<'py>(
        this: &Bound<'py, Self>,
    ) -> Vec<(String, Vec<usize>, Option<Bound<'py, PyAny>>)> {
        let arrays = binding::arrays(&this.get().0).into_iter().enumerate();
        let arrays = arrays.map(|(index, (name, shape, _))| {
            let bytes =
                borrowed(this, |scene| Some(ArrayView1::from(binding::arrays(&scene.0)[index].2)));
            (name.to_owned(), shape.to_vec(), bytes)
        });
        arrays.collect()
    }

    fn warnings(&self) -> Warnings {
        texts(self.0.located_warnings())
    }

    /// The report as JSON, and its warnings.
    fn check(&self, runner: &Runner, given: &Bound<PyAny>) -> PyResult<(String, Warnings)> {
        self.operate(runner, given, isograde::check)
            .map(|report| (report.to_json(), texts(&report.warnings)))
    }

    fn faces(&self, runner: &Runner, given: &Bound<PyAny>) -> PyResult<Faces> {
        self.operate(runner, given, isograde::faces).map(Faces)
    }

    fn map(
        &self,
        runner: &Runner,
        mesh: PathBuf,
        paths: Vec<PathBuf>,
        given: &Bound<PyAny>,
    ) -> PyResult<Written> {
        let map = |scene: &_, given: &_, run: &_| isograde::map(scene, &mesh, &paths, given, run);
        self.operate(runner, given, map).map(written)
    }

    fn sample(&self, runner: &Runner, given: &Bound<PyAny>) -> PyResult<Samples> {
        self.operate(runner, given, isograde::sample).map(Samples)
    }

    fn build(
        &self,
        runner: &Runner,
        paths: Vec<PathBuf>,
        given: &Bound<PyAny>,
    ) -> PyResult<Written> {
        let build = |scene: &_, given: &_, run: &_| isograde::build(scene, &paths, given, run);
        self.operate(runner, given, build).map(written)
    }

    fn prober(&self, runner: &Runner, given: &Bound<PyAny>) -> PyResult<Prober> {
        let compile =
            |scene: &_, given: &_, run: &Run| run.install(|| isograde::Prober::new(scene, given));
        self.operate(runner, given, compile).map(Prober)
    }

    fn slice(&self, runner: &Runner, given: &Bound<PyAny>) -> PyResult<Picture> {
        self.operate(runner, given, isograde::slice).map(Picture)
    }

    fn render(&self, runner: &Runner, given: &Bound<PyAny>) -> PyResult<Picture> {
        self.operate(runner, given, isograde::render).map(Picture)
    }

    fn write_layers(
        &self,
        runner: &Runner,
        pattern: PathBuf,
        given: &Bound<PyAny>,
    ) -> PyResult<Written> {
        let write =
            |scene: &_, given: &_, run: &_| isograde::write_layers(scene, &pattern, given, run);
        self.operate(runner, given, write).map(written)
    }

    fn mesh(&self, runner: &Runner, given: &Bound<PyAny>) -> PyResult<Mesh> {
        self.operate(runner, given, isograde::mesh).map(Mesh)
    }

    fn surface(&self, runner: &Runner, given: &Bound<PyAny>) -> PyResult<Surface> {
        self.operate(runner, given, isograde::surface).map(Surface)
    }

    fn solve(&self, runner: &Runner, given: &Bound<PyAny>) -> PyResult<Solution> {
        self.operate(runner, given, isograde::solve).map(Solution)
    }

    fn homogenize(&self, runner: &Runner, given: &Bound<PyAny>) -> PyResult<Homogenized> {
        self.operate(runner, given, isograde::homogenize).map(Homogenized)
    }

    fn sweep(&self, runner: &Runner, sweep: &str, given: &Bound<PyAny>) -> PyResult<Sweep> {
        let sweep =
            |scene: &_, given: &_, run: &_| isograde::homogenize_sweep(scene, sweep, given, run);
        self.operate(runner, given, sweep).map(Sweep)
    }

    /// `solver` takes a trial's scene, and returns names with their values or else why it failed.
    fn optimize(
        &self,
        runner: &Runner,
        given: &Bound<PyAny>,
        solver: Option<Py<PyAny>>,
    ) -> PyResult<Optimum> {
        let Some(solver) = solver.map(Arc::new) else {
            return self.operate(runner, given, isograde::optimize).map(Optimum);
        };
        let (py, given) = (given.py(), options(given)?);
        let found = runner.call_with_caller(py, |run, caller| {
            let solve = |scene: &isograde::Scene| {
                let (solver, scene) = (Arc::clone(&solver), Self(scene.clone()));
                let answer = caller.ask(move |py| {
                    let answer = solver.call1(py, (scene,))?;
                    answer.extract(py).map(Err).or_else(|_| answer.extract(py).map(Ok))
                });
                answer.unwrap_or_else(|| Err("the work was cancelled".to_owned()))
            };
            isograde::optimize_with(&self.0, &given, solve, run)
        });
        found.map(Optimum)
    }

    fn fit(&self, runner: &Runner, at: &Bound<PyAny>, given: &Bound<PyAny>) -> PyResult<Search> {
        let at = points(at)?;
        let fit = |scene: &_, given: &_, run: &_| isograde::fit(scene, &at, given, run);
        self.operate(runner, given, fit).map(Search::from)
    }
}

impl Scene {
    fn operate<O: serde::de::DeserializeOwned + Sync, T: Send>(
        &self,
        runner: &Runner,
        given: &Bound<PyAny>,
        operation: impl FnOnce(&isograde::Scene, &O, &Run) -> isograde::Result<T> + Send,
    ) -> PyResult<T> {
        let (py, given) = (given.py(), options(given)?);
        runner.call(py, |run| operation(&self.0, &given, run))
    }
}

#[pymethods]
impl Prober {
    /// Also returns the warnings.
    fn probe(&self, runner: &Runner, at: &Bound<PyAny>) -> PyResult<(Table, Warnings)> {
        /// So few are done long before anyone could press Ctrl-C.
        const FEW: usize = 32;
        let (py, at) = (at.py(), points(at)?);
        let table = match &at {
            isograde::Points::At(few) if few.len() <= FEW => {
                py.detach(|| self.0.probe(&at, &Run::new())).map_err(exception)?
            }
            _ => runner.call(py, |run| self.0.probe(&at, run))?,
        };
        let warnings = texts(table.warnings());
        Ok((Table(table), warnings))
    }
}
