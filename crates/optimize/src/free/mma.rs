//! The method of moving asymptotes (Svanberg, 1987), for variables between 0 and 1.
//!
//! Each step replaces the cost and the constraints by sums of one convex term for each variable. A term
//! has a pole on each side, at the variable's *reach*. That shrinks while the variable swings, and grows
//! while it keeps its way. The simpler problem is solved through its multipliers, by Newton's method.

use isograde_core::parallel;

/// The first reach, and the least and the greatest.
const FIRST_REACH: f64 = 0.2;
const REACHES: [f64; 2] = [1e-5, 2.0];
/// What the reach is multiplied by after a step that turns back, and after one that goes on.
const REACH_FACTORS: [f64; 2] = [0.65, 1.15];
/// A step is at most this share of the reach, and at most this long.
const NEAREST_TO_POLE: f64 = 0.9;
const LONGEST_STEP: f64 = 0.25;
/// Each term gets this share of its slope, and of the mean slope, as curvature on both sides.
const CONVEXITY: f64 = 1e-3;
/// Beyond this multiplier a constraint gives way, so that every step has a solution.
const PRICE: f64 = 1e3;
/// The multipliers are found once each constraint of the simpler problem is this near.
const TOLERANCE: f64 = 1e-8;
const MOST_NEWTON_STEPS: usize = 60;
/// The variables in one task.
const CHUNK: usize = 1 << 13;

/// A function of about unit size, at the present point.
pub struct Linearized {
    pub value: f64,
    pub gradient: Vec<f64>,
}

/// The present point, and what the method remembers.
#[derive(Clone, Default)]
pub struct Asymptotes {
    pub point: Vec<f64>,
    pub last_step: Vec<f64>,
    pub reach: Vec<f64>,
}

/// The simpler problem of one step. Its first function is the cost.
struct Subproblem<'a> {
    state: &'a Asymptotes,
    functions: &'a [Linearized],
    /// For each function, the curvature that all its terms have.
    floors: Vec<f64>,
}

/// The dual function's derivatives by the multipliers. The second ones are negated, row by row.
struct Dual {
    slopes: Vec<f64>,
    curvatures: Vec<f64>,
}

impl Asymptotes {
    pub fn new(point: Vec<f64>) -> Self {
        Self { last_step: vec![0.0; point.len()], reach: vec![FIRST_REACH; point.len()], point }
    }

    /// Moves toward the least of the first function, where none of the others is above zero. Returns
    /// those constraints' multipliers.
    pub fn advance(&mut self, functions: &[Linearized]) -> Vec<f64> {
        let floors = functions.iter().map(|own| {
            let mean =
                own.gradient.iter().map(|own| own.abs()).sum::<f64>() / own.gradient.len() as f64;
            // A function that nothing changes still needs some.
            (CONVEXITY * mean).max(1e-30)
        });
        let problem = Subproblem { state: self, functions, floors: floors.collect() };
        let multipliers = problem.multipliers();
        let steps =
            parallel::map(self.point.len(), |at| problem.best(at, &multipliers).0 * self.reach[at]);
        for (at, step) in steps.into_iter().enumerate() {
            let turn = step * self.last_step[at];
            if turn != 0.0 {
                let reach = self.reach[at] * REACH_FACTORS[usize::from(turn > 0.0)];
                self.reach[at] = reach.clamp(REACHES[0], REACHES[1]);
            }
            (self.point[at], self.last_step[at]) = ((self.point[at] + step).clamp(0.0, 1.0), step);
        }
        multipliers
    }

    /// Makes all later steps shorter by a factor, until the reaches grow again.
    pub fn shorten(&mut self, factor: f64) {
        self.reach.iter_mut().for_each(|own| *own = (*own * factor).max(REACHES[0]));
    }
}

