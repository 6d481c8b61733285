//! Cuts the outlines of sets into the outer surface, so that a set has whole facets.
//!
//! Near a set, the surface's edges are split wherever one of the set's level sets crosses them. The
//! new edges across which the set really ends become creases, or in 2D the new nodes corners. The
//! rest are ordinary edges, which later stages remove.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::UnionFind;
use isograde_core::run;
use isograde_eval::level_sets::{Contact, Logic};
use rustc_hash::FxHashMap;

use super::BoundMesh;
use super::constraint::{Constraint, FeatureEvaluator};
use crate::conform::cut::{LEAST_SHARE, Outlines};
use crate::conform::domain::Domain;
use crate::conform::draft::complex::edges;
use crate::conform::draft::{DraftMesh, NodeKind};
use crate::conform::targets::MeshTargets;
use crate::sets::{SceneSets, SetProbe};

/// A set of more level sets than this, such as a lattice, keeps to whole facets.
const MOST_LEVEL_SETS: usize = 500;
/// The cosine of the angle below which a level set lies along the surface, and does not cross: 18°.
const ALONG: f64 = 0.95;
/// A facet is split if a level set's normal turns by more than this chord across it: 40°.
const WIDEST_TURN: f64 = 0.7;
/// A set that reaches less than this share of the mesh's size past its outline is taken to pick a
/// face or an edge with some slack, and is not cut.
const SLACK: f64 = 0.125;
/// Each round halves the facets, so this many reach that share from any lattice.
const MOST_ROUNDS: usize = 10;
const HALVINGS: usize = 36;

/// Cuts one level set of one set into the surface.
struct OutlineCutter<'a, 'p> {
    draft: &'a mut DraftMesh,
    geometry: FeatureEvaluator<'a>,
    targets: &'a MeshTargets,
    probe: &'a mut SetProbe<'p>,
    level_set: u32,
}

impl BoundMesh<'_> {
    /// The same mesh, with a crease along the outline of each of the domain's sets.
    pub fn with_outlines(mut self) -> Result<Self> {
        let (domain, targets) = (self.domain, self.targets);
        if domain.outlines.is_empty() {
            return Ok(self);
        }
        let _stage = run::stage("cutting the sets", 0);
        let (sets, mut outlines) = (SceneSets::new(domain.scene)?, Outlines::default());
        // Every cut comes first, so that each edge lies wholly on an outline or wholly off it.
        for is_cut in [false, true] {
            for (shape, logic) in &domain.outlines {
                let fields = sets.fields(*shape, targets.least_feature);
                let mut probe = fields.probe();
                for level_set in level_sets_of(logic, domain) {
                    run::checkpoint()?;
                    let geometry = FeatureEvaluator::new(domain, &self.features);
                    let (draft, probe) = (&mut self.draft, &mut probe);
                    let mut cutter = OutlineCutter { draft, geometry, targets, probe, level_set };
                    match is_cut {
                        false => cutter.cut(),
                        true => outlines
                            .extend(cutter.outline().into_iter().map(|edge| (edge, level_set))),
                    }
                }
            }
        }
        let mut cut = self.into_cut();
        cut.outlines = outlines;
        Ok(Self::new(cut, domain, targets))
    }

    /// The outlines as they now lie, for finding the features afresh.
    pub(super) fn outlines(&self) -> Outlines {
        let (draft, creases) = (&self.draft, &self.draft.creases);
        if self.domain.outlines.is_empty() {
            return Outlines::default();
        }
        if self.domain.is_flat {
            let corners =
                draft.live_nodes().filter(|node| draft.node(*node).kind == NodeKind::Corner);
            return corners.map(|node| ([node; 2], 0)).collect();
        }
        let outlines = creases.ids().filter_map(|id| {
            let [a, b, ..] = creases.cell(id);
            Some(([a.min(b), a.max(b)], self.features.curve(creases.label(id)).outline?))
        });
        outlines.collect()
    }
}

impl OutlineCutter<'_, '_> {
    fn cut(&mut self) {
        for _ in 0..MOST_ROUNDS {
            let coarse = self.coarse_edges();
            if coarse.is_empty() {
                break;
            }
            coarse.into_iter().for_each(|edge| self.split(edge, 0.5));
        }
        for edge in self.crossed_edges() {
            let share = self.root(edge);
            self.split(edge, share);
        }
    }

    fn is_flat(&self) -> bool {
        self.geometry.evaluator.domain.is_flat
    }

    fn contact(&mut self, p: DVec3) -> Contact {
        self.geometry.evaluator.contact(self.level_set, p)
    }

