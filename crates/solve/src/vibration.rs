//! Natural frequencies, without damping or prestress.

use std::f64::consts::TAU;
use std::sync::Arc;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::model::case::Case;
use isograde_core::{memory, run};

use super::assembly::Space;
use super::body::{Body, GAUSS, Natural};
use super::linear::{BlockMatrix, Eigenproblem, Spread, lowest_modes};
use super::stress::Elasticity;
use super::system::{Restrained, System};

/// An eigenvalue is then right to about the square of this.
const TOLERANCE: f64 = 1e-3;
const MOST_ITERATIONS: usize = 200;
/// The vectors that the iteration holds for each mode, and for each of its spare ones.
const VECTORS: usize = 12;

/// A natural vibration.
pub struct Mode {
    /// In cycles for each unit of time.
    pub frequency: f64,
    /// Its displacements, of which the greatest is 1.
    pub shape: Vec<DVec3>,
}

/// So many of the case's lowest modes, and the iterations that they took.
pub fn modes(
    elasticity: &Elasticity,
    system: &mut System<3>,
    (case, count): (&Case, usize),
) -> Result<(Vec<Mode>, usize)> {
    let _stage = run::stage("finding the modes", 0);
    let (nodes, supports) = (elasticity.body.mesh.nodes.len(), elasticity.restraints(false));
    let bytes = 3 * nodes * (count + 2) * VECTORS * size_of::<f64>();
    memory::require(
        bytes as f64,
        &format!("finding {count} modes"),
        "ask for fewer, or use larger elements",
    )?;
    let mass = mass(elasticity)?;
    if mass.blocks.iter().all(|[[own]]| *own == 0.0) {
        return Err(case
            .place
            .error("the object has no mass, and so no modes")
            .help("give its materials a `density` above 0"));
    }
    let mass = Restrained(Arc::new(Spread::<3>(mass)), supports.clone());
    let rigid = elasticity.conditions.freedoms.iter().flat_map(|own| own.motions(nodes));
    let rigid: Vec<Vec<f64>> = rigid.map(|own| bytemuck::cast_slice(&own).to_vec()).collect();
    let mut iterations = 0;
    loop {
        let stiffness = Restrained(Arc::clone(&system.operator), supports.clone());
        let preconditioner = &*system.preconditioner;
        let problem = Eigenproblem {
            stiffness: &stiffness,
            mass: &mass,
            preconditioner,
            rigid: &rigid,
            size: 3 * nodes,
        };
        let (pairs, progress) = lowest_modes(&problem, count, (TOLERANCE, MOST_ITERATIONS))?;
        iterations += progress.iterations;
        if progress.residual <= TOLERANCE {
            let modes = pairs.into_iter().map(|(value, vector)| {
                let shape: &[DVec3] = bytemuck::cast_slice(&vector);
                let greatest = shape.iter().map(|own| own.length()).fold(0.0, f64::max);
                Mode {
                    frequency: value.sqrt() / TAU,
                    shape: shape.iter().map(|own| *own / greatest).collect(),
                }
            });
            return Ok((modes.collect(), iterations));
        }
        system.fall_back(progress.residual)?;
    }
}

/// The consistent mass matrix, for one axis.
fn mass(&Elasticity { body, materials, .. }: &Elasticity) -> Result<BlockMatrix<1, 1>> {
    let space = Space::quadratic(body.mesh);
    space.matrix::<1>(|element, own| {
        let known = materials.of(element);
        for (point, (at, share)) in body.fine_rule().iter().enumerate() {
            let terms = known.iter().enumerate();
            let terms =
                terms.map(|(source, own)| own.density * density_share(body, source, (point, at)));
            let density = terms.sum::<f64>().max(0.0);
            let sample = body.sample(element, *at);
            for (i, row) in own.iter_mut().enumerate().take(space.per_element) {
                let weight = density * share * sample.volume * sample.values[i];
                (i..space.per_element).for_each(|j| row[j][0][0] += weight * sample.values[j]);
            }
        }
    })
}

/// How much of the density at a point of the fine rule comes from one of the usual rule. A
/// tetrahedron's density is the linear one through its four Gauss points.
pub fn density_share(body: Body, source: usize, (point, at): (usize, &Natural)) -> f64 {
    match body.section {
        Some(_) => f64::from(source == point),
        None => (at[source] - GAUSS[1]) / (GAUSS[0] - GAUSS[1]),
    }
}
