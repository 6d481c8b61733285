//! The smooth surfaces that shapes are bounded by, for a mesher to cut along.
//!
//! A shape is taken apart into [`Sheet`]s, each the zero set of a smooth function, and a [`Logic`]
//! that says from their signs whether a point is inside. A box is six planes, and a shell two
//! levels of one field. Creases and corners are then just where sheets meet.
//!
//! What cannot be taken apart, such as a blend, a polygon or an imported mesh, stays one sheet with
//! kinks. It comes with guides: smooth sheets that coincide with parts of it. Cutting along those
//! first puts nodes on the kinks.

mod facets;
mod logic;
mod memo;
mod sheet;
mod split;

pub use logic::{Judge, Logic};
pub use sheet::{Contact, SheetGauge, Sheets};
pub use split::Splitter;
