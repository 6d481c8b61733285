//! A cell's effective properties: as named constants, as JSON, as text and as a picture.

use std::fmt;

use glam::DVec3;
use isograde_core::error::{Error, Result, Warning};
use isograde_core::math::brief;
use isograde_core::run::{self, Run};
use isograde_homogenize::{
    COMPONENTS, Effective, GridErrors, HomogenizeOptions, Isotropic, Means, Plan, Solution,
    Stiffness, Tensor, constants,
};
use isograde_sample::Grid;
use isograde_scene::Scene;
use serde_json::{Value, json};

use super::Picture;

const AXES: [&str; 3] = ["x", "y", "z"];
/// Digits that are shown. More would be below the error of any grid.
const DIGITS: usize = 5;

/// What [`homogenize`](crate::homogenize()) found. Each property is there if the materials have it.
/// Its `Display` is what the command line prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Homogenized {
    /// The tensor of conductivity.
    pub conductivity: Option<[[f64; 3]; 3]>,
    /// In the order xx yy zz yz xz xy, for engineering shear strains.
    pub stiffness: Option<[[f64; 6]; 6]>,
    /// The tensor of free strain for each degree. It is zero where the cell is disconnected.
    pub thermal_expansion: Option<[[f64; 3]; 3]>,
    /// The mass over the whole cell's volume.
    pub density: Option<f64>,
    /// The share of the cell that the object takes.
    pub solid_fraction: f64,
    /// The grid that fills the cell.
    pub grid: Grid,
    /// What a coarser grid says of the errors.
    pub errors: GridErrors,
    /// Whether every load reached the tolerance.
    pub converged: bool,
    /// The most that any load took.
    pub iterations: usize,
    /// What was doubtful, the scene's own warnings included.
    pub warnings: Vec<Warning>,
    elastic: Option<Stiffness>,
    /// Each with its Reuss and its Voigt bound.
    bounds: Vec<(&'static str, [f64; 2])>,
    pub(super) scene: Scene,
}

/// The effective properties of the scene as a periodic cell, which is the grid's `bounds` or else
/// the object's box. A 2D scene is a prism.
///
/// ```
/// use isograde::{GridSize, HomogenizeOptions, Run, Scene};
///
/// let layers = Scene::parse(
///     "
/// materials: {a: {properties: {conductivity: 1}}, b: {properties: {conductivity: 3}}}
/// geometry: {box: {size: 1}}
/// fill: {base: a, layers: [{region: {halfspace: {point: [0, 0, 0], normal: z}}, fill: b}]}
/// ",
/// )?;
/// let mut options = HomogenizeOptions::default();
/// options.size = GridSize::resolution(8);
/// let conductivity = isograde::homogenize(&layers, &options, &Run::new())?.conductivity.unwrap();
/// assert!((conductivity[0][0] - 2.0).abs() < 1e-4 && (conductivity[2][2] - 1.5).abs() < 1e-4);
/// # Ok::<(), isograde::Error>(())
/// ```
pub fn homogenize(scene: &Scene, options: &HomogenizeOptions, run: &Run) -> Result<Homogenized> {
    run.install(|| {
        let plan = Plan::new(scene, options)?;
        let stage = run::stage("homogenizing", plan.steps());
        Ok(Homogenized::new(scene, plan.solve(Some(&stage))?))
    })
}

impl Homogenized {
    pub(super) fn new(scene: &Scene, solution: Solution) -> Self {
        let Solution { effective: found, grid, has_density, errors, warnings } = solution;
        Self {
            conductivity: found.conductivity,
            stiffness: found.stiffness.as_ref().map(Stiffness::matrix),
            thermal_expansion: found.expansion,
            density: has_density.then_some(found.means.density),
            solid_fraction: found.solid,
            grid,
            errors,
            converged: found.is_converged,
            iterations: found.iterations,
            warnings,
            bounds: bounds(&found),
            elastic: found.stiffness,
            scene: scene.clone(),
        }
    }

