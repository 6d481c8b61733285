//! The faces of a volume mesh's elements: their shapes, and which of them meet.
//!
//! The faces of a flat element are its sides, and their area is their length.

use glam::{DVec2, DVec3};
use isograde_core::parallel;

use super::VolumeMesh;

/// One face of one element. Faces sort by element, and then by side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Face {
    /// The element's number, from 0.
    pub element: u32,
    /// Its index in the element's list of faces, from 0, so that 0 is Abaqus's S1.
    pub side: u8,
}

/// A face, and the same face of the element beyond it. One on the mesh's surface has no twin.
#[derive(Clone, Copy)]
pub struct FacePair {
    /// Of two twins, the one whose element has the lower number.
    pub face: Face,
    /// `None` on the mesh's surface.
    pub twin: Option<Face>,
}

/// The places of a face's nodes, with the corners first. Its parameters run from 0 to 1, from the
/// first corner toward the second and toward the last.
pub struct FaceShape {
    places: [DVec3; 6],
    nodes: usize,
    corners: usize,
}

impl Face {
    /// Its node numbers: the corners, anticlockwise from outside, then any midside nodes.
    pub fn nodes(self, mesh: &VolumeMesh) -> impl Iterator<Item = u32> {
        let nodes = mesh.nodes_of(self.element as usize);
        mesh.element.faces()[usize::from(self.side)].iter().map(|index| nodes[*index])
    }

    /// Its node numbers without the midside nodes.
    pub fn corners(self, mesh: &VolumeMesh) -> impl Iterator<Item = u32> {
        self.nodes(mesh).take(mesh.element.face_corners())
    }

    /// Its geometry, for positions, normals and areas.
    pub fn shape(self, mesh: &VolumeMesh) -> FaceShape {
        let places = self.nodes(mesh).map(|node| mesh.nodes[node as usize]);
        FaceShape::new(mesh.element.face_corners(), places)
    }
}

/// Every face whose corners are all marked, once. Of two twins, the lesser comes first. The faces
/// of another program's mesh are not known.
pub fn pairs(mesh: &VolumeMesh, is_marked: &[bool]) -> Vec<FacePair> {
    if mesh.mixed.is_some() {
        return Vec::new();
    }
    let is_marked = |node: u32| is_marked[node as usize];
    // Each has its corners in order, so that sorting brings twins together.
    let mut found = parallel::flat_map(mesh.element_count(), |elements| {
        let touched =
            elements.filter(|element| mesh.nodes_of(*element).iter().any(|node| is_marked(*node)));
        let sides = 0..mesh.element.faces().len() as u8;
        let faces = touched.flat_map(|element| {
            sides.clone().map(move |side| Face { element: element as u32, side })
        });
        let faces = faces.filter(|face| face.corners(mesh).all(is_marked)).map(|face| {
            let mut corners = [0; 4];
            corners.iter_mut().zip(face.corners(mesh)).for_each(|(corner, node)| *corner = node);
            corners.sort_unstable();
            (corners, face)
        });
        faces.collect()
    });
    found.sort_unstable();
    let twins = found.chunk_by(|a, b| a.0 == b.0);
    twins.map(|same| FacePair { face: same[0].1, twin: same.get(1).map(|twin| twin.1) }).collect()
}

/// The faces of the mesh's surface, in order.
pub fn surface(mesh: &VolumeMesh) -> Vec<Face> {
    let outer =
        pairs(mesh, &vec![true; mesh.nodes.len()]).into_iter().filter(|pair| pair.twin.is_none());
    let mut faces: Vec<Face> = outer.map(|pair| pair.face).collect();
    faces.sort_unstable();
    faces
}

impl FaceShape {
    /// Takes up to six nodes, of which the first `corners` are corners: 2 for a line, 3 for a
    /// triangle, and 4 for a quadrilateral, which must be a parallelogram.
    pub fn new(corners: usize, places: impl IntoIterator<Item = DVec3>) -> Self {
        let mut shape = Self { places: [DVec3::ZERO; 6], nodes: 0, corners };
        for place in places {
            shape.places[shape.nodes] = place;
            shape.nodes += 1;
        }
        shape
    }

    /// The position at the parameters (u, v). A line ignores v.
    pub fn at(&self, DVec2 { x: u, y: v }: DVec2) -> DVec3 {
        let [a, b, c, d, e, f] = self.places;
        let bulge = |midside: DVec3, from: DVec3, to: DVec3| 4.0 * (midside - from.midpoint(to));
        let w = 1.0 - u - v;
        match (self.corners, self.nodes) {
            (2, 2) => a.lerp(b, u),
            (2, _) => a.lerp(b, u) + u * (1.0 - u) * bulge(c, a, b),
            (4, _) => a + u * (b - a) + v * (d - a),
            (_, nodes) => {
                let flat = a + u * (b - a) + v * (c - a);
                if nodes == 3 {
                    return flat;
                }
                flat + w * u * bulge(d, a, b) + u * v * bulge(e, b, c) + v * w * bulge(f, c, a)
            }
        }
    }

