//! The equations of one field with `B` unknowns at each node, and the choice of their solver.
//!
//! A small or a 2D system is factored, and so is one with flat elements, on which multigrid is slow.
//! Any other is solved by conjugate gradients, with a level of the same mesh's linear elements
//! below the quadratic ones, and levels of aggregates below that. Vectors keep their held
//! components at zero.

use std::array::from_fn;
use std::sync::Arc;

use isograde_core::error::{Error, Result};
use isograde_core::math::brief;
use isograde_core::run;

use super::assembly::Space;
use super::body::Body;
use super::linear::{
    Block, BlockMatrix, Cholesky, Cycle, Linear, Spread, Transfer, coarse_solver, combine,
    conjugate_gradients, inverse_diagonal, product, times,
};

/// That of a new system.
pub const TOLERANCE: f64 = 1e-7;
/// Below so many unknowns, factoring is the faster way.
const FACTORED: usize = 4000;
/// After so many iterations it is factored after all. Most systems take 15 to 60.
const MOST_ITERATIONS: usize = 500;
/// A factor needs one step, and a few more if rounding has spoilt it.
const MOST_CORRECTIONS: usize = 20;

/// The held nodes in order, each with the projection onto its free directions.
#[derive(Clone, Default)]
pub struct Restraints<const B: usize>(pub Vec<(u32, Block<B, B>)>);

/// A map whose image is then projected onto what is free.
pub struct Restrained<const B: usize>(pub Arc<dyn Linear>, pub Restraints<B>);

/// A field's physics.
pub trait Equations<const B: usize>: Sync {
    /// Its matrix in a space, without regard to what is held.
    fn matrix(&self, space: &Space) -> Result<BlockMatrix<B, B>>;

    /// The same for the quadratic elements of a 3D mesh, as a map.
    fn operator(&self) -> Result<Arc<dyn Linear>>;

    /// That map with its diagonal.
    fn with_diagonal(&self) -> Result<(Arc<dyn Linear>, Vec<Block<B, B>>)>;

    /// A map that is near the inverse of the linear elements' matrix.
    fn coarse_solver(
        &self,
        matrix: BlockMatrix<B, B>,
        space: &Space,
        restraints: &Restraints<B>,
    ) -> Result<Box<dyn Linear>>;
}

/// Equations that are ready to be solved.
pub struct System<'a, const B: usize> {
    equations: &'a dyn Equations<B>,
    body: Body<'a>,
    /// The matrix, without regard to what is held.
    pub operator: Arc<dyn Linear>,
    restraints: Restraints<B>,
    /// Near the inverse of the matrix.
    pub preconditioner: Box<dyn Linear>,
    pub is_factored: bool,
    /// The error's share of the solution, in the norm of energy.
    pub tolerance: f64,
}

impl<const B: usize> Restraints<B> {
    pub fn project(&self, vector: &mut [f64]) {
        let nodes = vector.as_chunks_mut::<B>().0;
        self.0
            .iter()
            .for_each(|(node, free)| nodes[*node as usize] = times(free, &nodes[*node as usize]));
    }

    /// Those of the nodes of a space, by their numbers in it.
    fn within(&self, space: &Space) -> Self {
        let own = self
            .0
            .iter()
            .filter_map(|(node, free)| Some((space.nodes.binary_search(node).ok()? as u32, *free)));
        Self(own.collect())
    }

    /// Parts each held unknown from all others, and leaves it a diagonal of the usual size.
    fn imposed(&self, mut matrix: BlockMatrix<B, B>) -> BlockMatrix<B, B> {
        for (node, free) in &self.0 {
            let (row, diagonal) = (*node as usize, *matrix.block_mut(*node as usize, *node));
            for at in matrix.starts[row]..matrix.starts[row + 1] {
                matrix.blocks[at] = product(free, &matrix.blocks[at]);
                let mirror = matrix.block_mut(matrix.columns[at] as usize, *node);
                *mirror = product(mirror, free);
            }
            *matrix.block_mut(row, *node) = parted(&diagonal, free);
        }
        matrix
    }

