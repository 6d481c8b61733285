//! A mesh while its layers are made. Each node knows where it lies in the first mesh, and so each
//! edge is curved as that is.

use glam::DVec3;
use isograde_core::math::UnionFind;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::LayeredMesh;
use super::fit::LayerFit;
use crate::conform::bound::BoundMesh;
use crate::conform::draft::complex::{Complex, edges, facet};
use crate::conform::output::Elements;
use crate::conform::quadratic::Midsides;
use crate::pieces::renumber;
use crate::simplex;

/// Corners of the first mesh in rising order, each with a weight.
pub type Weights = SmallVec<[(u32, f64); 4]>;

/// The first nodes are those of the first mesh, by their own numbers.
pub struct SlicedMesh<'m> {
    pub base: &'m BoundMesh<'m>,
    base_midsides: Option<&'m Midsides>,
    pub nodes: Vec<SlicedNode>,
    /// For each node of the first mesh, whether it lies on a border that some follower runs along.
    pub leads: Vec<bool>,
    /// The elements, each labelled by its place in `origins`.
    pub cells: Complex,
    pub origins: Vec<Origin>,
    /// The midside nodes that have been moved onto a follower, by their edges' ends in order.
    pub midsides: FxHashMap<[u32; 2], DVec3>,
}

#[derive(Clone)]
pub struct SlicedNode {
    /// The point of the true object that it stands for.
    pub foot: DVec3,
    /// How far it stands off that, as the nodes of linear elements may.
    pub offset: DVec3,
    /// Its barycentric coordinates. A node of a column has only the corner that it is above.
    pub weights: Weights,
    /// The followers that it lies on.
    pub on: SmallVec<[u32; 2]>,
}

/// What an element is.
#[derive(Clone, Copy)]
pub struct Origin {
    pub zone: u64,
    /// Its number in the first mesh, unless it is a slice.
    pub whole: Option<usize>,
}

/// The sum of two sets of weights, each times a factor.
pub fn combined([(first, a), (second, b)]: [(&Weights, f64); 2]) -> Weights {
    let mut sum: Weights = first.iter().map(|(corner, weight)| (*corner, a * weight)).collect();
    for &(corner, weight) in second {
        match sum.binary_search_by_key(&corner, |own| own.0) {
            Ok(at) => sum[at].1 += b * weight,
            Err(at) => sum.insert(at, (corner, b * weight)),
        }
    }
    sum
}

impl<'m> SlicedMesh<'m> {
    /// The nodes of the first mesh, and as yet no elements.
    pub fn new(base: &'m BoundMesh, base_midsides: Option<&'m Midsides>, feet: &[DVec3]) -> Self {
        let nodes = (0..base.draft.nodes.len() as u32).map(|node| {
            let foot = base.foot(node, feet);
            // A curved element is sliced where it is, since its midside nodes go with its corners.
            let foot = if base_midsides.is_some() { base.draft.at(node) } else { foot };
            SlicedNode {
                foot,
                offset: base.draft.at(node) - foot,
                weights: smallvec![(node, 1.0)],
                on: SmallVec::new(),
            }
        });
        let (cells, origins, midsides) =
            (Complex::new(base.draft.cells().arity), Vec::new(), FxHashMap::default());
        Self {
            base,
            base_midsides,
            leads: vec![false; base.draft.nodes.len()],
            nodes: nodes.collect(),
            cells,
            origins,
            midsides,
        }
    }

    pub fn is_quadratic(&self) -> bool {
        self.base_midsides.is_some()
    }

    pub fn node(&self, node: u32) -> &SlicedNode {
        &self.nodes[node as usize]
    }

    pub fn at(&self, node: u32) -> DVec3 {
        self.node(node).foot + self.node(node).offset
    }

    /// Adds the node at these barycentric coordinates.
    pub fn add_node(&mut self, weights: Weights, on: SmallVec<[u32; 2]>) -> u32 {
        let mean = |of: fn(&SlicedNode) -> DVec3| {
            weights.iter().map(|(corner, weight)| of(self.node(*corner)) * *weight).sum::<DVec3>()
        };
        let (foot, offset) =
            (mean(|own| own.foot) + 4.0 * self.bulge(&weights), mean(|own| own.offset));
        self.nodes.push(SlicedNode { foot, offset, weights, on });
        self.nodes.len() as u32 - 1
    }

