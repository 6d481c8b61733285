//! The compiled program: values, derivatives, ranges and pruning.
//!
//! A [`Program`] is a flat list of whole primitives and operators. A [`Tape`] is the part of it
//! that can matter in some region; a [`Pruner`] narrows a tape for sixteen smaller regions at
//! once. A [`Batch`] runs a tape on many points of any number type, and a [`Probe`] on one.
//!
//! This crate is internal, and may change in any release. Use the crate `isograde`.

mod batch;
mod cells;
mod combine;
mod compile;
mod exact;
mod fill;
mod formula;
pub mod level_sets;
mod log;
pub mod outline;
mod point_set;
mod probe;
mod program;
mod prune;
pub mod scattered;
mod sensitivity;
mod slopes;
mod tape;

pub use batch::{Batch, Job};
pub use cells::{CELLS, Cells};
pub use log::Log;
pub use point_set::PointSet;
pub use probe::Probe;
pub use program::{GEOMETRY, Program};
pub use prune::{Balls, Pruner, Verdict};
pub use sensitivity::{Neighbours, Sensitivity};
pub use slopes::Slopes;
pub use tape::Tape;
