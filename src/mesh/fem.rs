//! A volume mesh with all that a solver is told about it: properties, sets and fields.

use glam::DVec3;

use super::VolumeMesh;
use crate::error::{Result, Warnings};
use crate::eval::{Probe, cloud};
use crate::math::Aabb;
use crate::model::mixing::{KNOWN_PROPERTIES, Property};
use crate::model::shape::ShapeId;
use crate::model::{Model, material};
use crate::parallel;
use crate::sample::{Evaluator, SampleOptions, Selection};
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

/// A named number for each element or node.
pub type Column = (String, Vec<f64>);

/// Every property that can be mixed. One that solvers know must be there for all materials or none.
pub fn properties(model: &Model, warnings: &mut Warnings) -> Result<Vec<(String, Property)>> {
    let mut properties = Vec::new();
    for name in model.property_names() {
        match Property::new(model, name) {
            Ok(property) => properties.push((name.to_owned(), property)),
            Err(error) if KNOWN_PROPERTIES.contains(&name) => return Err(error),
            Err(error) => warnings.say(format!("`{name}` is left out: {}", error.message())),
        }
    }
    Ok(properties)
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

    /// The id of each element's main material, from 1.
    pub fn material_ids(&self) -> Vec<i32> {
        self.of_mixtures(|mixture| 1 + material::dominant(mixture) as i32)
    }

    /// Fractions, properties and sets. Each is worked out as it is taken, to spare memory.
    pub fn element_columns(&self) -> impl Iterator<Item = Column> {
        let fractions = self.scene.model.materials.iter().enumerate();
        let fractions = fractions.map(|(index, m)| {
            (format!("fraction_{}", m.name), self.of_mixtures(|mixture| mixture[index]))
        });
        let properties = self
            .properties
            .iter()
            .map(|(name, p)| (name.clone(), self.of_mixtures(|mixture| p.of(mixture))));
        let sets = self
            .sets
            .iter()
            .map(|set| membership(&format!("set_{}", set.name), &set.elements, self.mesh.len()));
        fractions.chain(properties).chain(sets)
    }

    /// Attributes and sets.
    pub fn node_columns(&self) -> Result<Vec<Column>> {
        let names: Vec<&str> = self.scene.model.attribute_names().collect();
        let mut columns = if names.is_empty() {
            Vec::new()
        } else {
            point_columns(&self.scene, &names, &self.mesh.nodes)?
        };
        let count = self.mesh.nodes.len();
        columns.extend(
            self.sets
                .iter()
                .map(|set| membership(&format!("node_set_{}", set.name), &set.nodes, count)),
        );
        Ok(columns)
    }

    fn of_mixtures<T: Send>(&self, value: impl Fn(&[f64]) -> T + Sync) -> Vec<T> {
        parallel::flat_map(self.mesh.len(), |elements| {
            let mut mixture = Vec::new();
            let values = elements.map(|element| {
                self.mesh.mixture(element, &mut mixture);
                value(&mixture)
            });
            values.collect()
        })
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

/// Fields at points on or in the object, with the fill continued past its surface.
pub fn point_columns(scene: &Scene, fields: &[&str], points: &[DVec3]) -> Result<Vec<Column>> {
    let selection = Selection::new(
        &scene.model,
        &SampleOptions::with_fields(fields.iter().copied()).extended(),
    )?;
    let rows = Evaluator::of_solid(scene, &[])?.rows(&selection, points, None)?;
    let column = |(index, name)| (name, rows.values.column(index).to_vec());
    Ok(rows.columns.iter().cloned().enumerate().map(column).collect())
}

fn tolerance(mesh: &VolumeMesh) -> f64 {
    1e-6 * mesh.grid.spacing.min_element()
}

fn membership(name: &str, members: &[u32], count: usize) -> Column {
    let mut values = vec![0.0; count];
    members.iter().for_each(|member| values[*member as usize] = 1.0);
    (name.to_owned(), values)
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
