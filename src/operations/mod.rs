//! Everything that isograde does, as functions that the command line, the editor and Python share.
//!
//! An operation takes a scene, its options and a [`Run`](crate::Run). It checks the options, works
//! on the run's threads, and returns an owned outcome with its warnings. Messages name an option
//! by its flag, so that every face shows the same words.

#[doc(hidden)]
pub mod binding;
mod build;
mod check;
pub(crate) mod doubts;
mod fit;
mod homogenize;
mod homogenized;
mod init;
mod layers;
mod merge;
mod mesh;
mod mesh_files;
mod mesh_options;
mod optimize;
mod optimum;
mod picture;
mod probe;
mod recover;
mod sample;
mod search_files;
mod shard;
mod size;
mod surface;
mod sweep;

use std::fmt;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

pub use build::{BuildOptions, build, write};
pub use check::{CheckOptions, MassProperties, Report, check};
pub use fit::{Fit, FitOptions, fit};
pub(crate) use homogenize::Plan;
pub use homogenize::{GridErrors, HomogenizeOptions, homogenize};
pub use homogenized::Homogenized;
pub(crate) use homogenized::{EFFECTIVE, constant_names};
pub use init::{InitOptions, bundled_scenes, init};
pub use layers::{LayerOptions, write_layers};
pub use merge::{MergeOptions, merge};
pub use mesh::{Mesh, mesh};
pub use mesh_files::write_meshes;
pub use mesh_options::{ElementKind, MeshOptions, Physics, Section, SolverOptions};
pub use optimize::{OptimizeOptions, optimize, optimize_with};
pub use optimum::Optimum;
pub use picture::{Picture, RenderOptions, SliceOptions, render, slice};
#[cfg(feature = "cli")]
pub(crate) use probe::stage_values;
pub use probe::{Points, ProbeOptions, Prober, Table, probe};
pub use recover::{RecoverOptions, Recovery, recover};
pub use sample::{GridOptions, Samples, sample};
pub(crate) use search_files::SearchFiles;
pub use shard::Shard;
pub use size::GridSize;
pub use surface::{Body, Surface, surface};
#[cfg(feature = "cli")]
pub(crate) use sweep::stage_table;
pub use sweep::{Sweep, homogenize_sweep};

use crate::error::{Error, Result, Warning, Warnings};
use crate::math::bytes_label;

/// The outcome of writing files. Its `Display` is what the command line prints.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Written {
    /// The files, companions such as an `.xdmf` included.
    pub paths: Vec<PathBuf>,
    /// Lines for people, on what was made.
    pub summary: Vec<String>,
    /// What was doubtful.
    pub warnings: Vec<Warning>,
}

impl Written {
    /// Adds a line for each file to the summary.
    fn new(paths: Vec<PathBuf>, mut summary: Vec<String>, warnings: Warnings) -> Self {
        summary.extend(paths.iter().map(|path| {
            let size = path.metadata().map_or(0, |file| file.len());
            format!("wrote {} ({})", path.display(), bytes_label(size as f64))
        }));
        Self { paths, summary, warnings: warnings.into_vec() }
    }

    fn just(paths: Vec<PathBuf>) -> Self {
        Self::new(paths, Vec::new(), Warnings::default())
    }
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.summary.join("\n"))
    }
}

/// Staging a picture beforehand shows a bad path before it has cost any work.
#[cfg(feature = "cli")]
pub(crate) fn stage_picture(inputs: Vec<PathBuf>, path: &Path) -> Result<()> {
    picture::require_png(path)?;
    crate::export::staging::Outputs::new(inputs).stage(path).map(drop)
}

fn owned<P: AsRef<Path>>(paths: &[P]) -> Vec<PathBuf> {
    paths.iter().map(|path| path.as_ref().to_owned()).collect()
}

fn require_within<T: PartialOrd + fmt::Display>(
    flag: &str,
    value: Option<T>,
    range: RangeInclusive<T>,
) -> Result<()> {
    match value {
        Some(value) if !range.contains(&value) => Err(Error::input(format!(
            "`{flag}` must be from {} to {}, but is {value}",
            range.start(),
            range.end()
        ))),
        _ => Ok(()),
    }
}

fn require_positive(flag: &str, value: Option<f64>) -> Result<()> {
    match value {
        Some(value) if !(value > 0.0 && value.is_finite()) => {
            Err(Error::input(format!("`{flag}` is {value}, which is not positive and finite")))
        }
        _ => Ok(()),
    }
}