    /// The parameters of the centre.
    pub fn middle(&self) -> DVec2 {
        DVec2::splat(if self.corners == 3 { 1.0 / 3.0 } else { 0.5 })
    }

    /// The outward normal, as long as the area would be if the whole face were like this place.
    pub fn area_vector(&self, at: DVec2) -> DVec3 {
        // A central difference of any width is exact for a quadratic.
        let tangent = |way: DVec2| self.at(at + way / 2.0) - self.at(at - way / 2.0);
        match self.corners {
            2 => tangent(DVec2::X).cross(DVec3::Z),
            3 => tangent(DVec2::X).cross(tangent(DVec2::Y)) / 2.0,
            _ => tangent(DVec2::X).cross(tangent(DVec2::Y)),
        }
    }

    /// The outward unit normal at the centre, or zero if the face is degenerate.
    pub fn normal(&self) -> DVec3 {
        self.area_vector(self.middle()).normalize_or_zero()
    }

    /// The area, or a line's length. That of a quadratic face is integrated numerically.
    pub fn area(&self) -> f64 {
        /// The midpoint rule with so many parts to a side has a curved face's area to 10⁻⁴.
        const PARTS: usize = 8;
        if self.nodes == self.corners {
            return self.area_vector(self.middle()).length();
        }
        let sum: f64 = self.samples(PARTS).map(|at| self.area_vector(at).length()).sum();
        sum / PARTS.pow(2) as f64
    }

    /// The parameters of the middles of `parts`² equal pieces.
    pub fn samples(&self, parts: usize) -> impl Iterator<Item = DVec2> + use<> {
        let (corners, count) = (self.corners, parts * parts);
        (0..count).map(move |index| {
            let [column, row] = [index % parts, index / parts];
            let cell = DVec2::new(column as f64, row as f64);
            match corners {
                2 => DVec2::new((index as f64 + 0.5) / count as f64, 0.0),
                4 => (cell + 0.5) / parts as f64,
                // The cells past the diagonal fold back, as the pieces that point the other way.
                _ if column + row < parts => (cell + 1.0 / 3.0) / parts as f64,
                _ => 1.0 - (cell + 1.0 / 3.0) / parts as f64,
            }
        })
    }

    /// The parameters of a point just within each corner.
    pub fn inner_corners(&self) -> impl Iterator<Item = DVec2> {
        /// Far enough from the corner to be clear of the next face, as a share of the way in.
        const INSET: f64 = 0.05;
        let corners = [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE];
        corners.into_iter().take(self.corners).map(|corner| corner.lerp(self.middle(), INSET))
    }

    /// The distance from the middle to the furthest node.
    pub fn radius(&self) -> f64 {
        let middle = self.at(self.middle());
        self.places[..self.nodes].iter().map(|node| node.distance(middle)).fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shape(corners: usize, nodes: &[[f64; 3]]) -> FaceShape {
        FaceShape::new(corners, nodes.iter().copied().map(DVec3::from))
    }

    #[test]
    fn a_parabolic_side_has_its_length() {
        let side = shape(2, &[[-1.0, 1.0, 0.0], [1.0, 1.0, 0.0], [0.0; 3]]);
        let length = 5f64.sqrt() + 2f64.asinh() / 2.0;
        assert!((side.area() / length - 1.0).abs() < 1e-4);
        assert_eq!(side.normal(), DVec3::NEG_Y);
    }

    #[test]
    fn a_triangle_with_a_bulging_side_gains_two_thirds_of_its_box() {
        let flat = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.5, -0.3], [0.5, 0.5], [0.0, 0.5]];
        let face = shape(3, &flat.map(|[x, y]| [x, y, 2.0]));
        assert!((face.area() - 0.7).abs() < 1e-12);
        assert_eq!(face.normal(), DVec3::Z);
    }

    #[test]
    fn the_samples_of_a_triangle_lie_within_it_and_balance_at_its_middle() {
        let face = shape(3, &[[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]);
        assert!(face.samples(5).all(|at| at.min_element() > 0.0 && at.element_sum() < 1.0));
        assert!((face.samples(5).sum::<DVec2>() / 25.0).distance(face.middle()) < 1e-15);
    }
}
