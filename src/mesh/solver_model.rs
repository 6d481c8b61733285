//! A volume mesh with all that a solver is told about it: properties, sets and periodic ties.

use glam::DVec3;

use super::VolumeMesh;
use super::periodic::Periodic;
use crate::error::Result;
use crate::eval::{Probe, scattered};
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
    /// For each of the model's variables, its mean in each element.
    pub locals: Vec<Vec<f32>>,
    pub sets: Vec<Set>,
    pub periodic: Option<Periodic>,
}

pub struct Set {
    pub name: String,
    pub nodes: Vec<u32>,
    /// Those whose centres lie within the shape.
    pub elements: Vec<u32>,
    /// Those of the mesh's surface whose nodes are all in the set; or, if it has none and no
    /// elements either, those within the mesh, each from one side.
    pub faces: Vec<Face>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Face {
    pub element: u32,
    /// Its place among the element's faces.
    pub side: u8,
}

impl Fem {
    pub fn new(
        scene: &Scene,
        mesh: VolumeMesh,
        properties: Vec<(String, Property)>,
        periodic: Option<Periodic>,
    ) -> Result<Self> {
        let mut sets = Vec::new();
        if !scene.model.sets.is_empty() {
            let shapes: Vec<ShapeId> = scene.model.sets.iter().map(|(_, shape)| *shape).collect();
            let evaluator = Evaluator::of_solid(scene, &shapes)?;
            let centers: Vec<DVec3> = parallel::map(mesh.len(), |element| mesh.center(element));
            for (name, shape) in &scene.model.sets {
                let [nodes, elements] = [&mesh.nodes, &centers]
                    .map(|points| within(&evaluator, *shape, points, mesh.tolerance()));
                sets.push(Set::new(&mesh, name.clone(), nodes?, elements?));
            }
        }
        let locals = super::values::locals(scene, &mesh)?;
        let sides = sides(&mesh);
        Ok(Self { scene: scene.clone(), sides, mesh, properties, locals, sets, periodic })
    }

    /// The sides, and then the scene's sets. Their places here, from 1, are their tags in files.
    pub fn all_sets(&self) -> impl Iterator<Item = &Set> {
        self.sides.iter().chain(&self.sets)
    }

    /// Each face of any set, with the tags of all the sets that it belongs to.
    pub fn tagged_faces(&self) -> Vec<(Face, Vec<usize>)> {
        let pairs = (1..)
            .zip(self.all_sets())
            .flat_map(|(tag, set)| set.faces.iter().map(move |face| (*face, tag)));
        let mut pairs: Vec<(Face, usize)> = pairs.collect();
        pairs.sort_unstable();
        let faces = pairs.chunk_by(|a, b| a.0 == b.0);
        faces.map(|same| (same[0].0, same.iter().map(|(_, tag)| *tag).collect())).collect()
    }
}

impl Face {
    pub fn nodes(self, mesh: &VolumeMesh) -> impl Iterator<Item = u32> {
        let nodes = mesh.nodes_of(self.element as usize);
        mesh.element.faces()[usize::from(self.side)].iter().map(|index| nodes[*index])
    }
}

impl Set {
    fn new(mesh: &VolumeMesh, name: String, nodes: Vec<u32>, elements: Vec<u32>) -> Self {
        let mut is_member = vec![false; mesh.nodes.len()];
        nodes.iter().for_each(|node| is_member[*node as usize] = true);
        let is_member = |node: u32| is_member[node as usize];
        // Each with its corners in order, so that the two sides of one face come together.
        let mut found = parallel::flat_map(mesh.len(), |elements| {
            let touched = elements
                .filter(|element| mesh.nodes_of(*element).iter().any(|node| is_member(*node)));
            let sides = 0..mesh.element.faces().len() as u8;
            let faces = touched.flat_map(|element| {
                sides.clone().map(move |side| Face { element: element as u32, side })
            });
            let faces = faces.filter(|face| face.nodes(mesh).all(is_member)).map(|face| {
                let mut corners = [0; 4];
                corners
                    .iter_mut()
                    .zip(face.nodes(mesh).take(mesh.element.face_corners()))
                    .for_each(|(corner, node)| *corner = node);
                corners.sort_unstable();
                (corners, face)
            });
            faces.collect()
        });
        found.sort_unstable();
        let shared_by = |count: usize| {
            let faces = found.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() == count);
            faces.map(|same| same[0].1).collect::<Vec<Face>>()
        };
        let mut faces = shared_by(1);
        if faces.is_empty() && elements.is_empty() {
            faces = shared_by(2);
        }
        faces.sort_unstable();
        Self { name, nodes, elements, faces }
    }
}

/// The nodes on the mesh's extremes.
fn sides(mesh: &VolumeMesh) -> Vec<Set> {
    let bounds = Aabb::around(mesh.nodes.iter().copied());
    parallel::tasks(0..if mesh.element.is_flat() { 4 } else { 6 }, |side: usize| {
        let axis = side / 2;
        let (end, corner) = [("MIN", bounds.min), ("MAX", bounds.max)][side % 2];
        let on_side = (0..)
            .zip(&mesh.nodes)
            .filter(|(_, p)| (p[axis] - corner[axis]).abs() <= mesh.tolerance());
        let name = format!("{}{end}", ["X", "Y", "Z"][axis]);
        Set::new(mesh, name, on_side.map(|(node, _)| node).collect(), Vec::new())
    })
}

fn within(
    evaluator: &Evaluator,
    shape: ShapeId,
    points: &[DVec3],
    tolerance: f64,
) -> Result<Vec<u32>> {
    let program = &evaluator.program;
    let is_within = scattered::map(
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
