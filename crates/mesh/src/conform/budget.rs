//! Measures the error that flat faces make in each material's volume, and lowers the tolerances to
//! keep it within a budget.
//!
//! Between a face and the true surface lies a sliver, which one zone lacks and the other gains. Its
//! volume is estimated from the sag at the middles of the edges. In a graded zone, the sliver is
//! taken to have the mixture at the face's centre.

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

/// What one border facet contributes to the volume of the zone behind it.
#[derive(Clone, Copy, Default)]
struct FacetVolume {
    /// Its signed term in the zone's volume, by the divergence theorem.
    volume: f64,
    /// The signed volume of its sliver, positive if the true zone is larger than the meshed one.
    deficit: f64,
    /// Its area, or zero if its surface is flat or no fraction jumps across it.
    curved_area: f64,
    /// The area times the greatest sag of any edge.
    swept: f64,
}

/// The sums over all the facets around a zone.
#[derive(Default)]
struct ZoneVolume {
    volume: f64,
    curved_area: f64,
    swept: f64,
    /// By material or band, the true volume less the meshed one.
    deficit: BTreeMap<usize, f64>,
}

/// The volume errors of the whole mesh.
struct VolumeErrors {
    by_zone: BTreeMap<u64, ZoneVolume>,
    /// By material or band, the share by which its volume is out.
    errors: BTreeMap<usize, f64>,
}

impl Mesher<'_> {
    /// The most that the volume of any material is out, as a share.
    pub fn volume_error(&self) -> Result<f64> {
        Ok(self.volume_errors()?.errors.into_values().fold(0.0, f64::max))
    }

    fn volume_errors(&self) -> Result<VolumeErrors> {
        let by_zone = self.zone_volumes()?;
        let (mut volumes, mut deficit) = (BTreeMap::new(), BTreeMap::new());
        for (zone, shares) in self.compositions(&by_zone)? {
            let zone_volume = &by_zone[&zone];
            for (material, share) in shares {
                *volumes.entry(material).or_insert(0.0) += share * zone_volume.volume;
            }
            for (material, volume) in &zone_volume.deficit {
                *deficit.entry(*material).or_insert(0.0) += volume;
            }
        }
        let errors = volumes.into_iter().map(|(material, volume): (usize, f64)| {
            let deficit: f64 = deficit.get(&material).copied().unwrap_or(0.0);
            (material, deficit.abs() / (volume + deficit).abs().max(f64::MIN_POSITIVE))
        });
        Ok(VolumeErrors { errors: errors.collect(), by_zone })
    }

    fn zone_volumes(&self) -> Result<BTreeMap<u64, ZoneVolume>> {
        let borders = if self.domain.is_flat { &self.draft.creases } else { &self.draft.surface };
        let ids: Vec<u32> = borders.ids().collect();
        let facet_volumes = parallel::flat_map(ids.len(), |range| {
            let mut geometry = self.geometry();
            let of_facet =
                |id: &u32| self.facet_volume(&mut geometry, borders.nodes(*id), borders.label(*id));
            ids[range].iter().map(of_facet).collect()
        });
        let mut zone_volumes = BTreeMap::<u64, ZoneVolume>::new();
        let (mut slivers, mut places) = (Vec::new(), Vec::new());
        for (id, (zones, facet)) in ids.into_iter().zip(facet_volumes) {
            for (zone, sign) in zones.into_iter().zip([1.0, -1.0]) {
                let Some(index) = fill_index(zone) else { continue };
                let zone_volume = zone_volumes.entry(zone).or_default();
                zone_volume.volume += sign * facet.volume;
                zone_volume.curved_area += facet.curved_area;
                zone_volume.swept += facet.swept;
                match self.domain.graded_fill(zone) {
                    None => *zone_volume.deficit.entry(index).or_default() += sign * facet.deficit,
                    Some(fill) if facet.deficit != 0.0 => {
                        slivers.push((zone, sign * facet.deficit));
                        places.push((fill, self.draft.middle(borders.nodes(id))));
                    }
                    Some(_) => {}
                }
            }
        }
        for ((zone, volume), mixture) in slivers.into_iter().zip(mixtures(self.domain, &places)?) {
            let deficit = &mut zone_volumes.entry(zone).or_default().deficit;
            for (material, share) in mixture.into_iter().enumerate().filter(|own| own.1 > 0.0) {
                *deficit.entry(material).or_default() += share * volume;
            }
        }
        Ok(zone_volumes)
    }

    /// Each zone's mean composition. That of a graded zone is sampled at its elements' centres.
    fn compositions(&self, zone_volumes: &BTreeMap<u64, ZoneVolume>) -> Result<Vec<(u64, Shares)>> {
        let mut members = BTreeMap::<u64, Vec<u32>>::new();
        if zone_volumes.keys().any(|zone| self.domain.graded_fill(*zone).is_some()) {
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
        zone_volumes.keys().map(composition).collect()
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

    /// The zones behind and in front of a border facet, and its contribution to the first.
    fn facet_volume(
        &self,
        geometry: &mut FeatureEvaluator,
        nodes: &[u32],
        label: u32,
    ) -> ([u64; 2], FacetVolume) {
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
        if self.features.curved_tolerance(constraint).is_none()
            || self.features.continuous_borders.contains(&constraint)
        {
            return (zones, FacetVolume { volume, ..FacetVolume::default() });
        }
        let (mut sum, mut greatest) = (DVec3::ZERO, 0f64);
        for (sag, _) in middles.iter().map(|middle| geometry.step_toward(constraint, *middle)) {
            (sum, greatest) = (sum + sag, greatest.max(sag.length()));
        }
        let (deficit, curved_area) = (weight * area.dot(sum), area.length());
        (zones, FacetVolume { volume, deficit, curved_area, swept: greatest * curved_area })
    }

    /// Lowers the tolerance around each material whose volume is further out than `budget`. Returns
    /// whether there was one. No tolerance falls below `least_ratio` of what it was.
    pub fn tighten(&mut self, budget: f64, least_ratio: f64) -> Result<bool> {
        /// The tolerance is aimed a little inside the budget, so that one more pass is enough.
        const AIM: f64 = 0.8;
        /// As a share of the least size. Edges of that size sag more on all but the flattest part.
        const LEAST_SAG: f64 = 1e-3;
        let mut tolerances = BTreeMap::new();
        let VolumeErrors { by_zone, errors } = self.volume_errors()?;
        for (zone, zone_volume) in by_zone {
            let at_stake = zone_volume.deficit.keys().filter_map(|material| errors.get(material));
            let error = at_stake.copied().fold(0.0, f64::max);
            if error > budget && zone_volume.curved_area > 0.0 {
                // The edges may sag far less than the tolerance allows, and then that is what
                // counts.
                let at_most = zone_volume.swept / zone_volume.curved_area / USUAL_SAG;
                tolerances.insert(zone, (at_most, (AIM * budget / error).max(least_ratio)));
            }
        }
        let tighter = |zones: [u64; 2], tolerance: f64| {
            let asked = zones.iter().filter_map(|zone| tolerances.get(zone));
            asked.map(|(at_most, ratio)| tolerance.min(*at_most) * ratio).fold(tolerance, f64::min)
        };
        let least = LEAST_SAG * self.targets.min_size;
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
