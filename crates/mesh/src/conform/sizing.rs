//! The length that edges should have at each node, measured on the mesh as it stands.
//!
//! A size only ever falls: for the sag of an edge, for the distance between features, and so that
//! it changes gently from node to node.

use std::collections::BinaryHeap;

use glam::DVec3;
use isograde_core::math::nearest_on_triangle;

use super::bound::constraint::FeatureEvaluator;
use super::bound::features::Features;
use super::bound::wedges::{Feature, TouchingFeatures};
use super::draft::complex::across;
use super::draft::quality::normal_of;
use super::draft::{DraftMesh, GROWTH, NodeKind};
use super::edit::Editor;
use super::targets::MeshTargets;

/// On a rough surface, a sag below this share of the tolerance may be a kink and not a curve.
const SIGNIFICANT_SAG: f64 = 0.25;
/// Edges this many times as long as a wall is thick still make dihedral angles of 26°.
const PER_THICKNESS: f64 = 2.0;
/// In a wall thinner than this share of the least size, elements of that size would be flat too.
pub const TOO_THIN: f64 = 0.15;
/// A size that would fall by less than this factor stays, so that the passes come to rest.
const NOTICEABLE: f64 = 0.93;
/// The cosine of the angle below which features that meet leave too little room between them: 14°.
const NARROW: f64 = 0.97;
/// Toward the edge of a wedge, sizes fall to this many envelopes, so that it can be blunted.
const IN_WEDGE: f64 = 3.0;

/// Measures the room that a mesh's features leave for its elements.
pub struct ThicknessGauge<'a> {
    pub draft: &'a DraftMesh,
    pub features: &'a Features,
    pub touching: &'a TouchingFeatures,
    pub targets: &'a MeshTargets,
}

/// Lowers the sizes of the surface nodes changed `since` that time, to suit the local curvature and
/// thickness.
pub fn measure(editor: &mut Editor, touching: &TouchingFeatures, since: u32) {
    let (draft, targets, geometry) =
        (&*editor.draft, editor.planner.targets, &mut editor.planner.geometry);
    let borders = draft.borders(geometry.evaluator.domain.is_flat);
    let gauge = ThicknessGauge { draft, features: geometry.features, touching, targets };
    let is_due = |node: &u32| !borders.star(*node).is_empty() && !draft.node(*node).is_frozen;
    let sizes = draft.changed_nodes(since).filter(is_due).map(|node| {
        let thickness = gauge.at(node);
        let thin = if thickness < TOO_THIN * targets.min_size {
            f64::INFINITY
        } else {
            PER_THICKNESS * thickness
        };
        (node, curved_size(draft, geometry, targets, node).min(thin))
    });
    let sizes = sizes.collect();
    shrink(editor.draft, targets.min_size, sizes);
}

/// Lowers the sizes of these nodes, and of the others as far as a gentle change needs, but none
/// below `least`. Those that fall are marked as changed.
pub fn shrink(draft: &mut DraftMesh, least: f64, sizes: Vec<(u32, f64)>) {
    // Positive numbers sort as their bits do.
    let entry = |node: u32, size: f64| std::cmp::Reverse((size.max(least).to_bits(), node));
    let is_smaller =
        |(node, size): &(u32, f64)| size.max(least) < NOTICEABLE * draft.node(*node).size;
    let mut waiting: BinaryHeap<_> =
        sizes.into_iter().filter(is_smaller).map(|(node, size)| entry(node, size)).collect();
    while let Some(std::cmp::Reverse((size, node))) = waiting.pop() {
        let size = f64::from_bits(size);
        if size >= draft.node(node).size {
            continue;
        }
        draft.node_mut(node).size = size;
        draft.touch(node);
        waiting.extend(draft.twins(node).map(|twin| entry(twin, size)));
        for other in draft.cells().neighbours(node) {
            let allowed = size + GROWTH * draft.at(node).distance(draft.at(other));
            if allowed < NOTICEABLE * draft.node(other).size {
                waiting.push(entry(other, allowed));
            }
        }
    }
}

/// The size that curvature asks for at a node, from the sag of its edges, which grows as their
/// length squared. It is infinite where the surface is flat.
fn curved_size(
    draft: &DraftMesh,
    geometry: &mut FeatureEvaluator,
    targets: &MeshTargets,
    node: u32,
) -> f64 {
    let is_true = |node: u32| {
        !draft.node(node).needs_projection && draft.node(node).kind != NodeKind::Displaced
    };
    let mut size = f64::INFINITY;
    for other in
        draft.surface.neighbours(node).into_iter().filter(|other| is_true(node) && is_true(*other))
    {
        let constraint = draft.constraint_of_edge([node, other]);
        let Some((tolerance, is_smooth)) = geometry.features.curved_tolerance(constraint) else {
            continue;
        };
        let length = draft.at(node).distance(draft.at(other));
        let drift = f64::from(draft.node(node).drift + draft.node(other).drift) / 2.0;
        let sag = geometry.step_toward(constraint, draft.middle(&[node, other])).0.length() - drift;
        let least_sag =
            if is_smooth { geometry.evaluator.domain.noise } else { SIGNIFICANT_SAG * tolerance };
        if length < targets.least_feature || sag <= least_sag {
            continue;
        }
        let by_sag = length * (targets.usual_sag * tolerance / sag).sqrt();
        // An edge no longer than twice the tolerance is within it across any kink, and a kink is
        // too narrow to matter to a volume.
        size = size.min(match is_smooth {
            true => by_sag.min(targets.size_on_curve(length * length / (8.0 * sag), targets.turn)),
            false => by_sag.max(2.0 * targets.tolerance),
        });
    }
    size
}

