//! Plans merges, which change the features within the envelope (after Hu et al., 2020).
//!
//! A merge collapses a short edge of the surface whatever its ends are bound to. Corners become
//! one, and a run of merges zips two creases together, so that the patch between them is gone. Each
//! node's drift bounds how far the surface has moved there.

use glam::DVec3;
use smallvec::SmallVec;

use super::collapse::{keeps_creases, keeps_triangles};
use super::{CollapseLimits, Edit, FitRule, Planner};
use crate::conform::bound::constraint::Constraint;
use crate::conform::draft::complex::across;
use crate::conform::draft::quality::normal_of;
use crate::conform::draft::{DraftMesh, NodeKind};

/// The cosine of the angle between the normals of two faces beyond which they make a wall: 150°.
const WALL: f64 = -0.87;
/// The cosine of the turn of a crease beyond which a node is a corner, and no joint: 20°.
const TURNED: f64 = 0.94;

impl Planner<'_> {
    /// The merge of a node on a crease with a neighbour on another, or with a corner, that leaves
    /// the best elements. They may be as poor as `share` of what they were.
    pub fn merge(&mut self, draft: &DraftMesh, node: u32, share: f64) -> Option<Edit> {
        let limits =
            CollapseLimits { share, enough: 0.3, stretch: f64::INFINITY, fit: FitRule::Any };
        let mut best: Option<((Constraint, f64), Edit)> = None;
        for other in draft.surface.neighbours(node) {
            for way @ [from, to] in [[node, other], [other, node]] {
                let drift =
                    draft.at(from).distance(draft.at(to)) + f64::from(draft.node(from).drift);
                if drift > self.targets.envelope || !self.may_merge(draft, way) {
                    continue;
                }
                // The more constrained end stays, and of two curves always the same one.
                let Some(least) = self.least_after(draft, way, limits) else { continue };
                let rank = (draft.constraint(to), least);
                if best.as_ref().is_none_or(|(known, _)| rank > *known) {
                    best = Some((rank, Edit::Merge { from, to, drift }));
                }
            }
        }
        best.map(|(_, edit)| edit)
    }

    /// Merges a node that is far from its surface into a neighbour that is on it, whatever either
    /// is bound to. The cut has misplaced such a node, so the surface can only gain.
    pub fn evict(&mut self, draft: &DraftMesh, from: u32) -> Option<Edit> {
        let limits =
            CollapseLimits { share: 0.3, enough: 0.1, stretch: f64::INFINITY, fit: FitRule::Any };
        let is_plain =
            |node: &u32| !draft.node(*node).is_frozen && draft.twins(*node).next().is_none();
        let neighbours = draft.surface.neighbours(from);
        let is_true_corner =
            draft.constraint(from) == Constraint::Fixed && draft.places.contains_key(&from);
        if is_true_corner
            || !is_plain(&from)
            || !neighbours.iter().all(is_plain)
            || self.geometry.evaluator.domain.is_flat
        {
            return None;
        }
        let plans = neighbours.into_iter().filter_map(|to| {
            if !keeps_triangles(draft, [from, to]) || self.spans_wall(draft, from, [to, to]) {
                return None;
            }
            let least = self.least_after(draft, [from, to], limits)?;
            Some(((!draft.node(to).needs_projection, least), to))
        });
        let (_, to) = plans.reduce(|best, plan| if plan.0 > best.0 { plan } else { best })?;
        Some(Edit::Merge { from, to, drift: 0.0 })
    }

    fn may_merge(&self, draft: &DraftMesh, way @ [from, to]: [u32; 2]) -> bool {
        let is_plain =
            |node: u32| !draft.node(node).is_frozen && draft.twins(node).next().is_none();
        let (own, along) = (draft.constraint(from), draft.constraint_of_edge(way));
        let is_border = !self.geometry.evaluator.domain.is_flat || draft.creases.has_edge(from, to);
        is_border
            && own >= Constraint::Curve(0)
            && (own != along || !keeps_creases(draft, way))
            && (draft.constraint(to) >= Constraint::Curve(0)
                || draft.node(from).kind == NodeKind::Displaced)
            && is_plain(from)
            && draft.surface.neighbours(from).into_iter().all(is_plain)
            && keeps_triangles(draft, way)
            && !self.spans_wall(draft, from, [to, to])
    }

    /// Whether a node and an edge lie on the two faces of a thin wall or layer, so that merging
    /// them would sharpen its rim to a knife's edge.
    fn spans_wall(&self, draft: &DraftMesh, node: u32, [a, b]: [u32; 2]) -> bool {
        let (borders, is_flat) = (
            draft.borders(self.geometry.evaluator.domain.is_flat),
            self.geometry.evaluator.domain.is_flat,
        );
        let labels = [node, a, b].map(|end| borders.labels_at(end));
        let faces = |end: u32, beyond: &[u32]| -> SmallVec<[([u64; 2], DVec3); 8]> {
            let own = borders.star(end).iter().filter(|id| !beyond.contains(&borders.label(**id)));
            let face = |id: &u32| {
                let nodes = borders.nodes(*id);
                let [p, q, r] = [0, 1, nodes.len() - 1].map(|corner| draft.at(nodes[corner]));
                let normal = if is_flat {
                    (q - p).cross(DVec3::Z).normalize_or_zero()
                } else {
                    normal_of([p, q, r])
                };
                (self.geometry.features.border(borders.label(*id), is_flat).1, normal)
            };
            own.map(face).collect()
        };
        let (near, far) = (faces(node, &labels[1]), faces(a, &labels[0]));
        let across = draft.middle(&[a, b]) - draft.at(node);
        near.iter().any(|(zones, own)| {
            // Across a slit in the void, the two may meet.
            let is_solid_between = zones[1] != 0 || own.dot(across) < 0.0;
            is_solid_between
                && far.iter().any(|(others, other)| {
                    let is_alike = zones[0] == others[0] || zones[1] == others[1];
                    let is_layer = zones[0] == others[1] || zones[1] == others[0];
                    (is_alike && own.dot(*other) < WALL) || (is_layer && own.dot(*other) > -WALL)
                })
        })
    }

    /// Splits a crease that passes close by a node on another, so that the two can be merged.
    pub fn split_beside(&mut self, draft: &DraftMesh, node: u32) -> Option<Edit> {
        let (p, room) = (draft.at(node), self.targets.envelope);
        let drift = f64::from(draft.node(node).drift);
        let opposite =
            draft.surface.star(node).iter().map(|id| across(draft.surface.cell(*id), node));
        let mut creases = opposite.filter(|[a, b, ..]| draft.creases.has_edge(*a, *b));
        let (edge, share) = creases.find_map(|[a, b, ..]| {
            let way = draft.at(b) - draft.at(a);
            let share = way.dot(p - draft.at(a)) / way.length_squared();
            let is_beside =
                share > 0.0 && share < 1.0 && p.distance(draft.at(a) + share * way) < 0.9 * room;
            let is_far = |end: &u32| {
                p.distance(draft.at(*end)) + drift > room && draft.twins(*end).next().is_none()
            };
            (is_beside && [a, b].iter().all(is_far) && !self.spans_wall(draft, node, [a, b]))
                .then_some(([a, b], share))
        })?;
        self.split_at(draft, edge, share)
    }
}

