//! Room for the recursion that reading and compiling a deeply nested scene needs.

use std::cell::Cell;

use crate::error::{Error, Result};

/// Only the pages that are touched take up memory.
const STACK_BYTES: usize = 64 << 20;

thread_local! {
    static IS_DEEP: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` on a thread with a large stack, which is this one if it has one already. Fails if a
/// thread cannot be started, and passes on any panic.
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
/// stack, and this is no thread of a run, does it move to threads of its own.
pub fn with_room<T: Send>(depth: usize, work: impl FnOnce() -> T + Send) -> T {
    /// What fits well within the 2 MiB that Rust gives a thread.
    const USUAL_DEPTH: usize = 100;
    if depth <= USUAL_DEPTH || IS_DEEP.get() {
        return work();
    }
    match deep_threads(rayon::current_num_threads(), || {}) {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}

/// A pool of `count` threads with deep stacks, each of which first calls `start`. Zero means one
/// for each processor.
pub fn deep_threads(
    count: usize,
    start: impl Fn() + Send + Sync + 'static,
) -> Result<rayon::ThreadPool> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(count).stack_size(STACK_BYTES);
    let builder = builder.start_handler(move |_| {
        IS_DEEP.set(true);
        start();
    });
    builder.build().map_err(|cause| Error::failure(format!("cannot start the threads: {cause}")))
}
