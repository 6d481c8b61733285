//! The length that edges should have at each node, measured on the mesh as it stands.
//!
//! A size only ever falls: for the sag of an edge, for the distance between features that do not
//! touch, and so that it changes gently from node to node.

use std::collections::{BinaryHeap, HashSet};

use glam::DVec3;
use isograde_core::math::nearest_on_triangle;
use isograde_core::parallel;

use super::complex::across;
use super::constraint::{Constraint, FeatureEvaluator};
use super::draft::{DraftMesh, GROWTH, NodeKind};
use super::edit::Mesher;
use super::quality::normal_of;

/// An edge of the right length sags by this share of the tolerance. One that is just short enough
/// not to be split sags twice as much, and a triangle's centre a third more again.
pub const USUAL_SAG: f64 = 0.4;
/// On a rough surface, a sag below this share of the tolerance may be a kink and not a curve.
const SIGNIFICANT_SAG: f64 = 0.1;
/// Edges this many times as long as a wall is thick still make dihedral angles of 30°.
const PER_THICKNESS: f64 = 1.7;
/// In a wall thinner than this share of the least size, elements of that size would be flat too.
const TOO_THIN: f64 = 0.2;
/// A size that would fall by less than this factor stays, so that the passes come to rest.
const NOTICEABLE: f64 = 0.95;

/// A patch, a chain of curves that join smoothly, or a corner.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Feature {
    Patch(u32),
    Chain(u32),
    Corner(u32),
}

/// The pairs of features that have a node in common.
pub struct TouchingFeatures(HashSet<[Feature; 2]>);