    /// Every scalar by its name, such as `youngs_modulus_x`, `c12` or `conductivity`. A name without
    /// a direction is that of the nearest isotropic material.
    pub fn constants(&self) -> Vec<(String, f64)> {
        let Self { conductivity, thermal_expansion, density, solid_fraction, .. } = *self;
        constants(solid_fraction, density, conductivity, self.elastic.as_ref(), thermal_expansion)
    }

    /// Young's modulus along any direction, if there is a stiffness and that is a direction.
    pub fn youngs_modulus(&self, direction: [f64; 3]) -> Option<f64> {
        Some(self.elastic.as_ref()?.young(DVec3::from(direction).try_normalize()?))
    }

    /// Draws Young's modulus by direction, or without a stiffness the conductivity.
    pub fn plot(&self) -> Result<Picture> {
        let png = plot(&self.scene.title(), self.elastic.as_ref(), self.conductivity);
        Ok(Picture::new(png?, self.scene.inputs()))
    }

    /// The result as `isograde homogenize --json` prints it.
    pub fn to_json(&self) -> String {
        let grid = &self.grid;
        let mut report = json!({
            "units": self.scene.units(),
            "grid": {"counts": grid.counts(), "spacing": grid.spacing(), "origin": grid.origin()},
            "solid_fraction": self.solid_fraction,
        });
        let properties = [
            ("density", json!(self.density)),
            ("conductivity", json!(self.conductivity)),
            ("stiffness", json!(self.stiffness)),
            ("thermal_expansion", json!(self.thermal_expansion)),
        ];
        for (name, value) in properties.into_iter().filter(|(_, value)| !value.is_null()) {
            report[name] = value;
        }
        report["constants"] = self.constants().into_iter().collect();
        let bounds = self.bounds.iter();
        let bounds = bounds.map(|(name, own)| (*name, json!({"reuss": own[0], "voigt": own[1]})));
        report["bounds"] = bounds.collect::<Value>();
        report["errors"] = self.errors.named().collect();
        report["converged"] = json!(self.converged);
        report["iterations"] = json!(self.iterations);
        report["warnings"] = self.warnings.iter().map(Warning::to_string).collect();
        format!("{report:#}\n")
    }

    fn elastic_rows(&self, stiffness: &Stiffness) -> Vec<(String, String)> {
        let labelled = |labels: &[&str], values: [f64; 3]| {
            let pairs = labels.iter().zip(values);
            let pairs = pairs.map(|(label, value)| format!("{label} {}", brief(value, DIGITS)));
            pairs.collect::<Vec<_>>().join(", ")
        };
        let [least, most] = stiffness.young_range().map(|value| brief(value, DIGITS));
        let young = labelled(&AXES, DVec3::AXES.map(|axis| stiffness.young(axis)));
        let ratios = [(1, 2), (0, 2), (0, 1)].map(|(i, j)| rounded(stiffness.poisson(i, j), 1.0));
        let mean = stiffness.isotropic();
        let isotropic = [mean.young(), rounded(mean.poisson(), 1.0), mean.0];
        let anisotropy = match stiffness.anisotropy() {
            f64::INFINITY => "infinite".to_owned(),
            index => brief(rounded(index, 1.0), 3),
        };
        let rows = [
            ("Young's modulus", format!("{young}; over all directions from {least} to {most}")),
            ("shear modulus", labelled(&COMPONENTS[3..], [0, 1, 2].map(|i| stiffness.shear(i)))),
            ("Poisson's ratio", labelled(&COMPONENTS[3..], ratios)),
            ("as isotropic", labelled(&["Young's", "Poisson's", "bulk"], isotropic)),
            ("anisotropy", anisotropy),
        ];
        let rows = rows.map(|(name, text)| (name.to_owned(), text));
        [matrix_rows("stiffness", &stiffness.matrix()), rows.into()].concat()
    }
}

