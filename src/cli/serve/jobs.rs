//! The work that the page has asked for. Each request has threads of its own, so none waits for another.
//!
//! A job is cancelled as soon as its request is dropped, which is how the page stops stale work.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use isograde_core::error::Result;
use isograde_core::run::Run;
use serde::Serialize;

/// How far a job has got.
#[derive(Clone, Default, Serialize)]
pub struct Status {
    /// What the page calls it.
    name: String,
    /// Empty between stages.
    stage: String,
    done: Option<f64>,
}

pub struct Jobs {
    /// Gives each job its number of threads.
    parent: Run,
    count: AtomicU64,
    running: Arc<Mutex<BTreeMap<u64, Status>>>,
}

/// Cancels a run when it is dropped.
struct Canceller(Run);

/// Takes a job off the list when it is dropped, even by a panic.
struct Listing(Arc<Mutex<BTreeMap<u64, Status>>>, u64);

impl Drop for Canceller {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.1);
    }
}

impl Jobs {
    pub fn new(parent: Run) -> Self {
        Self { parent, count: AtomicU64::default(), running: Arc::default() }
    }

    /// The jobs whose threads are still at work.
    pub fn running(&self) -> Vec<Status> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner).values().cloned().collect()
    }

    /// Runs `work` until it ends, or until this future is dropped. `None` if it has panicked.
    pub async fn run<T: Send + 'static>(
        &self,
        name: String,
        work: impl FnOnce(&Run) -> Result<T> + Send + 'static,
    ) -> Option<Result<T>> {
        let (number, running) =
            (self.count.fetch_add(1, Ordering::Relaxed), Arc::clone(&self.running));
        running
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(number, Status { name, ..Status::default() });
        let listing = Listing(Arc::clone(&running), number);
        let run = self.parent.apart().with_progress(move |progress| {
            if let Some(status) =
                running.lock().unwrap_or_else(PoisonError::into_inner).get_mut(&number)
            {
                let is_over = progress.done == Some(1.0);
                status.stage = if is_over { String::new() } else { progress.stage.to_owned() };
                status.done = progress.done.filter(|_| !is_over);
            }
        });
        let _canceller = Canceller(run.clone());
        let task = tokio::task::spawn_blocking(move || {
            let _listing = listing;
            run.install(|| work(&run))
        });
        task.await.ok()
    }
}
