//! Keeps a surface from crossing itself, with exact predicates.
//!
//! No edit may make neighbouring triangles cross, as they would in a sharp crease. Those that cross
//! a narrow gap are found at the end. Unless a collapse or a flip parts them, they are split: the
//! true surfaces are apart, so closer triangles are too.

use std::cmp::Ordering;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::{Aabb, Bvh, Visit};
use isograde_core::parallel;
use robust::{Coord3D, orient3d};

use super::complex::{NONE, Simplex, replaced};
use super::draft::DraftMesh;
use super::edit::{Edit, Mesher};
use super::features::Features;
use super::plan::{CollapseLimits, FitRule, Planner};

/// Each round quarters the sag. What is left after these is where surfaces touch.
const MOST_ROUNDS: usize = 20;
/// Crossings that multiply by this are along a line of contact, and splitting will not end them.
const MOST_GROWTH: usize = 16;
/// The cosine of the angle between two triangles below which other programs take them for one:
/// 0.1°.
const FOLDED: f64 = 0.999_998_5;

impl Mesher<'_> {
    /// Removes self-intersections by collapses and flips, or failing those by splits. Returns the
    /// centre of each triangle that still crosses another, as where the true surfaces touch.
    pub fn untangle(&mut self) -> Result<Vec<DVec3>> {
        let mut crossing = self.crossing_triangles(0);
        let most = MOST_GROWTH * crossing.len();
        for _ in 0..MOST_ROUNDS {
            if crossing.is_empty() || crossing.len() > most {
                break;
            }
            // Those that stay as they are must be looked at again too.
            let since = self.draft.clock;
            let nodes: Vec<u32> =
                crossing.iter().map(|id| self.draft.surface.cell(*id)[0]).collect();
            nodes.into_iter().for_each(|node| self.draft.touch(node));
            let sides: Vec<_> =
                crossing.iter().flat_map(|id| self.draft.surface.edges_of(*id)).collect();
            if self.sweep(&sides, &|planner, draft, edge| planner.disentangle(draft, edge))? > 0 {
                crossing = self.crossing_triangles(since);
                continue;
            }
            let draft = &self.draft;
            let mut edges: Vec<[u32; 2]> =
                crossing.iter().map(|id| draft.longest_edge(*id).0).collect();
            let mut geometry = self.geometry();
            edges.extend(crossing.iter().map(|id| self.worst_edge(&mut geometry, *id)));
            edges.retain(|[a, b]| draft.at(*a).distance(draft.at(*b)) > self.targets.least_feature);
            self.split_all(&edges)?;
            crossing = self.crossing_triangles(since);
        }
        Ok(crossing.iter().map(|id| self.draft.middle(self.draft.surface.nodes(*id))).collect())
    }

    /// The triangles that cross another, among the pairs in which one has changed `since` that
    /// time.
    fn crossing_triangles(&self, since: u32) -> Vec<u32> {
        let (draft, surface) = (&self.draft, &self.draft.surface);
        let bounds = |id: &u32| Aabb::around(draft.corners::<3>(surface.cell(*id)));
        let tree = Bvh::new(surface.ids().collect(), bounds);
        let is_changed =
            |id: &u32| surface.nodes(*id).iter().any(|node| draft.node(*node).changed >= since);
        let changed: Vec<u32> = surface.ids().filter(is_changed).collect();
        let mut found = parallel::flat_map(changed.len(), |range| {
            let mut found = Vec::new();
            for id in &changed[range] {
                let own = bounds(id);
                let overlaps =
                    |other: &Aabb| own.min.cmple(other.max).all() && other.min.cmple(own.max).all();
                tree.walk(None, |visit| match visit {
                    Visit::Node(_, other) => overlaps(other),
                    Visit::Item(other) => {
                        let is_new = other > id || !is_changed(other);
                        if is_new && overlaps(&bounds(other)) && self.cross(*id, *other) {
                            found.extend([*id, *other]);
                        }
                        true
                    }
                });
            }
            found
        });
        found.sort_unstable();
        found.dedup();
        found
    }

    fn cross(&self, first: u32, second: u32) -> bool {
        let [own, other] = [first, second].map(|id| PlacedTriangle::of(&self.draft, id));
        own.crosses(&other, &self.features, self.domain.noise)
    }
}

/// A triangle as it is, or as an edit would leave it.
struct PlacedTriangle {
    nodes: Simplex,
    corners: [DVec3; 3],
    bounds: Aabb,
    patch: u32,
}