impl Mesher<'_> {
    /// Finds the features that touch. The distance between two of those does not count as a
    /// thickness.
    pub fn touching(&self) -> TouchingFeatures {
        let (draft, mut pairs) = (&self.draft, HashSet::new());
        for node in
            draft.live_nodes().filter(|node| draft.constraint(*node) >= Constraint::Curve(0))
        {
            let patches =
                draft.surface.star(node).iter().map(|id| Feature::Patch(draft.surface.label(*id)));
            let chains = draft.creases.star(node).iter().map(|id| self.chain(*id));
            let all: Vec<Feature> = patches.chain(chains).chain(self.feature(node)).collect();
            pairs.extend(all.iter().flat_map(|first| all.iter().map(|second| [*first, *second])));
        }
        TouchingFeatures(pairs)
    }

    /// Whether a node lies on a surface that has a tip, toward which sizes always fall to the
    /// least.
    pub fn is_on_tip(&self, node: u32) -> bool {
        let patches = self
            .draft
            .surface
            .star(node)
            .iter()
            .map(|id| self.features.patch(self.draft.surface.label(*id)));
        patches
            .flat_map(|patch| &patch.level_sets)
            .any(|(level_set, _)| self.domain.level_sets.has_tip(*level_set))
    }

    fn chain(&self, segment: u32) -> Feature {
        Feature::Chain(self.features.curve(self.draft.creases.label(segment)).chain)
    }

    fn feature(&self, node: u32) -> Option<Feature> {
        let draft = &self.draft;
        if draft.node(node).kind == NodeKind::Corner {
            return Some(Feature::Corner(node));
        }
        let patch =
            || draft.surface.star(node).first().map(|id| Feature::Patch(draft.surface.label(*id)));
        draft.creases.star(node).first().map(|id| self.chain(*id)).or_else(patch)
    }

    /// Lowers the sizes of the surface nodes changed `since` that time, to suit the local curvature
    /// and thickness.
    pub fn measure(&mut self, since: u32, touching: &TouchingFeatures) {
        let draft = &self.draft;
        let is_bound = |node: &u32| {
            !draft.facets().star(*node).is_empty()
                || (draft.is_surface_only && !self.domain.is_flat)
        };
        let nodes: Vec<u32> = draft.changed_nodes(since).filter(is_bound).collect();
        let sizes = parallel::flat_map(nodes.len(), |range| {
            let mut geometry = self.geometry();
            let sizes = nodes[range].iter().map(|node| {
                let thickness = self.thickness(*node, touching);
                let is_too_thin = thickness < TOO_THIN * self.targets.min_size;
                let thin = if is_too_thin { f64::INFINITY } else { PER_THICKNESS * thickness };
                (*node, self.curved_size(&mut geometry, *node).min(thin))
            });
            sizes.collect()
        });
        self.shrink(sizes);
    }

    /// The nodes on walls that are too thin for any size.
    pub fn too_thin(&self) -> Vec<DVec3> {
        let (draft, touching) = (&self.draft, self.touching());
        let nodes: Vec<u32> =
            draft.live_nodes().filter(|node| !draft.facets().star(*node).is_empty()).collect();
        parallel::flat_map(nodes.len(), |range| {
            let is_thin =
                |node: &&u32| self.thickness(**node, &touching) < TOO_THIN * self.targets.min_size;
            nodes[range].iter().filter(is_thin).map(|node| draft.at(*node)).collect()
        })
    }

    /// Lowers the sizes of these nodes, and of the others as far as a gentle change needs.
    pub fn shrink(&mut self, sizes: Vec<(u32, f64)>) {
        let (draft, least) = (&mut self.draft, self.targets.min_size);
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
    fn curved_size(&self, geometry: &mut FeatureEvaluator, node: u32) -> f64 {
        let (draft, targets) = (&self.draft, self.targets);
        let mut size = f64::INFINITY;
        for other in draft.surface.neighbours(node) {
            let constraint = draft.constraint_of_edge([node, other]);
            let Some((tolerance, is_smooth)) = self.features.curved_tolerance(constraint) else {
                continue;
            };
            let length = draft.at(node).distance(draft.at(other));
            if draft.node(node).needs_projection
                || draft.node(other).needs_projection
                || length < targets.least_feature
            {
                continue;
            }
            let sag = geometry.step_toward(constraint, draft.middle(&[node, other])).0.length();
            if sag <= self.domain.noise || (!is_smooth && sag < SIGNIFICANT_SAG * tolerance) {
                continue;
            }
            let radius = length * length / (8.0 * sag);
            let by_turn = radius * targets.turn(radius);
            let by_sag = length * (USUAL_SAG * tolerance / sag).sqrt();
            // An edge no longer than the tolerance is within it across any kink, and a kink is too
            // narrow to matter to a volume.
            size = size.min(if is_smooth {
                by_sag.min(by_turn)
            } else {
                by_sag.max(targets.tolerance)
            });
        }
        size
    }

    /// The local feature size: the distance across the node's own simplices to any feature that its
    /// own does not touch. It is infinite if there is none.
    fn thickness(&self, node: u32, touching: &TouchingFeatures) -> f64 {
        let (draft, p) = (&self.draft, self.draft.at(node));
        let Some(own) = self.feature(node) else { return f64::INFINITY };
        let is_apart = |other: Feature| other != own && !touching.0.contains(&[own, other]);
        let mut least = f64::INFINITY;
        for base in draft.solid.star(node).iter().map(|id| across(draft.solid.cell(*id), node)) {
            let Some(triangle) = draft.surface.containing(&base[..3]).next() else { continue };
            let other = Feature::Patch(draft.surface.label(triangle));
            if is_apart(other) || (other == own && faces_back(draft, node, triangle)) {
                least = least.min(nearest_on_triangle(draft.corners(base), p).distance(p));
            }
        }
        if matches!(own, Feature::Patch(_)) {
            return least;
        }
        for [a, b, ..] in
            draft.surface.star(node).iter().map(|id| across(draft.surface.cell(*id), node))
        {
            if draft.creases.around(a, b).any(|segment| is_apart(self.chain(segment))) {
                least = least.min(
                    nearest_on_triangle([draft.at(a), draft.at(b), draft.at(b)], p).distance(p),
                );
            }
        }
        for other in draft.creases.neighbours(node) {
            if matches!(own, Feature::Corner(_)) && draft.node(other).kind == NodeKind::Corner {
                least = least.min(draft.at(other).distance(p));
            }
        }
        least
    }
}

/// Whether a triangle of the node's own patch faces the other way, as across a thin rounded fin.
fn faces_back(draft: &DraftMesh, node: u32, triangle: u32) -> bool {
    let normal = |id: u32| normal_of(draft.corners(draft.surface.cell(id)));
    draft.surface.star(node).iter().all(|own| normal(*own).dot(normal(triangle)) < -0.5)
}
