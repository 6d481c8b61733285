//! Everything that isograde does, as functions that the command line, the editor and Python share.
//!
//! An operation takes a scene, its options and a [`Run`](crate::Run). It checks the options, works
//! on the run's threads, and returns an owned outcome with its warnings. Messages name an option
//! by its flag, so that every face shows the same words.

#[doc(hidden)]
pub mod binding;
mod build;
mod check;
mod faces;
mod fit;
mod homogenize;
mod init;
mod layers;
mod map;
mod measures;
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
mod solution;
mod solve;
mod surface;
mod sweep;

use std::fmt;
use std::path::{Path, PathBuf};

pub use build::{BuildOptions, build, write};
pub use check::{CheckOptions, MassProperties, Report, check};
pub use faces::{Face, Faces, FacesOptions, faces};
pub use fit::{Fit, FitOptions, fit};
pub use homogenize::{Homogenized, homogenize};
pub use init::{InitOptions, bundled_scenes, init};
use isograde_core::error::{Warning, Warnings};
use isograde_core::math::bytes_label;
pub use layers::{LayerOptions, write_layers};
pub use map::{MapOptions, map};
pub use measures::Measures;
pub use merge::{MergeOptions, merge};
pub use mesh::{Mesh, mesh};
pub use mesh_files::write_meshes;
pub use mesh_options::{ElementKind, MeshOptions};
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
#[cfg(feature = "editor")]
pub(crate) use solution::drawable_fields;
#[cfg(feature = "cli")]
pub(crate) use solution::stage_results;
pub use solution::{Solution, SolvedCase};
pub use solve::{SolveOptions, solve};
pub use surface::{Body, Surface, surface};
#[cfg(feature = "cli")]
pub(crate) use sweep::stage_table;
pub use sweep::{Sweep, homogenize_sweep};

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
pub(crate) fn stage_picture(inputs: Vec<PathBuf>, path: &Path) -> crate::Result<()> {
    picture::require_png(path)?;
    isograde_core::staging::Outputs::new(inputs).stage(path).map(drop)
}

fn owned<P: AsRef<Path>>(paths: &[P]) -> Vec<PathBuf> {
    paths.iter().map(|path| path.as_ref().to_owned()).collect()
}
