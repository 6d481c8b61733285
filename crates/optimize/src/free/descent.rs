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
/// An objective with a large constant part is judged by this many times its gain.
const OF_GAIN: f64 = 4.0;
/// The first margin. It covers the error of `mass` and the volumes, which are sampled.
const MARGIN: f64 = 1e-3;
/// Two constraints that leave less than this share of their scale between them leave no room to move.
const NARROWEST: f64 = 0.02;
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
            verified_point: start.clone(),
            method: Asymptotes::new(start),
            ..Self::default()
        }
    }

    /// Takes in the measures of the present point, and moves on. Returns their values with the offsets.
    pub fn advance(&mut self, goal: &Goal, measures: &[Measure]) -> Result<Vec<f64>> {
        let values: Vec<f64> =
            measures.iter().zip(&self.offsets).map(|(own, by)| own.value + by).collect();
        let score = goal.score(&values).map_err(Error::input)?;
        let slopes = goal.slopes(&values);
        let each = score.functions().zip(&slopes).enumerate();
        let (functions, scales): (Vec<_>, Vec<_>) =
            each.map(|(at, (value, slopes))| linearized(value, slopes, measures, at > 0)).unzip();
        if functions.iter().flat_map(|own| &own.gradient).any(|own| !own.is_finite()) {
            return Err(Error::input("a gradient is NaN or infinite")
                .help("look for a root or a division at zero"));
        }
        if self.trials == 0 {
            require_room(goal, &functions[1..])?;
        }
        self.scales.clone_from(&scales);
        let best =
            (!self.best_values.is_empty()).then(|| goal.score(&self.best_values).ok()).flatten();
        if best.is_none_or(|best| self.is_better(&score, &best)) {
            (self.best_values, self.best_point) = (values.clone(), self.method.point.clone());
        }
        let functions =
            functions.into_iter().map(|own| Linearized { value: own.value + self.margin, ..own });
        let functions: Vec<Linearized> = functions.collect();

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
        let margins = || self.scales[1..].iter().map(|scale| scale * self.margin / 2.0);
        own.tightened(margins()).compare(&other.tightened(margins()), &self.scales[1..]).is_lt()
    }

    /// Goes halfway back to the best point, after a trial that has failed.
    pub fn step_back(&mut self) {
        self.method
            .point
            .iter_mut()
            .zip(&self.best_point)
            .for_each(|(own, best)| *own = own.midpoint(*best));
        self.method.shorten(SHORTER);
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

    /// Takes in the values that the written scene of the best point has.
    pub fn calibrate(&mut self, fresh: &[f64], is_feasible: bool) {
        for ((offset, own), fresh) in self.offsets.iter_mut().zip(&self.best_values).zip(fresh) {
            *offset += fresh - own;
        }
        self.best_values = fresh.to_vec();
        if is_feasible {
            (self.verified_values, self.verified_point) = (fresh.to_vec(), self.best_point.clone());
        }
    }

    /// Descends further after a check. A second miss means that the written scenes' values scatter, and
    /// so widens the margin.
    pub fn go_on(&mut self, is_missed: bool) {
        const WIDER: f64 = 3.0;
        if is_missed && self.checks > 0 {
            self.margin *= WIDER;
        }
        (self.checks, self.trials_at_check, self.is_settled) =
            (self.checks + 1, self.trials, false);
        self.merits.clear();
    }
}

/// The cost or a constraint as a function of the variables, divided by its scale, and that scale.
///
/// The scale is that of its largest term. A constraint's is at most what the variables can change it by.
fn linearized(
    value: f64,
    slopes: &[f64],
    measures: &[Measure],
    is_constraint: bool,
) -> (Linearized, f64) {
    let (mut gradient, mut scale) =
        (vec![0.0; measures.first().map_or(0, |own| own.gradient.len())], 0f64);
    for (slope, measure) in slopes.iter().zip(measures).filter(|(slope, _)| **slope != 0.0) {
        gradient.iter_mut().zip(&measure.gradient).for_each(|(sum, own)| *sum += slope * own);
        scale = scale.max(slope.abs() * measure.size);
    }
    let swing: f64 = gradient.iter().map(|own| own.abs()).sum();
    let scales = [if is_constraint { scale.min(swing) } else { scale }, scale, swing, value.abs()];
    let scale = scales.into_iter().find(|own| *own > 0.0).unwrap_or(1.0);
    gradient.iter_mut().for_each(|own| *own /= scale);
    (Linearized { value: value / scale, gradient }, scale)
}

/// Fails if two constraints hold one quantity from both sides, as for an equality. Each step would then
/// be too short to gain anything.
fn require_room(goal: &Goal, constraints: &[Linearized]) -> Result<()> {
    let is_opposite = |a: &Linearized, b: &Linearized| {
        let mut pairs = a.gradient.iter().zip(&b.gradient);
        a.gradient.iter().any(|own| *own != 0.0)
            && pairs.all(|(a, b)| (a + b).abs() <= 1e-6 * a.abs())
    };
    for (later, second) in constraints.iter().enumerate() {
        let is_tight = |first: &Linearized| {
            first.value + second.value > -NARROWEST && is_opposite(first, second)
        };
        if let Some(earlier) = constraints[..later].iter().position(is_tight) {
            let [first, second] = [earlier, later].map(|at| &goal.constraints[at].text);
            return Err(Error::input(format!(
                "`{first}` and `{second}` leave a free attribute no room to change"
            ))
            .help("give only the one that holds the objective back; the optimum then lies on it"));
        }
    }
    Ok(())
}
