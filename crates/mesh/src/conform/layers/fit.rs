//! Judges a sliced mesh: whether each element is valid, and how well the faces on its followers
//! keep to them.

use std::collections::BTreeMap;

use glam::DVec3;
use isograde_core::error::{Error, Result, Warning, WarningKind};
use isograde_core::math::{brief, brief_point, mean};
use smallvec::SmallVec;

use super::sliced_mesh::SlicedMesh;
use crate::conform::bound::constraint::FeatureEvaluator;
use crate::conform::draft::complex::facet;
use crate::simplex;

/// The share by which a layer's volume may be out, with linear and with quadratic elements.
const TOLERATED: [f64; 2] = [0.02, 0.005];
/// The weights of a triangle's corners, midsides and centre in a rule that is exact for cubics, and
/// those of Simpson's rule on a segment, whose one side is listed twice.
const TRIANGLE_RULE: [f64; 3] = [1.0 / 20.0, 2.0 / 15.0, 9.0 / 20.0];
const SEGMENT_RULE: [f64; 3] = [1.0 / 6.0, 1.0 / 3.0, 0.0];
const HELP: &str = "use a smaller `--size`, or leave out `--flat-layers`";

/// How well the layers fit.
pub struct LayerFit {
    /// The greatest relative error that their faces make in any zone's volume.
    pub volume_error: f64,
    /// The greatest distance of a node from its follower, and that node.
    gap: (f64, DVec3),
    /// The same two, each over what it may be.
    excesses: [f64; 2],
    /// The place of an element that is inverted.
    inverted: Option<DVec3>,
}

impl LayerFit {
    /// Measures a finished mesh.
    pub fn of(mesh: &SlicedMesh) -> Self {
        let (cells, mut geometry) = (&mesh.cells, mesh.base.geometry());
        let zone = |id: u32| mesh.origins[cells.label(id) as usize].zone;
        let (mut gap, mut inverted) = ((0.0, DVec3::ZERO), None);
        // By zone: its volume, and how much of that lies beyond its true faces.
        let mut volumes = BTreeMap::<u64, [f64; 2]>::new();
        for id in cells.ids() {
            let places = mesh.places(cells.nodes(id));
            let (center, sums) = (mean(&places), volumes.entry(zone(id)).or_default());
            inverted = inverted.or((mesh.soundness(cells.nodes(id)) <= 0.0).then_some(center));
            sums[0] += simplex::volume(&places);
            for corner in 0..cells.arity {
                let side = &facet(cells.cell(id), corner)[..cells.arity - 1];
                let holds = |own: &&u32| side.iter().all(|node| mesh.node(*node).on.contains(own));
                if cells.containing(side).any(|other| other != id && zone(other) == zone(id)) {
                    continue;
                }
                // A thin layer's two faces are off alike, so the kept one counts too.
                let follower = mesh.node(side[0]).on.iter().find(holds).copied();
                let Some(level_set) =
                    follower.or_else(|| kept_level_set(mesh, side, &mut geometry))
                else {
                    continue;
                };
                let (points, area) = face_rule(mesh, side);
                let middles = points[side.len()..2 * side.len()].iter().map(|(place, _)| *place);
                let nodes = side.iter().map(|node| mesh.node(*node).foot);
                let nodes = nodes.chain(middles.filter(|_| mesh.is_quadratic()));
                for place in nodes.filter(|_| follower.is_some()) {
                    let own = geometry.evaluator.contact(level_set, place).distance.abs();
                    gap = if own > gap.0 { (own, place) } else { gap };
                }
                let outward = area * area.dot(points[0].0 - places[corner]).signum();
                for (place, weight) in points {
                    let contact = geometry.evaluator.contact(level_set, place);
                    sums[1] += weight * contact.distance * contact.normal.dot(outward);
                }
            }
        }
        let errors = volumes.values().map(|[volume, beyond]| (beyond / volume).abs());
        let volume_error = errors.fold(0.0, f64::max);
        let tolerated = TOLERATED[usize::from(mesh.is_quadratic())];
        let excesses = [volume_error / tolerated, gap.0 / mesh.base.targets.tolerance];
        Self { volume_error, gap, excesses, inverted }
    }

    /// At most 1 if the layers are as accurate as was asked, and infinite if the mesh is invalid.
    pub fn badness(&self) -> f64 {
        if self.inverted.is_some() { f64::INFINITY } else { self.excesses[0].max(self.excesses[1]) }
    }

    /// Fails if an element is inverted, and else gives a warning for each shortfall.
    pub fn warnings(&self) -> Result<Vec<Warning>> {
        if let Some(place) = self.inverted {
            let place = brief_point(place);
            let message = format!("no valid flat elements were found for the layers at {place}");
            return Err(Error::input(message).help(HELP));
        }
        let (percent, gap) = (brief(100.0 * self.volume_error, 2), brief(self.gap.0, 2));
        let place = brief_point(self.gap.1);
        let messages = [
            format!("the volume of a flat layer is out by about {percent}%"),
            format!("a face of a flat layer lies {gap} from its true place, at {place}"),
        ];
        let due = messages.into_iter().zip(self.excesses).filter(|(_, excess)| *excess > 1.0);
        Ok(due
            .map(|(message, _)| Warning::new(WarningKind::Inaccurate, message).help(HELP))
            .collect())
    }
}

/// The level set of the first mesh's border that a face is part of, if that is curved.
fn kept_level_set(mesh: &SlicedMesh, side: &[u32], geometry: &mut FeatureEvaluator) -> Option<u32> {
    let weights = side.iter().flat_map(|node| &mesh.node(*node).weights);
    let mut corners: SmallVec<[u32; 6]> = weights.map(|(corner, _)| *corner).collect();
    corners.sort_unstable();
    corners.dedup();
    let (base, borders) = (mesh.base, mesh.base.borders());
    let border = borders.containing(&corners).next().filter(|_| corners.len() == side.len())?;
    let (constraint, _) = base.features.border(borders.label(border), base.domain.is_flat);
    let level_sets = geometry.level_sets_at(constraint, base.draft.middle(&corners));
    level_sets.into_iter().find(|own| base.domain.level_sets.plane(*own).is_none())
}

/// A face's corners, midsides and centre, each with its weight in a mean; and its area as a vector.
fn face_rule(mesh: &SlicedMesh, side: &[u32]) -> (SmallVec<[(DVec3, f64); 7]>, DVec3) {
    let corners: SmallVec<[DVec3; 3]> = side.iter().map(|node| mesh.at(*node)).collect();
    let middles = (0..side.len()).map(|at| mesh.midside([side[at], side[(at + 1) % side.len()]]));
    let middles: SmallVec<[DVec3; 3]> = middles.collect();
    let ([at_corner, at_middle, at_center], area) = match corners[..] {
        [a, b, c] => (TRIANGLE_RULE, (b - a).cross(c - a) / 2.0),
        _ => (SEGMENT_RULE, (corners[1] - corners[0]).cross(DVec3::Z)),
    };
    let center = (4.0 * mean(&middles) - mean(&corners)) / 3.0;
    let points = corners.iter().map(|place| (*place, at_corner));
    let points = points.chain(middles.iter().map(|place| (*place, at_middle)));
    (points.chain([(center, at_center)]).collect(), area)
}
