//! Slices each element along the followers, and gives each slice its zone.

use std::collections::BTreeMap;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::brief_point;
use isograde_core::{parallel, run};
use isograde_eval::level_sets::{Logic, SignOracle};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Followers;
use super::followers::PointJudge;
use super::polytope::{Facets, Polytope};
use super::sliced_mesh::{Origin, SlicedMesh, combined};
use crate::conform::bound::constraint::{Constraint, FeatureEvaluator};
use crate::conform::domain::DomainEvaluator;
use crate::conform::draft::complex::NONE;

/// The most followers that may cross one element.
const MOST_CROSSING: usize = Facets::BITS as usize - 4;
/// The cosine within which a border runs along a follower, also at a corner of both.
const ALONG: f64 = 0.5;
/// A node within this share of the size of a follower is on it but for rounding.
const ROUNDING: f64 = 1e-7;

/// A follower, with its function at each corner of an element that it crosses.
type Crossing = (u32, [f64; 4]);
/// The side of each follower that has cut a piece.
type Sides = SmallVec<[(u32, bool); 8]>;

struct Slicer<'s, 'm> {
    mesh: &'s mut SlicedMesh<'m>,
    evaluator: DomainEvaluator<'m>,
    /// The node at which a follower crosses the edge between two others.
    roots: FxHashMap<([u32; 2], u32), u32>,
}

