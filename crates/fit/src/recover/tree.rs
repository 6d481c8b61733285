//! Construction (CSG) trees over primitives, and how well they match the labelled samples.

use glam::DVec3;
use isograde_core::model::shape::Operation;

use super::bits::Bits;
use super::primitive::TreePrimitive;
use super::space::SampledSpace;

/// A binary tree of set operations. `L` is what a leaf holds.
#[derive(Clone)]
pub enum Tree<L = TreePrimitive> {
    Leaf(L),
    Join(Operation, Box<[Tree<L>; 2]>),
}

/// A primitive with the samples that it holds, so that a tree can be scored by operations on bits
/// alone.
pub type SampledPrimitive = std::sync::Arc<(TreePrimitive, Bits)>;

pub const OPERATIONS: [Operation; 3] =
    [Operation::Union, Operation::Difference, Operation::Intersection];

pub fn sampled(primitive: TreePrimitive, space: &SampledSpace) -> SampledPrimitive {
    let bits = primitive.bits(&space.samples);
    SampledPrimitive::new((primitive, bits))
}

pub fn apply(operation: Operation, a: Bits, b: &Bits) -> Bits {
    match operation {
        Operation::Union => a.merged(b, |a, b| a | b),
        Operation::Intersection => a.merged(b, |a, b| a & b),
        Operation::Difference => a.merged(b, |a, b| a & !b),
    }
}

impl<L: Clone> Tree<L> {
    pub fn join(operation: Operation, first: Self, second: Self) -> Self {
        Self::Join(operation, Box::new([first, second]))
    }

    /// The leaves, from left to right.
    pub fn primitives(&self) -> Vec<&L> {
        match self {
            Self::Leaf(leaf) => vec![leaf],
            Self::Join(_, operands) => operands.iter().flat_map(Self::primitives).collect(),
        }
    }

    pub fn nodes(&self) -> usize {
        match self {
            Self::Leaf(_) => 1,
            Self::Join(_, operands) => 1 + operands[0].nodes() + operands[1].nodes(),
        }
    }

    /// The subtree at `index` in prefix order.
    pub fn node(&mut self, index: usize) -> &mut Self {
        if index == 0 {
            return self;
        }
        match self {
            Self::Leaf(_) => self,
            Self::Join(_, operands) => match (index - 1).checked_sub(operands[0].nodes()) {
                None => operands[0].node(index - 1),
                Some(within) => operands[1].node(within),
            },
        }
    }

    pub fn map<M: Clone>(&self, change: &mut impl FnMut(&L) -> M) -> Tree<M> {
        match self {
            Self::Leaf(leaf) => Tree::Leaf(change(leaf)),
            Self::Join(operation, operands) => {
                Tree::join(*operation, operands[0].map(change), operands[1].map(change))
            }
        }
    }

    fn evaluate(&self, leaf_bits: &impl Fn(&L) -> Bits) -> Bits {
        match self {
            Self::Leaf(leaf) => leaf_bits(leaf),
            Self::Join(operation, operands) => {
                apply(*operation, operands[0].evaluate(leaf_bits), &operands[1].evaluate(leaf_bits))
            }
        }
    }
}

impl Tree<SampledPrimitive> {
    pub fn solid(&self) -> Bits {
        self.evaluate(&|leaf| leaf.1.clone())
    }

    /// Wrong samples, plus a penalty for each primitive.
    pub fn cost(&self, space: &SampledSpace) -> usize {
        self.cost_at(space.penalty(), space)
    }

    fn cost_at(&self, penalty: usize, space: &SampledSpace) -> usize {
        space.errors(self.solid()) + penalty * self.nodes().div_ceil(2)
    }

    /// Replaces a join by one of its operands wherever that does not raise the cost, at `penalty`
    /// samples for each primitive.
    pub fn pruned(mut self, space: &SampledSpace, penalty: usize) -> Self {
        let mut least = self.cost_at(penalty, space);
        for index in (0..self.nodes()).rev() {
            let Self::Join(_, operands) = self.node(index).clone() else { continue };
            for operand in *operands {
                let whole = std::mem::replace(self.node(index), operand);
                match self.cost_at(penalty, space) {
                    lower if lower <= least => least = lower,
                    _ => *self.node(index) = whole,
                }
            }
        }
        self
    }

    /// The same tree without its leaves' samples.
    pub fn plain(&self) -> Tree {
        self.map(&mut |leaf| leaf.0.clone())
    }
}

impl Tree {
    pub fn bits(&self, samples: &[DVec3]) -> Bits {
        self.evaluate(&|primitive| primitive.bits(samples))
    }

    pub fn errors(&self, space: &SampledSpace) -> usize {
        space.errors(self.bits(&space.samples))
    }

    /// The tree without the branches that put hardly any sample right.
    pub fn simplified(&self, space: &SampledSpace) -> Self {
        /// The search has judged each primitive already, so only those that are nearly idle go.
        const LENIENCE: usize = 3;
        self.map(&mut |primitive| sampled(primitive.clone(), space))
            .pruned(space, space.penalty() / LENIENCE)
            .plain()
    }

    /// Every distinct coordinate and size in the tree, in rising order.
    pub fn lengths(&self) -> Vec<f64> {
        let mut lengths = Vec::new();
        self.clone().change_lengths(|length| {
            lengths.push(length);
            length
        });
        lengths.sort_by(f64::total_cmp);
        lengths.dedup();
        lengths
    }

    pub fn change_lengths(&mut self, mut change: impl FnMut(f64) -> f64) {
        *self = self.map(&mut |primitive| {
            let mut primitive = primitive.clone();
            primitive.lengths().into_iter().for_each(|length| *length = change(*length));
            primitive
        });
    }
}
