//! Global searches over the unit cube. Each depends on its seed alone, not on the threads.

use fastrand::Rng;
use isograde_core::math::least_squares::{Problem, minimize};
use isograde_core::math::{brief, gaussian, in_parallel, median};

use super::objective::Objective;

/// Searches that run side by side.
const CHAINS: usize = 8;

/// A point of the unit cube, with its cost.
#[derive(Clone)]
struct Solution {
    x: Vec<f64>,
    cost: f64,
}

impl Solution {
    fn new(objective: &Objective, x: Vec<f64>) -> Self {
        Self { cost: objective.cost(&x), x }
    }

    /// Descends by a few steps of Levenberg–Marquardt.
    fn polished(mut self, objective: &Objective) -> Self {
        self.cost = minimize(objective, &mut self.x, 12, 1e-2);
        self
    }

    /// Whether a few points bear nearly all of the cost. Noise would spread it evenly.
    fn misses_a_feature(&self, objective: &Objective) -> bool {
        let residuals = objective.residuals(&self.x).unwrap_or_default();
        let penalties = residuals.into_iter().map(|residual| objective.penalty(residual).0);
        median(penalties) < 0.1 * self.cost
    }

    fn report(&self, objective: &Objective, done: f64) {
        objective.budget.report(done, format!("searching; error {}", brief(self.cost.sqrt(), 3)));
    }
}

/// The one of least cost. If there is none, the result has no coordinates and an infinite cost.
fn best_of(candidates: impl IntoIterator<Item = Solution>) -> Solution {
    let best = candidates.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
    best.unwrap_or(Solution { x: Vec::new(), cost: f64::INFINITY })
}

/// Simulated annealing after Corana et al., in which the step for each parameter adapts so that
/// about half of the moves are accepted. Returns the best point of several independent chains.
pub fn anneal(objective: &Objective, start: &[f64], random: &mut Rng) -> Vec<f64> {
    const STAGES: usize = 110;
    const SWEEPS: usize = 12;
    let chains = in_parallel(CHAINS, random, |chain, random| {
        let mut current = Solution::new(objective, start.to_vec());
        let mut best = current.clone();
        let mut steps = vec![0.5; start.len()];
        for stage in (0..STAGES).take_while(|_| !objective.budget.is_spent()) {
            // Costs span many orders of magnitude, so the temperature is relative.
            let temperature = 0.5 * 0.955f64.powi(stage as i32);
            for (index, _) in (0..SWEEPS).flat_map(|_| start.iter().enumerate()) {
                let mut x = current.x.clone();
                let reach = if random.usize(..8) == 0 { 1.0 } else { steps[index] };
                x[index] = (x[index] + reach * (2.0 * random.f64() - 1.0)).clamp(0.0, 1.0);
                let trial = Solution::new(objective, x);
                let is_taken = trial.cost <= current.cost * (1.0 - temperature * random.f64().ln());
                steps[index] = (steps[index] * if is_taken { 1.2 } else { 0.85 }).min(1.0);
                if is_taken {
                    current = trial;
                    best = best_of([best, current.clone()]);
                }
            }
            best.report(objective, (chain * STAGES + stage) as f64 / (CHAINS * STAGES) as f64);
        }
        best
    });
    best_of(chains).x
}

/// A real-valued genetic algorithm: tournaments, blend crossover and mutation at every scale.
/// A child competes only with its mother, so that no early leader takes over the population.
pub fn evolve(
    objective: &Objective,
    start: &[f64],
    generations: usize,
    random: &mut Rng,
) -> Vec<f64> {
    let size = (5 * start.len()).clamp(40, 200);
    let mut population = in_parallel(size, random, |index, random| {
        Solution::new(
            objective,
            start.iter().map(|own| if index == 0 { *own } else { random.f64() }).collect(),
        )
    });
    for generation in (0..generations).take_while(|_| !objective.budget.is_spent()) {
        population.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        population[0].report(objective, generation as f64 / generations as f64);
        population = in_parallel(size, random, |index, random| {
            let mother = &population[index];
            let father = &population[random.usize(..size).min(random.usize(..size))];
            let mut x = mother.x.clone();
            for (gene, other) in x.iter_mut().zip(&father.x) {
                if random.usize(..3) == 0 {
                    *gene += (other - *gene) * (1.6 * random.f64() - 0.3);
                }
            }
            let first = random.usize(..x.len());
            let reach = 10f64.powf(-4.0 * random.f64().powi(2));
            // Neighbours in the template often belong to one primitive, which must move as a whole.
            for gene in x.iter_mut().skip(first).take(random.usize(..4)) {
                *gene += 0.4 * reach * gaussian(random);
            }
            let genes = x.into_iter().map(|gene| gene.clamp(0.0, 1.0)).collect();
            best_of([Solution::new(objective, genes), mother.clone()])
        });
    }
    best_of(population).x
}

/// A short genetic search, then basin hopping: each round gives the parameters of one or two
/// primitives random values, and descends from there by Levenberg–Marquardt. It ends when the fit
/// is exact or many rounds have gained nothing, and waits longer while a feature seems to be
/// missed.
pub fn hybrid(objective: &Objective, start: &[f64], random: &mut Rng) -> Vec<f64> {
    const JUMPS: usize = 48;
    let starts = [start.to_vec(), evolve(objective, start, 30, random)];
    let mut best = best_of(starts.map(|x| Solution::new(objective, x).polished(objective)));
    let mut groups = objective.template.groups(&best.x);
    groups.push((0..start.len()).collect());
    let (mut patience, mut idle) = (1, 0);
    let exact = (1e-5 * objective.scale).powi(2);
    while idle < patience && best.cost > exact && !objective.budget.is_spent() {
        if idle == 0 {
            patience =
                (4 + 4 * groups.len()) * if best.misses_a_feature(objective) { 5 } else { 1 };
        }
        best.report(objective, idle as f64 / patience as f64);
        let trials = in_parallel(CHAINS, random, |_, random| {
            let count = 1 + usize::from(random.usize(..4) == 0);
            let mut moved: Vec<usize> = random
                .choose_multiple(groups.iter(), count)
                .into_iter()
                .flatten()
                .copied()
                .collect();
            // Sometimes only one face is misplaced, so only one or two parameters are redrawn.
            if random.usize(..3) == 0 {
                random.shuffle(&mut moved);
                moved.truncate(random.usize(1..=2));
            }
            let jumps = (0..random.usize(1..=JUMPS)).map(|_| {
                let mut x = best.x.clone();
                moved.iter().for_each(|index| x[*index] = random.f64());
                Solution::new(objective, x)
            });
            // A jump that leaves the cost as it was has put the primitive where it affects no
            // point.
            let jumps: Vec<Solution> = jumps.filter(|jump| jump.cost != best.cost).collect();
            Some(best_of(jumps))
                .filter(|jump| jump.cost.is_finite())
                .map(|jump| jump.polished(objective))
        });
        let found = best_of(trials.into_iter().flatten());
        idle = if found.cost < 0.98 * best.cost { 0 } else { idle + 1 };
        best = best_of([best, found]);
    }
    if best.x.is_empty() { start.to_vec() } else { best.x }
}
