//! Finds the thinnest wall or strut.
//!
//! A *chord* runs from a point of the surface straight into the object, to where it leaves through
//! a face that is nearly parallel. The shortest sampled chords are each slid over the surface until
//! they get no shorter. One that shrinks to nothing has found the rim of a wedge, and is dropped.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::{parallel, run};

use super::Width;
use super::skin::{Facet, Skin, SurfacePoint, nearest};
use crate::conform::bound::constraint::FeatureEvaluator;

/// The cosine of the widest angle between the two faces of a wall: 30°.
const FACING: f64 = 0.866;
/// The same for a wall that is thinner than the facets can show: 1°.
const PARALLEL: f64 = 0.99985;
/// A chord that is longer than the best so far by this factor is not slid.
const PROMISING: f64 = 1.5;
/// Once a wall is known, no more chords than this are slid.
const MOST_SLID: usize = 384;
const SLID_AT_ONCE: usize = 64;
/// A slide ends with a step below this share of the chord, or after so many steps.
const LAST_STEP: f64 = 0.02;
const MOST_STEPS: usize = 60;

#[derive(Clone, Copy)]
struct Chord {
    from: SurfacePoint,
    length: f64,
    /// The cosine between it and the outward normal at its far end.
    squareness: f64,
}

/// `None` if the object has no two faces that are nearly parallel, other than in wedges.
pub fn least(skin: &Skin) -> Result<Option<Width>> {
    let samples = skin.samples();
    let mut chords = parallel::flat_map(samples.len(), |range| {
        let mut geometry = skin.mesh.geometry();
        samples[range]
            .iter()
            .filter_map(|(facet, p)| chord(skin, &mut geometry, facet, *p))
            .collect()
    });
    chords.sort_by(|a, b| a.length.total_cmp(&b.length));
    let (mut best, mut slid) = (None::<Chord>, 0);
    for batch in chords.chunks(SLID_AT_ONCE) {
        run::checkpoint()?;
        if best.is_some_and(|best| batch[0].length > PROMISING * best.length || slid > MOST_SLID) {
            break;
        }
        slid += best.map_or(0, |_| batch.len());
        let found = parallel::tasks(batch, |start| slide(skin, *start));
        best = found.into_iter().flatten().chain(best).min_by(|a, b| a.length.total_cmp(&b.length));
    }
    Ok(best.map(|Chord { from, length, .. }| Width {
        width: length,
        at: from.at - from.normal * length / 2.0,
    }))
}

/// The chord from a point of a facet. Both of its ends are on the true surface.
fn chord(skin: &Skin, geometry: &mut FeatureEvaluator, facet: &Facet, p: DVec3) -> Option<Chord> {
    /// Newton's method starts within the tolerance, so it needs few steps.
    const STEPS: usize = 3;
    let from = facet.true_point(geometry, p);
    let way = -from.normal;
    let (far, along) = skin.first_met(p, way, true)?;
    let (mut length, mut squareness) = (along + way.dot(p - from.at), 0.0);
    for _ in 0..STEPS {
        let end = from.at + length * way;
        let to = far.true_point(geometry, end);
        squareness = to.normal.dot(way);
        length += to.normal.dot(to.at - end) / squareness.max(FACING);
    }
    (squareness > FACING).then_some(Chord { from, length: length.max(0.0), squareness })
}

/// The shortest chord that a pattern search reaches, unless that lies at the rim of a wedge.
fn slide(skin: &Skin, start: Chord) -> Option<Chord> {
    let (mut geometry, targets) = (skin.mesh.geometry(), skin.mesh.targets);
    let (mut best, mut step) = (start, start.length / 2.0);
    let is_rim = |own: Chord| {
        let is_tapered = own.length < start.length / 2.0 || own.squareness < PARALLEL;
        own.length < targets.least_feature || (own.length < 2.0 * targets.tolerance && is_tapered)
    };
    for _ in 0..MOST_STEPS {
        if step < LAST_STEP * best.length || best.length < targets.least_feature {
            break;
        }
        let ways = match (skin.mesh.domain.is_flat, best.from.normal.any_orthonormal_pair()) {
            (true, _) => vec![best.from.normal.cross(DVec3::Z)],
            (false, (u, v)) => vec![u, v],
        };
        let tried = ways.into_iter().flat_map(|way| [way, -way]).filter_map(|way| {
            let (facet, p) = nearest(&skin.facets, best.from.at + step * way)?;
            chord(skin, &mut geometry, facet, p)
        });
        // A gain that is only rounding must not lead across a flat wall to a wedge at its end.
        let shortest = tried.min_by(|a, b| a.length.total_cmp(&b.length));
        match shortest.filter(|own| own.length < (1.0 - 1e-5) * best.length) {
            Some(shorter) => (best, step) = (shorter, 2.0 * step),
            None => step /= 3.0,
        }
    }
    (!is_rim(best)).then_some(best)
}
