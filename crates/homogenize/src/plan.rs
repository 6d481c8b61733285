//! Solves a cell on two grids, to extrapolate its properties and to estimate their errors.

use glam::DVec3;
use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::math::brief;
#[cfg(feature = "clap")]
use isograde_core::options as parse;
use isograde_core::options::require_within;
use isograde_core::run::Stage;
use isograde_sample::scene_warnings::{self, Uses};
use isograde_sample::{Grid, GridSize, scene_bounds};
use isograde_scene::{Resolution, Scene};
use serde::Deserialize;

use super::{AvailableProperties, Effective, StoppingCriteria};

/// Voxels along the longest side where nothing else is asked for: of a 3D and of a 2D cell.
const USUAL_RESOLUTION: [f64; 2] = [64.0, 256.0];
/// With fewer along the longest side, the coarser grid would say nothing.
const LEAST_RESOLUTION: f64 = 4.0;
/// Voxels in a cell. They are numbered in 32 bits, and no machine holds many more.
const MOST_VOXELS: f64 = 2e9;
/// A result that a coarser grid changes by more than this gets a warning.
const WARNED_ERROR: f64 = 0.08;

/// The work on a grid, over that on one half as fine.
const FINE_WORK: usize = 8;

/// How `homogenize` solves a cell.
#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct HomogenizeOptions {
    /// How fine the grid is. The default is the scene's, or else 64 voxels along the longest side,
    /// and 256 in 2D. The voxels are stretched to fill the cell.
    #[serde(flatten)]
    #[cfg_attr(feature = "clap", command(flatten))]
    pub size: GridSize,
    /// The forces out of balance at which a load is solved, relative to its mean stress or flux.
    /// The default is 0.005.
    #[cfg_attr(feature = "clap", arg(long, value_name = "SHARE", value_parser = parse::positive))]
    #[cfg_attr(feature = "clap", arg(hide_default_value = true))]
    #[cfg_attr(feature = "clap", arg(default_value_t = HomogenizeOptions::default().tolerance))]
    pub tolerance: f64,
    /// The most iterations for one load. The default is 2,000.
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", hide_default_value = true))]
    #[cfg_attr(feature = "clap", arg(default_value_t = HomogenizeOptions::default().iterations))]
    pub iterations: usize,
}

/// How much each result changes on a grid of half as many voxels a side, relative to itself. The
/// results are extrapolated from both grids, so their errors are mostly well below this.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct GridErrors {
    /// The most in any entry, relative to the diagonal.
    pub conductivity: Option<f64>,
    /// The same, or the most in Young's modulus along an axis.
    pub stiffness: Option<f64>,
    /// The most in any entry, relative to the largest.
    pub thermal_expansion: Option<f64>,
}

impl Default for HomogenizeOptions {
    fn default() -> Self {
        Self { size: GridSize::default(), tolerance: 5e-3, iterations: 2000 }
    }
}

/// A cell that is ready to solve: its options are checked, and its two grids chosen.
pub struct Plan {
    scene: Scene,
    grids: [Grid; 2],
    given: AvailableProperties,
    effort: StoppingCriteria,
    warnings: Warnings,
}

/// A cell's properties, extrapolated from two grids.
pub struct Solution {
    /// The finer grid's properties, with the conductivity and the stiffness extrapolated.
    pub effective: Effective,
    /// The finer grid.
    pub grid: Grid,
    /// Whether the materials have a density.
    pub has_density: bool,
    /// How much the results differ between the grids.
    pub errors: GridErrors,
    /// All warnings, the scene's own included.
    pub warnings: Vec<Warning>,
}

impl Plan {
    /// Checks the options and chooses the grids, without sampling anything. Fails if an option is
    /// out of range, if the materials have neither conductivity nor elastic constants, or if the
    /// cell has no volume, too few voxels, or too many for the memory.
    pub fn new(scene: &Scene, options: &HomogenizeOptions) -> Result<Self> {
        let HomogenizeOptions { tolerance, iterations, .. } = *options;
        require_within("--tolerance", Some(tolerance), 1e-6..=0.1)?;
        require_within("--iterations", Some(iterations), 1..=1_000_000)?;
        let (given, gaps) = AvailableProperties::of(&scene.model);
        if !given.conductivity && !given.stiffness {
            let none = Error::input("the materials have no properties to homogenize")
                .help("give each `conductivity`, or `youngs_modulus` and `poisson_ratio`");
            return Err(gaps.into_iter().next().map_or(none, |(_, gap)| gap));
        }
        let mut warnings = Warnings::default();
        warnings.add_all(scene.located_warnings().iter().cloned());
        for (what, gap) in gaps {
            warnings.say(WarningKind::DoubtfulScene, format!("there is no {what}, since {gap}"));
        }
        let grids = grids(scene, &options.size)?;
        super::require_memory(&grids[0], given)?;
        let effort = StoppingCriteria { tolerance, iterations };
        Ok(Self { scene: scene.clone(), grids, given, effort, warnings })
    }

    /// Leaves out the physics that none of these constants needs.
    pub fn only_for(mut self, constants: &[&str]) -> Self {
        let conducts = |name: &&str| name.starts_with("conductivity");
        let strains =
            |name: &&str| !conducts(name) && !matches!(*name, "density" | "solid_fraction");
        self.given.conductivity &= constants.iter().any(conducts);
        self.given.stiffness &= constants.iter().any(strains);
        self
    }

    /// The total by which [`Plan::solve`] advances its stage of progress.
    pub fn steps(&self) -> usize {
        (1 + FINE_WORK) * super::steps(self.given)
    }

