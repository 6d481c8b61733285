//! Optimizes free attributes, together with any parameters, by their gradients.
//!
//! `problem` makes one vector of them, with each attribute on a `grid`, after the `checks`. Each trial
//! solves that on one fixed mesh. `descent` then takes a step of `mma`, and `state` is saved.
//!
//! The fixed mesh is only a model of the scene that will be written. So the best point's scene is
//! measured afresh, as any scene is. If it misses a constraint that the model met, or has much to
//! spare, the model is corrected by the difference and the descent goes on. The last trial is always
//! that of the written scene.

mod checks;
mod descent;
mod grid;
mod mma;
mod problem;
mod state;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use isograde_core::error::{Error, ErrorKind, Result, Warning, WarningKind, Warnings};
use isograde_core::math::brief;
use isograde_core::model::find;
use isograde_core::run::Context;
use isograde_mesh::conform::LocalSize;
use isograde_mesh::solver_model::Fem;
use isograde_scene::Scene;
use isograde_solve::design::Quantity;

use self::problem::Problem;
use self::state::State;
use super::goal::TrialScore;
use super::{StopReason, Study, Trial};

/// The written scene is checked against the constraints at most so often.
const MOST_CHECKS: usize = 4;
/// The share of the trials that is spent before the first check, and of the rest before each later one.
const SHARES: [f64; 2] = [0.92, 0.5];
/// A constraint that holds the model back has too much to spare beyond this share.
const SPARE: f64 = 0.01;
/// The model is too coarse if its objective differs by more than this share from the written scene's.
const FAITHFUL: f64 = 0.05;

/// Makes a quadratic mesh of a scene that keeps to these sizes.
pub type SceneMesher<'a> = dyn FnMut(&Scene, Option<Arc<LocalSize>>) -> Result<Fem> + 'a;

/// How the fixed mesh is made.
pub struct Meshing<'a> {
    /// The section, and how far the mesh is refined for a peak.
    pub goal: isograde_solve::Goal<'a>,
    /// The size that the mesher keeps to, if the user has given one.
    pub size: Option<f64>,
    /// It numbers the nodes by first use.
    pub mesher: &'a mut SceneMesher<'a>,
}

/// A search for the best free attributes.
pub struct Descent<'a> {
    problem: Problem<'a>,
    /// Each of the goal's names that is no parameter.
    quantities: Vec<(String, Quantity)>,
    state: State,
    /// Where that is kept, if there is a log.
    path: Option<PathBuf>,
    /// For each field, whether any gradient has depended on it. It is empty until a trial has run.
    has_mattered: Vec<bool>,
}

impl<'a> Descent<'a> {
    /// Meshes the scene. `results` names the figures of its cases. Fails if a name has no gradient,
    /// or if a surface would move.
    pub fn new(
        study: &Study<'a, '_>,
        results: &[(String, Quantity)],
        meshing: &mut Meshing,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let Study { scene, variables, goal, .. } = *study;
        if let Some(own) = scene.model.free.iter().find(|own| own.is_in_part) {
            let error = own
                .place
                .error(format!("`{}` is in a `part`, and cannot be varied from outside", own.name));
            return Err(
                error.help("optimize the part's own scene, and place the scene that is written")
            );
        }
        let quantities = study
            .measurer
            .names
            .iter()
            .map(|name| Ok((name.clone(), problem::quantity(scene, results, name)?)));
        let quantities: Vec<(String, Quantity)> = quantities.collect::<Result<_>>()?;
        let problem =
            Problem::new((scene, variables), (&goal.names, &quantities), meshing, warnings)?;
        let has_kinks = quantities
            .iter()
            .any(|(_, own)| matches!(own, Quantity::Result(_, figure) if figure.has_kinks()));
        let state = State::new(problem.start(), goal, has_kinks);
        Ok(Self { problem, quantities, state, path: None, has_mattered: Vec::new() })
    }

    /// The elements of the fixed mesh.
    pub fn element_count(&self) -> usize {
        self.problem.element_count()
    }

    /// Saves its state at `path` after each trial, with the fingerprint of the `problem`.
    pub fn keep_state(&mut self, path: &Path, problem: &str) {
        (self.path, self.state.problem) = (Some(path.to_owned()), problem.to_owned());
    }

