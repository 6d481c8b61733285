//! Room for the recursion that reading and compiling a deeply nested scene needs.

use std::cell::Cell;
use std::sync::LazyLock;

use crate::error::{Error, Result};

/// Only the pages that are touched take up memory.
const STACK_BYTES: usize = 64 << 20;

thread_local! {
    static IS_DEEP: Cell<bool> = const { Cell::new(false) };
}

pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if IS_DEEP.get() {
        return work();
    }
    std::thread::scope(|scope| {
        let thread =
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
                IS_DEEP.set(true);
                work()
            });
        let thread =
            thread.map_err(|cause| Error::failure(format!("cannot start a thread: {cause}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Runs work that recurses through shapes nested `depth` deep. Only if that is too much for a usual
/// stack does it move to threads of our own.
pub fn with_room<T: Send>(depth: usize, work: impl FnOnce() -> T + Send) -> T {
    const USUAL_DEPTH: usize = 100;
    static POOL: LazyLock<Option<rayon::ThreadPool>> =
        LazyLock::new(|| deep_threads().build().ok());
    match (depth > USUAL_DEPTH && !IS_DEEP.get()).then(|| POOL.as_ref()).flatten() {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

/// Starts rayon's threads with deep stacks, so that work on them needs no thread of its own.
/// Zero means one for each processor.
pub fn start_threads(count: usize) -> Result<()> {
    let started = deep_threads().num_threads(count).build_global();
    started.map_err(|cause| Error::failure(format!("cannot start the threads: {cause}")))
}

fn deep_threads() -> rayon::ThreadPoolBuilder {
    rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).start_handler(|_| IS_DEEP.set(true))
}
