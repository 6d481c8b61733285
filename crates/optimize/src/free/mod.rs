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

use self::problem::{Measure, Problem};
use self::state::State;
use super::{StopReason, Study, Trial};

/// The written scene is checked against the constraints at most so often.
const MOST_CHECKS: usize = 4;
/// The trials that are kept until after the first check: this share, or so many if there are enough.
const KEPT: (f64, usize) = (0.08, 3);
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

/// What a search has made of the free attributes.
pub struct Graded {
    /// Each of them reads an array.
    pub scene: Scene,
    /// Each one's name, with its least and its greatest value in the object.
    pub spans: Vec<(String, [f64; 2])>,
    /// Those of the fixed mesh.
    pub elements: usize,
}

/// The written scene of the best point, as far as the constraints need it measured.
struct Check {
    scene: Scene,
    fresh: Vec<(String, f64)>,
    doubts: Vec<Warning>,
    /// What the fixed mesh gave for the same point.
    modelled: Vec<f64>,
    began: Instant,
    is_feasible: bool,
    /// Whether it misses a constraint that the model met.
    is_missed: bool,
    /// Whether more trials would make it better.
    wants_more: bool,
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
        if goal.names.is_empty() {
            return Err(Error::input("the expressions use no name, so nothing can change them"));
        }
        let problem =
            Problem::new((scene, variables), (&goal.names, &quantities), meshing, warnings)?;
        let has_kinks = quantities
            .iter()
            .any(|(_, own)| matches!(own, Quantity::Result(_, figure) if figure.has_kinks()));
        let state = State::new(problem.start(), goal, has_kinks);
        Ok(Self { problem, quantities, state, path: None, has_mattered: Vec::new() })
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
                && !own.scales.is_empty()
        };
        let saved =
            self.path.as_ref().and_then(|path| State::read(path, self.state.best_point.len()));
        let Some(saved) = saved.filter(fits) else { return false };
        let is_reported = saved.is_reported && saved.trials == trials.len();
        self.state = State { trials: trials.len(), is_reported, ..saved };
        true
    }

    /// Runs trials until the search ends. The last is that of the scene that is returned.
    pub fn search(
        &mut self,
        study: &mut Study,
        warnings: &mut Warnings,
    ) -> Result<(Graded, StopReason)> {
        let is_done = self.state.is_settled || self.state.trials + 1 >= study.budget;
        let is_interrupted = !(self.state.is_reported && is_done) && self.run(study)?;
        warnings.add_all(self.idle_fields());
        let end = match () {
            () if is_interrupted => StopReason::Interrupted,
            () if self.state.is_settled => StopReason::Converged,
            () => StopReason::Spent,
        };
        let (point, elements) = (&self.state.best_point, self.problem.element_count());
        Ok((
            Graded {
                scene: self.problem.scene(point)?,
                spans: self.problem.spans(point),
                elements,
            },
            end,
        ))
    }

    /// Descends and checks in turn, and then logs the written scene. Returns whether it was interrupted.
    fn run(&mut self, study: &mut Study) -> Result<bool> {
        let context = Context::current();
        if self.state.is_reported {
            (self.state.checks, self.state.trials_at_check) = (0, self.state.trials);
        }
        let (mut check, is_interrupted) = loop {
            let descended = self.descend(study, &context);
            context.report("optimizing", Some(1.0));
            let is_asked = context.should_finish() && self.state.trials > 0;
            let is_interrupted = match descended {
                Err(error) if error.kind() == ErrorKind::Cancelled && is_asked => true,
                other => other.map(|()| false)?,
            };
            let check = self.check(study)?;
            let may_go_on = !context.should_finish()
                && self.state.checks < MOST_CHECKS
                && self.state.trials + 1 < study.budget;
            if !(may_go_on && check.wants_more) {
                break (check, is_interrupted);
            }
            self.state.go_on(check.is_missed);
        };
        self.state.is_settled &= !check.is_missed;
        if !check.is_feasible && !self.state.verified_values.is_empty() {
            self.state.best_point.clone_from(&self.state.verified_point);
            self.state.best_values.clone_from(&self.state.verified_values);
            check = self.check(study)?;
        }
        let Check { scene, mut fresh, mut doubts, began, .. } = check;
        study.measurer.add_built_in(
            &scene,
            &self.names_by_urgency(study).1,
            &mut fresh,
            &mut doubts,
        )?;
        let (point, values) = (self.state.best_point.clone(), self.values_with(study, &fresh));
        doubts.extend(self.unfaithful(study, &check.modelled, &values));
        self.state.is_reported = true;
        self.record(study, &point, Ok((&values, &doubts)), began)?;
        Ok(is_interrupted)
    }

    /// Measures the best point's scene afresh for the constraints, and corrects the model by that.
    fn check(&mut self, study: &Study) -> Result<Check> {
        let (scene, began) = (self.problem.scene(&self.state.best_point)?, Instant::now());
        let (mut fresh, mut doubts) = (Vec::new(), Vec::new());
        study.measurer.add_built_in(
            &scene,
            &self.names_by_urgency(study).0,
            &mut fresh,
            &mut doubts,
        )?;
        let (modelled, values) = (self.state.best_values.clone(), self.values_with(study, &fresh));
        let score = |values: &[f64]| study.goal.score(values).map_err(Error::input);
        let (model, written) = (score(&modelled)?, score(&values)?);
        let State { margin, ref scales, is_settled, .. } = self.state;
        let mut spares = model.functions().zip(written.functions()).zip(scales).skip(1);
        let is_wasted = spares.any(|((model, written), scale)| {
            -model < 2.0 * margin * scale && -written > (SPARE + margin) * scale
        });
        let (is_feasible, is_missed) =
            (written.is_feasible(), model.is_feasible() && !written.is_feasible());
        // Trials that were kept for a correction are better spent, unless that costs one more solve.
        let is_solved =
            |name: &str| matches!(find(&self.quantities, name), Some(Quantity::Result(..)));
        let is_cheap = !fresh.iter().any(|(name, _)| is_solved(name));
        let wants_more = is_missed || is_wasted || (!is_settled && (is_cheap || !is_feasible));
        self.state.calibrate(&values, is_feasible);
        Ok(Check { scene, fresh, doubts, modelled, began, is_feasible, is_missed, wants_more })
    }

    /// Runs trials until the descent settles, or the written scene is due to be checked.
    fn descend(&mut self, study: &mut Study, context: &Context) -> Result<()> {
        let State { checks, trials_at_check, .. } = self.state;
        let left = study.budget.saturating_sub(1 + trials_at_check);
        let kept = match checks {
            _ if study.goal.constraints.is_empty() || checks == MOST_CHECKS => 0,
            0 => ((KEPT.0 * left as f64) as usize).max(KEPT.1.min(left / 2)),
            _ => left / 2,
        };
        let until = trials_at_check + (left - kept).max(1);
        while !self.state.is_settled && self.state.trials < until {
            study.report(context);
            let (began, point) = (Instant::now(), self.state.method.point.clone());
            let measures = context.unreported(|| {
                context.until_finish(|| self.problem.measure(&point, self.state.power))
            });
            let values = measures.and_then(|measures| {
                self.note_what_matters(&measures);
                self.state.advance(study.goal, &measures)
            });
            self.state.is_reported = false;
            match values {
                Ok(values) => self.record(study, &point, Ok((&values, &[])), began)?,
                Err(error) if error.kind() == ErrorKind::Input && self.state.trials > 0 => {
                    self.state.step_back();
                    self.record(study, &point, Err(error.message()), began)?;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// A field's own mean always depends on it, and so counts only if the goal has nothing else.
    fn note_what_matters(&mut self, measures: &[Measure]) {
        let is_mean = |own: &Quantity| matches!(own, Quantity::Mean(_));
        let has_others = !self.quantities.iter().all(|(_, own)| is_mean(own));
        self.has_mattered.resize(self.problem.fields.len(), false);
        for (name, own) in self.problem.names().zip(measures) {
            if !(has_others && find(&self.quantities, name).is_some_and(is_mean)) {
                let parts = self.problem.parts(&own.gradient).zip(&mut self.has_mattered);
                parts.for_each(|((_, part), has)| *has |= part.iter().any(|own| *own != 0.0));
            }
        }
    }

    /// Logs a trial with its values and its doubts, or else with why it failed, and saves the state.
    fn record(
        &mut self,
        study: &mut Study,
        point: &[f64],
        outcome: std::result::Result<(&[f64], &[Warning]), &str>,
        began: Instant,
    ) -> Result<()> {
        let (values, note) = match outcome {
            Ok((values, doubts)) => (values, study.note(doubts)),
            Err(why) => (&[][..], why.to_owned()),
        };
        let score =
            outcome.is_ok().then(|| study.goal.score(values).map_err(Error::input)).transpose()?;
        let parameters = self.problem.parameters(point);
        let named = study.goal.names.iter().cloned().zip(values.iter().copied());
        self.state.trials += 1;
        let trial = Trial {
            number: self.state.trials,
            measures: named.filter(|(name, _)| find(&parameters, name).is_none()).collect(),
            parameters,
            objective: score.as_ref().map(|own| study.goal.signed(own.cost)),
            feasible: score.is_some_and(|own| own.is_feasible()),
            note,
            seconds: began.elapsed().as_secs_f64(),
        };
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

    /// A warning if the fixed mesh has misjudged the objective.
    fn unfaithful(&self, study: &Study, modelled: &[f64], values: &[f64]) -> Option<Warning> {
        let [model, written] = [modelled, values].map(|own| study.goal.score(own).ok());
        let [model, written] = [model?, written?].map(|own| study.goal.signed(own.cost));
        ((model - written).abs() > FAITHFUL * self.state.scales[0]).then(|| {
            let (text, model) = (&study.goal.text, brief(model, 4));
            let message = format!("the search's own mesh gave {model} for `{text}`, so a smaller `--size` may find better");
            Warning::new(WarningKind::Inaccurate, message)
        })
    }

    fn idle_fields(&self) -> impl Iterator<Item = Warning> {
        let idle = self.problem.fields.iter().zip(&self.has_mattered).filter(|(_, has)| !**has);
        idle.map(|(field, _)| {
            let message = format!("`{}` is free, but a small change of it changes no result that the expressions use", field.attribute.name);
            let help = "use it in the `fill` or in a property, with a `start` at which no `clamp`, power or table is flat";
            field.attribute.place.error(message).help(help).into_warning(WarningKind::NoEffect)
        })
    }
}
