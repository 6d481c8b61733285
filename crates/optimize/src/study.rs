//! Answers the search's points with trials: from the log if it has them, or else by measuring.

use std::time::Instant;

use isograde_core::error::{Error, ErrorKind, Result, Warning, WarningKind};
use isograde_core::math::brief;
use isograde_core::model::find;
use isograde_core::run::{self, Context};
use isograde_scene::Scene;

use super::goal::TrialScore;
use super::search::{self, Evaluation};
use super::{Goal, Log, Measurer, Trial};

/// A positive range whose ends are this many times apart is searched by its logarithm.
const WIDE_RANGE: f64 = 100.0;
/// A value keeps so many digits of its range: far more than the search resolves, yet few to read.
const DIGITS: f64 = 7.0;

/// A parameter that is varied.
pub struct Variable {
    /// Its name among the scene's parameters.
    pub name: String,
    /// Its `min` and `max`, of which the first must be less. A wide positive range is searched on a
    /// logarithmic scale.
    pub range: [f64; 2],
}

/// Why a search stopped.
#[derive(Clone, Copy, PartialEq)]
pub enum StopReason {
    /// Neither smaller steps nor points elsewhere in the ranges gave a clear gain.
    Converged,
    /// The budget of trials ran out, or every trial failed.
    Spent,
    /// The user asked the run to finish early. The trials so far still count.
    Interrupted,
}

/// One optimisation: the problem, the means to measure it, and its trials so far.
pub struct Study<'a, 's> {
    /// Its own values of the parameters are where the search starts.
    pub scene: &'a Scene,
    /// The axes of the search, in the order of each trial's parameters.
    pub variables: &'a [Variable],
    /// What trials are ranked by.
    pub goal: &'a Goal,
    /// Gives the values of the goal's names that are no parameters.
    pub measurer: Measurer<'s>,
    /// Where each new trial is written as it ends, if anywhere.
    pub log: Option<Log>,
    /// The most trials in all, counting those that were resumed.
    pub budget: usize,
    /// In the order in which they ran. Any that are here at the start are reused, and not run
    /// again.
    pub trials: Vec<Trial>,
}

impl Variable {
    fn is_logarithmic(&self) -> bool {
        self.range[0] > 0.0 && self.range[1] >= WIDE_RANGE * self.range[0]
    }

    /// Maps a value to the search's coordinate, from 0 at `min` to 1 at `max`.
    pub(crate) fn share(&self, value: f64) -> f64 {
        let [min, max] = self.range;
        let value = value.clamp(min, max);
        if self.is_logarithmic() {
            (value / min).ln() / (max / min).ln()
        } else {
            (value - min) / (max - min)
        }
    }

    /// The inverse of [`Variable::share`], rounded to be easy to read.
    pub(crate) fn value(&self, share: f64) -> f64 {
        let [min, max] = self.range;
        let (value, scale) = match share {
            ..=0.0 => return min,
            1.0.. => return max,
            _ if self.is_logarithmic() => (min * (max / min).powf(share), min),
            _ => (min + share * (max - min), max - min),
        };
        let digits = (DIGITS + (value.abs() / scale).log10().ceil()).clamp(1.0, 17.0);
        brief(value, digits as usize).parse().unwrap_or(value).clamp(min, max)
    }
}

impl Study<'_, '_> {
    /// Runs trials until the search ends, and adds them to [`Study::trials`] and the log. A trial
    /// that fails is only a warning. An error is something that stops all trials, such as a log
    /// that cannot be written.
    pub fn search(&mut self) -> Result<StopReason> {
        let own = |variable: &Variable| self.scene.parameter(&variable.name).unwrap_or_default();
        let start: Vec<f64> = self.variables.iter().map(|each| each.share(own(each))).collect();
        let (context, mut fault) = (Context::current(), None);
        let has_ended = search::search(&start, self.budget, &mut |point, reserve| {
            if fault.is_some() {
                return Evaluation::Stop;
            }
            self.evaluate(point, reserve, &context).unwrap_or_else(|error| {
                fault = Some(error);
                Evaluation::Stop
            })
        });
        context.report("optimizing", Some(1.0));
        run::checkpoint()?;
        match fault {
            Some(error) if error.kind() == ErrorKind::Cancelled => Ok(StopReason::Interrupted),
            Some(error) => Err(error),
            None if has_ended => Ok(StopReason::Converged),
            None => Ok(StopReason::Spent),
        }
    }

    /// The cost and the constraints of a trial, or `None` if it failed.
    pub fn score(&self, trial: &Trial) -> Option<TrialScore> {
        trial.objective.and_then(|_| self.goal.score(&self.values(trial)).ok())
    }