    /// Takes up the saved state, if it fits these trials of the log. Returns whether it does.
    pub fn resume(&mut self, trials: &[Trial]) -> bool {
        let fits = |own: &State| {
            let count = self.state.offsets.len();
            // A run that was killed may have logged a trial, and not yet saved the state.
            let is_in_step =
                own.trials > 0 && (own.trials..=own.trials + 1).contains(&trials.len());
            own.problem == self.state.problem
                && is_in_step
                && own.offsets.len() == count
                && own.best_values.len() == count
        };
        let saved =
            self.path.as_ref().and_then(|path| State::read(path, self.state.best_point.len()));
        let Some(saved) = saved.filter(fits) else { return false };
        let is_reported = saved.is_reported && saved.trials == trials.len();
        self.state = State { trials: trials.len(), is_reported, ..saved };
        true
    }

    /// Runs trials until the search ends. Returns the scene of the last, which is measured afresh.
    pub fn search(
        &mut self,
        study: &mut Study,
        warnings: &mut Warnings,
    ) -> Result<(Scene, StopReason)> {
        let context = Context::current();
        let end = |state: &State, is_interrupted: bool| match () {
            () if is_interrupted => StopReason::Interrupted,
            () if state.is_settled => StopReason::Converged,
            () => StopReason::Spent,
        };
        if self.state.is_reported
            && (self.state.is_settled || self.state.trials + 1 >= study.budget)
        {
            return Ok((self.problem.scene(&self.state.best_point)?, end(&self.state, false)));
        }
        loop {
            let descended = self.descend(study, &context);
            context.report("optimizing", Some(1.0));
            let is_interrupted = match descended {
                Err(error)
                    if error.kind() == ErrorKind::Cancelled
                        && context.should_finish()
                        && self.state.trials > 0 =>
                {
                    true
                }
                other => other.map(|()| false)?,
            };
            let (scene, began) = (self.problem.scene(&self.state.best_point)?, Instant::now());
            let (mut fresh, mut doubts) = (Vec::new(), Vec::new());
            let (first, rest) = self.names_by_urgency(study);
            study.measurer.add_built_in(&scene, &first, &mut fresh, &mut doubts)?;
            let may_go_on = !context.should_finish()
                && self.state.checks < MOST_CHECKS
                && self.state.trials + 1 < study.budget;
            if may_go_on && let Some(is_missed) = self.needs_correction(study, &fresh) {
                let values = self.values_with(study, &fresh);
                self.state.correct(&values, is_missed);
                continue;
            }
            study.measurer.add_built_in(&scene, &rest, &mut fresh, &mut doubts)?;
            let values = self.values_with(study, &fresh);
            doubts.extend(self.unfaithful(study, &values));
            let point = self.state.best_point.clone();
            self.record(study, (&point, &values), began, Some(&doubts))?;
            warnings.add_all(self.idle_fields());
            return Ok((scene, end(&self.state, is_interrupted)));
        }
    }

    /// Runs trials until the descent settles, or the written scene is due to be checked.
    fn descend(&mut self, study: &mut Study, context: &Context) -> Result<()> {
        let State { checks, trials_at_check, .. } = self.state;
        let is_last = study.goal.constraints.is_empty() || checks == MOST_CHECKS;
        let share = if is_last { 1.0 } else { SHARES[checks.min(1)] };
        let left = study.budget.saturating_sub(1 + trials_at_check) as f64;
        let until = trials_at_check + (share * left).ceil().max(1.0) as usize;
        while !self.state.is_settled && self.state.trials < until {
            study.report(context);
            let (began, point) = (Instant::now(), self.state.method.point.clone());
            let measures = context.unreported(|| {
                context.until_finish(|| self.problem.measure(&point, self.state.power))
            })?;
            self.has_mattered.resize(self.problem.fields.len(), false);
            for own in &measures {
                let parts = self.problem.parts(&own.gradient).zip(&mut self.has_mattered);
                parts.for_each(|((_, part), has)| *has |= part.iter().any(|own| *own != 0.0));
            }
            let values = self.state.advance(study.goal, &measures)?;
            self.record(study, (&point, &values), began, None)?;
        }
        Ok(())
    }

