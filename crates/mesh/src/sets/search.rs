//! Searches a mesh for the nodes, elements and faces of one of the scene's sets.

use glam::DVec3;
use isograde_core::error::Result;

use super::area::{self, Coverage};
use super::inner_faces::{self, Crossing};
use super::probe::{SetFields, SetProbe};
use super::{AreaAccuracy, Set, members};
use crate::VolumeMesh;
use crate::face::{Face, FacePair, pairs};

/// A set can reach a face only if it is within so many of the element's radii from its centre.
/// The foot lies up to one radius beyond the face.
const NEAR: f64 = 2.0;
/// Directions whose cosine is above this are more along each other than across: 45°.
const ALONG: f64 = 0.7;
/// Centres are moved by this share of an element, so that no inner surface passes through them.
const NUDGE: DVec3 = DVec3::new(0.61e-4, 0.73e-4, 0.97e-4);

/// The sphere about an element's centre that holds all its nodes.
pub struct BoundingSphere {
    pub center: DVec3,
    pub radius: f64,
}

/// The search of a mesh for one set.
pub struct SetSearch<'a> {
    pub fields: SetFields<'a>,
    pub mesh: &'a VolumeMesh,
    pub spheres: &'a [BoundingSphere],
    /// How deep each element's centre lies in the set.
    pub depths: Vec<f64>,
}

/// How much of one face the set covers, and what the face adds to the set.
#[derive(Default)]
struct FaceMatch {
    coverage: Coverage,
    /// If the set has the face, those of its nodes that stand for a point of the set.
    nodes: Vec<u32>,
    /// Where an inner surface crosses, if that is why the face belongs to the set.
    crossing: Option<Crossing>,
}

