//! Measures the error that flat faces make in each material's volume.
//!
//! Between a face and the true surface lies a sliver, which one zone lacks and the other gains. Its
//! volume is estimated from the gaps at the middles of the edges. In a graded zone, the sliver is
//! taken to have the mixture at the face's centre.

use std::collections::BTreeMap;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::model::fill::Fill;
use isograde_core::parallel;

use super::BoundMesh;
use super::constraint::{Constraint, FeatureEvaluator};
use crate::conform::domain::fields::mixtures;
use crate::conform::domain::fill_index;
use crate::simplex;

/// So many elements give a graded zone's mean mixture to a few percent, which will do for a ratio.
const SAMPLED_ELEMENTS: usize = 20_000;
/// A smaller share of a graded zone may lie between those samples, and counts as this much.
const TRACE: f64 = 1e-3;

/// Materials, or one band, each with its share of a volume.
type Shares = Vec<(usize, f64)>;

/// How far the true surface lies in front of a border facet.
#[derive(Clone, Copy, Default)]
pub struct Gaps {
    /// At the middle of each edge, in the order of their first nodes. A segment has just the first.
    pub middles: [f32; 3],
    pub mean: f32,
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
pub struct VolumeErrors {
    /// By a border facet's id.
    pub gaps: Vec<Gaps>,
    by_zone: BTreeMap<u64, ZoneVolume>,
    /// By material or band, the share by which its volume is out.
    errors: BTreeMap<usize, f64>,
}

impl VolumeErrors {
    /// The most that the volume of any material is out, as a share.
    pub fn worst(&self) -> f64 {
        self.errors.values().copied().fold(0.0, f64::max)
    }
}

impl BoundMesh<'_> {
    pub fn volume_errors(&self) -> Result<VolumeErrors> {
        let borders = self.borders();
        let gaps = parallel::flat_map(borders.end(), |ids| {
            let mut geometry = self.geometry();
            ids.map(|id| self.gaps(&mut geometry, id as u32)).collect()
        });
        let by_zone = self.zone_volumes(&gaps)?;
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
        Ok(VolumeErrors { errors: errors.collect(), by_zone, gaps })
    }

    /// The greatest distance of the middle of an edge from the true surface, and where that is. The
    /// gaps are only of the first order, so the widest are measured again by projection.
    pub fn widest_gap(&self, measured: &VolumeErrors) -> (f64, DVec3) {
        const MEASURED_AGAIN: usize = 100;
        let (borders, mut geometry) = (self.borders(), self.geometry());
        let edges = borders.ids().flat_map(|id| (0..3).map(move |edge| (id, edge)));
        let widths = edges.map(|(id, edge)| {
            (f64::from(measured.gaps[id as usize].middles[edge].abs()), id, edge)
        });
        let mut wide: Vec<_> =
            widths.filter(|(width, ..)| *width > self.targets.tolerance).collect();
        wide.sort_by(|a, b| b.0.total_cmp(&a.0));
        let gaps = wide.into_iter().take(MEASURED_AGAIN).map(|(width, id, edge)| {
            let (nodes, (constraint, _)) =
                (borders.nodes(id), self.features.border(borders.label(id), self.domain.is_flat));
            let [from, to] = [edge, (edge + 1) % nodes.len()].map(|end| self.draft.at(nodes[end]));
            let (middle, normal) = (from.midpoint(to), self.area_of(id).normalize_or_zero());
            let along = match constraint {
                Constraint::Patch(patch) => geometry.cast(patch, middle, normal, width),
                _ => None,
            };
            // No middle is further from the surface than from the ends of its edge.
            let feet = [along, geometry.project(constraint, middle, width), Some(from)];
            (
                feet.into_iter().flatten().map(|foot| foot.distance(middle)).fold(width, f64::min),
                middle,
            )
        });
        gaps.fold((0.0, DVec3::ZERO), |widest, own| if own.0 > widest.0 { own } else { widest })
    }

    /// A border facet's normal, times its area or its length.
    pub fn area_of(&self, id: u32) -> DVec3 {
        let nodes = self.borders().nodes(id);
        let [a, b, c] = [0, 1, nodes.len() - 1].map(|corner| self.draft.at(nodes[corner]));
        if self.domain.is_flat { (b - a).cross(DVec3::Z) } else { (b - a).cross(c - a) / 2.0 }
    }

    /// Whether a constraint is curved, and some fraction jumps across it.
    pub fn bounds_a_volume(&self, constraint: Constraint) -> bool {
        self.features.curved_tolerance(constraint).is_some()
            && !self.features.continuous_borders.contains(&constraint)
    }

