//! What Ctrl-C and other signals do.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};
use crate::export::staging;

/// What shells expect of a command that Ctrl-C has ended.
const INTERRUPTED: i32 = 130;

static IS_SEARCHING: AtomicBool = AtomicBool::new(false);
static SHOULD_STOP: AtomicBool = AtomicBool::new(false);

pub fn install() -> Result<()> {
    let failed =
        |cause: &dyn std::fmt::Display| Error::failure(format!("cannot handle signals: {cause}"));
    // A limit on file size then fails the write, instead of killing the process mid-file.
    #[cfg(unix)]
    signal_hook::flag::register(
        signal_hook::consts::SIGXFSZ,
        std::sync::Arc::new(AtomicBool::new(false)),
    )
    .map_err(|cause| failed(&cause))?;
    let on_signal = || {
        if !IS_SEARCHING.load(Ordering::Relaxed) || SHOULD_STOP.swap(true, Ordering::Relaxed) {
            staging::abandon_all(INTERRUPTED);
        }
    };
    ctrlc::set_handler(on_signal).map_err(|cause| failed(&cause))
}

/// From now on, the first Ctrl-C only raises this flag, so that a search can keep its best result.
pub fn stop_flag() -> &'static AtomicBool {
    IS_SEARCHING.store(true, Ordering::Relaxed);
    &SHOULD_STOP
}
