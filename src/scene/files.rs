//! The files that a scene refers to. Each is read once, however often the model is rebuilt.

use std::any::Any;
use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::{Error, Result};
use crate::import::array::MemoryArray;
use crate::import::scan::Admit;

type Cache = HashMap<(PathBuf, String), Reading>;

#[derive(Clone)]
struct Reading {
    value: Arc<dyn Any + Send + Sync>,
    /// Every file that went into it.
    files: Arc<[PathBuf]>,
}

pub struct Files {
    folder: PathBuf,
    /// Refuse files outside the folder, as the editor must.
    confined: bool,
    /// What an earlier version of the scene has read.
    inherited: Cache,
    cache: Mutex<Cache>,
    /// Arrays that stand for the files of these names.
    pub arrays: Vec<(String, Arc<MemoryArray>)>,
}

impl Files {
    pub fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            confined: false,
            inherited: Cache::new(),
            cache: Mutex::default(),
            arrays: Vec::new(),
        }
    }

    #[cfg_attr(not(feature = "editor"), allow(dead_code))]
    pub fn confine(&mut self, earlier: Option<&Self>) {
        self.confined = true;
        self.inherited = earlier.map(|files| files.cache().clone()).unwrap_or_default();
    }

    pub fn array(&self, name: &str) -> Option<&MemoryArray> {
        crate::model::find(&self.arrays, name).map(|array| &**array)
    }

    /// `purpose` tells apart different readings of one file.
    pub fn read<T: Send + Sync + 'static>(
        &self,
        name: &str,
        purpose: &str,
        read: impl FnOnce(&Path) -> Result<T>,
    ) -> Result<Arc<T>> {
        self.read_with_others(name, purpose, |path, _| read(path))
    }

    /// For a folder, or a file that names others. `read` must have each of those admitted.
    pub fn read_with_others<T: Send + Sync + 'static>(
        &self,
        name: &str,
        purpose: &str,
        read: impl FnOnce(&Path, Admit) -> Result<T>,
    ) -> Result<Arc<T>> {
        let is_file = self.array(name).is_none();
        let key = (if is_file { self.resolve(name)? } else { name.into() }, purpose.to_owned());
        let known = self.cache().get(&key).or(self.inherited.get(&key)).cloned();
        let known = known.and_then(|known| Some((known.value.downcast().ok()?, known.files)));
        let (value, files): (Arc<T>, _) = match known {
            Some(known) => known,
            None => {
                let own = Some(key.0.clone()).filter(|path| is_file && !path.is_dir());
                let files = RefCell::new(Vec::from_iter(own));
                let value = read(&key.0, &|other| {
                    files.borrow_mut().push(other.to_owned());
                    self.check_confinement(other, &other.display().to_string())
                })?;
                (Arc::new(value), files.into_inner().into())
            }
        };
        self.cache().insert(key, Reading { value: value.clone(), files });
        Ok(value)
    }

    /// Every file read so far, in a fixed order.
    pub fn paths(&self) -> Vec<PathBuf> {
        let mut paths: Vec<_> = self.cache().values().flat_map(|own| own.files.to_vec()).collect();
        paths.sort();
        paths.dedup();
        paths
    }

    fn cache(&self) -> std::sync::MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn resolve(&self, name: &str) -> Result<PathBuf> {
        let mut path = self.folder.join(name);
        if !path.exists() {
            // The scene may have been written on Windows.
            path = self.folder.join(name.replace('\\', "/"));
        }
        self.check_confinement(&path, name)?;
        Ok(path)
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
