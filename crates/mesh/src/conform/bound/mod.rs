//! The third stage: a cut mesh is bound to its features, which all later stages keep to.
//!
//! An edge is a crease if the surface turns or the zones change there, and a patch is a stretch of
//! surface between creases. From here on an element is labelled by its zone, a triangle by its
//! patch, and a segment by its curve. A node is bound to the lowest of those that it belongs to.

pub mod constraint;
mod continuity;
pub mod features;
mod outlines;
mod patches;
mod regions;
pub mod volumes;
mod walls;
pub mod wedges;

use self::constraint::FeatureEvaluator;
use self::features::Features;
use self::patches::FeatureFinder;
use super::cut::{Border, CutMesh, Interned};
use super::domain::Domain;
use super::draft::DraftMesh;
use super::draft::complex::Complex;
use super::edit::Editor;
use super::targets::MeshTargets;

/// A mesh with all that it must keep to.
pub struct BoundMesh<'a> {
    pub draft: DraftMesh,
    pub features: Features,
    pub domain: &'a Domain<'a>,
    pub targets: &'a MeshTargets,
}

impl<'a> BoundMesh<'a> {
    pub fn new(cut: CutMesh, domain: &'a Domain, targets: &'a MeshTargets) -> Self {
        let CutMesh { mut draft, zones, borders, outlines } = cut;
        let finder = FeatureFinder::new(&mut draft, domain, targets, &borders.values, &outlines);
        let features = finder.find(zones.values);
        Self { draft, features, domain, targets }
    }

    pub fn geometry(&self) -> FeatureEvaluator<'_> {
        FeatureEvaluator::new(self.domain, &self.features)
    }

    /// Edits the whole mesh, on one thread.
    pub fn editor(&mut self) -> Editor<'_> {
        Editor::new(
            &mut self.draft,
            FeatureEvaluator::new(self.domain, &self.features),
            self.targets,
        )
    }

    /// The facets between zones: triangles, or in 2D segments.
    pub fn borders(&self) -> &Complex {
        self.draft.borders(self.domain.is_flat)
    }

    /// The same mesh, with its features found afresh.
    pub fn rebound(self) -> Self {
        let (domain, targets) = (self.domain, self.targets);
        Self::new(self.into_cut(), domain, targets)
    }

    /// Forgets the features, so that they can be found afresh. Each border facet takes the level
    /// set of its patch that it lies closest to.
    pub fn into_cut(self) -> CutMesh {
        let outlines = self.outlines();
        let (Self { mut draft, features, domain, .. }, mut borders) = (self, Interned::new());
        let (old, mut geometry) =
            (draft.borders(domain.is_flat), FeatureEvaluator::new(domain, &features));
        let mut new = Complex::new(old.arity);
        for id in old.ids() {
            let border = if domain.is_flat {
                let curve = features.curve(old.label(id));
                Border {
                    zones: curve.zones,
                    level_set: curve.level_sets.first().map(|own| (*own, true)),
                }
            } else {
                let patch = features.patch(old.label(id));
                let level_set =
                    geometry.member_at(patch, old.nodes(id).iter().map(|node| draft.at(*node)));
                Border { zones: patch.zones, level_set }
            };
            new.add(old.cell(id), borders.label(border));
        }
        draft.creases = Complex::new(2);
        *(if domain.is_flat { &mut draft.creases } else { &mut draft.surface }) = new;
        let mut zones = Interned::new();
        features.zones.into_iter().for_each(|zone| _ = zones.label(zone));
        CutMesh { draft, zones, borders, outlines }
    }

    /// Panics unless the mesh is valid, its facets are the borders between its zones, and a crease
    /// runs wherever patches meet.
    #[cfg(test)]
    pub fn check(&self) {
        use super::draft::{NodeKind, invariants};
        let (draft, is_flat) = (&self.draft, self.domain.is_flat);
        let zones = |label| self.features.border(label, is_flat).1;
        invariants::check(draft, is_flat, &self.features.zones, &zones);
        for id in draft.surface.ids().filter(|_| !is_flat) {
            for [a, b] in
                draft.surface.edges_of(id).filter(|[a, b]| !draft.creases.has_edge(*a, *b))
            {
                let labels: Vec<u32> =
                    draft.surface.around(a, b).map(|id| draft.surface.label(id)).collect();
                assert_eq!(labels, [draft.surface.label(id); 2], "patches meet without a crease");
            }
        }
        for node in draft.live_nodes().filter(|node| draft.node(*node).kind == NodeKind::Ordinary) {
            let (creases, curves) =
                (draft.creases.star(node).len(), draft.creases.labels_at(node).len());
            assert!(matches!((creases, curves), (0, 0) | (2, 1)), "curves meet without a corner");
        }
        for node in draft.live_nodes().map(|node| draft.node(node)) {
            assert!(f64::from(node.drift) <= 1.001 * self.targets.envelope, "out of the envelope");
            assert!(!node.is_frozen, "a node is still frozen");
        }
    }
}