impl PlacedTriangle {
    fn new(nodes: Simplex, patch: u32, place: impl Fn(u32) -> DVec3) -> Self {
        let corners @ [a, b, c] = [place(nodes[0]), place(nodes[1]), place(nodes[2])];
        Self { nodes, corners, bounds: Aabb::new(a.min(b).min(c), a.max(b).max(c)), patch }
    }

    fn of(draft: &DraftMesh, id: u32) -> Self {
        Self::new(draft.surface.cell(id), draft.surface.label(id), |node| draft.at(node))
    }

    fn crosses(&self, other: &Self, features: &Features, noise: f64) -> bool {
        if !self.bounds.touches(&other.bounds) {
            return false;
        }
        if self.is_folded_onto(other) {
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

    fn has_side_through(&self, other: &Self, noise: f64) -> bool {
        let is_apart = |corner: usize| !other.nodes.contains(&self.nodes[corner]);
        [[0, 1], [1, 2], [2, 0]].into_iter().any(|[from, to]| {
            is_apart(from)
                && is_apart(to)
                && pierces([self.corners[from], self.corners[to]], other.corners, noise)
        })
    }
}

impl Planner<'_> {
    /// Whether an edit would make more pairs of triangles cross near it than do now. Tetrahedra
    /// guard only the solid's side of a surface, and a bare surface has none. It is false without a
    /// test if no node of the triangles has changed `since` that time.
    pub fn tangles(&self, draft: &DraftMesh, edit: &Edit, since: u32) -> bool {
        let old = edit.old_triangles(draft);
        let mut nodes = old.iter().flat_map(|id| draft.surface.nodes(*id));
        nodes.any(|node| draft.node(*node).changed >= since)
            && self.is_at_risk(draft, &old)
            && self.change_in_crossings(draft, edit, &old, false) == Ordering::Greater
    }

    /// A collapse or a flip of an edge that leaves fewer crossings.
    fn disentangle(&mut self, draft: &DraftMesh, edge: [u32; 2]) -> Option<Edit> {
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
            Edit::Move { node, to, .. } => (node, to),
            Edit::Split { at, .. } => (FRESH, at),
            _ => (FRESH, DVec3::ZERO),
        };
        let labelled = old.iter().map(|id| (surface.cell(*id), surface.label(*id)));
        let new: Vec<(Simplex, u32)> = match *edit {
            Edit::Move { .. } => labelled.collect(),
            Edit::Split { edge, .. } => labelled
                .flat_map(|(own, patch)| edge.map(|end| (replaced(own, end, FRESH), patch)))
                .collect(),
            Edit::Collapse { from, to } => {
                let kept = labelled.filter(|(own, _)| !own.contains(&to));
                kept.map(|(own, patch)| (replaced(own, from, to), patch)).collect()
            }
            Edit::Flip(ref flips) => flips[0].surface.new.clone(),
        };
        let place = |node| if node == moved.0 { moved.1 } else { draft.at(node) };
        let new: Vec<PlacedTriangle> =
            new.into_iter().map(|(own, patch)| PlacedTriangle::new(own, patch, place)).collect();

        let mut near: Vec<u32> = Vec::with_capacity(96);
        for node in old.iter().flat_map(|id| surface.nodes(*id)) {
            near.extend(surface.star(*node).iter().filter(|id| !old.contains(id)));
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

    /// Whether editing these triangles could make a crossing. Within one smooth patch it cannot,
    /// since the limit on a triangle's lean keeps it clear of its neighbours.
    fn is_at_risk(&self, draft: &DraftMesh, triangles: &[u32]) -> bool {
        let patch = |id: &u32| self.geometry.features.patch(draft.surface.label(*id));
        let is_uneven = |node: &u32| {
            draft.node(*node).needs_projection || !draft.creases.star(*node).is_empty()
        };
        !self.geometry.evaluator.domain.is_flat
            && triangles
                .iter()
                .any(|id| !patch(id).is_smooth || draft.surface.nodes(*id).iter().any(is_uneven))
    }
}

/// Whether a segment passes through a triangle, with each end further than `noise` from its plane.
fn pierces([p, q]: [DVec3; 2], [a, b, c]: [DVec3; 3], noise: f64) -> bool {
    let normal = super::quality::normal_of([a, b, c]);
    let [from, to] = [p, q].map(|end| normal.dot(end - a));
    if from.min(to) > -noise || from.max(to) < noise {
        return false;
    }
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
        let through = |x: f64, low: f64| {
            pierces(
                [DVec3::new(x, 0.25, low), DVec3::new(x, 0.25, 1.0)],
                [DVec3::ZERO, DVec3::X, DVec3::Y],
                1e-12,
            )
        };
        assert!(through(0.25, -1.0));
        assert!(!through(0.8, -1.0));
        assert!(!through(0.25, 0.1));
    }
}
