//! Generalized winding numbers (Jacobson, Kavan and Sorkine-Hornung, 2013), with distant
//! triangles lumped into dipoles (Barill and others, 2018).

use std::f64::consts::PI;

use glam::DVec3;

use super::face_tree::FaceTree;
use super::triangle::Triangle;
use crate::math::{Mask, Real, V3, Visit};

/// A cluster counts as distant beyond this many of its radii.
const DISTANT: f64 = 2.5;

/// The faces of a mesh, with a dipole for each node of their tree.
pub struct Winding {
    pub tree: FaceTree,
    dipoles: Vec<Dipole>,
}

/// Stands for a cluster of faces at points whose squared distance from it exceeds `near_squared`.
struct Dipole {
    center: DVec3,
    area: DVec3,
    near_squared: f64,
}

/// Positive where `p` is behind the triangle (Van Oosterom and Strackee's formula).
#[inline(always)]
fn solid_angle<R: Real>([a, b, c]: [DVec3; 3], p: V3<R>, unit: f64) -> R {
    let normal = (b - a).cross(c - a) * unit * unit;
    let scale = p.x.constant(unit);
    let a = (p - a) * scale;
    let b = (p - b) * scale;
    let c = (p - c) * scale;
    let (la, lb, lc) = (a.length(), b.length(), c.length());
    let spread = la * lb * lc + a.dot(b) * lc + b.dot(c) * la + c.dot(a) * lb;
    (-a.along(normal)).atan2(spread) * 2.0
}

impl Winding {
    pub fn new(triangles: Vec<Triangle>) -> Self {
        let tree = FaceTree::new(triangles);
        let faces = &tree.faces;
        let dipoles =
            faces.nodes.iter().map(|node| Dipole::of(&faces.items[node.items()])).collect();
        Self { tree, dipoles }
    }

    /// 1 inside a closed surface and 0 outside.
    #[inline(always)]
    pub fn at<R: Real>(&self, p: V3<R>) -> R {
        // Cubes of lengths would leave single precision's range in very small or large units.
        let unit = 1.0 / self.tree.faces.bounds().size().max_element();
        let mut sum = p.x.zero();
        self.tree.faces.walk(
            None,
            #[inline(always)]
            |visit| match visit {
                Visit::Node(index, _) => {
                    let dipole = &self.dipoles[index];
                    let offset = p - dipole.center;
                    let squared = offset.length_squared();
                    if !squared.above(dipole.near_squared).all() {
                        return true;
                    }
                    sum = sum - (offset * squared.sqrt().recip()).along(dipole.area) / squared;
                    false
                }
                Visit::Item(face) => {
                    sum = sum + solid_angle(face.corners, p, unit);
                    true
                }
            },
        );
        sum * (0.25 / PI)
    }
}

impl Dipole {
    fn of(triangles: &[Triangle]) -> Self {
        let mut area = DVec3::ZERO;
        let mut moment = DVec3::ZERO;
        let mut total = f64::MIN_POSITIVE;
        for Triangle { corners: [a, b, c], normal, .. } in triangles {
            let size = (b - a).cross(c - a).dot(*normal) / 2.0;
            area += normal * size;
            moment += (a + b + c) * size;
            total += size;
        }
        let center = moment / (3.0 * total);
        let corners = triangles.iter().flat_map(|triangle| &triangle.corners);
        let reach = corners.map(|p| p.distance_squared(center)).fold(0.0, f64::max);
        Self { center, area, near_squared: reach * DISTANT * DISTANT }
    }
}
