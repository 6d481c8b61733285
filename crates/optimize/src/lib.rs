//! Searches for the best parameters within their bounds, under constraints, in few trials.
//!
//! `goal` reads the objective and the constraints, `search` proposes values, `measure` tries them,
//! perhaps through the user's `command`, and `log` keeps each trial. The search depends on nothing
//! but the trials' results. So a run resumes by searching afresh, with the log answering for the
//! trials that it holds.
//!
//! A scene with free attributes is searched by its gradients instead, in `free`.
//!
//! This crate is internal, and may change in any release. Use the crate `isograde`.

mod command;
mod free;
mod goal;
mod log;
mod measure;
mod search;
mod study;

pub use self::command::Command;
pub use self::free::{Descent, Graded, Meshing};
pub use self::goal::{Goal, TrialScore};
pub use self::log::Log;
pub use self::measure::{CaseResults, Measurer, Solver};
pub use self::study::{StopReason, Study, Variable};

/// One set of values for the parameters, and what came of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trial {
    /// From 1.
    pub number: usize,
    /// The value of each parameter that is varied.
    pub parameters: Vec<(String, f64)>,
    /// Each other name that the expressions use. There are none if the trial failed.
    pub measures: Vec<(String, f64)>,
    /// None if the trial failed.
    pub objective: Option<f64>,
    /// Whether it met every constraint.
    pub feasible: bool,
    /// Why it failed, or else what was doubtful in it. It may be empty.
    pub note: String,
    /// How long it took.
    pub seconds: f64,
}
