//! Closes the gaps between imported bodies of a union that touch but for rounding or faceting.
//!
//! Two facets are in contact where they face each other, and are no further apart than their
//! files' digits and their sag explain. If two bodies have such facets and really meet somewhere,
//! a film is laid midway between those facets. Bodies with a clearance all round stay apart.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DAffine3, DVec3};
use isograde_core::error::Result;
use isograde_core::math::{Aabb, Bvh, UnionFind, Visit, clip_polygon};
use isograde_core::model::primitive::{Film, MeshSolid, Primitive, Triangle};
use isograde_core::model::shape::{Operation, Shape, ShapeId, Shapes};
use isograde_core::parallel;

use crate::solids::centered;

/// The cosine of the widest turn between neighbouring facets of a curved face: 31°.
const SMOOTH: f64 = 0.857;
/// Facets of one curved face lie up to this many sags apart, since a sag is only estimated.
const SAGS: f64 = 1.5;
/// No gap wider than this share of the smaller body's diagonal is put down to faceting.
const WIDEST: f64 = 0.01;
/// Gaps below this share of the rounding are those of arithmetic, which evaluation closes itself.
const EXACT: f64 = 1e-7;
/// A union of more imported bodies than this is a pattern, and no assembly.
const MOST_BODIES: usize = 2000;

/// An imported mesh, placed in the frame of the union.
struct Body<'a> {
    /// The operand of the union that it is part of.
    operand: usize,
    mesh: &'a MeshSolid,
    placement: DAffine3,
    /// How far the digits of its file may have moved a vertex.
    rounding: f64,
    bounds: Aabb,
}

/// A placed triangle, and how far it may lie from the surface that it stands for.
struct Facet {
    triangle: Triangle,
    sag: f64,
}

/// Where two facets overlap.
struct Contact {
    /// The corners of the overlap, midway between the facets.
    outline: Vec<DVec3>,
    /// The least and the greatest gap, which is negative where the bodies overlap.
    gaps: [f64; 2],
}

/// The union of `operands`, glued if any of their imported bodies need that.
pub fn union(shapes: &mut Shapes, operands: Vec<ShapeId>) -> Result<Shape> {
    let place = shapes.place(operands[0]).clone();
    let films = films(&bodies(shapes, &operands));
    let set = |operands| Shape::Set { operation: Operation::Union, operands, blend: None };
    let mut union = set(operands);
    for film in films {
        let film = centered(Primitive::Film(Arc::new(film)), DVec3::ZERO, false);
        let bodies = shapes.add(union, place.clone())?;
        union = Shape::Glued { bodies, film: shapes.add(film, place.clone())? };
    }
    Ok(union)
}

/// The imported meshes whose surfaces may bound the operands.
fn bodies<'a>(shapes: &'a Shapes, operands: &[ShapeId]) -> Vec<Body<'a>> {
    let mut found = Vec::new();
    let mut pending: Vec<_> =
        operands.iter().enumerate().map(|(at, id)| (at, *id, DAffine3::IDENTITY)).collect();
    while let Some((operand, id, outer)) = pending.pop() {
        let mut visit = |child: ShapeId, by: DAffine3| pending.push((operand, child, outer * by));
        match &shapes[id] {
            Shape::Primitive { primitive: Primitive::Mesh(mesh), placement, .. } => {
                let scale = outer.matrix3.determinant().abs().cbrt();
                let rounding = scale * mesh.rounding(placement.translation);
                let placement = outer * *placement;
                let bounds = mesh.bounds().placed(&placement);
                found.push(Body { operand, mesh, placement, rounding, bounds });
            }
            Shape::Placed { shape, placement, .. } => visit(*shape, *placement),
            Shape::Repeated(shape, repeat) if repeat.count() <= MOST_BODIES as u64 => {
                repeat.placements().for_each(|copy| visit(*shape, copy));
            }
            Shape::Set { operation: Operation::Union, operands, .. } => {
                operands.iter().for_each(|operand| visit(*operand, DAffine3::IDENTITY));
            }
            Shape::Filled(shape) | Shape::WithFamily(shape, _) => visit(*shape, DAffine3::IDENTITY),
            Shape::Glued { bodies, .. } => visit(*bodies, DAffine3::IDENTITY),
            _ => {}
        }
        if found.len() > MOST_BODIES {
            return Vec::new();
        }
    }
    found
}

