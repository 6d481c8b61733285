//! The sixth stage of a quadratic mesh: midside nodes on the true surface.
//!
//! Where that would fold an element, the mesh is made finer. What is still folded then has its
//! midside nodes drawn back toward the straight edges, and is reported.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::parallel;

use super::bound::BoundMesh;
use super::bound::constraint::Constraint;
use super::draft::complex::edges;
use super::remesh::{ShapedMesh, finer_size};
use crate::simplex::least_jacobian;

/// The least that the Jacobian may be anywhere, as a share of the straight element's.
const SOUND: f64 = 0.15;
const MOST_REFINEMENTS: usize = 3;
/// After so many halvings of its bulge, an edge is made straight.
const MOST_HALVINGS: usize = 6;

/// The position of a midside node for each edge of the mesh.
pub struct Midsides {
    /// Sorted, each with its lesser node first.
    edges: Vec<[u32; 2]>,
    /// For each node, its first edge.
    starts: Vec<usize>,
    pub places: Vec<DVec3>,
}

impl Midsides {
    /// The index in `places` of an edge, which must be one of the mesh's.
    pub fn index(&self, [a, b]: [u32; 2]) -> usize {
        let start = self.starts[a.min(b) as usize];
        start + self.edges[start..].iter().take_while(|edge| edge[1] != a.max(b)).count()
    }

    /// The same for any two nodes, if they are an edge.
    pub fn find(&self, [a, b]: [u32; 2]) -> Option<usize> {
        let start = self.starts[a.min(b) as usize];
        let mut own = self.edges[start..].iter().take_while(|edge| edge[0] == a.min(b));
        Some(start + own.position(|edge| edge[1] == a.max(b))?)
    }
}

/// A mesh with midside nodes, none of whose elements folds.
pub struct CurvedMesh<'a> {
    pub shaped: ShapedMesh<'a>,
    pub midsides: Midsides,
    /// The midside nodes that had to be left off the surface.
    pub straightened: Vec<DVec3>,
}

impl<'a> CurvedMesh<'a> {
    pub fn new(mut shaped: ShapedMesh<'a>) -> Result<Self> {
        let mut midsides = project_middles(&shaped.mesh);
        for _ in 0..MOST_REFINEMENTS {
            let (ShapedMesh { mesh, touching }, mut geometry) = (&shaped, shaped.mesh.geometry());
            let mut cells = folded(mesh, &midsides);
            cells.retain(|cell| !touching.is_in_wedge(&mesh.draft, &mut geometry, *cell));
            let nodes = cells.iter().flat_map(|cell| mesh.draft.cells().nodes(*cell));
            let sizes = nodes.map(|node| finer_size(&mesh.draft, *node)).collect();
            if !shaped.refine_to(sizes)? {
                break;
            }
            midsides = project_middles(&shaped.mesh);
        }
        let straightened = straighten(&shaped.mesh, &mut midsides);
        Ok(Self { shaped, midsides, straightened })
    }

    /// Panics unless the mesh is sound, and no element folds.
    #[cfg(test)]
    pub fn check(&self) {
        self.shaped.mesh.check();
        assert!(folded(&self.shaped.mesh, &self.midsides).is_empty());
    }
}

/// Draws midside nodes toward their straight edges until no element folds, and returns those moved.
fn straighten(mesh: &BoundMesh, midsides: &mut Midsides) -> Vec<DVec3> {
    let (draft, mut moved) = (&mesh.draft, Vec::new());
    for round in 0.. {
        let folded = folded(mesh, midsides);
        let sides = folded.iter().flat_map(|cell| {
            edges(draft.cells().arity)
                .iter()
                .map(|ends| ends.map(|end| draft.cells().cell(*cell)[end]))
        });
        let mut indices: Vec<usize> = sides
            .flat_map(|edge| draft.images(edge))
            .map(|(image, _)| midsides.index(image))
            .collect();
        indices.sort_unstable();
        indices.dedup();
        indices.retain(|index| midsides.places[*index] != draft.middle(&midsides.edges[*index]));
        if indices.is_empty() {
            break;
        }
        for index in indices {
            let (straight, place) =
                (draft.middle(&midsides.edges[index]), &mut midsides.places[index]);
            moved.extend((place.distance(straight) > 100.0 * mesh.domain.noise).then_some(index));
            *place = if round < MOST_HALVINGS { place.midpoint(straight) } else { straight };
        }
    }
    moved.sort_unstable();
    moved.dedup();
    moved.into_iter().map(|index| midsides.places[index]).collect()
}

/// Projects the middle of each edge onto its constraint. Where that fails, the edge stays
/// straight.
fn project_middles(mesh: &BoundMesh) -> Midsides {
    let draft = &mesh.draft;
    let edges = parallel::flat_map(draft.nodes.len(), |nodes| {
        let of_node = |node: u32| {
            let others = draft.cells().neighbours(node).into_iter();
            others.filter(move |other| *other > node).map(move |other| [node, other])
        };
        nodes.flat_map(|node| of_node(node as u32)).collect()
    });
    let starts = parallel::map(draft.nodes.len(), |node| {
        edges.partition_point(|edge| (edge[0] as usize) < node)
    });
    let places = parallel::flat_map(edges.len(), |range| {
        let mut geometry = mesh.geometry();
        let places = edges[range].iter().map(|edge| {
            let middle = draft.middle(edge);
            if mesh.features.curved_tolerance(draft.constraint_of_edge(*edge)).is_none() {
                return middle;
            }
            // The same image leads for all, so that they agree to the last digits.
            let images = draft.images(*edge).into_iter();
            let representative = images.max_by_key(|(image, _)| {
                (draft.constraint_of_edge(*image), image[0].min(image[1]))
            });
            let (image, shift) = representative.unwrap_or((*edge, DVec3::ZERO));
            let reach = middle.distance(draft.at(edge[0]));
            geometry
                .project(draft.constraint_of_edge(image), middle + shift, reach)
                .map_or(middle, |on| on - shift)
        });
        places.collect()
    });
    Midsides { edges, starts, places }
}

/// The elements whose Jacobian may fall below [`SOUND`] with these midside nodes.
fn folded(mesh: &BoundMesh, midsides: &Midsides) -> Vec<u32> {
    let (draft, cells) = (&mesh.draft, mesh.draft.cells());
    let is_bound = |node: &&u32| draft.constraint(**node) != Constraint::Free;
    let near: Vec<u32> =
        cells.ids().filter(|cell| cells.nodes(*cell).iter().filter(is_bound).count() > 1).collect();
    parallel::flat_map(near.len(), |range| {
        let mut places = Vec::new();
        let folded = near[range].iter().copied().filter(|cell| {
            let nodes = cells.nodes(*cell);
            places.clear();
            places.extend(nodes.iter().map(|node| draft.at(*node)));
            let middles =
                edges(nodes.len()).iter().map(|ends| midsides.index(ends.map(|end| nodes[end])));
            places.extend(middles.map(|index| midsides.places[index]));
            least_jacobian(&places) < SOUND
        });
        folded.collect()
    })
}
