//! Joins the parts of a sharded grid: by an index that refers to them, or into one plain file.

use std::io::Read;
use std::path::{Component, Path, PathBuf};

use isograde_core::error::{Error, Result, Warnings};
use isograde_core::run;
use isograde_core::staging::Outputs;
use isograde_import::extension;
use isograde_import::pieces::Pieces;
use isograde_sample::{ArrayInfo, Block, Region};

use super::grids::GridFormat;
use super::header::{Centering, GridHeader, WriteOptions};
use super::pvti;
use super::shard::ShardMetadata;

/// A complete set of parts, in order.
pub struct ShardSet {
    parts: Vec<(PathBuf, ShardMetadata)>,
    format: GridFormat,
}

impl ShardSet {
    /// Reads each part's metadata, and sorts the parts. Fails unless they are all the shards of one
    /// run, each exactly once.
    pub fn check(paths: &[PathBuf]) -> Result<Self> {
        let mut parts = paths
            .iter()
            .map(|path| Ok((path.clone(), ShardMetadata::read(path)?)))
            .collect::<Result<Vec<_>>>()?;
        parts.sort_by_key(|(_, note)| note.shard.index);
        let Some((first_path, first)) = parts.first() else {
            return Err(Error::input("there are no parts to merge"));
        };
        let format = GridFormat::of(first_path)?;
        for ((earlier, before), (path, note)) in parts.iter().zip(&parts[1..]) {
            let difference = if note.shard.fingerprint != before.shard.fingerprint {
                "come from different scenes"
            } else if note.grid != before.grid || note.has_cells != before.has_cells {
                "have different grids, fields or parameters"
            } else if note.shard.count != before.shard.count || GridFormat::of(path)? != format {
                "come from runs with different shard counts or formats"
            } else if note.shard.index == before.shard.index {
                "are the same part"
            } else {
                continue;
            };
            return Err(Error::input(format!(
                "{} and {} {difference}",
                earlier.display(),
                path.display()
            )));
        }
        let count = first.shard.count;
        let is_missing = |index: &usize| {
            parts.binary_search_by_key(index, |(_, note)| note.shard.index).is_err()
        };
        let missing: Vec<String> =
            (0..count).filter(is_missing).take(50).map(|index| index.to_string()).collect();
        if !missing.is_empty() {
            let message = format!("of {count} parts, these are missing: {}", missing.join(", "));
            return Err(
                Error::input(message).help("run `build` again: it skips the finished parts")
            );
        }
        Ok(Self { parts, format })
    }

    fn voxels(&self) -> usize {
        self.parts.iter().map(|(_, note)| note.region.voxels()).sum()
    }

    /// Whether the output at `path` would be an index, which needs the parts to stay. A `.pvti`
    /// always is one, and so is an `.h5` of `.h5` parts unless `plain`.
    pub fn refers_to_parts(&self, path: &Path, plain: bool) -> bool {
        let is_virtual =
            !plain && self.format.is_h5() && GridFormat::of(path).ok() == Some(self.format);
        is_virtual || extension(path) == "pvti"
    }

    /// Writes the whole grid, or an index of it, in the format of `path`, and returns the files
    /// written. The centering is that of the parts, whatever `options` says. Fails if the parts
    /// cannot be read, or cannot be merged into that format.
    pub fn write(
        &self,
        path: &Path,
        plain: bool,
        options: WriteOptions,
        warnings: &mut Warnings,
    ) -> Result<Vec<PathBuf>> {
        let mut outputs = Outputs::new(self.parts.iter().map(|(path, _)| path.clone()));
        let header = self.header(options)?;
        if extension(path) == "pvti" {
            if plain || !self.format.is_vti() {
                return Err(Error::input("a .pvti is an index of .vti parts, and is never plain"));
            }
            let destination = outputs.stage(path)?;
            destination.write(pvti::text(&header, &self.seen_from(path)?))?;
            return outputs.commit();
        }
        let format = GridFormat::of(path)?;
        if self.format.is_vti()
            && !format.is_vti()
            && format != super::legacy_vtk::FORMAT
            && !format.is_sparse()
        {
            return Err(Error::input("parts in .vti merge into .pvti, .vti or .vtk"));
        }
        let destination = format.stage(&mut outputs, path, &header, warnings)?;
        #[cfg(feature = "hdf5")]
        if self.refers_to_parts(path, plain) {
            warnings.add_all(check_open_files(self.parts.len())?);
            super::h5::write_virtual(&destination, &header, &self.seen_from(path)?)?;
            return outputs.commit();
        }

        let stage = run::stage("merging", self.voxels());
        let arrays = &header.description.arrays;
        let shape = header.block_shape();
        let mut sink = format.create(destination, &header)?;
        let mut streams: Vec<_> = arrays.iter().map(|array| self.stream(array)).collect();
        let mut block = Block::new(arrays, Region::whole(shape))?;
        for piece in header.region.pieces(shape) {
            block.region = piece;
            for (bytes, stream) in block.bytes_mut().zip(&mut streams) {
                stream.read_exact(bytes).map_err(|cause| Error::input(cause.to_string()))?;
            }
            sink.write(&block)?;
            stage.advance(piece.voxels());
            run::checkpoint()?;
        }
        sink.finish()?;
        outputs.commit()
    }

