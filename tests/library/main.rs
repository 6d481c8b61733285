//! Tests through the public API. Expected values come from closed forms or from brute force.

mod derivatives;
mod errors;
mod exact;
mod fills;
mod fuzz;
mod grids;
mod imports;
mod operators;
mod random;
mod released;
mod scans;
mod shapes;
mod support;
