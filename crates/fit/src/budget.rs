//! When a search must stop, and how it says how far it has got.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use isograde_core::error::{Result, Warning, WarningKind};
use isograde_core::run::{self, Context};

/// Longer limits mean the same, and would overflow a `Duration`.
const LONGEST_SECONDS: f64 = 1e9;

/// The time that a search may take. It also ends when the run is interrupted or cancelled, and
/// passes progress on to the run.
#[derive(Clone)]
pub struct Budget {
    began: Instant,
    limit: Duration,
    run: Context,
    /// Whether any part of the search has been told to stop.
    is_cut_short: Arc<AtomicBool>,
}

impl Budget {
    /// A budget of `seconds` from now, tied to the current run. Panics if `seconds` is negative.
    pub fn new(seconds: f64) -> Self {
        Self {
            began: Instant::now(),
            limit: Duration::from_secs_f64(seconds.min(LONGEST_SECONDS)),
            run: Context::current(),
            is_cut_short: Arc::default(),
        }
    }

    /// Whether the search must stop. Once this has said so, [`Budget::finish`] gives a warning.
    pub fn is_spent(&self) -> bool {
        let is_stopped = self.run.should_finish() || self.run.is_cancelled();
        let is_spent = is_stopped || self.began.elapsed() >= self.limit;
        if is_spent {
            self.is_cut_short.store(true, Ordering::Relaxed);
        }
        is_spent
    }

    /// Shows progress: the share `done`, from 0 to 1, and a few words on the state of the search.
    /// The share is kept below 1, since only [`Budget::finish`] ends the stage.
    pub fn report(&self, done: f64, state: String) {
        self.run.report(&state, Some(done.min(1f64.next_down())));
    }

    /// A budget that ends once `share` of this one's time has gone, leaving the rest for later
    /// work.
    pub fn until(&self, share: f64) -> Self {
        Self { limit: self.limit.mul_f64(share), ..self.clone() }
    }

    /// Ends the search, with a warning if it did not run its course. Fails if the run was
    /// cancelled.
    pub fn finish(self) -> Result<Option<Warning>> {
        self.run.report("searching", Some(1.0));
        run::checkpoint()?;
        let cause =
            if self.run.should_finish() { "interrupted" } else { "the time limit was reached" };
        let warning = || {
            Warning::new(
                WarningKind::NotConverged,
                format!("{cause}; this is the best found so far"),
            )
        };
        Ok(self.is_cut_short.load(Ordering::Relaxed).then(warning))
    }
}
