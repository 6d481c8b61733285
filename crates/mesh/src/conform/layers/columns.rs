//! Turns slices into prisms, and puts their nodes on the true followers.
//!
//! Slicing leaves a node on each edge that runs into the object from a node of its surface. All of
//! those on one follower become one node, straight below that of the surface. The needles between
//! them vanish, and the prisms are left. Where that would spoil an element, the slices stay.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::run;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::Followers;
use super::slice::kept_level_sets;
use super::sliced_mesh::{SlicedMesh, SlicedNode};
use crate::conform::bound::constraint::FeatureEvaluator;
use crate::conform::draft::complex::Simplex;

/// No change may take a Jacobian below this share of the straight element's, unless it was there.
const SOUND: f64 = 0.15;
/// Nor may a column raise the greatest angle above this, in degrees.
const BLUNTEST: f64 = 165.0;
/// How often columns are tried all together, and then one by one.
const JOINT_ROUNDS: usize = 12;
const SINGLE_ROUNDS: usize = 3;
/// A move that spoils an element is taken back in so many steps.
const STEPS: u32 = 4;

/// The nodes that belong in one column, by the follower that they lie on.
type Column = BTreeMap<u32, Vec<u32>>;

/// Each node of a column, with the one that is to replace it.
type Merge = Vec<[u32; 2]>;

/// A move of the midside node between two ends, or of a corner, which is then both.
#[derive(Clone, Copy)]
struct Move {
    ends: [u32; 2],
    from: DVec3,
    to: DVec3,
}

struct Straightener<'s, 'm> {
    mesh: &'s mut SlicedMesh<'m>,
    geometry: FeatureEvaluator<'m>,
    reach: f64,
}

/// Makes the columns, and projects the other nodes.
pub fn straighten(mesh: &mut SlicedMesh, followers: &Followers) -> Result<()> {
    let (columns, geometry) = (columns(mesh), mesh.base.geometry());
    let mut straightener = Straightener { mesh, geometry, reach: 2.0 * followers.reach };
    let merges =
        columns.iter().filter_map(|(corner, column)| straightener.merge_for(*corner, column));
    let mut waiting: Vec<Merge> = merges.collect();
    // One column alone may flatten a needle beside it that its neighbour would remove. So all are
    // tried together first, and then without those that have spoilt an element.
    let mut together: Vec<usize> = (0..waiting.len()).collect();
    for _ in 0..JOINT_ROUNDS {
        run::checkpoint()?;
        let spoilers =
            straightener.apply(&together.iter().map(|at| &waiting[*at]).collect::<Vec<_>>());
        if spoilers.is_empty() {
            together.iter().for_each(|at| waiting[*at].clear());
            break;
        }
        together = (0..)
            .zip(together)
            .filter(|(place, _)| !spoilers.contains(place))
            .map(|(_, at)| at)
            .collect();
    }
    for _ in 0..SINGLE_ROUNDS {
        run::checkpoint()?;
        waiting.retain(|merge| !straightener.apply(&[merge]).is_empty());
    }
    for find_moves in [Straightener::corner_moves, Straightener::midside_moves] {
        run::checkpoint()?;
        let moves = find_moves(&mut straightener);
        straightener.make_moves(&moves);
    }
    straightener.geometry.evaluator.check()
}

/// The corner of the first mesh whose column a node belongs in: the nearest one that leads.
pub fn base_of(mesh: &SlicedMesh, node: u32) -> Option<u32> {
    let bound = mesh.node(node).weights.iter().filter(|(corner, _)| mesh.leads[*corner as usize]);
    bound.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(corner, _)| *corner)
}

/// The columns that can be tried, by their corners. None is where two followers meet, or on a
/// periodic wall.
fn columns(mesh: &SlicedMesh) -> BTreeMap<u32, Column> {
    let (draft, mut columns) = (&mesh.base.draft, BTreeMap::<u32, Option<Column>>::new());
    let made = draft.nodes.len() as u32..mesh.nodes.len() as u32;
    for node in made.filter(|node| !mesh.cells.star(*node).is_empty()) {
        let Some(corner) = base_of(mesh, node) else { continue };
        let (own, column) =
            (mesh.node(node), columns.entry(corner).or_insert_with(|| Some(Column::new())));
        match column {
            Some(column) if own.weights.len() == 2 && draft.twins(corner).next().is_none() => {
                column.entry(own.on[0]).or_default().push(node);
            }
            _ => *column = None,
        }
    }
    columns.into_iter().filter_map(|(corner, column)| Some((corner, column?))).collect()
}

