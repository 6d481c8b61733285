//! Parts the solid where it touches itself only along an edge, and drops specks.
//!
//! An edge of contact carries no load, and gives the surface four faces there. Each fan of elements
//! around such an edge gets nodes of its own, in the same places. A speck is a loose piece that is
//! no larger than the envelope.

use isograde_core::math::{Aabb, UnionFind};
use rustc_hash::FxHashMap;

use super::bound::BoundMesh;
use super::draft::DraftMesh;
use super::draft::complex::across;

/// The edges that have more than two faces of the outer surface.
pub fn pinched_edges(BoundMesh { draft, features, domain, .. }: &BoundMesh) -> Vec<[u32; 2]> {
    let is_outer = |id: &u32| features.patch(draft.surface.label(*id)).zones[1] == 0;
    let edges = draft.creases.ids().map(|id| draft.creases.cell(id)).map(|[a, b, ..]| [a, b]);
    edges
        .filter(|[a, b]| {
            !domain.is_flat && draft.surface.around(*a, *b).filter(is_outer).count() > 2
        })
        .collect()
}

/// Parts the tetrahedra at pinched edges, and returns whether there were any. The features must
/// then be found afresh.
pub fn part_pinches(mesh: &mut BoundMesh) -> bool {
    let mut pinched = if mesh.draft.is_surface_only { Vec::new() } else { pinched_edges(mesh) };
    let draft = &mut mesh.draft;
    pinched.retain(|edge| edge.iter().all(|end| draft.twins(*end).next().is_none()));
    // The fans may be joined around both ends of an edge, but never around its middle.
    let middles: Vec<u32> =
        pinched.iter().map(|edge| draft.split(*edge, draft.middle(edge))).collect();
    middles.iter().for_each(|node| draft.node_mut(*node).needs_projection = true);
    for node in middles.iter().chain(pinched.as_flattened()) {
        part_fans(draft, *node);
    }
    !pinched.is_empty()
}

/// Gives each face-connected group of a node's tetrahedra, but the first, a copy of the node.
fn part_fans(draft: &mut DraftMesh, node: u32) {
    let star = draft.solid.star(node).to_vec();
    let mut fans = UnionFind::of(star.len());
    for (index, cell) in (0..).zip(&star) {
        let base = across(draft.solid.cell(*cell), node);
        let shares_face = |other: &u32| {
            base[..3].iter().filter(|own| draft.solid.has(*other, **own)).count() == 2
        };
        (0..index)
            .filter(|other| shares_face(&star[*other as usize]))
            .for_each(|other| fans.join(index, other));
    }
    let (fans, mut copies) = (fans.into_labels(), FxHashMap::<u32, u32>::default());
    for (cell, fan) in star.into_iter().zip(&fans).filter(|(_, fan)| **fan != fans[0]) {
        let copy = *copies.entry(*fan).or_insert_with(|| draft.copy_node(node));
        let [a, b, c, _] = across(draft.solid.cell(cell), node);
        for [p, q] in [[a, b], [b, c], [c, a]] {
            let found = draft.surface.containing(&[node, p, q]).next();
            found.into_iter().for_each(|triangle| draft.surface.rename(triangle, node, copy));
        }
        draft.solid.rename(cell, node, copy);
    }
}

/// Removes the loose pieces that would fit within the envelope, unless they are all there is.
/// Returns whether there were any. The features must then be found afresh.
pub fn drop_specks(mesh: &mut BoundMesh) -> bool {
    let (draft, envelope) = (&mut mesh.draft, mesh.targets.envelope);
    let mut pieces = UnionFind::of(draft.nodes.len());
    for nodes in draft.cells().ids().map(|cell| draft.cells().nodes(cell)) {
        nodes[1..].iter().for_each(|node| pieces.join(nodes[0], *node));
    }
    let mut boxes = FxHashMap::<u32, Aabb>::default();
    let borders = draft.borders(mesh.domain.is_flat);
    for node in draft.live_nodes().filter(|node| !borders.star(*node).is_empty()) {
        // A piece at a periodic wall goes on beyond it.
        let own = if draft.twins(node).next().is_some() {
            Aabb::ALL
        } else {
            Aabb::around([draft.at(node)])
        };
        boxes.entry(pieces.find(node)).and_modify(|known| *known = known.hull(own)).or_insert(own);
    }
    let count = boxes.len();
    boxes.retain(|_, own| own.size().max_element() < envelope);
    if boxes.is_empty() || boxes.len() == count {
        return false;
    }
    for complex in draft.complexes_mut() {
        let lost: Vec<u32> = complex
            .ids()
            .filter(|id| boxes.contains_key(&pieces.find(complex.cell(*id)[0])))
            .collect();
        lost.into_iter().for_each(|id| complex.remove(id));
    }
    true
}