/// Makes a merge, and works out afresh which edges there are creases and which nodes are corners.
pub(super) fn apply(draft: &mut DraftMesh, [from, to]: [u32; 2], drift: f64) {
    let ends = draft.creases.neighbours(from);
    for end in ends.iter().filter(|end| **end != to) {
        let doubled =
            draft.creases.around(from, *end).next().filter(|_| draft.creases.has_edge(to, *end));
        doubled.into_iter().for_each(|segment| draft.creases.remove(segment));
    }
    draft.collapse(from, to);
    draft.node_mut(to).drift = draft.node(to).drift.max(drift as f32);
    for end in draft.creases.neighbours(to) {
        let sides: SmallVec<[u32; 4]> =
            draft.surface.around(to, end).map(|id| draft.surface.label(id)).collect();
        let segment = draft.creases.around(to, end).next();
        if let Some(segment) = segment
            .filter(|_| sides.is_empty() || matches!(sides[..], [one, other] if one == other))
        {
            draft.creases.remove(segment);
        }
    }
    for node in draft.surface.neighbours(to).into_iter().chain([to]) {
        if node == to || draft.node(node).kind == NodeKind::Corner || ends.contains(&node) {
            reclassify(draft, node);
        }
    }
}

fn reclassify(draft: &mut DraftMesh, node: u32) {
    let (surface, creases, own) = (&draft.surface, &draft.creases, draft.node(node));
    let kind = match creases.neighbours(node)[..] {
        _ if own.kind == NodeKind::Displaced || own.is_frozen => own.kind,
        [] if own.drift > 0.0
            && surface.labels_at(node).len() == 1
            && surface.has_one_fan(node) =>
        {
            NodeKind::Ordinary
        }
        [] => own.kind,
        [before, after] => {
            let way = |from: u32, to: u32| (draft.at(to) - draft.at(from)).normalize_or_zero();
            let beside = |end: u32| surface.around(node, end).map(|id| surface.label(id));
            let parts_all = |end| {
                surface.labels_at(node).iter().all(|label| beside(end).any(|own| own == *label))
            };
            let is_one_curve = creases.labels_at(node).len() == 1;
            if !parts_all(before) || !parts_all(after) {
                NodeKind::Corner
            } else if is_one_curve && own.kind == NodeKind::Ordinary {
                NodeKind::Ordinary
            } else if way(before, node).dot(way(node, after)) < TURNED {
                NodeKind::Corner
            } else if is_one_curve {
                NodeKind::Ordinary
            } else {
                NodeKind::Joint
            }
        }
        _ => NodeKind::Corner,
    };
    draft.node_mut(node).kind = kind;
}
