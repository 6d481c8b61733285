//! Groups the borders between zones into patches and curves, and pins the nodes where those end.

use std::collections::HashMap;

use glam::DVec3;
use isograde_core::math::Groups;

use super::complex::NONE;
use super::domain::Gauge;
use super::features::{Border, Curve, Patch};
use super::goal::Goal;
use super::web::{Pin, Web};

/// The cosine of the turn below which two sheets join smoothly, as a fillet joins a wall: 1°.
const SMOOTH_JOIN: f64 = 0.99985;
/// The cosine between the normals around a node beyond which it is a tip: 20°.
const POINTED: f64 = 0.94;
/// A normal is taken this share of the way into a simplex, to be that of its own side of a kink.
const BESIDE: f64 = 1e-3;
/// A point lies on a sheet if it is within this many times the noise.
const ON_SHEET: f64 = 1e3;
/// A patch is compared with whole shapes at about this many triangles.
const SAMPLES: usize = 64;

pub struct Finder<'a> {
    pub web: &'a mut Web,
    pub gauge: Gauge<'a>,
    pub goal: &'a Goal,
    /// By a facet's id.
    pub borders: &'a [Border],
    pub places: &'a HashMap<u32, DVec3>,
}

impl Finder<'_> {
    fn place(&self, node: u32) -> DVec3 {
        self.places.get(&node).copied().unwrap_or(self.web.at(node))
    }

    fn beside(&self, node: u32, simplex: &[u32]) -> DVec3 {
        self.place(node) + BESIDE * (self.web.middle(simplex) - self.web.at(node))
    }

    fn normal(&mut self, (sheet, faces_positive): (u32, bool), p: DVec3) -> DVec3 {
        self.gauge.contact(sheet, p).normal * if faces_positive { 1.0 } else { -1.0 }
    }

    /// Adds the creases to the web, and returns the sheets of each.
    pub fn creases(&mut self) -> Vec<Vec<u32>> {
        let mut found = Vec::new();
        for id in 0..self.borders.len() as u32 {
            for [a, b] in self.web.skin.edges_of(id) {
                if self.web.skin.around(a, b).any(|other| other < id) {
                    continue;
                }
                let around: Vec<Border> =
                    self.web.skin.around(a, b).map(|other| self.borders[other as usize]).collect();
                let pair = <[Border; 2]>::try_from(&around[..]);
                if !pair.is_ok_and(|pair| self.joins_smoothly(pair, [a, b])) {
                    self.web.ridges.add([a, b, NONE, NONE], found.len() as u32);
                    found.push(around.iter().filter_map(|border| Some(border.sheet?.0)).collect());
                }
            }
        }
        found
    }

    fn joins_smoothly(&mut self, [first, second]: [Border; 2], edge: [u32; 2]) -> bool {
        let Some((one, other)) = first.sheet.zip(second.sheet).filter(|(one, other)| one != other)
        else {
            return first.zones == second.zones;
        };
        let agrees = |end: u32| {
            let [own, others] = [(one, first), (other, second)]
                .map(|(sheet, border)| self.normal(sheet, self.beside(end, &border.nodes[..3])));
            own.dot(others) > SMOOTH_JOIN
        };
        first.zones == second.zones && edge.into_iter().all(agrees)
    }

    /// Labels the triangles by their patches.
    pub fn patches(&mut self) -> Vec<Patch> {
        let mut groups = Groups::of(self.borders.len());
        for id in 0..self.borders.len() as u32 {
            for [a, b] in self.web.skin.edges_of(id) {
                if !self.web.ridges.has_edge(a, b) {
                    self.web.skin.around(a, b).for_each(|other| groups.join(id, other));
                }
            }
        }
        let mut members: Vec<(u32, u32)> = groups.into_labels().into_iter().zip(0..).collect();
        members.sort_unstable();
        let mut patches = Vec::new();
        for group in members.chunk_by(|a, b| a.0 == b.0) {
            group.iter().for_each(|(_, id)| self.web.skin.set_label(*id, patches.len() as u32));
            let borders: Vec<Border> =
                group.iter().map(|(_, id)| self.borders[*id as usize]).collect();
            patches.push(self.patch(&borders));
        }
        patches
    }

    fn patch(&mut self, borders: &[Border]) -> Patch {
        let domain = self.gauge.domain;
        let mut sheets: Vec<(u32, bool)> =
            borders.iter().filter_map(|border| border.sheet).collect();
        let canonical =
            |(sheet, _): &(u32, bool)| domain.rank(domain.sheets.plane(*sheet).unwrap_or(*sheet));
        sheets.sort_by_key(canonical);
        sheets.dedup_by_key(|sheet| canonical(sheet));
        if sheets.len() > 1 {
            sheets = self.whole_shape_of(borders).map_or(sheets, |whole| vec![whole]);
        }
        let (is_smooth, normal) = match sheets[..] {
            [only] => {
                let normal = domain
                    .sheets
                    .plane(only.0)
                    .map(|_| self.normal(only, self.place(borders[0].nodes[0])));
                (domain.sheets.is_smooth(only.0), normal)
            }
            _ => (false, None),
        };
        Patch {
            sheets,
            zones: borders[0].zones,
            normal,
            is_smooth,
            tolerance: self.goal.tolerance_on(is_smooth),
        }
    }

    /// The field of a whole shape that all these triangles lie on. One sheet then does for several.
    fn whole_shape_of(&mut self, borders: &[Border]) -> Option<(u32, bool)> {
        let domain = self.gauge.domain;
        let samples = || borders.iter().step_by(borders.len().div_ceil(SAMPLES));
        let whole = domain.sheets.wholes().find(|whole| {
            samples().all(|border| {
                self.gauge.contact(*whole, self.place(border.nodes[0])).distance.abs()
                    <= ON_SHEET * domain.noise
            })
        })?;
        let votes = samples().map(|border| {
            let [a, b, c] = self.web.corners(border.nodes);
            self.normal((whole, true), (a + b + c) / 3.0).dot((b - a).cross(c - a))
        });
        Some((whole, votes.sum::<f64>() > 0.0))
    }

    /// Pins the corners and joints, and labels the segments between them by their curve.
    pub fn curves(&mut self, mut sheets: Vec<Vec<u32>>) -> Vec<Curve> {
        let domain = self.gauge.domain;
        for list in &mut sheets {
            list.iter_mut()
                .for_each(|sheet| *sheet = domain.sheets.plane(*sheet).unwrap_or(*sheet));
            list.sort_unstable_by_key(|sheet| domain.rank(*sheet));
            list.dedup();
        }
        let (mut curves, mut chains) = (Groups::of(sheets.len()), Groups::of(sheets.len()));
        for node in 0..self.web.nodes.len() as u32 {
            let star = self.web.ridges.star(node).to_vec();
            self.web.node_mut(node).pin = match star[..] {
                [] => Pin::None,
                [first, second] if self.runs_on(node, [first, second], &sheets) => {
                    chains.join(first, second);
                    let is_same = sheets[first as usize] == sheets[second as usize];
                    curves.join(first, if is_same { second } else { first });
                    if is_same { Pin::None } else { Pin::Joint }
                }
                _ => Pin::Corner,
            };
        }
        let (firsts, chains) = (curves.into_labels(), chains.into_labels());
        let mut curves = Vec::new();
        for (id, (first, sheets)) in (0..).zip(firsts.into_iter().zip(sheets)) {
            if first == id {
                let is_smooth = sheets.iter().all(|sheet| domain.sheets.is_smooth(*sheet));
                curves.push(Curve {
                    zones: if domain.is_flat { self.borders[id as usize].zones } else { [0; 2] },
                    chain: chains[id as usize],
                    is_straight: sheets.iter().all(|sheet| domain.sheets.plane(*sheet).is_some()),
                    is_smooth,
                    tolerance: self.goal.tolerance_on(is_smooth),
                    sheets,
                });
            }
            let label =
                if first == id { curves.len() as u32 - 1 } else { self.web.ridges.label(first) };
            self.web.ridges.set_label(id, label);
        }
        curves
    }

    /// Whether a curve passes through a node from one segment to the other without a corner.
    fn runs_on(&mut self, node: u32, segments: [u32; 2], sheets: &[Vec<u32>]) -> bool {
        let web = &*self.web;
        let [first, second] = segments.map(|segment| {
            let [a, b, ..] = web.ridges.cell(segment);
            let mut patches: Vec<u32> =
                web.skin.around(a, b).map(|id| web.skin.label(id)).collect();
            patches.sort_unstable();
            patches
        });
        let has_others = web.skin.star(node).iter().any(|id| !first.contains(&web.skin.label(*id)));
        if first != second || has_others {
            return false;
        }
        let [one, other] = segments.map(|segment| &sheets[segment as usize]);
        if one == other && !one.iter().any(|sheet| self.gauge.domain.sheets.has_tip(*sheet)) {
            return true;
        }
        let [own, others] = segments.map(|segment| {
            let beside = self.beside(node, self.web.ridges.nodes(segment));
            self.gauge.step_toward(&sheets[segment as usize], beside).1
        });
        let within =
            |normal: &DVec3| own.iter().map(|known| known.dot(*normal).powi(2)).sum::<f64>();
        others.iter().all(|normal| within(normal) >= SMOOTH_JOIN.powi(2) * normal.length_squared())
    }

    /// Pins the corners that no crease leads to: where patches touch, and the tips of cones.
    pub fn pin_points(&mut self, patches: &[Patch]) {
        let domain = self.gauge.domain;
        for node in 0..self.web.nodes.len() as u32 {
            let (skin, star) = (&self.web.skin, self.web.skin.star(node));
            if star.is_empty() || !self.web.ridges.star(node).is_empty() {
                continue;
            }
            let label = skin.label(star[0]);
            let mut is_corner =
                star.iter().any(|id| skin.label(*id) != label) || !self.has_one_fan(node);
            if let Some(sheet) = patches[label as usize]
                .sheets
                .iter()
                .find(|(sheet, _)| domain.sheets.has_tip(*sheet))
            {
                let around: Vec<DVec3> =
                    star.iter().map(|id| self.beside(node, skin.nodes(*id))).collect();
                let normals: Vec<DVec3> =
                    around.into_iter().map(|p| self.normal(*sheet, p)).collect();
                is_corner |= normals.iter().any(|normal| normal.dot(normals[0]) < POINTED);
            }
            if is_corner {
                self.web.node_mut(node).pin = Pin::Corner;
            }
        }
    }

    /// Whether one walk around a node passes all its triangles.
    fn has_one_fan(&self, node: u32) -> bool {
        let (skin, star) = (&self.web.skin, self.web.skin.star(node));
        let rim = |id: &u32| super::complex::across(skin.cell(*id), node);
        let [start, mut next, ..] = rim(&star[0]);
        for _ in 1..star.len() {
            match star.iter().map(rim).find(|rim| rim[0] == next) {
                Some(rim) if next != start => next = rim[1],
                _ => return false,
            }
        }
        true
    }
}
