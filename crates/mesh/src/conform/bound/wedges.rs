//! Finds the features that touch, and the elements that lie in a sharp wedge of the object itself.

use glam::DVec3;
use isograde_core::parallel;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::BoundMesh;
use super::constraint::{Constraint, FeatureEvaluator};
use super::features::Features;
use crate::conform::draft::DraftMesh;

/// The cosine of the widest wedge that excuses an element: 15°. One with curved faces opens
/// further within the element than at its edge.
const WEDGE: f64 = 0.966;

/// A patch, or a chain of curves that join smoothly.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Feature {
    Patch(u32),
    Chain(u32),
}

/// The pairs of features that have a node in common.
pub struct TouchingFeatures(FxHashSet<[Feature; 2]>);

impl Feature {
    pub fn of_segment(draft: &DraftMesh, features: &Features, segment: u32) -> Self {
        Self::Chain(features.curve(draft.creases.label(segment)).chain)
    }

    /// All that a node lies on, chains first.
    pub fn all_at(draft: &DraftMesh, features: &Features, node: u32) -> SmallVec<[Self; 8]> {
        let chains =
            draft.creases.star(node).iter().map(|id| Self::of_segment(draft, features, *id));
        chains.chain(draft.surface.labels_at(node).into_iter().map(Self::Patch)).collect()
    }
}

impl TouchingFeatures {
    pub fn of(BoundMesh { draft, features, .. }: &BoundMesh) -> Self {
        let mut pairs = FxHashSet::default();
        for node in
            draft.live_nodes().filter(|node| draft.constraint(*node) >= Constraint::Curve(0))
        {
            let all = Feature::all_at(draft, features, node);
            pairs.extend(all.iter().flat_map(|first| all.iter().map(|second| [*first, *second])));
        }
        Self(pairs)
    }

    pub fn touch(&self, first: Feature, second: Feature) -> bool {
        first == second || self.0.contains(&[first, second])
    }

    /// Whether an element has nodes on two true surfaces of its zone that meet, and that face each
    /// other there across a sharp wedge.
    pub fn is_in_wedge(
        &self,
        draft: &DraftMesh,
        geometry: &mut FeatureEvaluator,
        cell: u32,
    ) -> bool {
        let (features, is_flat) = (geometry.features, geometry.evaluator.domain.is_flat);
        let (zone, borders) = (features.zones[draft.cells().label(cell) as usize], draft.facets());
        let mut sides = SmallVec::<[(Feature, DVec3); 16]>::new();
        for &node in draft.cells().nodes(cell) {
            for &id in borders.star(node) {
                let (constraint, zones) = features.border(borders.label(id), is_flat);
                let (feature, normal) = match constraint {
                    Constraint::Patch(patch) => {
                        (Feature::Patch(patch), geometry.normal(patch, draft.at(node)))
                    }
                    _ => {
                        let [from, to] = draft.corners(borders.cell(id));
                        let normal = geometry.step_toward(constraint, draft.at(node)).1[0];
                        let sign = normal.dot((to - from).cross(DVec3::Z)).signum();
                        (Feature::of_segment(draft, features, id), sign * normal)
                    }
                };
                let outward = if zones[0] == zone { normal } else { -normal };
                sides.extend(zones.contains(&zone).then_some((feature, outward)));
            }
        }
        sides.iter().any(|(first, own)| {
            let is_opposite = |(second, other): &(Feature, DVec3)| {
                own.dot(*other) < -WEDGE && self.touch(*first, *second)
            };
            sides.iter().any(is_opposite)
        })
    }
}

/// The numbers that the poor elements in wedges have in the finished mesh.
pub fn poor_in_wedges(mesh: &BoundMesh, touching: &TouchingFeatures) -> Vec<usize> {
    /// An element with an angle below 10° has at most this quality, even if it is a triangle.
    const POOR: f64 = 0.25;
    let cells: Vec<u32> = mesh.draft.cells().ids().collect();
    parallel::flat_map(cells.len(), |elements| {
        let mut geometry = mesh.geometry();
        let poor =
            elements.filter(|element| mesh.features.quality(&mesh.draft, cells[*element]) < POOR);
        poor.filter(|element| touching.is_in_wedge(&mesh.draft, &mut geometry, cells[*element]))
            .collect()
    })
}