    /// A solver by aggregation, given each node's part of the `M` motions that strain nothing.
    pub fn aggregated<const M: usize>(
        &self,
        matrix: BlockMatrix<B, B>,
        mut motions: Vec<Block<B, M>>,
    ) -> Result<Box<dyn Linear>> {
        self.0.iter().for_each(|(node, free)| {
            motions[*node as usize] = product(free, &motions[*node as usize])
        });
        coarse_solver(matrix, &motions)
    }
}

/// A diagonal block whose held directions are parted from the free ones.
fn parted<const B: usize>(block: &Block<B, B>, free: &Block<B, B>) -> Block<B, B> {
    let (kept, size) =
        (product(free, &product(block, free)), (0..B).map(|at| block[at][at]).fold(0.0, f64::max));
    from_fn(|i| from_fn(|j| kept[i][j] + size * (f64::from(i == j) - free[i][j])))
}

impl<const B: usize> Linear for Restrained<B> {
    fn apply(&self, vector: &[f64], image: &mut [f64]) {
        self.0.apply(vector, image);
        self.1.project(image);
    }
}

impl<'a, const B: usize> System<'a, B> {
    pub fn new(
        equations: &'a dyn Equations<B>,
        body: Body<'a>,
        restraints: Restraints<B>,
    ) -> Result<Self> {
        let mesh = body.mesh;
        if Self::is_for_factoring(body) {
            return Self::factored(equations, body, restraints);
        }
        let _stage = run::stage("preparing the solver", 0);
        let (operator, mut diagonal) = equations.with_diagonal()?;
        restraints.0.iter().for_each(|(node, free)| {
            diagonal[*node as usize] = parted(&diagonal[*node as usize], free)
        });
        let mut inverse = inverse_diagonal(&std::mem::take(&mut diagonal));
        restraints.0.iter().for_each(|(node, free)| {
            inverse[*node as usize] = product(free, &inverse[*node as usize])
        });
        let space = Space::linear(mesh);
        let coarse = restraints.within(&space);
        let below =
            equations.coarse_solver(coarse.imposed(equations.matrix(&space)?), &space, &coarse)?;
        let up = interpolation(body, &space);
        let transfer = Transfer {
            down: Box::new(Restrained(
                Arc::new(Spread::<B>(up.transposed(space.nodes.len()))),
                coarse,
            )),
            up: Box::new(Restrained(Arc::new(Spread::<B>(up)), restraints.clone())),
            size: B * space.nodes.len(),
        };
        let held = Arc::new(Restrained(Arc::clone(&operator), restraints.clone()));
        let preconditioner = Box::new(Cycle::new((held, inverse), None, transfer, below));
        Ok(Self::of_parts(equations, body, restraints, operator, preconditioner))
    }

    /// As [`Self::new`], with the preconditioner of similar equations that have the same restraints.
    pub fn reusing(
        equations: &'a dyn Equations<B>,
        body: Body<'a>,
        restraints: Restraints<B>,
        preconditioner: Box<dyn Linear>,
    ) -> Result<Self> {
        let operator = match Self::is_for_factoring(body) {
            true => Arc::new(equations.matrix(&Space::quadratic(body.mesh))?),
            false => equations.operator()?,
        };
        Ok(Self::of_parts(equations, body, restraints, operator, preconditioner))
    }

    fn of_parts(
        equations: &'a dyn Equations<B>,
        body: Body<'a>,
        restraints: Restraints<B>,
        operator: Arc<dyn Linear>,
        preconditioner: Box<dyn Linear>,
    ) -> Self {
        let (is_factored, tolerance) = (false, TOLERANCE);
        Self { equations, body, operator, restraints, preconditioner, is_factored, tolerance }
    }

    fn is_for_factoring(body: Body) -> bool {
        body.section.is_some()
            || body.mesh.has_flat_layers()
            || B * body.mesh.nodes.len() < FACTORED
    }

