//! Estimates the size of large outputs before the work begins, and refuses those that cannot fit.

use std::path::Path;

use isograde_core::error::{Error, Result};
use isograde_core::math::bytes_label;
use isograde_core::staging::Destination;
use isograde_sample::{ArrayInfo, Block, Region, Sampler};

use super::compress;
use super::grids::GridFormat;
use super::header::{Encoding, GridHeader};

/// Smaller jobs just run: a full disk stops them soon enough.
const LARGE_BYTES: f64 = (1u64 << 30) as f64;
const TRIALS: usize = 24;
const TRIAL_VOXELS: usize = 1 << 16;

/// Fails if the files would not fit on their disks. Otherwise returns their likely total size in
/// bytes, or `None` if the job is too small to be worth estimating.
pub(super) fn check_room(
    sampler: &Sampler,
    files: &[(GridFormat, Destination, GridHeader)],
) -> Result<Option<u64>> {
    let plain = |header: &GridHeader| {
        header.region.voxels() as f64 * ArrayInfo::bytes_per_voxel(&sampler.arrays) as f64
    };
    if files.iter().map(|(.., header)| plain(header)).sum::<f64>() < LARGE_BYTES {
        return Ok(None);
    }
    // Each file's size, and the capacity of its disk, which tells the disks apart.
    let mut sizes: Vec<(f64, u64)> = Vec::new();
    for (format, destination, header) in files {
        let is_vti = format.is_vti();
        let mut size = plain(header);
        if header.is_compressed() && format.is_compressible {
            size = compressed_size(sampler, header.region, |block| {
                let shuffle =
                    |array: &ArrayInfo| if is_vti { 1 } else { array.value_type.component_bytes() };
                let arrays = sampler.arrays.iter().enumerate();
                arrays
                    .flat_map(|(field, array)| {
                        compress::shuffled(block.values(field), shuffle(array))
                    })
                    .collect()
            })?;
        }
        if is_vti && header.options.encoding == Encoding::Base64 {
            size *= 4.0 / 3.0;
        }
        let disk = fs4::total_space(destination.folder()).unwrap_or(0);
        sizes.push((size, disk));
        // While a compressed `.vti` is put together, its largest array is there twice.
        let spooled = if is_vti && header.is_compressed() { size / 2.0 } else { 0.0 };
        let on_disk: f64 =
            sizes.iter().filter(|(_, other)| *other == disk).map(|(size, _)| size).sum();
        require(on_disk + spooled, header.region, &destination.path)?;
    }
    Ok(Some(sizes.iter().map(|(size, _)| size).sum::<f64>() as u64))
}

/// Fails if one compressed file for each z layer of `region` would not fit on the disk of `path`.
/// `pixels` gives the bytes that those files hold for a block, before compression.
pub fn check_room_for_layers(
    sampler: &Sampler,
    region: Region,
    path: &Path,
    pixels: impl Fn(&Block) -> Vec<u8>,
) -> Result<()> {
    const DISK_BLOCK: f64 = 4096.0;
    let mut size = region.counts[2] as f64 * DISK_BLOCK;
    if region.voxels() as f64 > LARGE_BYTES / 4.0 {
        size += compressed_size(sampler, region, pixels)?;
    }
    require(size, region, path)
}

/// Fails if the disk of `path` has less than `bytes` free. It passes if the free space is unknown.
fn require(bytes: f64, region: Region, path: &Path) -> Result<()> {
    let full = Path::new(".").join(path);
    match full.ancestors().skip(1).find_map(|folder| fs4::available_space(folder).ok()) {
        Some(free) if bytes > free as f64 => {
            let [x, y, z] = region.counts;
            let needed = bytes_label(bytes);
            let free = bytes_label(free as f64);
            let message = format!(
                "{x} × {y} × {z} voxels need about {needed}, but the disk of {} has {free} free",
                path.display()
            );
            Err(Error::input(message).help("use larger voxels, fewer fields or another disk"))
        }
        _ => Ok(()),
    }
}

/// Estimates a region's compressed size in bytes, by sampling and compressing a few pieces from all
/// over it. `stored` gives the bytes that the file would compress for a block.
fn compressed_size(
    sampler: &Sampler,
    region: Region,
    stored: impl Fn(&Block) -> Vec<u8>,
) -> Result<f64> {
    let shape = region.contiguous_shape(TRIAL_VOXELS);
    let mut block = Block::new(&sampler.arrays, Region::whole(shape))?;
    let mut random = fastrand::Rng::with_seed(0);
    let mut packed = 0;
    for trial in 0..TRIALS {
        let position = (trial as f64 + random.f64()) / TRIALS as f64 * region.voxels() as f64;
        let index = region.index((position as usize).min(region.voxels() - 1));
        block.region.start = [0, 1, 2].map(|axis| index[axis].min(region.end(axis) - shape[axis]));
        sampler.resample(&mut block)?;
        let bytes = stored(&block);
        packed += compress::zlib(&bytes).map_or(bytes.len(), |packed| packed.len());
    }
    Ok(packed as f64 / (TRIALS * block.region.voxels()) as f64 * region.voxels() as f64)
}
