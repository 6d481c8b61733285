//! What flat faces do to the volume of each zone, and the tolerances that keep that within a
//! budget.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec3;

use super::edit::Mesher;
use super::fields::{mixtures, spread};
use super::seat::{Seat, Terrain};
use super::sizing::USUAL_SAG;
use crate::error::Result;
use crate::parallel;

/// What the straight faces do to the volume of one zone.
#[derive(Clone, Copy, Default)]
pub struct Account {
    pub volume: f64,
    /// What the true zone has more.
    pub lacking: f64,
    pub curved_area: f64,
    /// The area times the greatest sag of any edge.
    pub swept: f64,
}

impl Mesher<'_> {
    /// By zone.
    pub fn accounts(&self) -> BTreeMap<u64, Account> {
        let borders = if self.domain.is_flat { &self.web.ridges } else { &self.web.skin };
        let ids: Vec<u32> = borders.ids().collect();
        let entries = parallel::flat_map(ids.len(), |range| {
            let mut terrain = self.terrain();
            let entry = |id: &u32| self.entry(&mut terrain, borders.nodes(*id), borders.label(*id));
            ids[range].iter().map(entry).collect()
        });
        let mut accounts = BTreeMap::<u64, Account>::new();
        for (zones, entry) in entries {
            for (zone, sign) in zones.into_iter().zip([1.0, -1.0]).filter(|(zone, _)| *zone != 0) {
                let account = accounts.entry(zone).or_default();
                account.volume += sign * entry.volume;
                account.lacking += sign * entry.lacking;
                account.curved_area += entry.curved_area;
                account.swept += entry.swept;
            }
        }
        accounts
    }

    /// Finds the borders at which a fill only starts to fade. Where flat faces move one of those,
    /// no material moves with it.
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

    /// The zones of one border, and what it adds to the first.
    fn entry(&self, terrain: &mut Terrain, nodes: &[u32], label: u32) -> ([u64; 2], Account) {
        let [a, b, c] = [0, 1, nodes.len() - 1].map(|corner| self.web.at(nodes[corner]));
        let middles = [a.midpoint(b), b.midpoint(c), c.midpoint(a)];
        // A segment's mean sag is two thirds of that at its middle, and a triangle's that of its
        // edges.
        let (seat, zones, area, middles, weight) = if self.domain.is_flat {
            let zones = self.features.curve(label).zones;
            (Seat::Curve(label), zones, (b - a).cross(DVec3::Z), &middles[..1], 2.0 / 3.0)
        } else {
            let zones = self.features.patch(label).zones;
            (Seat::Patch(label), zones, (b - a).cross(c - a) / 2.0, &middles[..], 1.0 / 3.0)
        };
        let volume = area.dot(a - self.domain.bounds.center()) / self.domain.axes() as f64;
        if self.features.curvature_terms(seat).is_none() || self.features.seams.contains(&seat) {
            return (zones, Account { volume, ..Account::default() });
        }
        let (mut sum, mut greatest) = (DVec3::ZERO, 0f64);
        for (sag, _) in middles.iter().map(|middle| terrain.step_toward(seat, *middle)) {
            (sum, greatest) = (sum + sag, greatest.max(sag.length()));
        }
        let (lacking, curved_area) = (weight * area.dot(sum), area.length());
        (zones, Account { volume, lacking, curved_area, swept: greatest * curved_area })
    }

    /// Lowers the tolerance around each zone whose volume is further out than `budget`. Returns
    /// whether there was one. No tolerance falls below `least_ratio` of what it was.
    pub fn tighten(&mut self, budget: f64, least_ratio: f64) -> bool {
        /// The tolerance is aimed a little inside the budget, so that one more pass is enough.
        const AIM: f64 = 0.8;
        /// As a share of the least size. Edges of that size sag more on all but the flattest part.
        const LEAST_SAG: f64 = 1e-3;
        let mut tolerances = BTreeMap::new();
        for (zone, account) in
            self.accounts().into_iter().filter(|(_, account)| account.error() > budget)
        {
            let ratio = (AIM * budget / account.error()).max(least_ratio);
            // The edges may sag far less than the tolerance allows, and then that is what counts.
            let at_most = account.swept / account.curved_area / USUAL_SAG;
            tolerances.insert(zone, (at_most, ratio));
        }
        let tighter = |zones: [u64; 2], tolerance: f64| {
            let asked = zones.iter().filter_map(|zone| tolerances.get(zone));
            asked.map(|(at_most, ratio)| tolerance.min(*at_most) * ratio).fold(tolerance, f64::min)
        };
        let least = LEAST_SAG * self.goal.min_size;
        self.features
            .set_tolerances(&self.web, &|zones, tolerance| tighter(zones, tolerance).max(least));
        for node in 0..self.web.nodes.len() as u32 {
            if !tolerances.is_empty() && self.web.seat(node) != Seat::Free {
                self.web.touch(node);
            }
        }
        !tolerances.is_empty()
    }
}

impl Account {
    pub fn error(&self) -> f64 {
        self.lacking.abs() / (self.volume + self.lacking).abs().max(f64::MIN_POSITIVE)
    }
}