    fn gaps(&self, geometry: &mut FeatureEvaluator, id: u32) -> Gaps {
        let (draft, borders, is_flat) = (&self.draft, self.borders(), self.domain.is_flat);
        if !borders.is_live(id) {
            return Gaps::default();
        }
        let (nodes, (constraint, _)) =
            (borders.nodes(id), self.features.border(borders.label(id), is_flat));
        let has_drifted = nodes.iter().any(|node| draft.node(*node).drift > 0.0);
        if !self.bounds_a_volume(constraint) && !has_drifted {
            return Gaps::default();
        }
        let normal = self.area_of(id).normalize_or_zero();
        let mut gap = |p: DVec3| {
            let step = geometry.step_toward(constraint, p).0;
            // The way along the facet's normal is a little longer than the shortest.
            let cosine = normal.dot(step.normalize_or_zero());
            (step.length() / cosine.abs().max(0.7).copysign(cosine)) as f32
        };
        let ends =
            |edge: usize| [nodes[edge], nodes[(edge + 1) % nodes.len()]].map(|end| draft.at(end));
        if is_flat {
            // Simpson's rule is exact for a parabola, as the mean of a triangle's three middles is.
            let [from, to] = ends(0);
            let middle = gap(from.midpoint(to));
            return Gaps {
                middles: [middle, 0.0, 0.0],
                mean: (gap(from) + 4.0 * middle + gap(to)) / 6.0,
            };
        }
        let middles = [0, 1, 2].map(|edge| gap(ends(edge)[0].midpoint(ends(edge)[1])));
        Gaps { middles, mean: middles.iter().sum::<f32>() / 3.0 }
    }

    fn zone_volumes(&self, gaps: &[Gaps]) -> Result<BTreeMap<u64, ZoneVolume>> {
        let (borders, domain) = (self.borders(), self.domain);
        let mut zone_volumes = BTreeMap::<u64, ZoneVolume>::new();
        let (mut slivers, mut places) = (Vec::new(), Vec::new());
        for id in borders.ids() {
            let (constraint, zones) = self.features.border(borders.label(id), domain.is_flat);
            let (area, Gaps { middles, mean }) = (self.area_of(id), gaps[id as usize]);
            let corner = self.draft.at(borders.cell(id)[0]) - domain.bounds.center();
            let (volume, deficit) =
                (area.dot(corner) / domain.axes() as f64, area.length() * f64::from(mean));
            let curved_area = if self.bounds_a_volume(constraint) { area.length() } else { 0.0 };
            let sag = middles.iter().map(|gap| gap.abs()).fold(0.0, f32::max);
            for (zone, sign) in zones.into_iter().zip([1.0, -1.0]) {
                let Some(index) = fill_index(zone) else { continue };
                let zone_volume = zone_volumes.entry(zone).or_default();
                zone_volume.volume += sign * volume;
                zone_volume.curved_area += curved_area;
                zone_volume.swept += f64::from(sag) * curved_area;
                match domain.graded_fill(zone) {
                    None => *zone_volume.deficit.entry(index).or_default() += sign * deficit,
                    Some(fill) if deficit != 0.0 => {
                        slivers.push((zone, sign * deficit));
                        places.push((fill, self.draft.middle(borders.nodes(id))));
                    }
                    Some(_) => {}
                }
            }
        }
        for ((zone, volume), mixture) in slivers.into_iter().zip(mixtures(domain, &places)?) {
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

    /// Lowers the tolerance around each material whose volume is further out than `budget`, and
    /// marks the nodes on borders as changed. Returns whether there was one. No tolerance falls
    /// below `least_ratio` of what it was.
    pub fn tighten(&mut self, measured: &VolumeErrors, budget: f64, least_ratio: f64) -> bool {
        /// The tolerance is aimed a little inside the budget, so that one more pass is enough.
        const AIM: f64 = 0.7;
        /// As a share of the least size. Edges of that size sag more on all but the flattest part.
        const LEAST_SAG: f64 = 1e-3;
        let mut tolerances = BTreeMap::new();
        for (zone, own) in &measured.by_zone {
            let at_stake = own.deficit.keys().filter_map(|material| measured.errors.get(material));
            let error = at_stake.copied().fold(0.0, f64::max);
            if error > budget && own.curved_area > 0.0 {
                // The edges may sag far less than the tolerance allows, and then that is what
                // counts.
                let at_most = 2.0 * own.swept / own.curved_area / self.targets.usual_sag;
                tolerances.insert(*zone, (at_most, (AIM * budget / error).max(least_ratio)));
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
            if !tolerances.is_empty() && !self.borders().star(node).is_empty() {
                self.draft.touch(node);
            }
        }
        !tolerances.is_empty()
    }
}
