//! Room for the recursion that reading and compiling a deeply nested scene needs.

use std::cell::Cell;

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

/// Starts rayon's threads with deep stacks, so that work on them needs no thread of its own.
/// Zero means one for each processor.
pub fn start_threads(count: usize) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count).stack_size(STACK_BYTES);
    let started = pool.start_handler(|_| IS_DEEP.set(true)).build_global();
    started.map_err(|cause| Error::failure(format!("cannot start the threads: {cause}")))
}
