//! Cuts a lattice along one level set after another.
//!
//! A node that lies near the level set is moved onto it (`warp`). An edge whose ends then lie on
//! different sides is split at the root (`roots`). Both keep to the level sets that they lie on
//! already, so that creases and corners arise where level sets truly meet (after Du, Zhou, Carr and
//! Ju, 2022). If its true place would turn an element, a new node stays on its straight edge for
//! now.
//!
//! The facets on each level set are kept, labelled by it and facing its negative side.

use std::collections::BTreeMap;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::{parallel, run};
use isograde_eval::level_sets::SignOracle;
use rustc_hash::FxHashMap;

use super::classify::Classifier;
use super::roots::root;
use super::seams::{SeamSplit, TileSeams};
use super::sides::{NodeSide, NodeSides};
use super::warp::Warper;
use crate::conform::domain::{Domain, DomainEvaluator, LogicTable, Rank};
use crate::conform::draft::DraftMesh;
use crate::conform::draft::complex::{facet, replaced, reversed};
use crate::conform::forecast::check_count;
use crate::conform::octree::Octree;
use crate::conform::octree::grid::BaseGrid;
use crate::conform::octree::lattice::Lattice;
use crate::conform::targets::MeshTargets;

/// A cut keeps this share of its edge from either end, so that rounding cannot turn an element.
pub const LEAST_SHARE: f64 = 1e-5;
/// A new node takes its true place if that leaves each element this share of its volume.
const LEAST_VOLUME: f64 = 0.15;
/// So many evaluations are worth sharing among threads.
const MANY: usize = 4096;

/// What is being cut.
pub enum Role<'a, 's> {
    /// The seams, whose splits are recorded. Their nodes stay where they are, and nothing is
    /// removed.
    Seams(&'a mut Vec<SeamSplit>),
    Tile(&'a mut TileSeams<'s>),
}

/// The state of the cut, which takes the level sets in the order of [`Domain::rank`].
pub struct Cutter<'a, 's> {
    draft: &'a mut DraftMesh,
    logic: &'a mut LogicTable,
    evaluator: DomainEvaluator<'a>,
    targets: &'a MeshTargets,
    grid: &'a BaseGrid,
    role: Role<'a, 's>,
    /// The elements that wait for each level set. Some may since have gone.
    queue: BTreeMap<Rank, Vec<u32>>,
    /// By label, what an element waits for.
    next: Vec<Option<NextCut>>,
    /// The side of the current level set that each node is on.
    sides: NodeSides,
}

#[derive(Clone, Copy)]
struct NextCut {
    rank: Rank,
    /// Whether all of the level set lies on guides that have been cut along already.
    is_covered: bool,
}

/// Knows the side of one level set, true for positive, and leaves all others undecided.
struct OneLevelSet(u32, bool);

impl SignOracle for OneLevelSet {
    fn side(&mut self, level_set: u32) -> Option<bool> {
        (level_set == self.0).then_some(self.1)
    }
}

impl<'a, 's> Cutter<'a, 's> {
    pub fn new(
        Lattice { draft, logic, .. }: &'a mut Lattice,
        domain: &'a Domain,
        targets: &'a MeshTargets,
        tree: &'a Octree,
        role: Role<'a, 's>,
    ) -> Self {
        let (queue, next, sides) = Default::default();
        let (evaluator, grid) = (domain.evaluator(), &tree.grid);
        Self { draft, logic, evaluator, targets, grid, role, queue, next, sides }
    }

    /// Cuts until every element's logic is decided, and removes the void elements. Fails if the
    /// mesh grows too large, or an expression has no value.
    pub fn run(mut self) -> Result<()> {
        self.draft.clock = 1;
        for cell in 0..self.draft.cells().end() as u32 {
            let label = self.with_bands(self.draft.cells().label(cell));
            self.draft.cells_mut().set_label(cell, label);
            self.enqueue(cell);
        }
        let mut checked = 0;
        while let Some(rank) = self.next_rank() {
            run::checkpoint()?;
            if self.draft.cells().len() > checked + checked / 4 {
                checked = self.draft.cells().len();
                check_count(checked)?;
            }
            self.cut_along(rank)?;
        }
        self.evaluator.check()
    }

    fn next_rank(&mut self) -> Option<Rank> {
        let on_seams =
            if let Role::Tile(seams) = &mut self.role { seams.next_rank() } else { None };
        self.queue.keys().next().copied().into_iter().chain(on_seams).min()
    }

    /// Once an element's fill is known, it may have to be divided into bands.
    fn with_bands(&mut self, label: u32) -> u32 {
        let bands =
            self.logic.get(label).known().and_then(|zone| self.evaluator.domain.bands_of(zone));
        bands.map_or(label, |bands| self.logic.label(bands))
    }

