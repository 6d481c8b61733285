//! A case's supports, loads and heat, drawn on a mesh.
//!
//! The faces that a condition acts on take its colour. Cones stand for supports, and arrows for loads.
//! There is at most one of those in each cell of a coarse grid, so they show ways and not sizes.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::TAU;

use glam::DVec3;
use isograde_core::math::Aabb;
use isograde_core::model::material::Rgb;
use isograde_mesh::VolumeMesh;
use isograde_mesh::face::{self, Face};
use isograde_solve::Conditions;

use super::canvas::{Color, from_bytes};
use super::mesh::ExposedFaces;

/// The colours of a support, of a load, and of a condition of heat.
pub const CONDITION_COLORS: [Rgb; 3] = [[0x00, 0x72, 0xb2], [0xd5, 0x5e, 0x00], [0xf0, 0xe4, 0x42]];
const PLAIN: Rgb = [0xc8, 0xcc, 0xd0];
/// An arrow's length, and the side of a cell, as shares of the object's diagonal.
const LENGTH: f64 = 0.08;
const SPACING: f64 = 0.06;
/// The flat sides of a cone.
const SIDES: u32 = 12;

type Triangle = ([DVec3; 3], Color);

/// The mesh's surface, or its elements in 2D, with the marks of the conditions.
pub fn with_conditions(mesh: &VolumeMesh, conditions: &Conditions) -> ExposedFaces {
    let [held, loaded, heated] = CONDITION_COLORS.map(from_bytes);
    let diagonal = Aabb::around(mesh.nodes.iter().copied()).size().length();
    let (length, cell) =
        (LENGTH * diagonal, |p: DVec3| (p / (SPACING * diagonal)).floor().as_i64vec3().to_array());
    let held_nodes: BTreeSet<u32> =
        conditions.holds.iter().filter(|own| own.is_support()).map(|own| own.node).collect();
    let loaded_faces: BTreeSet<Face> = conditions.tractions.keys().map(|(face, _)| *face).collect();
    let filmed = conditions.films.iter().map(|own| own.face);
    let heated_faces: BTreeSet<Face> =
        conditions.fluxes.iter().map(|own| own.0).chain(filmed).collect();
    let is_heated = |face: Face| {
        heated_faces.contains(&face)
            || face.nodes(mesh).all(|node| conditions.temperatures.contains_key(&node))
    };
    let color = |face: Face| match () {
        () if loaded_faces.contains(&face) => Some(loaded),
        () if face.nodes(mesh).all(|node| held_nodes.contains(&node)) => Some(held),
        () => is_heated(face).then_some(heated),
    };

    let (mut triangles, mut outward) =
        (Vec::<Triangle>::new(), vec![DVec3::ZERO; mesh.nodes.len()]);
    for face in face::surface(mesh) {
        let normal = face.shape(mesh).normal();
        face.nodes(mesh).for_each(|node| outward[node as usize] += normal);
        match face.corners(mesh).map(|node| mesh.nodes[node as usize]).collect::<Vec<_>>()[..] {
            [a, b, c] => triangles.push(([a, b, c], color(face).unwrap_or(from_bytes(PLAIN)))),
            [a, b] => triangles.extend(
                color(face).into_iter().flat_map(|own| cone([a, b], [0.05 * length; 2], own)),
            ),
            _ => {}
        }
    }
    for element in (0..mesh.element_count()).filter(|_| mesh.element.is_flat()) {
        let [a, b, c, ..] = mesh.places(element);
        triangles.push(([a, b, c], from_bytes(PLAIN)));
    }

    let holds = conditions.holds.iter().filter(|own| own.is_support());
    let holds: BTreeMap<_, _> =
        holds.map(|own| (cell(mesh.nodes[own.node as usize]), own)).collect();
    for hold in holds.into_values() {
        let (tip, outward) = (mesh.nodes[hold.node as usize], outward[hold.node as usize]);
        for (way, _) in &hold.directions {
            let base = tip + 0.4 * length * *way * way.dot(outward).signum();
            triangles.extend(cone([base, tip], [0.16 * length, 0.0], held));
        }
    }
    let pushes = conditions.tractions.iter().filter_map(|((face, node), own)| {
        let (place, way) = (mesh.nodes[*node as usize], own.try_normalize()?);
        // An arrow that pushes ends on the face, and one that pulls starts there.
        let tail =
            if way.dot(face.shape(mesh).normal()) < -0.1 { place - length * way } else { place };
        Some((cell(place), [tail, tail + length * way]))
    });
    for [tail, tip] in pushes.collect::<BTreeMap<_, _>>().into_values() {
        let neck = tail.lerp(tip, 0.65);
        triangles.extend(cone([tail, neck], [0.04 * length; 2], loaded));
        triangles.extend(cone([neck, tip], [0.13 * length, 0.0], loaded));
    }
    ExposedFaces::of_triangles(triangles.into_iter())
}

/// A frustum between two points, with these radii there. Its first end is closed.
fn cone(ends: [DVec3; 2], radii: [f64; 2], color: Color) -> impl Iterator<Item = Triangle> {
    let (across, up) = (ends[1] - ends[0]).normalize().any_orthonormal_pair();
    let rim = move |end: usize, side: u32| {
        let (sine, cosine) = (TAU * f64::from(side) / f64::from(SIDES)).sin_cos();
        ends[end] + radii[end] * (cosine * across + sine * up)
    };
    (0..SIDES).flat_map(move |side| {
        let [a, b, c, d] = [rim(0, side), rim(0, side + 1), rim(1, side + 1), rim(1, side)];
        [[ends[0], b, a], [a, b, c], [a, c, d]].map(|corners| (corners, color))
    })
}
