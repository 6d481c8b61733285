//! What a grid file says besides its values.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_sample::{ArrayInfo, Block, Region, Sampler};
use serde::{Deserialize, Serialize};

/// How grid files are written.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// Whether VTK sees the samples as points or as cells.
    #[cfg_attr(feature = "clap", arg(long, value_enum, default_value_t))]
    pub centering: Centering,
    /// How the arrays of a `.vti`, `.h5` or `.vtkhdf` are compressed.
    #[cfg_attr(feature = "clap", arg(long, value_enum, default_value_t))]
    pub compression: Compression,
    /// How a `.vti` holds its arrays.
    #[cfg_attr(feature = "clap", arg(long, value_enum, default_value_t))]
    pub encoding: Encoding,
}

/// What the samples are to VTK. They are the same samples either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Centering {
    /// Point data at the voxels' centres: Contour and Volume work at once.
    #[default]
    Point,
    /// Cell data, one cell for each voxel.
    Cell,
}

/// How arrays are compressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Compression {
    /// Fast zlib.
    #[default]
    Zlib,
    /// Not at all.
    None,
}

/// How a `.vti` holds its arrays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Encoding {
    /// Inline base64, which every reader takes.
    #[default]
    Base64,
    /// Appended raw bytes, a quarter smaller.
    Raw,
}

/// The whole grid and where it came from. Shards carry this as JSON, so it is a file format.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Description {
    /// The lower corner of the first voxel, not its centre.
    pub origin: [f64; 3],
    pub spacing: [f64; 3],
    pub counts: [usize; 3],
    pub arrays: Vec<ArrayInfo>,
    pub units: String,
    /// The distance's convention: `positive-inside` or `negative-inside`.
    pub sign: String,
    pub materials: Vec<String>,
    /// An object with the value of each of the scene's parameters.
    pub parameters: serde_json::Value,
}

/// All that a writer needs to know of one file before the values come.
#[derive(Clone)]
pub struct GridHeader {
    pub description: Description,
    /// The voxels that the file holds.
    pub region: Region,
    #[cfg_attr(not(feature = "hdf5"), expect(dead_code))]
    pub scene_text: String,
    /// For one part of a grid, its `ShardMetadata` as JSON.
    pub shard: Option<String>,
    pub options: WriteOptions,
}

/// A file that is being written, block by block in the order of its values.
pub trait GridSink: Send {
    fn write(&mut self, block: &Block) -> Result<()>;
    fn finish(self: Box<Self>) -> Result<()>;
}

impl GridHeader {
    pub fn new(sampler: &Sampler, options: WriteOptions) -> Self {
        let (scene, grid) = (&sampler.scene, &sampler.grid);
        let sign = if sampler.selection.sign > 0.0 { "positive-inside" } else { "negative-inside" };
        let description = Description {
            origin: grid.origin(),
            spacing: grid.spacing(),
            counts: grid.counts(),
            arrays: sampler.arrays.clone(),
            units: scene.units().to_owned(),
            sign: sign.to_owned(),
            materials: scene.materials().into_iter().map(str::to_owned).collect(),
            parameters: scene.parameters.iter().map(|p| (p.name.as_str(), p.value)).collect(),
        };
        Self {
            description,
            region: grid.region(),
            scene_text: scene.text().to_owned(),
            shard: None,
            options,
        }
    }

    #[cfg(feature = "hdf5")]
    pub fn array_names(&self) -> impl Iterator<Item = &str> {
        self.description.arrays.iter().map(|array| array.name.as_str())
    }

    pub fn has_cells(&self) -> bool {
        self.options.centering == Centering::Cell
    }

    pub fn is_compressed(&self) -> bool {
        self.options.compression == Compression::Zlib
    }

    /// The point that lies `steps` voxels from the grid's corner.
    pub fn point(&self, steps: [f64; 3]) -> [f64; 3] {
        let Description { origin, spacing, .. } = self.description;
        (DVec3::from(origin) + DVec3::from(steps) * DVec3::from(spacing)).into()
    }

    /// Where VTK's point of the given index lies.
    pub fn vtk_point(&self, index: [usize; 3]) -> [f64; 3] {
        let shift = if self.has_cells() { 0.0 } else { 0.5 };
        self.point(index.map(|index| index as f64 + shift))
    }

    /// The number of VTK's points along each axis, which for cell data is one more than the voxels.
    pub fn vtk_dimensions(&self, region: &Region) -> [usize; 3] {
        region.counts.map(|count| count + usize::from(self.has_cells()))
    }

    /// The first and the last index of VTK's points along x, then y, then z.
    pub fn vtk_extent(&self, region: &Region) -> [usize; 6] {
        let [x, y, z] = region.start;
        let [nx, ny, nz] = self.vtk_dimensions(region);
        [x, x + nx - 1, y, y + ny - 1, z, z + nz - 1]
    }

    /// The shape of the blocks that a [`GridSink`] is given.
    pub fn block_shape(&self) -> [usize; 3] {
        Sampler::block_shape(&self.description.arrays, Region::whole(self.description.counts))
    }
}
