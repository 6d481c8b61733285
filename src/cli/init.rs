//! `isograde init`

use std::path::{Path, PathBuf};

use clap::Args;

use super::ui::Ui;
use crate::error::{Error, Result};
use crate::export::staging::Outputs;
use crate::import::extension;

const EXAMPLES: &str = "\
Examples:
  isograde init                              write scene.yaml
  isograde init implant.yaml --from gyroid   start from a bundled scene
  isograde init --list";

const SCHEMA_FILE: &str = "isograde.schema.json";
/// How the scenes in the source tree refer to the schema.
const SCHEMA_IN_TREE: &str = "../schemas/scene.schema.json";

macro_rules! bundled {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../scenes/", $name)))),*]
    };
}

const SCENES: [(&str, &str); 9] = bundled![
    "starter.yaml",
    "plate-2d.yaml",
    "ellipsoids.yaml",
    "pins.yaml",
    "gyroid.yaml",
    "lattice.yaml",
    "coated.yaml",
    "cad-mesh.yaml",
    "bracket.yaml"
];
const DATA_FILES: [(&str, &str); 1] = bundled!["bracket.obj"];

/// Write a commented scene to start from, with the schema that editors complete it by
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Init {
    /// The scene to write [default: scene.yaml, or the bundled scene's name]
    file: Option<PathBuf>,
    /// The same as FILE
    #[arg(short, long, value_name = "FILE", conflicts_with = "file")]
    output: Option<PathBuf>,
    /// The bundled scene to copy [default: starter]
    #[arg(long, value_name = "NAME")]
    #[arg(value_parser = SCENES.map(|(file, _)| file.trim_end_matches(".yaml")))]
    from: Option<String>,
    /// List the bundled scenes
    #[arg(long, exclusive = true)]
    list: bool,
    /// Replace files that are already there
    #[arg(long)]
    force: bool,
}

impl Init {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        if self.list {
            let line = |(file, text): (&str, &str)| {
                let description = text
                    .lines()
                    .find_map(|line| line.strip_prefix("description: "))
                    .unwrap_or_default();
                format!("{:12}{description}\n", file.trim_end_matches(".yaml"))
            };
            return ui.data(SCENES.map(line).concat());
        }
        let name = self.from.as_ref().map(|name| format!("{name}.yaml"));
        let (_, text) = SCENES
            .into_iter()
            .find(|(file, _)| Some(*file) == name.as_deref())
            .unwrap_or(SCENES[0]);
        let mut path = self
            .file
            .clone()
            .or(self.output.clone())
            .unwrap_or_else(|| name.as_deref().unwrap_or("scene.yaml").into());
        if path.is_dir() {
            path.push(name.as_deref().unwrap_or("scene.yaml"));
        } else if extension(&path).is_empty() {
            path.set_extension("yaml");
        }

        let mut outputs = Outputs::new([]);
        self.add(&mut outputs, &path, &text.replace(SCHEMA_IN_TREE, SCHEMA_FILE))?;
        for (file, content) in DATA_FILES.into_iter().filter(|(file, _)| text.contains(file)) {
            let beside = path.with_file_name(file);
            if std::fs::read(&beside).ok().as_deref() != Some(content.as_bytes()) {
                self.add(&mut outputs, &beside, content)?;
            }
        }
        outputs.stage(&path.with_file_name(SCHEMA_FILE))?.write(crate::scene::schema())?;
        ui.wrote(&outputs.commit()?);
        ui.say(format!("next: isograde serve {0}, or isograde build {0}", path.display()));
        Ok(())
    }

    fn add(&self, outputs: &mut Outputs, path: &Path, content: &str) -> Result<()> {
        if path.exists() && !self.force {
            return Err(Error::input(format!("{} already exists", path.display()))
                .help("choose another name, or add `--force`"));
        }
        outputs.stage(path)?.write(content)
    }
}
