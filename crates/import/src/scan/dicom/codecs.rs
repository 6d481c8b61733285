//! Undoes the compression of one DICOM frame.
//!
//! A stream states its own size. That must be the header's before anything is decoded, so that
//! damage takes no memory and a picture is not read with another's width.

use std::fmt::Display;

use hayro_jpeg2000 as jpeg2000;

use super::slice::PixelFormat;

/// An error is a phrase for a message, in which "they" are the pixels.
type CodecResult<T> = Result<T, String>;

/// The two markers that begin a JPEG 2000 code stream.
const CODE_STREAM: [u8; 4] = [0xff, 0x4f, 0xff, 0x51];
/// The box that begins a JP2 file, which some writers put around it.
const JP2_BOX: &[u8] = b"\0\0\0\x0cjP  ";
const JPEG_START: [u8; 3] = [0xff, 0xd8, 0xff];

#[derive(Clone, Copy)]
pub enum Codec {
    Rle,
    Jpeg { is_lossy: bool },
    JpegLs { is_lossy: bool },
    Jpeg2000,
}

pub struct Decoded {
    pub values: Vec<u32>,
    /// How many of each value's lowest bits are significant.
    pub bits: u32,
}

impl Decoded {
    /// From little-endian numbers of `size` bytes.
    pub fn plain(bytes: &[u8], size: usize, bits: u32) -> Self {
        let values = match size {
            1 => bytes.iter().copied().map(u32::from).collect(),
            2 => bytes.as_chunks().0.iter().map(|own| u16::from_le_bytes(*own).into()).collect(),
            _ => bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect(),
        };
        Self { values, bits }
    }
}

fn to_message(cause: impl Display) -> String {
    cause.to_string()
}

impl Codec {
    /// The codec for a transfer syntax's UID.
    pub fn of(syntax: &str) -> CodecResult<Self> {
        Ok(match syntax.strip_prefix("1.2.840.10008.1.2.").unwrap_or_default() {
            "5" => Self::Rle,
            "4.50" | "4.51" | "4.53" | "4.55" => Self::Jpeg { is_lossy: true },
            "4.57" | "4.70" => Self::Jpeg { is_lossy: false },
            "4.80" => Self::JpegLs { is_lossy: false },
            "4.81" => Self::JpegLs { is_lossy: true },
            "4.90" | "4.91" => Self::Jpeg2000,
            _ => {
                return Err(format!(
                    "its transfer syntax `{syntax:.64}` is not read; save it without compression"
                ));
            }
        })
    }

    /// Whether a fragment is the first of its frame. RLE has one fragment for each frame.
    pub fn begins(self, fragment: &[u8]) -> bool {
        match self {
            Self::Rle => true,
            Self::Jpeg { .. } | Self::JpegLs { .. } => fragment.starts_with(&JPEG_START),
            Self::Jpeg2000 => fragment.starts_with(&CODE_STREAM) || fragment.starts_with(JP2_BOX),
        }
    }

    pub fn decode(
        self,
        stream: &[u8],
        format: PixelFormat,
        stored_bits: u32,
    ) -> CodecResult<Decoded> {
        let (values, is_lossy) = match self {
            Self::Rle => return Ok(Decoded { values: rle(stream, format)?, bits: stored_bits }),
            Self::Jpeg2000 => return jpeg_2000(stream, format, stored_bits),
            Self::Jpeg { is_lossy } => (jpeg(stream, format)?, is_lossy),
            Self::JpegLs { is_lossy } => {
                let decoded = jpegls::decode(stream, format.columns as u32, format.rows as u32);
                (decoded.map_err(to_message)?.0, is_lossy)
            }
        };
        // A lossy value may overshoot the stored bits, and must not wrap round.
        let bits = if is_lossy && !format.is_signed { u16::BITS } else { stored_bits };
        Ok(Decoded { values: values.into_iter().map(u32::from).collect(), bits })
    }
}

fn check_size(
    format: PixelFormat,
    [columns, rows, channels]: [u32; 3],
    precision: u8,
) -> CodecResult<()> {
    if [columns, rows, channels].map(|own| own as usize) != [format.columns, format.rows, 1] {
        return Err(format!("they are {columns} × {rows} × {channels}, unlike the header's"));
    }
    match usize::from(precision) {
        bits @ 1..=16 if bits <= format.bits.max(8) => Ok(()),
        bits => Err(format!("they have {bits} bits")),
    }
}

