//! Model solids whose material varies from point to point: graded alloys, composites, implants
//! and multi-material prints.
//!
//! # A tour
//!
//! A [`Scene`] is an object and what it is made of, written in YAML. `docs/scenes.md` lists
//! every key. A field is positive inside its solid.
//!
//! An [`Evaluator`] gives double-precision values at any point:
//!
//! ```
//! use isograde::{Evaluator, Scene};
//!
//! let scene = Scene::parse(
//!     "
//! parameters: {length: 100}
//! materials: {steel: {}, zirconia: {}}
//! geometry: {box: {min: [0, 0, 0], max: [length, 10, 10]}}
//! fill: {gradient: {from: steel, to: zirconia, by: x, range: [0, length]}}
//! ",
//! )?;
//! let evaluator = Evaluator::new(&scene)?;
//! assert_eq!(evaluator.distance([25.0, 5.0, 2.0])?, 2.0);
//! assert_eq!(evaluator.fractions([25.0, 5.0, 2.0])?, [0.75, 0.25]);
//!
//! let shorter = Evaluator::new(&scene.with_parameters([("length", 50.0)])?)?;
//! assert_eq!(shorter.fractions([25.0, 5.0, 2.0])?, [0.5, 0.5]);
//! # Ok::<(), isograde::Error>(())
//! ```
//!
//! A [`Sampler`] fills a [`Grid`] on all threads, into [`ndarray`] arrays indexed by z, y, x.
//! A grid too large for memory comes as a stream of [`Block`]s:
//!
//! ```
//! use isograde::{Grid, SampleOptions, Sampler, Scene};
//!
//! let scene = Scene::parse("geometry: {sphere: {radius: 10}}")?;
//! let grid = Grid::with_voxel(&scene, [0.5; 3])?;
//! let sampler = Sampler::new(&scene, grid, &SampleOptions::with_fields(["occupancy"]))?;
//!
//! let whole = sampler.sample()?;
//! assert_eq!(whole.scalars("occupancy").unwrap().dim(), (44, 44, 44));
//!
//! let mut volume = 0.0;
//! sampler.stream(|block| {
//!     volume += block.scalars("occupancy").unwrap().sum() * 0.5f32.powi(3);
//!     Ok::<(), isograde::Error>(())
//! })?;
//! assert!((volume - 4188.8).abs() < 2.0);
//! # Ok::<(), isograde::Error>(())
//! ```
//!
//! [`write()`] streams it to files that ParaView opens:
//!
//! ```
//! use isograde::{Grid, SampleOptions, Sampler, Scene, WriteOptions};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let folder = folder.path();
//! let scene = Scene::parse("geometry: {torus: {major_radius: 10, minor_radius: 3}}")?;
//! let sampler = Sampler::new(&scene, Grid::of(&scene)?, &SampleOptions::default())?;
//! isograde::write(&sampler, &[folder.join("torus.vti")], &WriteOptions::default())?;
//! # Ok::<(), isograde::Error>(())
//! ```
//!
//! An [`Error`] names the cause and the place:
//!
//! ```
//! let error = isograde::Scene::parse("geometry: {sphere: {radius: -1}}").unwrap_err();
//! assert_eq!(error.message(), "`radius` must be zero or positive, but is -1");
//! assert_eq!(error.position(), Some((1, 29)));
//! ```
//!
//! Pictures, meshes and fitting are in the `isograde` command.
//!
//! # Features
//!
//! - `hdf5` (default): `.h5`, `.xdmf` and `.vtkhdf`, through the system's HDF5 library.
//!   Without it, the crate needs no C library.
//! - `static`: builds HDF5 from source instead.

mod cli;
mod error;
mod eval;
mod export;
mod fit;
mod image;
mod import;
mod limits;
mod math;
mod mesh;
mod model;
mod recover;
mod sample;
mod scene;
mod stack;

pub use cli::run_command_line;
pub use error::{Error, ErrorKind, Result};
pub use export::{Centering, Compression, Encoding, WriteOptions, write};
pub use ndarray;
pub use sample::{Block, Evaluator, Grid, Outside, SampleOptions, Sampler, Sign};
pub use scene::Scene;
