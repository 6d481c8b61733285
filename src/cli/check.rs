//! `isograde check`

use clap::Args;
use glam::DVec3;
use serde_json::{Value, json};

use super::options::{GridSize, SceneFile};
use super::ui::Ui;
use crate::error::Result;
use crate::math::{Aabb, brief};
use crate::model::fidelity;
use crate::model::mixing::{DENSITY, Property};
use crate::sample::integrate::{Effort, Totals, integrate};
use crate::sample::{Grid, solid_bounds, survey};
use crate::scene::Scene;

/// Validate a scene, and report its bounds, grid, volumes and mass
#[derive(Args)]
#[command(
    after_help = "Examples:\n  isograde check part.yaml\n  isograde check part.yaml --set bore=10 --json"
)]
pub struct Check {
    #[command(flatten)]
    scene: SceneFile,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    size: GridSize,
}

struct Report<'a> {
    scene: &'a Scene,
    bounds: Aabb,
    grid: Grid,
    totals: Totals,
}

impl Check {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let scene = self.scene.load(ui)?;
        let grid = self.size.grid(&scene)?;
        let bounds = solid_bounds(&scene)?;
        let model = &*scene.model;
        let density =
            model.property_names().contains(&DENSITY).then(|| Property::new(model, DENSITY));
        let density = density.and_then(|density| {
            density.map_err(|error| ui.warn(format!("there is no mass, since {error}"))).ok()
        });
        let totals =
            ui.busy("integrating", || integrate(model, bounds, density.as_ref(), Effort::FULL))?;

        ui.warn_all(fidelity::warnings(model));
        ui.warn_all(survey::trial_run(&scene, &grid, bounds)?);
        ui.warn_all(survey::cut_off(&scene, &grid)?);
        if totals.volumes[0] == 0.0 {
            ui.warn("the object is empty");
        } else {
            ui.warn_all(survey::absent_materials(&scene, |material| {
                totals.volumes[material + 1] > 0.0
            }));
        }
        if totals.standard_error() > 0.0025 {
            let error = brief(200.0 * totals.standard_error(), 2);
            ui.warn(format!("some part is so thin that its volume may be off by {error}%"));
        }
        let report = Report { scene: &scene, bounds, grid, totals };
        if self.json {
            return ui.data(format!("{:#}\n", report.json(ui.warnings())));
        }
        ui.say(report.text());
        Ok(())
    }
}

impl Report<'_> {
    fn json(&self, warnings: Vec<String>) -> Value {
        let Self { scene, bounds, grid, totals } = self;
        let volumes = scene.materials().into_iter().zip(&totals.volumes[1..]);
        let mut report = json!({
            "units": scene.units(),
            "dimensions": if grid.is_flat { 2 } else { 3 },
            "bounds": {"min": bounds.min.to_array(), "max": bounds.max.to_array()},
            "grid": {"counts": grid.counts(), "spacing": grid.spacing(), "origin": grid.origin()},
            "sardf_radius": scene.model.sardf_radius(),
            "volume": totals.volumes[0],
            "materials": volumes.map(|(name, volume)| (name, json!({"volume": volume}))).collect::<Value>(),
            "relative_standard_error": totals.standard_error(),
        });
        if totals.mass > 0.0 {
            report["mass"] = json!(totals.mass);
            report["center_of_mass"] = json!(totals.center_of_mass().to_array());
            report["inertia"] = json!(totals.inertia().to_cols_array_2d());
        }
        report["warnings"] = json!(warnings);
        report
    }

    fn text(&self) -> String {
        let Self { scene, bounds, grid, totals } = self;
        let units = scene.units();
        let axes = if grid.is_flat { 2 } else { 3 };
        // Digits below the sampling error would only mislead.
        let list = |vector: DVec3, scale: f64, separator: &str| {
            let step = 10f64.powf(scale.max(f64::MIN_POSITIVE).log10().floor() - 3.0);
            let parts = vector.to_array().map(|part| brief((part / step).round() * step, 12));
            parts[..axes].join(separator)
        };
        let size = bounds.size().max_element();
        let thinnest = bounds.size().to_array().into_iter().take(axes).fold(size / 10.0, f64::min);
        let power = if grid.is_flat { "²" } else { "³" };
        let counts = grid.counts().map(|count| count.to_string())[..axes].join(" × ");
        let mut rows = vec![
            (
                "bounds".to_owned(),
                format!(
                    "({}) to ({}) {units}",
                    list(bounds.min, thinnest, ", "),
                    list(bounds.max, thinnest, ", ")
                ),
            ),
            (
                "grid".to_owned(),
                format!(
                    "{counts} voxels of {} {units}",
                    list(grid.spacing, grid.spacing.min_element(), " × ")
                ),
            ),
        ];
        rows.extend(
            scene
                .model
                .sardf_radius()
                .map(|radius| ("SARDF radius".to_owned(), format!("{} {units}", brief(radius, 5)))),
        );
        rows.push((
            if grid.is_flat { "area" } else { "volume" }.to_owned(),
            format!("{} {units}{power}", brief(totals.volumes[0], 4)),
        ));
        for (name, volume) in scene.materials().into_iter().zip(&totals.volumes[1..]) {
            let share = 100.0 * volume / totals.volumes[0].max(f64::MIN_POSITIVE);
            rows.push((
                format!("  {name}"),
                format!("{} {units}{power} ({share:.1}%)", brief(*volume, 4)),
            ));
        }
        if totals.mass > 0.0 {
            let inertia = totals.inertia();
            rows.push(("mass".to_owned(), brief(totals.mass, 4)));
            rows.push((
                "centre of mass".to_owned(),
                format!("({}) {units}", list(totals.center_of_mass(), size, ", ")),
            ));
            for (axis, name) in ["inertia about it", "", ""].into_iter().enumerate().take(axes) {
                rows.push((
                    name.to_owned(),
                    list(inertia.col(axis), inertia.diagonal().max_element(), "  "),
                ));
            }
            rows.extend(
                grid.is_flat.then(|| ("polar inertia".to_owned(), brief(inertia.z_axis.z, 4))),
            );
        }
        let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        let lines: Vec<String> =
            rows.iter().map(|(name, value)| format!("{name:width$}  {value}")).collect();
        format!("{} is valid\n{}", scene.title(), lines.join("\n"))
    }
}
