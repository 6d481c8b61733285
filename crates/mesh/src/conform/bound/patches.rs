//! Groups the borders between zones into patches and curves, and fixes the nodes where those end.

use glam::DVec3;
use isograde_core::math::UnionFind;
use isograde_eval::level_sets::SHARP;
use smallvec::SmallVec;

use super::features::{Curve, FacedLevelSets, Features, Patch};
use crate::conform::cut::{Border, Outlines};
use crate::conform::domain::{Domain, DomainEvaluator};
use crate::conform::draft::complex::NONE;
use crate::conform::draft::{DraftMesh, NodeKind};
use crate::conform::targets::MeshTargets;

/// The cosine of the turn below which two level sets join smoothly, as a fillet joins a wall: 1°.
const SMOOTH_JOIN: f64 = 0.99985;
/// The same if one has kinks, since the cut then leaves the other a little late: 8°.
const ROUGH_JOIN: f64 = 0.99;
/// The cosine between the normals around a node beyond which it is a tip: 20°.
const POINTED: f64 = 0.94;
/// A normal is taken this share of the way into a simplex, to be that of its own side of a kink.
const BESIDE: f64 = 1e-3;
/// A patch lies on a level set if it is within this share of the envelope.
const ON_LEVEL_SET: f64 = 0.25;
/// A patch may lie on a whole shape if at least this share of its triangles do.
const MOSTLY: f64 = 0.5;
/// A patch is compared with whole shapes at about this many triangles.
const SAMPLES: usize = 64;

type LevelSetList = SmallVec<[u32; 4]>;

/// Finds the features of a cut mesh: first creases, then patches, then curves and corners.
pub struct FeatureFinder<'a> {
    draft: &'a mut DraftMesh,
    evaluator: DomainEvaluator<'a>,
    targets: &'a MeshTargets,
    borders: &'a [Border],
    /// By a facet's id, its index in `borders`.
    labels: Vec<u32>,
    outlines: &'a Outlines,
    /// By a crease's id, the level set of the outline that it is, unless the surface turns there.
    outline_of_crease: Vec<Option<u32>>,
}

impl<'a> FeatureFinder<'a> {
    /// The facets must be labelled by their indices in `borders`, and none may have been removed.
    pub fn new(
        draft: &'a mut DraftMesh,
        domain: &'a Domain,
        targets: &'a MeshTargets,
        borders: &'a [Border],
        outlines: &'a Outlines,
    ) -> Self {
        let facets = draft.borders(domain.is_flat);
        let labels = facets.ids().map(|id| facets.label(id)).collect();
        let (evaluator, outline_of_crease) = (domain.evaluator(), Vec::new());
        Self { draft, evaluator, targets, borders, labels, outlines, outline_of_crease }
    }

    /// Relabels the mesh by its features. `zones` has the zone of each element's label.
    pub fn find(mut self, zones: Vec<u64>) -> Features {
        let (patches, curves) = if self.evaluator.domain.is_flat {
            let flat = |zone: &u64| Patch {
                members: SmallVec::new(),
                level_sets: SmallVec::new(),
                zones: [*zone, 0],
                normal: Some(DVec3::Z),
                is_smooth: true,
                tolerance: f64::INFINITY,
            };
            let level_sets =
                (0..self.labels.len() as u32).map(|id| self.level_sets_of(&[id])).collect();
            (zones.iter().map(flat).collect(), self.curves(level_sets))
        } else {
            let level_sets = self.creases();
            let patches = self.patches();
            let curves = self.curves(level_sets);
            self.mark_isolated_corners(&patches);
            (patches, curves)
        };
        Features { zones, patches, curves, continuous_borders: Default::default() }
    }

    fn border(&self, facet: u32) -> Border {
        self.borders[self.labels[facet as usize] as usize]
    }

    fn level_sets_of(&self, facets: &[u32]) -> LevelSetList {
        facets.iter().filter_map(|id| Some(self.border(*id).level_set?.0)).collect()
    }

