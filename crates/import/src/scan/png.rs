//! One PNG slice: grey levels, or the indices of a palette.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use isograde_core::error::{Error, Result};
use png::ColorType;

use super::{Scan, several_values, stream};
use crate::binary::NumberType;

pub fn read(path: &Path) -> Result<Scan> {
    let failed = |cause: png::DecodingError| Error::reading(path, cause);
    let file = File::open(path).map_err(|cause| Error::reading(path, cause))?;
    let mut reader = png::Decoder::new(BufReader::new(file)).read_info().map_err(failed)?;
    let (width, height) = reader.info().size();
    let counts = super::counts(path, &[width.into(), height.into()])?;
    let mut bytes = vec![0; reader.output_buffer_size().unwrap_or(0)];
    let frame = reader.next_frame(&mut bytes).map_err(failed)?;
    let bits = frame.bit_depth as usize;
    let size = bits.div_ceil(8);
    if bits < 8 {
        bytes = stream::unpacked(&bytes, counts.x, bits);
    }
    // Many programs save grey as three equal colours.
    let colors = if matches!(frame.color_type, ColorType::Rgb | ColorType::Rgba) { 3 } else { 1 };
    let pixels = bytes.chunks_exact(size * frame.color_type.samples());
    let is_grey = |pixel: &[u8]| pixel.chunks(size).take(colors).all(|own| *own == pixel[..size]);
    if !pixels.clone().all(is_grey) {
        return Err(several_values(path));
    }
    let grey: Vec<u8> = pixels.flat_map(|pixel| &pixel[..size]).copied().collect();
    let samples =
        stream::read_all(&mut &grey[..], NumberType::Unsigned(size), counts.product(), true);
    Ok(Scan::new(samples.map_err(|cause| Error::reading(path, cause))?, counts))
}
