//! Quadrature on the faces of any kind of element.

use glam::{DVec2, DVec3};
use isograde_mesh::VolumeMesh;
use isograde_mesh::face::Face;

use crate::body::Body;

/// Gauss's three points on a line, with their shares.
const LINE: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];

/// A quadrature point of a face.
#[derive(Clone, Copy)]
pub struct FacePoint {
    pub place: DVec3,
    /// Outward, of unit length.
    pub normal: DVec3,
    /// The area that it stands for, with a 2D model's depth.
    pub area: f64,
    /// The shape functions of the face's nodes.
    pub values: [f64; 6],
}

/// Gauss's points. A triangle takes those of a square whose one side is drawn into a corner.
pub fn points(body: Body, face: Face) -> impl Iterator<Item = FacePoint> {
    let (mesh, shape) = (body.mesh, face.shape(body.mesh));
    let (corners, nodes) = (mesh.element.face_corners(), face.nodes(mesh).count());
    let across = if corners == 2 { &[(0.0, 1.0)][..] } else { &LINE };
    let square =
        LINE.into_iter().flat_map(move |first| across.iter().map(move |second| (first, *second)));
    square.map(move |((u, first), (v, second))| {
        let (v, share) = if corners == 3 { (v * (1.0 - u), 2.0 * (1.0 - u)) } else { (v, 1.0) };
        let (place, area) = (shape.at(DVec2::new(u, v)), shape.area_vector(DVec2::new(u, v)));
        FacePoint {
            place,
            normal: area.normalize_or_zero(),
            area: first * second * share * area.length() * body.depth(place),
            values: values(corners, nodes, u, v),
        }
    })
}

/// The parameters of a face's nodes.
fn node_parameters(mesh: &VolumeMesh) -> &'static [[f64; 2]] {
    match mesh.element.face_corners() {
        2 => &[[0.0, 0.0], [1.0, 0.0], [0.5, 0.0]],
        3 => &[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.5, 0.0], [0.5, 0.5], [0.0, 0.5]],
        _ => &[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]],
    }
}

/// The outward normal at one of a face's nodes.
pub fn normal_at_node(mesh: &VolumeMesh, face: Face, local: usize) -> DVec3 {
    face.shape(mesh).area_vector(node_parameters(mesh)[local].into()).normalize_or_zero()
}

/// A point of no area just within each of a face's nodes, where a load may end.
pub fn beside_nodes(mesh: &VolumeMesh, face: Face) -> impl Iterator<Item = FacePoint> {
    const INSET: f64 = 1e-7;
    let shape = face.shape(mesh);
    face.nodes(mesh).zip(node_parameters(mesh)).map(move |(_, own)| {
        let at = DVec2::from(*own).lerp(shape.middle(), INSET);
        FacePoint {
            place: shape.at(at),
            normal: shape.area_vector(at).normalize_or_zero(),
            area: 0.0,
            values: [0.0; 6],
        }
    })
}

fn values(corners: usize, nodes: usize, u: f64, v: f64) -> [f64; 6] {
    let (w, at_corner) = (1.0 - u - v, |own: f64| own * (2.0 * own - 1.0));
    match (corners, nodes) {
        (2, 3) => [at_corner(w), at_corner(u), 4.0 * w * u, 0.0, 0.0, 0.0],
        (3, 6) => [at_corner(w), at_corner(u), at_corner(v), 4.0 * w * u, 4.0 * u * v, 4.0 * v * w],
        (4, _) => [(1.0 - u) * (1.0 - v), u * (1.0 - v), u * v, (1.0 - u) * v, 0.0, 0.0],
        _ => [w, u, v, 0.0, 0.0, 0.0],
    }
}
