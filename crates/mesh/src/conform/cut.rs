//! Cuts the lattice along one level set after another, until every element lies in one zone.
//!
//! An edge whose ends lie on different sides is split at the root. An edge that already lies on
//! some level sets is followed along them, so that creases and corners arise where level sets truly
//! meet (after Du, Zhou, Carr and Ju, 2022). Such a node stays on its straight edge for now, which
//! keeps every element the right way out; its true place is what later level sets are asked about.
//!
//! The facets on each level set are kept, labelled by it and facing its negative side.

use std::collections::{BTreeMap, HashMap};

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::{parallel, run};
use isograde_eval::level_sets::{Logic, SignOracle};

use super::background::LogicTable;
use super::complex::{NONE, Simplex, facet, reversed};
use super::domain::{Domain, DomainEvaluator};
use super::draft::DraftMesh;
use super::sides::{NodeSide, NodeSides};
use super::targets::MeshTargets;

/// False position takes a few steps. Halving, at a jump, needs one for each bit.
const MOST_STEPS: usize = 60;
const FALSE_POSITION_STEPS: usize = 12;
/// A cut keeps this share of its edge from either end, so that rounding cannot turn an element.
const LEAST_SHARE: f64 = 1e-5;
/// Where level sets meet, the lattice is refined until they sag by no more than this many
/// tolerances.
const MOST_SAG: f64 = 4.0;

/// The state of the cut, which takes the level sets in the order of [`Domain::rank`].
struct Cutter<'a> {
    draft: &'a mut DraftMesh,
    logic_table: &'a mut LogicTable,
    domain: &'a Domain<'a>,
    /// The true positions of the unprojected nodes.
    places: &'a mut HashMap<u32, DVec3>,
    /// The elements that wait for each level set, by its rank. Some may since have gone.
    queue: BTreeMap<(bool, u32), Vec<u32>>,
    /// By label, the rank of the next level set to cut along.
    next_level_sets: Vec<Option<(bool, u32)>>,
    /// The side of the current level set that each node is on.
    sides: NodeSides,
    /// The most that the facets on a level set stray from it.
    sag: f64,
}

/// Knows the side of one level set, true for positive, and leaves all others undecided.
struct OneLevelSet(u32, bool);

impl SignOracle for OneLevelSet {
    /// it.
    fn side(&mut self, level_set: u32) -> Option<bool> {
        (level_set == self.0).then_some(self.1)
    }
}

/// Cuts until every element's logic is decided, and removes the void elements. `places` receives
/// the true position of each node that is left on its straight edge. Fails if the mesh grows too
/// large, or an expression has no value.
pub fn cut(
    draft: &mut DraftMesh,
    logic_table: &mut LogicTable,
    domain: &Domain,
    targets: &MeshTargets,
    places: &mut HashMap<u32, DVec3>,
) -> Result<()> {
    let (queue, next_level_sets, sides) = Default::default();
    let sag = MOST_SAG * targets.lattice_tolerance;
    let mut cutter =
        Cutter { draft, logic_table, domain, places, queue, next_level_sets, sides, sag };
    for cell in 0..cutter.draft.cells().end() as u32 {
        cutter.enqueue(cell);
    }
    while let Some((rank, mut cells)) = cutter.queue.pop_first() {
        run::checkpoint()?;
        super::check_count(cutter.draft.cells().len())?;
        cells.sort_unstable();
        cells.dedup();
        cells.retain(|cell| cutter.next_level_set(*cell) == Some(rank));
        cutter.cut_along(rank, cells)?;
    }
    Ok(())
}

