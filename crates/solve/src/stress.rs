//! Linear elasticity, with thermal strain.
//!
//! Every node has three unknowns. In 2D the third is held at zero.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DMat3, DVec3};
use isograde_core::error::Result;
use isograde_core::math::Aabb;
use isograde_core::model::case::Case;
use isograde_core::parallel;

use super::assembly::{Space, add_to_nodes};
use super::body::{Body, NODES, Sample};
use super::conditions::{Conditions, Hold};
use super::kernel::Stiffness;
use super::linear::{Block, BlockMatrix, Linear};
use super::materials::{Materials, PointMaterial};
use super::system::{Equations, Restraints, System};

/// A solved displacement.
pub struct Deformation {
    pub displacements: Vec<DVec3>,
    /// For each of the case's supports, its force on the object.
    pub reactions: Vec<DVec3>,
    /// Twice the strain energy.
    pub compliance: f64,
    pub iterations: usize,
}

pub struct Elasticity<'a> {
    pub body: Body<'a>,
    pub materials: &'a Materials,
    pub conditions: &'a Conditions,
    /// How much warmer each node is than when free of stress. Empty if heat strains nothing.
    pub warming: &'a [f64],
}

impl Elasticity<'_> {
    /// What the supports hold, and with `has_pins` also what stops any rigid motion.
    pub fn restraints(&self, has_pins: bool) -> Restraints<3> {
        let mut holds: BTreeMap<u32, Hold> =
            self.conditions.holds.iter().map(|own| (own.node, own.clone())).collect();
        for (node, way) in self.conditions.pins().filter(|_| has_pins) {
            holds.entry(node).or_insert_with(|| Hold::new(node)).add(way, 0.0, None);
        }
        let free = |node: u32| holds.get(&node).map_or(DMat3::IDENTITY, |own| own.free);
        let in_plane =
            |node: u32| (node, free(node) * DMat3::from_diagonal(DVec3::new(1.0, 1.0, 0.0)));
        let all: Vec<(u32, DMat3)> = match self.body.section {
            Some(_) => (0..self.body.mesh.nodes.len() as u32).map(in_plane).collect(),
            None => holds.values().map(|own| (own.node, own.free)).collect(),
        };
        Restraints(all.into_iter().map(|(node, free)| (node, free.to_cols_array_2d())).collect())
    }

    /// Fails if the loads would move a piece rigidly.
    pub fn loads(&self, case: &Case) -> Result<Vec<DVec3>> {
        let Self { body, conditions, .. } = *self;
        let mut loads = conditions.forces_on_faces(body);
        if !conditions.body_forces.is_empty() {
            self.add_integrals(&mut loads, |element, sample, material| {
                let force = conditions.acceleration(element, sample.place);
                sample.values.map(|value| force * material.density * value)
            });
        }
        for freedom in &conditions.freedoms {
            freedom.require_balance(body, (&loads, &conditions.pressure_forces), case)?;
            freedom.balance(&mut loads);
        }
        if !self.warming.is_empty() {
            self.add_integrals(&mut loads, |element, sample, material| {
                let stress = material
                    .stress([0.0; 6], -sample.value(body.mesh.nodes_of(element), self.warming));
                from_fn(|node| sample.force_on(node, stress))
            });
        }
        Ok(loads)
    }

    /// `supports` is the number of the case's, and `guess` may be empty.
    pub fn solve(
        &self,
        system: &mut System<3>,
        loads: &[DVec3],
        (supports, guess): (usize, &[DVec3]),
    ) -> Result<Deformation> {
        let Self { body, conditions, .. } = *self;
        let (loads, mut displacements) =
            (bytemuck::cast_slice(loads), vec![DVec3::ZERO; loads.len()]);
        conditions
            .holds
            .iter()
            .for_each(|hold| displacements[hold.node as usize] = hold.displacement);
        let values = bytemuck::cast_slice_mut(&mut displacements);
        let iterations = system.solve(loads, values, bytemuck::cast_slice(guess))?;
        let (forces, mut reactions) = (
            system.imbalance(loads, bytemuck::cast_slice(&displacements)),
            vec![DVec3::ZERO; supports],
        );
        for hold in &conditions.holds {
            for (support, share) in
                hold.shares(DVec3::from_slice(&forces[3 * hold.node as usize..]))
            {
                support.into_iter().for_each(|own| reactions[own] += share);
            }
        }
        conditions.freedoms.iter().for_each(|own| own.center(&mut displacements));
        let energies =
            parallel::map(body.mesh.element_count(), |element| self.work(element, &displacements));
        Ok(Deformation { displacements, reactions, compliance: energies.iter().sum(), iterations })
    }

    /// The stress at a point of an element, in Mandel's form.
    pub fn stress(
        &self,
        sample: &Sample,
        material: &PointMaterial,
        nodes: &[u32],
        displacements: &[DVec3],
    ) -> [f64; 6] {
        material.stress(sample.strain(nodes, displacements), self.warming_at(sample, nodes))
    }

    /// How much warmer a point of an element is than when free of stress.
    pub fn warming_at(&self, sample: &Sample, nodes: &[u32]) -> f64 {
        if self.warming.is_empty() { 0.0 } else { sample.value(nodes, self.warming) }
    }

    /// Twice an element's strain energy.
    fn work(&self, element: usize, displacements: &[DVec3]) -> f64 {
        let nodes = self.body.mesh.nodes_of(element);
        let terms = self.body.rule().iter().zip(self.materials.of(element)).map(
            |((at, share), material)| {
                let sample = self.body.sample(element, *at);
                let strain = sample.strain(nodes, displacements);
                share * sample.volume * material.work(strain, self.warming_at(&sample, nodes))
            },
        );
        terms.sum()
    }

    /// Adds the integral over each element of what `density` gives each of its nodes.
    pub fn add_integrals<T>(
        &self,
        sums: &mut [T],
        density: impl Fn(usize, &Sample, &PointMaterial) -> [T; NODES] + Sync,
    ) where
        T: Send + Copy + std::ops::AddAssign + std::ops::Mul<f64, Output = T>,
    {
        add_to_nodes(self.body.mesh, sums, |element| {
            let terms = self.body.rule().iter().zip(self.materials.of(element)).map(
                |((at, share), material)| {
                    let sample = self.body.sample(element, *at);
                    density(element, &sample, material).map(|own| own * (share * sample.volume))
                },
            );
            let sum = terms.reduce(|mut sum, term| {
                sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term);
                sum
            });
            sum.expect("a rule has points")
        });
    }
}

