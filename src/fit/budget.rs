//! When a search must stop, and how it says how far it has got.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Takes the share done, and a few words on the state of the search.
type Report<'a> = &'a (dyn Fn(f64, String) + Sync);

#[derive(Clone)]
pub struct Budget<'a> {
    began: Instant,
    limit: Duration,
    pub interrupted: &'a AtomicBool,
    /// Whether any part of the search has been told to stop.
    pub cut_short: Arc<AtomicBool>,
    pub report: Report<'a>,
}

impl<'a> Budget<'a> {
    pub fn new(
        began: Instant,
        limit: Duration,
        interrupted: &'a AtomicBool,
        report: Report<'a>,
    ) -> Self {
        Self { began, limit, interrupted, cut_short: Arc::default(), report }
    }

    pub fn is_spent(&self) -> bool {
        let is_spent =
            self.interrupted.load(Ordering::Relaxed) || self.began.elapsed() >= self.limit;
        if is_spent {
            self.cut_short.store(true, Ordering::Relaxed);
        }
        is_spent
    }

    /// A budget that ends once `share` of this one's time has gone, leaving the rest for later
    /// work.
    pub fn until(&self, share: f64) -> Self {
        Self { limit: self.limit.mul_f64(share), ..self.clone() }
    }
}