pub(super) fn plot(
    title: &str,
    stiffness: Option<&Stiffness>,
    conductivity: Option<Tensor>,
) -> Result<Vec<u8>> {
    match (stiffness, conductivity) {
        (Some(stiffness), _) => {
            isograde_image::by_direction(title, "Young's modulus", &|way| stiffness.young(way))
        }
        (None, Some(tensor)) => {
            let tensor = glam::DMat3::from_cols_array_2d(&tensor);
            isograde_image::by_direction(title, "conductivity", &|way| way.dot(tensor * way))
        }
        (None, None) => Err(Error::input("there is nothing to draw")),
    }
}

fn bounds(found: &Effective) -> Vec<(&'static str, [f64; 2])> {
    let Means { conductivity, resistivity, bulk, bulk_compliance, shear, shear_compliance, .. } =
        found.means;
    let mut bounds = Vec::new();
    if found.stiffness.is_some() {
        let both =
            [Isotropic(1.0 / bulk_compliance, 1.0 / shear_compliance), Isotropic(bulk, shear)];
        bounds.push(("youngs_modulus", both.map(Isotropic::young)));
        bounds.push(("bulk_modulus", both.map(|own| own.0)));
        bounds.push(("shear_modulus", both.map(|own| own.1)));
    }
    bounds.extend(found.conductivity.map(|_| ("conductivity", [1.0 / resistivity, conductivity])));
    bounds
}

/// To the last digit that is shown of `scale`, so that the iteration's noise shows as zero.
fn rounded(value: f64, scale: f64) -> f64 {
    let step = 10f64.powf(scale.max(f64::MIN_POSITIVE).log10().ceil() - DIGITS as f64);
    if scale > 0.0 { (value / step).round() * step } else { value }
}

fn matrix_rows<const N: usize>(name: &str, matrix: &[[f64; N]; N]) -> Vec<(String, String)> {
    let cell = |i: usize, j: usize| {
        brief(rounded(matrix[i][j], (matrix[i][i] * matrix[j][j]).abs().sqrt()), DIGITS)
    };
    let width = (0..N * N).map(|at| cell(at / N, at % N).len()).max().unwrap_or(0);
    let rows = (0..N).map(|i| {
        let cells: Vec<String> = (0..N).map(|j| format!("{:>width$}", cell(i, j))).collect();
        (if i == 0 { name } else { "" }.to_owned(), cells.join("  "))
    });
    rows.collect()
}

impl fmt::Display for Homogenized {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut rows = vec![("solid fraction".to_owned(), brief(self.solid_fraction, 4))];
        rows.extend(self.density.map(|density| ("density".to_owned(), brief(density, 4))));
        rows.extend(self.elastic.iter().flat_map(|stiffness| self.elastic_rows(stiffness)));
        rows.extend(self.conductivity.iter().flat_map(|own| matrix_rows("conductivity", own)));
        let expansion = self.thermal_expansion.iter();
        rows.extend(expansion.flat_map(|own| matrix_rows("thermal expansion", own)));
        for (index, (name, bounds)) in self.bounds.iter().enumerate() {
            let [reuss, voigt] = bounds.map(|bound| brief(bound, DIGITS));
            let label = if index == 0 { "Reuss and Voigt bounds" } else { "" };
            rows.push((label.to_owned(), format!("{name} from {reuss} to {voigt}")));
        }
        let errors = self.errors.named().map(|(name, error)| {
            format!("{} {}%", name.replace('_', " "), brief(rounded(100.0 * error, 100.0), 2))
        });
        rows.push(("estimated error".to_owned(), errors.collect::<Vec<_>>().join(", ")));

        let axes = if self.grid.is_flat { 2 } else { 3 };
        let counts = self.grid.counts.map(|count| count.to_string())[..axes].join(" × ");
        let sides = self.grid.bounds().size().to_array().map(|side| brief(side, 6));
        let (title, sides) = (self.scene.title(), sides[..axes].join(" × "));
        write!(f, "{title}, as a cell of {sides} {} in {counts} voxels", self.scene.units())?;
        let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        rows.iter().try_for_each(|(name, value)| write!(f, "\n{name:width$}  {value}"))
    }
}
