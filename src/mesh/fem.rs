//! A volume mesh with all that a solver is told about it: properties, sets and fields.

use glam::DVec3;

use super::VolumeMesh;
use crate::error::Result;
use crate::eval::{Probe, cloud};
use crate::math::Aabb;
use crate::model::mixing::Property;
use crate::model::shape::ShapeId;
use crate::parallel;
use crate::sample::Evaluator;
use crate::scene::Scene;

pub struct Fem {
    pub scene: Scene,
    pub mesh: VolumeMesh,
    /// XMIN to ZMAX.
    pub sides: Vec<Set>,
    pub properties: Vec<(String, Property)>,
    pub sets: Vec<Set>,
}

pub struct Set {
    pub name: String,
    pub nodes: Vec<u32>,
    /// Those whose centres lie within the shape.
    pub elements: Vec<u32>,
}

impl Fem {
    pub fn new(
        scene: &Scene,
        mesh: VolumeMesh,
        properties: Vec<(String, Property)>,
    ) -> Result<Self> {
        let mut sets = Vec::new();
        if !scene.model.sets.is_empty() {
            let shapes: Vec<ShapeId> = scene.model.sets.iter().map(|(_, shape)| *shape).collect();
            let evaluator = Evaluator::of_solid(scene, &shapes)?;
            let centers: Vec<DVec3> = parallel::map(mesh.len(), |element| mesh.center(element));
            for (name, shape) in &scene.model.sets {
                let [nodes, elements] = [&mesh.nodes, &centers]
                    .map(|points| within(&evaluator, *shape, points, tolerance(&mesh)));
                sets.push(Set { name: name.clone(), nodes: nodes?, elements: elements? });
            }
        }
        Ok(Self { scene: scene.clone(), sides: sides(&mesh), mesh, properties, sets })
    }
}

/// The nodes on the mesh's extremes.
fn sides(mesh: &VolumeMesh) -> Vec<Set> {
    let bounds = Aabb::around(mesh.nodes.iter().copied());
    parallel::tasks(0..if mesh.grid.is_flat { 4 } else { 6 }, |side: usize| {
        let axis = side / 2;
        let (end, corner) = [("MIN", bounds.min), ("MAX", bounds.max)][side % 2];
        let on_side = (0..)
            .zip(&mesh.nodes)
            .filter(|(_, p)| (p[axis] - corner[axis]).abs() <= tolerance(mesh));
        let name = format!("{}{end}", ["X", "Y", "Z"][axis]);
        Set { name, nodes: on_side.map(|(node, _)| node).collect(), elements: Vec::new() }
    })
}

fn tolerance(mesh: &VolumeMesh) -> f64 {
    1e-6 * mesh.grid.spacing.min_element()
}

fn within(
    evaluator: &Evaluator,
    shape: ShapeId,
    points: &[DVec3],
    tolerance: f64,
) -> Result<Vec<u32>> {
    let program = &evaluator.program;
    let is_within = cloud::map(
        program,
        points,
        |p| *p,
        0.0,
        |tape, points| {
            let mut probe = Probe::new(program);
            let holds = |p: &&DVec3| probe.root(tape, program.root(shape), **p) >= -tolerance;
            let answers = points.iter().map(holds).collect();
            probe.batch.log.check().map(|()| answers)
        },
    )?;
    Ok((0..).zip(is_within).filter_map(|(index, holds)| holds.then_some(index)).collect())
}