    /// The outer facets that both the level set and the set come near, each as its nodes and with
    /// what it is bound to.
    fn near_facets(&mut self) -> Vec<(Vec<u32>, Constraint)> {
        let (is_flat, mut found) = (self.is_flat(), Vec::new());
        let borders = self.draft.borders(is_flat);
        for id in borders.ids() {
            let (constraint, zones) = self.geometry.features.border(borders.label(id), is_flat);
            let (nodes, center) = (borders.nodes(id), self.draft.middle(borders.nodes(id)));
            let radius = nodes.iter().map(|node| self.draft.at(*node).distance(center));
            let reach = 1.5 * radius.fold(0.0, f64::max) + self.targets.envelope;
            let mut contact = || self.geometry.evaluator.contact(self.level_set, center);
            if zones[1] == 0
                && contact().distance.abs() <= reach
                && self.probe.in_set(center).below >= -reach
            {
                found.push((nodes.to_vec(), constraint));
            }
        }
        found
    }

    /// Whether the level set passes through the surface near `p`, and does not lie along it.
    fn is_across(&mut self, constraint: Constraint, p: DVec3) -> bool {
        let (step, [normal, ..]) = self.geometry.step_toward(constraint, p);
        self.contact(p + step).normal.dot(normal).abs() < ALONG
    }

