//! Decides which side of a level set a node is on, and glues level sets that all but coincide.
//!
//! Where a level set runs alongside one that has been cut along already, and is as near to it as
//! rounding or a film of glue explains, the nodes of the first count as lying on the second. Both
//! then have the same facets, and no crack or sliver opens between them.

use isograde_eval::level_sets::Contact;
use smallvec::SmallVec;

use super::sides::NodeSide;
use crate::conform::domain::{Domain, DomainEvaluator};
use crate::conform::draft::DraftMesh;
use crate::conform::octree::CREASE_SAG;
use crate::conform::targets::MeshTargets;

/// Rounding grows by up to this where level sets meet at a shallow angle.
const ROUNDING: f64 = 30.0;
/// A level set with kinks only approximates its guides, and coincides with them within this share
/// of the tolerance.
const ROUGH_GAP: f64 = 0.1;
/// The cosine of the widest angle between smooth level sets that coincide, and between others.
const PARALLEL: [f64; 2] = [0.999, 0.85];

/// Classifies nodes against one level set.
pub struct Classifier<'a> {
    draft: &'a DraftMesh,
    level_set: u32,
    is_smooth: bool,
    /// The distance that is just rounding.
    noise: f64,
    /// The widest gap from a level set that it coincides with, where there is no glue.
    gap: f64,
    /// The most that the facets on a level set stray from it.
    sag: f64,
    thickest_glue: f64,
}

impl<'a> Classifier<'a> {
    pub fn new(
        draft: &'a DraftMesh,
        domain: &Domain,
        targets: &MeshTargets,
        level_set: u32,
    ) -> Self {
        let is_smooth = domain.level_sets.is_smooth(level_set);
        let rough_gap = if is_smooth { 0.0 } else { ROUGH_GAP * targets.envelope };
        let films = domain.level_sets.films().iter().map(|(_, thickness)| *thickness);
        Self {
            draft,
            level_set,
            is_smooth,
            noise: ROUNDING * domain.noise,
            gap: targets.least_feature.max(rough_gap),
            sag: CREASE_SAG * targets.lattice_tolerance,
            thickest_glue: films.fold(0.0, f64::max),
        }
    }

    /// A node's side and its distance. One within rounding of the level set, or where that has no
    /// value, is on it. `is_covered` says that all of the level set here lies on its guides.
    pub fn side(
        &self,
        evaluator: &mut DomainEvaluator,
        node: u32,
        is_covered: bool,
    ) -> (NodeSide, f64) {
        let own = evaluator.contact(self.level_set, self.draft.place(node));
        let (distance, is_positive) = (own.distance.abs(), own.distance > 0.0);
        let is_from_cut = !self.draft.facets().star(node).is_empty();
        let may_have_strayed = is_from_cut && !self.is_smooth && distance < self.sag;
        let side = if distance <= self.noise || distance.is_nan() {
            NodeSide::On
        } else if is_covered && may_have_strayed {
            if distance < self.gap { NodeSide::On } else { NodeSide::Strayed }
        } else if distance < self.gap.max(self.thickest_glue)
            || (may_have_strayed && self.thickest_glue > 0.0)
        {
            match self.gap_closed_at(evaluator, node, own) {
                Some(gap) if distance < gap => NodeSide::On,
                Some(gap) if gap > self.gap => NodeSide::Strayed,
                _ => NodeSide::Sure(is_positive),
            }
        } else {
            NodeSide::Sure(is_positive)
        };
        (side, own.distance)
    }

    /// The widest gap that is closed here, if a level set that has been cut along nearby coincides
    /// with this one.
    fn gap_closed_at(
        &self,
        evaluator: &mut DomainEvaluator,
        node: u32,
        own: Contact,
    ) -> Option<f64> {
        let (facets, p) = (self.draft.facets(), self.draft.place(node));
        let mut near: SmallVec<[u32; 8]> = facets.labels_at(node).into_iter().collect();
        for other in self.draft.cells().neighbours(node) {
            near.extend(facets.labels_at(other));
        }
        near.sort_unstable();
        near.dedup();
        let glue = if near.is_empty() { 0.0 } else { evaluator.glue_near(p, own.distance.abs()) };
        near.into_iter().find_map(|level_set| {
            let other = evaluator.contact(level_set, p);
            let agreement = other.normal.dot(own.normal);
            let is_rough = !self.is_smooth || !evaluator.domain.level_sets.is_smooth(level_set);
            // Glue joins only the surfaces of two imported bodies, where they face each other.
            let level_sets = &evaluator.domain.level_sets;
            let body = |own: u32| {
                level_sets.is_faceted(own).then(|| level_sets.parent(own).unwrap_or(own))
            };
            let is_joint =
                body(level_set).zip(body(self.level_set)).is_some_and(|(one, other)| one != other);
            let gap = if is_joint && agreement < 0.0 { self.gap.max(glue) } else { self.gap };
            let is_close = (own.distance - agreement.signum() * other.distance).abs() < gap;
            (is_close && agreement.abs() > PARALLEL[usize::from(is_rough || glue > 0.0)])
                .then_some(gap)
        })
    }
}
