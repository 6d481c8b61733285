//! Divides an imported mesh at its sharp edges into smooth stretches, which serve as its guides.

use std::collections::HashMap;

use glam::DVec3;
use isograde_core::math::{Aabb, Bvh, UnionFind, Visit};
use isograde_core::model::primitive::{MeshSolid, Triangle};

/// The cosine of the least turn across an edge that makes it sharp: 24°, so that a circle of
/// sixteen sides is still round.
const SHARP: f64 = 0.913;
/// Normals that differ by less than this are one plane's, in a file of single precision.
const COPLANAR: f64 = 1e-9;
/// A mesh with more stretches than this is a rough scan, whose edges mean nothing.
const MOST_STRETCHES: usize = 3000;
/// A stretch narrower than this share of the mesh is a sliver, whose normal is mostly rounding.
const SLIVER: f64 = 1e-4;
/// Triangles up to this many times as far as the nearest count in the mean. Across a turn that is
/// not sharp, their planes then all put a point on the same side.
const AVERAGING_REACH: f64 = 1.5;

/// One smooth stretch. Its function is a mean of the depths below the planes of the nearest
/// triangles, and so carries on past its rim without a jump.
pub struct Facets {
    triangles: Bvh<Triangle>,
    /// The outward normal and a point, if it is flat.
    pub plane: Option<(DVec3, DVec3)>,
}

impl Facets {
    /// The stretches of a mesh, without slivers. It is empty if the mesh is smooth all over, or
    /// rough all over.
    pub fn of(mesh: &MeshSolid) -> Vec<Self> {
        let faces = mesh.faces();
        let least =
            SLIVER * Aabb::around(faces.iter().flat_map(|face| face.corners)).size().length();
        let is_wide = |face: &&Triangle| 2.0 * face.area() > least * face.bounds().size().length();
        let mut found = stretches(faces.iter().collect());
        let count = found.len();
        found.retain(|stretch| stretch.iter().any(is_wide));
        if found.len() < count {
            found = stretches(found.concat());
        }
        if !(2..=MOST_STRETCHES).contains(&found.len()) {
            return Vec::new();
        }
        found.into_iter().map(|stretch| Self::new(stretch.into_iter().cloned().collect())).collect()
    }

    fn new(triangles: Vec<Triangle>) -> Self {
        let Triangle { corners: [point, ..], normal, .. } = triangles[0];
        let is_flat = triangles.iter().all(|other| other.normal.distance(normal) < COPLANAR);
        let triangles = Bvh::new(triangles, Triangle::bounds);
        Self { triangles, plane: is_flat.then_some((normal, point)) }
    }

    /// The stretch's function, which is positive inside the mesh, and its approximate gradient.
    pub fn slope(&self, p: DVec3) -> (f64, DVec3) {
        if let Some((normal, point)) = self.plane {
            return (normal.dot(point - p), -normal);
        }
        let mut near: Vec<(f64, &Triangle)> = Vec::with_capacity(16);
        let mut reach = f64::INFINITY;
        self.triangles.walk(Some(p), |visit| match visit {
            Visit::Node(_, bounds) => bounds.distance_squared::<f64>(p.into()) <= reach,
            Visit::Item(face) => {
                let squared = face.nearer_squared::<f64>(p.into(), reach);
                if squared < reach {
                    near.push((squared, face));
                    reach =
                        reach.min(AVERAGING_REACH * AVERAGING_REACH * squared + f64::MIN_POSITIVE);
                }
                true
            }
        });
        let (mut depth, mut normal, mut total) = (0.0, DVec3::ZERO, f64::MIN_POSITIVE);
        for (squared, face) in near {
            let weight = (1.0 - squared / reach).max(0.0).powi(2);
            depth += weight * face.normal.dot(face.corners[0] - p);
            normal += weight * face.normal;
            total += weight;
        }
        (depth / total, -normal / total)
    }

    /// Whether any triangle is nearer to `p` than `reach`.
    pub fn is_within(&self, p: DVec3, reach: f64) -> bool {
        let (squared, mut is_found) = (reach * reach, false);
        self.triangles.walk(Some(p), |visit| match visit {
            Visit::Node(_, bounds) => {
                !is_found && bounds.distance_squared::<f64>(p.into()) < squared
            }
            Visit::Item(face) => {
                is_found = is_found || face.nearer_squared::<f64>(p.into(), squared) < squared;
                true
            }
        });
        is_found
    }
}

/// Groups the triangles that are connected without crossing a sharp edge, by union-find.
fn stretches(faces: Vec<&Triangle>) -> Vec<Vec<&Triangle>> {
    let key = |corner: DVec3| (corner + 0.0).to_array().map(f64::to_bits);
    let mut groups = UnionFind::of(faces.len());
    let mut join_if_smooth = |first: u32, second: u32| {
        if faces[first as usize].normal.dot(faces[second as usize].normal) > SHARP {
            groups.join(first, second);
        }
    };
    let mut waiting = HashMap::new();
    for (index, face) in (0..).zip(&faces) {
        for side in 0..3 {
            let [from, to] = [side, (side + 1) % 3].map(|corner| key(face.corners[corner]));
            match waiting.remove(&[to, from]) {
                Some(other) => join_if_smooth(index, other),
                None => _ = waiting.insert([from, to], index),
            }
        }
    }
    // Where a sliver is missing, the faces to either side share a corner but no edge.
    let ends = waiting.into_iter().flat_map(|(ends, face)| ends.map(|end| (end, face)));
    let mut ends: Vec<_> = ends.collect();
    ends.sort_unstable();
    for meeting in ends.chunk_by(|a, b| a.0 == b.0) {
        for (index, (_, face)) in meeting.iter().enumerate() {
            meeting[..index].iter().for_each(|(_, other)| join_if_smooth(*face, *other));
        }
    }
    let mut members: Vec<_> = groups.into_labels().into_iter().zip(faces).collect();
    members.sort_by_key(|(label, _)| *label);
    let chunks = members.chunk_by(|a, b| a.0 == b.0);
    chunks.map(|stretch| stretch.iter().map(|(_, face)| *face).collect()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stretch_carries_on_past_its_rim_without_a_jump() {
        // A roof with its ridge along x, which ends at the origin.
        let [end, start] = [DVec3::ZERO, DVec3::NEG_X];
        let [left, right] = [1.0, -1.0].map(|y| DVec3::new(-1.0, y, -0.2));
        let faces = [[start, end, left], [end, start, right]].map(Triangle::new);
        let roof = Facets::new(faces.into_iter().flatten().collect());
        let depth = |y: f64| roof.slope(DVec3::new(0.5, y, 0.1)).0;
        for y in (-1000..1000).map(|step| f64::from(step) / 1000.0) {
            assert!((depth(y + 1e-3) - depth(y)).abs() < 1e-3, "a jump at {y}");
        }
        assert!(roof.slope((start + left) / 3.0).0.abs() < 1e-15);
    }
}
