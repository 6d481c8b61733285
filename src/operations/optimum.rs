//! What a search has found: its best scene, its trials, and what to say of them.

use std::fmt;
use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::math::{brief, counted};
use isograde_optimize::{Graded, StopReason, Study, Trial};
use isograde_sample::scene_warnings::{self, Uses};
use isograde_scene::Scene;

use super::{Picture, SearchFiles, Written, binding};

/// What [`optimize`](crate::optimize()) found. Its `Display` is what the command line prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Optimum {
    /// The scene with the best trial's values. Each free attribute reads an array of its own.
    pub scene: Scene,
    /// The trial that met the constraints with the best objective, or else missed them least. With
    /// free attributes it is the last, in which `scene` was measured afresh.
    pub best: Trial,
    /// Its objective.
    pub objective: f64,
    /// Whether it met the constraints. If not, no trial did.
    pub feasible: bool,
    /// Whether the search came to its own end, before its trials ran out or it was interrupted.
    pub converged: bool,
    /// All of them in order, those from the log included.
    pub trials: Vec<Trial>,
    /// What was doubtful.
    pub warnings: Vec<Warning>,
    goal: String,
    is_maximized: bool,
    /// Each constraint in words, and whether it is met.
    verdicts: Vec<(String, bool)>,
    /// The parameters that rest on a bound, with its name.
    at_bounds: Vec<(String, &'static str)>,
    resumed: usize,
    /// Those of the mesh that free attributes were optimized on.
    elements: Option<usize>,
    /// The least and the greatest value of each of those attributes.
    spans: Vec<(String, [f64; 2])>,
    pub(super) inputs: Vec<PathBuf>,
}

impl Optimum {
    /// A search by gradients has `written` the scene of its last trial.
    pub(super) fn new(
        study: &Study,
        (end, written): (StopReason, Option<Graded>),
        resumed: usize,
        log: Option<&Path>,
        mut warnings: Warnings,
    ) -> Result<Self> {
        let last = study.trials.last().and_then(|own| Some((own, study.score(own)?)));
        let Some((best, score)) = (if written.is_some() { last } else { study.best() }) else {
            return Err(match study.trials.first() {
                Some(first) => Error::failure(format!(
                    "no trial of {} succeeded; in the first, {}",
                    study.trials.len(),
                    first.note
                )),
                None => Error::cancelled(),
            });
        };
        let (spans, elements) =
            written.as_ref().map(|own| (own.spans.clone(), own.elements)).unzip();
        let scene = written.map(|own| own.scene);
        let scene = scene.map_or_else(|| study.scene_of(&best.parameters), Ok)?;
        // A homogenized cell has had these in its trial's note, and its `bounds` are meant to cut.
        if !study.measurer.names.is_empty() && !study.measurer.may_homogenize() {
            scene_warnings::add_of_object(&scene, Uses::GeometryAndFill, &mut warnings)?;
            warnings.add_all(scene_warnings::cut_off(&scene)?);
        }
        warnings.add_all(remarks(study, best, end, log.is_some()));
        let ends =
            study.variables.iter().zip(&best.parameters).filter_map(|(own, (name, value))| {
                let end = own.range.iter().position(|end| end == value)?;
                Some((name.clone(), ["min", "max"][end]))
            });
        let mut found = Self {
            scene,
            best: best.clone(),
            objective: study.goal.signed(score.cost),
            feasible: score.is_feasible(),
            converged: end == StopReason::Converged,
            trials: study.trials.clone(),
            warnings: warnings.into_vec(),
            goal: study.goal.text.clone(),
            is_maximized: study.goal.is_maximized,
            verdicts: study.goal.verdicts(&score),
            at_bounds: ends.collect(),
            resumed,
            elements,
            spans: spans.unwrap_or_default(),
            inputs: study.scene.inputs().into_iter().chain(log.map(Path::to_owned)).collect(),
        };
        found
            .warnings
            .extend(found.refusal().map(|error| error.into_warning(WarningKind::NotConverged)));
        Ok(found)
    }

