//! The effective conductivity, stiffness and thermal expansion of a periodic cell.
//!
//! The method is finite elements on a voxel grid, without an assembled matrix. Each voxel is a
//! trilinear hexahedron, and a laminate of the materials that it holds. `cell` samples the voxels,
//! `pieces` finds the directions in which the solid is connected, and `medium` applies the
//! stiffness matrix element by element. `solve` finds the equilibrium under each unit load by
//! conjugate gradients, with the FFT preconditioner of `fourier`. [`Plan`] does all this on two
//! grids, and extrapolates.
//!
//! This crate is internal, and may change in any release. Use the crate `isograde`.

mod anisotropic;
mod cell;
mod coats;
mod conduction;
mod constants;
mod cut;
mod directional_cell;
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

pub use self::cell::AvailableProperties;
pub use self::constants::{EFFECTIVE_PREFIX, constant_names, constants};
pub use self::means::Means;
pub use self::plan::{GridErrors, HomogenizeOptions, Plan, Solution};
use self::problem::Problem;
pub use self::solve::StoppingCriteria;
pub use self::stiffness::{COMPONENTS, Isotropic, Stiffness};

/// Peak memory for each voxel: the element's constants, a solution for each load, and the solver's
/// work vectors.
const ELASTIC_BYTES: f64 = 205.0;
const CONDUCTING_BYTES: f64 = 75.0;
/// The same with directions, where the peak is while the voxels are sampled.
const DIRECTIONAL_BYTES: f64 = 700.0;

/// A symmetric second-order tensor in the scene's axes, indexed by x, y and z.
pub type Tensor = [[f64; 3]; 3];

/// A cell's effective properties, in the units of the materials' own.
#[derive(Clone)]
pub struct Effective {
    /// `None` if conduction was not solved. It is zero along a direction in which the cell is
    /// disconnected.
    pub conductivity: Option<Tensor>,
    /// `None` if elasticity was not solved. It is singular if the cell is disconnected.
    pub stiffness: Option<Stiffness>,
    /// The free cell's strain for each degree of heating, with tensor (not engineering) shears.
    /// `None` unless elasticity was solved and the materials have a thermal expansion.
    pub expansion: Option<Tensor>,
    /// The volume averages over the whole cell, void included, which give the Voigt and Reuss
    /// bounds.
    pub means: Means,
    /// The volume fraction of the cell that the object takes, from 0 to 1.
    pub solid: f64,
    /// The most conjugate gradient iterations that any one load took.
    pub iterations: usize,
    /// Whether every load reached the tolerance. If not, the conductivity or stiffness is too high.
    pub is_converged: bool,
    /// Those of this grid alone. [`Solution::warnings`] includes them.
    pub warnings: Vec<Warning>,
}

/// The steps of progress that [`effective`] reports: one for sampling, and one for each unit load.
fn steps(given: AvailableProperties) -> usize {
    1 + 3 * usize::from(given.conductivity) + 6 * usize::from(given.stiffness)
}

fn require_memory(grid: &Grid, given: AvailableProperties) -> Result<()> {
    let [x, y, z] = grid.counts;
    let each = if given.stiffness { ELASTIC_BYTES } else { CONDUCTING_BYTES };
    let each = if given.has_directions { DIRECTIONAL_BYTES } else { each };
    let bytes = (x.next_multiple_of(LANES) * y * z) as f64 * each;
    isograde_core::memory::require(
        bytes,
        &format!("a cell of {x} × {y} × {z} voxels"),
        "use fewer voxels",
    )
}

/// Samples and solves the cell on one grid, which must fill it exactly. `advance` is given the
/// number of steps just finished, and is also called with 0 while sampling goes on.
fn effective(
    scene: &Scene,
    grid: Grid,
    given: AvailableProperties,
    effort: StoppingCriteria,
    advance: &dyn Fn(usize),
) -> Result<Effective> {
    let cell = cell::sample(scene, grid, given, &|| advance(0))?;
    let mut warnings = Warnings::default();
    warnings.add_all(cell.warnings);
    if cell.shares[0] == 0.0 {
        warnings.add(
            Warning::new(WarningKind::Empty, "the cell is empty")
                .help("see that the grid's `bounds` hold some of the object"),
        );
    } else {
        warnings
            .add_all(grid_warnings::absent_materials(scene, |index| cell.shares[index + 1] > 0.0));
    }
    let (iterations, is_converged) = (0, true);
    let (materials, directional) = (cell.materials, cell.directional);
    let mut problem = Problem {
        scene,
        grid,
        materials,
        directional,
        effort,
        advance,
        iterations,
        is_converged,
        warnings,
    };
    advance(1);
    let conductivity = given
        .conductivity
        .then(|| problem.solve_conduction(cell.conductors, &cell.means))
        .transpose()?;
    let (stiffness, expansion) = given
        .stiffness
        .then(|| problem.solve_elasticity(cell.layers, &cell.means))
        .transpose()?
        .unzip();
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
