//! Where surfaces go: one file, or `NAME.MATERIAL.EXTENSION` for each body.

use std::path::{Path, PathBuf};

use isograde_core::error::{Result, Warning, WarningKind};
use isograde_core::staging::Outputs;
use isograde_export::mesh::SurfaceFormat;
use isograde_export::mesh::names::SafeNames;
use isograde_scene::Scene;

use super::Purpose;
use crate::operations::MeshOptions;

/// A warning names so many files at most.
const MOST_NAMED: usize = 5;

pub fn of_body(path: &Path, infix: Option<&str>) -> PathBuf {
    let extension = path.extension().unwrap_or_default().to_string_lossy();
    infix.map_or_else(|| path.to_owned(), |own| path.with_extension(format!("{own}.{extension}")))
}

/// Tries the paths before any work is done. Which bodies there are is known only afterwards, so
/// those of the materials stand for them.
pub fn require_writable(
    scene: &Scene,
    files: &[(PathBuf, SurfaceFormat)],
    options: &MeshOptions,
) -> Result<()> {
    let mut trial = Outputs::new(scene.inputs());
    for (path, format) in files {
        if !options.per_material || Purpose::of(*format) == Purpose::Print {
            trial.stage(path)?;
            continue;
        }
        let mut names = SafeNames::default();
        for material in scene.materials() {
            trial.stage(&of_body(path, Some(&names.take(material))))?;
        }
    }
    Ok(())
}

/// A warning of the files that look like bodies of `path`, but are not among those `written`.
pub fn left_over(scene: &Scene, path: &Path, written: &[PathBuf]) -> Option<Warning> {
    let folder = Path::new(".").join(path.parent()?);
    let mut safe = SafeNames::default();
    let materials: Vec<String> = scene.materials().iter().map(|name| safe.take(name)).collect();
    let inputs: Vec<PathBuf> =
        scene.inputs().into_iter().flat_map(|own| own.canonicalize()).collect();
    let is_stale = |name: &PathBuf| {
        let bare = name.with_extension("");
        let infix = bare.extension().unwrap_or_default().to_string_lossy();
        let is_body = name.extension() == path.extension()
            && bare.file_stem() == path.file_stem()
            && materials.iter().any(|material| infix.starts_with(material));
        is_body
            && !written.iter().any(|own| own.file_name() == name.file_name())
            && !folder.join(name).canonicalize().is_ok_and(|real| inputs.contains(&real))
    };
    let names = folder.read_dir().ok()?.flatten().map(|entry| PathBuf::from(entry.file_name()));
    let mut stale: Vec<String> = names.filter(is_stale).map(|n| n.display().to_string()).collect();
    stale.sort();
    let verb = if stale.len() == 1 { "is" } else { "are" };
    if stale.len() > MOST_NAMED {
        stale.splice(MOST_NAMED.., ["others".to_owned()]);
    }
    let message = format!("{} {verb} left from an earlier run", stale.join(", "));
    (!stale.is_empty()).then(|| {
        Warning::new(WarningKind::EarlierFiles, message)
            .help("do not take that for a body of this one")
    })
}