/// The films between all the bodies. Those of about one thickness are joined, so that there are
/// few.
fn films(bodies: &[Body]) -> Vec<Film> {
    let pairs = (0..bodies.len()).flat_map(|a| (0..a).map(move |b| [&bodies[a], &bodies[b]]));
    let near = pairs.filter(|[a, b]| a.operand != b.operand && !zone_of_contact(a, b).is_empty());
    let mut joined = std::collections::BTreeMap::<i32, (Vec<Triangle>, f64)>::new();
    for (faces, reach) in parallel::tasks(near, |[a, b]| film_between(a, b)).into_iter().flatten() {
        let film = joined.entry((reach.log2() / 2.0).floor() as i32).or_default();
        film.0.extend(faces);
        film.1 = film.1.max(reach);
    }
    joined.into_values().map(|(faces, reach)| Film::new(faces, reach)).collect()
}

fn widest_gap(a: &Body, b: &Body) -> f64 {
    WIDEST * a.bounds.size().length().min(b.bounds.size().length()) + a.rounding + b.rounding
}

fn zone_of_contact(a: &Body, b: &Body) -> Aabb {
    let margin = DVec3::splat(widest_gap(a, b));
    a.bounds.grown(margin).overlap(b.bounds.grown(margin))
}

/// The triangles midway between two bodies, and how far from them a film must reach.
fn film_between(a: &Body, b: &Body) -> Option<(Vec<Triangle>, f64)> {
    let (zone, widest) = (zone_of_contact(a, b), widest_gap(a, b));
    let rounding = a.rounding + b.rounding;
    let reach_of = |facet: &Facet| {
        facet.triangle.bounds().grown(DVec3::splat((SAGS * facet.sag + rounding).min(widest)))
    };
    let others = Bvh::new(b.facets_in(zone), reach_of);
    let mut contacts = Vec::new();
    for own in a.facets_in(zone) {
        let around = reach_of(&own);
        others.walk(None, |visit| match visit {
            Visit::Node(_, bounds) => bounds.touches(&around),
            Visit::Item(other) => {
                let allowed = (SAGS * (own.sag + other.sag) + rounding).min(widest);
                let is_close = |contact: &Contact| contact.widest() <= allowed;
                contacts.extend(Contact::of(&own.triangle, &other.triangle).filter(is_close));
                true
            }
        });
    }
    let is_touching = contacts.iter().any(|contact| contact.gaps[0] <= rounding);
    let gap = contacts.iter().map(Contact::widest).fold(0.0, f64::max);
    let faces: Vec<Triangle> = contacts.iter().flat_map(Contact::triangles).collect();
    let is_needed = is_touching && gap > EXACT * rounding && !faces.is_empty();
    // The film reaches a little into both bodies, so that no skin of zeros is left.
    is_needed.then_some((faces, 0.55 * gap + 0.1 * rounding))
}

