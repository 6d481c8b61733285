//! The file that is being edited, and the scene that was last made from the editor's text.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use isograde_core::error::Result;
use isograde_core::limits;
use isograde_core::run::Run;
use isograde_core::staging::Outputs;
use isograde_import::text;
use isograde_scene::Scene;
use sha2::{Digest, Sha256};

use crate::operations::{Mesh, MeshOptions};

type Stamp = Option<(SystemTime, u64)>;

pub struct Session {
    pub path: PathBuf,
    pub run: Run,
    /// From `--set`: where the sliders start.
    pub values: Vec<(String, f64)>,
    /// Counts the requests for first pictures, which cancel the refining of older ones.
    pub changes: AtomicU64,
    /// With the stamps that its data files had when they were read.
    latest: Mutex<Option<(Scene, Vec<Stamp>)>>,
    /// With the draft that it was made from.
    meshed: Mutex<Option<(String, Arc<Mesh>)>>,
    saving: Mutex<()>,
}

/// The file's text, and a hash of its bytes.
pub struct Saved {
    pub text: String,
    pub revision: String,
}

fn stamps(paths: &[PathBuf]) -> Vec<Stamp> {
    paths
        .iter()
        .map(|path| path.metadata().ok().and_then(|file| Some((file.modified().ok()?, file.len()))))
        .collect()
}

fn revision(bytes: &[u8]) -> String {
    base64_simd::URL_SAFE_NO_PAD.encode_to_string(Sha256::digest(bytes))
}

impl Session {
    /// The scene may be broken, but the file must be there.
    pub fn open(path: &Path, values: Vec<(String, f64)>, run: Run) -> Result<Self> {
        let (changes, latest, meshed, saving) = Default::default();
        let session = Self { path: path.to_owned(), run, values, changes, latest, meshed, saving };
        if let Ok(scene) = session.scene(&session.read()?.text) {
            scene.with_parameters(
                session.values.iter().map(|(name, value)| (name.as_str(), *value)),
            )?;
        }
        Ok(session)
    }

    /// The scene's default mesh. It is kept while `draft` stays the same, so that it turns quickly.
    pub fn mesh(&self, scene: &Scene, draft: String) -> Result<Arc<Mesh>> {
        // The lock is not held while meshing, since a thread that waits may take up another request.
        let latest = || self.meshed.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, mesh)) = latest().as_ref().filter(|(known, _)| *known == draft) {
            return Ok(Arc::clone(mesh));
        }
        let mesh =
            Arc::new(crate::mesh(scene, &MeshOptions::default().or_simplices(scene), &self.run)?);
        *latest() = Some((draft, Arc::clone(&mesh)));
        Ok(mesh)
    }

    pub fn read(&self) -> Result<Saved> {
        let bytes = text::read_bytes(&self.path, limits::EDITOR_BYTES)?;
        Ok(Saved { revision: revision(&bytes), text: text::decode(&self.path, bytes)?.content })
    }

    /// Returns the new revision, or `None` if the file is no longer at `expected`.
    pub fn save(&self, text: &str, expected: &str) -> Result<Option<String>> {
        let _one_at_a_time = self.saving.lock().unwrap_or_else(PoisonError::into_inner);
        let mut outputs = Outputs::new([]);
        outputs.stage(&self.path)?.write(text)?;
        let is_unchanged =
            || !self.path.exists() || self.read().is_ok_and(|saved| saved.revision == expected);
        Ok(outputs.commit_if(is_unchanged)?.map(|_| revision(text.as_bytes())))
    }

    fn latest(&self) -> MutexGuard<'_, Option<(Scene, Vec<Stamp>)>> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn scene(&self, text: &str) -> Result<Scene> {
        let known =
            self.latest().clone().filter(|(scene, read)| *read == stamps(&scene.data_files()));
        let scene = match known {
            Some((scene, _)) if scene.text() == text => return Ok(scene),
            known => Scene::confined(
                text.to_owned(),
                &self.path,
                known.as_ref().map(|(scene, _)| scene),
            )?,
        };
        *self.latest() = Some((scene.clone(), stamps(&scene.data_files())));
        Ok(scene)
    }

    /// Changes whenever a file that the scene refers to does.
    pub fn data_revision(&self) -> String {
        let paths = self.latest().as_ref().map(|(scene, _)| scene.data_files()).unwrap_or_default();
        revision(format!("{:?}", stamps(&paths)).as_bytes())
    }
}
