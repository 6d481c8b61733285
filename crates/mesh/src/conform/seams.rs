//! Finds the borders at which a fill only starts to fade. Where flat faces move one of those, no
//! material moves with it.

use std::collections::BTreeSet;

use isograde_core::error::Result;

use super::edit::Mesher;
use super::fields::{mixtures, spread};
use super::seat::Seat;

impl Mesher<'_> {
    pub fn find_seams(&mut self) -> Result<()> {
        /// The step to either side, as a share of the object's size.
        const ASIDE: f64 = 1e-7;
        /// No gradient that a mesh could follow changes a fraction this much over that step.
        const JUMP: f64 = 1e-3;
        let (web, domain, borders) = (&self.web, self.domain, self.web.facets());
        let seat_of = if domain.is_flat { Seat::Curve } else { Seat::Patch };
        let zones = |label| match domain.is_flat {
            true => self.features.curve(label).zones,
            false => self.features.patch(label).zones,
        };
        let (mut terrain, mut seats, mut places) = (self.terrain(), Vec::new(), Vec::new());
        for id in borders.ids() {
            let (zones, seat) = (zones(borders.label(id)), seat_of(borders.label(id)));
            let node = web.node(borders.nodes(id)[0]);
            let is_graded = zones.iter().any(|zone| domain.graded_fill(*zone).is_some());
            if is_graded && !zones.contains(&0) && web.seat(borders.nodes(id)[0]) == seat {
                let (step, [normal, ..]) = terrain.step_toward(seat, node.at);
                let aside = normal * ASIDE * domain.bounds.size().length();
                seats.push(seat);
                places.extend(
                    [aside, -aside].map(|by| (&domain.scene.model.fill, node.at + step + by)),
                );
            }
        }
        let mut seams = BTreeSet::from_iter(seats.iter().copied());
        for (seat, [front, back]) in seats.iter().zip(mixtures(domain, &places)?.as_chunks().0) {
            if spread(&[front, back]) > JUMP {
                seams.remove(seat);
            }
        }
        self.features.seams = seams;
        Ok(())
    }
}
