//! zlib, as VTK and HDF5 both use it.

use std::cell::RefCell;

use flate2::{Compress, FlushCompress};

/// The fastest level that builds its own Huffman codes, without which floats hardly shrink.
pub const LEVEL: u8 = 2;

thread_local! {
    static ENCODER: RefCell<Compress> =
        RefCell::new(Compress::new(flate2::Compression::new(LEVEL.into()), true));
}

pub fn zlib(bytes: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut packed = Vec::with_capacity(bytes.len() + bytes.len() / 8 + 128);
    let status = ENCODER.with_borrow_mut(|encoder| {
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