impl SetSearch<'_> {
    /// Finds the set's members. Nodes and elements are tested where they are. Faces near the set
    /// are tested on the true surface if they are on the boundary, and else for an inner surface.
    pub fn set(&self, name: &str) -> Result<Set> {
        let Self { fields, mesh, depths, .. } = self;
        let holds = |probe: &mut SetProbe, p: &DVec3| match mesh.mixed {
            Some(_) => probe.holds_foreign_node(*p),
            None => probe.holds(*p),
        };
        let mut has_node = fields.map(&mesh.nodes, |p| *p, 0.0, holds)?;
        let has_element: Vec<bool> = depths.iter().map(|own| *own >= -fields.tolerance).collect();
        let (outer, mut inner): (Vec<FacePair>, Vec<FacePair>) =
            self.near_pairs(&has_node).into_iter().partition(|pair| pair.twin.is_none());
        let is_deep = |face: Face| depths[face.element as usize] > fields.tolerance;
        inner.retain(|pair| !is_deep(pair.face) && !pair.twin.is_some_and(is_deep));
        // A slab that is too thin to hold any element is as good as an inner surface.
        let is_thick = depths.iter().any(|depth| *depth > fields.tolerance);
        let thickest = if is_thick { fields.tolerance } else { f64::INFINITY };

        let on_surface = self.survey(&outer, |probe, pair| self.on_surface(probe, pair.face))?;
        let on_inner_surface =
            self.survey(&inner, |probe, pair| self.on_inner_surface(probe, pair, thickest))?;
        for node in
            on_surface.iter().chain(&on_inner_surface).flat_map(|face_match| &face_match.nodes)
        {
            has_node[*node as usize] = true;
        }
        let held = outer.iter().zip(&on_surface).filter(|(_, own)| own.coverage.holds_middle);
        let mut faces: Vec<Face> = held.map(|(pair, _)| pair.face).collect();
        let accuracy = match mesh.element.is_simplex() {
            true => AreaAccuracy::of(&on_surface),
            false => self.staircase_accuracy(&outer, &faces)?,
        };
        let crossed =
            inner.iter().zip(&on_inner_surface).filter_map(|(at, own)| Some((*at, own.crossing?)));
        let (crossed, crossings): (Vec<FacePair>, Vec<Crossing>) = crossed.unzip();
        faces.extend(inner_faces::one_sided(mesh, &crossed, &crossings));

        let set = Set::new(mesh, name.to_owned(), members(&has_node), members(&has_element), faces);
        Ok(Set { accuracy: Some(accuracy.with(AreaAccuracy::of(&on_inner_surface))), ..set })
    }

    /// The faces of the elements that the set may reach.
    fn near_pairs(&self, has_node: &[bool]) -> Vec<FacePair> {
        let (mut is_near, allowance) = (has_node.to_vec(), self.fields.allowance());
        for (element, (sphere, depth)) in self.spheres.iter().zip(&self.depths).enumerate() {
            let nodes = self.mesh.nodes_of(element);
            let is_in_reach = *depth >= -NEAR * sphere.radius - allowance;
            if is_in_reach || nodes.iter().any(|node| has_node[*node as usize]) {
                nodes.iter().for_each(|node| is_near[*node as usize] = true);
            }
        }
        pairs(self.mesh, &is_near)
    }

    /// Runs `work` on each pair in parallel.
    fn survey(
        &self,
        pairs: &[FacePair],
        work: impl Fn(&mut SetProbe, &FacePair) -> FaceMatch + Sync,
    ) -> Result<Vec<FaceMatch>> {
        let sphere = |face: Face| &self.spheres[face.element as usize];
        let faces = pairs.iter().flat_map(|pair| pair.twin.into_iter().chain([pair.face]));
        let widest = faces.map(|face| sphere(face).radius).fold(0.0, f64::max);
        // A node's foot may lie a whole voxel past the node.
        self.fields.map(pairs, |pair| sphere(pair.face).center, 2.0 * NEAR * widest, work)
    }

    fn nudge(&self, size: f64) -> DVec3 {
        size * if self.fields.is_flat { NUDGE.with_z(0.0) } else { NUDGE }
    }

    /// Matches a boundary face, by projecting its points onto the true surface.
    fn on_surface(&self, probe: &mut SetProbe, face: Face) -> FaceMatch {
        let shape = face.shape(self.mesh);
        let (middle, normal) = (shape.at(shape.middle()), shape.normal());
        // Sampling a little aside keeps out a set that only crosses the face through its centre.
        let aside = self.nudge(shape.radius()).reject_from_normalized(normal);
        if !self.mesh.element.is_simplex() {
            return self.on_step(probe, face, middle, aside);
        }
        let is_clear = probe.in_set(middle).below < -shape.radius() - self.fields.allowance();
        let coverage = area::coverage(&shape, is_clear, |at| {
            let foot = probe.foot(shape.at(at) + aside, normal, shape.radius() / 2.0);
            f64::from(probe.holds_surface(foot))
        });
        self.face_match(face, coverage, |node| probe.holds_surface(node))
    }

    /// Matches a boundary face of a voxel. The true surface lies between the voxel's centre and the
    /// next, unless the grid ends first.
    fn on_step(&self, probe: &mut SetProbe, face: Face, middle: DVec3, aside: DVec3) -> FaceMatch {
        let BoundingSphere { center, radius } = self.spheres[face.element as usize];
        let [center, middle, beyond] =
            [center, middle, center.lerp(middle, 2.0)].map(|p| p + aside);
        let foot =
            if probe.is_solid(beyond) { middle } else { probe.surface_between(center, beyond) };
        let coverage = Coverage { holds_middle: probe.holds_surface(foot), ..Coverage::default() };
        let outward = -probe.in_object(foot).inward;
        self.face_match(face, coverage, |node| {
            let within = probe.onto_object(node);
            let foot = probe.foot(within, outward, NEAR * radius);
            probe.holds_surface(foot)
        })
    }

    /// Matches a face between two elements, by looking for an inner surface between their centres.
    fn on_inner_surface(&self, probe: &mut SetProbe, pair: &FacePair, thickest: f64) -> FaceMatch {
        let shape = pair.face.shape(self.mesh);
        let [from, to] = [pair.face, pair.twin.unwrap_or(pair.face)].map(|face| {
            let BoundingSphere { center, radius } = self.spheres[face.element as usize];
            center + self.nudge(radius)
        });
        let (middle, normal) = (shape.at(shape.middle()), shape.normal());
        // Where the slopes agree, no inner surface is between; that spares most faces the search.
        let slopes = [from, middle, to].map(|p| probe.in_set(p).inward);
        if slopes[0].dot(slopes[2]).min(slopes[0].dot(slopes[1])) > ALONG {
            return FaceMatch::default();
        }
        let crossing = inner_faces::crossing(probe, [from, middle, to], thickest);
        let coverage = area::coverage(&shape, true, |at| {
            let crossing = inner_faces::crossing(probe, [from, shape.at(at), to], thickest);
            crossing.map_or(0.0, |own| own.normal.dot(normal).abs().max(f64::MIN_POSITIVE))
        });
        // Past the inner surface's rim, the set's gradient is tangent to it, and not normal.
        let across = crossing.map_or(normal, |own| own.normal);
        let is_over_surface = |node| {
            let within = probe.onto_object(node);
            probe.holds(within) || probe.in_set(within).inward.dot(across).abs() > ALONG
        };
        FaceMatch { crossing, ..self.face_match(pair.face, coverage, is_over_surface) }
    }

    /// Adds the face's nodes that pass `holds`, if the face belongs to the set.
    fn face_match(
        &self,
        face: Face,
        coverage: Coverage,
        mut holds: impl FnMut(DVec3) -> bool,
    ) -> FaceMatch {
        let nodes = face.nodes(self.mesh).filter(|_| coverage.holds_middle);
        let nodes = nodes.filter(|node| holds(self.mesh.nodes[*node as usize]));
        FaceMatch { coverage, nodes: nodes.collect(), crossing: None }
    }

    /// Compares voxel faces with the true surface. Along each axis both have the same projected
    /// area, except for the error at the outline, which is therefore measured by the difference.
    fn staircase_accuracy(&self, near: &[FacePair], held: &[Face]) -> Result<AreaAccuracy> {
        let mesh = self.mesh;
        let mut nodes: Vec<u32> = near.iter().flat_map(|pair| pair.face.nodes(mesh)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let (area, projections) = area::behind_staircase(&self.fields, mesh, &nodes)?;
        let shapes = held.iter().map(|face| face.shape(mesh));
        let steps: DVec3 = shapes.map(|shape| shape.area_vector(shape.middle()).abs()).sum();
        let missed = (steps - projections).abs().element_sum();
        Ok(AreaAccuracy {
            area,
            outline_error: missed / projections.element_sum().max(f64::MIN_POSITIVE),
        })
    }
}

impl AreaAccuracy {
    fn of(face_matches: &[FaceMatch]) -> Self {
        let area: f64 = face_matches.iter().map(|own| own.coverage.area).sum();
        let taken: f64 = face_matches.iter().map(|own| own.coverage.taken).sum();
        Self { area, outline_error: (taken - area).abs() / area.max(f64::MIN_POSITIVE) }
    }

    fn with(self, other: Self) -> Self {
        let area = self.area + other.area;
        let missed = |own: Self| if own.area > 0.0 { own.area * own.outline_error } else { 0.0 };
        Self { area, outline_error: (missed(self) + missed(other)) / area.max(f64::MIN_POSITIVE) }
    }
}
