//! Validates a scene, and measures its object.

use std::fmt;

use glam::{DMat3, DVec3};
use isograde_core::error::{Result, Warning, WarningKind, Warnings};
use isograde_core::math::brief;
use isograde_core::model::mixing::MixedProperty;
use isograde_core::model::property::Property;
use isograde_core::model::{fidelity, idle_properties};
use isograde_core::run::{self, Run};
use isograde_sample::integrate::{Effort, integrate};
use isograde_sample::{Grid, GridSize, grid_warnings, scene_warnings, solid_bounds};
use isograde_scene::Scene;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Measures;

/// What [`check`] reports on.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct CheckOptions {
    /// How fine the grid is. The volumes do not depend on it.
    #[serde(flatten)]
    #[cfg_attr(feature = "cli", command(flatten))]
    pub size: GridSize,
    /// Also measure the areas, the least wall, the largest pore, the pieces and the sealed voids.
    #[cfg_attr(feature = "cli", arg(long))]
    pub measure: bool,
}

/// What [`check`] found. Its `Display` is what the command line prints. In 2D, volumes are areas.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The lower and the upper corner of a box that holds the object.
    pub bounds: [[f64; 3]; 2],
    /// The grid that would be sampled.
    pub grid: Grid,
    /// The object's volume.
    pub volume: f64,
    /// Each material's name and volume.
    pub materials: Vec<(String, f64)>,
    /// The largest standard error of any of the volumes, relative to it.
    pub relative_standard_error: f64,
    /// Given if the materials have a density.
    pub mass: Option<MassProperties>,
    /// Given if they were asked for.
    pub measures: Option<Measures>,
    /// What was doubtful, the scene's own warnings included.
    pub warnings: Vec<Warning>,
    scene: Scene,
}

/// An object's mass, and how that is spread.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MassProperties {
    /// The whole mass.
    pub mass: f64,
    /// The centre of mass.
    pub center: [f64; 3],
    /// The tensor of inertia about that centre.
    pub inertia: [[f64; 3]; 3],
}

/// Validates a scene, and integrates its volumes and its mass.
///
/// ```
/// use isograde::{CheckOptions, Run, Scene};
///
/// let scene = Scene::parse("geometry: {box: {size: [4, 3, 2]}}")?;
/// let report = isograde::check(&scene, &CheckOptions::default(), &Run::new())?;
/// assert!((report.volume - 24.0).abs() < 0.1);
/// # Ok::<(), isograde::Error>(())
/// ```
pub fn check(scene: &Scene, options: &CheckOptions, run: &Run) -> Result<Report> {
    run.install(|| {
        let grid = options.size.grid(scene)?;
        let bounds = solid_bounds(scene)?;
        let model = &*scene.model;
        let mut warnings = Warnings::default();
        warnings.add_all(scene.located_warnings().iter().cloned());
        let density = density(scene, &mut warnings);
        let stage = run::stage("integrating", 0);
        let totals = integrate(model, bounds, density.as_ref(), Effort::FULL)?;
        drop(stage);

        warnings.add_all(fidelity::warnings(model, true, &[]));
        warnings.add_all(idle_properties::mistaken(model));
        warnings.add_all(grid_warnings::trial_run(scene, &grid, bounds)?);
        warnings.add_all(grid_warnings::cut_off(scene, &grid)?);
        warnings.add_all(scene_warnings::of_volumes(scene, &totals, |_| true));

        let measures = options.measure.then(|| Measures::of(scene, &mut warnings)).transpose()?;

        let names = scene.materials().into_iter().map(str::to_owned);
        Ok(Report {
            bounds: [bounds.min.into(), bounds.max.into()],
            grid,
            volume: totals.volumes[0],
            materials: names.zip(totals.volumes[1..].iter().copied()).collect(),
            relative_standard_error: totals.standard_error(),
            mass: (totals.mass > 0.0).then(|| MassProperties {
                mass: totals.mass,
                center: totals.center_of_mass().into(),
                inertia: totals.inertia().to_cols_array_2d(),
            }),
            measures,
            warnings: warnings.into_vec(),
            scene: scene.clone(),
        })
    })
}

fn density(scene: &Scene, warnings: &mut Warnings) -> Option<MixedProperty> {
    if !scene.model.property_names().contains(&Property::Density.name()) {
        return None;
    }
    let density = MixedProperty::new(&scene.model, Property::Density.name());
    density
        .map_err(|error| {
            warnings.add(
                Warning::new(
                    WarningKind::DoubtfulScene,
                    format!("there is no mass, since {error}"),
                )
                .help("give every material a `density`"),
            )
        })
        .ok()
}