impl Straightener<'_, '_> {
    /// The point near `start` that is on a follower, and on the kept level sets of these nodes.
    fn project(&mut self, follower: u32, nodes: &[u32], start: DVec3) -> Option<DVec3> {
        let mut level_sets: SmallVec<[u32; 4]> = smallvec![follower];
        for node in nodes {
            let own = kept_level_sets(self.mesh, *node, &mut self.geometry).into_iter();
            let new: SmallVec<[u32; 4]> = own
                .chain(self.mesh.node(*node).on.clone())
                .filter(|own| !level_sets.contains(own))
                .collect();
            level_sets.extend(new);
        }
        // The follower comes last, so that it gives way to flat faces.
        level_sets.rotate_left(1);
        let found = self.geometry.evaluator.project(&level_sets, start, self.reach)?;
        let slack = self.mesh.base.targets.least_feature;
        level_sets
            .iter()
            .all(|own| self.geometry.evaluator.contact(*own, found).distance.abs() <= slack)
            .then_some(found)
    }

    /// Adds a column's new nodes, one on each follower, unless some cannot be placed.
    fn merge_for(&mut self, corner: u32, column: &Column) -> Option<Merge> {
        /// A node on a crease has no one normal, so the search starts this far toward the slices.
        const INWARD: f64 = 1e-3;
        let (base, mut merge) = (self.mesh.node(corner).clone(), Merge::new());
        for (follower, nodes) in column {
            let mean = nodes.iter().map(|node| self.mesh.node(*node).foot).sum::<DVec3>()
                / nodes.len() as f64;
            let is_smooth = self.mesh.base.domain.level_sets.is_smooth(*follower);
            let start = if is_smooth { base.foot } else { base.foot.lerp(mean, INWARD) };
            let (foot, on) =
                (self.project(*follower, nodes, start)?, self.mesh.node(nodes[0]).on.clone());
            merge.extend(nodes.iter().map(|node| [*node, self.mesh.nodes.len() as u32]));
            self.mesh.nodes.push(SlicedNode { foot, on, ..base.clone() });
        }
        Some(merge)
    }

    /// Makes all of these merges, or none if any would spoil an element. It returns the places of
    /// those that would.
    fn apply(&mut self, merges: &[&Merge]) -> BTreeSet<usize> {
        let (mesh, arity) = (&*self.mesh, self.mesh.cells.arity);
        let pairs = merges
            .iter()
            .enumerate()
            .flat_map(|(place, own)| own.iter().map(move |[old, new]| (*old, (*new, place))));
        let renames: FxHashMap<u32, (u32, usize)> = pairs.collect();
        let old: BTreeSet<u32> =
            renames.keys().flat_map(|node| mesh.cells.star(*node)).copied().collect();
        let (mut new, mut spoilers) = (Vec::<(Simplex, u32)>::new(), BTreeSet::new());
        for id in &old {
            let cell =
                mesh.cells.cell(*id).map(|node| renames.get(&node).map_or(node, |own| own.0));
            let (before, after) = (mesh.cells.nodes(*id), &cell[..arity]);
            if (1..arity).any(|at| cell[..at].contains(&cell[at])) {
                continue;
            }
            let (soundness, angle) = (mesh.soundness(after), mesh.greatest_angle(after));
            let is_sound =
                soundness >= SOUND || (soundness > 0.0 && soundness >= mesh.soundness(before));
            if !is_sound || (angle > BLUNTEST && angle > mesh.greatest_angle(before)) {
                spoilers.extend(before.iter().find_map(|node| Some(renames.get(node)?.1)));
            }
            new.push((cell, mesh.cells.label(*id)));
        }
        if spoilers.is_empty() {
            old.into_iter().for_each(|id| self.mesh.cells.remove(id));
            new.into_iter().for_each(|(cell, label)| _ = self.mesh.cells.add(cell, label));
        }
        spoilers
    }

    fn is_curved(&self, level_set: &u32) -> bool {
        self.mesh.base.domain.level_sets.plane(*level_set).is_none()
    }

    fn is_periodic(&self, node: u32) -> bool {
        self.mesh
            .node(node)
            .weights
            .iter()
            .all(|(corner, _)| self.mesh.base.draft.twins(*corner).next().is_some())
    }

    /// The moves that put the nodes of the slices that are left onto their followers.
    fn corner_moves(&mut self) -> Vec<Move> {
        let moves = (0..self.mesh.nodes.len() as u32).filter_map(|node| {
            let own = self.mesh.node(node);
            let is_free = !self.mesh.cells.star(node).is_empty() && !self.is_periodic(node);
            let (follower, from) = (*own.on.first().filter(|_| is_free)?, own.foot);
            Some(Move { ends: [node; 2], from, to: self.project(follower, &[node], from)? })
        });
        moves.collect()
    }

