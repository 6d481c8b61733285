//! Runs an operation without the GIL, while the calling thread watches for Ctrl-C.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use isograde::{ErrorKind, Run};
use pyo3::exceptions::{PyOSError, PyRuntimeError};
use pyo3::prelude::*;

pyo3::import_exception!(isograde._errors, SceneError);

/// How often signals and progress are looked at: too soon for a person to notice a delay.
const POLL: Duration = Duration::from_millis(25);
/// How long cancelled work that can be left to itself is waited for. It lets Gmsh be ended.
const GRACE: Duration = Duration::from_millis(250);

/// The threads to use, and the function that is told of progress.
#[pyclass(frozen)]
pub struct Runner {
    threads: usize,
    progress: Option<Py<PyAny>>,
}

/// The latest stage, and the share of it that is done.
type News = Arc<Mutex<Option<(String, Option<f64>)>>>;

type Errand = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;

/// The thread that began the work. Only there can Ctrl-C interrupt Python code.
pub struct Caller {
    errands: mpsc::Sender<Errand>,
    run: Run,
}

impl Caller {
    /// Waits for `errand` to run there. An exception gives no answer, and cancels the work.
    pub fn ask<T: Send + 'static>(
        &self,
        errand: impl FnOnce(Python) -> PyResult<T> + Send + 'static,
    ) -> Option<T> {
        let (answer, answered) = mpsc::channel();
        let _ = self.errands.send(Box::new(move |py| errand(py).map(|own| drop(answer.send(own)))));
        answered.recv().inspect_err(|_| self.run.cancel()).ok()
    }
}

#[pymethods]
impl Runner {
    #[new]
    fn new(threads: usize, progress: Option<Py<PyAny>>) -> Self {
        Self { threads, progress }
    }
}

impl Runner {
    /// Each call has threads of its own, so none is left to be missed in a forked child. An
    /// exception from a signal handler or from the progress function cancels the work.
    pub fn call<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&Run) -> isograde::Result<T> + Send,
    ) -> PyResult<T> {
        self.call_with_caller(py, |run, _| work(run))
    }

    /// As [`Runner::call`], for work that calls back into Python.
    pub fn call_with_caller<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&Run, &Caller) -> isograde::Result<T> + Send,
    ) -> PyResult<T> {
        let (mut work, mut outcome) = (Some(work), None);
        self.supervise(py, &mut |run, caller| {
            outcome = work.take().map(|work| work(run, caller));
        })?;
        outcome.ok_or_else(|| PyRuntimeError::new_err("the work never ran"))?.map_err(exception)
    }

    /// As [`Runner::call`], for work that borrows nothing and writes nothing, such as loading.
    /// Other crates' decoders cannot be cancelled, so Ctrl-C leaves them to end on their own.
    pub fn call_and_leave<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce() -> isograde::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let news = News::default();
        let run = self.new_run(&news);
        let outcome = py.detach(|| {
            let (errands, asked) = mpsc::channel::<Errand>();
            let own = run.clone();
            let worker = std::thread::Builder::new().spawn(move || {
                let _until_done = errands;
                own.install(work)
            })?;
            self.attend(&asked, &news, &run).inspect_err(|_| _ = asked.recv_timeout(GRACE))?;
            worker.join().map_err(|_| own_fault())
        })?;
        self.report(py, &news)?;
        outcome.map_err(exception)
    }

    /// Runs errands, signal handlers and the progress function until the work ends or is cancelled.
    fn attend(&self, asked: &Receiver<Errand>, news: &News, run: &Run) -> PyResult<()> {
        loop {
            let errand = match asked.recv_timeout(POLL) {
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
                received => received.ok(),
            };
            let attend = |py: Python| {
                self.watch(py, news)?;
                errand.map_or(Ok(()), |errand| errand(py))
            };
            Python::try_attach(attend).unwrap_or(Ok(())).inspect_err(|_| run.cancel())?;
        }
    }

    fn supervise(&self, py: Python, work: &mut (dyn FnMut(&Run, &Caller) + Send)) -> PyResult<()> {
        let news = News::default();
        let run = self.new_run(&news);
        py.detach(|| {
            std::thread::scope(|scope| {
                let (errands, asked) = mpsc::channel::<Errand>();
                let caller = Caller { errands, run: run.clone() };
                let worker = std::thread::Builder::new().spawn_scoped(scope, || {
                    let caller = caller;
                    work(&run, &caller);
                })?;
                let watched = self.attend(&asked, &news, &run);
                drop(asked);
                let joined = worker.join();
                watched?;
                joined.map_err(|_| own_fault())
            })
        })?;
        self.report(py, &news)
    }

    fn new_run(&self, news: &News) -> Run {
        let (run, news) = (Run::new().with_threads(self.threads), Arc::clone(news));
        if self.progress.is_none() {
            return run;
        }
        run.with_progress(move |now| {
            *news.lock().unwrap_or_else(PoisonError::into_inner) =
                Some((now.stage.to_owned(), now.done));
        })
    }

    fn watch(&self, py: Python, news: &News) -> PyResult<()> {
        py.check_signals()?;
        self.report(py, news)
    }

    fn report(&self, py: Python, news: &News) -> PyResult<()> {
        let latest = news.lock().unwrap_or_else(PoisonError::into_inner).take();
        match (&self.progress, latest) {
            (Some(progress), Some(latest)) => progress.call1(py, latest).map(drop),
            _ => Ok(()),
        }
    }
}

/// It carries the command line's message.
pub fn exception(error: isograde::Error) -> PyErr {
    if error.kind() != ErrorKind::Input {
        return PyOSError::new_err(error.to_string());
    }
    SceneError::new_err((error.to_string(), error.file().map(str::to_owned), error.position()))
}

fn own_fault() -> PyErr {
    PyRuntimeError::new_err("isograde failed on a fault of its own")
}

pub fn bad_input(message: impl Into<String>) -> PyErr {
    SceneError::new_err((message.into(),))
}