    /// The header of the whole grid. Fails if the parts' voxels do not add up to it.
    fn header(&self, mut options: WriteOptions) -> Result<GridHeader> {
        let (path, first) = &self.parts[0];
        options.centering = if first.has_cells { Centering::Cell } else { Centering::Point };
        let scene_text = match self.format {
            #[cfg(feature = "hdf5")]
            format if format.is_h5() => {
                isograde_import::h5::text_attribute(&isograde_import::h5::open(path)?, "scene")
                    .unwrap_or_default()
            }
            _ => String::new(),
        };
        let voxels =
            first.grid.counts.iter().try_fold(1usize, |all, count| all.checked_mul(*count));
        if voxels != Some(self.voxels()) || self.voxels() == 0 || first.grid.arrays.is_empty() {
            return Err(Error::reading(path, "its note does not match the parts"));
        }
        let region = Region::whole(first.grid.counts);
        Ok(GridHeader { description: first.grid.clone(), region, scene_text, shard: None, options })
    }

    /// Each part's stored voxels, and its path from the folder of `index`.
    fn seen_from(&self, index: &Path) -> Result<Vec<(Region, String)>> {
        let real = |path: &Path| path.canonicalize().map_err(|cause| Error::reading(path, cause));
        let folder = real(&Path::new(".").join(index.parent().unwrap_or(Path::new(""))))?;
        let relative = self.parts.iter().map(|(path, note)| {
            let path = real(path)?;
            let shared =
                folder.components().zip(path.components()).take_while(|(a, b)| a == b).count();
            let up = folder.components().skip(shared).map(|_| Component::ParentDir);
            let relative: PathBuf = up.chain(path.components().skip(shared)).collect();
            Ok((note.stored, relative.to_string_lossy().into_owned()))
        });
        relative.collect()
    }

    /// One array of the whole grid. Parts are cut along the slowest axis, so they lie end to end.
    fn stream(&self, array: &ArrayInfo) -> impl Read {
        let mut parts = self.parts.iter();
        let mut path = Path::new("");
        let mut left = 0;
        let mut reader = Box::new(std::io::empty()) as Box<dyn Read + Send>;
        Pieces::new(move || {
            if left == 0 {
                let Some((next, note)) = parts.next() else { return Ok(Vec::new()) };
                reader = self.open(next, note, array).map_err(std::io::Error::other)?;
                (path, left) = (next, note.region.voxels() * array.value_type.bytes());
            }
            let mut piece = vec![0; left.min(1 << 18)];
            left -= piece.len();
            reader
                .read_exact(&mut piece)
                .map_err(|cause| std::io::Error::other(Error::reading(path, cause)))?;
            Ok(piece)
        })
    }

    #[cfg_attr(not(feature = "hdf5"), expect(unused_variables))]
    fn open(
        &self,
        path: &Path,
        note: &ShardMetadata,
        array: &ArrayInfo,
    ) -> Result<Box<dyn Read + Send>> {
        #[cfg(feature = "hdf5")]
        if self.format.is_h5() {
            let whole = Region::whole(note.stored.counts);
            let reversed = |[x, y, z]: [usize; 3]| [z, y, x];
            let pieces = whole.pieces(whole.contiguous_shape(1 << 20));
            let regions = pieces.map(move |piece| [piece.start, piece.counts].map(reversed));
            return isograde_import::h5::bytes(
                path,
                &super::h5_arrays::dataset_name(&array.name),
                regions,
            );
        }
        isograde_import::vtk::VtkFile::open(path)?.bytes(&array.name)
    }
}

/// HDF5 keeps every part of a virtual dataset open, and reads zeros once it runs out of handles.
#[cfg(feature = "hdf5")]
fn check_open_files(parts: usize) -> Result<Option<isograde_core::error::Warning>> {
    use isograde_core::error::WarningKind;

    /// The limit on open files that most Linux systems start a program with.
    const USUAL_LIMIT: u64 = 1024;
    /// Files that a reader such as ParaView has open for itself.
    const OTHERS: u64 = 64;
    #[cfg(unix)]
    let limit = nix::sys::resource::getrlimit(nix::sys::resource::Resource::RLIMIT_NOFILE)
        .map_or(USUAL_LIMIT, |(soft, _)| soft);
    #[cfg(not(unix))]
    let limit = u64::MAX;
    let needed = parts as u64 + OTHERS.min(limit / 4);
    let problem = |limit: u64| {
        Error::input(format!(
            "a reader must keep all {parts} parts open, and reads some as zeros under a limit \
             of {limit} open files"
        ))
        .help("add `--plain`, for one file that stands alone")
    };
    if needed > limit {
        return Err(problem(limit));
    }
    Ok((needed > USUAL_LIMIT).then(|| problem(USUAL_LIMIT).into_warning(WarningKind::Incompatible)))
}
