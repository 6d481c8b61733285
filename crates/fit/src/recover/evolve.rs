//! Two evolutionary searches for a construction tree, from Fayolle's thesis: a genetic algorithm
//! over fixed primitives, and genetic programming that also changes them.
//!
//! Both breed general binary trees, since not every solid can be made by joining one primitive at a
//! time. The cost has a penalty for each primitive, which keeps the trees small.

use fastrand::Rng;
use glam::DVec3;
use isograde_core::math::{Aabb, gaussian, in_parallel};

use super::primitive::TreePrimitive;
use super::space::SampledSpace;
use super::tree::{OPERATIONS, SampledPrimitive, Tree, sampled};
use crate::Budget;

/// Trees that are kept, and children that each generation adds.
const POPULATION: usize = 240;
/// The search ends after this many, or after so many without a gain of a quarter of a
/// primitive.
const MOST_GENERATIONS: usize = 2500;
const PATIENCE: usize = 250;
/// A tree of 64 primitives; one that would grow past it is pruned instead.
const MOST_NODES: usize = 127;

/// These searches score many trees, so they use one sample in so many: with fixed primitives, and
/// with new ones, each of which must be evaluated.
const THINNING: [usize; 2] = [4, 6];
/// A random primitive's sizes run from this share of the part to all of it, evenly in their
/// logarithm.
const SMALLEST_PRIMITIVE: f64 = 0.03;
/// The deviation of the largest change of a length, as a share of the diagonal.
const LARGEST_STEP: f64 = 0.1;
/// New primitives make trees grow, so one child in this many loses those that do not pay.
const PRUNE_ONE_IN: usize = 40;

/// Selection, crossover and mutation of trees.
struct GeneticOperators<'a> {
    space: &'a SampledSpace,
    /// The fitted or given primitives that leaves are drawn from.
    pool: Vec<SampledPrimitive>,
    /// Whether leaves may change their numbers, and new ones be made up.
    evolves_primitives: bool,
}

/// Searches the operations and the order over fixed primitives.
pub fn genetic(
    primitives: Vec<TreePrimitive>,
    space: &SampledSpace,
    budget: &Budget,
    random: &mut Rng,
) -> Option<Tree> {
    evolve(primitives, &space.thinned(THINNING[0]), false, budget, random)
}

/// Also evolves the primitives. It is typed: subtrees swap with subtrees, and lengths with lengths.
pub fn programming(
    primitives: Vec<TreePrimitive>,
    space: &SampledSpace,
    budget: &Budget,
    random: &mut Rng,
) -> Option<Tree> {
    evolve(primitives, &space.thinned(THINNING[1]), true, budget, random)
}

/// A box, a sphere or a cylinder of any size about a point.
pub fn random_primitive(center: DVec3, space: &SampledSpace, random: &mut Rng) -> TreePrimitive {
    let mut length =
        || space.bounds.size().max_element() * 0.5 * SMALLEST_PRIMITIVE.powf(random.f64());
    let half = DVec3::new(length(), length(), length());
    match random.usize(..6) {
        0 => TreePrimitive::Sphere { center, radius: half.x },
        axis @ 1..=3 => TreePrimitive::Rod {
            ends: [-1.0, 1.0].map(|end| center + DVec3::AXES[axis - 1] * end * half.y),
            radii: [half.x; 2],
        },
        _ => TreePrimitive::block(Aabb::new(center - half, center + half)),
    }
}

/// A change of length, from about the tolerance to a good part of the whole.
pub fn random_step(space: &SampledSpace, random: &mut Rng) -> f64 {
    gaussian(random)
        * space.tolerance
        * (LARGEST_STEP * space.bounds.size().length() / space.tolerance).powf(random.f64())
}

