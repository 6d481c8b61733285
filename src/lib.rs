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
//! # Operations
//!
//! Whatever the command line does is a function here. It takes a scene, its options and a [`Run`],
//! which holds the threads and can watch or cancel the work. Its outcome carries its [`Warning`]s.
//!
//! | function | outcome |
//! | --- | --- |
//! | [`check`] | A [`Report`] of volumes and mass, and with them [`Measures`] |
//! | [`faces()`] | The smooth [`Faces`] of a shape |
//! | [`sample()`], [`build`], [`merge`] | [`Samples`] in memory, or files of any size |
//! | [`probe`] | A [`Table`] of values at [`Points`] |
//! | [`slice()`], [`render`], [`write_layers`] | A [`Picture`], or layers for a printer |
//! | [`mesh()`], [`surface`], [`write_meshes`] | A [`Mesh`] for a solver, or a [`Surface`] |
//! | [`solve()`] | The [`Solution`] of its cases: stresses, temperatures and frequencies |
//! | [`map()`] | Another program's mesh, with the scene's materials |
//! | [`homogenize()`], [`homogenize_sweep`] | What a periodic cell does as a material |
//! | [`optimize()`], [`optimize_with`] | The [`Optimum`] of the parameters |
//! | [`fit()`], [`recover()`] | A scene that follows a scan |
//!
//! Options gain fields from release to release, so start from their `default()`. They can also be
//! read with `serde`, under the names of the command line's flags. Their implementations of `clap`'s
//! `Args` serve the command alone, and may change in any release.
//!
//! ```
//! use isograde::{ElementKind, MeshOptions, Run, Scene, SolverOptions};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let folder = folder.path();
//! let scene = Scene::parse(
//!     "
//! materials: {steel: {properties: {youngs_modulus: 210000, poisson_ratio: 0.3}}}
//! geometry: {cylinder: {radius: 5, height: 20}}
//! grid: {voxel: 2}
//! ",
//! )?;
//! let run = Run::new().with_threads(2);
//! let mut options = MeshOptions::default();
//! options.element = Some(ElementKind::Tet);
//! let mesh = isograde::mesh(&scene, &options, &run)?;
//! mesh.write(&[folder.join("rod.inp")], &SolverOptions::default(), &run)?;
//! # Ok::<(), isograde::Error>(())
//! ```
//!
//! A [`Loader`] makes a scene from values and arrays in memory:
//!
//! ```
//! let balls = isograde::ndarray::array![[0.0, 0.0, 0.0, 1.0], [9.0, 0.0, 0.0, 2.0]];
//! let loader = isograde::Loader::new().array("balls", balls.view());
//! let scene = loader.text("geometry: {spheres: {file: balls}}")?;
//! assert_eq!(isograde::Evaluator::new(&scene)?.distance([9.0, 0.0, 0.0])?, 2.0);
//! # Ok::<(), isograde::Error>(())
//! ```
//!
//! # Features
//!
//! - `hdf5` (default): `.h5`, `.xdmf` and `.vtkhdf`, through the system's HDF5 library.
//!   Without it, the crate needs no C library.
//! - `static`: builds HDF5 from source instead.
//! - `scans` (default): reads DICOM, NIfTI and TIFF.
//! - `cli` (default): the `isograde` command. It includes `scans`.
//! - `editor` (default): its `serve`.

#[cfg(feature = "cli")]
mod cli;
mod operations;

#[cfg(feature = "cli")]
pub use cli::run_command;
pub use isograde_core::error::{Error, ErrorKind, Result, Warning, WarningKind};
pub use isograde_core::run::{Progress, Run};
pub use isograde_export::{Centering, Compression, Encoding, WriteOptions};
pub use isograde_fit::recover::RecoverMethod;
pub use isograde_fit::{Doubt, Estimate, FitMethod, Loss};
pub use isograde_homogenize::{GridErrors, HomogenizeOptions};
pub use isograde_mesh::{Element, Physics, Quality, Section, SolverOptions};
pub use isograde_optimize::Trial;
pub use isograde_sample::{
    Block, Evaluator, Field, Grid, GridSize, Outside, SampleOptions, Sampler, Sign,
};
pub use isograde_scene::{Loader, Scene, schema};
pub use ndarray;
pub use operations::*;

/// Runs the `isograde` command with this process's arguments.
#[doc(hidden)]
pub fn run_command_line() -> std::process::ExitCode {
    #[cfg(feature = "cli")]
    return run_command(std::env::args_os().collect()).into();
    #[cfg(not(feature = "cli"))]
    {
        eprintln!("error: this build leaves out the command line; add `--features cli`");
        std::process::ExitCode::FAILURE
    }
}
