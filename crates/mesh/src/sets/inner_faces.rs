//! The faces within a mesh that stand for a sheet, such as a `trim` of an interface.
//!
//! A face does so if the sheet parts the centres of its two elements. The field of a sheet has no
//! sign, so a crossing shows as a ridge: a place where the field is zero and its slope turns round.

use std::collections::HashMap;

use glam::DVec3;

use super::probe::{SetProbe, bisect};
use crate::VolumeMesh;
use crate::face::{Face, FacePair};

/// A path is searched for ridges in so many steps, which tells apart the walls at a crease.
const STEPS: usize = 8;

/// Where a path crosses the sheet.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub at: DVec3,
    /// The sheet's, toward the side on which the path ends.
    pub normal: DVec3,
}

/// The crossing on the way from one centre, through a point of the face, to the other. An even
/// number of them is none. A ridge counts if it is no higher than `thickest`.
pub fn crossing(probe: &mut SetProbe, path: [DVec3; 3], thickest: f64) -> Option<Crossing> {
    let along = |share: f64| match share < 0.5 {
        true => path[0].lerp(path[1], 2.0 * share),
        false => path[1].lerp(path[2], 2.0 * share - 1.0),
    };
    // No stop is on the face, where a sheet that the mesh follows has no slope.
    let stops = (0..STEPS).map(|step| (step as f64 + 0.5) / STEPS as f64).chain([1.0]);
    let (mut from, mut before) = (0.0, probe.in_set(path[0]).inward);
    let mut found = None;
    for to in stops {
        let after = probe.in_set(along(to)).inward;
        if before.dot(after) < 0.0 {
            let low = bisect(from, to, |share| probe.in_set(along(share)).inward.dot(before) > 0.0);
            let (ridge, tolerance) = (probe.in_set(along(low)), probe.fields.tolerance);
            let is_sheet = (-tolerance..=thickest).contains(&ridge.below);
            if is_sheet && probe.in_object(along(low)).below > tolerance {
                found = found.xor(Some(Crossing { at: along(low), normal: ridge.inward }));
            }
        }
        (from, before) = (to, after);
    }
    found
}

/// Takes each pair from one side, and all of a connected sheet from the same side, so that a
/// pressure on it adds up. That is the outer side of a curved sheet, and the lower of a flat one.
pub fn one_sided(mesh: &VolumeMesh, pairs: &[FacePair], crossings: &[Crossing]) -> Vec<Face> {
    let mut sharing: HashMap<[u32; 2], Vec<(usize, bool)>> = HashMap::new();
    for (index, pair) in pairs.iter().enumerate() {
        for (edge, is_forward) in edges(mesh, pair.face) {
            sharing.entry(edge).or_default().push((index, is_forward));
        }
    }
    let mut is_turned: Vec<Option<bool>> = vec![None; pairs.len()];
    let mut faces = Vec::with_capacity(pairs.len());
    for seed in 0..pairs.len() {
        if is_turned[seed].is_some() {
            continue;
        }
        is_turned[seed] = Some(false);
        let (mut sheet, mut next) = (vec![(seed, false)], 0);
        while let Some(&(index, turned)) = sheet.get(next) {
            next += 1;
            for (edge, _) in edges(mesh, pairs[index].face) {
                // Where more than two faces meet, the sheet branches, and no side carries over.
                let [first, second] = sharing[&edge][..] else { continue };
                let other = if first.0 == index { second.0 } else { first.0 };
                // Faces of one side run along the edge between them in opposite ways.
                let other_turned = turned ^ (first.1 == second.1);
                if is_turned[other].is_none() {
                    is_turned[other] = Some(other_turned);
                    sheet.push((other, other_turned));
                }
            }
        }
        let pieces = sheet.iter().map(|(index, turned)| {
            let (shape, Crossing { at, normal }) =
                (pairs[*index].face.shape(mesh), crossings[*index]);
            let area = shape.area_vector(shape.middle()).dot(normal).abs();
            (at, normal * if *turned { -area } else { area })
        });
        let turns_all = !is_outer_or_lower(&pieces.collect::<Vec<_>>());
        faces.extend(sheet.iter().map(|(index, turned)| match pairs[*index] {
            FacePair { twin: Some(twin), .. } if *turned != turns_all => twin,
            FacePair { face, .. } => face,
        }));
    }
    faces
}

/// Each edge with its lesser node first, and whether the face runs that way. In a plane mesh they
/// are the ends of a side.
fn edges(mesh: &VolumeMesh, face: Face) -> Vec<([u32; 2], bool)> {
    let corners: Vec<u32> = face.corners(mesh).collect();
    if let [from, to] = corners[..] {
        return vec![([from; 2], true), ([to; 2], false)];
    }
    let ends = (0..corners.len()).map(|at| [corners[at], corners[(at + 1) % corners.len()]]);
    ends.map(|[from, to]| ([from.min(to), from.max(to)], from < to)).collect()
}

/// `pieces` are those of the sheet itself, not of the faces: each a place and an area vector.
fn is_outer_or_lower(pieces: &[(DVec3, DVec3)]) -> bool {
    /// A sheet that bulges by no more than this share of its width is flat.
    const FLAT: f64 = 1e-3;
    /// Of two axes that a flat sheet faces alike, the first decides.
    const PREFERENCE: DVec3 = DVec3::new(1.0, 0.999, 0.998);
    let area: f64 = pieces.iter().map(|(_, vector)| vector.length()).sum();
    let center = pieces.iter().map(|(at, vector)| *at * vector.length()).sum::<DVec3>() / area;
    let width = pieces.iter().map(|(at, _)| at.distance(center)).fold(0.0, f64::max);
    let bulge = pieces.iter().map(|(at, vector)| vector.dot(*at - center)).sum::<f64>() / area;
    if bulge.abs() > FLAT * width {
        return bulge < 0.0;
    }
    let facing: DVec3 = pieces.iter().map(|(_, vector)| vector).sum();
    facing[(facing.abs() * PREFERENCE).max_position()] > 0.0
}