impl Cutter<'_> {
    /// The rank of the next level set to cut an element along. `None` if it needs none, or is gone.
    fn next_level_set(&mut self, cell: u32) -> Option<(bool, u32)> {
        let cells = self.draft.cells();
        let label = Some(cells.label(cell)).filter(|_| cells.is_live(cell))?;
        for label in self.next_level_sets.len() as u32..=label {
            let mut first = None::<(bool, u32)>;
            self.logic_table.get(label).visit_level_sets(true, &mut |level_set| {
                let rank = self.domain.rank(level_set);
                first = Some(first.map_or(rank, |first| first.min(rank)));
            });
            self.next_level_sets.push(first);
        }
        self.next_level_sets[label as usize]
    }

    fn enqueue(&mut self, cell: u32) {
        if let Some(rank) = self.next_level_set(cell) {
            self.queue.entry(rank).or_default().push(cell);
        }
    }

    /// A node's true position, which differs from that in the mesh until it is projected.
    fn place(&self, node: u32) -> DVec3 {
        if self.draft.node(node).needs_projection {
            self.places[&node]
        } else {
            self.draft.at(node)
        }
    }

    /// Splits the edges of these elements that a level set crosses, and gives each piece its side.
    fn cut_along(&mut self, rank: (bool, u32), mut cells: Vec<u32>) -> Result<()> {
        let level_set = rank.1;
        self.find_sides(level_set, &cells)?;
        let crossed = self.sides.crossed_edges(self.draft.cells(), &cells);
        let roots = parallel::flat_map(crossed.len(), |range| {
            let mut evaluator = self.domain.evaluator();
            crossed[range].iter().map(|edge| self.root(&mut evaluator, level_set, *edge)).collect()
        });
        for (edge, (share, place)) in crossed.into_iter().zip(roots) {
            // It is gone if its image on another wall came first.
            if self.draft.cells().has_edge(edge[0], edge[1]) {
                self.split(edge, share, place);
            }
        }
        cells.extend(self.queue.remove(&rank).unwrap_or_default());
        cells.sort_unstable();
        cells.dedup();
        cells.retain(|cell| self.next_level_set(*cell) == Some(rank));
        self.assign_sides(level_set, &cells);
        Ok(())
    }

    fn find_sides(&mut self, level_set: u32, cells: &[u32]) -> Result<()> {
        let nodes = cells.iter().flat_map(|cell| self.draft.cells().nodes(*cell));
        let mut nodes: Vec<u32> = nodes.copied().collect();
        nodes.sort_unstable();
        nodes.dedup();
        let sides = parallel::try_tasks(nodes.chunks(4096), |nodes| {
            let mut evaluator = self.domain.evaluator();
            let sides: Vec<NodeSide> =
                nodes.iter().map(|node| self.side(&mut evaluator, level_set, *node)).collect();
            evaluator.check().map(|()| sides)
        })?;
        for (node, side) in nodes.into_iter().zip(sides.concat()) {
            self.sides.set(node, side);
        }
        Ok(())
    }

    /// Classifies a node. One within rounding of the level set, or where that has no value, is on
    /// it.
    fn side(&self, evaluator: &mut DomainEvaluator, level_set: u32, node: u32) -> NodeSide {
        /// Rounding grows where level sets meet at a shallow angle.
        const ALLOWANCE: f64 = 30.0;
        let distance = evaluator.contact(level_set, self.place(node)).distance;
        let is_from_cut = || !self.draft.facets().star(node).is_empty();
        if distance.abs() <= ALLOWANCE * self.domain.noise || distance.is_nan() {
            NodeSide::On
        } else if distance.abs() < self.sag
            && self.domain.level_sets.is_covered(level_set)
            && is_from_cut()
        {
            NodeSide::Likely(distance > 0.0)
        } else {
            NodeSide::Sure(distance > 0.0)
        }
    }

    /// The share of the way along an edge at which the level set crosses it, and the true place
    /// there. The edge runs from the positive side to the negative. The search is by the Illinois
    /// method and then by bisection, with each trial projected onto any curved level sets that the
    /// edge lies on.
    fn root(
        &self,
        evaluator: &mut DomainEvaluator,
        level_set: u32,
        edge: [u32; 2],
    ) -> (f64, DVec3) {
        let ends = edge.map(|node| self.place(node));
        let length = ends[0].distance(ends[1]);
        let (along, shift) = self.level_sets_along(edge);
        let is_curved =
            along.iter().any(|level_set| self.domain.level_sets.plane(*level_set).is_none());
        let mut values = ends.map(|end| evaluator.contact(level_set, end).distance);
        let (mut shares, mut last_side) = ([0.0, 1.0], 2);
        let mut found = (0.5, ends[0]);
        for step in 0..MOST_STEPS {
            // False position, with the stalled end halved (Illinois).
            let part =
                if step < FALSE_POSITION_STEPS { values[0] / (values[0] - values[1]) } else { 0.5 };
            let share = shares[0] + (shares[1] - shares[0]) * part;
            let mut p = ends[0].lerp(ends[1], share);
            if is_curved {
                p = evaluator.project(&along, p + shift, length).map_or(p, |on| on - shift);
            }
            found = (share, p);
            let value = evaluator.contact(level_set, p).distance;
            if value.abs() <= 0.1 * self.domain.noise
                || (shares[1] - shares[0]) * length < 0.1 * self.domain.noise
            {
                break;
            }
            let side = usize::from(value < 0.0);
            (shares[side], values[side]) = (share, value);
            if std::mem::replace(&mut last_side, side) == side {
                values[1 - side] /= 2.0;
            }
        }
        found
    }

    /// The level sets that an edge lies on, planes first. On a periodic wall they are those of the
    /// image that has the most, with the shift that leads there.
    fn level_sets_along(&self, edge: [u32; 2]) -> (Vec<u32>, DVec3) {
        let facets = self.draft.facets();
        let of_image = |([a, b], shift): ([u32; 2], DVec3)| {
            let mut level_sets: Vec<u32> = facets.around(a, b).map(|id| facets.label(id)).collect();
            level_sets.sort_unstable_by_key(|level_set| self.domain.rank(*level_set));
            level_sets.dedup();
            (level_sets, shift)
        };
        let images = self.draft.images(edge).into_iter().rev().map(of_image);
        images.max_by_key(|(level_sets, _)| level_sets.len()).unwrap_or_default()
    }

    fn split(&mut self, edge: [u32; 2], share: f64, place: DVec3) {
        let [from, to] = edge.map(|node| self.draft.at(node));
        let at = from.lerp(to, share.clamp(LEAST_SHARE, 1.0 - LEAST_SHARE));
        for node in self.draft.split_everywhere(edge, at) {
            if at != place {
                self.draft.node_mut(node).needs_projection = true;
                self.places.insert(node, place + (self.draft.at(node) - at));
            }
            self.sides.set(node, NodeSide::On);
            for index in 0..self.draft.cells().star(node).len() {
                self.enqueue(self.draft.cells().star(node)[index]);
            }
        }
    }

    /// Reduces each element's logic by its side of the level set, removes those that become void,
    /// and records the facets on the level set. If neither its nodes nor its neighbours give an
    /// element a side, its centre decides.
    fn assign_sides(&mut self, level_set: u32, cells: &[u32]) {
        let mut evaluator = self.domain.evaluator();
        let mut outcomes: HashMap<(u32, bool), u32> = HashMap::new();
        let known_side = self.sides.of_elements(self.draft, cells);
        for (&cell, known_side) in cells.iter().zip(known_side) {
            let (nodes, arity) = (self.draft.cells().cell(cell), self.draft.cells().arity);
            let is_positive = known_side.unwrap_or_else(|| {
                evaluator.contact(level_set, self.draft.middle(&nodes[..arity])).distance >= 0.0
            });
            let are_off = nodes.map(|node| node != NONE && self.sides.of(node) != NodeSide::On);
            let off_level_set = are_off.iter().filter(|is_off| **is_off).count();
            for (corner, is_off) in are_off.into_iter().enumerate().take(arity) {
                if off_level_set == usize::from(is_off) {
                    let outward = facet(nodes, corner);
                    self.keep_facet(
                        if is_positive { outward } else { reversed(outward) },
                        level_set,
                    );
                }
            }
            let before = self.draft.cells().label(cell);
            let after = *outcomes.entry((before, is_positive)).or_insert_with(|| {
                let logic =
                    self.logic_table.get(before).reduced(&mut OneLevelSet(level_set, is_positive));
                self.logic_table.label(logic)
            });
            if *self.logic_table.get(after) == Logic::FALSE {
                self.draft.cells_mut().remove(cell);
            } else {
                self.draft.cells_mut().set_label(cell, after);
                self.enqueue(cell);
            }
        }
    }

    /// Of level sets that coincide, the first keeps the facet.
    fn keep_facet(&mut self, nodes: Simplex, level_set: u32) {
        let facets = self.draft.facets_mut();
        if facets.containing(&nodes[..facets.arity]).next().is_none() {
            facets.add(nodes, level_set);
        }
    }
}
