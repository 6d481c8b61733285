//! Opens HDF5 files, in a way that suits clusters and forked processes.
//!
//! The library's file locks are left out, since many cluster file systems refuse them. Outputs are
//! hidden until they are whole, so nothing needs them.
//!
//! The library also has one lock for all calls. A child that is forked while another thread holds
//! it would wait for ever. So open files are counted: a fork can wait for them to close, and a
//! child that has inherited some is refused HDF5.

use std::ops::Deref;
use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

/// Long enough for any small file to be closed, without holding a program up for a large one.
const LONGEST_FORK_WAIT: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(1);

/// The id of the process that has files open, in the upper half, and their count in the lower.
/// It is one atomic, since a lock could itself be held during a fork.
static OPEN: AtomicU64 = AtomicU64::new(0);
/// The forks that are under way. No file is opened meanwhile.
static FORKS: AtomicUsize = AtomicUsize::new(0);

/// An open file. It must outlive all that is opened within it.
pub struct File {
    /// The library's file. It is declared first so that it closes before `counted` is dropped.
    pub handle: hdf5::File,
    /// Keeps forks waiting. Whoever takes `handle` out must hold this until that is closed.
    pub counted: Counted,
}

/// A guard that adds one to the count of open files until it is dropped.
pub struct Counted(());

/// Opens a file read-only. Waits for any fork under way, and fails in a child process that was
/// forked while files were open.
pub fn open(path: &Path) -> hdf5::Result<File> {
    File::new(|builder| builder.open(path))
}

/// Creates a file, or empties an existing one. It waits and fails as [`open`] does.
pub fn create(path: &Path) -> hdf5::Result<File> {
    File::new(|builder| builder.create(path))
}

/// Call this before a fork. It holds back new opens until [`after_fork`], and waits up to a second
/// for this process's open files to close.
pub fn before_fork() {
    FORKS.fetch_add(1, SeqCst);
    let began = Instant::now();
    while matches!(process_and_count(OPEN.load(SeqCst)), (owner, 1..) if owner == std::process::id())
        && began.elapsed() < LONGEST_FORK_WAIT
    {
        std::thread::sleep(POLL);
    }
}

/// Call this in both processes after a fork, to let files be opened again.
pub fn after_fork(is_child: bool) {
    let left = |forks: usize| Some(if is_child { 0 } else { forks.saturating_sub(1) });
    let _ = FORKS.fetch_update(SeqCst, SeqCst, left);
}

fn process_and_count(open: u64) -> (u32, u32) {
    ((open >> u32::BITS) as u32, open as u32)
}

impl File {
    fn new(
        open: impl FnOnce(&hdf5::FileBuilder) -> hdf5::Result<hdf5::File>,
    ) -> hdf5::Result<Self> {
        let counted = Counted::new()?;
        #[cfg_attr(not(hdf5_has_locking), expect(unused_mut))]
        let mut builder = hdf5::File::with_options();
        #[cfg(hdf5_has_locking)]
        builder.with_fapl(|access| access.file_locking(false));
        // Formatting an error calls the library too, so it is done while `counted` is held.
        let handle = open(&builder).map_err(|cause| cause.to_string())?;
        Ok(Self { handle, counted })
    }
}

impl Deref for File {
    type Target = hdf5::File;

    fn deref(&self) -> &hdf5::File {
        &self.handle
    }
}

impl Counted {
    fn new() -> hdf5::Result<Self> {
        while FORKS.load(SeqCst) > 0 {
            std::thread::sleep(POLL);
        }
        let process = std::process::id();
        let one_more = |open: u64| {
            let (owner, count) = process_and_count(open);
            let next = (u64::from(process) << u32::BITS) + u64::from(count) + 1;
            (count == 0 || owner == process).then_some(next)
        };
        let refusal = "this process was forked while another thread used HDF5; \
                       start it by `spawn` or `forkserver`, or use another format";
        OPEN.fetch_update(SeqCst, SeqCst, one_more).map(|_| Self(())).map_err(|_| refusal.into())
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        OPEN.fetch_sub(1, SeqCst);
    }
}