    /// What an element waits for. `None` if it needs no more cuts, or is gone.
    fn next_cut(&mut self, cell: u32) -> Option<NextCut> {
        let cells = self.draft.cells();
        let label = Some(cells.label(cell)).filter(|_| cells.is_live(cell))?;
        for label in self.next.len() as u32..=label {
            let (logic, mut first) = (self.logic.get(label), None::<Rank>);
            logic.visit_level_sets(true, &mut |level_set| {
                let rank = self.evaluator.domain.rank(level_set);
                first = Some(first.map_or(rank, |first| first.min(rank)));
            });
            self.next
                .push(first.map(|rank| NextCut { rank, is_covered: logic.is_covered(rank.1) }));
        }
        self.next[label as usize]
    }

    fn enqueue(&mut self, cell: u32) {
        if let Some(next) = self.next_cut(cell) {
            self.queue.entry(next.rank).or_default().push(cell);
        }
    }

    /// Adds the elements that wait for a level set to `cells`, which stay sorted and distinct.
    fn dequeue(&mut self, rank: Rank, cells: &mut Vec<u32>) {
        cells.extend(self.queue.remove(&rank).unwrap_or_default());
        cells.sort_unstable();
        cells.dedup();
        cells.retain(|cell| self.next_cut(*cell).is_some_and(|next| next.rank == rank));
    }

    fn cut_along(&mut self, rank: Rank) -> Result<()> {
        let (level_set, mut cells) = (rank.1, Vec::new());
        self.sides.begin(self.draft.nodes.len());
        if let Role::Tile(seams) = &mut self.role {
            seams.repeat_splits(rank, self.draft).into_iter().for_each(|node| self.admit(node));
        }
        self.dequeue(rank, &mut cells);
        self.find_sides(level_set, &cells)?;
        let mut crossed = self.sides.crossed_edges(self.draft.cells(), &cells);
        if let Role::Tile(seams) = &self.role {
            // The seams' own cut saw no crossing here, and it decides.
            for edge in crossed.iter().filter(|edge| seams.has_edge(**edge)) {
                self.sides.spare(*edge);
            }
            let next = &self.next;
            let is_waiting = |label: u32| {
                next.get(label as usize).copied().flatten().is_some_and(|next| next.rank == rank)
            };
            let Self { draft, evaluator, sides, grid, .. } = self;
            Warper { draft, evaluator, sides, grid, level_set, is_waiting: &is_waiting }
                .warp(&crossed);
            crossed.retain(|edge| self.sides.is_crossed(*edge));
        }
        let (draft, sides) = (&*self.draft, &self.sides);
        let roots = evaluate(&mut self.evaluator, &crossed, |evaluator, edge| {
            root(evaluator, draft, level_set, *edge, edge.map(|end| sides.distance(end)))
        })?;
        for (edge, root) in crossed.into_iter().zip(roots) {
            // It is gone if its image on another wall came first.
            if self.draft.cells().has_edge(edge[0], edge[1]) {
                self.split(rank, edge, root);
            }
        }
        self.dequeue(rank, &mut cells);
        self.assign_sides(level_set, &cells);
        Ok(())
    }

    /// Classifies the nodes of these elements, but for those that have just been put on the level
    /// set.
    fn find_sides(&mut self, level_set: u32, cells: &[u32]) -> Result<()> {
        let mut nodes = Vec::new();
        for is_covered in [false, true] {
            for cell in cells {
                let next = self.next[self.draft.cells().label(*cell) as usize];
                if next.is_some_and(|next| next.is_covered == is_covered) {
                    let own = self.draft.cells().nodes(*cell).iter();
                    let fresh = own.filter(|node| self.sides.claim(**node));
                    nodes.extend(fresh.map(|node| (*node, is_covered)));
                }
            }
        }
        let classifier =
            Classifier::new(self.draft, self.evaluator.domain, self.targets, level_set);
        let sides = evaluate(&mut self.evaluator, &nodes, |evaluator, (node, is_covered)| {
            classifier.side(evaluator, *node, *is_covered)
        })?;
        for ((node, _), (side, distance)) in nodes.into_iter().zip(sides) {
            self.sides.set(node, side, distance);
        }
        Ok(())
    }

    fn split(&mut self, rank: Rank, edge: [u32; 2], (share, place): (f64, DVec3)) {
        let [from, to] = edge.map(|node| self.draft.at(node));
        let straight = from.lerp(to, share.clamp(LEAST_SHARE, 1.0 - LEAST_SHARE));
        let is_straight = place.distance(straight) <= self.evaluator.domain.noise;
        let may_move = matches!(self.role, Role::Tile(_)) && self.draft.images(edge).len() == 1;
        let at = if may_move && (is_straight || self.has_room(edge, straight, place)) {
            place
        } else {
            straight
        };
        for node in self.draft.split_everywhere(edge, at) {
            if at != place {
                self.draft.node_mut(node).needs_projection = true;
                self.draft.places.insert(node, place + (self.draft.at(node) - at));
            }
            if let Role::Seams(splits) = &mut self.role {
                splits.push(SeamSplit { rank, edge, node });
            }
            self.admit(node);
        }
    }

