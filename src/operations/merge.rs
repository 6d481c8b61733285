//! Joins the parts of a sharded grid.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::build::warn_of_idle_storage;
use super::{Written, owned};
use crate::error::{Error, Result, Warnings};
use crate::export::merge::Parts;
use crate::export::shard::parts_of;
use crate::export::{Compression, Encoding, GridFormat, WriteOptions};
use crate::import::extension;
use crate::run::Run;

/// How [`merge`] stores the whole grid.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct MergeOptions {
    /// Copy the values into an `.h5`, so that the parts can be deleted.
    pub plain: bool,
    /// How arrays are compressed.
    pub compression: Compression,
    /// How a `.vti` holds its arrays.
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
        let parts = Parts::check(&part_paths(&parts, output)?)?;
        let is_index = parts.refers_to_parts(output, options.plain);
        let formats = if is_index { Vec::new() } else { vec![GridFormat::of(output)?] };
        let MergeOptions { plain, compression, encoding } = *options;
        let storage = WriteOptions { compression, encoding, ..WriteOptions::default() };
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
