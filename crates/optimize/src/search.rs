//! Proposes points in the unit cube, by Powell's COBYLA.
//!
//! COBYLA fits planes to the cost and the constraints, and so needs only n + 1 trials before its
//! first step. It is local, and may stall at a crease. So it runs in short descents from the best
//! point, with smaller steps once those stop helping. Between them, Hooke and Jeeves's pattern move
//! follows a valley. At the end, a few points spread over the cube look for a better basin.

use std::cell::RefCell;

use cobyla::{Func, RhoBeg, StopTols};

use super::goal::TrialScore;

/// The first and the last step of a fresh descent. These steps took the fewest trials on graded
/// tubes and rods, of two to five parameters.
const FRESH_STEPS: [f64; 2] = [0.25, 0.02];
/// The greatest and the least step that a later descent begins with.
const LATER_STEPS: [f64; 2] = [0.1, 5e-4];
/// A later descent ends at this share of its first step. If it has moved less than that, or gained
/// nothing, the next begins there.
const SHRINK: f64 = 0.3;
/// A descent that gains less than this share of the cost has gained nothing.
const NO_GAIN: f64 = 1e-4;
/// COBYLA ends on either side of a constraint, so it aims within by this share of it.
const MARGIN: f64 = 1e-5;
/// Trials that are kept back, to bring a point that just misses a constraint within it.
const REPAIRS: usize = 2;
/// Points that are tried, besides two for each parameter, before all are taken to fail.
const PATIENCE: usize = 8;
/// COBYLA cannot be stopped from outside. Without new trials, it ends within so many calls.
const SPARE_CALLS: usize = 200;

/// The result of asking for a trial at a point.
pub enum Evaluation {
    Scored(TrialScore),
    Failed,
    /// No more trials are to be had.
    Stop,
}

/// Runs a trial. It takes a point, and the number of trials of the budget that must be left for
/// later.
pub type RunTrial<'a> = dyn FnMut(&[f64], usize) -> Evaluation + 'a;

struct CobylaSearch<'a> {
    run_trial: &'a mut RunTrial<'a>,
    /// Each point whose trial succeeded.
    seen: Vec<(Vec<f64>, TrialScore)>,
    /// The constraints' magnitudes in the first such trial.
    scales: Vec<f64>,
    /// The trials that are kept back for repairs.
    reserve: usize,
    is_stopped: bool,
    /// How many spread points have been tried.
    spread: usize,
    /// The best point after each later descent.
    descent_ends: Vec<Vec<f64>>,
}

/// Searches from `start`, by at most `budget` trials. Returns whether it converged, and so false if
/// the trials ran out or all failed. The caller keeps the trials, and picks the best.
pub fn search<'a>(start: &[f64], budget: usize, run_trial: &'a mut RunTrial<'a>) -> bool {
    let (seen, scales, descent_ends) = Default::default();
    let mut search = CobylaSearch {
        run_trial,
        seen,
        scales,
        reserve: 0,
        is_stopped: false,
        spread: 0,
        descent_ends,
    };
    let count = start.len();
    search.evaluate(start);
    for _ in 0..PATIENCE + 2 * count {
        if search.seen.is_empty() {
            search.explore(count);
        }
    }
    let Some((_, first)) = search.seen.first() else { return false };
    search.scales = first.scales();
    let has_room = !search.scales.is_empty() && budget > count + 2 * REPAIRS;
    search.reserve = if has_room { REPAIRS } else { 0 };
    while !search.is_stopped {
        search.descend(FRESH_STEPS, budget);
        search.refine(budget);
        if !search.gains(|search| (0..2 * count + 2).for_each(|_| search.explore(count))) {
            break;
        }
    }
    let has_ended = !search.is_stopped;
    (search.reserve, search.is_stopped) = (0, false);
    (0..REPAIRS).for_each(|_| search.repair());
    has_ended
}