    /// Whether the elements around an edge stay sound if it is split at `place`, not at `straight`.
    fn has_room(&self, [a, b]: [u32; 2], straight: DVec3, place: DVec3) -> bool {
        /// Stands for the new node.
        const FRESH: u32 = u32::MAX - 1;
        let draft = &*self.draft;
        let halves = draft
            .cells()
            .around(a, b)
            .flat_map(|cell| [a, b].map(|end| replaced(draft.cells().cell(cell), end, FRESH)));
        halves.into_iter().all(|half| {
            let measure =
                |p| draft.measure(half, |node| if node == FRESH { p } else { draft.at(node) });
            measure(place) > LEAST_VOLUME * measure(straight)
        })
    }

    /// Takes in a node that was made on the current level set, and the elements that it has made.
    fn admit(&mut self, node: u32) {
        self.sides.set(node, NodeSide::On, 0.0);
        for index in 0..self.draft.cells().star(node).len() {
            self.enqueue(self.draft.cells().star(node)[index]);
        }
    }

    /// Reduces each element's logic by its side of the level set, removes those that become void,
    /// and records the facets on the level set.
    fn assign_sides(&mut self, level_set: u32, cells: &[u32]) {
        let mut distance = |p| self.evaluator.contact(level_set, p).distance;
        let sides = self.sides.of_elements(self.draft, cells, &mut distance);
        for index in 0..cells.len() {
            self.keep_facets(level_set, cells, &sides, index);
        }
        let mut outcomes = FxHashMap::<(u32, bool), u32>::default();
        for (&cell, is_positive) in cells.iter().zip(sides) {
            let before = self.draft.cells().label(cell);
            let after = *outcomes.entry((before, is_positive)).or_insert_with(|| {
                let logic =
                    self.logic.get(before).reduced(&mut OneLevelSet(level_set, is_positive));
                let label = self.logic.label(&logic);
                self.with_bands(label)
            });
            if after == LogicTable::VOID && matches!(self.role, Role::Tile(_)) {
                self.draft.cells_mut().remove(cell);
            } else {
                self.draft.cells_mut().set_label(cell, after);
                self.enqueue(cell);
            }
        }
    }

    /// Records the faces of one of the elements that lie on the level set, or that part its sides.
    /// Of level sets that coincide, the first keeps the facet. A node of it that has strayed is
    /// marked for projection.
    fn keep_facets(&mut self, level_set: u32, cells: &[u32], sides: &[bool], index: usize) {
        let (cell, arity) = (self.draft.cells().cell(cells[index]), self.draft.cells().arity);
        let is_sure = |node: &u32| matches!(self.sides.of(*node), NodeSide::Sure(_));
        let sure = cell[..arity].iter().filter(|node| is_sure(node)).count();
        for corner in (0..arity).filter(|corner| sure == usize::from(is_sure(&cell[*corner]))) {
            let outward = facet(cell, corner);
            let own = &outward[..arity - 1];
            let is_on = own.iter().all(|node| self.sides.of(*node) == NodeSide::On);
            let is_parting = || {
                let beyond =
                    self.draft.cells().containing(own).find(|other| *other != cells[index]);
                let beyond = beyond.and_then(|other| cells.binary_search(&other).ok());
                beyond.map_or(is_on, |other| sides[other] != sides[index])
            };
            if !((is_on && sure == 1) || is_parting()) {
                continue;
            }
            if self.draft.facets().containing(own).next().is_none() {
                let nodes = if sides[index] { outward } else { reversed(outward) };
                self.draft.facets_mut().add(nodes, level_set);
            }
            for node in own.iter().filter(|node| self.sides.of(**node) == NodeSide::Strayed) {
                if !std::mem::replace(&mut self.draft.node_mut(*node).needs_projection, true) {
                    self.draft.places.remove(node);
                }
            }
        }
    }
}

/// Answers for each item, in parallel if there are many. Fails if an expression had no value.
fn evaluate<I: Sync, T: Send>(
    evaluator: &mut DomainEvaluator,
    items: &[I],
    answer: impl Fn(&mut DomainEvaluator, &I) -> T + Sync,
) -> Result<Vec<T>> {
    if items.len() < 2 * MANY {
        return Ok(items.iter().map(|item| answer(evaluator, item)).collect());
    }
    let domain = evaluator.domain;
    let parts = parallel::try_tasks(items.chunks(MANY), |items| {
        let mut evaluator = domain.evaluator();
        let answers: Vec<T> = items.iter().map(|item| answer(&mut evaluator, item)).collect();
        evaluator.check().map(|()| answers)
    });
    Ok(parts?.into_iter().flatten().collect())
}
