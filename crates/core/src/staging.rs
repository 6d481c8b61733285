//! Outputs are written in a hidden folder beside their place, and moved there once all are whole.
//!
//! Whole means closed without an error and on the disk: network file systems and quotas report a
//! failed write only then.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::run::{self, Context};

/// Linux gives up on a chain of links at this length.
const MOST_LINKS: usize = 40;
/// Leaves room for what a hidden folder's name adds, within the usual 255 bytes.
const LONGEST_NAME: usize = 220;
const BUFFER_BYTES: usize = 1 << 18;

/// The outputs of one run. Dropping it without [`Outputs::commit`] leaves nothing behind.
pub struct Outputs {
    inputs: Vec<PathBuf>,
    staged: Vec<Staged>,
}

/// One file to write.
#[derive(Clone)]
pub struct Destination {
    /// As the user gave it.
    pub path: PathBuf,
    /// Where to write for now.
    pub temporary: PathBuf,
}

struct Staged {
    destination: Destination,
    /// The path with links followed.
    real: PathBuf,
    folder: HiddenFolder,
}

/// A folder that this run alone writes in. It is removed when dropped.
struct HiddenFolder {
    path: PathBuf,
    /// Tells other runs that the folder is in use. The system releases it if this run is killed.
    lock: Option<File>,
    run: Context,
}

impl Outputs {
    /// No output may replace any of `inputs`.
    pub fn new(inputs: impl IntoIterator<Item = PathBuf>) -> Self {
        let inputs = inputs.into_iter().filter_map(|path| path.canonicalize().ok()).collect();
        Self { inputs, staged: Vec::new() }
    }

    /// Reserves an output at `path`, making its folders, and returns where to write it for now.
    ///
    /// Fails if the path is an input, is staged already, is not a regular file, cannot be written,
    /// or is being written by another run.
    pub fn stage(&mut self, path: &Path) -> Result<Destination> {
        let refuse =
            |why: &str| Err(Error::input(format!("cannot write {}: {why}", path.display())));
        let Some(name) = path.file_name() else {
            return refuse("it names no file");
        };
        let real = real_path(path).map_err(|cause| Error::writing(path, cause))?;
        if self.inputs.contains(&real) {
            return refuse("it is an input of this run");
        }
        if self.staged.iter().any(|staged| staged.real == real) {
            return refuse("two outputs have this name");
        }
        if real.exists() && !real.is_file() {
            return refuse("it is not a regular file");
        }
        let folder = HiddenFolder::beside(&real).map_err(|cause| Error::writing(path, cause))?;
        let destination = Destination { path: path.to_owned(), temporary: folder.path.join(name) };
        // Whatever a killed run left there is of no use.
        let _ = fs::remove_file(&destination.temporary);
        // A name that the file system refuses must show now, and not after the work.
        File::create(&destination.temporary)
            .map(drop)
            .and_then(|()| fs::remove_file(&destination.temporary))
            .map_err(|cause| Error::writing(path, cause))?;
        self.staged.push(Staged { destination: destination.clone(), real, folder });
        Ok(destination)
    }

    /// Moves every output into place, and returns their paths.
    pub fn commit(self) -> Result<Vec<PathBuf>> {
        self.commit_if(|| true).map(Option::unwrap_or_default)
    }

    /// As [`Outputs::commit`], if `condition` holds at the last moment. Otherwise nothing is moved,
    /// and the result is `None`.
    pub fn commit_if(self, condition: impl FnOnce() -> bool) -> Result<Option<Vec<PathBuf>>> {
        for Staged { destination, real, .. } in &self.staged {
            destination.prepare_to_replace(real).map_err(|cause| destination.failed(cause))?;
        }
        run::checkpoint()?;
        // While this is held, an interrupt waits, so that files that belong together arrive
        // together.
        let run = self.staged.first().map(|staged| &staged.folder.run);
        let _in_use = run.map(Context::unfinished);
        let moved = self.staged.iter().map(|Staged { destination, real, .. }| {
            fs::rename(&destination.temporary, real).map_err(|cause| destination.failed(cause))?;
            Ok(destination.path.clone())
        });
        condition().then(|| moved.collect()).transpose()
    }
}