fn jpeg(stream: &[u8], format: PixelFormat) -> CodecResult<Vec<u16>> {
    let mut decoder = oxiarc_jpeg::Decoder::new(stream);
    let info = decoder.read_info().map_err(to_message)?;
    let size = [info.width.into(), info.height.into(), info.num_components.into()];
    check_size(format, size, info.precision)?;
    decoder.decode_u16().map_err(to_message)
}

fn jpeg_2000(stream: &[u8], format: PixelFormat, stored_bits: u32) -> CodecResult<Decoded> {
    /// The offset in the code stream of the count of components. The first one's depth follows.
    const TO_COMPONENTS: usize = 40;
    let start = stream.windows(CODE_STREAM.len()).position(|own| own == CODE_STREAM);
    let stream = &stream[start.ok_or("they are no JPEG 2000")?..];
    let Some(&[high, low, depth]) = stream.get(TO_COMPONENTS..TO_COMPONENTS + 3) else {
        return Err("they are truncated".to_owned());
    };
    let (is_signed, precision) = (depth >= 0x80, (depth & 0x7f) + 1);
    // A lenient decoder would make a blurred picture of a stream that is cut short.
    let settings = jpeg2000::DecodeSettings { strict: true, ..Default::default() };
    let image = jpeg2000::Image::new(stream, &settings).map_err(to_message)?;
    let channels = u16::from_be_bytes([high, low]).into();
    check_size(format, [image.width(), image.height(), channels], precision)?;
    let mut context = jpeg2000::DecoderContext::default();
    let decoded = image.decode(&mut context).map_err(to_message)?;
    let samples = decoded.components().first().ok_or("they have no channel")?.samples();
    // The decoder raises every value by half the range, as is right for unsigned ones.
    let precision = u32::from(precision);
    let (greatest, raised) = ((1 << precision) - 1, u32::from(is_signed) << (precision - 1));
    let value = |sample: &f32| (sample.round() as u32).min(greatest).wrapping_sub(raised);
    // If the stream and the header disagree on the sign, the stream holds the pixels' raw bit
    // patterns, and the header's count of stored bits limits them.
    let bits = if is_signed == format.is_signed { precision } else { precision.min(stored_bits) };
    Ok(Decoded { values: samples.iter().map(value).collect(), bits })
}

/// PS3.5 annex G: a segment for each byte of the pixels, from the highest, in PackBits.
fn rle(stream: &[u8], format: PixelFormat) -> CodecResult<Vec<u32>> {
    let damaged = || "they are truncated or damaged".to_owned();
    let (words, _) = stream.as_chunks::<4>();
    let word = |at: usize| words.get(at).map(|own| u32::from_le_bytes(*own) as usize);
    if word(0) != Some(format.bits / 8) {
        return Err(damaged());
    }
    let mut values = Vec::new();
    for segment in 1..=format.bits / 8 {
        let packed = word(segment).and_then(|start| stream.get(start..));
        let bytes = packed.and_then(|own| unpacked(own, format.count())).ok_or_else(damaged)?;
        values.resize(format.count(), 0);
        values
            .iter_mut()
            .zip(bytes)
            .for_each(|(value, byte)| *value = *value << 8 | u32::from(byte));
    }
    Ok(values)
}

/// Undoes PackBits until there are at least `count` bytes. `None` if the input ends first.
fn unpacked(mut packed: &[u8], count: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while bytes.len() < count {
        match usize::from(*packed.split_off_first()?) {
            code @ 0..128 => bytes.extend(packed.split_off(..code + 1)?),
            128 => {}
            code => bytes.resize(bytes.len() + 257 - code, *packed.split_off_first()?),
        }
    }
    Some(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_and_literals_are_unpacked() {
        let packed = [0xfe, 7, 0x80, 1, 8, 9];
        assert_eq!(unpacked(&packed, 5), Some(vec![7, 7, 7, 8, 9]));
        assert_eq!(unpacked(&packed, 6), None);
    }
}
