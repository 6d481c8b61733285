//! Tells whether triangles cross, with exact predicates, and whether an edit would make them.

use std::cmp::Ordering;

use glam::DVec3;
use isograde_core::math::Aabb;
use robust::{Coord3D, orient3d};
use smallvec::SmallVec;

use super::{CollapseLimits, Edit, FitRule, Planner};
use crate::conform::bound::features::Features;
use crate::conform::draft::DraftMesh;
use crate::conform::draft::complex::{NONE, Simplex, replaced};
use crate::conform::draft::quality::normal_of;

/// The cosine of the angle between two triangles below which other programs take them for one:
/// 0.1°.
const FOLDED: f64 = 0.999_998_5;
/// The cosine of the angle between the normals at a crease beyond which an edit could push its two
/// sides through each other: 110°. Each side leans by less than a third of the rest.
const ACUTE: f64 = -0.35;

/// A triangle as it is, or as an edit would leave it.
pub struct PlacedTriangle {
    nodes: Simplex,
    corners: [DVec3; 3],
    normal: DVec3,
    pub bounds: Aabb,
    patch: u32,
}

impl PlacedTriangle {
    fn new(nodes: Simplex, patch: u32, place: impl Fn(u32) -> DVec3) -> Self {
        let corners @ [a, b, c] = [place(nodes[0]), place(nodes[1]), place(nodes[2])];
        Self {
            nodes,
            corners,
            normal: normal_of(corners),
            bounds: Aabb::new(a.min(b).min(c), a.max(b).max(c)),
            patch,
        }
    }

    pub fn of(draft: &DraftMesh, id: u32) -> Self {
        Self::new(draft.surface.cell(id), draft.surface.label(id), |node| draft.at(node))
    }

    pub fn crosses(&self, other: &Self, features: &Features, noise: f64) -> bool {
        if !self.bounds.touches(&other.bounds) {
            return false;
        }
        if self.normal.dot(other.normal).abs() > FOLDED && self.is_folded_onto(other) {
            return true;
        }
        // Rounding alone would decide for two triangles in one plane.
        let planes = features.patch(self.patch).normal.zip(features.patch(other.patch).normal);
        if planes.is_some_and(|(own, other)| own.cross(other).length() < 1e-9) {
            return false;
        }
        self.has_side_through(other, noise) || other.has_side_through(self, noise)
    }

    /// Whether they share a side and lie on each other, as two do that have all their corners on
    /// one flat crease.
    fn is_folded_onto(&self, other: &Self) -> bool {
        let only_apex = |own: &Self, other: &Self| {
            let mut apart = (0..3).filter(|corner| !other.nodes.contains(&own.nodes[*corner]));
            apart.next().filter(|_| apart.next().is_none())
        };
        let (Some(own), Some(others)) = (only_apex(self, other), only_apex(other, self)) else {
            return false;
        };
        let (from, to) = (self.corners[(own + 1) % 3], self.corners[(own + 2) % 3]);
        let wing = |apex: DVec3| (to - from).cross(apex - from).normalize_or_zero();
        wing(self.corners[own]).dot(wing(other.corners[others])) > FOLDED
    }

    /// Whether a side that shares no node with the other triangle passes through it, with each end
    /// further than `noise` from its plane.
    fn has_side_through(&self, other: &Self, noise: f64) -> bool {
        let heights = self.corners.map(|corner| other.normal.dot(corner - other.corners[0]));
        let is_apart = |corner: usize| !other.nodes.contains(&self.nodes[corner]);
        [[0, 1], [1, 2], [2, 0]].into_iter().any(|[from, to]| {
            heights[from].min(heights[to]) < -noise
                && heights[from].max(heights[to]) > noise
                && is_apart(from)
                && is_apart(to)
                && meets([self.corners[from], self.corners[to]], other.corners)
        })
    }
}

