//! What Ctrl-C and other signals do.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use isograde_core::error::{Error, Result};

use crate::Run;

/// What shells expect of a command that Ctrl-C has ended.
pub const INTERRUPTED: u8 = 130;

/// What the command and the handler of signals tell each other.
#[derive(Default)]
pub struct Signals {
    may_finish: AtomicBool,
    has_come: AtomicBool,
}

impl Signals {
    /// From now on, the first signal only asks for the best result so far.
    pub fn begin_search(&self) {
        self.may_finish.store(true, Ordering::Relaxed);
    }

    pub fn has_come(&self) -> bool {
        self.has_come.load(Ordering::SeqCst)
    }
}

/// Outside a search, a signal ends the process, and leaves no unfinished file.
pub fn install(signals: Arc<Signals>, run: Run) -> Result<()> {
    let on_signal = move || {
        signals.has_come.store(true, Ordering::SeqCst);
        if signals.may_finish.swap(false, Ordering::Relaxed) {
            run.finish_early();
        } else {
            run.abandon(INTERRUPTED.into());
        }
    };
    #[cfg(unix)]
    let is_under_nohup = ignore(nix::sys::signal::SIGHUP)?;
    ctrlc::set_handler(on_signal).map_err(failed)?;
    #[cfg(unix)]
    {
        if is_under_nohup {
            ignore(nix::sys::signal::SIGHUP)?;
        }
        // A limit on file size then fails the write, instead of killing the process mid-file.
        ignore(nix::sys::signal::SIGXFSZ)?;
    }
    Ok(())
}

/// Returns whether the signal was ignored already.
#[cfg(unix)]
#[expect(unsafe_code, reason = "there is no safe way to ask whether a signal is ignored")]
fn ignore(signal: nix::sys::signal::Signal) -> Result<bool> {
    use nix::sys::signal::SigHandler;
    // SAFETY: no handler is installed, and the earlier one is never called.
    let earlier = unsafe { nix::sys::signal::signal(signal, SigHandler::SigIgn) };
    Ok(matches!(earlier.map_err(failed)?, SigHandler::SigIgn))
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::failure(format!("cannot handle signals: {cause}"))
}