impl CobylaSearch<'_> {
    fn evaluate(&mut self, point: &[f64]) -> Option<TrialScore> {
        if self.is_stopped || !point.iter().all(|part| part.is_finite()) {
            return None;
        }
        match (self.run_trial)(point, self.reserve) {
            Evaluation::Scored(score) => {
                self.seen.push((point.to_vec(), score.clone()));
                return Some(score);
            }
            Evaluation::Failed => {}
            Evaluation::Stop => self.is_stopped = true,
        }
        None
    }

    fn best(&self) -> (Vec<f64>, TrialScore) {
        let best = self.seen.iter().min_by(|a, b| a.1.compare(&b.1, &self.scales));
        best.expect("a descent begins only after a trial has succeeded").clone()
    }

    /// Whether `work` finds a point that is clearly better than any before.
    fn gains(&mut self, work: impl FnOnce(&mut Self)) -> bool {
        let (_, mut wanted) = self.best();
        wanted.cost -= NO_GAIN * wanted.cost.abs();
        for [lesser, greater] in &mut wanted.sides {
            *lesser -= NO_GAIN * (*lesser - *greater).max(0.0);
        }
        work(self);
        !self.is_stopped && self.best().1.compare(&wanted, &self.scales).is_lt()
    }

    /// Tries the next point of Roberts' sequence, which fills a cube of any dimension evenly.
    fn explore(&mut self, count: usize) {
        let root = (0..64).fold(2f64, |root, _| (1.0 + root).powf(1.0 / (count as f64 + 1.0)));
        self.spread += 1;
        let part = |axis: usize| (0.5 + self.spread as f64 / root.powi(axis as i32 + 1)).fract();
        self.evaluate(&(0..count).map(part).collect::<Vec<_>>());
    }

    /// The cost, then how far each constraint is within its margin.
    fn values(&self, score: &TrialScore) -> Vec<f64> {
        let slacks = score.sides.iter().zip(&self.scales);
        let slacks = slacks.map(|([lesser, greater], scale)| {
            (greater - lesser - MARGIN * lesser.abs().max(greater.abs())) / scale
        });
        [score.cost].into_iter().chain(slacks).collect()
    }

    /// Stands for a trial that failed: somewhat worse than those nearby. A huge cost would tilt the
    /// planes so far that they said nothing else.
    fn values_for_failure(&self, point: &[f64]) -> Vec<f64> {
        let mut near: Vec<_> = self.seen.iter().collect();
        near.sort_by(|a, b| distance(&a.0, point).total_cmp(&distance(&b.0, point)));
        let costs = near.iter().take(point.len() + 2).map(|(_, score)| score.cost);
        let most = costs.clone().fold(f64::NEG_INFINITY, f64::max);
        let spread = most - costs.fold(f64::INFINITY, f64::min);
        let mut values = self.values(&near[0].1);
        values[0] =
            most + if spread > 0.0 { spread } else { LATER_STEPS[0] * most.abs().max(MARGIN) };
        values
    }

    /// Runs short descents from the best point, each followed by a pattern move. The step shrinks
    /// whenever one gains nothing or hardly moves.
    fn refine(&mut self, budget: usize) {
        let [mut step, least] = LATER_STEPS;
        while step > least && !self.is_stopped {
            let (from, _) = self.best();
            let has_gained = self.gains(|search| {
                search.descend([step, SHRINK * step], budget);
                search.pattern_move();
            });
            if !has_gained || distance(&from, &self.best().0) < SHRINK * step {
                step *= SHRINK;
            }
        }
    }

    /// Hooke and Jeeves's pattern move: goes on in the direction of the last two descents, in
    /// doubling strides while they help.
    fn pattern_move(&mut self) {
        let (mut at, mut score) = self.best();
        self.descent_ends.push(at.clone());
        let from = &self.descent_ends[self.descent_ends.len().saturating_sub(3)];
        let mut stride: Vec<f64> =
            at.iter().zip(from).map(|(to, from)| (to - from) / 2.0).collect();
        loop {
            at = at.iter().zip(&stride).map(|(at, by)| (at + by).clamp(0.0, 1.0)).collect();
            match self.evaluate(&at) {
                Some(new) if new.compare(&score, &self.scales).is_lt() => score = new,
                _ => return,
            }
            stride.iter_mut().for_each(|part| *part *= 2.0);
        }
    }

    /// One run of COBYLA from the best point, whose trust region shrinks from `first_step` to
    /// `last_step`.
    fn descend(&mut self, [first_step, last_step]: [f64; 2], budget: usize) {
        let ((start, _), constraints) = (self.best(), self.scales.len());
        // COBYLA asks for the cost and each constraint apart, at one point.
        let state = RefCell::new((self, Vec::new(), Vec::new()));
        let value = |index: usize, point: &[f64]| {
            let (search, last, values) = &mut *state.borrow_mut();
            if *last != point {
                *values = match search.evaluate(point) {
                    Some(score) => search.values(&score),
                    None => search.values_for_failure(point),
                };
                *last = point.to_vec();
            }
            values[index]
        };
        let function = |index: usize| move |point: &[f64], (): &mut ()| value(index, point);
        let functions: Vec<_> = (0..=constraints).map(function).collect();
        // The crate reads its constraints as the objective's type, so both must be this one.
        let functions: Vec<&dyn Func<()>> = functions.iter().map(|own| own as _).collect();
        let stop = StopTols { xtol_abs: vec![last_step; start.len()], ..StopTols::default() };
        // However it ends, the trials hold all that it has found.
        let _ = cobyla::minimize(
            functions[0],
            &start,
            &vec![(0.0, 1.0); start.len()],
            &functions[1..],
            (),
            budget + SPARE_CALLS,
            RhoBeg::All(first_step),
            Some(stop),
        );
    }

    /// COBYLA often ends just outside a constraint. So this interpolates linearly from the best
    /// feasible point towards each cheaper one, as far as the constraints allow, and tries the
    /// place that promises most. It does nothing if no point is feasible, or the gain would be
    /// negligible.
    fn repair(&mut self) {
        let (inside, best) = self.best();
        let own = self.values(&best);
        let crossing = |(point, score): &(Vec<f64>, TrialScore)| {
            let slacks = own.iter().zip(self.values(score)).skip(1);
            let shares = slacks.filter(|(_, other)| *other < 0.0).map(|(a, b)| a / (a - b));
            let share = shares.fold(1.0, f64::min).max(0.0);
            let between = inside.iter().zip(point).map(|(a, b)| a + share * (b - a));
            (share * (best.cost - score.cost), between.collect::<Vec<_>>())
        };
        let most = self.seen.iter().map(crossing).max_by(|a, b| a.0.total_cmp(&b.0));
        let is_worth = |gain: f64| best.is_feasible() && gain > NO_GAIN * best.cost.abs();
        if let Some((_, point)) = most.filter(|(gain, _)| is_worth(*gain)) {
            self.evaluate(&point);
        }
    }
}

fn distance(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_reaches_a_curved_constraint_from_a_start_that_fails() {
        let (mut best, mut trials) = (0.0f64, 0);
        let has_ended = search(&[1.0, 1.0], 200, &mut |point, _| {
            trials += 1;
            if point[0] > 0.9 {
                return Evaluation::Failed;
            }
            let cost = -3.0 * point[0] - 4.0 * point[1];
            let score = TrialScore { cost, sides: vec![[point[0].hypot(point[1]), 0.5]] };
            best = best.min(if score.is_feasible() { cost } else { 0.0 });
            Evaluation::Scored(score)
        });
        assert!(has_ended && trials < 200 && (best + 2.5).abs() < 1e-3, "{best} after {trials}");
    }
}