    /// Says that no trial met the constraints, if so.
    pub(crate) fn refusal(&self) -> Option<Error> {
        let missed = self.verdicts.iter().filter(|(_, is_met)| !is_met);
        let missed: Vec<&str> = missed.map(|(words, _)| words.as_str()).collect();
        let (number, missed) = (self.best.number, missed.join(", and "));
        let error = match self.elements {
            None => Error::failure(format!(
                "no trial met the constraints; in the nearest, trial {number}, {missed}"
            ))
            .help("ease them, widen the ranges, or allow more `--evaluations`"),
            Some(_) => Error::failure(format!(
                "the constraints were not met; in the nearest design, {missed}"
            ))
            .help(if self.converged {
                "ease them, or widen the ranges"
            } else {
                "run it again with more `--evaluations` to go on"
            }),
        };
        (!self.feasible).then_some(error)
    }

    /// Writes the scene's text with the best values. In another folder than its own, its relative
    /// paths become absolute. It is an error if no trial met the constraints.
    ///
    /// Each attribute that was free is written beside it, as `best.share.vti` is beside `best.yaml`.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Written> {
        self.refusal().map_or(Ok(()), Err)?;
        SearchFiles::stage(self.inputs.clone(), path.as_ref(), None)?.save(&self.scene, &[], &[])
    }

    /// Draws each trial's objective, and the best so far.
    pub fn plot(&self) -> Result<Picture> {
        binding::plot_history(self.history(), self.inputs.clone())
    }

    pub(super) fn history(&self) -> binding::History {
        let trials = self.trials.iter().map(|own| (own.objective, own.feasible)).collect();
        (self.scene.title(), self.goal.clone(), self.is_maximized, trials)
    }
}

fn remarks(study: &Study, best: &Trial, end: StopReason, has_log: bool) -> Vec<Warning> {
    let (mut warnings, count) = (Vec::new(), study.trials.len());
    let failed: Vec<&Trial> = study.trials.iter().filter(|own| own.objective.is_none()).collect();
    if let Some(Trial { number, note, .. }) = failed.first() {
        let message =
            format!("{} of {count} trials failed; in trial {number}, {note}", failed.len());
        warnings.push(
            Warning::new(WarningKind::NotConverged, message)
                .help("mend that cause, or narrow the ranges to avoid it"),
        );
    }
    if !best.note.is_empty() {
        warnings.push(Warning::new(
            WarningKind::NotConverged,
            format!("in the best trial, {}", best.note),
        ));
    }
    let mut objectives = study.trials.iter().filter_map(|own| own.objective);
    if count > failed.len() + 1 && objectives.all(|own| Some(own) == best.objective) {
        warnings.push(
            Warning::new(WarningKind::NoEffect, "the objective was the same in every trial")
                .help("see that it depends on what is varied"),
        );
    }
    let (cause, help) = match end {
        StopReason::Converged => return warnings,
        StopReason::Interrupted => ("interrupted", "run it again to resume"),
        StopReason::Spent => {
            ("the trials ran out", "run it again with more `--evaluations` to go on")
        }
    };
    let warning =
        Warning::new(WarningKind::NotConverged, format!("{cause}; this is the best found so far"));
    warnings.push(if has_log { warning.help(help) } else { warning });
    warnings
}

impl fmt::Display for Optimum {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let values = self.best.parameters.iter().chain(&self.best.measures);
        let width = values.clone().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        for (name, value) in values {
            let bound =
                isograde_core::model::find(&self.at_bounds, name).map(|end| format!(", its {end}"));
            writeln!(f, "{name:width$}  {}{}", brief(*value, 7), bound.unwrap_or_default())?;
        }
        for (name, span) in &self.spans {
            // Digits that are nothing beside the span are only rounding.
            let step = 10f64.powf(
                span[0].abs().max(span[1].abs()).max(f64::MIN_POSITIVE).log10().floor() - 3.0,
            );
            let [least, most] = span.map(|own| brief((own / step).round() * step + 0.0, 4));
            writeln!(f, "{name:width$}  from {least} to {most}")?;
        }
        for (words, is_met) in &self.verdicts {
            writeln!(f, "{words}, and is {}met", if *is_met { "" } else { "not " })?;
        }
        let (goal, value, number) = (&self.goal, brief(self.objective, 7), self.best.number);
        write!(f, "`{goal}` is {value} in trial {number} of {}", self.trials.len())?;
        if let Some(elements) = self.elements {
            write!(
                f,
                ", which measured this scene afresh; the others were on {}",
                counted(elements, "element")
            )?;
        }
        if self.resumed > 0 {
            let resumed = counted(self.resumed, "trial");
            write!(f, "\n{resumed} came from the log")?;
            if self.elements.is_none() {
                write!(f, "; if the solver has changed, add `--restart`")?;
            }
        }
        Ok(())
    }
}
