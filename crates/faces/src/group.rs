//! Groups the triangles of one surface into faces.
//!
//! A sharp edge always parts two faces. A smooth stretch that is no one form, such as a wall with
//! its fillets, is divided further: its planes are taken out, and other forms are grown from seeds.

use std::collections::VecDeque;

use glam::DVec3;
use isograde_core::math::UnionFind;
use isograde_core::model::primitive::Triangle;
use isograde_eval::level_sets::SHARP;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Face, Form};

/// As shares of the shape's size: corners this near each other are one, and a corner this near a
/// form lies on it. The latter allows for files of six digits.
const WELD: f64 = 1e-7;
const ON_FORM: f64 = 2e-5;
/// The cosine of the widest angle between triangles of one plane: 0.05°.
const COPLANAR: f64 = 0.999_999_6;
/// A flat region is a plane, and no facet of something curved, if no region beside it is within
/// this factor of its area.
const UNLIKE: f64 = 2.5;
/// A form is grown from so many triangles, and kept if it reaches this share of its stretch.
const SEED_TRIANGLES: usize = 16;
const LEAST_SHARE: f64 = 0.005;
/// A stretch is left as it is after so many seeds in a row have come to nothing.
const MOST_FAILURES: usize = 150;

/// Triangles, and which of them join smoothly.
struct Surface {
    triangles: Vec<Triangle>,
    neighbours: Vec<Vec<u32>>,
    tolerance: f64,
    /// Whether the triangles come from cubes, and so straddle the borders between forms.
    is_contoured: bool,
}

/// Some triangles, and the form that they lie on.
type Group = (Form, Vec<u32>);

/// The faces that these triangles make. Their points are yet to be chosen.
pub fn faces(triangles: Vec<Triangle>, size: f64, sag: f64) -> Vec<Face> {
    let surface = Surface::new(triangles, size, sag > 0.0);
    let all: Vec<u32> = (0..surface.triangles.len() as u32).collect();
    let stretches = surface.connected(&all, |_, _| true);
    let groups = stretches.into_iter().flat_map(|stretch| surface.divide(stretch));
    let face = |(form, members): Group| {
        let triangles: Vec<Triangle> =
            members.iter().map(|own| surface.triangle(*own).clone()).collect();
        let area = triangles.iter().map(Triangle::area).sum();
        let form = Form::settled(form, &triangles, surface.tolerance);
        Face { form, area, point: triangles[0].middle(), triangles, sag }
    };
    groups.map(face).collect()
}

impl Surface {
    /// The triangles of a curved level set are all joined, since the normals of the slivers among
    /// them mean little.
    fn new(triangles: Vec<Triangle>, size: f64, is_contoured: bool) -> Self {
        let key = |p: DVec3| (p / (WELD * size)).round().as_i64vec3().to_array();
        let mut stars = FxHashMap::<[i64; 3], Vec<u32>>::default();
        for (index, triangle) in (0..).zip(&triangles) {
            triangle.corners.iter().for_each(|p| stars.entry(key(*p)).or_default().push(index));
        }
        let mut neighbours = vec![Vec::new(); triangles.len()];
        for star in stars.values() {
            // The triangles of a large fan are joined to only a few each.
            for (at, &own) in star.iter().enumerate() {
                let is_smooth = |other: &&u32| {
                    let normals = [own, **other].map(|own| triangles[own as usize].normal);
                    is_contoured || normals[0].dot(normals[1]) > SHARP
                };
                for &other in star[at + 1..].iter().filter(is_smooth).take(6) {
                    neighbours[own as usize].push(other);
                    neighbours[other as usize].push(own);
                }
            }
        }
        for list in &mut neighbours {
            list.sort_unstable();
            list.dedup();
        }
        Self { triangles, neighbours, tolerance: ON_FORM * size, is_contoured }
    }

    fn triangle(&self, index: u32) -> &Triangle {
        &self.triangles[index as usize]
    }

    fn area(&self, members: &[u32]) -> f64 {
        members.iter().map(|own| self.triangle(*own).area()).sum()
    }

    fn form(&self, members: &[u32]) -> Form {
        let triangles: Vec<&Triangle> = members.iter().map(|own| self.triangle(*own)).collect();
        Form::of(&triangles, self.tolerance)
    }

    /// The pieces into which `members` fall, where two neighbours hold together if they pass
    /// `joins`.
    fn connected(&self, members: &[u32], joins: impl Fn(u32, u32) -> bool) -> Vec<Vec<u32>> {
        let places: FxHashMap<u32, u32> = members.iter().copied().zip(0..).collect();
        let mut groups = UnionFind::of(members.len());
        for (place, &own) in (0..).zip(members) {
            let others = self.neighbours[own as usize].iter().filter(|other| joins(own, **other));
            others
                .filter_map(|other| places.get(other))
                .for_each(|other| groups.join(place, *other));
        }
        let mut labelled: Vec<(u32, u32)> =
            groups.into_labels().into_iter().zip(members.iter().copied()).collect();
        labelled.sort_unstable();
        let pieces = labelled.chunk_by(|a, b| a.0 == b.0);
        pieces.map(|piece| piece.iter().map(|(_, own)| *own).collect()).collect()
    }