/// The forces on node `i`, as columns, when node `j` moves along each axis.
#[inline(always)]
fn coupling(sample: &Sample, material: &PointMaterial, [i, j]: [usize; 2]) -> DMat3 {
    let (first, second) = (sample.slopes[i], sample.slopes[j]);
    let columns = match material.moduli() {
        Some([lame, shear]) if sample.hoops[0] == 0.0 && sample.hoops[1] == 0.0 => {
            let (swelling, turning) = (lame * first, shear * second);
            let along = shear * first.dot(second);
            [
                swelling * second.x + turning * first.x + DVec3::X * along,
                swelling * second.y + turning * first.y + DVec3::Y * along,
                swelling * second.z + turning * first.z + DVec3::Z * along,
            ]
        }
        _ => DVec3::AXES
            .map(|way| sample.force_on(i, material.stress(sample.strain_of(j, way), 0.0))),
    };
    DMat3::from_cols(columns[0], columns[1], columns[2])
}

impl Equations<3> for Elasticity<'_> {
    fn matrix(&self, space: &Space) -> Result<BlockMatrix<3, 3>> {
        let (body, count) = (self.body, space.per_element);
        space.matrix::<3>(|element, own| {
            for ((at, share), material) in body.rule().iter().zip(self.materials.of(element)) {
                let sample = body.sample(element, *at);
                let sample = if count == body.corners() { sample.linear(*at) } else { sample };
                for (i, j) in (0..count).flat_map(|i| (i..count).map(move |j| (i, j))) {
                    let term =
                        coupling(&sample, material, [i, j]).transpose() * (share * sample.volume);
                    own[i][j] = (DMat3::from_cols_array_2d(&own[i][j]) + term).to_cols_array_2d();
                }
            }
        })
    }

    fn operator(&self) -> Result<Arc<dyn Linear>> {
        Ok(Arc::new(Stiffness::new(self.body, self.materials)))
    }

    fn with_diagonal(&self) -> Result<(Arc<dyn Linear>, Vec<Block<3, 3>>)> {
        let mut diagonal = vec![DMat3::ZERO; self.body.mesh.nodes.len()];
        self.add_integrals(&mut diagonal, |_, sample, material| {
            from_fn(|node| coupling(sample, material, [node; 2]))
        });
        let diagonal = diagonal.into_iter().map(|own| own.to_cols_array_2d()).collect();
        Ok((self.operator()?, diagonal))
    }

    fn coarse_solver(
        &self,
        matrix: BlockMatrix<3, 3>,
        space: &Space,
        restraints: &Restraints<3>,
    ) -> Result<Box<dyn Linear>> {
        let places = &self.body.mesh.nodes;
        let bounds = Aabb::around(places.iter().copied());
        let motions = space.nodes.iter().map(|node| {
            let DVec3 { x, y, z } =
                (places[*node as usize] - bounds.center()) / bounds.size().length();
            [[1.0, 0.0, 0.0, 0.0, z, -y], [0.0, 1.0, 0.0, -z, 0.0, x], [0.0, 0.0, 1.0, y, -x, 0.0]]
        });
        restraints.aggregated(matrix, motions.collect())
    }
}
