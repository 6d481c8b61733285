//! Finds the borders across which no fraction jumps, as where a fill only starts to fade. Flat
//! faces misplace no material there, so the budget for volumes leaves these borders out.

use std::collections::BTreeSet;

use isograde_core::error::Result;
use isograde_core::model::fill::Fill;

use super::BoundMesh;
use super::constraint::Constraint;
use crate::conform::domain::fields::{mixtures, spread};

impl BoundMesh<'_> {
    /// Samples the fill just to either side of each inner border of a graded zone, and records the
    /// patches, or in 2D the curves, on which no sample jumps.
    pub fn find_continuous_borders(&mut self) -> Result<()> {
        /// The step to either side, as a share of the object's size.
        const ASIDE: f64 = 1e-7;
        /// No gradient that a mesh could follow changes a fraction this much over that step.
        const JUMP: f64 = 1e-3;
        let (draft, domain, borders) = (&self.draft, self.domain, self.borders());
        let (mut geometry, mut constraints, mut places) = (self.geometry(), Vec::new(), Vec::new());
        for id in borders.ids() {
            let (constraint, zones) = self.features.border(borders.label(id), domain.is_flat);
            let node = draft.node(borders.nodes(id)[0]);
            let is_graded = zones.iter().any(|zone| domain.graded_fill(*zone).is_some());
            if is_graded
                && !zones.contains(&0)
                && draft.constraint(borders.nodes(id)[0]) == constraint
            {
                let (step, [normal, ..]) = geometry.step_toward(constraint, node.at);
                let aside = normal * ASIDE * domain.bounds.size().length();
                constraints.push(constraint);
                places.extend(
                    [aside, -aside].map(|by| (&domain.scene.model.fill, node.at + step + by)),
                );
            }
        }
        let mut continuous_borders = BTreeSet::from_iter(constraints.iter().copied());
        for (constraint, [front, back]) in
            constraints.iter().zip(mixtures(domain, &places)?.as_chunks().0)
        {
            if spread(&[front, back]) > JUMP {
                continuous_borders.remove(constraint);
            }
        }
        self.features.continuous_borders = continuous_borders;
        self.free_fillets();
        Ok(())
    }

    /// A fillet between two bodies with their own fills is graded, and thins out to nothing on
    /// each. Its inner borders are set free, so that smoothing opens those wedges.
    fn free_fillets(&mut self) {
        let is_fillet = |zone: &u64| match self.domain.graded_fill(*zone) {
            Some(Fill::Partitions { falloff, .. }) => falloff.is_stacked,
            _ => false,
        };
        for constraint in &self.features.continuous_borders {
            match *constraint {
                Constraint::Patch(label)
                    if self.features.patch(label).zones.iter().any(is_fillet) =>
                {
                    let patch = &mut self.features.patches[label as usize];
                    (patch.level_sets, patch.normal) = Default::default();
                    (patch.is_smooth, patch.tolerance) = (true, f64::INFINITY);
                }
                Constraint::Curve(label)
                    if self.features.curve(label).zones.iter().any(is_fillet) =>
                {
                    let curve = &mut self.features.curves[label as usize];
                    (curve.level_sets, curve.is_straight) = Default::default();
                    (curve.is_smooth, curve.tolerance) = (true, f64::INFINITY);
                }
                _ => {}
            }
        }
    }
}