    /// The faces of a smooth stretch.
    fn divide(&self, stretch: Vec<u32>) -> Vec<Group> {
        /// Forms that cover less than this share of a stretch are accidents of a free surface.
        const COVERED: f64 = 0.3;
        let form = self.form(&stretch);
        if !matches!(form, Form::Other) {
            return vec![(form, stretch)];
        }
        let whole = self.area(&stretch);
        // A row of cubes along a cylinder makes a flat strip too.
        let mut groups =
            self.planes(&stretch, if self.is_contoured { 2.0 } else { 0.1 } * LEAST_SHARE * whole);
        let mut left: FxHashSet<u32> = stretch.iter().copied().collect();
        groups.iter().flat_map(|(_, members)| members).for_each(|own| _ = left.remove(own));
        let remaining = |left: &FxHashSet<u32>| {
            let members: Vec<u32> =
                stretch.iter().copied().filter(|own| left.contains(own)).collect();
            self.connected(&members, |_, _| true)
        };
        for piece in remaining(&left) {
            groups.extend(self.grown(&piece, &mut left, LEAST_SHARE * whole));
        }
        if groups.iter().map(|(_, members)| self.area(members)).sum::<f64>() < COVERED * whole {
            return vec![(Form::Other, stretch)];
        }
        for piece in remaining(&left) {
            let form = self.form(&piece);
            let is_at_rim = |own: &u32| {
                self.neighbours[*own as usize].iter().any(|other| !left.contains(other))
            };
            let is_seam = matches!(form, Form::Other) && piece.iter().all(is_at_rim);
            let is_scrap = self.is_contoured && self.area(&piece) < LEAST_SHARE * whole;
            if is_seam || is_scrap || piece.len() < 3 {
                self.share_out(&piece, &mut groups)
            } else {
                groups.push((form, piece))
            }
        }
        groups
    }

    /// The flat regions of a stretch that are faces of their own.
    fn planes(&self, stretch: &[u32], least: f64) -> Vec<Group> {
        let is_coplanar = |a, b| self.triangle(a).normal.dot(self.triangle(b).normal) > COPLANAR;
        let regions = self.connected(stretch, is_coplanar);
        let areas: Vec<f64> = regions.iter().map(|region| self.area(region)).collect();
        let region_of: FxHashMap<u32, usize> = regions
            .iter()
            .enumerate()
            .flat_map(|(at, own)| own.iter().map(move |own| (*own, at)))
            .collect();
        let stands_out = |at: usize| {
            let beside = regions[at].iter().flat_map(|own| &self.neighbours[*own as usize]);
            let mut others =
                beside.filter_map(|other| region_of.get(other)).filter(|other| **other != at);
            areas[at] > least && others.all(|other| areas[at] > UNLIKE * areas[*other])
        };
        let planes = (0..regions.len()).filter(|at| stands_out(*at));
        let planes = planes.map(|at| (self.form(&regions[at]), regions[at].clone()));
        planes.filter(|(form, _)| matches!(form, Form::Plane { .. })).collect()
    }

    /// The forms that can be grown within a piece to an area of at least `least`. Their triangles
    /// are taken out of `left`.
    fn grown(&self, piece: &[u32], left: &mut FxHashSet<u32>, least: f64) -> Vec<Group> {
        /// Stepping through the triangles by a large prime spreads the seeds.
        const STRIDE: usize = 1_000_003;
        let form = self.form(piece);
        if !matches!(form, Form::Other) {
            piece.iter().for_each(|own| _ = left.remove(own));
            return vec![(form, piece.to_vec())];
        }
        let (mut groups, mut failures) = (Vec::new(), 0);
        for seed in (0..piece.len()).map(|at| piece[at * STRIDE % piece.len()]) {
            if !left.contains(&seed) || failures >= MOST_FAILURES {
                continue;
            }
            let is_left = |own: u32| left.contains(&own);
            let mut members = self.spread(seed, SEED_TRIANGLES, is_left);
            let mut form = self.form(&members);
            while !matches!(form, Form::Other) {
                let is_on = |own| is_left(own) && form.holds(self.triangle(own), self.tolerance);
                let wider = self.spread(seed, usize::MAX, is_on);
                let refitted = self.form(&wider);
                if wider.len() <= members.len() || matches!(refitted, Form::Other) {
                    break;
                }
                (members, form) = (wider, refitted);
            }
            let is_face = members.len() > SEED_TRIANGLES && self.area(&members) >= least;
            failures = if is_face { 0 } else { failures + 1 };
            if is_face {
                members.iter().for_each(|own| _ = left.remove(own));
                groups.push((form, members));
            }
        }
        groups
    }

    /// Up to `most` triangles that are reached from `seed` through those that pass `test`, the
    /// nearest first.
    fn spread(&self, seed: u32, most: usize, test: impl Fn(u32) -> bool) -> Vec<u32> {
        let (mut seen, mut pending) = (FxHashSet::from_iter([seed]), VecDeque::from([seed]));
        let mut found = Vec::new();
        while let Some(own) = pending.pop_front().filter(|_| found.len() < most) {
            found.push(own);
            let fresh = self.neighbours[own as usize].iter().filter(|other| seen.insert(**other));
            pending.extend(fresh.filter(|other| test(**other)));
        }
        found
    }

    /// Gives each triangle of a seam between faces to the neighbouring face that it fits best.
    fn share_out(&self, seam: &[u32], groups: &mut Vec<Group>) {
        let beside: FxHashSet<u32> =
            seam.iter().flat_map(|own| &self.neighbours[*own as usize]).copied().collect();
        let touches = |at: &usize| groups[*at].1.iter().any(|own| beside.contains(own));
        let near: Vec<usize> = (0..groups.len()).filter(touches).collect();
        let mut strays = Vec::new();
        for &own in seam {
            let miss =
                |at: &usize| groups[*at].0.distance(self.triangle(own).middle()).abs().to_bits();
            match near.iter().copied().min_by_key(miss) {
                Some(best) => groups[best].1.push(own),
                None => strays.push(own),
            }
        }
        groups.extend((!strays.is_empty()).then_some((Form::Other, strays)));
    }
}