    /// The same for the middle of each edge that lies on a follower, unless both are straight.
    fn midside_moves(&mut self) -> Vec<Move> {
        let cells = &self.mesh.cells;
        let sides =
            cells.ids().filter(|_| self.mesh.is_quadratic()).flat_map(|id| cells.edges_of(id));
        let sides: BTreeSet<[u32; 2]> = sides.map(|[a, b]| [a.min(b), a.max(b)]).collect();
        let moves = sides.into_iter().filter_map(|ends| {
            let [first, second] = ends.map(|node| self.mesh.node(node));
            let mut level_sets: SmallVec<[u32; 4]> =
                first.on.iter().copied().filter(|own| second.on.contains(own)).collect();
            // A slice of a curved element is curved too, even along a plane.
            let is_bent =
                self.mesh.midside(ends) != self.mesh.at(ends[0]).midpoint(self.mesh.at(ends[1]));
            if !level_sets.iter().any(|own| is_bent || self.is_curved(own))
                || ends.iter().all(|end| self.is_periodic(*end))
            {
                return None;
            }
            let (from, length) = (self.mesh.midside(ends), first.foot.distance(second.foot));
            level_sets.insert_many(0, self.walls_along(ends, from));
            Some(Move {
                ends,
                from,
                to: self.geometry.evaluator.project(&level_sets, from, length / 2.0)?,
            })
        });
        moves.collect()
    }

    /// Makes all the moves together, since neighbouring layers are off alike. Those around an
    /// element that is spoilt are shortened until it is not.
    fn make_moves(&mut self, moves: &[Move]) {
        let mesh = &mut *self.mesh;
        let around =
            |mesh: &SlicedMesh, [a, b]: [u32; 2]| mesh.cells.around(a, b).collect::<Vec<u32>>();
        let soundness =
            |mesh: &SlicedMesh, id: u32| mesh.soundness(mesh.cells.nodes(id)).min(SOUND);
        let mut touched = BTreeMap::<u32, (f64, Vec<usize>)>::new();
        for (at, own) in moves.iter().enumerate() {
            for id in around(mesh, own.ends) {
                touched.entry(id).or_insert_with(|| (soundness(mesh, id), Vec::new())).1.push(at);
            }
        }
        let (mut steps, mut due) = (vec![STEPS; moves.len()], BTreeSet::from_iter(0..moves.len()));
        while !due.is_empty() {
            for &at in &due {
                let Move { ends, from, to } = moves[at];
                let place = to.lerp(from, f64::from(STEPS - steps[at]) / f64::from(STEPS));
                match ends {
                    [node, other] if node == other => mesh.nodes[node as usize].foot = place,
                    _ => _ = mesh.midsides.insert(ends, place),
                }
            }
            let changed: BTreeSet<u32> =
                due.iter().flat_map(|at| around(mesh, moves[*at].ends)).collect();
            let spoilt = changed.into_iter().filter(|id| soundness(mesh, *id) < touched[id].0);
            due = spoilt
                .flat_map(|id| &touched[&id].1)
                .copied()
                .filter(|at| steps[*at] > 0)
                .collect();
            due.iter().for_each(|at| steps[*at] -= 1);
        }
    }

    /// The kept level sets that an edge runs along, as where a layer ends in a side wall.
    fn walls_along(&mut self, side: [u32; 2], middle: DVec3) -> SmallVec<[u32; 4]> {
        let (base, slack) = (self.mesh.base, self.mesh.base.targets.least_feature);
        let corners = self.mesh.node(side[0]).weights.iter().map(|(corner, _)| *corner);
        let labels = corners.flat_map(|corner| base.draft.surface.labels_at(corner));
        let mut walls: SmallVec<[u32; 4]> = labels
            .flat_map(|label| base.features.patch(label).level_sets.iter().map(|own| own.0))
            .collect();
        walls.sort_unstable();
        walls.dedup();
        let ends = side.map(|node| self.mesh.node(node).foot);
        let mut gap = |wall: u32, p: DVec3| self.geometry.evaluator.contact(wall, p).distance.abs();
        walls.retain(|wall| {
            ends.iter().all(|end| gap(*wall, *end) <= slack)
                && gap(*wall, middle) <= base.targets.tolerance / 4.0
        });
        walls
    }
}
