//! Linear finite elements on quadratic tetrahedra and triangles: stress, steady heat, thermal stress
//! and natural frequencies.
//!
//! 1. [`Conditions`] puts a case's supports, loads and heat onto a mesh. A solver's deck is written
//!    from these too.
//! 2. `heat`, `stress` and `vibration` each solve their equations, through `system` and `linear`.
//! 3. `recovery` averages stresses and fluxes at the nodes, and estimates their errors.
//! 4. [`solve`] meshes again where `estimate` finds those too large, except near the places that
//!    `singular` finds.
//!
//! [`design`] solves many designs on one mesh, and gives the gradients of their results.

mod adapt;
mod assembly;
mod body;
mod conditions;
pub mod design;
mod estimate;
mod heat;
mod kernel;
mod linear;
mod materials;
mod names;
mod recovery;
mod singular;
mod sizes;
mod solution;
mod stress;
mod system;
mod vibration;

pub use self::adapt::{Goal, Mesher, solve};
pub use self::body::Body;
pub use self::conditions::{BodyForce, Conditions, Film, Hold};
pub use self::materials::leaves_plane;
pub use self::names::{Figure, array_names};
pub use self::singular::Singularity;
pub use self::solution::{NodeArray, Peak, PointResult, Solution};
