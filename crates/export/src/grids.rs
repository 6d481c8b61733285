//! Samples a grid once and writes it to any number of files.

use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result, Warnings};
use isograde_core::staging::{Destination, Outputs};
use isograde_core::{parallel, run};
use isograde_import::extension;
use isograde_sample::{Block, Region, Sampler};

use super::header::{Header, Sink, WriteOptions};
use super::legacy_vtk::LegacyVtk;
use super::shard::Part;
use super::vti::Vti;
use super::{estimate, vdb};

#[derive(Clone, Copy, PartialEq)]
pub enum GridFormat {
    Vti,
    LegacyVtk,
    Hdf5,
    VtkHdf,
    /// Sparse, and so sampled on its own.
    Vdb,
}

/// The files of one grid, staged and ready to be written.
pub struct GridJob<'a> {
    sampler: &'a Sampler,
    files: Vec<(GridFormat, Destination, Header)>,
    sparse: Vec<(Destination, WriteOptions)>,
}

impl GridFormat {
    pub fn of(path: &Path) -> Result<Self> {
        match extension(path).as_str() {
            "vti" => Ok(Self::Vti),
            "vtk" => Ok(Self::LegacyVtk),
            "vdb" => Ok(Self::Vdb),
            #[cfg(not(feature = "hdf5"))]
            "h5" | "hdf5" | "xdmf" | "vtkhdf" => Err(Error::without_hdf5(path)),
            #[cfg(feature = "hdf5")]
            "h5" | "hdf5" | "xdmf" => Ok(Self::Hdf5),
            #[cfg(feature = "hdf5")]
            "vtkhdf" => Ok(Self::VtkHdf),
            _ => Err(Error::input(format!("{} has no extension of a grid format", path.display()))
                .help("use .vti, .vtk, .h5, .vtkhdf or .vdb; `isograde mesh` writes meshes")),
        }
    }

    /// The file that holds the values: an `.xdmf` stands for the `.h5` beside it.
    pub fn data_path(path: &Path) -> PathBuf {
        if extension(path) == "xdmf" { path.with_extension("h5") } else { path.to_owned() }
    }

    /// Also writes the `.xdmf` of a whole `.h5` grid.
    pub(super) fn stage(
        self,
        outputs: &mut Outputs,
        path: &Path,
        header: &Header,
        warnings: &mut Warnings,
    ) -> Result<Destination> {
        let destination = outputs.stage(&Self::data_path(path))?;
        #[cfg(feature = "hdf5")]
        if matches!(self, Self::Hdf5 | Self::VtkHdf) {
            super::h5_arrays::check_names(
                header.description.arrays.iter().map(|array| array.name.as_str()),
                warnings,
            )?;
            if self == Self::VtkHdf {
                super::vtkhdf::check_extent(header)?;
            }
            if self == Self::Hdf5 && header.shard.is_none() {
                let xdmf = outputs.stage(&path.with_extension("xdmf"))?;
                let name = super::xdmf::source_name(&destination, warnings);
                xdmf.write(super::xdmf::grid_text(header, &name))?;
            }
        }
        #[cfg(not(feature = "hdf5"))]
        let _ = (header, warnings);
        Ok(destination)
    }

    pub(super) fn create(self, destination: Destination, header: &Header) -> Result<Box<dyn Sink>> {
        match self {
            Self::Vti => Vti::create(destination, header),
            Self::LegacyVtk => LegacyVtk::create(destination, header),
            Self::Vdb => Err(Error::input("a .vdb cannot be merged from parts")
                .help("`isograde build` writes one of any size in little memory")),
            #[cfg(feature = "hdf5")]
            Self::Hdf5 => {
                super::h5_arrays::Arrays::create(destination, header, super::h5::prepare, 3)
            }
            #[cfg(feature = "hdf5")]
            Self::VtkHdf => super::h5_arrays::Arrays::create(
                destination,
                header,
                super::vtkhdf::prepare,
                super::vtkhdf::axes(header),
            ),
            #[cfg(not(feature = "hdf5"))]
            Self::Hdf5 | Self::VtkHdf => Err(Error::without_hdf5(&destination.path)),
        }
    }
}

impl<'a> GridJob<'a> {
    pub fn new(sampler: &'a Sampler) -> Self {
        Self { sampler, files: Vec::new(), sparse: Vec::new() }
    }

    /// With a part, `path` is that part's own.
    pub fn add(
        &mut self,
        outputs: &mut Outputs,
        path: &Path,
        options: WriteOptions,
        part: Option<&Part>,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let format = GridFormat::of(path)?;
        let mut header = Header::new(self.sampler, options);
        if let Some(part) = part {
            part.restrict(&mut header, format)?;
        }
        if format == GridFormat::Vdb {
            vdb::check_grid(&self.sampler.grid, warnings)?;
        }
        let destination = format.stage(outputs, path, &header, warnings)?;
        match format {
            GridFormat::Vdb => self.sparse.push((destination, options)),
            _ => self.files.push((format, destination, header)),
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

    /// Samples the grid, and writes it as it comes.
    pub fn sample(self) -> Result<()> {
        let sampler = self.sampler;
        self.write("sampling", &|region, consume| sampler.stream_region(region, consume))
    }

    /// Writes a grid that has been sampled already.
    pub fn copy(mut self, whole: &Block) -> Result<()> {
        // What sampling finds has been said already.
        self.write_sparse(Some(whole), &mut Warnings::default())?;
        let arrays = &self.sampler.arrays;
        let shape = Sampler::block_shape(arrays, whole.region);
        self.write("writing", &|region, consume| {
            let mut block = Block::new(arrays, Region::whole(shape))?;
            let mut rests: Vec<&[u8]> = (0..whole.len()).map(|field| whole.values(field)).collect();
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

    fn write(self, stage: &'static str, source: &Source) -> Result<()> {
        let Some(region) = self.region() else { return Ok(()) };
        let stage = run::stage(stage, region.voxels());
        let sinks = self.files.into_iter().map(|(format, destination, header)| {
            Ok((header.region, format.create(destination, &header)?))
        });
        let mut sinks = sinks.collect::<Result<Vec<_>>>()?;
        let shared =
            sinks.iter().map(|(region, _)| *region).min_by_key(Region::voxels).unwrap_or(region);
        for part in [Some(shared), region.beyond(&shared)].into_iter().flatten() {
            source(part, &mut |block| {
                let takers =
                    sinks.iter_mut().filter(|(region, _)| region.overlap(&block.region).is_some());
                parallel::try_tasks(takers, |(_, sink)| sink.write(block))?;
                stage.advance(block.region.voxels());
                Ok(())
            })?;
        }
        parallel::try_tasks(sinks, |(_, sink)| sink.finish()).map(drop)
    }
}

/// Hands a region's blocks to a consumer, in order.
type Source<'a> = dyn Fn(Region, &mut (dyn FnMut(&Block) -> Result<()> + Send)) -> Result<()> + 'a;
