//! Grids, tiles and threads: turns a scene into blocks of named fields.
//!
//! A [`Sampler`] fills a [`Block`] for a [`Grid`] in single precision, and an [`Evaluator`] gives
//! the same fields at any points in double. [`integrate`] measures volumes and masses. The other
//! public modules warn of what a grid misses or misplaces.
//!
//! This crate is internal, and may change in any release. Use the crate `isograde`.

mod average;
mod block;
mod cache_line;
pub mod directions;
pub mod element_means;
mod field;
pub mod flush;
mod grid;
pub mod grid_warnings;
pub mod integrate;
mod lattice;
pub mod lost;
mod mixer;
mod points;
mod region;
mod rows;
mod sampler;
pub mod scene_warnings;
mod size;
mod thin;
mod tile;
mod tiling;

pub use block::{ArrayInfo, Block, Field, ValueType};
pub use field::{Outside, Quantity, SampleOptions, Selection, Sign};
pub use grid::{Grid, scene_bounds, solid_bounds, to_vector};
pub use lattice::{CROSSED_POINTS, barycentric, spread_point};
pub use points::{Evaluator, Rows, check_point};
pub use region::Region;
pub use sampler::Sampler;
pub use size::GridSize;
