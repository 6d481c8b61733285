//! The sizes that the next mesh is to have, at the corners of this one.

use std::sync::Arc;

use glam::DVec3;
use isograde_core::math::{Aabb, Bvh};
use isograde_core::parallel;
use isograde_mesh::conform::LocalSize;

use super::body::Body;

/// An element shrinks by at most this in one step, since a large error is a rough guide.
const MOST_SHRINKING: f64 = 3.0;
/// A size grows by at most this for each unit of distance.
const GRADATION: f64 = 0.5;
/// The mesher's edges come out shorter than it is asked for, by about this factor.
pub const ASKED: f64 = 1.25;
/// An element that is too large is asked for at most this share of its size, or it might stay.
const MOST_KEPT: f64 = 0.8;

/// How many times smaller an element must be, if its error is so many times too large. A quadratic
/// element's stress is out by the square of its size.
pub fn shrinking(excess: f32) -> f64 {
    f64::from(excess).sqrt().clamp(1.0, MOST_SHRINKING)
}

/// The sizes that remove each element's `excess` at each of its corners, and keep to those asked
/// for `earlier`.
pub fn asked(body: Body, excesses: &[[f32; 4]], earlier: Option<&LocalSize>) -> Arc<LocalSize> {
    let (mesh, is_corner) = (body.mesh, corner_marks(body));
    let mut sizes = parallel::map(mesh.nodes.len(), |node| {
        earlier.filter(|_| is_corner[node]).map_or(f64::INFINITY, |own| own(mesh.nodes[node]))
    });
    for (element, excesses) in excesses.iter().enumerate() {
        for (node, excess) in
            corners(body, element).zip(excesses).filter(|(_, excess)| **excess > 1.0)
        {
            sizes[node] =
                sizes[node].min(body.size(element) * (ASKED / shrinking(*excess)).min(MOST_KEPT));
        }
    }
    graded(body, sizes)
}

/// The field of the `sizes` at the corners, which is lowered where it would grow too fast.
pub fn graded(body: Body, mut sizes: Vec<f64>) -> Arc<LocalSize> {
    let (mesh, is_corner) = (body.mesh, corner_marks(body));
    let corners = |element: usize| corners(body, element);
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for element in (0..mesh.element_count()).chain((0..mesh.element_count()).rev()) {
            for (from, to) in
                corners(element).flat_map(|from| corners(element).map(move |to| (from, to)))
            {
                let most = sizes[from] + GRADATION * mesh.nodes[from].distance(mesh.nodes[to]);
                has_changed |= most < 0.99 * sizes[to];
                sizes[to] = sizes[to].min(most);
            }
        }
    }
    let known = (0..sizes.len())
        .filter(|node| is_corner[*node])
        .map(|node| (mesh.nodes[node], sizes[node]));
    let tree: Bvh<(DVec3, f64)> = Bvh::new(known.collect(), |(place, _)| Aabb::around([*place]));
    Arc::new(move |p: DVec3| {
        let mut nearest = tree.nearest_first(p, |(place, _)| place.distance_squared(p));
        nearest.next().map_or(f64::INFINITY, |(_, (_, size))| *size)
    })
}

pub fn corners(body: Body<'_>, element: usize) -> impl Iterator<Item = usize> {
    body.mesh.nodes_of(element)[..body.corners()].iter().map(|node| *node as usize)
}

/// For each node, whether it is a corner.
fn corner_marks(body: Body) -> Vec<bool> {
    let mut is_corner = vec![false; body.mesh.nodes.len()];
    let all = (0..body.mesh.element_count()).flat_map(|element| corners(body, element));
    all.for_each(|node| is_corner[node] = true);
    is_corner
}