    /// The sum over pairs of corners, of their weights times how far the middle of the first mesh's
    /// edge between them lies off its chord.
    fn bulge(&self, weights: &Weights) -> DVec3 {
        let (Some(midsides), draft) = (self.base_midsides, &self.base.draft) else {
            return DVec3::ZERO;
        };
        let pairs = weights
            .iter()
            .enumerate()
            .flat_map(|(at, first)| weights[..at].iter().map(move |second| (first, second)));
        let bulges = pairs.filter_map(|(&(a, first), &(b, second))| {
            Some(
                (midsides.places[midsides.find([a, b])?] - draft.middle(&[a, b]))
                    * (first * second),
            )
        });
        bulges.sum()
    }

    /// The midside node of an edge.
    pub fn midside(&self, [a, b]: [u32; 2]) -> DVec3 {
        if let Some(moved) = self.midsides.get(&[a.min(b), a.max(b)]) {
            return *moved;
        }
        let (from, to) = (self.node(a), self.node(b));
        let mut bulge = -self.bulge(&combined([(&from.weights, -1.0), (&to.weights, 1.0)]));
        if let ([(first, _)], [(second, _)]) = (&from.weights[..], &to.weights[..]) {
            // Between two columns, an edge is as much more curved as it is longer.
            let chord = self.base.draft.at(*second) - self.base.draft.at(*first);
            bulge *=
                (to.foot - from.foot).dot(chord) / chord.length_squared().max(f64::MIN_POSITIVE);
        }
        self.at(a).midpoint(self.at(b)) + bulge
    }

    /// A lower bound on an element's Jacobian, as a share of the straight one's. It is negative if
    /// that is inverted.
    pub fn soundness(&self, nodes: &[u32]) -> f64 {
        let places = self.places(nodes);
        if simplex::volume(&places[..nodes.len()]) <= 0.0 {
            return -1.0;
        }
        if self.is_quadratic() { simplex::least_jacobian(&places) } else { 1.0 }
    }

    /// The places of an element's corners, and then of any midside nodes.
    pub fn places(&self, corners: &[u32]) -> SmallVec<[DVec3; 10]> {
        let sides = edges(corners.len()).iter().filter(|_| self.is_quadratic());
        let middles = sides.map(|ends| self.midside(ends.map(|end| corners[end])));
        corners.iter().map(|node| self.at(*node)).chain(middles).collect()
    }

    /// The greatest angle of an element, in degrees.
    pub fn greatest_angle(&self, nodes: &[u32]) -> f64 {
        simplex::angle_range(&nodes.iter().map(|node| self.at(*node)).collect::<SmallVec<[_; 4]>>())
            [1]
    }

    /// Numbers the nodes that are used, and adds the midside ones.
    pub fn finish(self) -> LayeredMesh {
        let (cells, corners) = (&self.cells, self.nodes.len());
        let (mut connectivity, mut sides, mut numbers) =
            (Vec::new(), Vec::new(), FxHashMap::default());
        let mut groups = UnionFind::of(cells.end());
        for id in cells.ids() {
            let nodes = cells.nodes(id);
            connectivity.extend(nodes);
            for [a, b] in cells.edges_of(id).filter(|_| self.is_quadratic()) {
                connectivity.push(*numbers.entry([a.min(b), a.max(b)]).or_insert_with(|| {
                    sides.push([a, b]);
                    (corners + sides.len() - 1) as u32
                }));
            }
            for side in (0..cells.arity).map(|corner| facet(cells.cell(id), corner)) {
                cells.containing(&side[..cells.arity - 1]).for_each(|other| groups.join(id, other));
            }
        }
        let used = renumber(&mut connectivity, |node| node, corners + sides.len());
        let place = |node: &usize| match node.checked_sub(corners) {
            Some(side) => self.midside(sides[side]),
            None => self.at(*node as u32),
        };
        let foot = |node: &usize| self.nodes.get(*node).map_or_else(|| place(node), |own| own.foot);
        let (labels, origins) =
            (groups.into_labels(), cells.ids().map(|id| self.origins[cells.label(id) as usize]));
        let origins: Vec<Origin> = origins.collect();
        let is_on_curved = |node: &u32| {
            self.node(*node).on.iter().any(|own| self.base.domain.level_sets.plane(*own).is_none())
        };
        let elements = Elements {
            element: self.base.element(self.is_quadratic()),
            nodes: used.iter().map(place).collect(),
            feet: used.iter().map(foot).collect(),
            connectivity,
            zones: origins.iter().map(|own| own.zone).collect(),
            pieces: cells.ids().map(|id| labels[id as usize]).collect(),
            in_curved_layer: cells
                .ids()
                .map(|id| cells.nodes(id).iter().any(is_on_curved))
                .collect(),
        };
        let wholes = origins.iter().map(|own| own.whole).collect();
        LayeredMesh { elements, wholes, fit: LayerFit::of(&self) }
    }
}