impl Planner<'_> {
    /// Whether an edit would make more pairs of triangles cross near it than do now. Tetrahedra
    /// guard only the solid's side of a surface, and a bare surface has none.
    pub(super) fn tangles(&self, draft: &DraftMesh, edit: &Edit) -> bool {
        let old = edit.old_triangles(draft);
        self.is_at_risk(draft, &old) && self.change_in_crossings(draft, edit, &old, false).is_gt()
    }

    /// A collapse or a flip of an edge that leaves fewer crossings.
    pub fn disentangle(&mut self, draft: &DraftMesh, edge: [u32; 2]) -> Option<Edit> {
        let is_tiny = draft.at(edge[0]).distance(draft.at(edge[1])) < self.targets.tolerance;
        let fit = if is_tiny { FitRule::Any } else { FitRule::NoWorse };
        let limits = CollapseLimits { share: 0.0, enough: 0.0, stretch: f64::INFINITY, fit };
        let edits = [
            self.collapse(draft, edge, limits).map(|(edit, _)| edit),
            self.other_diagonal(draft, edge),
        ];
        let helps = |edit: &Edit| {
            self.change_in_crossings(draft, edit, &edit.old_triangles(draft), true).is_lt()
        };
        edits.into_iter().flatten().find(helps)
    }

    /// Compares the number of crossings near an edit after it with that before. `old` are the
    /// triangles that it replaces. Unless `is_exact`, an edit that leaves none counts as no change,
    /// which saves half the work.
    fn change_in_crossings(
        &self,
        draft: &DraftMesh,
        edit: &Edit,
        old: &[u32],
        is_exact: bool,
    ) -> Ordering {
        /// The node that a split adds.
        const FRESH: u32 = NONE - 1;
        let surface = &draft.surface;
        let moved = match *edit {
            Edit::Move { node, to, .. } | Edit::Displace { node, to, .. } => (node, to),
            Edit::Split { at, .. } => (FRESH, at),
            _ => (FRESH, DVec3::ZERO),
        };
        let labelled = old.iter().map(|id| (surface.cell(*id), surface.label(*id)));
        let new: SmallVec<[(Simplex, u32); 12]> = match *edit {
            Edit::Move { .. } | Edit::Displace { .. } => labelled.collect(),
            Edit::Split { edge, .. } => labelled
                .flat_map(|(own, patch)| edge.map(|end| (replaced(own, end, FRESH), patch)))
                .collect(),
            Edit::Collapse { from, to } | Edit::Merge { from, to, .. } => {
                let kept = labelled.filter(|(own, _)| !own.contains(&to));
                kept.map(|(own, patch)| (replaced(own, from, to), patch)).collect()
            }
            Edit::Flip(ref flips) => flips[0].surface.new[..].into(),
        };
        let place = |node| if node == moved.0 { moved.1 } else { draft.at(node) };
        let new: Vec<PlacedTriangle> =
            new.into_iter().map(|(own, patch)| PlacedTriangle::new(own, patch, place)).collect();

        let mut near = SmallVec::<[u32; 128]>::new();
        for node in nodes_of(draft, old) {
            near.extend(surface.star(node).iter().copied().filter(|id| !old.contains(id)));
        }
        near.sort_unstable();
        near.dedup();
        let near: Vec<PlacedTriangle> =
            near.into_iter().map(|id| PlacedTriangle::of(draft, id)).collect();
        let (features, noise) = (self.geometry.features, self.geometry.evaluator.domain.noise);
        let crossings = |facets: &[PlacedTriangle]| -> usize {
            let of_one = |(index, own): (usize, &PlacedTriangle)| {
                let others = near.iter().chain(&facets[..index]);
                others.filter(|other| own.crosses(other, features, noise)).count()
            };
            facets.iter().enumerate().map(of_one).sum()
        };
        match crossings(&new) {
            0 if !is_exact => Ordering::Equal,
            after => after.cmp(&crossings(
                &old.iter().map(|id| PlacedTriangle::of(draft, *id)).collect::<Vec<_>>(),
            )),
        }
    }

    /// Whether editing these triangles could make a crossing. It cannot unless a crease among them
    /// is acute, or they turn sharply, since the limit on a triangle's lean keeps it clear of its
    /// neighbours.
    fn is_at_risk(&self, draft: &DraftMesh, triangles: &[u32]) -> bool {
        if triangles.is_empty() || self.geometry.evaluator.domain.is_flat {
            return false;
        }
        let surface = &draft.surface;
        let normal = |id: u32| normal_of(draft.corners(surface.cell(id)));
        let is_acute = |[a, b]: [u32; 2]| {
            let mut around = surface.around(a, b);
            match (around.next(), around.next(), around.next()) {
                (Some(first), Some(second), None) => normal(first).dot(normal(second)) < ACUTE,
                (.., third) => third.is_some() && draft.is_surface_only,
            }
        };
        let is_rough = |id: &u32| !self.geometry.features.patch(surface.label(*id)).is_smooth;
        let is_rough = draft.is_surface_only && triangles.iter().any(is_rough);
        triangles.iter().any(|id| {
            surface.edges_of(*id).any(|[a, b]| {
                let is_crease = !draft.creases.star(a).is_empty() && draft.creases.has_edge(a, b);
                (draft.is_surface_only && draft.node(a).needs_projection)
                    || ((is_crease || is_rough) && is_acute([a, b]))
            })
        })
    }
}

/// The distinct nodes of some triangles.
fn nodes_of(draft: &DraftMesh, triangles: &[u32]) -> SmallVec<[u32; 16]> {
    let mut nodes: SmallVec<[u32; 16]> =
        triangles.iter().flat_map(|id| draft.surface.nodes(*id)).copied().collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// Whether the line through two points meets a triangle.
fn meets([p, q]: [DVec3; 2], [a, b, c]: [DVec3; 3]) -> bool {
    let exact = |p: DVec3| Coord3D { x: p.x, y: p.y, z: p.z };
    let turns =
        [[a, b], [b, c], [c, a]].map(|[u, v]| orient3d(exact(p), exact(q), exact(u), exact(v)));
    turns.iter().all(|turn| *turn >= 0.0) || turns.iter().all(|turn| *turn <= 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_segment_pierces_only_within_the_triangle_and_its_own_length() {
        let placed = |first: u32, corners: [DVec3; 3]| {
            PlacedTriangle::new([first, first + 1, first + 2, NONE], 0, |node| {
                corners[(node - first) as usize]
            })
        };
        let floor = placed(0, [DVec3::ZERO, DVec3::X, DVec3::Y]);
        let through = |x: f64, low: f64| {
            let upright = [
                DVec3::new(x, 0.25, low),
                DVec3::new(x, 0.25, 1.0),
                DVec3::new(x + 9.0, 0.25, 1.0),
            ];
            placed(3, upright).has_side_through(&floor, 1e-12)
        };
        assert!(through(0.25, -1.0));
        assert!(!through(0.8, -1.0));
        assert!(!through(0.25, 0.1));
    }
}
