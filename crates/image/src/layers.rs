//! One bare PNG for each z layer of the grid, as multi-material printers take them.

pub mod printers;

use std::borrow::Cow;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use glam::{DAffine3, DVec3};
use isograde_core::error::{Error, Result};
use isograde_core::staging::Destination;
use isograde_sample::{Block, Grid, Region, SampleOptions, Sampler};
use isograde_scene::Scene;

const PIECE_VOXELS: usize = 1 << 18;
/// A row of a PNG is held whole.
const WIDEST: usize = 1 << 24;

/// A count of voxels for each id: 0 is the void, and the materials follow in order from 1.
pub type VoxelCounts = [u64; 256];

/// Samples a grid and writes it as one picture for each layer. The top row of a picture has the
/// greatest y.
pub struct LayerStack {
    /// Its grid is the one that was asked for, mirrored in y.
    pub sampler: Sampler,
    /// With a seed, each voxel gets one material.
    dither: Option<u64>,
    /// The colour of each id, if dithered layers hold colours and not a palette's indices.
    colors: Option<Vec<[u8; 4]>>,
}

impl LayerStack {
    /// Without a `dither` seed, pixels hold the blended colour as RGBA. With one, each voxel gets a
    /// single material, stored as an index into a palette or, if `is_rgba`, as its colour.
    ///
    /// Fails if a layer is too wide, if more than 255 materials are to be dithered, or if two that
    /// are to be told apart by colour have the same one.
    pub fn new(scene: &Scene, grid: Grid, dither: Option<u64>, is_rgba: bool) -> Result<Self> {
        if dither.is_some() && scene.model.materials.len() > 255 {
            return Err(Error::input("dithered layers hold at most 255 materials"));
        }
        if grid.counts[0].max(grid.counts[1]) > WIDEST {
            return Err(Error::input(format!("a layer is at most {WIDEST} voxels wide and high")));
        }
        // Pictures start at the top, so the grid is mirrored in y.
        let frame = Some(DAffine3::from_scale(DVec3::new(1.0, -1.0, 1.0)));
        let mirrored = Grid { origin: grid.origin.with_y(-grid.bounds().max.y), frame, ..grid };
        let options =
            SampleOptions::with_fields([if dither.is_some() { "fractions" } else { "color" }]);
        let mut colors = None;
        if dither.is_some() && is_rgba {
            printers::require_distinct_colors(scene)?;
            let opaque = |[red, green, blue]: [u8; 3]| [red, green, blue, u8::MAX];
            let solid = scene.model.materials.iter().map(|material| opaque(material.color));
            colors = Some([[0; 4]].into_iter().chain(solid).collect());
        }
        Ok(Self { sampler: Sampler::new(scene, mirrored, &options)?, dither, colors })
    }

    /// `stack/layer.png` becomes `stack/layer_0042.png`.
    pub fn path(&self, pattern: &Path, layer: usize) -> PathBuf {
        let digits = (self.sampler.grid.counts[2] - 1).to_string().len().max(4);
        let stem = pattern.file_stem().unwrap_or_default().to_string_lossy();
        pattern.with_file_name(format!("{stem}_{layer:0digits$}.png"))
    }

    /// The voxels of these layers.
    pub fn region(&self, layers: Range<usize>) -> Region {
        let [nx, ny, _] = self.sampler.grid.counts;
        Region { start: [0, 0, layers.start], counts: [nx, ny, layers.len()] }
    }

    /// The bytes that the pictures hold for a block, before they are compressed.
    pub fn bytes(&self, block: &Block) -> Vec<u8> {
        self.pixels(block, &mut [0; 256]).into_owned()
    }

