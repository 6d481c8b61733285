//! Number types and geometry helpers that know nothing of scenes.
//!
//! Every formula in the crate is generic over [`Real`], and so runs unchanged on `f64`, on SIMD
//! [`Lanes`], on [`Dual`] numbers for derivatives and on [`Interval`]s for pruning.

mod aabb;
mod bvh;
mod decimal;
mod dual;
mod interval;
mod lanes;
pub mod least_squares;
mod random;
mod real;
mod spline;
mod split_mix;
mod statistics;
mod symmetric;
mod tangent_planes;
pub mod taylor;
mod union_find;
mod vector;

pub use aabb::Aabb;
pub use bvh::{Bvh, MOST_DEPTH, Visit};
pub use decimal::{brief, brief_point, bytes_label, counted};
pub use dual::{Dual, Jet};
pub use interval::Interval;
#[cfg(target_arch = "x86_64")]
pub use lanes::instruction_sets;
pub use lanes::{LANES, Lanes, with_simd};
pub use random::{gaussian, in_parallel};
pub(crate) use real::outlined;
pub use real::{Mask, Real, set_bits};
pub use spline::Spline;
pub use split_mix::SplitMix64;
pub use statistics::{eigen, mean, median, outer, principal_axes};
pub use symmetric::{MANDEL, Symmetric, VOIGT_PAIRS};
pub use tangent_planes::TangentPlanes;
pub use union_find::UnionFind;
pub use vector::{V3, as_rows, clip_polygon, frame_along, largest_stretch, nearest_on_triangle};
