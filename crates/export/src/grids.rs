//! Samples a grid once and writes it to any number of files.

use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result, Warnings};
use isograde_core::staging::{Destination, Outputs};
use isograde_core::{parallel, run};
use isograde_import::extension;
use isograde_sample::{Block, Region, Sampler};

use super::flusher::while_flushing;
use super::header::{GridHeader, GridSink, WriteOptions};
use super::shard::GridShard;
use super::{estimate, vdb};

/// A format of grids: what it can hold, and how it is written.
#[derive(Clone, Copy)]
pub struct GridFormat {
    /// Without the dot, and with the usual one first.
    pub(crate) extensions: &'static [&'static str],
    /// Whether it heeds the option `compression`.
    pub is_compressible: bool,
    /// A warning for those who ask for cell data in it, if some viewer cannot read that.
    pub cell_data_caveat: Option<&'static str>,
    /// Refuses a grid that it cannot hold, and writes the small files that go with this one.
    pub(crate) prepare: fn(&mut Outputs, &Destination, &GridHeader, &mut Warnings) -> Result<()>,
    pub(crate) writer: GridWriter,
}

/// The ways in which grids are written.
#[derive(Clone, Copy)]
pub enum GridWriter {
    /// It takes every voxel, block by block, while the other files do.
    Dense(fn(Destination, &GridHeader) -> Result<Box<dyn GridSink>>),
    /// It is a `.vdb`, which samples only the voxels that it keeps.
    Sparse,
}

impl PartialEq for GridFormat {
    fn eq(&self, other: &Self) -> bool {
        self.extensions == other.extensions
    }
}

/// The files of one grid, staged and ready to be written.
pub struct GridJob<'a> {
    sampler: &'a Sampler,
    files: Vec<(GridFormat, Destination, GridHeader)>,
    sparse: Vec<(Destination, WriteOptions)>,
}

impl GridFormat {
    /// Whether it is VTK's XML, which alone has a choice of encodings.
    pub fn is_vti(self) -> bool {
        self == super::vti::FORMAT
    }

    /// Whether it is the plain `.h5`. That and `.vti` are the formats of shards.
    pub(crate) fn is_h5(self) -> bool {
        self.extensions.contains(&"h5")
    }

    /// Whether it keeps only the voxels near and within the object.
    pub fn is_sparse(self) -> bool {
        matches!(self.writer, GridWriter::Sparse)
    }

    /// The file that holds the values: an `.xdmf` stands for the `.h5` beside it.
    pub fn data_path(path: &Path) -> PathBuf {
        if extension(path) == "xdmf" { path.with_extension("h5") } else { path.to_owned() }
    }

    /// Adds the file to the outputs, once the format has checked that it can hold the grid. Small
    /// companions, such as the `.xdmf` of a whole `.h5` grid, are written at once.
    pub(super) fn stage(
        self,
        outputs: &mut Outputs,
        path: &Path,
        header: &GridHeader,
        warnings: &mut Warnings,
    ) -> Result<Destination> {
        let destination = outputs.stage(&Self::data_path(path))?;
        (self.prepare)(outputs, &destination, header, warnings)?;
        Ok(destination)
    }

    pub(super) fn create(
        self,
        destination: Destination,
        header: &GridHeader,
    ) -> Result<Box<dyn GridSink>> {
        match self.writer {
            GridWriter::Dense(create) => create(destination, header),
            GridWriter::Sparse => Err(Error::input("a .vdb cannot be merged from parts")
                .help("`isograde build` writes one of any size in little memory")),
        }
    }
}

impl<'a> GridJob<'a> {
    /// Starts a job with no files, for the grid and the fields of `sampler`.
    pub fn new(sampler: &'a Sampler) -> Self {
        Self { sampler, files: Vec::new(), sparse: Vec::new() }
    }

    /// Stages a file in the format that its extension names. With a `part`, the file holds only
    /// that shard, and `path` is the shard's own. Fails if the format is unknown or cannot hold the
    /// grid or a shard, or if the path cannot be written.
    pub fn add(
        &mut self,
        outputs: &mut Outputs,
        path: &Path,
        options: WriteOptions,
        part: Option<&GridShard>,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let format = GridFormat::of(path)?;
        let mut header = GridHeader::new(self.sampler, options);
        if let Some(part) = part {
            part.restrict(&mut header, format)?;
        }
        if format.is_sparse() {
            vdb::check_grid(&self.sampler.grid, warnings)?;
        }
        let destination = format.stage(outputs, path, &header, warnings)?;
        match format.writer {
            GridWriter::Sparse => self.sparse.push((destination, options)),
            GridWriter::Dense(_) => self.files.push((format, destination, header)),
        }
        Ok(())
    }

