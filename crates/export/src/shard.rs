//! Shards: the slabs of a grid that separate processes write, each to a file of its own.
//!
//! Each file carries metadata that says which part of which grid it is. By that a repeated run
//! skips the finished parts, and `merge` checks that the parts belong together.

use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result};
use isograde_import::vtk::VtkFile;
use isograde_sample::{Region, Sampler};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::grids::GridFormat;
use super::header::{Description, GridHeader, WriteOptions};

/// Which part of which job a file is. Shards carry this as JSON, so it is a file format.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct GridShard {
    /// Counted from 0, along the grid's slowest axis.
    pub index: usize,
    /// The number of parts in the whole grid.
    pub count: usize,
    /// A hash of the scene, its files and the options that change values.
    pub fingerprint: String,
}

/// What a part says about itself, as JSON.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ShardMetadata {
    #[serde(flatten)]
    pub shard: GridShard,
    /// The part's own voxels.
    pub region: Region,
    /// The voxels in its file: VTK's pieces of point data overlap by a layer.
    pub stored: Region,
    pub has_cells: bool,
    pub grid: Description,
}

impl GridShard {
    /// Fingerprints the job, which reads every data file of the scene. Fails if one cannot be read,
    /// or if the grid has fewer layers than `count`.
    pub fn new(index: usize, count: usize, sampler: &Sampler) -> Result<Self> {
        let whole = sampler.grid.region();
        let layers = whole.counts[whole.slowest_axis()];
        if count > layers {
            return Err(Error::input(format!(
                "the grid has {layers} layers, too few for {count} shards"
            ))
            .help("use fewer shards"));
        }
        let mut hash = Sha256::new();
        hash.update(env!("CARGO_PKG_VERSION"));
        hash.update([u8::from(sampler.selection.extend)]);
        hash.update(sampler.scene.text());
        for (_, array) in sampler.scene.arrays() {
            hash.update(format!("{:?}", array.shape));
            hash.update(array.bytes());
        }
        let mut digests = Vec::new();
        for path in sampler.scene.data_files() {
            digests.push(digest(&path).map_err(|cause| Error::reading(&path, cause))?);
        }
        // The paths, and so their order, depend on where the run started.
        digests.sort();
        digests.iter().for_each(|digest| hash.update(digest));
        let fingerprint = hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
        Ok(Self { index, count, fingerprint })
    }

    /// `grid.h5` becomes `grid.part-03-of-16.h5`.
    pub fn path(&self, whole: &Path) -> PathBuf {
        part_path(whole, self.index, self.count)
    }

    /// Whether an earlier run has already written exactly this part.
    pub fn is_done(&self, path: &Path, sampler: &Sampler, options: WriteOptions) -> bool {
        let wanted = GridFormat::of(path)
            .and_then(|format| self.note(&GridHeader::new(sampler, options), format));
        wanted.is_ok_and(|wanted| ShardMetadata::read(path).is_ok_and(|found| found == wanted))
    }

    /// Narrows the header of a whole grid to this part, and adds the part's metadata.
    pub(super) fn restrict(&self, header: &mut GridHeader, format: GridFormat) -> Result<()> {
        let note = self.note(header, format)?;
        header.region = note.stored;
        header.shard = serde_json::to_string(&note).ok();
        Ok(())
    }

    fn note(&self, header: &GridHeader, format: GridFormat) -> Result<ShardMetadata> {
        if !format.is_h5() && !format.is_vti() {
            return Err(Error::input("a shard must be .h5 or .vti")
                .help("`merge` turns those into other formats"));
        }
        let region = header.region.share(self.index, self.count);
        let mut stored = region;
        if format.is_vti() && !header.has_cells() && self.index + 1 < self.count {
            stored.counts[header.region.slowest_axis()] += 1;
        }
        let has_cells = header.has_cells();
        let grid = header.description.clone();
        Ok(ShardMetadata { shard: self.clone(), region, stored, has_cells, grid })
    }
}

impl ShardMetadata {
    pub fn read(path: &Path) -> Result<Self> {
        let text = match GridFormat::of(path)? {
            format if format.is_vti() => {
                let file = VtkFile::open(path)?;
                super::vti::require_whole(path)?;
                file.note("shard")
            }
            #[cfg(feature = "hdf5")]
            format if format.is_h5() => {
                isograde_import::h5::text_attribute(&isograde_import::h5::open(path)?, "shard")
            }
            _ => None,
        };
        let note = text.and_then(|text| serde_json::from_str::<Self>(&text).ok());
        note.ok_or_else(|| Error::reading(path, "it is not a part that `build --shard` wrote"))
    }
}

/// A file's SHA-256. It is read piece by piece, since a scan may be large.
fn digest(path: &Path) -> io::Result<Vec<u8>> {
    let mut file = BufReader::with_capacity(1 << 18, std::fs::File::open(path)?);
    let mut hash = Sha256::new();
    while let piece @ [_, ..] = file.fill_buf()? {
        hash.update(piece);
        let length = piece.len();
        file.consume(length);
    }
    Ok(hash.finalize().to_vec())
}

fn part_path(whole: &Path, index: usize, count: usize) -> PathBuf {
    let whole = GridFormat::data_path(whole);
    let digits = count.to_string().len();
    let extension = whole.extension().unwrap_or_default().to_string_lossy();
    whole.with_extension(format!("part-{index:0digits$}-of-{count}.{extension}"))
}

/// The files that are named as shards of the output `whole`, sorted by name. Empty if there are
/// none, or if the folder cannot be read.
pub fn parts_of(whole: &Path) -> Vec<PathBuf> {
    let folder = whole.parent().unwrap_or(Path::new(""));
    let entries = std::fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
    let is_part = |path: &PathBuf| {
        let numbers = || {
            let (_, numbers) = path.file_stem()?.to_str()?.rsplit_once(".part-")?;
            let (index, count) = numbers.split_once("-of-")?;
            index.parse().ok().zip(count.parse().ok())
        };
        numbers().is_some_and(|(index, count)| part_path(whole, index, count) == *path)
    };
    let mut parts: Vec<PathBuf> =
        entries.map(|entry| folder.join(entry.file_name())).filter(is_part).collect();
    parts.sort();
    parts
}
