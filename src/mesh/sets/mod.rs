//! The nodes, elements and faces that stand for a set's piece of the object.
//!
//! A mesh's surface is not the object's: voxels make a staircase of it, and flat faces cut across
//! its curves. So a face is judged at its foot, the point of the true surface along its normal, and
//! a face within the mesh by whether a sheet passes between its two elements.

mod area;
mod facets;
mod gauge;
mod report;
mod sheet;

use glam::DVec3;

use self::area::Cover;
use self::facets::Imports;
use self::gauge::{Depth, Gauge, Subject};
use super::VolumeMesh;
use super::face::{Face, Joint, joints};
use crate::error::Result;
use crate::math::Aabb;
use crate::model::shape::ShapeId;
use crate::parallel;
use crate::sample::Evaluator;
use crate::scene::Scene;

/// A set can reach a face only if it is within so many of the element's radii from its centre.
/// The foot lies up to one radius beyond the face.
const NEAR: f64 = 2.0;
/// The cosine of the widest angle at which a set lies across the surface from a node, and not
/// along it: 45°.
const ACROSS: f64 = 0.7;
/// Centres are moved by this share of an element, so that no sheet passes through them.
const NUDGE: DVec3 = DVec3::new(0.61e-4, 0.73e-4, 0.97e-4);

pub struct Set {
    pub name: String,
    pub nodes: Vec<u32>,
    /// Those whose centres lie within the shape.
    pub elements: Vec<u32>,
    /// Those on the mesh's surface, and those on a sheet within it, each from one side.
    pub faces: Vec<Face>,
    /// That of its faces.
    pub area: f64,
    /// That of the same piece of the object itself. The mesh's extremes have none.
    true_area: Option<f64>,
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
        let faces = joints(mesh, &is_on).into_iter().filter(|joint| joint.twin.is_none());
        let faces = faces.map(|joint| joint.face);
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
        let subject = Subject {
            program: &program,
            root: program.root(*shape),
            clip,
            is_flat: scene.is_flat(),
            tolerance: mesh.tolerance(),
            object_imports: &object_imports,
            set_imports: Imports::of(model, *shape),
        };
        let depths = subject.map(
            &balls,
            |ball| ball.center,
            0.0,
            |gauge, ball| gauge.in_set(ball.center).below,
        )?;
        Search { subject, mesh, balls: &balls, depths }.set(name)
    });
    sets.collect()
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
        Self { name, nodes, elements, faces, area, true_area: None }
    }
}

fn members(is_member: &[bool]) -> Vec<u32> {
    (0..).zip(is_member).filter_map(|(index, is_member)| is_member.then_some(index)).collect()
}

/// The ball around an element.
struct Ball {
    center: DVec3,
    radius: f64,
}

/// The search of a mesh for one set.
struct Search<'a> {
    subject: Subject<'a>,
    mesh: &'a VolumeMesh,
    balls: &'a [Ball],
    /// How deep each element's centre lies in the set.
    depths: Vec<f64>,
}

/// What is found at one face.
#[derive(Default)]
struct Finding {
    cover: Cover,
    /// If the set has the face, those of its nodes that miss the set only by missing the surface.
    nodes: Vec<u32>,
}

