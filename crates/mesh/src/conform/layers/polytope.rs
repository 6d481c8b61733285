//! Convex pieces of a simplex: cut by planes, and then filled with simplices.
//!
//! A piece is only its vertices, each with the facets that it lies on, which is enough to find its
//! edges and faces. It is filled by *pulling*: its first vertex is joined to each face that lacks
//! it, and each face is filled likewise. So neighbours that order their vertices alike fit together.

use smallvec::SmallVec;

/// A bit for each facet: those of the simplex, and then the planes.
pub type Facets = u128;
/// Each vertex's node, and the facets that it lies on.
type Vertices = SmallVec<[(u32, Facets); 8]>;

/// A convex piece of a simplex.
#[derive(Clone)]
pub struct Polytope {
    vertices: Vertices,
}

impl Polytope {
    /// The whole simplex. Its facets take the lowest bits.
    pub fn simplex(corners: &[u32]) -> Self {
        let all: Facets = (1 << corners.len()) - 1;
        Self {
            vertices: corners
                .iter()
                .enumerate()
                .map(|(at, node)| (*node, all & !(1 << at)))
                .collect(),
        }
    }

    pub fn nodes(&self) -> impl Iterator<Item = u32> {
        self.vertices.iter().map(|(node, _)| *node)
    }

    /// The pieces on the negative and the positive side of a plane, which becomes this `facet`.
    /// `values` has the plane's function at each vertex, and `between` gives the node at its root
    /// on the edge between two of them, by their places.
    pub fn cut(
        &self,
        values: &[f64],
        facet: Facets,
        between: &mut dyn FnMut([usize; 2]) -> u32,
    ) -> [Option<Self>; 2] {
        let [has_negative, has_positive] =
            [-1.0, 1.0].map(|sign| values.iter().any(|value| sign * value > 0.0));
        if !(has_negative && has_positive) {
            return [has_negative, !has_negative].map(|is_there| is_there.then(|| self.clone()));
        }
        let mut sides = [Vertices::new(), Vertices::new()];
        for (at, &(node, facets)) in self.vertices.iter().enumerate() {
            match values[at] {
                0.0 => sides.iter_mut().for_each(|side| side.push((node, facets | facet))),
                value => sides[usize::from(value > 0.0)].push((node, facets)),
            }
            for other in (0..at).filter(|other| values[at] * values[*other] < 0.0) {
                // Two vertices are an edge if no third lies on all the facets that they share.
                let shared = facets & self.vertices[other].1;
                if self.vertices.iter().filter(|(_, own)| own & shared == shared).count() == 2 {
                    let root = between([at, other]);
                    sides.iter_mut().for_each(|side| side.push((root, shared | facet)));
                }
            }
        }
        sides.map(|vertices| Some(Self { vertices }))
    }

    /// Calls `visit` with the nodes of each simplex that fills it, in no particular turn. Vertices
    /// are pulled in the order of their `rank`.
    pub fn fill<K: Ord>(mut self, rank: impl Fn(u32) -> K, visit: &mut dyn FnMut(&[u32])) {
        self.vertices.sort_by_key(|(node, _)| rank(*node));
        pull(&self.vertices, &mut SmallVec::new(), visit);
    }
}

fn pull(face: &[(u32, Facets)], pulled: &mut SmallVec<[u32; 4]>, visit: &mut dyn FnMut(&[u32])) {
    pulled.push(face[0].0);
    if face.len() == 1 {
        visit(pulled);
    }
    // Each facet's vertices, as bits. The sides of the face are the largest of these but itself.
    let (whole, used) = ((1u64 << face.len()) - 1, face.iter().fold(0, |all, (_, own)| all | own));
    let members = |bit: u32| {
        face.iter().enumerate().map(|(at, (_, own))| ((own >> bit & 1) as u64) << at).sum()
    };
    let mut sides: SmallVec<[u64; 8]> =
        (0..Facets::BITS - used.leading_zeros()).map(members).collect();
    sides.retain(|side| *side != whole && *side != 0);
    sides.sort_unstable();
    sides.dedup();
    let is_largest =
        |side: &&u64| sides.iter().all(|other| other == *side || other & *side != **side);
    for side in sides.iter().filter(is_largest).filter(|side| *side & 1 == 0) {
        let vertices = face.iter().enumerate().filter(|(at, _)| side >> at & 1 == 1);
        pull(&vertices.map(|(_, vertex)| *vertex).collect::<Vertices>(), pulled, visit);
    }
    pulled.pop();
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;
    use crate::simplex;

    #[test]
    fn the_slices_of_a_tetrahedron_have_their_volumes() {
        let mut places = vec![DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z];
        let mut piece = Polytope::simplex(&[0, 1, 2, 3]);
        for (facet, level, side) in [(1 << 4, 0.25, 1), (1 << 5, 0.5, 0)] {
            let nodes: Vec<u32> = piece.nodes().collect();
            let values: Vec<f64> = nodes
                .iter()
                .map(|own| places[*own as usize].dot(DVec3::new(1.0, 1.0, 0.0)) - level)
                .collect();
            let mut between = |[a, b]: [usize; 2]| {
                let [from, to] = [a, b].map(|at| places[nodes[at] as usize]);
                places.push(from.lerp(to, values[a] / (values[a] - values[b])));
                places.len() as u32 - 1
            };
            piece = piece.cut(&values, facet, &mut between)[side].take().unwrap();
        }
        let mut volumes = Vec::new();
        piece.fill(|node| node, &mut |nodes| {
            volumes.push(
                simplex::volume(&nodes.iter().map(|own| places[*own as usize]).collect::<Vec<_>>())
                    .abs(),
            );
        });
        // The section at x + y = s has the area s (1 − s).
        let integral = |s: f64| s * s / 2.0 - s * s * s / 3.0;
        assert_eq!(volumes.len(), 6);
        assert!((volumes.iter().sum::<f64>() - (integral(0.5) - integral(0.25))).abs() < 1e-15);
    }
}