    fn place(&self, node: u32) -> DVec3 {
        self.draft.place(node)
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
    fn creases(&mut self) -> Vec<LevelSetList> {
        let mut found = Vec::new();
        for id in 0..self.labels.len() as u32 {
            for [a, b] in self.draft.surface.edges_of(id) {
                let around: SmallVec<[u32; 4]> = self.draft.surface.around(a, b).collect();
                let pair = <[u32; 2]>::try_from(&around[..]);
                if around.iter().any(|other| *other < id) {
                    continue;
                }
                let is_smooth = pair.is_ok_and(|pair| self.joins_smoothly(pair, [a, b]));
                let outline = self.outlines.get(&[a.min(b), a.max(b)]).copied();
                if !is_smooth || outline.is_some() {
                    let outline = outline.filter(|_| is_smooth);
                    self.draft.creases.add([a, b, NONE, NONE], found.len() as u32);
                    found.push(self.level_sets_of(&around).into_iter().chain(outline).collect());
                    self.outline_of_crease.push(outline);
                }
            }
        }
        found
    }

    /// Whether two triangles part the same zones, and their level sets are tangent at both ends of
    /// their common edge.
    fn joins_smoothly(&mut self, triangles: [u32; 2], edge: [u32; 2]) -> bool {
        let [first, second] = triangles.map(|id| self.border(id));
        let pair = first.level_set.zip(second.level_set).filter(|(one, other)| one != other);
        let Some((one, other)) = pair.filter(|_| first.zones == second.zones) else {
            return first.zones == second.zones;
        };
        let level_sets = &self.evaluator.domain.level_sets;
        let is_flat = [one, other].iter().all(|(own, _)| level_sets.plane(*own).is_some());
        let are_siblings = level_sets.parent(one.0).is_some()
            && level_sets.parent(one.0) == level_sets.parent(other.0);
        // Two stretches of one mesh are kept apart, since they may also meet in a crease elsewhere.
        if are_siblings && !is_flat {
            return false;
        }
        let least = if level_sets.is_faceted(one.0) && level_sets.is_faceted(other.0) {
            SHARP
        } else if level_sets.is_smooth(one.0) && level_sets.is_smooth(other.0) {
            SMOOTH_JOIN
        } else {
            ROUGH_JOIN
        };
        edge.into_iter().all(|end| {
            let [own, others] =
                [(one, triangles[0]), (other, triangles[1])].map(|(level_set, id)| {
                    self.normal(level_set, self.beside(end, self.draft.surface.nodes(id)))
                });
            own.dot(others) > least
        })
    }

    /// Labels the triangles by their patches.
    fn patches(&mut self) -> Vec<Patch> {
        let mut groups = UnionFind::of(self.labels.len());
        for id in 0..self.labels.len() as u32 {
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
            let triangles: Vec<u32> = group.iter().map(|(_, id)| *id).collect();
            triangles.iter().for_each(|id| self.draft.surface.set_label(*id, patches.len() as u32));
            patches.push(self.patch(&triangles));
        }
        patches
    }

    /// Describes the patch that these triangles make.
    fn patch(&mut self, triangles: &[u32]) -> Patch {
        let domain = self.evaluator.domain;
        let mut members = FacedLevelSets::new();
        for level_set in triangles.iter().filter_map(|id| self.border(*id).level_set) {
            if !members.contains(&level_set) {
                members.push(level_set);
            }
        }
        members.sort_unstable_by_key(|(level_set, _)| domain.rank(*level_set));
        let level_sets = match members.len() {
            1 => members.clone(),
            _ => self.level_sets_for(triangles, &members),
        };
        let (is_smooth, normal) = match level_sets[..] {
            [only] => {
                let point = self.place(self.draft.surface.cell(triangles[0])[0]);
                let normal = domain.level_sets.plane(only.0).map(|_| self.normal(only, point));
                (domain.level_sets.is_smooth(only.0), normal)
            }
            _ => (false, None),
        };
        let (zones, tolerance) =
            (self.border(triangles[0]).zones, self.targets.tolerance_on(is_smooth));
        Patch { members, level_sets, zones, normal, is_smooth, tolerance }
    }

    /// The level sets that stand for a patch of several. The field of a whole mesh is avoided where
    /// its stretches will do, since near a crease or a thin wall it leads to other patches.
    fn level_sets_for(&mut self, triangles: &[u32], members: &FacedLevelSets) -> FacedLevelSets {
        /// The stretches will do if they have this share of the triangles.
        const NEARLY_ALL: f64 = 0.9;
        let level_sets = &self.evaluator.domain.level_sets;
        let is_stretch = |(level_set, _): &(u32, bool)| level_sets.parent(*level_set).is_some();
        let on_stretches = triangles
            .iter()
            .filter(|id| self.border(**id).level_set.as_ref().is_some_and(is_stretch));
        // An offset rounds some edges, and those parts lie on no stretch.
        let is_rounded =
            members.iter().any(|(own, _)| level_sets.is_guided(*own) && level_sets.is_offset(*own));
        if !is_rounded && on_stretches.count() as f64 >= NEARLY_ALL * triangles.len() as f64 {
            let stretches: FacedLevelSets = members.iter().copied().filter(is_stretch).collect();
            let is_flat =
                stretches.iter().all(|(level_set, _)| level_sets.plane(*level_set).is_some());
            let plane = is_flat.then(|| self.level_set_through(triangles, &stretches)).flatten();
            let plane = plane.filter(|(level_set, _)| level_sets.plane(*level_set).is_some());
            return plane.map_or(stretches, |plane| [plane].into_iter().collect());
        }
        self.level_set_through(triangles, members)
            .map_or_else(|| members.clone(), |whole| [whole].into_iter().collect())
    }

    /// One level set that these triangles lie on, and that does for several: a plane that all the
    /// members are but for rounding, or a member with kinks, or the mesh or the whole shape that
    /// they are parts of.
    fn level_set_through(
        &mut self,
        triangles: &[u32],
        members: &[(u32, bool)],
    ) -> Option<(u32, bool)> {
        let level_sets = &self.evaluator.domain.level_sets;
        let members = || members.iter().map(|(level_set, _)| *level_set);
        let is_flat = members().all(|level_set| level_sets.plane(level_set).is_some());
        let plane =
            members().next().filter(|_| is_flat).map(|own| (own, self.targets.least_feature));
        let parents = members().filter_map(|level_set| level_sets.parent(level_set));
        let rough = parents.chain(members().filter(|own| !level_sets.is_smooth(*own)));
        let mut rough: LevelSetList = rough.collect();
        rough.dedup();
        let others = rough
            .into_iter()
            .chain(level_sets.wholes())
            .map(|own| (own, ON_LEVEL_SET * self.targets.envelope));
        let samples = || triangles.iter().step_by(triangles.len().div_ceil(SAMPLES));
        let mut best = (0.0, None);
        for (level_set, gap) in plane.into_iter().chain(others) {
            let is_on = |id: &&u32| {
                let corners =
                    [0, 1, 2].map(|corner| self.place(self.draft.surface.cell(**id)[corner]));
                corners.iter().all(|p| self.evaluator.contact(level_set, *p).distance.abs() <= gap)
            };
            let share = samples().filter(is_on).count() as f64 / samples().count() as f64;
            // Only a whole mesh or shape may be missed by some, which the cut has then misplaced.
            let is_whole =
                level_sets.is_guided(level_set) || level_sets.wholes().contains(&level_set);
            if share > best.0 && (share == 1.0 || (is_whole && share >= MOSTLY)) {
                best = (share, Some(level_set));
            }
            if share == 1.0 {
                break;
            }
        }
        let found = best.1?;
        let votes = samples().map(|id| {
            let [a, b, c] = self.draft.corners(self.draft.surface.cell(*id));
            self.normal((found, true), (a + b + c) / 3.0).dot((b - a).cross(c - a))
        });
        Some((found, votes.sum::<f64>() > 0.0))
    }

    /// Marks the corners and joints, and labels the segments between them by their curve.
    /// `level_sets` has those of each segment.
    fn curves(&mut self, mut level_sets: Vec<LevelSetList>) -> Vec<Curve> {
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
            let star = SmallVec::<[u32; 4]>::from_slice(self.draft.creases.star(node));
            self.draft.node_mut(node).kind = match star[..] {
                [] => NodeKind::Ordinary,
                _ if self.outlines.contains_key(&[node; 2]) => NodeKind::Corner,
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
                    zones: if domain.is_flat { self.border(id).zones } else { [0; 2] },
                    chain: chains[id as usize],
                    outline: self.outline_of_crease.get(id as usize).copied().flatten(),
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
        self.tighten_outlines(&mut curves);
        curves
    }

    /// Lowers the tolerance of each outline, so that what it encloses keeps its area.
    fn tighten_outlines(&self, curves: &mut [Curve]) {
        /// As a share of the outline's length. A circle then lacks at most 0.5% of its area.
        const SAG: f64 = 6e-4;
        let creases = &self.draft.creases;
        let mut lengths = vec![0.0; creases.end()];
        for id in creases.ids() {
            let [from, to] = self.draft.corners(creases.cell(id));
            lengths[curves[creases.label(id) as usize].chain as usize] += from.distance(to);
        }
        let is_bounded =
            |curve: &&mut Curve| curve.outline.is_some() && curve.tolerance.is_finite();
        for curve in curves.iter_mut().filter(is_bounded) {
            curve.tolerance = curve.tolerance.min(SAG * lengths[curve.chain as usize]);
        }
    }

    /// Whether a curve passes through a node from one segment to the other without a corner.
    fn runs_on(&mut self, node: u32, segments: [u32; 2], level_sets: &[LevelSetList]) -> bool {
        let draft = &*self.draft;
        let [first, second] = segments.map(|segment| {
            let [a, b, ..] = draft.creases.cell(segment);
            let mut patches: SmallVec<[u32; 4]> =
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
        let level_sets = &self.evaluator.domain.level_sets;
        let is_smooth = one.iter().chain(other).all(|level_set| level_sets.is_smooth(*level_set));
        let least = if is_smooth { SMOOTH_JOIN } else { ROUGH_JOIN };
        others.iter().all(|normal| within(normal) >= least.powi(2) * normal.length_squared())
    }

    /// Marks the corners that no crease leads to: where patches touch, and the tips of cones.
    fn mark_isolated_corners(&mut self, patches: &[Patch]) {
        let domain = self.evaluator.domain;
        for node in 0..self.draft.nodes.len() as u32 {
            let (surface, star) = (&self.draft.surface, self.draft.surface.star(node));
            if star.is_empty() || !self.draft.creases.star(node).is_empty() {
                continue;
            }
            let label = surface.label(star[0]);
            let mut is_corner =
                star.iter().any(|id| surface.label(*id) != label) || !surface.has_one_fan(node);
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
}
