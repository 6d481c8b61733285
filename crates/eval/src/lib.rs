//! The compiled program: values, derivatives, ranges and pruning.
//!
//! A [`Program`] is a flat list of whole primitives and operators. It holds one tree, or *root*,
//! for the geometry and for each other shape that is read. A [`Tape`] is the part of it that can
//! matter in some region, and its entries are *steps*. A [`Pruner`] narrows a tape for sixteen
//! smaller regions at once. A [`Batch`] runs a tape on many points of any number type, and a
//! [`Probe`] on one.
//!
//! Fields are positive inside, so an intersection is a minimum. A *fold* joins its operands from
//! left to right by min or a rounded form of it; a union is a fold with its signs reversed. A
//! *slope* is a gradient, and *noise* is a bound on the rounding error of a field.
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
pub use prune::{Balls, PruneResult, Pruner};
pub use sensitivity::{PerturbedPrograms, Sensitivity};
pub use slopes::Slopes;
pub use tape::Tape;
