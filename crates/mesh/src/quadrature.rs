//! Points of equal weight for the mean of a field over an element.
//!
//! Gauss's rule serves a smooth field. An element that spans several samples of a scan gets as many
//! points as those, evenly spread, since a few would miss a thin plate or count it many times over.

use glam::DVec3;
use isograde_core::math::Aabb;
use isograde_core::model::primitive::data::CellKind;
use isograde_sample::{barycentric, spread_point};

/// Points that are only spread evenly are no match for Gauss's unless there are so many.
const LEAST_SPREAD: usize = 32;
/// Large, and in no simple ratio, so that neighbours get unrelated shifts.
const SHIFT_RATES: DVec3 = DVec3::new(75.487_766_6, 56.984_029_1, 61.803_398_9);

/// The quadrature points of a simplex, or else of a voxel, with these `corners`. `samples` is the
/// number of data samples that the element spans; up to one gives Gauss's rule.
pub fn points(corners: &[DVec3], is_simplex: bool, samples: usize) -> Vec<DVec3> {
    let count = corners.len();
    let center = corners.iter().sum::<DVec3>() / count as f64;
    if samples <= 1 {
        // The corners, drawn toward the centre, integrate quadratics exactly.
        let squared_share = 1.0 / if is_simplex { count as f64 + 1.0 } else { 3.0 };
        return corners.iter().map(|corner| center.lerp(*corner, squared_share.sqrt())).collect();
    }
    let samples = samples.max(LEAST_SPREAD).next_power_of_two();
    if !is_simplex {
        let size = 2.0 * (corners[0] - center).abs();
        return (0..samples).map(|index| center + size * spread_point(index, samples)).collect();
    }
    // Each point is taken with every cyclic permutation of the corners, so that a linear field's
    // mean is exact. Each element shifts them by an amount of its own, or all of one shape would
    // err alike.
    let (seeds, shift) =
        (samples / 4, center.dot(SHIFT_RATES) / corners[0].distance(center) * SHIFT_RATES);
    let seeds = (0..seeds).map(|index| (spread_point(index, seeds) + shift).fract_gl());
    let turns = seeds.flat_map(|seed| {
        let weights = barycentric(seed, count);
        (0..count).map(move |turn| {
            (0..count).map(|corner| weights[corner] * corners[(corner + turn) % count]).sum()
        })
    });
    turns.collect()
}

/// Gauss's points in the natural coordinates of any kind of element.
pub fn natural_points(kind: CellKind) -> Vec<DVec3> {
    let simplex = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z];
    let cube = Aabb::new(DVec3::NEG_ONE, DVec3::ONE).corners();
    let at_heights = |flat: Vec<DVec3>| {
        let heights = [-1.0, 1.0].map(|side| side / 3f64.sqrt());
        flat.into_iter().flat_map(|p| heights.map(|z| p.with_z(z))).collect()
    };
    match kind {
        CellKind::Triangle => points(&simplex[..3], true, 0),
        CellKind::Tetrahedron => points(&simplex, true, 0),
        CellKind::Wedge => at_heights(points(&simplex[..3], true, 0)),
        CellKind::Quad => points(&cube, false, 0)
            .into_iter()
            .filter(|p| p.z > 0.0)
            .map(|p| p.with_z(0.0))
            .collect(),
        CellKind::Hexahedron => points(&cube, false, 0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TETRAHEDRON: [DVec3; 4] = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z];

    fn mean(points: &[DVec3], field: impl Fn(DVec3) -> f64) -> f64 {
        points.iter().map(|p| field(*p)).sum::<f64>() / points.len() as f64
    }

    #[test]
    fn a_linear_field_has_its_exact_mean_with_any_number_of_points() {
        let cube = Aabb::new(DVec3::ZERO, DVec3::ONE).corners();
        for samples in [0, 5, 100] {
            let shapes = [(&TETRAHEDRON[..], 0.25), (&TETRAHEDRON[..3], 1.0 / 3.0), (&cube, 0.5)];
            for (corners, center) in shapes {
                let points = points(corners, corners.len() < 8, samples);
                assert!((mean(&points, |p| p.x + 2.0 * p.y) - 3.0 * center).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn a_thin_plate_has_its_share_of_a_tetrahedron() {
        let share =
            mean(&points(&TETRAHEDRON, true, 4000), |p| f64::from((0.2..0.25).contains(&p.z)));
        assert!((share / (0.8f64.powi(3) - 0.75f64.powi(3)) - 1.0).abs() < 0.03);
    }
}
