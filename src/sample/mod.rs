//! Grids, tiles and threads: turns a scene into blocks of named fields.

mod average;
mod block;
mod cache_line;
mod field;
pub(crate) mod flush;
mod grid;
pub(crate) mod grid_warnings;
pub(crate) mod integrate;
mod lattice;
pub(crate) mod lost;
mod mixer;
mod points;
mod region;
mod rows;
mod sampler;
mod thin;
mod tile;
mod tiling;

pub(crate) use block::{ArrayInfo, ValueType};
pub use block::{Block, Field};
pub use field::{Outside, SampleOptions, Sign};
pub(crate) use field::{Quantity, Selection};
pub use grid::Grid;
pub(crate) use grid::{scene_bounds, solid_bounds, to_vector};
pub(crate) use lattice::{CROSSED_POINTS, spread_point};
pub use points::Evaluator;
pub(crate) use points::{Rows, check_point};
pub(crate) use region::Region;
pub use sampler::Sampler;
