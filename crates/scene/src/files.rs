//! The files that a scene refers to. Each is read once, however often the model is rebuilt.

use std::any::Any;
use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use isograde_core::error::{Error, Result};
use isograde_import::array::MemoryArray;
use isograde_import::scan::Admit;

/// By path and purpose, as [`Files::read`] takes them.
type Cache = HashMap<(PathBuf, String), CachedFile>;

#[derive(Clone)]
struct CachedFile {
    value: Arc<dyn Any + Send + Sync>,
    /// Every file that went into it.
    files: Arc<[PathBuf]>,
}

pub struct Files {
    folder: PathBuf,
    /// The working directory when the scene was loaded, which a program may leave.
    home: Option<PathBuf>,
    /// Refuse files outside the folder, as the editor must.
    confined: bool,
    /// What an earlier version of the scene has read.
    inherited: Cache,
    cache: Mutex<Cache>,
    /// The paths within the folder that have been asked for, whether or not they could be read.
    sought: Mutex<Vec<PathBuf>>,
    /// Arrays that stand for the files of these names.
    pub arrays: Vec<(String, Arc<MemoryArray>)>,
}

impl Files {
    /// `scene` is the path of the outermost scene.
    pub fn new(scene: Option<&Path>) -> Self {
        Self {
            folder: folder_of(scene),
            home: std::env::current_dir().ok(),
            confined: false,
            inherited: Cache::new(),
            cache: Mutex::default(),
            sought: Mutex::default(),
            arrays: Vec::new(),
        }
    }

    /// Refuses files outside the scene's folder from now on, and reuses what `earlier` has read.
    pub fn confined(self, earlier: Option<&Self>) -> Self {
        let inherited = earlier.map(|files| files.cache().clone()).unwrap_or_default();
        Self { confined: true, inherited, ..self }
    }

    /// The same files with more arrays, whose names must be new.
    pub fn with_arrays(&self, mut arrays: Vec<(String, Arc<MemoryArray>)>) -> Self {
        arrays.extend(self.arrays.iter().cloned());
        Self {
            folder: self.folder.clone(),
            home: self.home.clone(),
            confined: self.confined,
            inherited: self.inherited.clone(),
            cache: Mutex::new(self.cache().clone()),
            sought: Mutex::default(),
            arrays,
        }
    }

    pub fn array(&self, name: &str) -> Option<&MemoryArray> {
        isograde_core::model::find(&self.arrays, name).map(|array| &**array)
    }

    /// What `read` makes of the file `name` in `folder`, or the cached result. `purpose` tells
    /// apart different readings of one file. If it is a folder, or names other files, `read` must
    /// pass each of those to its [`Admit`], which records them and enforces confinement.
    pub fn read<T: Send + Sync + 'static>(
        &self,
        folder: &Path,
        name: &str,
        purpose: &str,
        read: impl FnOnce(&Path, Admit) -> Result<T>,
    ) -> Result<Arc<T>> {
        let is_file = self.array(name).is_none();
        let path = if is_file { self.resolve(folder, name)? } else { name.into() };
        let key = (path, purpose.to_owned());
        let known = self.cache().get(&key).or(self.inherited.get(&key)).cloned();
        let known = known.and_then(|known| Some((known.value.downcast().ok()?, known.files)));
        let (value, files): (Arc<T>, _) = match known {
            Some(known) => known,
            None => {
                let path = if is_file { self.locate(&key.0) } else { key.0.clone() };
                let own = Some(key.0.clone()).filter(|_| is_file && !path.is_dir());
                let files = RefCell::new(Vec::from_iter(own));
                let value = read(&path, &|other| {
                    files.borrow_mut().push(other.to_owned());
                    self.check_confinement(other, &other.display().to_string())
                })?;
                (Arc::new(value), files.into_inner().into())
            }
        };
        self.cache().insert(key, CachedFile { value: value.clone(), files });
        Ok(value)
    }

    /// Every file read so far, in a fixed order.
    pub fn paths(&self) -> Vec<PathBuf> {
        let mut paths: Vec<_> = self.cache().values().flat_map(|own| own.files.to_vec()).collect();
        paths.sort();
        paths.dedup();
        paths.iter().map(|path| self.locate(path)).collect()
    }

    /// Those, and the files that were missing or broken.
    pub fn sought(&self) -> Vec<PathBuf> {
        let mut paths = self.sought.lock().unwrap_or_else(PoisonError::into_inner).clone();
        paths.extend(self.paths());
        paths.sort();
        paths.dedup();
        paths
    }

    /// What `path` meant when the scene was loaded.
    pub fn locate(&self, path: &Path) -> PathBuf {
        match &self.home {
            Some(home) if std::env::current_dir().ok() != self.home => home.join(path),
            _ => path.to_owned(),
        }
    }

    /// The spelling of `name` by which a file has been read from `folder`, if one has.
    pub fn spelling_read(&self, folder: &Path, name: &str) -> Option<String> {
        let cache = self.cache();
        let was_read = |name: &String| {
            let wanted = folder.join(name);
            cache.keys().any(|(path, _)| *path == wanted)
        };
        spellings(name).into_iter().find(was_read).filter(|_| self.array(name).is_none())
    }

    fn cache(&self) -> std::sync::MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn resolve(&self, folder: &Path, name: &str) -> Result<PathBuf> {
        let [written, other] = spellings(name).map(|name| folder.join(name));
        let path = if self.locate(&written).exists() { written } else { other };
        let allowed = self.check_confinement(&path, name);
        let is_below = |rest: &Path| {
            rest.components().all(|own| matches!(own, Component::Normal(_) | Component::CurDir))
        };
        let is_awaited = !path.exists() && path.strip_prefix(&self.folder).is_ok_and(is_below);
        if allowed.is_ok() || is_awaited {
            self.sought.lock().unwrap_or_else(PoisonError::into_inner).push(path.clone());
        }
        allowed.map(|()| path)
    }

    fn check_confinement(&self, path: &Path, name: &str) -> Result<()> {
        let is_within = || match (path.canonicalize(), self.folder.join(".").canonicalize()) {
            (Ok(real), Ok(folder)) => real.starts_with(folder) && (real.is_file() || real.is_dir()),
            _ => false,
        };
        if !self.confined || is_within() {
            return Ok(());
        }
        let message = format!("`{name}` is not a file within the scene's folder");
        Err(Error::input(message).help("the editor reads nothing outside it"))
    }
}

/// A path as it is written, and with forward slashes, since the scene may come from Windows.
fn spellings(name: &str) -> [String; 2] {
    [name.to_owned(), name.replace('\\', "/")]
}

/// Where a scene's relative paths start.
pub fn folder_of(scene: Option<&Path>) -> PathBuf {
    scene.and_then(Path::parent).unwrap_or(Path::new("")).to_owned()
}
