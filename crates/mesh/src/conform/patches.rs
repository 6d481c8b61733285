//! Groups the borders between zones into patches and curves, and fixes the nodes where those end.

use std::collections::HashMap;

use glam::DVec3;
use isograde_core::math::UnionFind;

use super::complex::NONE;
use super::domain::DomainEvaluator;
use super::draft::{DraftMesh, NodeKind};
use super::features::{Border, Curve, Patch};
use super::targets::MeshTargets;

/// The cosine of the turn below which two level sets join smoothly, as a fillet joins a wall: 1°.
const SMOOTH_JOIN: f64 = 0.99985;
/// The cosine between the normals around a node beyond which it is a tip: 20°.
const POINTED: f64 = 0.94;
/// A normal is taken this share of the way into a simplex, to be that of its own side of a kink.
const BESIDE: f64 = 1e-3;
/// A point lies on a level set if it is within this many times the noise.
const ON_LEVEL_SET: f64 = 1e3;
/// A patch is compared with whole shapes at about this many triangles.
const SAMPLES: usize = 64;

/// Finds the features of a cut mesh: first creases, then patches, then curves and corners.
pub struct FeatureFinder<'a> {
    pub draft: &'a mut DraftMesh,
    pub evaluator: DomainEvaluator<'a>,
    pub targets: &'a MeshTargets,
    /// By a facet's id.
    pub borders: &'a [Border],
    pub places: &'a HashMap<u32, DVec3>,
}