    /// Samples and writes the files that are not dense. Returns whether there were any.
    /// `held` is the whole grid, if it is in memory.
    pub fn write_sparse(&mut self, held: Option<&Block>, warnings: &mut Warnings) -> Result<bool> {
        let files = std::mem::take(&mut self.sparse);
        let changes = match held {
            Some(held) if !files.is_empty() => vdb::Changes::find(self.sampler, held)?,
            _ => None,
        };
        for (destination, options) in &files {
            vdb::write(destination, self.sampler, changes.as_ref(), *options, warnings)?;
        }
        Ok(!files.is_empty())
    }

    /// The voxels that any of the files holds. All start alike; a `.vti` part may go a layer
    /// further.
    pub fn region(&self) -> Option<Region> {
        self.files.iter().map(|(.., header)| header.region).max_by_key(Region::voxels)
    }

    /// Refuses files that would not fit on their disks, and returns their likely size if it is
    /// large.
    pub fn check_room(&self) -> Result<Option<u64>> {
        estimate::check_room(self.sampler, &self.files)
    }

    /// Samples the grid, and writes the dense files as it comes. The others need
    /// [`GridJob::write_sparse`] first.
    pub fn sample(self) -> Result<()> {
        let sampler = self.sampler;
        self.write("sampling", &|region, consume| sampler.stream_region(region, consume))
    }

    /// Writes all the files from `whole`, a grid that is in memory already.
    pub fn copy(mut self, whole: &Block) -> Result<()> {
        // What sampling finds has been said already.
        self.write_sparse(Some(whole), &mut Warnings::default())?;
        let arrays = &self.sampler.arrays;
        let shape = Sampler::block_shape(arrays, whole.region);
        self.write("writing", &|region, consume| {
            let mut block = Block::new(arrays, Region::whole(shape))?;
            let mut rests: Vec<&[u8]> =
                (0..whole.field_count()).map(|field| whole.values(field)).collect();
            for piece in region.pieces(shape) {
                run::checkpoint()?;
                block.region = piece;
                for (bytes, rest) in block.bytes_mut().zip(&mut rests) {
                    bytes.copy_from_slice(rest.split_off(..bytes.len()).unwrap_or_default());
                }
                consume(&block)?;
            }
            Ok(())
        })
    }

    /// Feeds the blocks of `source` to the dense files. The voxels that all files share come first,
    /// and then the extra layer that only a `.vti` shard holds.
    fn write(self, stage: &'static str, source: &BlockSource) -> Result<()> {
        let Some(region) = self.region() else { return Ok(()) };
        let stage = run::stage(stage, region.voxels());
        let destinations: Vec<_> = self.files.iter().map(|(_, own, _)| own.clone()).collect();
        let sinks = self.files.into_iter().map(|(format, destination, header)| {
            Ok((header.region, format.create(destination, &header)?))
        });
        let mut sinks = sinks.collect::<Result<Vec<_>>>()?;
        let shared =
            sinks.iter().map(|(region, _)| *region).min_by_key(Region::voxels).unwrap_or(region);
        while_flushing(&destinations, |flush| {
            let mut left = region.voxels();
            let mut consume = |block: &Block| {
                let takers =
                    sinks.iter_mut().filter(|(region, _)| region.overlap(&block.region).is_some());
                parallel::try_tasks(takers, |(_, sink)| sink.write(block))?;
                stage.advance(block.region.voxels());
                left -= block.region.voxels();
                if left > 0 {
                    flush();
                }
                Ok(())
            };
            let mut parts = [Some(shared), region.beyond(&shared)].into_iter().flatten();
            parts.try_for_each(|part| source(part, &mut consume))
        })?;
        parallel::try_tasks(sinks, |(_, sink)| sink.finish()).map(drop)
    }
}

/// Hands a region's blocks to a consumer, in order.
type BlockSource<'a> =
    dyn Fn(Region, &mut (dyn FnMut(&Block) -> Result<()> + Send)) -> Result<()> + 'a;