impl Search<'_> {
    fn set(&self, name: &str) -> Result<Set> {
        let Self { subject, mesh, depths, .. } = self;
        let mut has_node = subject.map(&mesh.nodes, |p| *p, 0.0, |gauge, p| gauge.holds(*p))?;
        let (outer, mut inner): (Vec<Joint>, Vec<Joint>) =
            self.near_joints(&has_node).into_iter().partition(|joint| joint.twin.is_none());
        let is_deep = |face: Face| depths[face.element as usize] > subject.tolerance;
        inner.retain(|joint| !is_deep(joint.face) && !joint.twin.is_some_and(is_deep));
        // A slab that is too thin to hold any element is as good as a sheet.
        let is_thick = depths.iter().any(|depth| *depth > subject.tolerance);
        let thickest = if is_thick { subject.tolerance } else { f64::INFINITY };

        let on_surface = self.survey(&outer, |gauge, joint| self.on_surface(gauge, joint.face))?;
        let on_sheet = self.survey(&inner, |gauge, joint| self.on_sheet(gauge, joint, thickest))?;
        let mut faces: Vec<Face> = held(&outer, &on_surface).map(|joint| joint.face).collect();
        faces.extend(sheet::one_sided(mesh, &held(&inner, &on_sheet).collect::<Vec<_>>()));
        for node in on_surface.iter().chain(&on_sheet).flat_map(|finding| &finding.nodes) {
            has_node[*node as usize] = true;
        }

        let area_of = |findings: &[Finding]| findings.iter().map(|own| own.cover.area).sum::<f64>();
        let outer_area = if mesh.element.is_simplex() {
            area_of(&on_surface)
        } else {
            let mut nodes: Vec<u32> = outer.iter().flat_map(|own| own.face.nodes(mesh)).collect();
            nodes.sort_unstable();
            nodes.dedup();
            area::behind_staircase(subject, mesh, &nodes)?
        };
        let has_element: Vec<bool> = depths.iter().map(|own| *own >= -subject.tolerance).collect();
        let set = Set::new(mesh, name.to_owned(), members(&has_node), members(&has_element), faces);
        Ok(Set { true_area: Some(outer_area + area_of(&on_sheet)), ..set })
    }

    /// The faces of the elements that the set may reach.
    fn near_joints(&self, has_node: &[bool]) -> Vec<Joint> {
        let mut is_near = has_node.to_vec();
        for (element, (ball, depth)) in self.balls.iter().zip(&self.depths).enumerate() {
            let nodes = self.mesh.nodes_of(element);
            if *depth >= -NEAR * ball.radius || nodes.iter().any(|node| has_node[*node as usize]) {
                nodes.iter().for_each(|node| is_near[*node as usize] = true);
            }
        }
        joints(self.mesh, &is_near)
    }

    fn survey(
        &self,
        joints: &[Joint],
        work: impl Fn(&mut Gauge, &Joint) -> Finding + Sync,
    ) -> Result<Vec<Finding>> {
        let ball = |face: Face| &self.balls[face.element as usize];
        let faces = joints.iter().flat_map(|joint| joint.twin.into_iter().chain([joint.face]));
        let widest = faces.map(|face| ball(face).radius).fold(0.0, f64::max);
        self.subject.map(joints, |joint| ball(joint.face).center, (1.0 + NEAR) * widest, work)
    }

    fn nudge(&self, size: f64) -> DVec3 {
        size * if self.subject.is_flat { NUDGE.with_z(0.0) } else { NUDGE }
    }

    fn on_surface(&self, gauge: &mut Gauge, face: Face) -> Finding {
        let (mesh, shape) = (self.mesh, face.shape(self.mesh));
        let (middle, normal) = (shape.at(shape.middle()), shape.normal());
        // A sheet that meets the face in a line through its middle is not to hold it.
        let aside = self.nudge(shape.radius()).reject_from_normalized(normal);
        if !mesh.element.is_simplex() {
            // The surface lies between the voxel's centre and the next, unless the grid ends first.
            let (center, middle) =
                (self.balls[face.element as usize].center + aside, middle + aside);
            let beyond = center.lerp(middle, 2.0);
            let foot =
                if gauge.is_solid(beyond) { middle } else { gauge.surface_between(center, beyond) };
            let cover = Cover { holds_middle: gauge.holds_surface(foot), area: 0.0 };
            let normal = gauge.in_object(foot).inward;
            return self.finding(gauge, face, cover, normal);
        }
        let is_clear = gauge.in_set(middle).below < -shape.radius();
        let cover = area::cover(&shape, is_clear, |at| {
            let foot = gauge.foot(shape.at(at) + aside, normal, shape.radius() / 2.0);
            f64::from(gauge.holds_surface(foot))
        });
        self.finding(gauge, face, cover, normal)
    }

    fn on_sheet(&self, gauge: &mut Gauge, joint: &Joint, thickest: f64) -> Finding {
        let shape = joint.face.shape(self.mesh);
        let [from, to] = [joint.face, joint.twin.unwrap_or(joint.face)].map(|face| {
            let Ball { center, radius } = self.balls[face.element as usize];
            center + self.nudge(radius)
        });
        let (middle, normal) = (shape.at(shape.middle()), shape.normal());
        // Where the slopes agree, no sheet is between; that spares most faces the search.
        let slopes = [from, middle, to].map(|p| gauge.in_set(p).inward);
        if slopes[0].dot(slopes[2]).min(slopes[0].dot(slopes[1])) > ACROSS {
            return Finding::default();
        }
        let mut sheet_normal = None;
        let cover = area::cover(&shape, true, |at| {
            let crossing = sheet::crossing(gauge, [from, shape.at(at), to], thickest);
            crossing.map_or(0.0, |crossing| {
                sheet_normal.get_or_insert(crossing.normal);
                crossing.normal.dot(normal).abs().max(f64::MIN_POSITIVE)
            })
        });
        self.finding(gauge, joint.face, cover, sheet_normal.unwrap_or(normal))
    }

    /// `normal` is that of the true surface or sheet at the face.
    fn finding(&self, gauge: &mut Gauge, face: Face, cover: Cover, normal: DVec3) -> Finding {
        let nodes = face.nodes(self.mesh).filter(|_| cover.holds_middle).filter(|node| {
            let p = gauge.onto_object(self.mesh.nodes[*node as usize]);
            let Depth { below, inward } = gauge.in_set(p);
            below >= -self.subject.tolerance || inward.dot(normal).abs() > ACROSS
        });
        Finding { cover, nodes: nodes.collect() }
    }
}

fn held(joints: &[Joint], findings: &[Finding]) -> impl Iterator<Item = Joint> {
    let pairs = joints.iter().zip(findings);
    pairs.filter_map(|(joint, finding)| finding.cover.holds_middle.then_some(*joint))
}
