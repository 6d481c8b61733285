//! Reads a DICOM file's frames one by one, and decodes each into its pixels' values.

use std::io;

use isograde_core::error::{Error, Result};

use super::codecs::{Codec, Decoded};
use super::data_set::{self, DataSet, PixelData};
use super::slice::{PixelFormat, Slice};
use super::tags;

/// A frame as its file holds it.
pub struct EncodedFrame {
    bytes: Vec<u8>,
    encoding: FrameEncoding,
}

#[derive(Clone, Copy)]
struct FrameEncoding {
    format: PixelFormat,
    /// The bits above these may hold anything.
    stored_bits: u32,
    codec: Option<Codec>,
}

/// Keeps a file open from its first frame to its last.
#[derive(Default)]
pub struct FrameReader(Option<(FrameEncoding, FrameStorage)>);

enum FrameStorage {
    /// Still in the file. Each run of `swapped` bytes must be reversed to be little-endian.
    Plain { data: PixelData, swapped: usize },
    /// Already in memory, one entry for each frame: compressed, or unpacked from single bits.
    Whole(std::vec::IntoIter<Vec<u8>>),
}

impl FrameReader {
    /// Each file's frames must be asked for in order.
    pub fn read(&mut self, slice: &Slice) -> Result<EncodedFrame> {
        let failed = |cause| Error::reading(slice.path, cause);
        let (encoding, stored) = match &mut self.0 {
            Some(open) if slice.frame > 0 => open,
            other => other.insert(open(slice).map_err(failed)?),
        };
        let bytes = match stored {
            FrameStorage::Plain { data, swapped } => {
                let mut bytes =
                    data.bytes(slice.format.count() * slice.format.bits / 8).map_err(failed)?;
                if *swapped > 1 {
                    bytes.chunks_exact_mut(*swapped).for_each(<[u8]>::reverse);
                }
                bytes
            }
            FrameStorage::Whole(frames) => frames.next().unwrap_or_default(),
        };
        Ok(EncodedFrame { bytes, encoding: *encoding })
    }
}

/// Whether the header puts a pixel's stored bits above its lowest. Only early editions of the
/// standard allow that, and today it is nearly always a slip of the writer's.
pub fn has_odd_high_bit(header: &DataSet) -> bool {
    let [stored, high] = [tags::BITS_STORED, tags::HIGH_BIT].map(|tag| header.short(tag));
    stored.zip(high).is_some_and(|(stored, high)| stored > 0 && high >= stored)
}

fn open(slice: &Slice) -> io::Result<(FrameEncoding, FrameStorage)> {
    let (header, data) = data_set::open(slice.path)?;
    let mut data = data.ok_or_else(|| io::Error::other("it has no pixels that are integers"))?;
    let (format, frames) = (slice.format, slice.frames);
    let stored_bits = header.short(tags::BITS_STORED).filter(|own| (1..=format.bits).contains(own));
    let stored_bits = stored_bits.unwrap_or(format.bits) as u32;
    let mut encoding = FrameEncoding { format, stored_bits, codec: None };
    let Some(length) = data.length else {
        let codec = Codec::of(&header.text(tags::TRANSFER_SYNTAX)).map_err(io::Error::other)?;
        encoding.codec = Some(codec);
        return Ok((
            encoding,
            FrameStorage::Whole(joined(data.fragments()?, frames, codec)?.into_iter()),
        ));
    };
    // Padding is less than a frame. More means that the header's size or count is wrong.
    let (needed, frame_bytes) = (
        (frames * format.count() * format.bits).div_ceil(8),
        (format.count() * format.bits).div_ceil(8),
    );
    if !(needed..needed + frame_bytes.max(2)).contains(&(length as usize)) {
        let cause = format!("it has {length} bytes of pixels, but its header describes {needed}");
        return Err(io::Error::other(cause));
    }
    if format.bits == 1 {
        let packed = data.bytes(needed)?;
        let bit = |at: usize| packed[at / 8] >> (at % 8) & 1;
        let frame = |at: usize| (at * format.count()..(at + 1) * format.count()).map(bit).collect();
        return Ok((
            encoding,
            FrameStorage::Whole(Vec::from_iter((0..frames).map(frame)).into_iter()),
        ));
    }
    let swapped = match format.bits / 8 {
        _ if !header.is_big_endian => 1,
        1 if data.is_in_words && format.count() % 2 == 1 => {
            return Err(io::Error::other("big-endian words of an odd count of bytes are not read"));
        }
        1 if data.is_in_words => 2,
        size => size,
    };
    Ok((encoding, FrameStorage::Plain { data, swapped }))
}

/// Joins fragments into `count` frames. A frame may come in several fragments, of which the first
/// is known by its codec's start marker.
fn joined(fragments: Vec<Vec<u8>>, count: usize, codec: Codec) -> io::Result<Vec<Vec<u8>>> {
    if fragments.len() == count {
        return Ok(fragments);
    }
    let frames = fragments.chunk_by(|_, next| count == 1 || !codec.begins(next));
    let frames: Vec<Vec<u8>> = frames.map(<[Vec<u8>]>::concat).collect();
    if frames.len() != count {
        return Err(io::Error::other(format!("it holds {} of its {count} frames", frames.len())));
    }
    Ok(frames)
}

impl EncodedFrame {
    /// Decodes the pixels, and replaces their unused high bits by zeros or, if they are signed, by
    /// their sign. [`PixelFormat::value`] turns each into a number.
    pub fn values(self) -> std::result::Result<Vec<u32>, String> {
        let FrameEncoding { format, stored_bits, codec } = self.encoding;
        let Decoded { mut values, bits } = match codec {
            Some(codec) => codec.decode(&self.bytes, format, stored_bits)?,
            None => Decoded::plain(&self.bytes, format.bits.div_ceil(8), stored_bits),
        };
        if values.len() != format.count() {
            return Err("their count is not that of the header".to_owned());
        }
        let spare = u32::BITS - bits.min(format.bits as u32);
        for value in &mut values {
            let raised = *value << spare;
            *value =
                if format.is_signed { (raised as i32 >> spare) as u32 } else { raised >> spare };
        }
        Ok(values)
    }
}
