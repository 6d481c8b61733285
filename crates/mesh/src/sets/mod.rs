//! The nodes, elements and faces that stand for a set's piece of the object.
//!
//! A mesh's surface is not the object's: voxels make a staircase of it, and flat faces cut across
//! its curves. So a face is judged at its foot, the point of the true surface along its normal, and
//! a face within the mesh by whether an inner surface passes between its two elements. An inner
//! surface is a set that is a surface within the object, or a slab too thin to hold an element.

mod area;
mod facets;
mod inner_faces;
mod probe;
pub mod regions;
mod report;
mod search;

use isograde_core::error::Result;
use isograde_core::math::{Aabb, largest_stretch};
use isograde_core::model::primitive::Primitive;
use isograde_core::model::shape::{Shape, ShapeId};
use isograde_core::model::{Model, SetExtent};
use isograde_core::parallel;
use isograde_eval::Program;
use isograde_scene::Scene;

use self::facets::Imports;
use self::probe::SetFields;
pub(crate) use self::probe::SetProbe;
use self::search::{BoundingSphere, SetSearch};
use super::VolumeMesh;
use super::face::{Face, pairs};

/// A named part of a mesh, for loads and boundary conditions. Its lists are sorted.
pub struct Set {
    /// The scene's name for it, or one of XMIN to ZMAX.
    pub name: String,
    /// The nodes that lie in or on the set's shape, or stand for a point of the surface that does.
    pub nodes: Vec<u32>,
    /// The elements whose centres lie within the shape.
    pub elements: Vec<u32>,
    /// The faces on the mesh's surface, and those on an inner surface, each from one side only.
    pub faces: Vec<Face>,
    /// The total area of its faces, or their length in 2D.
    pub area: f64,
    /// `None` for XMIN to ZMAX, which the mesh itself defines.
    accuracy: Option<AreaAccuracy>,
    /// For the interface of two materials, whether its faces make steps of it.
    is_stepped: Option<bool>,
}

/// How well a set's faces stand for its piece of the object.
#[derive(Clone, Copy)]
struct AreaAccuracy {
    /// The true area of that piece.
    area: f64,
    /// The relative error that comes of taking or leaving whole faces along the outline. It leaves
    /// out the extra area of a staircase.
    outline_error: f64,
}

/// XMIN to ZMAX: the nodes and the faces on the mesh's extremes.
pub fn sides(scene: &Scene, mesh: &VolumeMesh) -> Vec<Set> {
    let is_used = mesh.used_nodes();
    let nodes = || mesh.nodes.iter().zip(&is_used);
    let bounds = Aabb::around(nodes().filter(|(_, is_used)| **is_used).map(|(p, _)| *p));
    let rounding = match mesh.element.is_simplex() {
        true => Imports::of(&scene.model, scene.model.geometry).rounding(),
        false => 0.0,
    };
    let slack = mesh.tolerance() + rounding;
    parallel::tasks(0..if mesh.element.is_flat() { 4 } else { 6 }, |side: usize| {
        let axis = side / 2;
        let (end, corner) = [("MIN", bounds.min), ("MAX", bounds.max)][side % 2];
        let is_on: Vec<bool> = nodes()
            .map(|(p, is_used)| *is_used && (p[axis] - corner[axis]).abs() <= slack)
            .collect();
        let faces = pairs(mesh, &is_on).into_iter().filter(|pair| pair.twin.is_none());
        let faces = faces.map(|pair| pair.face);
        let faces = faces.filter(|face| face.nodes(mesh).all(|node| is_on[node as usize]));
        let name = format!("{}{end}", ["X", "Y", "Z"][axis]);
        Set::new(mesh, name, members(&is_on), Vec::new(), faces.collect())
    })
}

