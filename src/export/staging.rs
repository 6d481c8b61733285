//! Outputs are written in a hidden folder beside their place, and moved there once all are whole.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};

/// The hidden folders in use, for [`abandon_all`].
static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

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
    folder: PathBuf,
    /// Tells other runs that the folder is in use. The system releases it if this run is killed.
    _lock: File,
}

fn folders() -> MutexGuard<'static, Vec<PathBuf>> {
    FOLDERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes all unfinished outputs and ends the process, for a signal handler.
pub fn abandon_all(exit_code: i32) -> ! {
    let folders = folders();
    for folder in folders.iter() {
        // A writer may add a file while the folder is being emptied.
        (0..5).any(|_| fs::remove_dir_all(folder).is_ok());
    }
    std::process::exit(exit_code)
}

impl Outputs {
    /// No output may replace any of `inputs`.
    pub fn new(inputs: impl IntoIterator<Item = PathBuf>) -> Self {
        let inputs = inputs.into_iter().filter_map(|path| path.canonicalize().ok()).collect();
        Self { inputs, staged: Vec::new() }
    }

    pub fn stage(&mut self, path: &Path) -> Result<Destination> {
        let failed = |cause| Error::writing(path, cause);
        let refuse =
            |why: &str| Err(Error::input(format!("cannot write {}: {why}", path.display())));
        let (Some(name), Some(parent)) = (path.file_name(), path.parent()) else {
            return refuse("it names no file");
        };
        let parent = Path::new(".").join(parent);
        fs::create_dir_all(&parent).map_err(failed)?;
        let real = path
            .canonicalize()
            .or_else(|_| Ok(parent.canonicalize()?.join(name)))
            .map_err(failed)?;
        if self.inputs.contains(&real) {
            return refuse("it is an input of this run");
        }
        if self.staged.iter().any(|staged| staged.real == real) {
            return refuse("two outputs have this name");
        }
        if real.exists() && !real.is_file() {
            return refuse("it is not a regular file");
        }

        let mut short = name.to_string_lossy().into_owned();
        while short.len() > 240 {
            short.remove(0);
        }
        let folder = real.with_file_name(format!(".{short}.partial"));
        let mut in_use = folders();
        fs::create_dir_all(&folder).map_err(failed)?;
        let lock = File::create(folder.join(".lock")).map_err(|cause| {
            let _ = fs::remove_dir(&folder);
            failed(cause)
        })?;
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::writing(path, "another run is writing it"));
        }
        in_use.push(folder.clone());
        let destination = Destination { path: path.to_owned(), temporary: folder.join(name) };
        // Whatever a killed run left there is of no use.
        let _ = fs::remove_file(&destination.temporary);
        self.staged.push(Staged { destination: destination.clone(), real, folder, _lock: lock });
        Ok(destination)
    }

    /// Moves every output into place, and returns their paths.
    pub fn commit(self) -> Result<Vec<PathBuf>> {
        self.commit_if(|| true).map(Option::unwrap_or_default)
    }

    /// As [`Outputs::commit`], if `condition` holds at the last moment.
    pub fn commit_if(self, condition: impl FnOnce() -> bool) -> Result<Option<Vec<PathBuf>>> {
        for Staged { destination, real, .. } in &self.staged {
            if let Ok(earlier) = fs::metadata(real) {
                destination
                    .prepare_to_replace(&earlier)
                    .map_err(|cause| destination.failed(cause))?;
            }
        }
        // While this is held, an interrupt waits, so that files that belong together arrive
        // together.
        let _in_use = folders();
        let moved = self.staged.iter().map(|Staged { destination, real, .. }| {
            fs::rename(&destination.temporary, real).map_err(|cause| destination.failed(cause))?;
            Ok(destination.path.clone())
        });
        condition().then(|| moved.collect()).transpose()
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let mut in_use = folders();
        let _ = fs::remove_dir_all(&self.folder);
        in_use.retain(|folder| *folder != self.folder);
    }
}

impl Destination {
    pub fn failed(&self, cause: impl std::fmt::Display) -> Error {
        Error::writing(&self.path, cause)
    }

    pub fn folder(&self) -> &Path {
        self.temporary.parent().unwrap_or(Path::new("."))
    }

    pub fn write_with(
        &self,
        write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        let attempt = || {
            let mut file = BufWriter::with_capacity(1 << 18, File::create(&self.temporary)?);
            write(&mut file)?;
            file.flush()
        };
        attempt().map_err(|cause| self.failed(cause))
    }

    pub fn write(&self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.write_with(|file| file.write_all(bytes.as_ref()))
    }

    /// The new file must be on disk before the old one goes, or a power cut could take both.
    fn prepare_to_replace(&self, earlier: &fs::Metadata) -> io::Result<()> {
        File::options().write(true).open(&self.temporary)?.sync_data()?;
        fs::set_permissions(&self.temporary, earlier.permissions())
    }
}
