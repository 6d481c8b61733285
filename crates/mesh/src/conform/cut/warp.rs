//! Moves the nodes that lie near a level set onto it, in place of cutting the short pieces off
//! their edges (after Labelle and Shewchuk, 2007). That makes a third as many elements, and few
//! slivers.

use glam::DVec3;
use smallvec::SmallVec;

use super::sides::{NodeSide, NodeSides};
use crate::conform::domain::DomainEvaluator;
use crate::conform::draft::DraftMesh;
use crate::conform::draft::complex::Complex;
use crate::conform::octree::grid::BaseGrid;

/// A node is moved if the level set crosses one of its edges within this share from it.
const NEAR: f64 = 0.36;
/// It moves no further than this share of its cell's side, which the octree's bounds allow for.
const MOST_MOVE: f64 = 0.33;
/// Each of its elements must keep this share of its volume.
const LEAST_VOLUME: f64 = 0.2;
/// A point that is further from the level set than this share of its move is not on it.
const MISSED: f64 = 1e-4;

/// A node with more neighbours than this is the hub of a fan of slivers, and stays.
const MOST_NEIGHBOURS: usize = 200;

/// Warps the nodes of a lattice onto one level set.
pub struct Warper<'w, 'a> {
    pub draft: &'w mut DraftMesh,
    pub evaluator: &'w mut DomainEvaluator<'a>,
    pub sides: &'w mut NodeSides,
    pub grid: &'w BaseGrid,
    pub level_set: u32,
    /// Whether the elements with a label are to be cut along the level set.
    pub is_waiting: &'w dyn Fn(u32) -> bool,
}

impl Warper<'_, '_> {
    /// Tries the nearer end of each crossed edge, the nearest first.
    pub fn warp(&mut self, crossed: &[[u32; 2]]) {
        let ways = crossed.iter().flat_map(|[a, b]| [[*a, *b], [*b, *a]]);
        let shares = ways.map(|way| {
            let [own, other] = way.map(|node| self.sides.distance(node).abs());
            (own / (own + other), way)
        });
        let mut near: Vec<_> = shares.filter(|(share, _)| *share < NEAR).collect();
        near.sort_unstable_by_key(|(share, way)| (share.to_bits(), *way));
        for (_, [node, other]) in near {
            if self.sides.is_crossed([node, other]) && self.sides.try_once(node) {
                self.try_warp(node, NEAR * self.draft.at(node).distance(self.draft.at(other)));
            }
        }
    }

    fn try_warp(&mut self, node: u32, reach: f64) {
        let (draft, own) = (&*self.draft, self.draft.node(node));
        let mut level_sets = draft.facets().labels_at(node);
        let is_free = !own.is_frozen && draft.twins(node).next().is_none();
        if !is_free
            || level_sets.len() >= self.grid.axes
            || !self.stays_on_walls(own.at, &level_sets)
        {
            return;
        }
        level_sets.sort_unstable_by_key(|level_set| self.evaluator.domain.rank(*level_set));
        let is_bound = !level_sets.is_empty();
        if !self.parts_simply(draft.cells(), node, self.is_waiting)
            || !level_sets
                .iter()
                .all(|own| self.parts_simply(draft.facets(), node, &|label| label == *own))
        {
            return;
        }
        level_sets.push(self.level_set);
        let reach = reach.min(MOST_MOVE * f64::from(own.cell));
        let Some(to) = self.evaluator.project(&level_sets, draft.place(node), reach) else {
            return;
        };
        // A level set that is tangent to the others has had no say.
        if is_bound && self.evaluator.contact(self.level_set, to).distance.abs() > MISSED * reach {
            return;
        }
        let is_sound = draft.cells().star(node).iter().all(|cell| {
            let cell = draft.cells().cell(*cell);
            let after =
                draft.measure(cell, |other| if other == node { to } else { draft.at(other) });
            after > LEAST_VOLUME * draft.measure(cell, |other| draft.at(other))
        });
        if is_sound {
            let own = self.draft.node_mut(node);
            (own.at, own.needs_projection) = (to, false);
            self.draft.touch(node);
            self.sides.set(node, NodeSide::On, 0.0);
        }
    }

    /// Whether these level sets hold a point in every wall of the grid that it lies in.
    fn stays_on_walls(&self, p: DVec3, level_sets: &[u32]) -> bool {
        let is_on_wall =
            |axis: &usize| p[*axis] == self.grid.origin[*axis] || p[*axis] == self.grid.end[*axis];
        (0..self.grid.axes).filter(is_on_wall).all(|axis| {
            let across = |own: &u32| self.evaluator.domain.level_sets.across_axis(*own);
            level_sets.iter().filter_map(across).any(|(own, _)| own == axis)
        })
    }

    /// Whether the level set would pass through a node as one sheet: among the simplices whose
    /// labels count, its neighbours on each side are connected, and none of those simplices would
    /// lie wholly in the level set.
    fn parts_simply(&self, complex: &Complex, node: u32, counts: &dyn Fn(u32) -> bool) -> bool {
        // Each neighbour, its side, and the first of those that it is known to be connected to.
        let mut seen = SmallVec::<[(u32, bool, u8); 32]>::new();
        for id in complex.star(node).iter().filter(|id| counts(complex.label(**id))) {
            let mut groups = [None::<u8>; 2];
            for &other in complex.nodes(*id).iter().filter(|other| **other != node) {
                let NodeSide::Sure(side) = self.sides.of(other) else { continue };
                let known = seen.iter().position(|own| own.0 == other).unwrap_or_else(|| {
                    seen.push((other, side, seen.len() as u8));
                    seen.len() - 1
                });
                let (group, joined) =
                    (seen[known].2, *groups[usize::from(side)].get_or_insert(seen[known].2));
                if group != joined {
                    seen.iter_mut().filter(|own| own.2 == group).for_each(|own| own.2 = joined);
                }
            }
            if groups == [None; 2] || seen.len() > MOST_NEIGHBOURS {
                return false;
            }
        }
        [true, false].into_iter().all(|side| {
            let mut groups = seen.iter().filter(|own| own.1 == side).map(|own| own.2);
            groups.next().is_some_and(|first| groups.all(|group| group == first))
        })
    }
}
