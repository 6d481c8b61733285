//! What Ctrl-C and other signals do.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::Run;
use crate::error::{Error, Result};

/// What shells expect of a command that Ctrl-C has ended.
const INTERRUPTED: i32 = 130;

/// A signal ends the process, and leaves no unfinished file. In a search, the first one only asks
/// for the best result so far.
pub fn install(run: &Run, is_search: bool) -> Result<()> {
    let (run, may_finish) = (run.clone(), AtomicBool::new(is_search));
    let on_signal = move || {
        if may_finish.swap(false, Ordering::Relaxed) {
            run.finish_early();
        } else {
            run.abandon(INTERRUPTED);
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