    fn pixels<'a>(&self, block: &'a Block, tally: &mut VoxelCounts) -> Cow<'a, [u8]> {
        let Some(seed) = self.dither else { return block.values(0).into() };
        let ids = dithered(block, seed);
        ids.iter().for_each(|id| tally[usize::from(*id)] += 1);
        let Some(colors) = &self.colors else { return ids.into() };
        let pixels: Vec<[u8; 4]> = ids.iter().map(|id| colors[usize::from(*id)]).collect();
        pixels.into_flattened().into()
    }

    /// Samples one layer, counted from 0 at the bottom, and writes its PNG. Returns how many voxels
    /// each id got, or all zeros if the stack is not dithered.
    pub fn write(&self, layer: usize, destination: &Destination) -> Result<VoxelCounts> {
        let [nx, ny, _] = self.sampler.grid.counts;
        let region = Region { start: [0, 0, layer], counts: [nx, ny, 1] };
        let shape = region.contiguous_shape(PIECE_VOXELS);
        let mut block = Block::new(&self.sampler.arrays, Region::whole(shape))?;
        let (mut fault, mut tally) = (Ok(()), [0; 256]);
        destination.write_with(|file| {
            let mut writer = self.encoder(file).write_header()?;
            let mut rows = writer.stream_writer_with_size(1 << 16)?;
            for piece in region.pieces(shape) {
                block.region = piece;
                fault = self.sampler.resample(&mut block);
                if fault.is_err() {
                    return Ok(());
                }
                rows.write_all(&self.pixels(&block, &mut tally))?;
            }
            rows.finish()?;
            Ok(writer.finish()?)
        })?;
        fault.map(|()| tally)
    }

    fn encoder<W: Write>(&self, file: W) -> png::Encoder<'static, W> {
        let Sampler { grid, scene, .. } = &self.sampler;
        let mut encoder = png::Encoder::new(file, grid.counts[0] as u32, grid.counts[1] as u32);
        encoder.set_compression(png::Compression::Fast);
        let per_metre = (grid.spacing * scene.metres_per_unit()).recip().round();
        let (xppu, yppu) = (per_metre.x as u32, per_metre.y as u32);
        encoder.set_pixel_dims(Some(png::PixelDimensions { xppu, yppu, unit: png::Unit::Meter }));
        if self.dither.is_some() && self.colors.is_none() {
            let colors = scene.model.materials.iter().flat_map(|material| material.color);
            encoder.set_color(png::ColorType::Indexed);
            encoder.set_palette([0; 3].into_iter().chain(colors).collect::<Vec<u8>>());
            encoder.set_trns(vec![0]);
        } else {
            encoder.set_color(png::ColorType::Rgba);
        }
        encoder
    }
}

/// Picks a material id for each voxel, by comparing its cumulative fractions with a threshold. The
/// thresholds are a Kronecker sequence, which spreads far more evenly than random numbers. They
/// depend only on the seed and the voxel's index, not on the block. Void gets 0.
fn dithered(block: &Block, seed: u64) -> Vec<u8> {
    /// The inverse plastic number, its square and the inverse golden ratio, as shares of 2⁶⁴.
    const STRIDES: [u64; 3] = [0xc13f_a9a9_02a6_328f, 0x91e1_0da5_c79e_7b1c, 0x9e37_79b9_7f4a_7c15];
    let fractions: Vec<&[f32]> =
        (0..block.field_count()).map(|field| block.values(field)).collect();
    let first = fastrand::Rng::with_seed(seed).u64(..);
    let width = block.region.counts[0];
    let mut ids = vec![0; block.region.voxels()];
    for (row, ids) in ids.chunks_mut(width).enumerate() {
        let steps = block.region.index(row * width).into_iter().zip(STRIDES);
        let mut phase = steps.fold(first, |sum, (index, stride)| {
            sum.wrapping_add(stride.wrapping_mul(index as u64))
        });
        for (column, id) in ids.iter_mut().enumerate() {
            let mut threshold = (phase >> 40) as f32 / (1 << 24) as f32;
            for (candidate, fraction) in (1..=u8::MAX).zip(&fractions) {
                let share = fraction[row * width + column];
                if share > 0.0 && threshold >= 0.0 {
                    *id = candidate;
                }
                threshold -= share;
            }
            phase = phase.wrapping_add(STRIDES[0]);
        }
    }
    ids
}