    /// The longest edge of each facet that is so large that a small outline might lie within it.
    fn coarse_edges(&mut self) -> Vec<[u32; 2]> {
        let mut found = Vec::new();
        for (nodes, _) in self.near_facets() {
            let length = |[a, b]: &[u32; 2]| self.draft.at(*a).distance(self.draft.at(*b));
            let longest = edges_of(&nodes).max_by(|a, b| length(a).total_cmp(&length(b)));
            let longest = longest.filter(|edge| length(edge) > SLACK * self.targets.size);
            let corners: Vec<DVec3> = nodes.iter().map(|node| self.draft.place(*node)).collect();
            let normals: Vec<DVec3> = corners.into_iter().map(|p| self.contact(p).normal).collect();
            let turns =
                |own: &DVec3| normals.iter().any(|other| own.distance(*other) > WIDEST_TURN);
            found.extend(longest.filter(|_| normals.iter().any(turns)));
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The side of the level set that a node is on, or `None` if it lies on it. A node of a crease
    /// does so from further off, so that no sliver is cut beside a crease.
    fn side(&mut self, node: u32) -> Option<bool> {
        let distance = self.contact(self.draft.place(node)).distance;
        let is_on_feature = match self.draft.constraint(node) {
            Constraint::Curve(_) => !self.is_flat(),
            other => other == Constraint::Fixed,
        };
        let gap =
            if is_on_feature { self.targets.envelope / 4.0 } else { self.targets.least_feature };
        (distance.abs() > gap).then_some(distance > 0.0)
    }

    fn crossed_edges(&mut self) -> Vec<[u32; 2]> {
        let mut found = Vec::new();
        for (nodes, constraint) in self.near_facets() {
            for edge in edges_of(&nodes) {
                let sides = self.side(edge[0]).zip(self.side(edge[1]));
                if sides.is_some_and(|(first, second)| first != second)
                    && self.is_across(constraint, self.draft.middle(&edge))
                {
                    found.push(edge);
                }
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The point of the true surface at a share of the way along an edge.
    fn place_along(&mut self, edge: [u32; 2], share: f64) -> DVec3 {
        let [from, to] = edge.map(|node| self.draft.place(node));
        let (constraint, p) = (self.draft.constraint_of_edge(edge), from.lerp(to, share));
        self.geometry.project(constraint, p, from.distance(to)).unwrap_or(p)
    }

    /// The share of the way along a crossed edge at which the level set lies, by bisection.
    fn root(&mut self, edge: [u32; 2]) -> f64 {
        let first = self.contact(self.draft.place(edge[0])).distance > 0.0;
        let mut bracket = [0.0f64, 1.0];
        for _ in 0..HALVINGS {
            let middle = bracket[0].midpoint(bracket[1]);
            let p = self.place_along(edge, middle);
            bracket[usize::from((self.contact(p).distance > 0.0) != first)] = middle;
        }
        bracket[0].midpoint(bracket[1])
    }

    /// The new node stays on the straight edge until a later stage projects it.
    fn split(&mut self, [a, b]: [u32; 2], share: f64) {
        // It is gone if its image on another wall came first.
        if !self.draft.cells().has_edge(a, b) {
            return;
        }
        let place = self.place_along([a, b], share);
        let at =
            self.draft.at(a).lerp(self.draft.at(b), share.clamp(LEAST_SHARE, 1.0 - LEAST_SHARE));
        for node in self.draft.split_everywhere([a, b], at) {
            let own = self.draft.node_mut(node);
            (own.changed, own.needs_projection) = (own.changed.max(1), true);
            let place = place + (own.at - at);
            self.draft.places.insert(node, place);
        }
    }

    /// The edges on the level set beyond which the set ends. Each connected run of them is kept
    /// only if the set reaches well within it for most of its length.
    fn outline(&mut self) -> Vec<[u32; 2]> {
        // By edge: the sides that its facets lie on, and what one of them is bound to.
        let mut edges = std::collections::BTreeMap::<[u32; 2], ([bool; 2], Constraint)>::new();
        for (nodes, constraint) in self.near_facets() {
            let sides: Vec<Option<bool>> = nodes.iter().map(|node| self.side(*node)).collect();
            let on = nodes.iter().zip(&sides).filter(|(_, side)| side.is_none());
            let on: Vec<u32> = on.map(|(node, _)| *node).collect();
            if let Some(side) =
                sides.into_iter().flatten().next().filter(|_| on.len() + 1 == nodes.len())
            {
                let (a, b) = (on[0], on[on.len() - 1]);
                let entry = edges.entry([a.min(b), a.max(b)]).or_insert(([false; 2], constraint));
                entry.0[usize::from(side)] = true;
            }
        }
        let (mut runs, mut votes) = (UnionFind::of(self.draft.nodes.len()), Vec::new());
        for (edge, (sides, constraint)) in edges {
            if sides == [true; 2]
                && let Some(is_deep) = self.depth_beside(edge, constraint)
            {
                runs.join(edge[0], edge[1]);
                let length = self.draft.place(edge[0]).distance(self.draft.place(edge[1]));
                let weight = length.max(f64::MIN_POSITIVE);
                votes.push((edge, if is_deep { weight } else { -weight }));
            }
        }
        let mut totals = FxHashMap::<u32, f64>::default();
        votes
            .iter()
            .for_each(|(edge, vote)| *totals.entry(runs.find(edge[0])).or_default() += vote);
        votes
            .into_iter()
            .map(|(edge, _)| edge)
            .filter(|edge| totals[&runs.find(edge[0])] > 0.0)
            .collect()
    }

    /// `None` unless the set ends at an edge on the level set. Otherwise, whether the set still
    /// holds the surface at more than the slack within it.
    fn depth_beside(&mut self, edge: [u32; 2], constraint: Constraint) -> Option<bool> {
        let mut p = self.draft.place(edge[0]).midpoint(self.draft.place(edge[1]));
        let mut inward = DVec3::ZERO;
        // The middle of a chord is off the outline, and two steps bring it there.
        for _ in 0..2 {
            let (step, [normal, ..]) = self.geometry.step_toward(constraint, p);
            let Contact { distance, normal: own } = self.contact(p + step);
            let (way, sine) = own.reject_from_normalized(normal).normalize_and_length();
            (p, inward) = (p + step - way * distance / sine.max(0.1), way);
        }
        if !self.is_across(constraint, p) {
            return None;
        }
        let (near, far) = (4.0 * self.targets.least_feature, SLACK * self.targets.size);
        let [ahead, behind] = [near, -near].map(|by| self.holds(constraint, p + by * inward));
        let within = p + inward * if ahead { far } else { -far };
        // A patch's level set goes on past its creases, where the surface does not.
        let on_patch = self.geometry.project(constraint, within, far).unwrap_or(within);
        let is_on_object = self.probe.in_object(on_patch).below.abs() <= self.targets.envelope;
        (ahead != behind).then(|| is_on_object && self.holds(constraint, within))
    }

    /// Whether the set holds the point of a facet's true surface near `p`.
    fn holds(&mut self, constraint: Constraint, p: DVec3) -> bool {
        let on_surface = self.geometry.project(constraint, p, self.targets.size).unwrap_or(p);
        self.probe.holds_surface(on_surface)
    }
}

/// The level sets that may outline a set, in the order of their cuts. An imported body is cut along
/// its whole field, and not along its stretches.
fn level_sets_of(logic: &Logic, domain: &Domain) -> Vec<u32> {
    let mut level_sets = Vec::new();
    logic.visit_level_sets(true, &mut |level_set| level_sets.push(level_set));
    level_sets.sort_unstable_by_key(|level_set| domain.rank(*level_set));
    level_sets.dedup();
    level_sets.retain(|level_set| domain.level_sets.parent(*level_set).is_none());
    if level_sets.len() > MOST_LEVEL_SETS { Vec::new() } else { level_sets }
}

/// The edges of a segment or a triangle, each with its lesser node first.
fn edges_of(nodes: &[u32]) -> impl Iterator<Item = [u32; 2]> {
    let ends = edges(nodes.len()).iter().map(|edge| edge.map(|end| nodes[end]));
    ends.map(|[a, b]| [a.min(b), a.max(b)])
}
