//! What flat faces do to the volume of each material, and the tolerances that keep that within a
//! budget.
//!
//! Between a face and the true surface lies a sliver, which one zone lacks and another has too much.
//! In a graded zone, it holds the mixture at that face.

use std::collections::BTreeMap;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::model::fill::Fill;
use isograde_core::parallel;

use super::constraint::{Constraint, FeatureEvaluator};
use super::domain::fill_index;
use super::edit::Mesher;
use super::fields::mixtures;
use super::sizing::USUAL_SAG;
use crate::simplex;

/// So many elements give a graded zone's mean mixture to a few percent, which will do for a ratio.
const SAMPLED_ELEMENTS: usize = 20_000;
/// A smaller share of a graded zone may lie between those samples, and counts as this much.
const TRACE: f64 = 1e-3;

/// Materials, or one band, each with its share of a volume.
type Shares = Vec<(usize, f64)>;

/// What one border adds to a zone.
#[derive(Clone, Copy, Default)]
struct Entry {
    volume: f64,
    /// What the true zone has more.
    lacking: f64,
    curved_area: f64,
    /// The area times the greatest sag of any edge.
    swept: f64,
}

/// The sum of a zone's entries.
#[derive(Default)]
struct Account {
    volume: f64,
    curved_area: f64,
    swept: f64,
    /// What the true zone has more of each material, or of its band.
    lacking: BTreeMap<usize, f64>,
}

struct Ledger {
    by_zone: BTreeMap<u64, Account>,
    /// By material or band, the share by which its volume is out.
    errors: BTreeMap<usize, f64>,
}