    /// Logs a trial, and saves the state. Only the trial of a written scene has `doubts`.
    fn record(
        &mut self,
        study: &mut Study,
        (point, values): (&[f64], &[f64]),
        began: Instant,
        doubts: Option<&[Warning]>,
    ) -> Result<()> {
        let score = study.goal.score(values).map_err(Error::input)?;
        let parameters = self.problem.parameters(point);
        let named = study.goal.names.iter().cloned().zip(values.iter().copied());
        let trial = Trial {
            number: self.state.trials + 1,
            measures: named.filter(|(name, _)| find(&parameters, name).is_none()).collect(),
            parameters,
            objective: Some(study.goal.signed(score.cost)),
            feasible: score.is_feasible(),
            note: study.note(doubts.unwrap_or_default()),
            seconds: began.elapsed().as_secs_f64(),
        };
        (self.state.trials, self.state.is_reported) = (trial.number, doubts.is_some());
        study.log.iter_mut().try_for_each(|log| log.add(&trial))?;
        study.trials.push(trial);
        self.path.iter().try_for_each(|path| self.state.write(path))
    }

    /// The names that the constraints need, with those that come of the same solves; and the others.
    fn names_by_urgency(&self, study: &Study) -> (Vec<&str>, Vec<&str>) {
        let is_constrained = |name: &String| study.goal.is_in_constraint(name);
        let shares_solve = |own: &Quantity| {
            self.quantities.iter().any(|(name, other)| match (own, other) {
                (Quantity::Result(a, _), Quantity::Result(b, _)) => a == b && is_constrained(name),
                _ => false,
            })
        };
        let (first, rest): (Vec<_>, Vec<_>) = self
            .quantities
            .iter()
            .partition(|(name, own)| is_constrained(name) || shares_solve(own));
        [first, rest].map(|part| part.into_iter().map(|(name, _)| name.as_str()).collect()).into()
    }

    /// The best trial's values, with the `fresh` ones in the place of the model's.
    fn values_with(&self, study: &Study, fresh: &[(String, f64)]) -> Vec<f64> {
        let pairs = study.goal.names.iter().zip(&self.state.best_values);
        pairs.map(|(name, own)| *find(fresh, name).unwrap_or(own)).collect()
    }

    /// Whether the descent should go on after a check, and if so, whether a constraint was missed.
    fn needs_correction(&self, study: &Study, fresh: &[(String, f64)]) -> Option<bool> {
        let model = study.goal.score(&self.state.best_values).ok()?;
        let written = study.goal.score(&self.values_with(study, fresh)).ok()?;
        let is_missed = model.is_feasible() && !written.is_feasible();
        let spare = |score: &TrialScore, at: usize| {
            (score.sides[at][1] - score.sides[at][0]) / score.scales()[at]
        };
        let is_wasted = (0..model.sides.len()).any(|at| {
            spare(&model, at) < 2.0 * self.state.margin
                && spare(&written, at) > SPARE + self.state.margin
        });
        // Trials that were kept for a correction are better spent, unless that costs one more solve.
        let is_solved =
            |name: &str| matches!(find(&self.quantities, name), Some(Quantity::Result(..)));
        let is_cheap = !fresh.iter().any(|(name, _)| is_solved(name));
        let is_unfinished = !self.state.is_settled && (is_cheap || !written.is_feasible());
        (is_missed || is_wasted || is_unfinished).then_some(is_missed)
    }

    /// A warning if the fixed mesh has misjudged the objective.
    fn unfaithful(&self, study: &Study, values: &[f64]) -> Option<Warning> {
        let [model, written] =
            [&self.state.best_values[..], values].map(|own| study.goal.score(own).ok());
        let [model, written] = [model?, written?].map(|own| study.goal.signed(own.cost));
        ((model - written).abs() > FAITHFUL * written.abs()).then(|| {
            let (text, model) = (&study.goal.text, brief(model, 4));
            let message = format!("the search's own mesh gave {model} for `{text}`, so a smaller `--size` may find better");
            Warning::new(WarningKind::Inaccurate, message)
        })
    }

    fn idle_fields(&self) -> impl Iterator<Item = Warning> {
        let idle = self.problem.fields.iter().zip(&self.has_mattered).filter(|(_, has)| !**has);
        idle.map(|(field, _)| {
            let message = format!("`{}` is free, but a small change of it changes nothing that the expressions use", field.attribute.name);
            let help = "use it in the `fill` or in a property, with a `start` at which no `clamp` or table is flat";
            field.attribute.place.error(message).help(help).into_warning(WarningKind::NoEffect)
        })
    }
}