    fn factored(
        equations: &'a dyn Equations<B>,
        body: Body<'a>,
        restraints: Restraints<B>,
    ) -> Result<Self> {
        let _stage = run::stage("factoring the matrix", 0);
        let matrix = equations.matrix(&Space::quadratic(body.mesh))?;
        let factor = Cholesky::new(&restraints.imposed(matrix.clone()))?;
        let preconditioner = Box::new(Restrained(Arc::new(factor), restraints.clone()));
        let system = Self::of_parts(equations, body, restraints, Arc::new(matrix), preconditioner);
        Ok(Self { is_factored: true, ..system })
    }

    /// Takes to the direct solver after the iterations have stalled at this `residual`. Fails if it
    /// has done so already, or if the factor is too large.
    pub fn fall_back(&mut self, residual: f64) -> Result<()> {
        let message =
            format!("the solve did not converge: its residual stays at {}", brief(residual, 2));
        let help = "look for very thin or very soft parts, or a Poisson's ratio near 0.5";
        if self.is_factored {
            return Err(Error::input(message).help(help));
        }
        let factored = Self::factored(self.equations, self.body, self.restraints.clone());
        run::checkpoint()?;
        *self = factored.map_err(|cause| {
            Error::input(format!("{message}, and {}", cause.message())).help(help)
        })?;
        Ok(())
    }

    /// Adds to `values`, which has the prescribed ones, what balances the `loads`. A `guess` at
    /// the result, which may be empty, only saves work. Returns the iterations.
    pub fn solve(&mut self, loads: &[f64], values: &mut [f64], guess: &[f64]) -> Result<usize> {
        /// Prescribed values strain the elements beside them far more than the solution does, so
        /// they call for a smaller tolerance.
        const STRICTER: f64 = 0.01;
        let _stage = run::stage("solving", 0);
        let is_prescribed = values.iter().any(|value| *value != 0.0);
        let tolerance = self.tolerance * if is_prescribed { STRICTER } else { 1.0 };
        let mut lack = self.imbalance(loads, values);
        lack.iter_mut().for_each(|value| *value = -*value);
        self.restraints.project(&mut lack);
        let (mut change, mut iterations) = (vec![0.0; loads.len()], 0);
        change
            .iter_mut()
            .zip(guess.iter().zip(&*values))
            .for_each(|(own, (to, from))| *own = to - from);
        self.restraints.project(&mut change);
        loop {
            let held = Restrained(Arc::clone(&self.operator), self.restraints.clone());
            let most = if self.is_factored { MOST_CORRECTIONS } else { MOST_ITERATIONS };
            let progress = conjugate_gradients(
                (&held, &*self.preconditioner),
                &lack,
                &mut change,
                (tolerance, most),
            )?;
            iterations += progress.iterations;
            if progress.residual <= tolerance {
                combine(values, 1.0, &change, 1.0);
                return Ok(iterations);
            }
            self.fall_back(progress.residual)?;
            change.fill(0.0);
        }
    }

    /// What must act on each node besides the loads. For a solution, that is the reactions.
    pub fn imbalance(&self, loads: &[f64], values: &[f64]) -> Vec<f64> {
        let mut forces = vec![0.0; loads.len()];
        self.operator.apply(values, &mut forces);
        combine(&mut forces, 1.0, loads, -1.0);
        forces
    }
}

/// The map from the values at the corners to those at all the nodes.
fn interpolation(body: Body, space: &Space) -> BlockMatrix<1, 1> {
    let (mesh, mut parents) = (body.mesh, vec![[0; 2]; body.mesh.nodes.len()]);
    for element in 0..mesh.element_count() {
        let ends =
            (0..body.corners()).map(|corner| [corner; 2]).chain(body.edges().iter().copied());
        for (node, ends) in mesh.nodes_of(element).iter().zip(ends) {
            parents[*node as usize] = ends.map(|end| space.nodes_of(element)[end]);
        }
    }
    BlockMatrix::by_rows(
        parents.len(),
        || (),
        |(), node, columns, blocks| {
            let [a, b] = parents[node];
            let own = if a == b { &[a][..] } else { &[a.min(b), a.max(b)] };
            columns.extend(own);
            blocks.resize(columns.len(), [[1.0 / own.len() as f64]]);
        },
    )
}
