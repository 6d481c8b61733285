//! The nodes, elements and faces that stand for a set's piece of the object.
//!
//! A mesh's surface is not the object's: voxels make a staircase of it, and flat faces cut across
//! its curves. So a face is judged at its foot, the point of the true surface along its normal, and
//! a face within the mesh by whether a sheet passes between its two elements.

mod area;
mod facets;
mod inner_faces;
mod probe;
mod report;
mod search;

use isograde_core::error::Result;
use isograde_core::math::Aabb;
use isograde_core::model::Model;
use isograde_core::model::shape::{Shape, ShapeId};
use isograde_core::parallel;
use isograde_sample::Evaluator;
use isograde_scene::Scene;

use self::facets::Imports;
use self::probe::SetFields;
use self::search::{Ball, Search};
use super::VolumeMesh;
use super::face::{Face, pairs};

pub struct Set {
    pub name: String,
    pub nodes: Vec<u32>,
    /// Those whose centres lie within the shape.
    pub elements: Vec<u32>,
    /// Those on the mesh's surface, and those on a sheet within it, each from one side.
    pub faces: Vec<Face>,
    /// That of its faces.
    pub area: f64,
    /// The mesh's extremes have none.
    fit: Option<Fit>,
}

/// How well a set's faces stand for its piece of the object.
#[derive(Clone, Copy)]
struct Fit {
    /// That of the piece itself.
    area: f64,
    /// The share by which whole faces miss its outline. Steps within it do not count.
    outline_error: f64,
}

/// XMIN to ZMAX: the nodes and the faces on the mesh's extremes.
pub fn sides(scene: &Scene, mesh: &VolumeMesh) -> Vec<Set> {
    let bounds = Aabb::around(mesh.nodes.iter().copied());
    let rounding = match mesh.element.is_simplex() {
        true => Imports::of(&scene.model, scene.model.geometry).rounding(),
        false => 0.0,
    };
    let slack = mesh.tolerance() + rounding;
    parallel::tasks(0..if mesh.element.is_flat() { 4 } else { 6 }, |side: usize| {
        let axis = side / 2;
        let (end, corner) = [("MIN", bounds.min), ("MAX", bounds.max)][side % 2];
        let is_on: Vec<bool> =
            mesh.nodes.iter().map(|p| (p[axis] - corner[axis]).abs() <= slack).collect();
        let faces = pairs(mesh, &is_on).into_iter().filter(|pair| pair.twin.is_none());
        let faces = faces.map(|pair| pair.face);
        let faces = faces.filter(|face| face.nodes(mesh).all(|node| is_on[node as usize]));
        let name = format!("{}{end}", ["X", "Y", "Z"][axis]);
        Set::new(mesh, name, members(&is_on), Vec::new(), faces.collect())
    })
}

/// The scene's own sets.
pub fn of_scene(scene: &Scene, mesh: &VolumeMesh) -> Result<Vec<Set>> {
    let model = &*scene.model;
    if model.sets.is_empty() {
        return Ok(Vec::new());
    }
    let shapes: Vec<ShapeId> = model.sets.iter().map(|(_, shape)| *shape).collect();
    let program = Evaluator::of_solid(scene, &shapes)?.program;
    let object_imports = Imports::of(model, model.geometry);
    let mut clip = scene.grid.bounds.unwrap_or(Aabb::ALL);
    if scene.is_flat() {
        (clip.min.z, clip.max.z) = (f64::NEG_INFINITY, f64::INFINITY);
    }
    let balls = parallel::map(mesh.len(), |element| Ball {
        center: mesh.center(element),
        radius: mesh.radius(element),
    });
    let sets = model.sets.iter().map(|(name, shape)| {
        let fields = SetFields {
            program: &program,
            root: program.root(*shape),
            reads_geometry: reads_geometry(model, *shape),
            clip,
            is_flat: scene.is_flat(),
            tolerance: mesh.tolerance(),
            object_imports: &object_imports,
            set_imports: Imports::of(model, *shape),
        };
        let depths = fields.map(
            &balls,
            |ball| ball.center,
            0.0,
            |probe, ball| probe.in_set(ball.center).below,
        )?;
        Search { fields, mesh, balls: &balls, depths }.set(name)
    });
    sets.collect()
}

/// An expression reads it too, since only within the object must it have a value.
fn reads_geometry(model: &Model, shape: ShapeId) -> bool {
    let mut pending = vec![shape];
    while let Some(id) = pending.pop() {
        let own = &model.shapes[id];
        if id == model.geometry || matches!(own, Shape::Function { .. } | Shape::Graded { .. }) {
            return true;
        }
        pending.extend(own.children());
    }
    false
}

impl Set {
    fn new(
        mesh: &VolumeMesh,
        name: String,
        nodes: Vec<u32>,
        elements: Vec<u32>,
        mut faces: Vec<Face>,
    ) -> Self {
        faces.sort_unstable();
        let area = faces.iter().fold(0.0, |sum, face| sum + face.shape(mesh).area());
        Self { name, nodes, elements, faces, area, fit: None }
    }
}

fn members(is_member: &[bool]) -> Vec<u32> {
    (0..).zip(is_member).filter_map(|(index, is_member)| is_member.then_some(index)).collect()
}
