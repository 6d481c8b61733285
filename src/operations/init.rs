//! Writes a bundled scene to start from.

use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result};
use isograde_core::staging::Outputs;
use isograde_import::extension;
use serde::Deserialize;

use super::Written;

const SCHEMA_FILE: &str = "isograde.schema.json";
/// How the scenes in the source tree refer to the schema.
const SCHEMA_IN_TREE: &str = "../schemas/scene.schema.json";

macro_rules! bundled {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_bytes!(concat!("../../scenes/", $name)))),*]
    };
}

const SCENES: &[(&str, &[u8])] = bundled![
    "starter.yaml",
    "plate-2d.yaml",
    "ellipsoids.yaml",
    "pins.yaml",
    "gyroid.yaml",
    "lattice.yaml",
    "coated.yaml",
    "cad-mesh.yaml",
    "bracket.yaml",
    "bone.yaml",
    "regraded.yaml",
    "stem.yaml",
    "assembly.yaml",
    "cutter.yaml",
    "vessel.yaml",
];
/// A scene that names one of these gets it beside it.
const DATA_FILES: &[(&str, &[u8])] =
    bundled!["bracket.obj", "bone.nrrd", "regraded.frd", "cutter.yaml"];

/// What [`init`] writes.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct InitOptions {
    /// The name of the bundled scene to copy. The default is `starter`.
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME", value_parser = scene_names()))]
    pub from: Option<String>,
    /// Replace files that are already there.
    #[cfg_attr(feature = "cli", arg(long))]
    pub force: bool,
}

/// The name and the description of each scene that [`init`] can write.
pub fn bundled_scenes() -> Vec<(&'static str, &'static str)> {
    let description = |text: &'static str| {
        text.lines().find_map(|line| line.strip_prefix("description: ")).unwrap_or_default()
    };
    scenes().map(|(name, text)| (name, description(text))).collect()
}

/// Writes a commented scene, the files that it needs, and the schema that editors complete it by.
///
/// `path` may be a folder. The scene comes first among the paths written.
pub fn init(path: Option<&Path>, options: &InitOptions) -> Result<Written> {
    let wanted = options.from.as_deref().unwrap_or("starter");
    let Some((_, text)) = scenes().find(|(name, _)| *name == wanted) else {
        return Err(Error::unknown("bundled scene", wanted, scenes().map(|(name, _)| name)));
    };
    let own_name = format!("{}.yaml", options.from.as_deref().unwrap_or("scene"));
    let path = match path {
        None => PathBuf::from(own_name),
        Some(folder) if folder.is_dir() => folder.join(own_name),
        Some(bare) if extension(bare).is_empty() => bare.with_extension("yaml"),
        Some(path) => path.to_owned(),
    };

    let mut outputs = Outputs::new([]);
    let mut add = |path: &Path, content: &[u8]| {
        if path.exists() && !options.force {
            return Err(Error::input(format!("{} already exists", path.display()))
                .help("choose another name, or add `--force`"));
        }
        outputs.stage(path)?.write(content)
    };
    add(&path, text.replace(SCHEMA_IN_TREE, SCHEMA_FILE).as_bytes())?;
    for (file, content) in DATA_FILES.iter().filter(|(file, _)| text.contains(file)) {
        let beside = path.with_file_name(file);
        if std::fs::read(&beside).ok().as_deref() != Some(content) {
            add(&beside, content)?;
        }
    }
    outputs.stage(&path.with_file_name(SCHEMA_FILE))?.write(isograde_scene::schema())?;
    Ok(Written::just(outputs.commit()?))
}

fn scenes() -> impl Iterator<Item = (&'static str, &'static str)> {
    SCENES.iter().map(|(file, bytes)| {
        (file.trim_end_matches(".yaml"), str::from_utf8(bytes).unwrap_or_default())
    })
}

#[cfg(feature = "cli")]
fn scene_names() -> clap::builder::PossibleValuesParser {
    bundled_scenes().into_iter().map(|(name, _)| name).into()
}