impl Mesher<'_> {
    /// The most that the volume of any material is out, as a share.
    pub fn volume_error(&self) -> Result<f64> {
        Ok(self.ledger()?.errors.into_values().fold(0.0, f64::max))
    }

    fn ledger(&self) -> Result<Ledger> {
        let by_zone = self.accounts()?;
        let (mut volumes, mut lacking) = (BTreeMap::new(), BTreeMap::new());
        for (zone, shares) in self.compositions(&by_zone)? {
            let account = &by_zone[&zone];
            for (material, share) in shares {
                *volumes.entry(material).or_insert(0.0) += share * account.volume;
            }
            for (material, volume) in &account.lacking {
                *lacking.entry(*material).or_insert(0.0) += volume;
            }
        }
        let errors = volumes.into_iter().map(|(material, volume): (usize, f64)| {
            let lacking: f64 = lacking.get(&material).copied().unwrap_or(0.0);
            (material, lacking.abs() / (volume + lacking).abs().max(f64::MIN_POSITIVE))
        });
        Ok(Ledger { errors: errors.collect(), by_zone })
    }

    fn accounts(&self) -> Result<BTreeMap<u64, Account>> {
        let borders = if self.domain.is_flat { &self.draft.creases } else { &self.draft.surface };
        let ids: Vec<u32> = borders.ids().collect();
        let entries = parallel::flat_map(ids.len(), |range| {
            let mut geometry = self.geometry();
            let entry =
                |id: &u32| self.entry(&mut geometry, borders.nodes(*id), borders.label(*id));
            ids[range].iter().map(entry).collect()
        });
        let mut accounts = BTreeMap::<u64, Account>::new();
        let (mut slivers, mut places) = (Vec::new(), Vec::new());
        for (id, (zones, entry)) in ids.into_iter().zip(entries) {
            for (zone, sign) in zones.into_iter().zip([1.0, -1.0]) {
                let Some(index) = fill_index(zone) else { continue };
                let account = accounts.entry(zone).or_default();
                account.volume += sign * entry.volume;
                account.curved_area += entry.curved_area;
                account.swept += entry.swept;
                match self.domain.graded_fill(zone) {
                    None => *account.lacking.entry(index).or_default() += sign * entry.lacking,
                    Some(fill) if entry.lacking != 0.0 => {
                        slivers.push((zone, sign * entry.lacking));
                        places.push((fill, self.draft.middle(borders.nodes(id))));
                    }
                    Some(_) => {}
                }
            }
        }
        for ((zone, volume), mixture) in slivers.into_iter().zip(mixtures(self.domain, &places)?) {
            let lacking = &mut accounts.entry(zone).or_default().lacking;
            for (material, share) in mixture.into_iter().enumerate().filter(|own| own.1 > 0.0) {
                *lacking.entry(material).or_default() += share * volume;
            }
        }
        Ok(accounts)
    }

    fn compositions(&self, accounts: &BTreeMap<u64, Account>) -> Result<Vec<(u64, Shares)>> {
        let mut members = BTreeMap::<u64, Vec<u32>>::new();
        if accounts.keys().any(|zone| self.domain.graded_fill(*zone).is_some()) {
            let cells = self.draft.cells();
            for cell in cells.ids() {
                members
                    .entry(self.features.zones[cells.label(cell) as usize])
                    .or_default()
                    .push(cell);
            }
        }
        let composition = |zone: &u64| {
            let shares = match self.domain.graded_fill(*zone).zip(members.get(zone)) {
                Some((fill, cells)) => self.mean_mixture(fill, cells)?,
                None => fill_index(*zone).map(|index| (index, 1.0)).into_iter().collect(),
            };
            Ok((*zone, shares))
        };
        accounts.keys().map(composition).collect()
    }

    fn mean_mixture(&self, fill: &Fill, cells: &[u32]) -> Result<Shares> {
        let sampled = cells.iter().step_by(cells.len().div_ceil(SAMPLED_ELEMENTS));
        let sampled: Vec<&[u32]> = sampled.map(|cell| self.draft.cells().nodes(*cell)).collect();
        let places: Vec<_> = sampled.iter().map(|nodes| (fill, self.draft.middle(nodes))).collect();
        let volume = |nodes: &&[u32]| {
            simplex::volume(&nodes.iter().map(|node| self.draft.at(*node)).collect::<Vec<_>>())
        };
        let volumes: Vec<f64> = sampled.iter().map(volume).collect();
        let (mixtures, total) = (mixtures(self.domain, &places)?, volumes.iter().sum::<f64>());
        let mean = |material: usize| {
            let held = mixtures.iter().zip(&volumes).map(|(own, volume)| own[material] * volume);
            (material, (held.sum::<f64>() / total).max(TRACE))
        };
        Ok(fill.materials().into_iter().map(mean).collect())
    }

    /// The zones of one border, and what it adds to the first.
    fn entry(
        &self,
        geometry: &mut FeatureEvaluator,
        nodes: &[u32],
        label: u32,
    ) -> ([u64; 2], Entry) {
        let [a, b, c] = [0, 1, nodes.len() - 1].map(|corner| self.draft.at(nodes[corner]));
        let middles = [a.midpoint(b), b.midpoint(c), c.midpoint(a)];
        // A segment's mean sag is two thirds of that at its middle, and a triangle's that of its
        // edges.
        let (constraint, zones, area, middles, weight) = if self.domain.is_flat {
            let zones = self.features.curve(label).zones;
            (Constraint::Curve(label), zones, (b - a).cross(DVec3::Z), &middles[..1], 2.0 / 3.0)
        } else {
            let zones = self.features.patch(label).zones;
            (Constraint::Patch(label), zones, (b - a).cross(c - a) / 2.0, &middles[..], 1.0 / 3.0)
        };
        let volume = area.dot(a - self.domain.bounds.center()) / self.domain.axes() as f64;
        if self.features.curvature_terms(constraint).is_none()
            || self.features.seams.contains(&constraint)
        {
            return (zones, Entry { volume, ..Entry::default() });
        }
        let (mut sum, mut greatest) = (DVec3::ZERO, 0f64);
        for (sag, _) in middles.iter().map(|middle| geometry.step_toward(constraint, *middle)) {
            (sum, greatest) = (sum + sag, greatest.max(sag.length()));
        }
        let (lacking, curved_area) = (weight * area.dot(sum), area.length());
        (zones, Entry { volume, lacking, curved_area, swept: greatest * curved_area })
    }

    /// Lowers the tolerance around each material whose volume is further out than `budget`. Returns
    /// whether there was one. No tolerance falls below `least_ratio` of what it was.
    pub fn tighten(&mut self, budget: f64, least_ratio: f64) -> Result<bool> {
        /// The tolerance is aimed a little inside the budget, so that one more pass is enough.
        const AIM: f64 = 0.8;
        /// As a share of the least size. Edges of that size sag more on all but the flattest part.
        const LEAST_SAG: f64 = 1e-3;
        let mut tolerances = BTreeMap::new();
        let Ledger { by_zone, errors } = self.ledger()?;
        for (zone, account) in by_zone {
            let at_stake = account.lacking.keys().filter_map(|material| errors.get(material));
            let error = at_stake.copied().fold(0.0, f64::max);
            if error > budget && account.curved_area > 0.0 {
                // The edges may sag far less than the tolerance allows, and then that is what counts.
                let at_most = account.swept / account.curved_area / USUAL_SAG;
                tolerances.insert(zone, (at_most, (AIM * budget / error).max(least_ratio)));
            }
        }
        let tighter = |zones: [u64; 2], tolerance: f64| {
            let asked = zones.iter().filter_map(|zone| tolerances.get(zone));
            asked.map(|(at_most, ratio)| tolerance.min(*at_most) * ratio).fold(tolerance, f64::min)
        };
        let least = LEAST_SAG * self.goal.min_size;
        self.features
            .set_tolerances(&self.draft, &|zones, tolerance| tighter(zones, tolerance).max(least));
        for node in 0..self.draft.nodes.len() as u32 {
            if !tolerances.is_empty() && self.draft.constraint(node) != Constraint::Free {
                self.draft.touch(node);
            }
        }
        Ok(!tolerances.is_empty())
    }
}
