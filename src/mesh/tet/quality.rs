//! How well shaped a tetrahedron is.

use glam::DVec3;
use rayon::prelude::*;

use super::FACES;
use crate::mesh::VolumeMesh;

/// The dihedral angles, in degrees, that a change to the mesh must stay within.
const ALLOWED: [f64; 2] = [9.0, 165.0];

pub fn signed_volume([a, b, c, d]: [DVec3; 4]) -> f64 {
    (b - a).cross(c - a).dot(d - a) / 6.0
}

/// The least and the greatest dihedral angle, in degrees.
fn dihedrals(corners: [DVec3; 4]) -> [f64; 2] {
    let normals = FACES.map(|[a, b, c]| {
        (corners[b] - corners[a]).cross(corners[c] - corners[a]).normalize_or_zero()
    });
    let (mut greatest, mut least) = (-1f64, 1f64);
    for (index, first) in normals.iter().enumerate() {
        for second in &normals[..index] {
            let cosine = -first.dot(*second);
            (greatest, least) = (greatest.max(cosine), least.min(cosine));
        }
    }
    [greatest, least].map(|cosine| cosine.clamp(-1.0, 1.0).acos().to_degrees())
}

/// Above 1 for an element within the allowed angles, and negative for one turned inside out.
pub fn quality(corners: [DVec3; 4]) -> f64 {
    let [least, greatest] = dihedrals(corners);
    let margin = (least / ALLOWED[0]).min((180.0 - greatest) / (180.0 - ALLOWED[1]));
    margin.copysign(signed_volume(corners))
}

/// The least and the greatest dihedral angle in a mesh of tetrahedra, in degrees.
pub fn dihedral_range(mesh: &VolumeMesh) -> [f64; 2] {
    let of_element = |element| {
        dihedrals(std::array::from_fn(|i| mesh.nodes[mesh.nodes_of(element)[i] as usize]))
    };
    let widen = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
    (0..mesh.len()).into_par_iter().map(of_element).reduce(|| [180.0, 0.0], widen)
}