impl ThicknessGauge<'_> {
    /// The local feature size: the distance across a node's own simplices to another feature. One
    /// that touches the node's own counts only if the two meet at a narrow angle. It is infinite if
    /// there is none.
    pub fn at(&self, node: u32) -> f64 {
        let own = Feature::all_at(self.draft, self.features, node);
        let is_corner = self.draft.node(node).kind == NodeKind::Corner;
        let is_apart = |other: Feature| match own.first() {
            Some(first) if !is_corner => !self.touching.touch(*first, other),
            _ => !own.contains(&other),
        };
        self.to_patches(node, &is_apart).min(self.to_creases(node, &is_apart))
    }

    fn to_patches(&self, node: u32, is_apart: &dyn Fn(Feature) -> bool) -> f64 {
        let (draft, p) = (self.draft, self.draft.at(node));
        let normal = |id: u32| normal_of(draft.corners(draft.surface.cell(id)));
        let is_flat = |id: u32| self.features.patch(draft.surface.label(id)).normal.is_some();
        let mut least = f64::INFINITY;
        for base in draft.solid.star(node).iter().map(|id| across(draft.solid.cell(*id), node)) {
            let is_bound = base[..3].iter().all(|other| !draft.surface.star(*other).is_empty());
            let Some(triangle) =
                is_bound.then(|| draft.surface.containing(&base[..3]).next()).flatten()
            else {
                continue;
            };
            let is_free =
                |id: &u32| self.features.patch(draft.surface.label(*id)).level_sets.is_empty();
            if is_free(&triangle) || draft.surface.star(node).iter().all(is_free) {
                continue;
            }
            let distance = || nearest_on_triangle(draft.corners(base), p).distance(p);
            let (own, patch) = (draft.surface.star(node), draft.surface.label(triangle));
            let is_own = own.iter().any(|id| draft.surface.label(*id) == patch);
            // A patch may come back to face itself, as across a thin rounded fin.
            let faces_back = || own.iter().all(|id| normal(*id).dot(normal(triangle)) < -0.5);
            // A wedge between flat faces stays as sharp, however small its elements.
            let is_curved_wedge = || {
                let is_narrow = |id: &u32| normal(*id).dot(normal(triangle)).abs() > NARROW;
                let is_curved = |id: &u32| !is_flat(*id) || !is_flat(triangle);
                own.iter().any(|id| !is_free(id) && is_curved(id) && is_narrow(id))
            };
            if is_apart(Feature::Patch(patch)) || (is_own && faces_back()) {
                least = least.min(distance());
            } else if !is_own && is_curved_wedge() {
                least = least.min(distance().max(IN_WEDGE * self.targets.envelope / PER_THICKNESS));
            }
        }
        least
    }

    fn to_creases(&self, node: u32, is_apart: &dyn Fn(Feature) -> bool) -> f64 {
        let (draft, p) = (self.draft, self.draft.at(node));
        let (ends, mut least) = (draft.creases.neighbours(node), f64::INFINITY);
        let way = |from: u32, to: u32| (draft.at(to) - draft.at(from)).normalize_or_zero();
        let opposite =
            draft.surface.star(node).iter().map(|id| across(draft.surface.cell(*id), node));
        for [a, b, ..] in opposite.filter(|_| !ends.is_empty()) {
            let Some(segment) = draft.creases.around(a, b).next() else { continue };
            let other = Feature::of_segment(draft, self.features, segment);
            let distance = nearest_on_segment([draft.at(a), draft.at(b)], p).distance(p);
            let is_own = || {
                draft
                    .creases
                    .star(node)
                    .iter()
                    .any(|id| Feature::of_segment(draft, self.features, *id) == other)
            };
            let is_narrow = || ends.iter().any(|end| way(node, *end).dot(way(a, b)).abs() > NARROW);
            if is_apart(other) {
                least = least.min(distance);
            } else if !draft.solid.star(node).is_empty() && !is_own() && is_narrow() {
                least = least.min(distance.max(self.targets.envelope));
            }
        }
        let is_corner = |node: &u32| draft.node(*node).kind == NodeKind::Corner;
        let corners = ends.iter().filter(|end| is_corner(&node) && is_corner(end));
        corners.map(|end| draft.at(*end).distance(p)).fold(least, f64::min)
    }
}

pub fn nearest_on_segment([from, to]: [DVec3; 2], p: DVec3) -> DVec3 {
    let share = (p - from).dot(to - from) / from.distance_squared(to).max(f64::MIN_POSITIVE);
    from.lerp(to, share.clamp(0.0, 1.0))
}
