//! Finds the borders across which no fraction jumps, as where a fill only starts to fade. Flat
//! faces misplace no material there, so the budget for volumes leaves these borders out.

use std::collections::BTreeSet;

use isograde_core::error::Result;

use super::constraint::Constraint;
use super::edit::Mesher;
use super::fields::{mixtures, spread};

impl Mesher<'_> {
    /// Samples the fill just to either side of each inner border of a graded zone, and records the
    /// patches, or in 2D the curves, on which no sample jumps.
    pub fn find_continuous_borders(&mut self) -> Result<()> {
        /// The step to either side, as a share of the object's size.
        const ASIDE: f64 = 1e-7;
        /// No gradient that a mesh could follow changes a fraction this much over that step.
        const JUMP: f64 = 1e-3;
        let (draft, domain, borders) = (&self.draft, self.domain, self.draft.facets());
        let constraint_of = if domain.is_flat { Constraint::Curve } else { Constraint::Patch };
        let zones = |label| match domain.is_flat {
            true => self.features.curve(label).zones,
            false => self.features.patch(label).zones,
        };
        let (mut geometry, mut constraints, mut places) = (self.geometry(), Vec::new(), Vec::new());
        for id in borders.ids() {
            let (zones, constraint) = (zones(borders.label(id)), constraint_of(borders.label(id)));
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
        Ok(())
    }
}
