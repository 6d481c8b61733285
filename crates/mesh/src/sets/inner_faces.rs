//! Finds the faces within a mesh that stand for an inner surface, such as a `trim` of an interface.
//!
//! A face does so if the surface passes between the centres of its two elements. The field of such
//! a surface does not change sign, so a crossing shows as a ridge: a place where the field is zero
//! and its gradient reverses.

use std::collections::HashMap;

use glam::DVec3;

use super::probe::{SetProbe, bisect};
use crate::VolumeMesh;
use crate::face::{Face, FacePair};

/// A path is searched for ridges in so many steps, which tells apart the walls at a crease.
const STEPS: usize = 8;

/// Where a path crosses the inner surface.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub at: DVec3,
    /// The inner surface's unit normal, toward the side on which the path ends.
    pub normal: DVec3,
}

/// Where an inner surface crosses the path from one element's centre, through a point of the face,
/// to the other's. An even number of crossings gives `None`. A ridge of the set's field counts only
/// if it is no higher than `thickest`, and lies within the object.
pub fn crossing(probe: &mut SetProbe, path: [DVec3; 3], thickest: f64) -> Option<Crossing> {
    let along = |share: f64| match share < 0.5 {
        true => path[0].lerp(path[1], 2.0 * share),
        false => path[1].lerp(path[2], 2.0 * share - 1.0),
    };
    // No sample is on the face: if the mesh follows the surface, the gradient vanishes there.
    let stops = (0..STEPS).map(|step| (step as f64 + 0.5) / STEPS as f64).chain([1.0]);
    let (mut from, mut before) = (0.0, probe.in_set(path[0]).inward);
    let mut found = None;
    for to in stops {
        let after = probe.in_set(along(to)).inward;
        if before.dot(after) < 0.0 {
            let low = bisect(from, to, |share| probe.in_set(along(share)).inward.dot(before) > 0.0);
            let (ridge, tolerance) = (probe.in_set(along(low)), probe.fields.tolerance);
            let is_inner_surface = (-tolerance..=thickest).contains(&ridge.below);
            if is_inner_surface && probe.in_object(along(low)).below > tolerance {
                found = found.xor(Some(Crossing { at: along(low), normal: ridge.inward }));
            }
        }
        (from, before) = (to, after);
    }
    found
}

/// Chooses one face of each pair, all on the same side of a connected inner surface, so that a
/// pressure on it adds up. That is the outer side of a curved surface, and the lower of a flat one.
/// The orientation spreads from face to face by breadth-first search.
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
        let (mut component, mut next) = (vec![(seed, false)], 0);
        while let Some(&(index, turned)) = component.get(next) {
            next += 1;
            for (edge, _) in edges(mesh, pairs[index].face) {
                // Where more than two faces meet, the inner surface branches, and no side carries
                // over.
                let [first, second] = sharing[&edge][..] else { continue };
                let other = if first.0 == index { second.0 } else { first.0 };
                // Faces of one side run along the edge between them in opposite ways.
                let other_turned = turned ^ (first.1 == second.1);
                if is_turned[other].is_none() {
                    is_turned[other] = Some(other_turned);
                    component.push((other, other_turned));
                }
            }
        }
        let pieces = component.iter().map(|(index, turned)| {
            let (shape, Crossing { at, normal }) =
                (pairs[*index].face.shape(mesh), crossings[*index]);
            let area = shape.area_vector(shape.middle()).dot(normal).abs();
            (at, normal * if *turned { -area } else { area })
        });
        let turns_all = !is_outer_or_lower(&pieces.collect::<Vec<_>>());
        faces.extend(component.iter().map(|(index, turned)| match pairs[*index] {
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

/// Whether the area vectors point from the outer side of a curved surface to the inner, or up the
/// axis that a flat one faces. Each piece is a point and an area vector of the true surface.
fn is_outer_or_lower(pieces: &[(DVec3, DVec3)]) -> bool {
    /// An inner surface that bulges by no more than this share of its width is flat.
    const FLAT: f64 = 1e-3;
    /// Of two axes that a flat inner surface faces alike, the first decides.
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
