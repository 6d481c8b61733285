//! Samples a grid once and writes it to any number of files.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::estimate;
use super::header::{Header, Sink, WriteOptions};
use super::legacy_vtk::LegacyVtk;
use super::shard::Shard;
use super::staging::{Destination, Outputs};
use super::vti::Vti;
use crate::error::{Error, Result};
use crate::import::extension;
use crate::sample::{Region, Sampler};

#[derive(Clone, Copy, PartialEq)]
pub enum GridFormat {
    Vti,
    LegacyVtk,
    Hdf5,
    VtkHdf,
}

/// The files of one grid, staged and ready to be written.
pub struct GridJob<'a> {
    sampler: &'a Sampler,
    files: Vec<(GridFormat, Destination, Header)>,
}

/// Samples the grid once, streams it to every path, and returns the files written.
///
/// The extension picks the format: `.vti`, `.vtk`, `.h5` (with an `.xdmf` beside it) or `.vtkhdf`.
/// If anything fails, earlier files of these names stay as they were.
pub fn write<P: AsRef<Path>>(
    sampler: &Sampler,
    paths: &[P],
    options: &WriteOptions,
) -> Result<Vec<PathBuf>> {
    let mut outputs = Outputs::new(sampler.scene.inputs());
    let mut job = GridJob::new(sampler);
    for path in paths {
        job.add(&mut outputs, path.as_ref(), *options, None)?;
    }
    job.check_room()?;
    job.run(|_| {})?;
    outputs.commit()
}

impl GridFormat {
    pub fn of(path: &Path) -> Result<Self> {
        match extension(path).as_str() {
            "vti" => Ok(Self::Vti),
            "vtk" => Ok(Self::LegacyVtk),
            #[cfg(not(feature = "hdf5"))]
            "h5" | "hdf5" | "xdmf" | "vtkhdf" => Err(Error::without_hdf5(path)),
            #[cfg(feature = "hdf5")]
            "h5" | "hdf5" | "xdmf" => Ok(Self::Hdf5),
            #[cfg(feature = "hdf5")]
            "vtkhdf" => Ok(Self::VtkHdf),
            _ => Err(Error::input(format!("{} has no extension of a grid format", path.display()))
                .help("use .vti, .vtk, .h5 or .vtkhdf; `isograde mesh` writes meshes")),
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
    ) -> Result<Destination> {
        let destination = outputs.stage(&Self::data_path(path))?;
        #[cfg(feature = "hdf5")]
        if matches!(self, Self::Hdf5 | Self::VtkHdf) {
            super::h5_arrays::check_names(
                header.description.arrays.iter().map(|array| array.name.as_str()),
            )?;
            if self == Self::Hdf5 && header.shard.is_none() {
                let name = destination.path.file_name().unwrap_or_default().to_string_lossy();
                outputs
                    .stage(&path.with_extension("xdmf"))?
                    .write(super::xdmf::grid_text(header, &name))?;
            }
        }
        #[cfg(not(feature = "hdf5"))]
        let _ = header;
        Ok(destination)
    }

    pub(super) fn create(self, destination: Destination, header: &Header) -> Result<Box<dyn Sink>> {
        match self {
            Self::Vti => Vti::create(destination, header),
            Self::LegacyVtk => LegacyVtk::create(destination, header),
            #[cfg(feature = "hdf5")]
            Self::Hdf5 => super::h5_arrays::Arrays::create(destination, header, super::h5::prepare),
            #[cfg(feature = "hdf5")]
            Self::VtkHdf => {
                super::h5_arrays::Arrays::create(destination, header, super::vtkhdf::prepare)
            }
            #[cfg(not(feature = "hdf5"))]
            Self::Hdf5 | Self::VtkHdf => Err(Error::without_hdf5(&destination.path)),
        }
    }
}

impl<'a> GridJob<'a> {
    pub fn new(sampler: &'a Sampler) -> Self {
        Self { sampler, files: Vec::new() }
    }

    /// With a shard, `path` is that of the part.
    pub fn add(
        &mut self,
        outputs: &mut Outputs,
        path: &Path,
        options: WriteOptions,
        shard: Option<&Shard>,
    ) -> Result<()> {
        let format = GridFormat::of(path)?;
        let mut header = Header::new(self.sampler, options);
        if let Some(shard) = shard {
            shard.restrict(&mut header, format)?;
        }
        self.files.push((format, format.stage(outputs, path, &header)?, header));
        Ok(())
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

    /// `progress` is told of the voxels in each block once it is written.
    pub fn run(self, progress: impl Fn(usize) + Sync) -> Result<()> {
        let Some(region) = self.region() else { return Ok(()) };
        let sinks = self.files.into_iter().map(|(format, destination, header)| {
            Ok((header.region, format.create(destination, &header)?))
        });
        let mut sinks = sinks.collect::<Result<Vec<_>>>()?;
        let shared =
            sinks.iter().map(|(region, _)| *region).min_by_key(Region::voxels).unwrap_or(region);
        for part in [Some(shared), region.beyond(&shared)].into_iter().flatten() {
            self.sampler.stream_region(part, |block| {
                let takers = sinks
                    .par_iter_mut()
                    .filter(|(region, _)| region.overlap(&block.region).is_some());
                takers.try_for_each(|(_, sink)| sink.write(block))?;
                progress(block.region.voxels());
                Ok::<(), Error>(())
            })?;
        }
        sinks.into_par_iter().try_for_each(|(_, sink)| sink.finish())
    }
}