impl Body<'_> {
    /// Its facets that reach into a box. A facet's sag follows from the turn to its neighbours.
    fn facets_in(&self, zone: Aabb) -> Vec<Facet> {
        let is_mirrored = self.placement.matrix3.determinant() < 0.0;
        let placed = self.mesh.faces().iter().filter_map(|face| {
            let [a, b, c] = face.corners.map(|corner| self.placement.transform_point3(corner));
            Triangle::new(if is_mirrored { [b, a, c] } else { [a, b, c] })
        });
        // Those just outside the box tell the sag of those within.
        let around = zone.grown(zone.size() / 4.0);
        let near = placed.filter(|triangle| triangle.bounds().touches(&around));
        let mut facets: Vec<Facet> = near.map(|triangle| Facet { triangle, sag: 0.0 }).collect();
        let key = |corner: DVec3| (corner + 0.0).to_array().map(f64::to_bits);
        let (mut waiting, mut turns) = (HashMap::new(), Vec::new());
        let mut planes = UnionFind::of(facets.len());
        for (index, side) in (0..facets.len()).flat_map(|at| [0, 1, 2].map(|side| (at, side))) {
            let [from, to] = [side, (side + 1) % 3].map(|at| facets[index].triangle.corners[at]);
            let Some(other) = waiting.remove(&[key(to), key(from)]) else {
                waiting.insert([key(from), key(to)], index);
                continue;
            };
            let [own, beside] = [index, other].map(|at: usize| &facets[at].triangle);
            let width = 2.0 * own.area().min(beside.area()) / from.distance(to);
            // A chord sags by an eighth of its length times its turn.
            let sag = width * own.normal.distance(beside.normal) / 8.0;
            if sag < self.rounding / 8.0 {
                planes.join(index as u32, other as u32);
            } else if own.normal.dot(beside.normal) > SMOOTH {
                turns.extend([(index, sag), (other, sag)]);
            }
        }
        // A flat piece of a curved face turns on two sides, and a face beside a shallow ridge on
        // one.
        let (planes, mut sags) = (planes.into_labels(), vec![[0f64; 2]; facets.len()]);
        for (facet, sag) in turns {
            let [greatest, second] = &mut sags[planes[facet] as usize];
            (*greatest, *second) = (greatest.max(sag), second.max(greatest.min(sag)));
        }
        facets
            .iter_mut()
            .zip(planes)
            .for_each(|(facet, plane)| facet.sag = sags[plane as usize][1]);
        facets
    }
}

impl Contact {
    /// The part of `other` that lies across from `own`, if they face each other.
    fn of(own: &Triangle, other: &Triangle) -> Option<Self> {
        if own.normal.dot(other.normal) > -SMOOTH {
            return None;
        }
        let mut outline = other.corners.to_vec();
        for side in 0..3 {
            let (from, to) = (own.corners[side], own.corners[(side + 1) % 3]);
            let outward = (to - from).cross(own.normal);
            outline = clip_polygon(&outline, outward, outward.dot(from));
        }
        let mut gaps = [f64::INFINITY, f64::NEG_INFINITY];
        for corner in &mut outline {
            let gap = own.normal.dot(*corner - own.corners[0]);
            gaps = [gaps[0].min(gap), gaps[1].max(gap)];
            *corner -= own.normal * gap / 2.0;
        }
        (outline.len() >= 3).then_some(Self { outline, gaps })
    }

    fn widest(&self) -> f64 {
        self.gaps[1].max(-self.gaps[0])
    }

    fn triangles(&self) -> impl Iterator<Item = Triangle> {
        let fan = self.outline[1..].windows(2);
        fan.filter_map(|pair| Triangle::new([self.outline[0], pair[0], pair[1]]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn facets_that_face_each_other_meet_midway_where_they_overlap() {
        let floor = Triangle::new([DVec3::ZERO, 2.0 * DVec3::X, 2.0 * DVec3::Y]).unwrap();
        let above = [DVec3::X, DVec3::X + 2.0 * DVec3::Y, 3.0 * DVec3::X].map(|p| p.with_z(0.2));
        let contact = Contact::of(&floor, &Triangle::new(above).unwrap()).unwrap();
        assert_eq!(contact.gaps, [0.2, 0.2]);
        assert!(contact.outline.iter().all(|corner| (corner.z - 0.1).abs() < 1e-15));
        assert!((contact.triangles().map(|face| face.area()).sum::<f64>() - 0.5).abs() < 1e-15);
        assert!(Contact::of(&floor, &floor).is_none());
    }
}
