//! Steady conduction.

use std::array::from_fn;
use std::sync::Arc;

use isograde_core::error::Result;

use super::assembly::{Space, add_to_nodes};
use super::body::{Body, NODES, Sample};
use super::conditions::Conditions;
use super::linear::{Block, BlockMatrix, Linear};
use super::materials::{Materials, PointMaterial};
use super::system::{Equations, Restraints, System};

/// A solved temperature.
pub struct Heat {
    pub temperatures: Vec<f64>,
    /// For each of the case's conditions of heat, what flows in where it holds the temperature.
    pub flows: Vec<f64>,
    pub iterations: usize,
}

pub struct Conduction<'a> {
    pub body: Body<'a>,
    pub materials: &'a Materials,
    pub conditions: &'a Conditions,
}

impl Conduction<'_> {
    pub fn restraints(&self) -> Restraints<1> {
        Restraints(self.conditions.temperatures.keys().map(|node| (*node, [[0.0]])).collect())
    }

    /// `count` is the number of the case's conditions of heat, and `guess` may be empty.
    pub fn solve(&self, system: &mut System<1>, count: usize, guess: &[f64]) -> Result<Heat> {
        let Self { body, conditions, .. } = *self;
        let (mut loads, mut temperatures) =
            (vec![0.0; body.mesh.nodes.len()], vec![0.0; body.mesh.nodes.len()]);
        conditions.node_heats.iter().for_each(|(node, heat)| loads[*node as usize] = *heat);
        if !conditions.sources.is_empty() {
            add_to_nodes(body.mesh, &mut loads, |element| {
                body.rule().iter().fold([0.0; NODES], |sums, (at, share)| {
                    let sample = body.sample(element, *at);
                    from_fn(|node| {
                        sums[node]
                            + conditions.sources[element]
                                * share
                                * sample.volume
                                * sample.values[node]
                    })
                })
            });
        }
        // Starting near the answer keeps the tolerance relative to the differences of temperature.
        let held = conditions.temperatures.values().map(|(value, _)| *value);
        temperatures.fill(
            held.chain(conditions.films.iter().map(|film| film.ambient)).next().unwrap_or(0.0),
        );
        conditions
            .temperatures
            .iter()
            .for_each(|(node, (value, _))| temperatures[*node as usize] = *value);
        let iterations = system.solve(&loads, &mut temperatures, guess)?;
        let (inflows, mut flows) = (system.imbalance(&loads, &temperatures), vec![0.0; count]);
        conditions
            .temperatures
            .iter()
            .for_each(|(node, (_, index))| flows[*index] += inflows[*node as usize]);
        Ok(Heat { temperatures, flows, iterations })
    }
}

/// The heat that flows through each unit of area at a point of an element with these nodes.
pub fn flux(
    sample: &Sample,
    material: &PointMaterial,
    nodes: &[u32],
    temperatures: &[f64],
) -> [f64; 3] {
    material.conducted(-sample.gradient(nodes, temperatures)).into()
}

impl Equations<1> for Conduction<'_> {
    fn matrix(&self, space: &Space) -> Result<BlockMatrix<1, 1>> {
        let (body, count) = (self.body, space.per_element);
        let is_linear = count == body.corners();
        let mut matrix = space.matrix::<1>(|element, own| {
            for ((at, share), material) in body.rule().iter().zip(self.materials.of(element)) {
                let sample = body.sample(element, *at);
                let sample = if is_linear { sample.linear(*at) } else { sample };
                for (i, row) in own.iter_mut().enumerate().take(count) {
                    let flux = material.conducted(sample.slopes[i]) * share * sample.volume;
                    (i..count).for_each(|j| row[j][0][0] += flux.dot(sample.slopes[j]));
                }
            }
        })?;
        for film in &self.conditions.films {
            let locals = body.mesh.element.faces()[usize::from(film.face.side)]
                .iter()
                .filter(|own| **own < count);
            let nodes: Vec<u32> =
                locals.map(|own| space.nodes_of(film.face.element as usize)[*own]).collect();
            for point in &film.points {
                let mut values = point.values;
                if is_linear {
                    // Each midside node gives half of its value to each of its ends.
                    (0..3).for_each(|corner| {
                        values[corner] +=
                            (point.values[3 + corner] + point.values[3 + (corner + 2) % 3]) / 2.0
                    });
                }
                for (i, j) in (0..nodes.len()).flat_map(|i| (0..nodes.len()).map(move |j| (i, j))) {
                    matrix.block_mut(nodes[i] as usize, nodes[j])[0][0] +=
                        point.area * values[i] * values[j];
                }
            }
        }
        Ok(matrix)
    }

    fn operator(&self) -> Result<Arc<dyn Linear>> {
        Ok(self.with_diagonal()?.0)
    }

    fn with_diagonal(&self) -> Result<(Arc<dyn Linear>, Vec<Block<1, 1>>)> {
        let matrix = self.matrix(&Space::quadratic(self.body.mesh))?;
        let diagonal = matrix.diagonal();
        Ok((Arc::new(matrix), diagonal))
    }

    fn coarse_solver(
        &self,
        matrix: BlockMatrix<1, 1>,
        space: &Space,
        restraints: &Restraints<1>,
    ) -> Result<Box<dyn Linear>> {
        restraints.aggregated(matrix, vec![[[1.0]]; space.nodes.len()])
    }
}