    /// Solves the coarser grid and then the finer, and extrapolates. Fails if the scene cannot be
    /// sampled or the run is cancelled. A solution that does not converge is only a warning.
    pub fn solve(&self, stage: Option<&Stage>) -> Result<Solution> {
        let Self { ref scene, grids: [grid, half], given, effort, .. } = *self;
        let advance = |steps: usize| stage.into_iter().for_each(|stage| stage.advance(steps));
        let coarse = super::effective(scene, half, given, effort, &advance)?;
        let fine =
            super::effective(scene, grid, given, effort, &|steps| advance(FINE_WORK * steps))?;
        let mut warnings = self.warnings.clone();
        warnings.add_all(fine.warnings.iter().cloned());
        let errors = GridErrors::between(&fine, &coarse);
        for (what, error) in errors.named().filter(|(_, error)| *error > WARNED_ERROR) {
            let (what, error) = (what.replace('_', " "), brief(100.0 * error, 2));
            let message = format!("the {what} changes by {error}% on a grid half as fine");
            warnings
                .add(Warning::new(WarningKind::Inaccurate, message).help("raise `--resolution`"));
        }
        scene_warnings::add_of_object(scene, Uses::GeometryAndFill, &mut warnings)?;
        warnings.add_all(isograde_core::model::idle_properties::mistaken(&scene.model));
        let voxels = [grid, half].map(|own| own.counts.into_iter().max().unwrap_or(1));
        Ok(Solution {
            effective: fine.extrapolated(&coarse, voxels),
            grid,
            has_density: given.density,
            errors,
            warnings: warnings.into_vec(),
        })
    }
}

/// The grid that fills the cell, and one of half as many voxels a side.
fn grids(scene: &Scene, size: &GridSize) -> Result<[Grid; 2]> {
    let (cell, is_flat) = (scene_bounds(scene)?, scene.is_flat());
    let sides = cell.size();
    if sides.to_array()[..if is_flat { 2 } else { 3 }].contains(&0.0) {
        return Err(Error::input("the cell has no volume").help("give the grid `bounds`"));
    }
    let usual = Resolution::Longest(USUAL_RESOLUTION[usize::from(is_flat)]);
    let asked = size.asked()?.or(scene.grid.resolution).unwrap_or(usual);
    let mut counts = sides / asked.voxel(sides, 0.0, is_flat)?;
    counts = counts.with_z(if is_flat { 1.0 } else { counts.z }).round().max(DVec3::ONE);
    if counts.max_element() < LEAST_RESOLUTION || counts.element_product() > MOST_VOXELS {
        let [x, y, z] = counts.to_array().map(|count| brief(count, 10));
        return Err(Error::input(format!("a cell cannot have {x} × {y} × {z} voxels")).help(
            format!("it needs {LEAST_RESOLUTION} along some side, and at most {MOST_VOXELS:e}"),
        ));
    }
    let filling = |counts: DVec3| {
        let (mut origin, mut spacing) = (cell.min, sides / counts);
        if is_flat {
            spacing.z = spacing.x.min(spacing.y);
            origin.z = -spacing.z / 2.0;
        }
        let counts = counts.to_array().map(|count| count as usize);
        Grid::new(origin.into(), spacing.into(), counts).map(|grid| Grid { is_flat, ..grid })
    };
    Ok([filling(counts)?, filling((counts / 2.0).ceil())?])
}

impl GridErrors {
    fn between(fine: &Effective, coarse: &Effective) -> Self {
        let stiffnesses = fine.stiffness.as_ref().zip(coarse.stiffness.as_ref());
        let stiffness = stiffnesses.map(|(fine, coarse)| {
            let of_young = DVec3::AXES.map(|axis| change(fine.young(axis), coarse.young(axis)));
            of_young.into_iter().fold(matrix_change(&fine.matrix(), &coarse.matrix()), f64::max)
        });
        let thermal_expansion = fine.expansion.zip(coarse.expansion).map(|(fine, coarse)| {
            let (fine, coarse) = (fine.as_flattened(), coarse.as_flattened());
            let largest = fine.iter().map(|own| own.abs()).fold(0.0, f64::max);
            let changes = fine.iter().zip(coarse).filter(|(fine, _)| **fine != 0.0);
            changes.map(|(fine, coarse)| (fine - coarse).abs() / largest).fold(0.0, f64::max)
        });
        let conductivities = fine.conductivity.zip(coarse.conductivity);
        let conductivity = conductivities.map(|(fine, coarse)| matrix_change(&fine, &coarse));
        Self { conductivity, stiffness, thermal_expansion }
    }

    /// The errors of the results that were computed, each with the name of its field.
    #[doc(hidden)]
    pub fn named(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let all = [
            ("conductivity", self.conductivity),
            ("stiffness", self.stiffness),
            ("thermal_expansion", self.thermal_expansion),
        ];
        all.into_iter().filter_map(|(name, error)| Some((name, error?)))
    }
}

/// The relative difference from `fine`. It is zero if `fine` is, since a zero result has a warning
/// of its own.
fn change(fine: f64, coarse: f64) -> f64 {
    if fine > 0.0 { (coarse / fine - 1.0).abs() } else { 0.0 }
}

/// The largest difference in any entry, relative to the geometric mean of the diagonal entries of
/// its row and its column.
fn matrix_change<const N: usize>(fine: &[[f64; N]; N], coarse: &[[f64; N]; N]) -> f64 {
    let entries = (0..N).flat_map(|row| (0..N).map(move |column| (row, column)));
    let changes = entries.map(|(i, j)| {
        let scale = (fine[i][i] * fine[j][j]).sqrt();
        change(scale, scale + coarse[i][j] - fine[i][j])
    });
    changes.fold(0.0, f64::max)
}
