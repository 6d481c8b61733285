//! The greedy search of Fayolle's thesis, which joins one primitive at a time to the solid so far.
//!
//! Each round tries fitted and random primitives under each operation, tunes the best few by hill
//! climbing, and keeps one. The search ends when that no longer lowers the cost.

use fastrand::Rng;
use isograde_core::parallel;

use super::evolve::{random_primitive, random_step};
use super::primitive::TreePrimitive;
use super::space::SampledSpace;
use super::tree::{OPERATIONS, SampledPrimitive, Tree, apply, sampled};
use crate::Budget;

/// Each round tunes the whole tree, so the time grows with the square of this.
const MOST_PRIMITIVES: usize = 40;
/// Random primitives that each round tries, around samples that are still wrong.
const GUESSES: usize = 200;
/// The best guesses of each round are tuned by this many small changes.
const FINALISTS: usize = 6;
const CHANGES: usize = 250;

/// Earlier primitives are nearly right already.
const LATER_CHANGES: usize = CHANGES / 10;
/// Every change is scored, on one sample in this many.
const THINNING: usize = 4;

/// `primitives` are the fitted primitives, which are tried beside random ones.
pub fn search(
    primitives: Vec<TreePrimitive>,
    space: &SampledSpace,
    budget: &Budget,
    random: &mut Rng,
) -> Option<Tree> {
    let space = &space.thinned(THINNING);
    let pool: Vec<SampledPrimitive> =
        primitives.into_iter().map(|primitive| sampled(primitive, space)).collect();
    let mut tree: Option<Tree<SampledPrimitive>> = None;
    for count in (0..MOST_PRIMITIVES).take_while(|count| *count == 0 || !budget.is_spent()) {
        let solid = tree.as_ref().map_or(space.nothing(), Tree::solid);
        let wrong: Vec<usize> = space.mistakes(solid.clone()).members().collect();
        let centers =
            (0..GUESSES).filter_map(|_| random.choice(&wrong).copied()).collect::<Vec<_>>();
        let guesses: Vec<TreePrimitive> = centers
            .into_iter()
            .map(|index| random_primitive(space.samples[index], space, random))
            .collect();
        let mut leaves = parallel::tasks(guesses, |primitive| sampled(primitive, space));
        leaves.extend_from_slice(&pool);

        let operations = &OPERATIONS[..if tree.is_some() { 3 } else { 1 }];
        let mut steps: Vec<_> = leaves
            .iter()
            .flat_map(|leaf| operations.iter().map(move |operation| (*operation, leaf)))
            .collect();
        steps.sort_by_cached_key(|(operation, leaf)| {
            space.errors(apply(*operation, solid.clone(), &leaf.1))
        });
        let finalists: Vec<_> =
            steps.into_iter().take(FINALISTS).map(|step| (step, random.fork())).collect();
        let grown = parallel::tasks(finalists, |((operation, leaf), mut random)| {
            let leaf = Tree::Leaf(leaf.clone());
            let mut grown =
                tree.clone().map_or(leaf.clone(), |tree| Tree::join(operation, tree, leaf));
            let last = grown.nodes() - 1;
            tune(&mut grown, last, space, &mut random);
            grown
        });
        let mut best = grown.into_iter().min_by_key(|grown| grown.cost(space))?;
        for index in 0..best.nodes() {
            tune(&mut best, index, space, random);
        }
        if tree.as_ref().is_some_and(|tree| tree.cost(space) <= best.cost(space)) {
            break;
        }
        tree = Some(best);
        budget.report(
            super::search_progress(count as f64 / MOST_PRIMITIVES as f64),
            format!("{} primitives", count + 1),
        );
    }
    tree.as_ref().map(Tree::plain)
}

/// Hill climbing on the lengths of the node at `index`, if it is a leaf.
fn tune(tree: &mut Tree<SampledPrimitive>, index: usize, space: &SampledSpace, random: &mut Rng) {
    let changes = if index + 1 == tree.nodes() { CHANGES } else { LATER_CHANGES };
    let mut least = tree.cost(space);
    for _ in 0..changes {
        let Tree::Leaf(leaf) = tree.node(index).clone() else { return };
        *tree.node(index) =
            Tree::Leaf(sampled(leaf.0.nudged(random_step(space, random), random), space));
        match tree.cost(space) {
            lower if lower < least => least = lower,
            _ => *tree.node(index) = Tree::Leaf(leaf),
        }
    }
}
