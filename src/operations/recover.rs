//! Finds a scene for points or a mesh.

use std::fmt;
use std::path::{Path, PathBuf};

use glam::DVec3;
use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::math::{brief, counted};
#[cfg(feature = "cli")]
use isograde_core::options as parse;
use isograde_core::options::require_positive;
use isograde_core::run::Run;
use isograde_fit::Budget;
use isograde_fit::recover::{self, PrimitiveLibrary, RecoverMethod, Recovered};
use isograde_fit::scan::PointCloud;
use isograde_scene::Scene;
use serde::Deserialize;

use super::fit::{USUAL_TIME_LIMIT, error_line};
use super::{Points, SearchFiles, Written};

/// The points that are spread over a mesh: enough for a small hole to get some dozens.
const MESH_POINTS: usize = 60_000;
/// Fewer points show no surface's normal.
const LEAST_POINTS: usize = 100;
/// A point counts as on the surface within so many tolerances, which allows for the refit.
const NEAR: f64 = 1.5;
/// Below these shares of the volume and of the points, a face or a feature is plainly missing.
const POOR_OVERLAP: f64 = 0.95;
const POOR_COVERAGE: f64 = 0.85;

/// How [`recover()`] searches.
#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct RecoverOptions {
    /// How to search. The default is `cover`, or `genetic` with `primitives`.
    #[cfg_attr(feature = "cli", arg(long))]
    pub method: Option<RecoverMethod>,
    /// A scene whose named `shapes` are the primitives for the genetic method.
    #[cfg_attr(feature = "cli", arg(long, value_name = "SCENE"))]
    pub primitives: Option<PathBuf>,
    /// How far a point may lie from its surface. The default follows the size and the noise.
    #[cfg_attr(feature = "cli", arg(long, value_name = "LENGTH", value_parser = parse::positive))]
    pub tolerance: Option<f64>,
    /// The same seed gives the same result.
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t))]
    pub seed: u64,
    /// Seconds after which the best so far is taken. The default is 50.
    #[cfg_attr(feature = "cli", arg(long, value_name = "SECONDS", value_parser = parse::positive))]
    #[cfg_attr(feature = "cli", arg(hide_default_value = true))]
    #[cfg_attr(feature = "cli", arg(default_value_t = RecoverOptions::default().time_limit))]
    pub time_limit: f64,
}

/// What [`recover()`] found. Its `Display` is what the command line prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recovery {
    /// The construction tree.
    pub scene: Scene,
    /// How many primitives it has.
    pub primitives: usize,
    /// The field at each point, positive inside.
    pub residuals: Vec<f64>,
    /// The intersection over union, by volume, of the scene and the solid that the points enclose.
    pub overlap: f64,
    /// What was doubtful.
    pub warnings: Vec<Warning>,
    tolerance: f64,
    pub(super) points: Vec<DVec3>,
    pub(super) inputs: Vec<PathBuf>,
}

impl Default for RecoverOptions {
    fn default() -> Self {
        let (method, primitives, tolerance, seed) = Default::default();
        Self { method, primitives, tolerance, seed, time_limit: USUAL_TIME_LIMIT }
    }
}

/// Finds a short construction tree for points on all sides of a solid, or for a mesh.
pub fn recover(points: &Points, options: &RecoverOptions, run: &Run) -> Result<Recovery> {
    let RecoverOptions { tolerance, seed, time_limit, .. } = *options;
    require_positive("--tolerance", tolerance)?;
    require_positive("--time-limit", Some(time_limit))?;
    let method = match (options.method, &options.primitives) {
        (None | Some(RecoverMethod::Genetic), Some(_)) => RecoverMethod::Genetic,
        (_, Some(_)) => return Err(Error::input("only the genetic method takes `--primitives`")),
        (method, None) => method.unwrap_or(RecoverMethod::Cover),
    };
    run.install(|| {
        let budget = Budget::new(time_limit);
        let mut warnings = Warnings::default();
        let library = options.primitives.as_deref().map(PrimitiveLibrary::read).transpose()?;
        let file = points.read(None)?;
        warnings.add_all(
            file.warnings.iter().map(|text| Warning::new(WarningKind::DoubtfulFile, text)),
        );
        let scan = PointCloud::new(file, points.name(), MESH_POINTS, seed)?;
        scan.require(LEAST_POINTS, 3)?;
        if let Some((mesh, _)) = scan.mesh.as_ref().filter(|(mesh, _)| !mesh.defects.is_empty()) {
            warnings.say(
                WarningKind::DoubtfulFile,
                format!("the mesh is not a clean solid: {}", mesh.defects.join("; ")),
            );
        }

        let search = recover::Options { method, seed, tolerance, library };
        let found = recover::recover(&scan, &search, &budget);
        warnings.add_all(budget.finish()?);
        let Recovered { scene, primitives, residuals, tolerance, overlap } = found?;
        if overlap < POOR_OVERLAP || coverage(&residuals, tolerance) < POOR_COVERAGE {
            warnings.add(
                Warning::new(
                    WarningKind::NotConverged,
                    "the fit is poor: the part may have free-form faces, or the scan may have gaps",
                )
                .help("look at the `--residuals`, or import it as a `mesh`"),
            );
        }
        Ok(Recovery {
            scene,
            primitives,
            residuals,
            overlap,
            warnings: warnings.into_vec(),
            tolerance,
            points: scan.points,
            inputs: options.primitives.iter().cloned().chain(points.path()).collect(),
        })
    })
}

/// The share of the points that lie on the surface.
fn coverage(residuals: &[f64], tolerance: f64) -> f64 {
    let near = residuals.iter().filter(|residual| residual.abs() <= NEAR * tolerance);
    near.count() as f64 / residuals.len() as f64
}

impl Recovery {
    /// Writes the scene, and perhaps each point with its residual as a `.vtp`.
    pub fn write(&self, scene: impl AsRef<Path>, residuals: Option<&Path>) -> Result<Written> {
        let files = SearchFiles::stage(self.inputs.clone(), scene.as_ref(), residuals)?;
        files.save(&self.scene, &self.points, &self.residuals)
    }
}

impl fmt::Display for Recovery {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}", counted(self.primitives, "primitive"))?;
        writeln!(f, "{}", error_line(&self.residuals, "units"))?;
        writeln!(
            f,
            "{:.1}% of the points lie within {} of the surface",
            100.0 * coverage(&self.residuals, self.tolerance),
            brief(NEAR * self.tolerance, 2)
        )?;
        write!(f, "intersection over union by volume: about {:.3}", self.overlap)
    }
}