/// Knows the sides of the level sets that are kept, and leaves the followers open.
struct KeptJudge<'e, 'a>(PointJudge<'e, 'a>, &'e Followers);

impl SignOracle for KeptJudge<'_, '_> {
    fn side(&mut self, level_set: u32) -> Option<bool> {
        self.1.level_sets.binary_search(&level_set).err().and_then(|_| self.0.side(level_set))
    }
}

/// Knows the sides of a piece: from its cuts, or else from the corners of its element.
struct PieceJudge<'e, 'a> {
    sides: &'e Sides,
    corners: &'e [DVec3],
    evaluator: &'e mut DomainEvaluator<'a>,
}

impl SignOracle for PieceJudge<'_, '_> {
    fn side(&mut self, level_set: u32) -> Option<bool> {
        let known = self.sides.iter().find(|(own, _)| *own == level_set).map(|(_, side)| *side);
        known.or_else(|| {
            let values =
                self.corners.iter().map(|p| self.evaluator.level_sets.value(level_set, *p));
            Some(values.sum::<f64>() >= 0.0)
        })
    }
}

/// Fills the mesh with the slices of the first mesh's elements that are not void.
pub fn slice(mesh: &mut SlicedMesh, followers: &Followers) -> Result<()> {
    let (base, cells) = (mesh.base, mesh.base.draft.cells());
    let crossings = crossings(mesh, followers)?;
    let mut slicer =
        Slicer { mesh, evaluator: base.domain.evaluator(), roots: FxHashMap::default() };
    let logics = slicer.logic_by_label(followers);
    for (number, cell) in cells.ids().enumerate() {
        run::checkpoint()?;
        let (nodes, own) = (cells.nodes(cell), &crossings[cell as usize]);
        if own.len() > MOST_CROSSING {
            let place = brief_point(base.draft.middle(nodes));
            let error = Error::input(format!(
                "more than {MOST_CROSSING} thin layers cross one element, at {place}"
            ));
            return Err(error.help("use a smaller `--size`"));
        }
        let corners: SmallVec<[DVec3; 4]> =
            nodes.iter().map(|node| slicer.mesh.node(*node).foot).collect();
        for (piece, sides) in slicer.pieces(nodes, own) {
            let mut judge =
                PieceJudge { sides: &sides, corners: &corners, evaluator: &mut slicer.evaluator };
            match logics[&cells.label(cell)].reduced(&mut judge).known() {
                None | Some(0) => {}
                Some(zone) => slicer.add(
                    piece,
                    nodes,
                    Origin { zone, whole: own.is_empty().then_some(number) },
                ),
            }
        }
    }
    slicer.evaluator.check()
}

/// By element, the followers that cross it. It also notes the nodes that lie on one already, and
/// those that lead one.
fn crossings(mesh: &mut SlicedMesh, followers: &Followers) -> Result<Vec<Vec<Crossing>>> {
    let (base, cells) = (mesh.base, mesh.base.draft.cells());
    let mut crossings = vec![Vec::new(); cells.end()];
    for &level_set in &followers.level_sets {
        run::checkpoint()?;
        let values = parallel::flat_map(mesh.nodes.len(), |range| {
            let mut evaluator = base.domain.evaluator();
            let values = range.map(|node| match cells.star(node as u32).is_empty() {
                true => f64::INFINITY,
                false => followers.distance(&mut evaluator, level_set, mesh.nodes[node].foot),
            });
            values
                .map(|value| if value.abs() < base.targets.least_feature { 0.0 } else { value })
                .collect()
        });
        for (node, _) in mesh.nodes.iter_mut().zip(&values).filter(|(_, value)| **value == 0.0) {
            node.on.push(level_set);
        }
        let mut geometry = base.geometry();
        for (node, _) in (0..).zip(&values).filter(|(_, value)| value.abs() < followers.reach) {
            let foot = mesh.node(node).foot;
            let runs_along = |label: u32| {
                let (border, _) = base.features.border(label, base.domain.is_flat);
                let normal = geometry.step_toward(border, foot).1[0];
                normal.dot(geometry.evaluator.contact(level_set, foot).normal).abs() > ALONG
            };
            mesh.leads[node as usize] |= base.borders().labels_at(node).into_iter().any(runs_along);
        }
        for cell in cells.ids() {
            let own =
                cells.cell(cell).map(|node| values.get(node as usize).copied().unwrap_or(0.0));
            if own.iter().any(|value| *value < 0.0) && own.iter().any(|value| *value > 0.0) {
                crossings[cell as usize].push((level_set, own));
            }
        }
    }
    Ok(crossings)
}

impl Slicer<'_, '_> {
    /// For each zone of the first mesh, what is left of the logic once the sides of the kept level
    /// sets are known. Those are read in its roomiest element.
    fn logic_by_label(&mut self, followers: &Followers) -> BTreeMap<u32, Logic> {
        let (draft, mut roomiest) = (&self.mesh.base.draft, BTreeMap::new());
        for cell in draft.cells().ids() {
            let nodes = draft.cells().nodes(cell);
            let is_inner = nodes.iter().any(|node| self.mesh.base.borders().star(*node).is_empty());
            let room = (is_inner, draft.measure(draft.cells().cell(cell), |node| draft.at(node)));
            let best = roomiest.entry(draft.cells().label(cell)).or_insert((room, cell));
            if room > best.0 {
                *best = (room, cell);
            }
        }
        let logics = roomiest.into_iter().map(|(label, (_, cell))| {
            let point = draft.middle(draft.cells().nodes(cell));
            let mut judge =
                KeptJudge(PointJudge { evaluator: &mut self.evaluator, point }, followers);
            (label, followers.logic.reduced(&mut judge))
        });
        logics.collect()
    }

    /// Cuts the element with these `corners` along each follower that crosses it.
    fn pieces(&mut self, corners: &[u32], crossings: &[Crossing]) -> Vec<(Polytope, Sides)> {
        let mut pieces = vec![(Polytope::simplex(corners), Sides::new())];
        for (bit, &(level_set, at_corners)) in (4..).zip(crossings) {
            for (piece, sides) in std::mem::take(&mut pieces) {
                let nodes: SmallVec<[u32; 8]> = piece.nodes().collect();
                let values =
                    nodes.iter().map(|node| self.value(*node, level_set, corners, at_corners));
                let values: SmallVec<[f64; 8]> = values.collect();
                let mut root = |ends: [usize; 2]| {
                    self.root(ends.map(|end| (nodes[end], values[end])), level_set)
                };
                for (half, side) in
                    piece.cut(&values, 1 << bit, &mut root).into_iter().zip([false, true])
                {
                    pieces.extend(half.map(|half| {
                        (half, sides.iter().copied().chain([(level_set, side)]).collect())
                    }));
                }
            }
        }
        pieces
    }

    /// A follower's function at a node, from its values at the corners. Only rounding is taken for
    /// zero: any more would bend the cut, and leave flat elements in the faces of the piece.
    fn value(&mut self, node: u32, level_set: u32, corners: &[u32], at_corners: [f64; 4]) -> f64 {
        let (least, own) =
            (ROUNDING * self.mesh.base.targets.size, &mut self.mesh.nodes[node as usize]);
        let of_corner =
            |corner: u32| at_corners[corners.iter().position(|own| *own == corner).unwrap_or(0)];
        let value: f64 =
            own.weights.iter().map(|(corner, weight)| weight * of_corner(*corner)).sum();
        if value.abs() >= least {
            return value;
        }
        if !own.on.contains(&level_set) {
            own.on.push(level_set);
        }
        0.0
    }

    /// The node where a follower crosses an edge, given its ends and their values.
    fn root(&mut self, mut ends: [(u32, f64); 2], level_set: u32) -> u32 {
        ends.sort_by_key(|(node, _)| *node);
        let [(a, first), (b, second)] = ends;
        *self.roots.entry(([a, b], level_set)).or_insert_with(|| {
            let (share, from, to) =
                (first / (first - second), self.mesh.node(a), self.mesh.node(b));
            let weights = combined([(&from.weights, 1.0 - share), (&to.weights, share)]);
            let shared = from.on.iter().copied().filter(|own| to.on.contains(own));
            self.mesh.add_node(weights, shared.chain([level_set]).collect())
        })
    }

    /// Fills a piece of the element with these `corners`.
    fn add(&mut self, piece: Polytope, corners: &[u32], origin: Origin) {
        let (mesh, draft) = (&*self.mesh, &self.mesh.base.draft);
        // The nodes that will be one column come together, and periodic images rank alike. So each
        // simplex of a layer has an edge across it, and no angle near 180°.
        let rank = |node: u32| {
            let leader = |corner: u32| draft.twins(corner).fold(corner, u32::min);
            let own = mesh.node(node);
            let foot = super::columns::base_of(mesh, node).map(leader);
            let mut support: SmallVec<[u32; 4]> =
                own.weights.iter().map(|(corner, _)| leader(*corner)).collect();
            support.sort_unstable();
            (foot.unwrap_or(support[0]), own.on.clone(), support)
        };
        let mut simplices = Vec::new();
        piece.fill(rank, &mut |nodes| {
            // Rounding can leave a piece without volume, whose faces its neighbours then share.
            if nodes.len() != corners.len() {
                return;
            }
            let mut simplex = [NONE; 4];
            simplex[..nodes.len()].copy_from_slice(nodes);
            // Its turn is judged in the element's own coordinates, where it is straight.
            let natural = |node: u32| {
                let axis = |corner: &u32| corners[1..].iter().position(|own| own == corner);
                let terms = mesh
                    .node(node)
                    .weights
                    .iter()
                    .filter_map(|(corner, weight)| Some(DVec3::AXES[axis(corner)?] * *weight));
                terms.sum::<DVec3>()
            };
            if draft.measure(simplex, natural) < 0.0 {
                simplex.swap(0, 1);
            }
            simplices.push(simplex);
        });
        let label = self.mesh.origins.len() as u32;
        self.mesh.origins.push(origin);
        simplices.into_iter().for_each(|simplex| _ = self.mesh.cells.add(simplex, label));
    }
}

/// The level sets that hold a node of the first mesh's edge or face, as its `weights` name that.
pub fn kept_level_sets(
    mesh: &SlicedMesh,
    node: u32,
    geometry: &mut FeatureEvaluator,
) -> SmallVec<[u32; 4]> {
    let (base, own) = (mesh.base, mesh.node(node));
    let corners: SmallVec<[u32; 4]> = own.weights.iter().map(|(corner, _)| *corner).collect();
    let constraint = match corners[..] {
        [corner] => base.draft.constraint(corner),
        [a, b] => base.draft.constraint_of_edge([a, b]),
        [_, _, _] => {
            let triangle = base.draft.surface.containing(&corners).next();
            triangle.map_or(Constraint::Free, |id| Constraint::Patch(base.draft.surface.label(id)))
        }
        _ => Constraint::Free,
    };
    geometry.level_sets_at(constraint, own.foot)
}