/// Where a write to `path` would land, also through a link to a file that is not yet there. The
/// folders of `path` itself are made.
pub fn real_path(path: &Path) -> io::Result<PathBuf> {
    let mut path = Path::new(".").join(path);
    fs::create_dir_all(path.parent().unwrap_or(Path::new(".")))?;
    for _ in 0..MOST_LINKS {
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { break };
        match fs::read_link(&path) {
            Ok(target) => path = folder.join(target),
            Err(_) => return Ok(folder.canonicalize()?.join(name)),
        }
    }
    Err(io::Error::other("its links lead to no file"))
}

impl HiddenFolder {
    /// `.NAME.partial`, so that the next run clears up after one that was killed. Without locks two
    /// runs could not keep out of each other's way there, so each then has a name of its own.
    fn beside(file: &Path) -> io::Result<Self> {
        let mut name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        while name.len() > LONGEST_NAME {
            name.remove(0);
        }
        let run = Context::current();
        let mut in_use = run.unfinished();
        let mut path = file.with_file_name(format!(".{name}.partial"));
        fs::create_dir_all(&path)?;
        let lock_path = path.join(".lock");
        let lock = File::create(&lock_path).inspect_err(|_| _ = fs::remove_dir(&path))?;
        let lock = match lock.try_lock() {
            Ok(()) => Some(lock),
            Err(TryLockError::WouldBlock) => {
                return Err(io::Error::other("another run is writing it"));
            }
            Err(TryLockError::Error(_)) => {
                drop(lock);
                let _ = fs::remove_file(lock_path).and_then(|()| fs::remove_dir(&path));
                let mut builder = tempfile::Builder::new();
                let prefix = format!(".{name}.");
                let folder = file.parent().unwrap_or(Path::new("."));
                path = builder.prefix(&prefix).suffix(".partial").tempdir_in(folder)?.keep();
                None
            }
        };
        in_use.push(path.clone());
        drop(in_use);
        Ok(Self { path, lock, run })
    }
}

impl Drop for HiddenFolder {
    fn drop(&mut self) {
        let mut in_use = self.run.unfinished();
        if fs::remove_dir_all(&self.path).is_err() {
            // NFS keeps a stand-in for a deleted file that is still open.
            self.lock = None;
            let _ = fs::remove_dir(&self.path);
        }
        in_use.retain(|folder| *folder != self.path);
    }
}

impl Destination {
    /// The error for a failed write, naming the user's path. If the run was cancelled, which may be
    /// why the write failed, it is that error instead.
    pub fn failed(&self, cause: impl std::fmt::Display) -> Error {
        run::checkpoint().err().unwrap_or_else(|| Error::writing(&self.path, cause))
    }

    /// The hidden folder that holds the temporary file. Scratch files put there are removed with
    /// it.
    pub fn folder(&self) -> &Path {
        self.temporary.parent().unwrap_or(Path::new("."))
    }

    /// Creates the temporary file, lets `write` fill it through a buffer, and closes it. An error
    /// at any step is reported as by [`Destination::failed`].
    pub fn write_with(
        &self,
        write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        let attempt = || {
            let mut file = BufWriter::with_capacity(BUFFER_BYTES, File::create(&self.temporary)?);
            write(&mut file)?;
            close(file.into_inner()?)
        };
        attempt().map_err(|cause| self.failed(cause))
    }

    /// Writes `bytes` as the whole of the temporary file.
    pub fn write(&self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.write_with(|file| file.write_all(bytes.as_ref()))
    }

    /// The file must be on the disk before it gets its name, or a power cut could leave a torn
    /// file under that name, and take an earlier one.
    fn prepare_to_replace(&self, earlier: &Path) -> io::Result<()> {
        flush(&File::options().write(true).open(&self.temporary)?)?;
        match fs::metadata(earlier) {
            Ok(earlier) => fs::set_permissions(&self.temporary, earlier.permissions()),
            Err(_) => Ok(()),
        }
    }
}

/// Waits until a file's contents are on the disk.
pub fn flush(file: &File) -> io::Result<()> {
    match file.sync_data() {
        // Some file systems have nothing to wait for, and say so.
        Err(cause) if matches!(cause.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => {
            Ok(())
        }
        outcome => outcome,
    }
}

/// Closes a file and reports any error, which dropping it would discard.
pub fn close(file: File) -> io::Result<()> {
    #[cfg(unix)]
    nix::unistd::close(file)?;
    #[cfg(not(unix))]
    file.sync_all()?;
    Ok(())
}
