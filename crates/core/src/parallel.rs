//! Parallel loops on the current pool of threads. Results come in order, whatever the threads.
//!
//! Each of rayon's iterator chains is compiled afresh, and together they were a fifth of this
//! crate's code. These functions hand rayon `dyn` closures, so that it is compiled once.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// Pieces for each thread: enough to even out the load, and few enough to cost nothing.
const PIECES_PER_THREAD: usize = 32;

/// Runs both, side by side if a thread is free.
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    #[inline(never)]
    fn erased(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon::join(first, second);
    }
    let (mut first, mut second) = (Some(first), Some(second));
    let (mut a, mut b) = (None, None);
    erased(&mut || a = first.take().map(|work| work()), &mut || {
        b = second.take().map(|work| work());
    });
    a.zip(b).expect("rayon calls both closures")
}

/// Makes a task of each index below `count`. A single task stays on this thread.
#[inline(never)]
fn spread(count: usize, task: &(dyn Fn(usize) + Sync)) {
    match count {
        0 => {}
        1 => task(0),
        _ => (0..count).into_par_iter().with_max_len(1).for_each(task),
    }
}

/// Makes a task of each item, so each should be worth some microseconds.
pub fn tasks<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let mut slots = Vec::new();
    for item in items {
        slots.push(Mutex::new((Some(item), None)));
    }
    spread(slots.len(), &|index| {
        let mut slot = slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        slot.1 = slot.0.take().map(&work);
    });
    let mut results = Vec::with_capacity(slots.len());
    for slot in slots {
        results.extend(slot.into_inner().unwrap_or_else(PoisonError::into_inner).1);
    }
    results
}

/// As [`tasks`]. The error is that of the first item that failed.
pub fn try_tasks<I: Send, T: Send, E: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let mut results = Vec::new();
    for result in tasks(items, work) {
        results.push(result?);
    }
    Ok(results)
}

/// The indices below `count`, in runs of `length`.
pub fn ranges(count: usize, length: usize) -> Vec<Range<usize>> {
    (0..count).step_by(length).map(|start| start..count.min(start + length)).collect()
}

/// `work` for each index below `count`, however little work that is.
pub fn map<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    flat_map(count, |range| range.map(&work).collect())
}

/// Lays end to end what `work` gives for runs of the indices below `count`. The runs depend on the
/// number of threads, so the items must not.
pub fn flat_map<T: Send>(count: usize, work: impl Fn(Range<usize>) -> Vec<T> + Sync) -> Vec<T> {
    let length = count.div_ceil(PIECES_PER_THREAD * rayon::current_num_threads()).max(1);
    let pieces = tasks(ranges(count, length), work);
    let mut all = Vec::with_capacity(pieces.iter().map(Vec::len).sum());
    for mut piece in pieces {
        all.append(&mut piece);
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order() {
        assert!(map(1000, |index| 2 * index).into_iter().eq((0..2000).step_by(2)));
        let odd_fails = |index: usize| if index % 2 == 1 { Err(index) } else { Ok(index) };
        assert_eq!(try_tasks(4..40, odd_fails), Err(5));
    }
}
