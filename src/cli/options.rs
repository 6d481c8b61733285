//! The arguments that several commands share, and that are no options of an operation.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};
use isograde_core::options::{Parsed, number};

use super::ui::Ui;
use crate::{Loader, Result, SampleOptions, Scene};

#[derive(Args)]
pub struct SceneFile {
    /// The scene: a YAML file
    #[arg(value_hint = clap::ValueHint::FilePath)]
    scene: PathBuf,
    #[command(flatten)]
    pub values: ParameterValues,
}

#[derive(Args)]
pub struct ParameterValues {
    /// Give a parameter another value; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment, display_order = 800)]
    pub set: Vec<(String, f64)>,
}

impl SceneFile {
    pub fn load(&self, ui: &Ui) -> Result<Scene> {
        self.values.load(&self.scene, ui)
    }

    pub fn load_with_spare_parameters(&self, ui: &Ui) -> Result<Scene> {
        self.values.load_with_spare_parameters(&self.scene, ui)
    }
}

impl ParameterValues {
    pub fn load(&self, path: &Path, ui: &Ui) -> Result<Scene> {
        let scene = self.load_with_spare_parameters(path, ui)?;
        let idle = self.set.iter().filter_map(|(name, _)| scene.idle_parameter("--set", name));
        ui.warn(&idle.collect::<Vec<_>>());
        Ok(scene)
    }

    fn load_with_spare_parameters(&self, path: &Path, ui: &Ui) -> Result<Scene> {
        let with_value =
            |loader: Loader, (name, value): &(String, f64)| loader.parameter(name, *value);
        let loader = self.set.iter().fold(Loader::new(), with_value);
        let scene = ui.run.install(|| loader.file(path))?;
        ui.warn(scene.located_warnings());
        Ok(scene)
    }
}

/// Each `--fields` gives a list. Only the scene can tell where its names end.
pub fn split_fields(options: &mut SampleOptions, scene: &Scene) {
    options.fields = options.fields.iter().flat_map(|list| split_names(list, scene)).collect();
}

/// Splits at commas, except those within a material's name.
fn split_names(list: &str, scene: &Scene) -> Vec<String> {
    let with_commas = scene.materials().into_iter().filter(|name| name.contains(','));
    let shielded = with_commas
        .fold(list.to_owned(), |list, name| list.replace(name, &name.replace(',', "\0")));
    shielded
        .split(',')
        .map(|name| name.trim().replace('\0', ","))
        .filter(|name| !name.is_empty())
        .collect()
}

fn assignment(text: &str) -> Parsed<(String, f64)> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), number(value)?))
}

/// Shows the names that a flag takes in its help and its completions. The operation checks the
/// value itself, so that every face gives the same message.
#[derive(Clone)]
pub struct Suggested(Vec<&'static str>);

impl<T, const N: usize> From<&[(&'static str, T); N]> for Suggested {
    fn from(names: &[(&'static str, T); N]) -> Self {
        Self(names.iter().map(|(name, _)| *name).collect())
    }
}

impl TypedValueParser for Suggested {
    type Value = String;

    fn parse_ref(
        &self,
        command: &clap::Command,
        flag: Option<&clap::Arg>,
        value: &OsStr,
    ) -> std::result::Result<String, clap::Error> {
        StringValueParser::new().parse_ref(command, flag, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(self.0.iter().copied().map(PossibleValue::new)))
    }
}