/// Each generation adds children to the population and keeps the best of both. `None` if there are
/// no primitives to start from.
fn evolve(
    primitives: Vec<TreePrimitive>,
    space: &SampledSpace,
    evolves_primitives: bool,
    budget: &Budget,
    random: &mut Rng,
) -> Option<Tree> {
    let operators = GeneticOperators {
        space,
        pool: primitives.into_iter().map(|primitive| sampled(primitive, space)).collect(),
        evolves_primitives,
    };
    let initial =
        operators.pool.iter().cycle().take(POPULATION).map(|leaf| Tree::Leaf(leaf.clone()));
    let mut population: Vec<(usize, Tree<SampledPrimitive>)> =
        initial.map(|tree| (tree.cost(space), tree)).collect();
    let (mut best, mut idle) = (population.first()?.0, 0);
    for generation in 0..MOST_GENERATIONS {
        let children = in_parallel(POPULATION, random, |_, random| {
            let tree = operators.child(&population, random);
            (tree.cost(space), tree)
        });
        population.extend(children);
        population.sort_by_key(|(cost, _)| *cost);
        // Equal costs almost always mean the same solid, and copies would crowd out all else.
        population.dedup_by_key(|(cost, _)| *cost);
        population.truncate(POPULATION);
        idle = if population[0].0 + space.penalty() / 4 < best { 0 } else { idle + 1 };
        best = if idle == 0 { population[0].0 } else { best };
        budget.report(
            super::search_progress(generation as f64 / MOST_GENERATIONS as f64),
            format!("generation {generation}"),
        );
        if idle == PATIENCE || budget.is_spent() {
            break;
        }
    }
    Some(population[0].1.plain())
}

impl GeneticOperators<'_> {
    fn leaf(&self, random: &mut Rng) -> Tree<SampledPrimitive> {
        if self.evolves_primitives && random.bool() {
            let center = self.space.samples[random.usize(..self.space.samples.len())];
            return Tree::Leaf(sampled(random_primitive(center, self.space, random), self.space));
        }
        Tree::Leaf(self.pool[random.usize(..self.pool.len())].clone())
    }

    /// Picks two parents by tournaments of two, and changes one node of the first by crossover or
    /// mutation. `population` must be sorted, the best first.
    fn child(
        &self,
        population: &[(usize, Tree<SampledPrimitive>)],
        random: &mut Rng,
    ) -> Tree<SampledPrimitive> {
        let mut parent = || {
            population[random.usize(..population.len()).min(random.usize(..population.len()))]
                .1
                .clone()
        };
        let (mut child, mut donor) = (parent(), parent());
        let subtree = donor.node(random.usize(..donor.nodes())).clone();
        if child.nodes() + subtree.nodes() >= MOST_NODES {
            return child.pruned(self.space, self.space.penalty());
        }
        // Parts are mostly built by joining one more thing to the whole, so the root is favoured.
        let index = if random.usize(..3) == 0 { 0 } else { random.usize(..child.nodes()) };
        let node = child.node(index);
        let operation = OPERATIONS[random.usize(..3)];
        // Of ten children, two are crossed, four grow, one changes an operation, and three shrink or
        // change a leaf.
        *node = match (random.usize(..10), node.clone()) {
            (0, _) => subtree,
            (1, own) => Tree::join(operation, own, subtree),
            (2, own) => Tree::join(
                operation,
                own,
                Tree::join(OPERATIONS[random.usize(..3)], self.leaf(random), self.leaf(random)),
            ),
            (3..=5, own) => Tree::join(operation, own, self.leaf(random)),
            (6, Tree::Join(_, operands)) => Tree::Join(operation, operands),
            (_, Tree::Join(_, operands)) => operands[random.usize(..2)].clone(),
            (_, Tree::Leaf(leaf)) if self.evolves_primitives => Tree::Leaf(sampled(
                leaf.0.nudged(random_step(self.space, random), random),
                self.space,
            )),
            _ => self.leaf(random),
        };
        if self.evolves_primitives && random.usize(..PRUNE_ONE_IN) == 0 {
            child.pruned(self.space, self.space.penalty())
        } else {
            child
        }
    }
}
