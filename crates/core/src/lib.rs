//! The base of isograde: the model, its mathematics, errors, and the runs that work is done in.
//!
//! This crate is internal, and may change in any release. Use the crate `isograde`.

pub mod error;
pub mod limits;
pub mod math;
pub mod memory;
pub mod model;
pub mod options;
pub mod parallel;
pub mod run;
pub mod spreadsheet;
pub mod stack;
pub mod staging;
