//! The arguments that several commands share, and the parsers of their values.

use std::path::{Path, PathBuf};

use clap::Args;
use glam::DVec3;

use super::ui::Ui;
use crate::error::{Error, Result};
use crate::export::staging::Outputs;
use crate::image::Figure;
use crate::import::extension;
use crate::limits;
use crate::sample::{Grid, Outside, SampleOptions, Sign};
use crate::scene::{Fineness, Scene};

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
pub struct GridSize {
    /// The size of a voxel, or three sizes as X,Y,Z
    #[arg(long, value_name = "H", value_parser = voxel, allow_hyphen_values = true)]
    #[arg(display_order = 801)]
    voxel: Option<Fineness>,
    /// Voxels along the longest side, or three counts as X,Y,Z
    #[arg(long, value_name = "N", value_parser = resolution, conflicts_with = "voxel")]
    #[arg(display_order = 802)]
    resolution: Option<Fineness>,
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
    sign: Option<Sign>,
}

impl SceneFile {
    pub fn load(&self, ui: &Ui) -> Result<Scene> {
        self.values.load(&self.scene, ui)
    }
}

impl ParameterValues {
    pub fn load(&self, path: &Path, ui: &Ui) -> Result<Scene> {
        let scene = Scene::load_with(path, self.set.clone())?;
        ui.warn_all(scene.warnings());
        Ok(scene)
    }
}

impl GridSize {
    pub fn given(&self) -> Option<Fineness> {
        self.voxel.or(self.resolution)
    }

    pub fn flag(&self) -> &'static str {
        if self.voxel.is_some() { "--voxel" } else { "--resolution" }
    }

    pub fn grid(&self, scene: &Scene) -> Result<Grid> {
        self.given().map_or_else(|| Grid::of(scene), |fineness| Grid::fitted(scene, fineness))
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

    /// Warns of the flags that change none of the selected fields; with no selection, of all.
    pub fn warn_if_idle(&self, selection: Option<&crate::sample::Selection>, ui: &Ui) {
        use crate::sample::Quantity::{
            Color, Distance, DistanceTo, Fraction, Gradient, Hessian, Property,
        };
        let has_fill = selection
            .is_some_and(|all| all.has(|q| matches!(q, Fraction(_) | Color | Property(_))));
        let has_sign = selection.is_some_and(|all| {
            all.has(|q| matches!(q, Distance | DistanceTo(_) | Gradient | Hessian))
        });
        let reason = if selection.is_some() { "on these fields" } else { "on a .png" };
        ui.idle_flag(!self.fields.is_empty() && selection.is_none(), "--fields", reason);
        ui.idle_flag(self.outside.is_some() && !has_fill, "--outside", reason);
        ui.idle_flag(self.sign.is_some() && !has_sign, "--sign", reason);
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

pub fn require_png(path: &Path) -> Result<()> {
    if extension(path) == "png" {
        Ok(())
    } else {
        Err(Error::input(format!("{} must end in .png", path.display())))
    }
}

/// Draws one picture and saves it. `empty` is the warning if it shows no solid.
pub fn save_figure(
    path: &Path,
    scene: &Scene,
    ui: &Ui,
    empty: &str,
    draw: impl FnOnce() -> Result<Figure>,
) -> Result<()> {
    require_png(path)?;
    let mut outputs = Outputs::new(scene.inputs());
    let destination = outputs.stage(path)?;
    let figure = ui.busy("drawing", draw)?;
    ui.warn_all(&figure.warnings);
    ui.warn_all((!figure.has_solid).then_some(empty));
    destination.write(figure.png)?;
    ui.wrote(&outputs.commit()?);
    Ok(())
}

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

/// Two numbers leave z at `flat`.
fn vector(text: &str, each: fn(&str) -> Parsed<f64>, flat: f64) -> Parsed<DVec3> {
    match text.split(',').map(each).collect::<Parsed<Vec<_>>>()?[..] {
        [x, y] => Ok(DVec3::new(x, y, flat)),
        [x, y, z] => Ok(DVec3::new(x, y, z)),
        _ => Err("expected X,Y,Z, or X,Y in 2D".to_owned()),
    }
}

pub fn point(text: &str) -> Parsed<DVec3> {
    vector(text, number, 0.0)
}

fn assignment(text: &str) -> Parsed<(String, f64)> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), number(value)?))
}

fn voxel(text: &str) -> Parsed<Fineness> {
    let size = if text.contains(',') {
        vector(text, positive, f64::NAN)?
    } else {
        DVec3::splat(positive(text)?)
    };
    Ok(Fineness::Voxel(size))
}

fn resolution(text: &str) -> Parsed<Fineness> {
    let count = |text: &str| {
        Some(positive(text)?)
            .filter(|n| n.fract() == 0.0)
            .ok_or(format!("{text} is not a whole number"))
    };
    if text.contains(',') {
        vector(text, count, f64::NAN).map(Fineness::Counts)
    } else {
        count(text).map(Fineness::Resolution)
    }
}

pub fn image_side(text: &str) -> Parsed<u32> {
    let side = text.trim().parse().ok().filter(|side| (16..=limits::IMAGE_SIDE).contains(side));
    side.ok_or_else(|| format!("a side is 16 to {} pixels", limits::IMAGE_SIDE))
}
