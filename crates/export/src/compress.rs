//! zlib, as VTK and HDF5 both use it.

use std::cell::RefCell;

use flate2::{Compress, FlushCompress};

/// The fastest level that builds its own Huffman codes, without which floats hardly shrink.
pub const LEVEL: u8 = 2;

/// [`fast_zlib`] compresses so many bytes of a block as a trial.
const TRIAL_BYTES: usize = 1 << 13;
/// If the trial keeps this share of its size or more, the block is stored uncompressed.
const INCOMPRESSIBLE_SHARE: f64 = 0.7;

thread_local! {
    /// This thread's encoder for each level, kept for reuse.
    static ENCODERS: RefCell<[Option<Compress>; LEVEL as usize + 1]> = RefCell::default();
}

pub fn zlib(bytes: &[u8]) -> std::io::Result<Vec<u8>> {
    at_level(bytes, LEVEL)
}

/// Several times as fast as [`zlib`], for data that would otherwise take longer to pack than to
/// make. It uses level 1, or only stores the bytes if a trial shows that they hardly shrink.
pub fn fast_zlib(bytes: &[u8]) -> std::io::Result<Vec<u8>> {
    let trial = &bytes[bytes.len() / 2..];
    let trial = &trial[..trial.len().min(TRIAL_BYTES)];
    let shrinks = (at_level(trial, 1)?.len() as f64) < INCOMPRESSIBLE_SHARE * trial.len() as f64;
    at_level(bytes, u8::from(shrinks))
}

fn at_level(bytes: &[u8], level: u8) -> std::io::Result<Vec<u8>> {
    let mut packed = Vec::with_capacity(bytes.len() + bytes.len() / 8 + 128);
    let status = ENCODERS.with_borrow_mut(|encoders| {
        let new = || Compress::new(flate2::Compression::new(level.into()), true);
        let encoder = encoders[usize::from(level)].get_or_insert_with(new);
        encoder.reset();
        encoder.compress_vec(bytes, &mut packed, FlushCompress::Finish)
    });
    if status? != flate2::Status::StreamEnd {
        return Err(std::io::Error::other("compression made a block larger than zlib allows"));
    }
    packed.shrink_to_fit();
    Ok(packed)
}

/// HDF5's shuffle filter: the first byte of every number, then the second, and so on.
pub fn shuffled(bytes: &[u8], size: usize) -> Vec<u8> {
    let mut planes = Vec::with_capacity(bytes.len());
    for plane in 0..size {
        match size {
            // Shifts vectorize where strided loads do not.
            4 => planes.extend(
                bytes
                    .as_chunks()
                    .0
                    .iter()
                    .map(|word| (u32::from_le_bytes(*word) >> (8 * plane)) as u8),
            ),
            _ => planes.extend(bytes.iter().skip(plane).step_by(size)),
        }
    }
    planes
}
