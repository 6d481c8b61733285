//! The smooth stretches of an imported mesh, between its sharp edges.

use std::collections::HashMap;

use glam::DVec3;

use crate::math::{Aabb, Bvh, Groups, Visit, nearest_on_triangle};
use crate::model::primitive::{MeshSolid, Triangle};

/// The cosine of the least turn across an edge that makes it sharp: 24°, so that a circle of
/// sixteen sides is still round.
const SHARP: f64 = 0.913;
/// Normals that differ by less than this are one plane's, in a file of single precision.
const COPLANAR: f64 = 1e-9;
/// A mesh with more stretches than this is a rough scan, whose edges mean nothing.
const MOST_STRETCHES: usize = 3000;

/// One smooth stretch. Its function is the depth below the plane of the nearest triangle, and so
/// carries on past its rim.
pub struct Facets {
    triangles: Bvh<([DVec3; 3], DVec3)>,
    /// The outward normal and a point, if it is flat.
    pub plane: Option<(DVec3, DVec3)>,
}

impl Facets {
    /// Empty if the mesh is smooth all over, or rough all over.
    pub fn of(mesh: &MeshSolid) -> Vec<Self> {
        let faces = mesh.faces();
        let key = |corner: DVec3| (corner + 0.0).to_array().map(f64::to_bits);
        let mut groups = Groups::of(faces.len());
        let mut waiting = HashMap::new();
        for (index, face) in (0..).zip(faces) {
            for side in 0..3 {
                let [from, to] = [side, (side + 1) % 3].map(|corner| key(face.corners[corner]));
                match waiting.remove(&[to, from]) {
                    Some(other) if face.normal.dot(faces[other as usize].normal) > SHARP => {
                        groups.join(index, other);
                    }
                    Some(_) => {}
                    None => _ = waiting.insert([from, to], index),
                }
            }
        }
        let mut members: Vec<_> = groups.into_labels().into_iter().zip(faces).collect();
        members.sort_by_key(|(label, _)| *label);
        let stretches = || members.chunk_by(|a, b| a.0 == b.0);
        if !(2..=MOST_STRETCHES).contains(&stretches().count()) {
            return Vec::new();
        }
        let triangles = |stretch: &[(u32, &Triangle)]| {
            stretch.iter().map(|(_, face)| (face.corners, face.normal)).collect()
        };
        stretches().map(|stretch| Self::new(triangles(stretch))).collect()
    }

    fn new(triangles: Vec<([DVec3; 3], DVec3)>) -> Self {
        let ([point, ..], normal) = triangles[0];
        let is_flat = triangles.iter().all(|(_, other)| other.distance(normal) < COPLANAR);
        let triangles = Bvh::new(triangles, |(corners, _)| Aabb::around(*corners));
        Self { triangles, plane: is_flat.then_some((normal, point)) }
    }

    pub fn slope(&self, p: DVec3) -> (f64, DVec3) {
        let (normal, foot) =
            self.plane.or_else(|| self.nearest(p, f64::INFINITY)).unwrap_or_default();
        (normal.dot(foot - p), -normal)
    }

    pub fn is_within(&self, p: DVec3, reach: f64) -> bool {
        self.nearest(p, reach).is_some()
    }

    /// The normal and the foot on the nearest triangle within `reach`.
    fn nearest(&self, p: DVec3, reach: f64) -> Option<(DVec3, DVec3)> {
        let (mut best, mut found) = (reach * reach, None);
        self.triangles.walk(Some(p), |visit| match visit {
            Visit::Node(_, bounds) => bounds.distance_squared::<f64>(p.into()) < best,
            Visit::Item((corners, normal)) => {
                let foot = nearest_on_triangle(*corners, p);
                if foot.distance_squared(p) < best {
                    (best, found) = (foot.distance_squared(p), Some((*normal, foot)));
                }
                true
            }
        });
        found
    }
}
