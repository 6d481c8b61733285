//! The file that is being edited, and the scene that was last made from the editor's text.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use isograde_core::error::Result;
use isograde_core::limits;
use isograde_core::run::Run;
use isograde_core::staging::Outputs;
use isograde_import::text;
use isograde_scene::Scene;
use sha2::{Digest, Sha256};

use super::jobs::Jobs;
use super::shown::Shown;

type Stamp = Option<(SystemTime, u64)>;

pub struct Session {
    pub path: PathBuf,
    pub jobs: Jobs,
    /// From `--set`: where the sliders start.
    pub values: Vec<(String, f64)>,
    pub shown: Shown,
    latest: Mutex<Option<Latest>>,
    /// The files that any window's text has referred to, even if they are missing or broken.
    watched: Mutex<BTreeSet<PathBuf>>,
    saving: Mutex<()>,
}

/// The last scene that could be made, with its files and the stamps that those then had.
#[derive(Clone)]
struct Latest {
    scene: Scene,
    files: Vec<PathBuf>,
    stamps: Vec<Stamp>,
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

/// Changes whenever one of these files does, or comes or goes.
pub fn revision_of(paths: &[PathBuf]) -> String {
    let present = paths.iter().zip(stamps(paths)).filter(|(_, stamp)| stamp.is_some());
    revision(format!("{:?}", Vec::from_iter(present)).as_bytes())
}

impl Session {
    /// The scene may be broken, but the file must be there.
    pub fn open(path: &Path, values: Vec<(String, f64)>, run: Run) -> Result<Self> {
        let (shown, latest, watched, saving) = Default::default();
        let (path, jobs) = (path.to_owned(), Jobs::new(run));
        let session = Self { path, jobs, values, shown, latest, watched, saving };
        if let Ok(scene) = session.watched_scene(&session.read()?.text) {
            scene.with_parameters(
                session.values.iter().map(|(name, value)| (name.as_str(), *value)),
            )?;
        }
        Ok(session)
    }

    /// Whether a message's file is the one that is being edited.
    pub fn is_own(&self, file: Option<&str>) -> bool {
        file == Some(&self.path.display().to_string())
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

    /// The scene of a text, and the files that the outcome depends on.
    pub fn scene(&self, text: &str) -> (Result<Scene>, Vec<PathBuf>) {
        let latest = || self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let known = latest().clone().filter(|own| own.stamps == stamps(&own.files));
        if let Some(own) = known.as_ref().filter(|own| own.scene.text() == text) {
            return (Ok(own.scene.clone()), own.files.clone());
        }
        let mut earlier = known.map(|own| own.scene);
        // A file that was written while the scene was being made may have been read too soon.
        let (scene, files, stamps) = loop {
            let began = SystemTime::now();
            let (scene, files) = Scene::confined(text, &self.path, earlier.take().as_ref());
            let (stamps, meanwhile) = (stamps(&files), began..=SystemTime::now());
            let is_settled = stamps.iter().flatten().all(|(time, _)| !meanwhile.contains(time));
            if is_settled || isograde_core::run::checkpoint().is_err() {
                break (scene, files, is_settled.then_some(stamps));
            }
        };
        if let (Ok(scene), Some(stamps)) = (&scene, stamps) {
            *latest() = Some(Latest { scene: scene.clone(), files: files.clone(), stamps });
        }
        (scene, files)
    }

    /// The scene of the editor's present text, whose files are watched from now on.
    pub fn watched_scene(&self, text: &str) -> Result<Scene> {
        let (scene, files) = self.scene(text);
        isograde_core::run::checkpoint()?;
        self.watched.lock().unwrap_or_else(PoisonError::into_inner).extend(files);
        scene
    }

    /// Changes whenever a watched file does.
    pub fn data_revision(&self) -> String {
        let paths = self.watched.lock().unwrap_or_else(PoisonError::into_inner).clone();
        revision_of(&Vec::from_iter(paths))
    }
}
