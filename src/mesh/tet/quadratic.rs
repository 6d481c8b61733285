//! Ten-node tetrahedra, curved to the surface wherever that leaves them sound.

use std::collections::BTreeMap;

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::Tets;
use super::quality::signed_volume;
use crate::error::Result;
use crate::mesh::body::Body;

/// The corners that nodes 4 to 9 lie between.
const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]];
/// The four Gauss points lie this share of the way from the centre to the corners: 1/√5.
pub const GAUSS: f64 = 0.447_213_595_499_958;

/// Returns the connectivity.
pub fn add_middle_nodes(
    tets: &mut Tets,
    boundary: &[[u32; 3]],
    is_sharp: &[bool],
    body: &Body,
) -> Result<Vec<u32>> {
    let edge = |a: u32, b: u32| [a.min(b), a.max(b)];
    let of_element = |element: &[u32; 4]| EDGES.map(|[a, b]| edge(element[a], element[b]));
    let mut edges: Vec<[u32; 2]> = tets.elements.par_iter().flat_map_iter(of_element).collect();
    edges.par_sort_unstable();
    edges.dedup();
    let first = tets.nodes.len();
    let middle_node = |edge: [u32; 2]| first + edges.partition_point(|other| *other < edge);
    let straight: Vec<DVec3> =
        edges.iter().map(|edge| tets.corners(edge).iter().sum::<DVec3>() / 2.0).collect();
    tets.nodes.extend(&straight);
    let nodes_of = |element: &[u32; 4]| {
        (*element).into_iter().chain(of_element(element).map(|edge| middle_node(edge) as u32))
    };
    let connectivity: Vec<u32> = tets.elements.par_iter().flat_map_iter(nodes_of).collect();

    let mut outward: BTreeMap<[u32; 2], DVec3> = BTreeMap::new();
    for face @ [a, b, c] in boundary {
        let [p, q, r] = tets.corners(face);
        for side in [edge(*a, *b), edge(*b, *c), edge(*c, *a)] {
            *outward.entry(side).or_default() += (q - p).cross(r - p).normalize_or_zero();
        }
    }
    let is_smooth =
        |(edge, _): &([u32; 2], DVec3)| !edge.iter().all(|node| is_sharp[*node as usize]);
    let sides: Vec<([u32; 2], DVec3)> = outward.into_iter().filter(is_smooth).collect();
    let middle = |side: &([u32; 2], DVec3)| tets.nodes[middle_node(side.0)];
    let curved = body.measure(&sides, middle, 0.5, |gauge, side| {
        let [from, to] = tets.corners(&side.0);
        gauge.project(middle(side), side.1.normalize_or_zero(), 0.15 * from.distance(to))
    })?;
    for ((edge, _), point) in sides.iter().zip(curved) {
        tets.nodes[middle_node(*edge)] = point.unwrap_or(tets.nodes[middle_node(*edge)]);
    }

    // Straightening one element changes its neighbours, so this runs until none is left to mend.
    loop {
        let is_unsound =
            |element: &&[u32]| !is_sound(&std::array::from_fn(|i| tets.nodes[element[i] as usize]));
        let unsound =
            connectivity.par_chunks(10).filter(is_unsound).flat_map_iter(|element| &element[4..]);
        let bent: Vec<usize> = unsound
            .map(|node| *node as usize)
            .filter(|node| tets.nodes[*node] != straight[node - first])
            .collect();
        if bent.is_empty() {
            return Ok(connectivity);
        }
        bent.into_iter().for_each(|node| tets.nodes[node] = straight[node - first]);
    }
}

/// The determinant of the map from the unit tetrahedron, at these barycentric coordinates.
fn jacobian(nodes: &[DVec3; 10], shares: [f64; 4]) -> f64 {
    let mut slopes: [DVec3; 4] =
        std::array::from_fn(|corner| (nodes[corner] - nodes[0]) * (4.0 * shares[corner] - 1.0));
    for (node, [a, b]) in nodes[4..].iter().zip(EDGES) {
        slopes[a] += (node - nodes[0]) * 4.0 * shares[b];
        slopes[b] += (node - nodes[0]) * 4.0 * shares[a];
    }
    DMat3::from_cols(slopes[1] - slopes[0], slopes[2] - slopes[0], slopes[3] - slopes[0])
        .determinant()
}

/// The point that lies `share` of the way from the centre to a corner.
fn toward_corner(corner: usize, share: f64) -> [f64; 4] {
    std::array::from_fn(|other| (1.0 - share) / 4.0 + if other == corner { share } else { 0.0 })
}

/// Whether the Jacobian keeps a good part of its straight value at every node and Gauss point.
fn is_sound(nodes: &[DVec3; 10]) -> bool {
    let least = 0.3 * 6.0 * signed_volume([nodes[0], nodes[1], nodes[2], nodes[3]]);
    let middles = EDGES
        .map(|ends| std::array::from_fn(|corner| if ends.contains(&corner) { 0.5 } else { 0.0 }));
    let others = (0..4).flat_map(|corner| [GAUSS, 1.0].map(|share| toward_corner(corner, share)));
    others.chain(middles).all(|shares| jacobian(nodes, shares) > least)
}

/// Of an element with four nodes or ten.
pub fn volume(nodes: &[DVec3], element: &[u32]) -> f64 {
    let position = |index: usize| nodes[element[index] as usize];
    if element.len() == 4 {
        return signed_volume(std::array::from_fn(position));
    }
    let nodes = std::array::from_fn(position);
    (0..4).map(|corner| jacobian(&nodes, toward_corner(corner, GAUSS)) / 24.0).sum()
}
