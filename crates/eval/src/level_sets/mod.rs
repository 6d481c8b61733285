//! The smooth surfaces that bound shapes, for a mesher to cut along.
//!
//! A shape is taken apart into [`LevelSets`], each the zero set of a smooth function, and a
//! [`Logic`] that says from their signs whether a point is inside. A box is six planes, and a shell
//! two levels of one field. Creases and corners are then just where level sets meet.
//!
//! What cannot be taken apart, such as a blend, a polygon or an imported mesh, stays one level set
//! with kinks. It comes with *guides*: smooth level sets that coincide with parts of it. Cutting
//! along those first puts nodes on the kinks.

mod facets;
mod level_set;
mod logic;
mod memo;
mod rewrite;
mod split;
mod stretches;

pub use level_set::{Contact, LevelSetEvaluator, LevelSets};
pub use logic::{Logic, SignOracle};
pub use memo::Memo;
pub use split::Splitter;
pub use stretches::SHARP;