impl Report {
    /// The report as `isograde check --json` prints it.
    pub fn to_json(&self) -> String {
        let Self { scene, bounds, grid, .. } = self;
        let materials = self.materials.iter();
        let materials = materials.map(|(name, volume)| (name.as_str(), json!({"volume": volume})));
        let mut report = json!({
            "units": scene.units(),
            "dimensions": self.axes(),
            "bounds": {"min": bounds[0], "max": bounds[1]},
            "grid": {"counts": grid.counts(), "spacing": grid.spacing(), "origin": grid.origin()},
            "sardf_radius": scene.model.sardf_radius(),
            "volume": self.volume,
            "materials": materials.collect::<Value>(),
            "relative_standard_error": self.relative_standard_error,
        });
        if let Some(mass) = self.mass {
            report["mass"] = json!(mass.mass);
            report["center_of_mass"] = json!(mass.center);
            report["inertia"] = json!(mass.inertia);
        }
        self.measures.iter().for_each(|measures| measures.add_to(&mut report));
        let data = scene.model.data.iter().map(|data| {
            let [min, max] = [data.bounds.min, data.bounds.max].map(<[f64; 3]>::from);
            let (bounds, range) = (json!({"min": min, "max": max}), [data.values.low, data.values.high]);
            json!({"file": data.file, "attribute": data.attribute, "bounds": bounds, "range": range})
        });
        if data.len() > 0 {
            report["data"] = data.collect();
        }
        report["warnings"] = self.warnings.iter().map(Warning::to_string).collect();
        format!("{report:#}\n")
    }

    fn axes(&self) -> usize {
        if self.grid.is_flat { 2 } else { 3 }
    }

    fn sides(&self) -> DVec3 {
        DVec3::from(self.bounds[1]) - DVec3::from(self.bounds[0])
    }

    /// To four digits of `scale`, since digits below the sampling error would only mislead.
    fn list(&self, vector: impl Into<DVec3>, scale: f64, separator: &str) -> String {
        let step = 10f64.powf(scale.max(f64::MIN_POSITIVE).log10().floor() - 3.0);
        let parts = vector.into().to_array().map(|part| brief((part / step).round() * step, 12));
        parts[..self.axes()].join(separator)
    }

    fn extent_rows(&self) -> Vec<(String, String)> {
        let (grid, units) = (&self.grid, self.scene.units());
        let sides = self.sides().to_array().into_iter().take(self.axes());
        let thinnest = sides.fold(self.sides().max_element() / 10.0, f64::min);
        let [low, high] = self.bounds.map(|corner| self.list(corner, thinnest, ", "));
        let counts = grid.counts().map(|count| count.to_string())[..self.axes()].join(" × ");
        let voxel = self.list(grid.spacing, grid.spacing.min_element(), " × ");
        let mut rows = vec![
            ("bounds".to_owned(), format!("({low}) to ({high}) {units}")),
            ("grid".to_owned(), format!("{counts} voxels of {voxel} {units}")),
        ];
        if let Some(radius) = self.scene.model.sardf_radius() {
            rows.push(("SARDF radius".to_owned(), format!("{} {units}", brief(radius, 5))));
        }
        rows
    }

    fn volume_rows(&self) -> Vec<(String, String)> {
        let (measure, power) = if self.grid.is_flat { ("area", "²") } else { ("volume", "³") };
        let amount = |volume: f64| format!("{} {}{power}", brief(volume, 4), self.scene.units());
        let materials = self.materials.iter().map(|(name, volume)| {
            let share = 100.0 * volume / self.volume.max(f64::MIN_POSITIVE);
            (format!("  {name}"), format!("{} ({share:.1}%)", amount(*volume)))
        });
        [(measure.to_owned(), amount(self.volume))].into_iter().chain(materials).collect()
    }

    fn data_rows(&self) -> Vec<(String, String)> {
        let rows = self.scene.model.data.iter().map(|data| {
            let corner = |corner: DVec3| {
                let finite = corner.to_array().into_iter().filter(|part| part.is_finite());
                finite.map(|part| brief(part, 6)).collect::<Vec<_>>().join(", ")
            };
            let [min, max] = [data.bounds.min, data.bounds.max].map(corner);
            let [low, high] = [data.values.low, data.values.high].map(|value| brief(value, 6));
            let (file, units) = (&data.file, self.scene.units());
            let name = data.attribute.clone().unwrap_or("volume file".to_owned());
            (name, format!("{file}: ({min}) to ({max}) {units}, values from {low} to {high}"))
        });
        rows.collect()
    }

    fn mass_rows(&self) -> Vec<(String, String)> {
        let Some(MassProperties { mass, center, inertia }) = self.mass else { return Vec::new() };
        let center = self.list(center, self.sides().max_element(), ", ");
        let mut rows = vec![
            ("mass".to_owned(), brief(mass, 4)),
            ("centre of mass".to_owned(), format!("({center}) {}", self.scene.units())),
        ];
        let largest = DMat3::from_cols_array_2d(&inertia).diagonal().max_element();
        for (name, row) in ["inertia about it", "", ""].into_iter().zip(inertia).take(self.axes()) {
            rows.push((name.to_owned(), self.list(row, largest, "  ")));
        }
        if self.grid.is_flat {
            rows.push(("polar inertia".to_owned(), brief(inertia[2][2], 4)));
        }
        rows
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let shown = |point: DVec3| self.list(point, self.sides().max_element(), ", ");
        let measures =
            self.measures.as_ref().map_or(Vec::new(), |own| own.rows(&self.scene, &shown));
        let rows =
            [self.extent_rows(), self.volume_rows(), self.mass_rows(), measures, self.data_rows()]
                .concat();
        let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        write!(f, "{} is valid", self.scene.title())?;
        rows.iter().try_for_each(|(name, value)| write!(f, "\n{name:width$}  {value}"))
    }
}
