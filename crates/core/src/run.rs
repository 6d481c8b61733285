//! The threads that an operation runs on, and how it is watched and stopped.
//!
//! A [`Run`] owns a pool of threads, each of which knows its run. So code anywhere below an
//! operation calls [`checkpoint`] and [`stage`] without being handed the run, just as it uses
//! rayon without being handed the pool. On any other thread, both do nothing.

use std::cell::RefCell;
use std::fmt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::ThreadPool;

use crate::error::{Error, Result, Warning};

type Watcher = Arc<dyn Fn(&Progress) + Send + Sync>;
type Listener = Arc<dyn Fn(&Warning) + Send + Sync>;

/// The threads that operations run on, and the means to watch and stop them.
///
/// Clones share all of that, so one can cancel what another is doing. Two runs share nothing, and
/// a run also works in a forked child.
///
/// ```
/// # mod isograde { pub use isograde_core::{error::ErrorKind, run::Run}; }
/// use isograde::{ErrorKind, Run};
///
/// let run = Run::new().with_threads(2).with_progress(|now| eprintln!("{}", now.stage));
/// run.cancel();
/// let error = run.install(|| Ok(())).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Cancelled);
/// ```
#[derive(Clone, Default)]
pub struct Run {
    threads: usize,
    context: Context,
    pool: Arc<Mutex<Option<Pool>>>,
}

/// How far an operation has got.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// A few words on what is being done, such as `sampling`.
    pub stage: &'a str,
    /// The share of this stage that is done, from 0 to 1, if that is known. Every stage ends with
    /// a report of 1.
    pub done: Option<f64>,
}

/// The part of a [`Run`] that its threads hold: its requests to stop, and where to send news.
#[derive(Clone, Default)]
pub struct Context {
    signals: Arc<Signals>,
    watcher: Option<Watcher>,
    listener: Option<Listener>,
}

#[derive(Default)]
struct Signals {
    is_cancelled: AtomicBool,
    should_finish: AtomicBool,
    /// Set during [`Context::until_finish`], when a request to finish early cancels the work.
    is_in_trial: AtomicBool,
    is_muted: AtomicBool,
    /// The hidden folders of the outputs that are being written.
    unfinished: Arc<Mutex<Vec<PathBuf>>>,
}

struct Pool {
    threads: Arc<ThreadPool>,
    /// The process that the threads live in.
    process: u32,
}

/// One step of an operation. Dropping it reports its end.
pub struct Stage {
    name: String,
    /// Zero if the steps cannot be counted.
    total: usize,
    done: AtomicUsize,
    context: Context,
}

thread_local! {
    static CURRENT: RefCell<Option<Context>> = const { RefCell::new(None) };
}

impl Run {
    /// A run with one thread for each processor. The threads start with its first operation.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses `count` threads; zero means one for each processor.
    #[must_use]
    pub fn with_threads(self, count: usize) -> Self {
        Self { threads: count, pool: Arc::default(), ..self }
    }

    /// A run with as many threads of its own, which is watched and cancelled apart from this one.
    /// [`Run::abandon`] on either removes the unfinished outputs of both.
    #[doc(hidden)]
    pub fn apart(&self) -> Self {
        let unfinished = Arc::clone(&self.context.signals.unfinished);
        let signals = Arc::new(Signals { unfinished, ..Signals::default() });
        Self {
            threads: self.threads,
            context: Context { signals, ..Context::default() },
            pool: Arc::default(),
        }
    }

    /// Calls `watcher` whenever there is news, from any of the run's threads.
    #[must_use]
    pub fn with_progress(self, watcher: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        let context = Context { watcher: Some(Arc::new(watcher)), ..self.context };
        Self { context, pool: Arc::default(), ..self }
    }

    /// Calls `listener` with what should not wait for the end of a long search.
    #[doc(hidden)]
    pub fn with_notices(self, listener: impl Fn(&Warning) + Send + Sync + 'static) -> Self {
        let context = Context { listener: Some(Arc::new(listener)), ..self.context };
        Self { context, pool: Arc::default(), ..self }
    }

    /// Makes this run's operations, now and later, fail with
    /// [`ErrorKind::Cancelled`](crate::error::ErrorKind::Cancelled). No unfinished file is left
    /// behind.
    pub fn cancel(&self) {
        self.context.signals.is_cancelled.store(true, Ordering::Relaxed);
    }

    /// Asks searches, such as `fit`, to stop and give the best that they have found.
    pub fn finish_early(&self) {
        self.context.signals.should_finish.store(true, Ordering::Relaxed);
    }