impl Subproblem<'_> {
    /// With t the step over the reach, a term is the reach times `rise` t/(1 − t) − `fall` t/(1 + t).
    fn term(&self, function: usize, at: usize) -> [f64; 2] {
        let slope = self.functions[function].gradient[at];
        let shared = CONVEXITY * slope.abs() + self.floors[function];
        [slope.max(0.0) + shared, (-slope).max(0.0) + shared]
    }

    /// The t at which a variable's part of the Lagrangian is least, and that part's second derivative
    /// there. It is infinite if the variable rests on a limit.
    fn best(&self, at: usize, multipliers: &[f64]) -> (f64, f64) {
        let [mut rise, mut fall] = self.term(0, at);
        for (function, multiplier) in (1..).zip(multipliers) {
            let own = self.term(function, at);
            (rise, fall) = (rise + multiplier * own[0], fall + multiplier * own[1]);
        }
        let (value, reach) = (self.state.point[at], self.state.reach[at]);
        let limit = |room: f64| (room.min(LONGEST_STEP) / reach).min(NEAREST_TO_POLE);
        let free = (fall.sqrt() - rise.sqrt()) / (fall.sqrt() + rise.sqrt());
        let t = free.clamp(-limit(value), limit(1.0 - value));
        let curvature = 2.0 * reach * (rise / (1.0 - t).powi(3) + fall / (1.0 + t).powi(3));
        (t, if t == free { curvature } else { f64::INFINITY })
    }

    fn dual(&self, multipliers: &[f64]) -> Dual {
        let count = multipliers.len();
        let zero = || Dual { slopes: vec![0.0; count], curvatures: vec![0.0; count * count] };
        let parts = parallel::tasks(parallel::ranges(self.state.point.len(), CHUNK), |range| {
            let (mut sum, mut rates) = (zero(), vec![0.0; count]);
            for at in range {
                let ((t, curvature), reach) = (self.best(at, multipliers), self.state.reach[at]);
                let (ahead, behind) = ((1.0 - t).recip(), (1.0 + t).recip());
                for (row, rate) in rates.iter_mut().enumerate() {
                    let [rise, fall] = self.term(row + 1, at);
                    sum.slopes[row] += reach * t * (rise * ahead - fall * behind);
                    *rate = reach * (rise * ahead * ahead - fall * behind * behind);
                }
                for (entry, own) in sum.curvatures.iter_mut().enumerate() {
                    *own += rates[entry / count] * rates[entry % count] / curvature;
                }
            }
            sum
        });
        let mut dual = zero();
        for (row, multiplier) in multipliers.iter().enumerate() {
            dual.slopes[row] = self.functions[row + 1].value - (multiplier - PRICE).max(0.0);
            dual.curvatures[row * count + row] = f64::from(*multiplier > PRICE);
        }
        for part in parts {
            dual.slopes.iter_mut().zip(part.slopes).for_each(|(sum, own)| *sum += own);
            dual.curvatures.iter_mut().zip(part.curvatures).for_each(|(sum, own)| *sum += own);
        }
        dual
    }

    /// Maximizes the dual function, which is concave, over multipliers that are not negative.
    fn multipliers(&self) -> Vec<f64> {
        const MOST_HALVINGS: usize = 50;
        let mut multipliers = vec![1.0; self.functions.len() - 1];
        let mut dual = self.dual(&multipliers);
        for _ in 0..MOST_NEWTON_STEPS {
            let is_met = |(slope, own): (&f64, &f64)| {
                *slope < TOLERANCE && (*own == 0.0 || *slope > -TOLERANCE)
            };
            if dual.slopes.iter().zip(&multipliers).all(is_met) {
                break;
            }
            let step = dual.newton_step(&multipliers);
            let rate = |dual: &Dual| dual.slopes.iter().zip(&step).map(|(a, b)| a * b).sum::<f64>();
            let (start, first_rate) = (multipliers.clone(), rate(&dual));
            // The step's end serves if the dual still rises there. Else bisection nears its top.
            let ([mut low, mut high], mut share) = ([0.0, 1.0], 1.0);
            for _ in 0..MOST_HALVINGS {
                multipliers =
                    start.iter().zip(&step).map(|(own, by)| (own + share * by).max(0.0)).collect();
                dual = self.dual(&multipliers);
                if rate(&dual).abs() <= 0.1 * first_rate || (share == 1.0 && rate(&dual) > 0.0) {
                    break;
                }
                *(if rate(&dual) > 0.0 { &mut low } else { &mut high }) = share;
                share = f64::midpoint(low, high);
            }
        }
        multipliers
    }
}

impl Dual {
    /// The step to the top of its quadratic model, by Gauss and Seidel's sweeps. No multiplier falls
    /// below zero, or grows more than tenfold.
    fn newton_step(&self, multipliers: &[f64]) -> Vec<f64> {
        const SWEEPS: usize = 200;
        let count = multipliers.len();
        let mut step = vec![0.0; count];
        for row in (0..SWEEPS).flat_map(|_| 0..count) {
            let entries = &self.curvatures[row * count..][..count];
            let slope =
                self.slopes[row] - entries.iter().zip(&step).map(|(a, b)| a * b).sum::<f64>();
            let wanted = step[row] + slope / entries[row].max(f64::MIN_POSITIVE);
            step[row] = wanted.clamp(-multipliers[row], 1.0 + 9.0 * multipliers[row]);
        }
        step
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn solved(start: Vec<f64>, functions: impl Fn(&[f64]) -> Vec<Linearized>) -> Vec<f64> {
        let mut method = Asymptotes::new(start);
        for _ in 0..80 {
            method.advance(&functions(&method.point));
        }
        method.point
    }

    fn linear(x: &[f64], gradient: &[f64], offset: f64) -> Linearized {
        let value = x.iter().zip(gradient).map(|(a, b)| a * b).sum::<f64>() + offset;
        Linearized { value, gradient: gradient.to_vec() }
    }

    #[test]
    fn it_finds_the_cantilever_of_five_sections_in_svanbergs_paper() {
        // By Lagrange, each size is in proportion to the fourth root of its coefficient.
        let coefficients = [61.0, 37.0, 19.0, 7.0, 1f64];
        let found = solved(vec![0.5; 5], |x| {
            let terms = || coefficients.iter().zip(x).map(|(c, x)| (c / (10.0 * x).powi(3), x));
            let value = terms().map(|(own, _)| own).sum::<f64>() - 1.0;
            let gradient = terms().map(|(own, x)| -3.0 * own / x).collect();
            vec![linear(x, &[0.624; 5], 0.0), Linearized { value, gradient }]
        });
        let factor = coefficients.iter().map(|own| own.powf(0.25)).sum::<f64>().cbrt();
        for (x, c) in found.iter().zip(coefficients) {
            assert!((10.0 * x - factor * c.powf(0.25)).abs() < 1e-3, "{found:?}");
        }
    }

    #[test]
    fn it_finds_the_corner_of_two_constraints_and_leaves_a_third_slack() {
        let found = solved(vec![0.9, 0.9], |x| {
            let rows =
                [([-1.0, -1.0], 0.0), ([2.0, 1.0], -1.0), ([1.0, 3.0], -1.0), ([1.0, 0.0], -0.8)];
            rows.iter().map(|(gradient, offset)| linear(x, gradient, *offset)).collect()
        });
        assert!((found[0] - 0.4).abs() < 1e-4 && (found[1] - 0.2).abs() < 1e-4, "{found:?}");
    }

    #[test]
    fn a_constraint_that_cannot_be_met_is_missed_least() {
        let found = solved(vec![0.5], |x| vec![linear(x, &[1.0], 0.0), linear(x, &[-1.0], 2.0)]);
        assert_eq!(found, [1.0]);
    }
}
