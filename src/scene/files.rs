//! The files that a scene refers to. Each is read once, however often the model is rebuilt.

use std::any::Any;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::{Error, Result};

type Cache = HashMap<(PathBuf, String), Arc<dyn Any + Send + Sync>>;

pub struct Files {
    folder: PathBuf,
    /// Refuse files outside the folder, as the editor must.
    confined: bool,
    /// What an earlier version of the scene has read.
    inherited: Cache,
    cache: Mutex<Cache>,
}

impl Files {
    pub fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            confined: false,
            inherited: Cache::new(),
            cache: Mutex::default(),
        }
    }

    pub fn confine(&mut self, earlier: Option<&Self>) {
        self.confined = true;
        self.inherited = earlier.map(|files| files.cache().clone()).unwrap_or_default();
    }

    /// `purpose` tells apart different readings of one file.
    pub fn read<T: Send + Sync + 'static>(
        &self,
        name: &str,
        purpose: &str,
        read: impl FnOnce(&Path) -> Result<T>,
    ) -> Result<Arc<T>> {
        let key = (self.resolve(name)?, purpose.to_owned());
        let known = self.cache().get(&key).or(self.inherited.get(&key)).cloned();
        let value = match known.map(Arc::downcast) {
            Some(Ok(known)) => known,
            _ => Arc::new(read(&key.0)?),
        };
        self.cache().insert(key, value.clone());
        Ok(value)
    }

    /// Every file read so far, in a fixed order.
    pub fn paths(&self) -> Vec<PathBuf> {
        let mut paths: Vec<_> = self.cache().keys().map(|(path, _)| path.clone()).collect();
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
        if self.confined {
            let folder = self.folder.join(".").canonicalize();
            let is_within = match (path.canonicalize(), folder) {
                (Ok(real), Ok(folder)) => real.starts_with(folder) && real.is_file(),
                _ => false,
            };
            if !is_within {
                let message = format!("`{name}` is not a file within the scene's folder");
                return Err(Error::input(message).help("the editor reads nothing outside it"));
            }
        }
        Ok(path)
    }
}