    /// Runs `work` on this run's threads. That also brings what takes no run, such as
    /// `Scene::load` and a `Sampler`, under its control.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        self.pool()?.install(|| {
            checkpoint()?;
            work()
        })
    }

    /// Removes all unfinished outputs and ends the process, for a signal handler.
    #[doc(hidden)]
    pub fn abandon(&self, exit_code: i32) -> ! {
        /// A writer may add a file while its folder is being emptied.
        const ATTEMPTS: usize = 5;
        let folders = self.context.unfinished();
        for folder in folders.iter() {
            (0..ATTEMPTS).any(|_| std::fs::remove_dir_all(folder).is_ok());
        }
        std::process::exit(exit_code)
    }

    fn pool(&self) -> Result<Arc<ThreadPool>> {
        let mut pool = self.pool.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(pool) = pool.as_ref().filter(|pool| pool.process == std::process::id()) {
            return Ok(Arc::clone(&pool.threads));
        }
        // After a fork the parent's threads are gone, and waking them to end them could hang.
        std::mem::forget(pool.take());
        let context = self.context.clone();
        let threads = crate::stack::deep_threads(self.threads, move || {
            CURRENT.set(Some(context.clone()));
        })?;
        let threads = Arc::new(threads);
        *pool = Some(Pool { threads: Arc::clone(&threads), process: std::process::id() });
        Ok(threads)
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Run").field("threads", &self.threads).finish_non_exhaustive()
    }
}

impl Context {
    /// That of this thread's run, or one that nothing watches or stops.
    pub fn current() -> Self {
        CURRENT.with_borrow(Clone::clone).unwrap_or_default()
    }

    /// Whether work should stop now: the run was cancelled, or was asked to finish early during
    /// [`Context::until_finish`].
    pub fn is_cancelled(&self) -> bool {
        self.signals.is_cancelled.load(Ordering::Relaxed)
            || (self.should_finish() && self.signals.is_in_trial.load(Ordering::Relaxed))
    }

    /// Whether [`Run::finish_early`] has been called, so that a search should return its best so
    /// far.
    pub fn should_finish(&self) -> bool {
        self.signals.should_finish.load(Ordering::Relaxed)
    }

    /// Runs `work`, which a request to finish early cancels.
    pub fn until_finish<T>(&self, work: impl FnOnce() -> T) -> T {
        self.signals.is_in_trial.store(true, Ordering::Relaxed);
        let outcome = work();
        self.signals.is_in_trial.store(false, Ordering::Relaxed);
        outcome
    }

    /// Runs `work` without reporting its stages, so that the one around it stays in view.
    pub fn unreported<T>(&self, work: impl FnOnce() -> T) -> T {
        self.signals.is_muted.store(true, Ordering::Relaxed);
        let outcome = work();
        self.signals.is_muted.store(false, Ordering::Relaxed);
        outcome
    }

    /// Passes a warning at once to the listener of [`Run::with_notices`], if there is one.
    pub fn notify(&self, warning: &Warning) {
        self.listener.as_ref().inspect(|listener| listener(warning));
    }

    /// Passes a [`Progress`] to the run's watcher, if it has one.
    pub fn report(&self, stage: &str, done: Option<f64>) {
        if let Some(watcher) = &self.watcher
            && !self.signals.is_muted.load(Ordering::Relaxed)
        {
            watcher(&Progress { stage, done });
        }
    }

    /// Locks the list of hidden folders that hold unfinished outputs. While it is held,
    /// [`Run::abandon`] waits.
    pub fn unfinished(&self) -> MutexGuard<'_, Vec<PathBuf>> {
        self.signals.unfinished.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Whether this thread's run has been cancelled, for code that cannot return an error. It is false
/// on a thread of no run.
pub fn is_cancelled() -> bool {
    CURRENT.with_borrow(|context| context.as_ref().is_some_and(Context::is_cancelled))
}

/// Fails if this thread's run has been cancelled. It is cheap enough for inner loops.
pub fn checkpoint() -> Result<()> {
    if is_cancelled() { Err(Error::cancelled()) } else { Ok(()) }
}

/// Begins a stage of `total` steps, or of steps that cannot be counted if that is zero.
pub fn stage(name: &str, total: usize) -> Stage {
    let context = Context::current();
    context.report(name, (total > 0).then_some(0.0));
    Stage { name: name.to_owned(), total, done: AtomicUsize::new(0), context }
}

impl Stage {
    /// Counts `steps` more as done, from any thread, and reports the share. The end is reported
    /// only when the stage is dropped.
    pub fn advance(&self, steps: usize) {
        let done = self.done.fetch_add(steps, Ordering::Relaxed) + steps;
        if done < self.total {
            self.context.report(&self.name, Some(done as f64 / self.total as f64));
        }
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        self.context.report(&self.name, Some(1.0));
    }
}