    /// The trial that meets the constraints at the least cost, or else that misses them least.
    /// `None` if no trial has succeeded.
    pub fn best(&self) -> Option<(&Trial, TrialScore)> {
        let mut scored =
            self.trials.iter().filter_map(|own| Some((own, self.score(own)?))).peekable();
        let scales = scored.peek()?.1.scales();
        scored.min_by(|a, b| a.1.compare(&b.1, &scales))
    }

    /// The scene with a trial's parameters. Fails if they make it invalid.
    pub fn scene_of(&self, parameters: &[(String, f64)]) -> Result<Scene> {
        self.scene.with_parameters(parameters.iter().map(|(name, value)| (name.as_str(), *value)))
    }

    fn values(&self, trial: &Trial) -> Vec<f64> {
        let value = |name: &String| find(&trial.parameters, name).or(find(&trial.measures, name));
        self.goal.names.iter().map(|name| value(name).copied().unwrap_or(f64::NAN)).collect()
    }

    /// Scores a point of the unit cube: by an earlier trial with the same values, or else by a new
    /// one, if the budget has more than `reserve` left.
    fn evaluate(&mut self, point: &[f64], reserve: usize, context: &Context) -> Result<Evaluation> {
        let values = self.variables.iter().zip(point);
        let values: Vec<_> = values.map(|(own, at)| (own.name.clone(), own.value(*at))).collect();
        let known = self.trials.iter().position(|trial| trial.parameters == values);
        if known.is_none() {
            if self.trials.len() + reserve >= self.budget {
                return Ok(Evaluation::Stop);
            }
            self.report(context);
            let trial = context.until_finish(|| self.try_values(values))?;
            self.log.as_mut().map(|log| log.add(&trial)).transpose()?;
            if trial.objective.is_none() {
                // Ending the stage clears its line.
                context.report("optimizing", Some(1.0));
                context.notify(&Warning::new(
                    WarningKind::NotConverged,
                    format!("trial {} failed: {}", trial.number, trial.note),
                ));
            }
            self.trials.push(trial);
        }
        let trial = &self.trials[known.unwrap_or(self.trials.len() - 1)];
        Ok(self.score(trial).map_or(Evaluation::Failed, Evaluation::Scored))
    }

    pub(crate) fn report(&self, context: &Context) {
        let state = match self.best() {
            Some((_, score)) if score.is_feasible() => {
                format!(", best {}", brief(self.goal.signed(score.cost), 6))
            }
            Some(_) => ", none within the constraints yet".to_owned(),
            None => String::new(),
        };
        let words = format!("trial {} of at most {}{state}", self.trials.len() + 1, self.budget);
        // A counted stage would stay hidden until its second report, which may be minutes away.
        context.report(&words, None);
        context.report(&words, Some(self.trials.len() as f64 / self.budget as f64));
    }

    fn try_values(&mut self, parameters: Vec<(String, f64)>) -> Result<Trial> {
        run::checkpoint()?;
        let (number, began) = (self.trials.len() + 1, Instant::now());
        let (measures, note) = Default::default();
        let mut trial = Trial {
            number,
            parameters,
            measures,
            objective: None,
            feasible: false,
            note,
            seconds: 0.0,
        };
        match self.measure(&mut trial) {
            Err(error) if error.kind() == ErrorKind::Input => {
                (trial.measures, trial.note) = (Vec::new(), error.message().to_owned());
            }
            other => other?,
        }
        Ok(Trial { seconds: began.elapsed().as_secs_f64(), ..trial })
    }

    /// Fills in a trial's measures, objective and note. An error of the kind `Input` fails only
    /// this trial; any other ends the search.
    fn measure(&mut self, trial: &mut Trial) -> Result<()> {
        let scene = self.scene_of(&trial.parameters)?;
        let (values, warnings) =
            self.measurer.measure(&scene, trial.number)?.map_err(Error::input)?;
        let found: Vec<_> = self.measurer.names.iter().cloned().zip(values).collect();
        // A parameter that is not varied may follow from one that is.
        let others = self.goal.names.iter().filter(|name| find(&trial.parameters, name).is_none());
        let value = |name: &String| scene.parameter(name).or(find(&found, name).copied());
        trial.measures = others.filter_map(|name| Some((name.clone(), value(name)?))).collect();
        let score = self.goal.score(&self.values(trial)).map_err(Error::input)?;
        (trial.objective, trial.feasible) =
            (Some(self.goal.signed(score.cost)), score.is_feasible());
        trial.note = self.note(&warnings);
        Ok(())
    }

    /// The warnings of a trial that the scene itself does not have, as one line.
    pub(crate) fn note(&self, warnings: &[Warning]) -> String {
        let new = warnings.iter().filter(|own| !self.scene.located_warnings().contains(own));
        let mut notes: Vec<&str> = new.map(Warning::message).collect();
        notes.dedup();
        notes.join("; ")
    }
}