impl FeatureFinder<'_> {
    fn place(&self, node: u32) -> DVec3 {
        self.places.get(&node).copied().unwrap_or(self.draft.at(node))
    }

    /// A point just inside a simplex from one of its nodes, where the normal is that of its own
    /// side.
    fn beside(&self, node: u32, simplex: &[u32]) -> DVec3 {
        self.place(node) + BESIDE * (self.draft.middle(simplex) - self.draft.at(node))
    }

    fn normal(&mut self, (level_set, faces_positive): (u32, bool), p: DVec3) -> DVec3 {
        self.evaluator.contact(level_set, p).normal * if faces_positive { 1.0 } else { -1.0 }
    }

    /// Adds the creases to the mesh, and returns the level sets of each.
    pub fn creases(&mut self) -> Vec<Vec<u32>> {
        let mut found = Vec::new();
        for id in 0..self.borders.len() as u32 {
            for [a, b] in self.draft.surface.edges_of(id) {
                if self.draft.surface.around(a, b).any(|other| other < id) {
                    continue;
                }
                let around: Vec<Border> = self
                    .draft
                    .surface
                    .around(a, b)
                    .map(|other| self.borders[other as usize])
                    .collect();
                let pair = <[Border; 2]>::try_from(&around[..]);
                if !pair.is_ok_and(|pair| self.joins_smoothly(pair, [a, b])) {
                    self.draft.creases.add([a, b, NONE, NONE], found.len() as u32);
                    found.push(
                        around.iter().filter_map(|border| Some(border.level_set?.0)).collect(),
                    );
                }
            }
        }
        found
    }

    /// Whether two triangles part the same zones, and their level sets are tangent at both ends of
    /// their common edge.
    fn joins_smoothly(&mut self, [first, second]: [Border; 2], edge: [u32; 2]) -> bool {
        let Some((one, other)) =
            first.level_set.zip(second.level_set).filter(|(one, other)| one != other)
        else {
            return first.zones == second.zones;
        };
        let agrees = |end: u32| {
            let [own, others] = [(one, first), (other, second)].map(|(level_set, border)| {
                self.normal(level_set, self.beside(end, &border.nodes[..3]))
            });
            own.dot(others) > SMOOTH_JOIN
        };
        first.zones == second.zones && edge.into_iter().all(agrees)
    }

    /// Labels the triangles by their patches.
    pub fn patches(&mut self) -> Vec<Patch> {
        let mut groups = UnionFind::of(self.borders.len());
        for id in 0..self.borders.len() as u32 {
            for [a, b] in self.draft.surface.edges_of(id) {
                if !self.draft.creases.has_edge(a, b) {
                    self.draft.surface.around(a, b).for_each(|other| groups.join(id, other));
                }
            }
        }
        let mut members: Vec<(u32, u32)> = groups.into_labels().into_iter().zip(0..).collect();
        members.sort_unstable();
        let mut patches = Vec::new();
        for group in members.chunk_by(|a, b| a.0 == b.0) {
            group
                .iter()
                .for_each(|(_, id)| self.draft.surface.set_label(*id, patches.len() as u32));
            let borders: Vec<Border> =
                group.iter().map(|(_, id)| self.borders[*id as usize]).collect();
            patches.push(self.patch(&borders));
        }
        patches
    }

    /// Describes the patch that these triangles make. Coincident planes count as one level set.
    fn patch(&mut self, borders: &[Border]) -> Patch {
        let domain = self.evaluator.domain;
        let mut level_sets: Vec<(u32, bool)> =
            borders.iter().filter_map(|border| border.level_set).collect();
        let canonical = |(level_set, _): &(u32, bool)| {
            domain.rank(domain.level_sets.plane(*level_set).unwrap_or(*level_set))
        };
        level_sets.sort_by_key(canonical);
        level_sets.dedup_by_key(|level_set| canonical(level_set));
        if level_sets.len() > 1 {
            level_sets = self.whole_shape_of(borders).map_or(level_sets, |whole| vec![whole]);
        }
        let (is_smooth, normal) = match level_sets[..] {
            [only] => {
                let normal = domain
                    .level_sets
                    .plane(only.0)
                    .map(|_| self.normal(only, self.place(borders[0].nodes[0])));
                (domain.level_sets.is_smooth(only.0), normal)
            }
            _ => (false, None),
        };
        Patch {
            level_sets,
            zones: borders[0].zones,
            normal,
            is_smooth,
            tolerance: self.targets.tolerance_on(is_smooth),
        }
    }

    /// The field of a whole shape that all these triangles lie on. One level set then does for
    /// several.
    fn whole_shape_of(&mut self, borders: &[Border]) -> Option<(u32, bool)> {
        let domain = self.evaluator.domain;
        let samples = || borders.iter().step_by(borders.len().div_ceil(SAMPLES));
        let whole = domain.level_sets.wholes().find(|whole| {
            samples().all(|border| {
                self.evaluator.contact(*whole, self.place(border.nodes[0])).distance.abs()
                    <= ON_LEVEL_SET * domain.noise
            })
        })?;
        let votes = samples().map(|border| {
            let [a, b, c] = self.draft.corners(border.nodes);
            self.normal((whole, true), (a + b + c) / 3.0).dot((b - a).cross(c - a))
        });
        Some((whole, votes.sum::<f64>() > 0.0))
    }

    /// Marks the corners and joints, and labels the segments between them by their curve.
    /// `level_sets` has those of each segment.
    pub fn curves(&mut self, mut level_sets: Vec<Vec<u32>>) -> Vec<Curve> {
        let domain = self.evaluator.domain;
        for list in &mut level_sets {
            list.iter_mut().for_each(|level_set| {
                *level_set = domain.level_sets.plane(*level_set).unwrap_or(*level_set)
            });
            list.sort_unstable_by_key(|level_set| domain.rank(*level_set));
            list.dedup();
        }
        let (mut curves, mut chains) =
            (UnionFind::of(level_sets.len()), UnionFind::of(level_sets.len()));
        for node in 0..self.draft.nodes.len() as u32 {
            let star = self.draft.creases.star(node).to_vec();
            self.draft.node_mut(node).kind = match star[..] {
                [] => NodeKind::Ordinary,
                [first, second] if self.runs_on(node, [first, second], &level_sets) => {
                    chains.join(first, second);
                    let is_same = level_sets[first as usize] == level_sets[second as usize];
                    curves.join(first, if is_same { second } else { first });
                    if is_same { NodeKind::Ordinary } else { NodeKind::Joint }
                }
                _ => NodeKind::Corner,
            };
        }
        let (firsts, chains) = (curves.into_labels(), chains.into_labels());
        let mut curves = Vec::new();
        for (id, (first, level_sets)) in (0..).zip(firsts.into_iter().zip(level_sets)) {
            if first == id {
                let is_smooth =
                    level_sets.iter().all(|level_set| domain.level_sets.is_smooth(*level_set));
                curves.push(Curve {
                    zones: if domain.is_flat { self.borders[id as usize].zones } else { [0; 2] },
                    chain: chains[id as usize],
                    is_straight: level_sets
                        .iter()
                        .all(|level_set| domain.level_sets.plane(*level_set).is_some()),
                    is_smooth,
                    tolerance: self.targets.tolerance_on(is_smooth),
                    level_sets,
                });
            }
            let label =
                if first == id { curves.len() as u32 - 1 } else { self.draft.creases.label(first) };
            self.draft.creases.set_label(id, label);
        }
        curves
    }

    /// Whether a curve passes through a node from one segment to the other without a corner.
    fn runs_on(&mut self, node: u32, segments: [u32; 2], level_sets: &[Vec<u32>]) -> bool {
        let draft = &*self.draft;
        let [first, second] = segments.map(|segment| {
            let [a, b, ..] = draft.creases.cell(segment);
            let mut patches: Vec<u32> =
                draft.surface.around(a, b).map(|id| draft.surface.label(id)).collect();
            patches.sort_unstable();
            patches
        });
        let has_others =
            draft.surface.star(node).iter().any(|id| !first.contains(&draft.surface.label(*id)));
        if first != second || has_others {
            return false;
        }
        let [one, other] = segments.map(|segment| &level_sets[segment as usize]);
        if one == other
            && !one.iter().any(|level_set| self.evaluator.domain.level_sets.has_tip(*level_set))
        {
            return true;
        }
        let [own, others] = segments.map(|segment| {
            let beside = self.beside(node, self.draft.creases.nodes(segment));
            self.evaluator.step_toward(&level_sets[segment as usize], beside).1
        });
        let within =
            |normal: &DVec3| own.iter().map(|known| known.dot(*normal).powi(2)).sum::<f64>();
        others.iter().all(|normal| within(normal) >= SMOOTH_JOIN.powi(2) * normal.length_squared())
    }

    /// Marks the corners that no crease leads to: where patches touch, and the tips of cones.
    pub fn mark_isolated_corners(&mut self, patches: &[Patch]) {
        let domain = self.evaluator.domain;
        for node in 0..self.draft.nodes.len() as u32 {
            let (surface, star) = (&self.draft.surface, self.draft.surface.star(node));
            if star.is_empty() || !self.draft.creases.star(node).is_empty() {
                continue;
            }
            let label = surface.label(star[0]);
            let mut is_corner =
                star.iter().any(|id| surface.label(*id) != label) || !self.has_one_fan(node);
            if let Some(level_set) = patches[label as usize]
                .level_sets
                .iter()
                .find(|(level_set, _)| domain.level_sets.has_tip(*level_set))
            {
                let around: Vec<DVec3> =
                    star.iter().map(|id| self.beside(node, surface.nodes(*id))).collect();
                let normals: Vec<DVec3> =
                    around.into_iter().map(|p| self.normal(*level_set, p)).collect();
                is_corner |= normals.iter().any(|normal| normal.dot(normals[0]) < POINTED);
            }
            if is_corner {
                self.draft.node_mut(node).kind = NodeKind::Corner;
            }
        }
    }

    /// Whether one walk around a node passes all its triangles.
    fn has_one_fan(&self, node: u32) -> bool {
        let (surface, star) = (&self.draft.surface, self.draft.surface.star(node));
        let rim = |id: &u32| super::complex::across(surface.cell(*id), node);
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
