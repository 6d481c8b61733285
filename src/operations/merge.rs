//! Joins the parts of a sharded grid.

use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result, Warnings};
use isograde_core::run::Run;
use isograde_export::merge::ShardSet;
use isograde_export::shard::parts_of;
use isograde_export::{Compression, Encoding, GridFormat, WriteOptions};
use isograde_import::extension;
use serde::Deserialize;

use super::build::warn_of_idle_storage;
use super::{Written, owned};

/// How [`merge`] stores the whole grid.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct MergeOptions {
    /// Copy the values into an `.h5`, so that the parts can be deleted.
    #[cfg_attr(feature = "cli", arg(long))]
    pub plain: bool,
    /// How the arrays of a `.vti`, `.h5` or `.vtkhdf` are compressed.
    #[cfg_attr(feature = "cli", arg(long, value_enum, default_value_t))]
    pub compression: Compression,
    /// How a `.vti` holds its arrays.
    #[cfg_attr(feature = "cli", arg(long, value_enum, default_value_t))]
    pub encoding: Encoding,
}

/// Joins the parts that [`build`](crate::build) wrote for its shards.
///
/// `parts` are the files, or the name that `build` was given; with none, they are those named
/// after `output`. An `.h5` or a `.pvti` refers to the parts, and other formats hold their values.
pub fn merge<P: AsRef<Path>>(
    parts: &[P],
    output: impl AsRef<Path>,
    options: &MergeOptions,
    run: &Run,
) -> Result<Written> {
    let (parts, output) = (owned(parts), output.as_ref());
    run.install(|| {
        let parts = ShardSet::check(&part_paths(&parts, output)?)?;
        let is_index = parts.refers_to_parts(output, options.plain);
        let formats = if is_index { Vec::new() } else { vec![GridFormat::of(output)?] };
        let (plain, mut storage) = (options.plain, WriteOptions::default());
        storage.compression = options.compression;
        storage.encoding = options.encoding;
        let mut warnings = Warnings::default();
        warn_of_idle_storage(&storage, &formats, &mut warnings);
        let could_refer = parts.refers_to_parts(output, false);
        warnings.idle_flag(plain && !could_refer, "--plain", "except on an .h5");
        let paths = parts.write(output, plain, storage, &mut warnings)?;
        let note = "the output refers to the parts: keep them, and move them together";
        Ok(Written::new(paths, is_index.then(|| note.to_owned()).into_iter().collect(), warnings))
    })
}

fn part_paths(given: &[PathBuf], output: &Path) -> Result<Vec<PathBuf>> {
    let expand = |path: &Path| Some(parts_of(path)).filter(|parts| !parts.is_empty());
    if !given.is_empty() {
        let parts = given.iter().flat_map(|path| expand(path).unwrap_or(vec![path.clone()]));
        return Ok(parts.collect());
    }
    let is_vtk = matches!(extension(output).as_str(), "vti" | "pvti");
    let extensions = if is_vtk { ["vti", "h5"] } else { ["h5", "vti"] };
    let found = extensions.into_iter().find_map(|kind| expand(&output.with_extension(kind)));
    found.ok_or_else(|| {
        let pattern = output.with_extension(format!("part-I-of-N.{}", extensions[0]));
        Error::input(format!("found no parts named {}", pattern.display()))
            .help("list the parts before `-o`")
    })
}