/// Finds the scene's own sets, in its order. Fails if an expression has no value where needed.
/// In another program's mesh they have nodes and elements, but no faces.
pub fn of_scene(scene: &Scene, mesh: &VolumeMesh) -> Result<Vec<Set>> {
    if scene.model.sets.is_empty() {
        return Ok(Vec::new());
    }
    let scene_sets = SceneSets::new(scene)?;
    let spheres = parallel::map(mesh.element_count(), |element| BoundingSphere {
        center: mesh.center(element),
        radius: mesh.radius(element),
    });
    let sets = scene.model.sets.iter().map(|(name, extent)| {
        let fields = match *extent {
            SetExtent::Shape(shape) => scene_sets.fields(shape, mesh.tolerance()),
            SetExtent::Between(materials) => return Ok(regions::between(mesh, name, materials)),
        };
        let depths = fields.map(
            &spheres,
            |sphere| sphere.center,
            0.0,
            |probe, sphere| probe.in_set(sphere.center).below,
        )?;
        SetSearch { fields, mesh, spheres: &spheres, depths }.set(name)
    });
    sets.collect()
}

/// The compiled shapes of all of a scene's sets.
pub(crate) struct SceneSets<'a> {
    scene: &'a Scene,
    program: Program,
    object_imports: Imports<'a>,
}

impl<'a> SceneSets<'a> {
    pub fn new(scene: &'a Scene) -> Result<Self> {
        let shapes: Vec<ShapeId> = scene.model.set_shapes().collect();
        let program = Program::of_solid(&scene.model, &shapes)?;
        Ok(Self { scene, program, object_imports: Imports::of(&scene.model, scene.model.geometry) })
    }

    /// Those of the set with this shape. A point within `tolerance` of it belongs to it.
    pub fn fields(&self, shape: ShapeId, tolerance: f64) -> SetFields<'_> {
        let Self { scene, program, object_imports } = self;
        let mut clip = scene.grid.bounds.unwrap_or(Aabb::ALL);
        if scene.is_flat() {
            (clip.min.z, clip.max.z) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        SetFields {
            program,
            root: program.root(shape),
            reads_geometry: reads_geometry(&scene.model, shape),
            clip,
            is_flat: scene.is_flat(),
            tolerance,
            sag: face_sag(&scene.model, shape),
            object_imports,
            set_imports: Imports::of(&scene.model, shape),
        }
    }
}

/// The most that the triangles of any picked face within a shape lie from their true surface.
fn face_sag(model: &Model, shape: ShapeId) -> f64 {
    let (mut pending, mut most) = (vec![(shape, 1.0)], 0.0f64);
    while let Some((id, scale)) = pending.pop() {
        match &model.shapes[id] {
            Shape::Primitive { primitive: Primitive::Film(film), .. } => {
                most = most.max(scale * film.sag)
            }
            Shape::Placed { shape, placement, .. } => {
                pending.push((*shape, scale * largest_stretch(&placement.matrix3)));
            }
            other => pending.extend(other.children().map(|child| (child, scale))),
        }
    }
    most
}

/// Whether evaluating a shape needs the object's field. Any expression does, since it must have a
/// value only within the object.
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
    /// A set with these members. Nodes and elements must be sorted.
    pub fn new(
        mesh: &VolumeMesh,
        name: String,
        nodes: Vec<u32>,
        elements: Vec<u32>,
        mut faces: Vec<Face>,
    ) -> Self {
        faces.sort_unstable();
        let mut set =
            Self { name, nodes, elements, faces, area: 0.0, accuracy: None, is_stepped: None };
        set.measure(mesh);
        set
    }

    /// Works out the area of its faces, where the mesh's nodes now are.
    pub fn measure(&mut self, mesh: &VolumeMesh) {
        self.area = self.faces.iter().fold(0.0, |sum, face| sum + face.shape(mesh).area());
    }
}

fn members(is_member: &[bool]) -> Vec<u32> {
    (0..).zip(is_member).filter_map(|(index, is_member)| is_member.then_some(index)).collect()
}
