//! The arguments that several commands share, and the parsers of their values.

use std::path::{Path, PathBuf};

use clap::Args;

use super::ui::Ui;
use crate::{GridSize, Loader, Outside, Result, SampleOptions, Scene, Sign};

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

#[derive(Args)]
pub struct GridFlags {
    /// The size of a voxel, or three sizes as X,Y,Z
    #[arg(long, value_name = "H", value_parser = lengths, allow_hyphen_values = true)]
    #[arg(display_order = 801)]
    voxel: Option<List<f64>>,
    /// Voxels along the longest side, or three counts as X,Y,Z
    #[arg(long, value_name = "N", value_parser = counts, conflicts_with = "voxel")]
    #[arg(display_order = 802)]
    resolution: Option<List<usize>>,
}

#[derive(Args)]
pub struct Fields {
    /// Any of distance, fractions, fraction_<material>, material, occupancy, gradient, color,
    /// distance_<shape>, and properties and attributes by name [default:
    /// distance,fractions,material]
    #[arg(long, value_name = "A,B,…")]
    fields: Vec<String>,
    /// The fill outside the object [default: zero]
    #[arg(long)]
    outside: Option<Outside>,
    /// The sign of distances [default: positive-inside]
    #[arg(long)]
    pub sign: Option<Sign>,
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

impl GridFlags {
    pub fn size(&self) -> GridSize {
        GridSize {
            voxel: self.voxel.clone().unwrap_or_default(),
            resolution: self.resolution.clone().unwrap_or_default(),
        }
    }
}

impl Fields {
    pub fn options(&self, scene: &Scene) -> SampleOptions {
        let mut options = SampleOptions::default();
        if !self.fields.is_empty() {
            options.fields = self.fields.iter().flat_map(|list| split_names(list, scene)).collect();
        }
        options.outside = self.outside.unwrap_or_default();
        options.sign = self.sign.unwrap_or_default();
        options
    }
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

/// One flag with commas in its value. clap would take `Vec` for a flag that is repeated.
type List<T> = Vec<T>;

pub type Parsed<T> = std::result::Result<T, String>;

/// A finite number, or an expression such as `pi/4`.
pub fn number(text: &str) -> Parsed<f64> {
    let value = text.trim().parse().or_else(|_| crate::model::expression::constant(text));
    value
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or_else(|| format!("`{text}` is not a finite number"))
}

pub fn positive(text: &str) -> Parsed<f64> {
    Some(number(text)?)
        .filter(|value| *value > 0.0)
        .ok_or_else(|| format!("{text} is not positive"))
}

pub fn point(text: &str) -> Parsed<[f64; 3]> {
    match text.split(',').map(number).collect::<Parsed<Vec<_>>>()?[..] {
        [x, y] => Ok([x, y, 0.0]),
        [x, y, z] => Ok([x, y, z]),
        _ => Err("expected X,Y,Z, or X,Y in 2D".to_owned()),
    }
}

fn assignment(text: &str) -> Parsed<(String, f64)> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), number(value)?))
}

fn lengths(text: &str) -> Parsed<List<f64>> {
    text.split(',').map(positive).collect()
}

fn counts(text: &str) -> Parsed<List<usize>> {
    let count = |text: &str| match positive(text)? {
        count if count.fract() == 0.0 => Ok(count as usize),
        _ => Err(format!("{text} is not a whole number")),
    };
    text.split(',').map(count).collect()
}
