//! One trial of the descent: from the measures of a point to the next point, and whether to go on.

use isograde_core::error::{Error, Result};

use super::mma::{Asymptotes, Linearized};
use super::problem::Measure;
use super::state::State;
use crate::Goal;
use crate::goal::TrialScore;

/// The first and the last power of the norms. A low one finds the way, and a high one the true peak.
const POWERS: [f64; 2] = [10.0, 160.0];
/// The power doubles after at most so many trials.
const TRIALS_AT_POWER: usize = 10;
/// The descent has settled once so many trials differ by less than this share of the objective.
const WINDOW: usize = 6;
const STILL: f64 = 5e-4;
/// An objective with a large constant part, as a temperature has, is judged by this many times its gain.
const OF_GAIN: f64 = 4.0;
/// The first margin. It covers the error of `mass` and the volumes, which are sampled.
const MARGIN: f64 = 1e-3;
/// In a trial's merit, missing a constraint by some share costs this many times that of the objective.
const PENALTY: f64 = 3.0;
/// What all steps are shortened by, after one that made things worse.
const SHORTER: f64 = 0.6;

impl State {
    pub fn new(start: Vec<f64>, goal: &Goal, has_kinks: bool) -> Self {
        Self {
            power: POWERS[usize::from(!has_kinks)],
            offsets: vec![0.0; goal.names.len()],
            margin: MARGIN,
            best_point: start.clone(),
            method: Asymptotes::new(start),
            ..Self::default()
        }
    }

    /// Takes in the measures of the present point, and moves on. Returns their values with the offsets.
    pub fn advance(&mut self, goal: &Goal, measures: &[Measure]) -> Result<Vec<f64>> {
        let values: Vec<f64> =
            measures.iter().zip(&self.offsets).map(|(own, by)| own.value + by).collect();
        let score = goal.score(&values).map_err(Error::input)?;
        let best =
            (!self.best_values.is_empty()).then(|| goal.score(&self.best_values).ok()).flatten();
        if best.is_none_or(|best| self.is_better(&score, &best)) {
            (self.best_values, self.best_point) = (values.clone(), self.method.point.clone());
        }

        let slopes = goal.slopes(&values);
        let scales = scales(&score, &slopes, &values);
        let functions = score.functions().enumerate().map(|(at, value)| {
            let mut gradient = vec![0.0; self.method.point.len()];
            for (slope, measure) in
                slopes[at].iter().zip(measures).filter(|(slope, _)| **slope != 0.0)
            {
                let factor = slope / scales[at];
                gradient
                    .iter_mut()
                    .zip(&measure.gradient)
                    .for_each(|(sum, own)| *sum += factor * own);
            }
            Linearized { value: value / scales[at] + self.margin, gradient }
        });
        let functions: Vec<Linearized> = functions.collect();
        if functions.iter().flat_map(|own| &own.gradient).any(|own| !own.is_finite()) {
            return Err(Error::input("a gradient is NaN or infinite")
                .help("look for a root or a division at zero"));
        }

        // The Lagrangian without kinks should have fallen since the last trial.
        let weights = std::iter::once(&1.0).chain(&self.multipliers);
        let rises =
            weights.zip(slopes.iter().zip(&scales)).flat_map(|(weight, (slopes, scale))| {
                let terms = slopes.iter().zip(measures).zip(&self.last_smooth);
                terms.map(move |((slope, now), before)| {
                    weight * slope * now.gain * (now.smooth - before) / scale
                })
            });
        if rises.sum::<f64>() > STILL / WINDOW as f64 {
            self.method.shorten(SHORTER);
        }
        self.multipliers = self.method.advance(&functions);
        self.last_smooth = measures.iter().map(|own| own.smooth).collect();
        let miss =
            functions[1..].iter().map(|own| own.value - self.margin / 2.0).fold(0.0, f64::max);
        self.judge(score.cost, score.cost + PENALTY * scales[0] * miss, scales[0]);
        Ok(values)
    }

    /// A trial counts as within the constraints only if it keeps half the margin.
    fn is_better(&self, own: &TrialScore, other: &TrialScore) -> bool {
        let scales = other.scales();
        let [own, other] = [own, other].map(|score| score.tightened(self.margin / 2.0));
        own.compare(&other, &scales).is_lt()
    }

    /// Raises the power, or settles, if the merit has stopped changing.
    fn judge(&mut self, cost: f64, merit: f64, scale: f64) {
        let gain = (*self.first_cost.get_or_insert(cost) - cost).abs();
        let tolerance = STILL * (OF_GAIN * gain).clamp(STILL * scale, scale);
        self.merits.push(merit);
        let is_still = self
            .merits
            .last_chunk::<WINDOW>()
            .is_some_and(|last| last.iter().all(|a| last.iter().all(|b| a - b <= tolerance)));
        if self.power == POWERS[1] {
            self.is_settled = is_still;
        } else if is_still || self.merits.len() == TRIALS_AT_POWER {
            self.power = POWERS[1].min(2.0 * self.power);
            self.merits.clear();
            self.last_smooth.clear();
        }
    }

    /// Goes on from what the written scene of the best point has, by name. A second miss means that
    /// those values scatter, and so widens the margin.
    pub fn correct(&mut self, fresh: &[f64], is_missed: bool) {
        const WIDER: f64 = 3.0;
        for ((offset, own), fresh) in self.offsets.iter_mut().zip(&self.best_values).zip(fresh) {
            *offset += fresh - own;
        }
        if is_missed && self.checks > 0 {
            self.margin *= WIDER;
        }
        (self.best_values, self.is_settled) = (fresh.to_vec(), false);
        (self.checks, self.trials_at_check) = (self.checks + 1, self.trials);
        self.merits.clear();
    }
}

/// The size of the cost and of each constraint: that of its sides, or of its terms if those cancel.
fn scales(score: &TrialScore, slopes: &[Vec<f64>], values: &[f64]) -> Vec<f64> {
    let sides = score.sides.iter().map(|[lesser, greater]| lesser.abs().max(greater.abs()));
    let each = [score.cost.abs()].into_iter().chain(sides).zip(slopes).map(|(size, slopes)| {
        let terms = slopes.iter().zip(values).map(|(slope, value)| (slope * value).abs());
        Some(terms.fold(size, f64::max)).filter(|own| *own > 0.0).unwrap_or(1.0)
    });
    each.collect()
}
