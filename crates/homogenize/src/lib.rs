//! The effective conductivity, stiffness and thermal expansion of a periodic cell.
//!
//! Each voxel is a trilinear element, and a laminate of whatever it holds. `cell` samples the
//! voxels, `pieces` finds what the solid can bear at all, `medium` applies the elements' law, and
//! `solve` balances each load by conjugate gradients with the preconditioner of `fourier`.
//!
//! This crate is internal, and may change in any release. Use the crate `isograde`.

mod cell;
mod coats;
mod conduction;
mod constants;
mod cut;
mod elasticity;
mod extrapolate;
mod field;
mod fourier;
mod law;
mod means;
mod medium;
mod pieces;
mod plan;
mod problem;
mod solve;
mod stiffness;
mod topology;

use isograde_core::error::{Result, Warning, WarningKind, Warnings};
use isograde_core::math::LANES;
use isograde_sample::{Grid, grid_warnings};
use isograde_scene::Scene;

pub use self::cell::Given;
pub use self::constants::{EFFECTIVE, constant_names, constants};
pub use self::means::Means;
pub use self::plan::{GridErrors, HomogenizeOptions, Plan, Solution};
use self::problem::Problem;
pub use self::solve::Effort;
pub use self::stiffness::{COMPONENTS, Isotropic, Stiffness};

/// The peak for each voxel: the elements' constants, a solution for each load, and the solver's own.
const ELASTIC_BYTES: f64 = 205.0;
const CONDUCTING_BYTES: f64 = 75.0;

pub type Tensor = [[f64; 3]; 3];

/// What one grid gives.
#[derive(Clone)]
pub struct Effective {
    pub conductivity: Option<Tensor>,
    pub stiffness: Option<Stiffness>,
    pub expansion: Option<Tensor>,
    pub means: Means,
    /// The share of the cell that the object takes.
    pub solid: f64,
    /// The most that any load took.
    pub iterations: usize,
    pub is_converged: bool,
    pub warnings: Vec<Warning>,
}

/// The steps that [`effective`] reports in all.
fn steps(given: Given) -> usize {
    1 + 3 * usize::from(given.conductivity) + 6 * usize::from(given.stiffness)
}

fn require_memory(grid: &Grid, given: Given) -> Result<()> {
    let [x, y, z] = grid.counts;
    let each = if given.stiffness { ELASTIC_BYTES } else { CONDUCTING_BYTES };
    let bytes = (x.next_multiple_of(LANES) * y * z) as f64 * each;
    isograde_core::memory::require(
        bytes,
        &format!("a cell of {x} × {y} × {z} voxels"),
        "use fewer voxels",
    )
}

/// The grid must fill the cell exactly. `advance` is told of steps as they are done, and now and
/// then of none.
fn effective(
    scene: &Scene,
    grid: Grid,
    given: Given,
    effort: Effort,
    advance: &dyn Fn(usize),
) -> Result<Effective> {
    let cell = cell::sample(scene, grid, given, &|| advance(0))?;
    let mut warnings = Warnings::default();
    warnings.add_all(cell.warnings);
    if cell.shares[0] == 0.0 {
        warnings.say(WarningKind::Empty, "the cell is empty");
    } else {
        warnings
            .add_all(grid_warnings::absent_materials(scene, |index| cell.shares[index + 1] > 0.0));
    }
    let (iterations, is_converged) = (0, true);
    let materials = cell.materials;
    let mut problem =
        Problem { scene, grid, materials, effort, advance, iterations, is_converged, warnings };
    advance(1);
    let conductivity =
        given.conductivity.then(|| problem.conduct(cell.conductors, &cell.means)).transpose()?;
    let (stiffness, expansion) =
        given.stiffness.then(|| problem.strain(cell.layers, &cell.means)).transpose()?.unzip();
    Ok(Effective {
        conductivity,
        stiffness,
        expansion: expansion.filter(|_| given.expansion),
        means: cell.means,
        solid: cell.shares[0].min(1.0),
        iterations: problem.iterations,
        is_converged: problem.is_converged,
        warnings: problem.warnings.into_vec(),
    })
}
