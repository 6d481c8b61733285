//! The boundaries of the materials' regions. A region is the elements in which one material has the
//! largest fraction.

use std::collections::BTreeMap;

use glam::DVec3;
use isograde_core::model::material::dominant;
use isograde_core::parallel;

use super::Set;
use crate::VolumeMesh;
use crate::face::{Face, pairs};

/// Faces are steps if averaging their normals at the nodes takes away more than this share of the
/// area. The edges of a box take less, unless it is only a few elements wide.
const STEPPED: f64 = 0.08;

/// The faces where one region meets another, or the outside.
pub struct Boundary {
    /// The material whose elements have the faces.
    pub material: usize,
    /// The material beyond, which is a later one, or `None` for the outside.
    pub beyond: Option<usize>,
    /// Each face, and the same face of the element beyond.
    pub faces: Vec<(Face, Option<Face>)>,
}

/// Every boundary that has a face, by material and then by what lies beyond.
pub fn boundaries(mesh: &VolumeMesh) -> Vec<Boundary> {
    if mesh.mixed.is_some() {
        return Vec::new();
    }
    let materials = parallel::flat_map(mesh.element_count(), |elements| {
        let mut mixture = Vec::new();
        let main = |element| {
            mesh.mixture(element, &mut mixture);
            dominant(&mixture)
        };
        elements.map(main).collect()
    });
    let mut found = BTreeMap::<_, Vec<_>>::new();
    for pair in pairs(mesh, &on_boundaries(mesh, &materials)) {
        let material = |face: Face| materials[face.element as usize];
        let (face, twin) = match pair.twin {
            Some(twin) if material(twin) == material(pair.face) => continue,
            Some(twin) if material(twin) < material(pair.face) => (twin, Some(pair.face)),
            twin => (pair.face, twin),
        };
        found.entry((material(face), twin.map(material))).or_default().push((face, twin));
    }
    let boundaries = found.into_iter();
    boundaries.map(|((material, beyond), faces)| Boundary { material, beyond, faces }).collect()
}

/// Marks the nodes on any boundary, without sorting all the faces: each face flips its hash into
/// its corners, so that two elements of one material cancel.
fn on_boundaries(mesh: &VolumeMesh, materials: &[usize]) -> Vec<bool> {
    let scrambled = |value: u64| {
        let value = (value ^ value >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (value ^ value >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
    };
    let (mut hashes, corners) = (vec![0u64; mesh.nodes.len()], mesh.element.face_corners());
    for (element, material) in materials.iter().enumerate() {
        let nodes = mesh.nodes_of(element);
        for face in mesh.element.faces() {
            let own = face[..corners].iter().map(|index| nodes[*index]);
            let sum = own.clone().map(|node| scrambled(u64::from(node) + 1));
            let hash = scrambled(sum.fold(*material as u64, u64::wrapping_add));
            own.for_each(|node| hashes[node as usize] ^= hash);
        }
    }
    hashes.into_iter().map(|hash| hash != 0).collect()
}

/// The set of the faces of the first material's elements that the second's share.
pub fn between(mesh: &VolumeMesh, name: &str, [own, other]: [usize; 2]) -> Set {
    let is_wanted = |boundary: &Boundary| {
        (boundary.material, boundary.beyond) == (own.min(other), Some(own.max(other)))
    };
    let pairs = boundaries(mesh).into_iter().filter(is_wanted).flat_map(|boundary| boundary.faces);
    let pairs: Vec<(Face, Face)> = pairs.filter_map(|(face, twin)| Some((face, twin?))).collect();
    let faces: Vec<Face> =
        pairs.iter().map(|pair| if own < other { pair.0 } else { pair.1 }).collect();
    let mut nodes: Vec<u32> = faces.iter().flat_map(|face| face.nodes(mesh)).collect();
    nodes.sort_unstable();
    nodes.dedup();
    let is_pure =
        |face: Face, material: usize| mesh.fractions[material][face.element as usize] == 1.0;
    let is_sharp = |(face, twin): &(Face, Face)| {
        is_pure(*face, own.min(other)) || is_pure(*twin, own.max(other))
    };
    let is_followed = mesh.element.is_simplex() && pairs.iter().all(is_sharp);
    let is_stepped = Some(!is_followed && are_steps(mesh, &faces));
    Set { is_stepped, ..Set::new(mesh, name.to_owned(), nodes, Vec::new(), faces) }
}

fn are_steps(mesh: &VolumeMesh, faces: &[Face]) -> bool {
    let (mut at_nodes, mut area) = (BTreeMap::<u32, DVec3>::new(), 0.0);
    for face in faces {
        let shape = face.shape(mesh);
        let vector = shape.area_vector(shape.middle());
        area += vector.length() * mesh.element.face_corners() as f64;
        face.corners(mesh).for_each(|node| *at_nodes.entry(node).or_default() += vector);
    }
    at_nodes.values().map(|sum| sum.length()).sum::<f64>() < (1.0 - STEPPED) * area
}
