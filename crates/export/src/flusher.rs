//! Has the disk take a large file while it is still being written.
//!
//! Every output is flushed before it gets its name. Left to the end, that takes as long as sampling
//! and writing together, with every processor idle.

use std::fs::File;
use std::sync::mpsc;

use isograde_core::error::Result;
use isograde_core::staging::{self, Destination};

/// Runs `work`, and flushes the files on another thread whenever it calls its argument.
pub fn while_flushing(
    files: &[Destination],
    work: impl FnOnce(&(dyn Fn() + Sync)) -> Result<()>,
) -> Result<()> {
    let (sender, requests) = mpsc::sync_channel(1);
    std::thread::scope(|scope| {
        let serve =
            move || requests.into_iter().try_for_each(|()| files.iter().try_for_each(flush));
        // Without the thread, the files are flushed at the end all the same.
        let flusher = std::thread::Builder::new().spawn_scoped(scope, serve).ok();
        let outcome = work(&|| _ = sender.try_send(()));
        drop(sender);
        let flushed = flusher.and_then(|flusher| flusher.join().ok());
        outcome.and(flushed.unwrap_or(Ok(())))
    })
}

/// The system reports a failed flush only once, so it must not be dropped here. A file that cannot
/// be opened yet is passed over.
fn flush(file: &Destination) -> Result<()> {
    let Ok(opened) = File::options().write(true).open(&file.temporary) else { return Ok(()) };
    staging::flush(&opened).map_err(|cause| file.failed(cause))
}
